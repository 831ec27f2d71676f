"""How the mixture's weights vary with the side information: a generalised additive model, by local scoring.

The log odds that a row is a signal are a sum of smooth functions of its covariates and of their pairs. Among
signals, each term of the mixture has traits, such as its strength and its sign, and its log weight is its
log size plus Σ trait·f(x), with one such sum f for each trait. The fit is Hastie and Tibshirani's (1986).
"""

import itertools
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
from scipy import special

from nrfdr.common.arrays import Floats, Ints, Mask
from nrfdr.rules.side import settings
from nrfdr.rules.side.smoothing import Smoother
from nrfdr.rules.side.terms import SignalTerms

SHARE = "share"
# These only keep the iterations stable and quick. They do not move the maximum.
_LONGEST_STEP = 1.5  # In log odds. The quadratic approximation is poor beyond it.
_FIRST_PACE, _PACES = 0.8, (0.1, 1.5)
_IDLE = 0.05  # An effect with a smaller posterior chance is looked at only in some sweeps.
_TINY = 1e-12

Columns = tuple[int, ...]


class Covariates:
    """The smoothers of the side information's columns, and of pairs of them as they are needed."""

    def __init__(self, side: Floats, is_label: Mask) -> None:
        self._side, self._is_label = side, is_label
        self._smoothers: dict[Columns, Smoother] = {(j,): self._of_column(j) for j in range(side.shape[1])}
        self._coarse: dict[int, Smoother] = {}
        self.varying = [j for j in range(side.shape[1]) if self.smoother((j,)).size > 1]

    def smoother(self, columns: Columns) -> Smoother:
        if columns not in self._smoothers:
            self._coarse |= {j: self._of_column(j, coarse=True) for j in columns if j not in self._coarse}
            self._smoothers[columns] = self._coarse[columns[0]].times(self._coarse[columns[1]])
        return self._smoothers[columns]

    def _of_column(self, j: int, coarse: bool = False) -> Smoother:
        return Smoother.of(self._side[:, j], bool(self._is_label[j]), coarse)


@dataclass(frozen=True, eq=False)
class RowLikelihoods:
    """Some rows, each standing for `weight` rows, and their likelihoods under the null and each term."""

    rows: Ints
    weight: Floats
    of_null: Floats
    of_terms: Floats  # (terms, rows)


@dataclass(frozen=True, eq=False)
class _Expectation:
    """The E step: the prior, and the derivatives of each row's log likelihood by the log weights."""

    share: Floats
    among: Floats
    by_share: Floats
    by_term: Floats
    log_likelihood: float


