"""The bounds of `compete` and `locate`. docs/guarantees.md has their proofs."""

import itertools
from collections.abc import Callable, Iterator
from fractions import Fraction

import numpy as np

import theory
from nrfdr.common.arrays import Floats, Mask
from nrfdr.core.masking import Masked, Ranking
from nrfdr.nulls import GaussianNull
from nrfdr.procedures import CompeteResult, compete, locate
from nrfdr.procedures.competition import locating
from nrfdr.study import Dataset
from nrfdr.verify.claims import fdp_bounds
from nrfdr.verify.claims.estimates import simulate
from nrfdr.verify.claims.evidence import Evidence, proved
from nrfdr.verify.claims.ledger import HOLDS, Theorem, claim

# n0, n1, K and B.
_SIZES = [(1, 0, 4, 4), (3, 0, 2, 2), (4, 2, 1, 1), (2, 4, 3, 2), (2, 1, 3, 3)]
_Q = Fraction(1, 2)


def _keeping_signals(masked: Masked) -> Ranking:
    """The side information is each row's number, and the signals come last, so they are kept to the end."""
    return Ranking(masked.candidates[:, :, 0] + 1e3 * masked.side, rows=1)


def _by_place(masked: Masked) -> Ranking:
    """It would find every real value, if the order of the candidates told which that is."""
    n, size, _ = masked.candidates.shape
    return Ranking(np.tile(-np.arange(size), (n, 1)) if masked.target is None else masked.side[:, 0] // 2)


_RULES = _keeping_signals, _by_place


def _exact_mean(
    sizes: tuple[int, int, int, int],
    rule: Callable[[Masked], Ranking],
    listed: Callable[[CompeteResult], Mask],
) -> Fraction:
    """The mean FDP of a list made from the real code's result, over every choice of the real null values."""
    n0, n1, count, mirrors = sizes
    row, side = list(range(count, -1, -1)), np.arange(n0 + n1)

    def procedure(z: Floats, decoys: Floats) -> Mask:
        return listed(
            compete(z, float(_Q), side=side, decoys=decoys, rule=rule, n_mirrors=mirrors, check=False, rng=0)
        )

    return theory.enumerate_competition(procedure, [row] * n0, [row] * n1)


@claim(
    "compete",
    "FDR ≤ q for every admissible rule, with any side information and any numbers of decoys and mirrors.",
    HOLDS,
    theorem=Theorem("compete_fdr", "FDR ≤ q for every rule, K, B and level"),
)
def compete_fdr(rng: np.random.Generator) -> Iterator[Evidence]:
    yield proved("the algebra of the proof", "uniform_labels", "counting_supermartingale", "binomial_odds")
    trials = list(itertools.product(_SIZES, _RULES))
    largest = max(_exact_mean(*trial, lambda result: result.rejected) for trial in trials) / _Q
    text = (
        f"Over every choice of the real values, in {len(trials)} trials of tables and rules, the largest FDR "
        f"of the real code is {float(largest):.4g} times q."
    )
    yield Evidence("exact", largest <= 1 if largest else None, text, {"largest_share": largest})

    fdr = theory.competition_fdr(80, 20, 0.1, decoys=4, mirrors=4)
    text = f"With 80 nulls, 20 non-nulls kept to the end, K = B = 4 and q = 0.1, the FDR is {fdr:.5f}."
    yield Evidence("exact", fdr <= 0.1, text, {"fdr": fdr})

    is_signal, q = np.arange(100) >= 80, 0.25

    def knowing(masked: Masked) -> Ranking:
        return Ranking(masked.candidates[:, :, 0] + 100 * masked.side, rows=len(is_signal))

    rates = simulate(
        lambda z: compete(z, q, side=is_signal, rule=knowing, check=False, rng=rng).rejected,
        lambda: Dataset(rng.normal(4 * is_signal), is_signal),
        runs=150,
    )
    text = (
        "With drawn decoys, the tail, 80 nulls, 20 non-nulls from N(4, 1) that the rule knows, and "
        f"q = {q}, it has {rates}. {rates.ruled_out}"
    )
    yield Evidence("simulated", rates.keeps(q), text, {**rates.figures, "bound": q})


@claim(
    "The FDP bound of compete",
    "With its confidence, fdp_bound holds for all sets at once in compete, for every admissible rule.",
    HOLDS,
    theorem=Theorem(
        "compete_fdp_bound_covers", "for every rule, it holds with at least the envelope's coverage"
    ),
)
def compete_fdp_bound(rng: np.random.Generator) -> Iterator[Evidence]:
    def chance_to_miss(sizes: tuple[int, int, int, int], rule: Callable[[Masked], Ranking]) -> Fraction:
        is_null = np.arange(sizes[0] + sizes[1]) < sizes[0]
        return _exact_mean(sizes, rule, lambda result: is_null & fdp_bounds.misses(result, is_null))

    chances = list(itertools.starmap(chance_to_miss, itertools.product(_SIZES, _RULES)))
    trials = f"Over every choice of the real values, in {len(chances)} trials of tables and rules"
    yield fdp_bounds.exact_coverage(chances, trials)


@claim("locate", "FDR ≤ q in each column, under any Gaussian null, whatever the other columns hold.", HOLDS)
def locate_fdr(rng: np.random.Generator) -> Iterator[Evidence]:
    # The split is linear. If the rows of `root` go to an orthogonal matrix, it makes any noise white.
    largest = 0.0
    for d in (2, 3, 10):
        root = rng.normal(size=(d, d)) + 3 * np.eye(d)
        null = GaussianNull(rng.normal(size=d), root.T @ root)
        for j in range(d):
            image = np.hstack(locating.split_off(null.mean + root, null, j))
            largest = max(largest, float(np.abs(image.T @ image - np.eye(d)).max()))
    text = (
        "Under three random covariances, each column and the side information that the real code gives it "
        f"have the covariance I, to within {largest:.0e}. So they are independent."
    )
    yield Evidence("exact", largest < 1e-6, text, {"error": largest})

    null, is_signal, q = GaussianNull(cov=[[1, 0.7], [0.7, 1]]), np.arange(100) >= 80, 0.25
    shifts = 4 * np.column_stack([is_signal, np.arange(100) >= 50])
    rates = simulate(
        lambda z: locate(z, q, null=null, check=False, rng=rng).rejected[:, 0],
        lambda: Dataset(null.sample(100, rng) + shifts, is_signal),
        runs=20,
    )
    text = (
        "In a column with 80 null cells, 30 of them beside a signal in a column with correlation 0.7, and at "
        f"q = {q}, it has {rates}. {rates.ruled_out}"
    )
    yield Evidence("simulated", rates.keeps(q), text, {**rates.figures, "bound": q})
