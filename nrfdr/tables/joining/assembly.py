"""Lay the z-values of the studies side by side, each on the same allele."""

from dataclasses import dataclass

import numpy as np

from nrfdr.common.arrays import Floats, Mask
from nrfdr.tables.joining.alleles import Alleles, Codes, align
from nrfdr.tables.joining.matching import Matching
from nrfdr.tables.meaning.rows import additive_rows
from nrfdr.tables.meaning.statistic import Statistic, to_z
from nrfdr.tables.meaning.study_table import StudyTable

_NAMELESS = 2**30  # From here on, codes of alleles that match no other.


@dataclass
class _ColumnGroup:
    """The columns of one group of one table, over all the variants."""

    study: StudyTable
    group: str
    z: Floats  # A view of the joined table.
    signed: list[bool]
    codes: Codes
    additive: Mask


def assemble(
    studies: list[StudyTable],
    statistics: list[list[Statistic]],
    matching: Matching,
    alleles: list[Alleles | None],
) -> Floats:
    """A column for each statistic of each group of each table, in that order, innermost first."""
    width = sum(len(own) * len(study.group_names) for study, own in zip(studies, statistics, strict=True))
    z, start = np.full((len(matching.ids), width), np.nan), 0
    parts: list[_ColumnGroup] = []
    for study, own, places, found in zip(studies, statistics, matching.places, alleles, strict=True):
        values = np.column_stack([to_z(study.table, statistic) for statistic in own])
        values[study.untested] = np.nan
        is_additive = additive_rows(study.table, study.tool) if found else np.empty(0, dtype=bool)
        for group, name in enumerate(study.group_names):
            rows, block = study.groups == group, z[:, start : start + len(own)]
            block[places[rows]] = values[rows]
            start += len(own)
            if found is not None:
                codes, additive = np.zeros((2, len(z)), dtype=np.int32), np.ones(len(z), dtype=bool)
                codes[:, places[rows]], additive[places[rows]] = found.codes[:, rows], is_additive[rows]
                codes[0, (codes[0] == 0) & ~np.isnan(block).all(axis=1)] = _NAMELESS + len(parts) + 1
                parts.append(_ColumnGroup(study, name, block, [not s.folded for s in own], codes, additive))
    if len(parts) > 1:
        _align(parts)
    z[matching.unclear] = np.nan
    return z


def _align(parts: list[_ColumnGroup]) -> None:
    aligned = align([(part.group or part.study.table.name, part.codes, part.additive) for part in parts])
    for part, (factor, mismatch, counts, note) in zip(parts, aligned, strict=True):
        table = part.study.table
        part.z[:, part.signed] = part.z[:, part.signed] * factor[:, None] + 0.0
        part.z[mismatch] = np.nan
        table.notes += [f"{part.group}: {note}" if part.group else note] * bool(note)
        if counts["not additive"]:
            table.warnings.append(
                f"{table.name}: {counts['not additive']:,} variant(s) have their alleles swapped, and a test "
                "that is not additive. Their z-values were left as they stand, since no change of sign gives "
                "the other allele's test: a dominant test of one allele is a recessive test of the other"
            )