class SideWeights:
    """The prior chance of the null and of each signal term, row by row. Each fit goes on from the last."""

    def __init__(self, covariates: Covariates) -> None:
        self._covariates = covariates
        self._effects: dict[str, dict[Columns, Floats]] = {SHARE: {}}  # A value for each bin.
        self._chances: dict[tuple[str, Columns], float] = {}  # That there is any such effect.
        self._last_steps: dict[Hashable, tuple[Floats, float]] = {}
        self._names: list[Hashable] = []
        self._traits: dict[str, Floats] = {}
        self._log_odds, self._log_sizes, self._prior_sizes = 0.0, np.zeros(0), np.zeros(0)

    @property
    def has_covariates(self) -> bool:
        return bool(self._covariates.varying)

    def set_terms(self, terms: SignalTerms, share: float) -> None:
        """Take new terms, and the share of signals. What was fitted for a term or a trait carries over."""
        is_fitted = bool(self._effects[SHARE])
        if not is_fitted:
            self._log_odds = float(special.logit(np.clip(share, 1e-6, 0.999)))
        known = dict(zip(self._names, self._log_sizes, strict=True)) if is_fitted else {}
        self._names, self._traits, self._prior_sizes = (
            terms.names,
            terms.traits,
            terms.sizes / terms.sizes.sum(),
        )
        starts = zip(terms.names, np.log(self._prior_sizes), strict=True)
        self._log_sizes = special.log_softmax([known.get(name, start) for name, start in starts])
        self._effects = {name: self._effects.get(name, {}) for name in (SHARE, *self._traits)}

    def at(self, rows: Ints) -> tuple[Floats, Floats]:
        """Each row's chance of being a signal; and given that, the chance of each term, as (terms, rows)."""
        return self._prior({name: self._sum(name, rows) for name in self._effects})

    def fit(self, data: RowLikelihoods) -> None:
        sums = {name: self._sum(name, data.rows) for name in self._effects}
        self._last_steps, former = {}, -np.inf
        for sweep in range(settings.MOST_SWEEPS):
            expected = self._expect(data, sums)
            self._update_sizes(data, expected)
            if sweep > 1 and abs(expected.log_likelihood - former) < settings.TOLERANCE:
                break
            former = expected.log_likelihood
            for name in self._effects:
                if blocks := self._blocks(name, try_all=sweep in (0, 2)):
                    self._backfit(name, blocks, data, sums)

    def _sum(self, name: str, rows: Ints) -> Floats:
        total = np.zeros(len(rows), dtype=np.float32)
        for columns, values in self._effects[name].items():
            total += values.astype(np.float32)[self._covariates.smoother(columns).bins[rows]]
        return np.asarray(total)

    def _prior(self, sums: dict[str, Floats]) -> tuple[Floats, Floats]:
        traits = np.array([self._log_sizes, *self._traits.values()], dtype=np.float32).T
        logs = traits @ np.array([np.ones_like(sums[SHARE]), *(sums[name] for name in self._traits)])
        logs -= logs.max(axis=0)
        among = np.exp(np.maximum(logs, -20, out=logs), out=logs)
        among /= among.sum(axis=0)
        return special.expit(np.clip(self._log_odds + sums[SHARE], -14, 7)), among

    def _expect(self, data: RowLikelihoods, sums: dict[str, Floats]) -> _Expectation:
        share, among = self._prior(sums)
        posterior = among * data.of_terms
        likelihood = share * posterior.sum(axis=0) + (1 - share) * data.of_null
        posterior *= share / likelihood
        is_signal = posterior.sum(axis=0)
        posterior -= among * is_signal
        total = float((data.weight * np.log(likelihood)).sum(dtype=np.float64))
        return _Expectation(share, among, is_signal - share, posterior, total)

    def _update_sizes(self, data: RowLikelihoods, expected: _Expectation) -> None:
        """One step of Fisher scoring for the intercepts. EM would crawl, as weak signals mimic the null."""
        scores, sizes = np.vstack([expected.by_share, expected.by_term]), np.exp(self._log_sizes)
        of_prior = 1 - 2 * special.expit(self._log_odds), settings.PRIOR_ROWS * (self._prior_sizes - sizes)
        gradient = scores @ data.weight + np.append(*of_prior)
        damping = np.append(1, settings.PRIOR_ROWS * sizes + 0.05) + np.abs(gradient) / _LONGEST_STEP
        information = scores * data.weight @ scores.T + np.diag(damping)
        step = self._paced("sizes", np.linalg.solve(information, gradient), np.diag(information))
        self._log_odds += float(step[0])
        self._log_sizes = special.log_softmax(self._log_sizes + step[1:])

    def _blocks(self, name: str, try_all: bool) -> list[Columns]:
        """The covariates, and the pairs of them, whose effect on this trait is to be updated."""
        if not try_all:
            return [columns for columns in self._effects[name] if self._chances[name, columns] > _IDLE]
        varying = self._covariates.varying
        blocks = dict.fromkeys([*((j,) for j in varying), *self._effects[name]])
        if name == SHARE:
            spread = {j: self._effects[SHARE].get((j,), np.zeros(1)).std() for j in varying}
            leading = sorted(sorted(varying, key=lambda j: -spread[j])[: settings.MOST_INTERACTING])
            blocks |= dict.fromkeys(itertools.combinations(leading, 2))
        return list(blocks)

    def _backfit(
        self, name: str, blocks: list[Columns], data: RowLikelihoods, sums: dict[str, Floats]
    ) -> None:
        """Update one trait's functions in turn, on a quadratic approximation of the log likelihood."""
        score, information = self._score_and_information(name, data, self._expect(data, sums))
        for columns in blocks:
            smoother = self._covariates.smoother(columns)
            bins, old = smoother.bins[data.rows], self._effects[name].get(columns, np.zeros(smoother.size))
            in_bin = np.bincount(bins, information, smoother.size).astype(np.float64)
            pull = np.bincount(bins, score, smoother.size) + in_bin * old
            odds = (1 if name == SHARE else settings.TRAIT_ODDS) / len(self._covariates.varying) ** len(
                columns
            )
            new, self._chances[name, columns] = smoother.posterior(pull, in_bin, odds)
            step = self._paced((name, columns), new - old - in_bin @ (new - old) / in_bin.sum(), in_bin)
            self._effects[name][columns] = old + step
            sums[name] += step[bins]
            score -= information * step[bins]

    def _score_and_information(
        self, name: str, data: RowLikelihoods, expected: _Expectation
    ) -> tuple[Floats, Floats]:
        """What each row tells of one trait's sum."""
        share, among = expected.share, expected.among
        if name == SHARE:
            score, complete = expected.by_share, share * (1 - share)
        else:
            trait = self._traits[name].astype(np.float32)
            score = trait @ expected.by_term
            complete = share * np.maximum(trait**2 @ among - (trait @ among) ** 2, 0)
        # Squared scores alone say that a bin with no signals has no information. What a row would tell if
        # its term were known, scaled to the same total, does not; but it misses where signals are clear.
        squares, complete = data.weight * np.square(score), data.weight * complete + _TINY
        information = (squares + complete * (squares.sum() / complete.sum())) / 2 + _TINY
        # A sample of the rows knows less than its weights say, by Kish's design effect.
        effect = max(1.0, float(squares @ data.weight / (squares.sum() + _TINY)))
        return data.weight * score / effect, information / effect

    def _paced(self, block: Hashable, step: Floats, information: Floats) -> Floats:
        """Aitken's rule: shorten a step that undoes the block's last, and lengthen one that repeats it."""
        pace = _FIRST_PACE
        if block in self._last_steps:
            last, pace = self._last_steps[block]
            repeated = (step * last) @ information / (np.square(last) @ information + _TINY)
            pace = float(np.clip(pace / (1 - np.clip(repeated, -1, 0.3)), *_PACES))
        self._last_steps[block] = step, pace
        return np.clip(pace * step, -_LONGEST_STEP, _LONGEST_STEP)
