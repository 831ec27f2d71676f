"""Decide which allele the signs refer to, where the names of the columns leave it open."""

from dataclasses import replace

import numpy as np

from nrfdr.tables.joining.alleles import Alleles, Codes, differing_effect_alleles, swapped_share
from nrfdr.tables.joining.matching import Matching
from nrfdr.tables.meaning.ambiguity import ambiguous, flags, warn_of_readings
from nrfdr.tables.meaning.statistic import UNSIGNED, Statistic
from nrfdr.tables.meaning.study_table import StudyTable

_FEW_SWAPS = 0.1  # Studies that each list the rarer allele first differ only in some common variants.


def settle_effect_alleles(
    studies: list[StudyTable],
    statistics: list[list[Statistic]],
    matching: Matching,
    alleles: list[Alleles | None],
) -> tuple[list[list[Statistic]], list[Alleles | None]]:
    """Put unclear alleles in the order that leaves the signs as they stand, or else drop the signs."""
    statistics, alleles = list(map(_with_one_allele, studies, statistics)), list(alleles)
    signed = {
        k: found for k, found in enumerate(alleles) if found and not all(s.folded for s in statistics[k])
    }

    def in_place(k: int) -> Codes:
        codes = np.zeros((2, len(matching.ids)), dtype=np.int32)
        codes[:, matching.places[k]] = signed[k].codes
        return codes

    for k in [k for k, found in signed.items() if found.is_unclear]:
        study, found, quote = studies[k], signed[k], studies[k].columns.quote
        swapped = swapped_share(in_place(min(signed, key=lambda i: signed[i].is_unclear)), in_place(k))
        cause = f"either of {quote(found.columns)} could be the effect's allele"
        readings = {
            flags(study.table, alleles=order): f"if the effects are of {quote(order[:1])}"
            for order in (found.columns, found.columns[::-1])
        }
        if _FEW_SWAPS < swapped < 1 - _FEW_SWAPS:
            statistics[k] = _without_signs(study, statistics[k], cause, readings)
            continue
        if swapped > 0.5:
            alleles[k] = found = replace(found, columns=found.columns[::-1], codes=found.codes[::-1])
        choice = f"{cause}. {quote(found.columns[:1])} was taken, as the other would reverse the signs"
        warn_of_readings(study.table, choice, readings)
    return statistics, alleles


def _with_one_allele(study: StudyTable, statistics: list[Statistic]) -> list[Statistic]:
    if sum(not s.folded for s in statistics) < 2 or study.options.alleles:
        return statistics
    if not (columns := differing_effect_alleles(study)):
        return statistics
    cause = (
        f"its studies differ in their effect alleles, {study.columns.quote(columns)}. Give each study as a "
        "table of its own, to have them aligned"
    )
    return _without_signs(
        study, statistics, cause, {"--alleles none": "only if the signs were aligned already"}
    )


def _without_signs(
    study: StudyTable, statistics: list[Statistic], cause: str, readings: dict[str, str]
) -> list[Statistic]:
    """P-values can do without the signs that cannot be aligned. Other statistics are refused."""
    if not all(s.kind in UNSIGNED and s.opposite is None for s in statistics):
        raise ambiguous(study.table, cause, readings)
    warn_of_readings(study.table, f"{cause}. The p-values stay unsigned", readings)
    return [replace(s, sign=None, sign_is_ratio=False) for s in statistics]
