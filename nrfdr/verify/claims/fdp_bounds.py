"""The bound on the false discovery proportion of every set of rows. docs/guarantees.md has its proof."""

import itertools
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np

import theory
from nrfdr import rules
from nrfdr.common.arrays import Floats, Mask
from nrfdr.nulls import SampledNull
from nrfdr.procedures import nr, peel
from nrfdr.verify.claims.estimates import Estimate, Rates
from nrfdr.verify.claims.evidence import Evidence
from nrfdr.verify.claims.ledger import HOLDS, Theorem, claim
from nrfdr.verify.claims.trials import Procedure, adaptive_rules
from nrfdr.verify.small_case import SmallCase

# A low confidence makes misses common, so that small cases and few runs can show an excess.
_CONFIDENCE = 0.75
_ALPHA = 1 - Fraction(_CONFIDENCE)
_CASES = [
    SmallCase(list(range(-3, 5)), 2, [], 0.5),
    SmallCase(list(range(-3, 5)), 2, [9], 0.5),
    SmallCase([-2, -1, -1, 0, 0, 1, 2, 3], 2, [3], 0.875),  # With ties.
]


def misses(result: Any, is_null: Mask) -> bool:
    """Whether the bound is too low for any set, which it is exactly if it is too low for the null rows."""
    return bool(result.fdp_bound(is_null, confidence=_CONFIDENCE) < 1)


def exact_coverage(chances: list[Fraction], trials: str) -> Evidence:
    """The largest of these chances to miss. A bound that never misses has not been tested."""
    largest = max(chances)
    text = f"{trials}, the real code misses with a chance of at most {largest}, where {_ALPHA} is allowed."
    return Evidence("exact", largest <= _ALPHA if largest else None, text, {"miss": largest})


def simulated_coverage(results: Iterator[Any], is_null: Mask, setting: str) -> Evidence:
    """How often the bound misses. One that vouches for no discovery has not been tested."""
    runs = [
        (misses(result, is_null), result.rejected.any() * (1 - result.fdp_bound(confidence=_CONFIDENCE)))
        for result in results
    ]
    missed, vouched_for = (Estimate.of(values) for values in zip(*runs, strict=True))
    text = (
        f"With {setting}, at a confidence of {_CONFIDENCE}, it is too low for some set with chance {missed}. "
        f"On average it shows that {vouched_for.mean:.0%} of the discoveries are real."
    )
    return Evidence("simulated", Rates(missed, vouched_for).keeps(float(_ALPHA)), text, {"miss": missed.mean})


@claim(
    "The FDP bound",
    "With its confidence, fdp_bound holds for all sets at once, in peel and nr, for every admissible rule.",
    HOLDS,
    theorem=Theorem("fdp_bound_covers", "for every rule, it holds with at least the envelope's coverage"),
)
def fdp_bound_covers(rng: np.random.Generator) -> Iterator[Evidence]:
    chances = [
        _chance_to_miss(case, procedure, rule)
        for case, procedure in itertools.product(_CASES, (peel, nr))
        for rule in adaptive_rules(case, case.q)
    ]
    trials = f"{len(chances)} trials of procedures and rules"
    yield exact_coverage(chances, f"Over every labelling of {len(_CASES)} pools, one with ties, in {trials}")

    is_null, q = np.arange(200) < 160, 0.25
    results = (
        nr(rng.normal(4 * ~is_null), q, rule=rules.Steering(q), draws=999, check=False, rng=rng)
        for _ in range(200)
    )
    yield simulated_coverage(
        results, is_null, "nr, Steering, the tail, 160 nulls and 40 non-nulls from N(4, 1)"
    )


def _chance_to_miss(case: SmallCase, procedure: Procedure, rule: rules.Rule) -> Fraction:
    is_null = np.arange(case.n) < case.n0

    def null_rows_if_missed(z: Floats, draws: Floats) -> Mask:
        """The FDP of this list is 1 if the bound misses, and otherwise 0."""
        result = procedure(z, case.q, rule=rule, null=SampledNull(draws), check=False, rng=0)
        return is_null & misses(result, is_null)

    return theory.enumerate_fdr(null_rows_if_missed, case.pool, case.n0, case.non_nulls)
