"""Lay the z-values of the studies side by side, each on the same allele."""

import numpy as np

from nrfdr.common.arrays import Floats
from nrfdr.tables.joining.alleles import Alleles, align
from nrfdr.tables.joining.matching import Matching
from nrfdr.tables.meaning.statistic import Statistic, to_z
from nrfdr.tables.meaning.study_table import StudyTable

_NAMELESS = 2**30  # From here on, codes of alleles that match no other.


def assemble(
    studies: list[StudyTable],
    statistics: list[list[Statistic]],
    matching: Matching,
    alleles: list[Alleles | None],
) -> Floats:
    """A column for each statistic of each group of each table, in that order, innermost first."""
    width = sum(len(own) * len(study.group_names) for study, own in zip(studies, statistics, strict=True))
    z, start = np.full((len(matching.ids), width), np.nan), 0
    parts, codes = [], []
    for study, own, places, found in zip(studies, statistics, matching.places, alleles, strict=True):
        values = np.column_stack([to_z(study.table, statistic) for statistic in own])
        values[study.untested] = np.nan
        for group, name in enumerate(study.group_names):
            rows, block = study.groups == group, z[:, start : start + len(own)]
            block[places[rows]] = values[rows]
            start += len(own)
            if found is not None:
                codes.append(np.zeros((2, len(z)), dtype=np.int32))
                codes[-1][:, places[rows]] = found.codes[:, rows]
                codes[-1][0, (codes[-1][0] == 0) & ~np.isnan(block).all(axis=1)] = _NAMELESS + len(codes)
                parts.append((study, name, block, [not statistic.folded for statistic in own]))
    if len(parts) > 1:
        aligned = align(codes, [name or study.table.name for study, name, _, _ in parts])
        for (study, name, block, signed), factor, mismatch, note in zip(parts, *aligned, strict=True):
            block[:, signed] = block[:, signed] * factor[:, None] + 0.0
            block[mismatch] = np.nan
            study.table.notes += [f"{name}: {note}" if name else note] * bool(note)
    z[matching.unclear] = np.nan
    return z
