"""`compete` gives the rejections and the counts of the proved model, and shows its rule the same things."""

from fractions import Fraction

import numpy as np
import pytest
from contests import LEVELS, Adversary, Table, adversaries, describe, tables
from harness import SEED, for_all
from hypothesis import strategies as st
from test_bound_model import pairs_of
from test_compete_exact import miss_rate

import nrfdr
from nrfdr.core.seeds import stream
from theory import envelopes

DIFFER = "differ from the model's"


class Dialogue:
    """Puts a Python rule to the model, which asks for keys before every group. It uses none of the engine."""

    def __init__(self, table, rule):
        self.table, self.rule, self.rng, self.shown = table, rule, stream(0, "rule"), []
        own = [tuple(map(tuple, row)) for row in table.candidates.tolist()]
        rows = sorted((sorted(row), side, row[0]) for row, side in zip(own, table.side.tolist(), strict=True))
        self.candidates, self.side = (np.array([row[k] for row in rows]) for k in (0, 1))
        self.real = np.array([candidates.index(real) for candidates, _, real in rows])
        self.target, self.mirrors, self._answers = None, None, {}
        scores = self._ask(np.full(len(rows), -1), None, None).tolist()
        places = np.array([sorted(range(len(row)), key=row.__getitem__) for row in scores])
        self.target, self.mirrors = places[:, -1], places[:, : table.n_mirrors]

    def run(self, models, q):
        """The rejections and the counts, in the order of the table's rows."""
        self._step_ends_at = 0
        size, back = self.table.n_decoys + 1, np.argsort(self.side[:, 0])
        rejected, counts = models.compete(self.target, self.mirrors, self.real, size, q, self._keys)
        return rejected[back], counts[back]

    def _keys(self, groups, targets_left, mirrors_left):
        gone = [row for group in groups for row in group]
        if len(gone) >= self._step_ends_at:
            if len(gone) not in self._answers:  # A run at another level takes the same path.
                revealed = np.where(np.isin(np.arange(len(self.real)), gone), self.real, -1)
                self._answers[len(gone)] = self._ask(revealed, targets_left, mirrors_left)
            answer = self._answers[len(gone)]
            scores = np.asarray(answer.scores, dtype=float)
            self._scores = scores if scores.ndim == 1 else scores[np.arange(len(scores)), self.target]
            self._step_ends_at = len(gone) + (answer.rows or max(1, (targets_left + mirrors_left) // 3))
        return self._scores

    def _ask(self, revealed, targets_left, mirrors_left):
        design = np.zeros(2, dtype=bool), float(self.table.q), self.table.n_mirrors, None, self.rng
        named = self.target, self.mirrors, revealed, targets_left, mirrors_left
        masked = nrfdr.Masked(self.candidates, self.side, *design, *named)
        self.shown.append(describe(masked))
        return self.rule(masked)


def compare(models, table, rule, other_level):
    shown = []

    def recording(masked):
        shown.append(describe(masked))
        return rule(masked)

    result = table.compete(table.candidates[:, 0], table.candidates[:, 1:], recording)
    dialogue = Dialogue(table, rule)
    rejected, counts = dialogue.run(models, table.q)
    assert result.rejected.tolist() == rejected.tolist(), f"the rejections {DIFFER}"
    at_other_level = dialogue.run(models, other_level)[0]
    assert (result.qvalues <= float(other_level)).tolist() == at_other_level.tolist(), (
        f"the q-values {DIFFER}"
    )
    assert shown == dialogue.shown[: len(shown)], f"the things shown to the rule {DIFFER}"
    # Once no q-value can fall, the engine lets the other rows leave together, which may raise their counts.
    own, is_last = result._record.counts, result.turn == result.turn.max()
    assert np.where(is_last, own >= counts, own == counts).all(), f"the counts {DIFFER}"
    assert np.array_equal(np.isinf(own), np.isinf(counts)), f"the counts {DIFFER}"
    return rejected.any() and (np.isfinite(counts) & ~rejected).any(), len(shown) > 2


def test_the_code_agrees_with_the_model(models):
    compared = for_all(
        lambda **case: compare(models, **case),
        80,
        table=tables(most_nulls=16),
        rule=adversaries(),
        other_level=st.sampled_from(LEVELS),
    )
    # Agreement would say little if the stop never fell between two real targets, or if rules took one step.
    assert (np.mean(compared, axis=0) > 0.15).all()


def test_a_table_of_120_rows_at_a_usual_level(models):
    table = Table(n0=90, n1=30, n_decoys=4, n_mirrors=2, q=Fraction(1, 10), d=2)
    rule = Adversary("a hash", (("in pairs", None), ("nulls first, backwards", 3)), "A")
    assert all(compare(models, table, rule, Fraction(1, 5)))


@pytest.mark.parametrize(("n0", "n_mirrors", "confidence"), [(3, 3, 0.5), (5, 1, 0.7)])
def test_the_fdp_bound_misses_exactly_as_often_as_the_model_says(models, n0, n_mirrors, confidence):
    """The null rows leave one at a time before the signals, so each is one of the model's tosses."""
    table = Table(n0, n1=6, n_decoys=n_mirrors, n_mirrors=n_mirrors, q=Fraction(1, 2))
    envelope = envelopes.calibrate(envelopes.CompetitionProcess(n0 + 6, n_mirrors), 1 - confidence)
    expected = 1 - models.compete_coverage(pairs_of(envelope), n0, n_mirrors)
    assert 0 < miss_rate(table, Adversary(), confidence) == expected, f"the misses {DIFFER}"


@pytest.mark.parametrize("decimals", [2, 12])
def test_over_65536_mirrors_against_the_knockoff_filter(decimals):
    """The model is too slow at this size. Barber and Candès's threshold serves as the reference."""
    w = np.random.default_rng(SEED).normal(size=150_000) + 3 * (np.arange(150_000) < 9_000)
    w = w.round(decimals)[w.round(decimals) != 0]
    result = nrfdr.compete(w, decoys=-w, rule=lambda masked: masked.candidates[:, :, 0], check=False, rng=0)
    sizes, ordered = np.unique(np.abs(w)), np.sort(w)
    estimates = (1 + np.searchsorted(ordered, -sizes, "right")) / (
        len(w) - np.searchsorted(ordered, sizes)
    ).clip(1e-9)
    expected = np.minimum.accumulate(estimates).clip(max=1)[np.searchsorted(sizes, np.abs(w))]
    assert np.array_equal(result.qvalues, np.where(w > 0, expected, 1)), (
        "the q-values differ from the reference's"
    )
    assert result.rejected.sum() > 6_000
