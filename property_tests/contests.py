"""Small competitions, and the adversarial rules that Hypothesis writes for them.

The side information of a table is each row's number and whether it is a signal. So a rule may know the truth,
as the theorem allows.
"""

import zlib
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from hypothesis import strategies as st

import nrfdr
import theory

LEVELS = [Fraction(1, 2), Fraction(1, 4), Fraction(3, 4), Fraction(1, 3), Fraction(7, 8)]


@dataclass(frozen=True)
class Table:
    """n0 null rows and then n1 signals. A signal's real value is its largest candidate if `is_strong`."""

    n0: int
    n1: int
    n_decoys: int
    n_mirrors: int
    q: Fraction
    d: int = 1
    is_strong: bool = True
    seed: int = 0

    @property
    def candidates(self):
        """(n, K + 1, d), with each signal's real value first. Only a row's whole candidates never tie."""
        rng, shape = np.random.default_rng(self.seed), (self.n0 + self.n1, self.n_decoys + 1, self.d)
        values = rng.integers(3, size=shape).astype(float)
        values[:, :, -1] = rng.permuted(np.broadcast_to(np.arange(shape[1]), shape[:2]), axis=1)
        values[:, :, -1] += rng.integers(3, size=(shape[0], 1))
        values[self.n0 :, 0] += 100 * self.is_strong
        return values

    @property
    def is_null(self):
        return np.arange(self.n0 + self.n1) < self.n0

    @property
    def side(self):
        return np.column_stack([np.arange(self.n0 + self.n1), ~self.is_null]).astype(float)

    def compete(self, z, decoys, rule, **options):
        options = {"n_decoys": self.n_decoys, "n_mirrors": self.n_mirrors, "check": False} | options
        return nrfdr.compete(z, float(self.q), side=self.side, decoys=decoys, rule=rule, rng=0, **options)

    def fdr(self, rule, rejected=lambda result: result.rejected, **options):
        """The exact FDR of the real code, over every choice of the null rows' real values."""
        return theory.enumerate_competition(
            lambda z, decoys: rejected(self.compete(z, decoys, rule, **options)),
            self.candidates[: self.n0],
            self.candidates[self.n0 :],
        )


def describe(masked):
    """All that a rule is shown, but its random stream."""
    shown = {name: value for name, value in vars(masked).items() if name != "rng"}
    return repr({name: np.asarray(value).tolist() for name, value in shown.items()})


def _hashed(masked, shape):
    return np.random.default_rng(zlib.crc32(describe(masked).encode())).random(shape)


def _places(masked):
    return np.broadcast_to(np.arange(masked.candidates.shape[1]), masked.candidates.shape[:2])


def _is_signal(masked):
    return masked.side[:, 1] > 0


def _false_targets_gone(masked):
    return np.count_nonzero((masked.real == masked.target) & ~_is_signal(masked))


NAMINGS = {  # Scores for the null rows' candidates. Each would pay if the engine let the label show that way.
    "the largest": lambda masked: masked.candidates.sum(axis=2),
    "the first": lambda masked: -_places(masked),
    "the last": _places,
    "all tied": lambda masked: 0 * _places(masked),
    "any that is revealed": lambda masked: _places(masked) == masked.real[:, None],
    "a hash": lambda masked: _hashed(masked, masked.candidates.shape[:2]),
}
ORDERS = {  # Scores for the rows. The lowest leave first.
    "nulls first": lambda masked: masked.side[:, 0],
    "nulls first, backwards": lambda masked: 1e3 * _is_signal(masked) - masked.side[:, 0],
    "nulls together": _is_signal,
    "signals first": lambda masked: -masked.side[:, 0],
    "in pairs": lambda masked: masked.side[:, 0] // 2,
    "as shown": lambda masked: 1e3 * _is_signal(masked) + np.arange(len(masked.real)),
    "by the target's value": lambda masked: masked.candidates[:, :, 0],
    "a hash": lambda masked: _hashed(masked, len(masked.real)),
    "at random": lambda masked: masked.rng.integers(3, size=len(masked.real)),
    "infinite": lambda masked: np.where(masked.side[:, 0] % 2, np.inf, -np.inf),
}
WATCHES = {
    "A": lambda masked: masked.mirrors_left,
    "R": lambda masked: masked.targets_left,
    "the rows gone": lambda masked: np.count_nonzero(~masked.left),
    "the false targets gone": _false_targets_gone,
}


@dataclass(frozen=True)
class Adversary:
    """It names by `naming`. Then a count that it watches picks each move: an order, and how many rows go."""

    naming: str = "the largest"
    moves: tuple = (("nulls first", 1),)
    watch: str = "the rows gone"

    def __call__(self, masked):
        if masked.target is None:
            return np.where(_is_signal(masked)[:, None], _places(masked), NAMINGS[self.naming](masked))
        order, rows = self.moves[WATCHES[self.watch](masked) % len(self.moves)]
        return nrfdr.Ranking(ORDERS[order](masked), rows)


def adversaries(orders=tuple(ORDERS)):
    moves = st.tuples(st.sampled_from(orders), st.sampled_from([1, 2, None, 3, 100]))
    return st.builds(
        Adversary,
        st.sampled_from(list(NAMINGS)),
        st.lists(moves, min_size=1, max_size=3).map(tuple),
        st.sampled_from(list(WATCHES)),
    )


@st.composite
def tables(draw, most_nulls=None, always_strong=False):
    """By default there are at most 32 ways to choose the null rows' real values."""
    n_decoys = draw(st.sampled_from([1, 2, 3, 4]))
    most_nulls = most_nulls or {1: 5, 2: 3}.get(n_decoys, 2)
    return Table(
        n0=most_nulls - draw(st.integers(0, most_nulls - 1)),
        n1=draw(st.sampled_from([3, 0, 1, 2, 6])),
        n_decoys=n_decoys,
        n_mirrors=n_decoys - draw(st.integers(0, n_decoys - 1)),
        q=draw(st.sampled_from(LEVELS)),
        d=draw(st.sampled_from([1, 2])),
        is_strong=always_strong or draw(st.booleans()),
        seed=draw(st.integers(0, 999)),
    )
