"""What is known of the samples: each one's group, subject and covariates, matched by name."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from nrfdr.common.arrays import Floats, Ints
from nrfdr.common.text import quoted
from nrfdr.errors import InputError

_NAMES_LABELS = re.compile(
    r"(subject|patient|donor|individual|participant|animal|mouse|pair|block|batch|plate|lane|site|litter)"
    r"[ _.]?(id|no|number)?|id",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class Sheet:
    """The samples that are compared, sorted by name.

    A unit is what counts as one observation: a sample, or all the samples that a subject has in one group.
    """

    group: "pd.Series[float]"  # Each sample's place in `levels`, or for a slope its quantity.
    levels: tuple[Any, ...]  # The baseline comes first. A slope has none.
    covariates: pd.DataFrame  # A quantity is a column of floats, and a label one of text.
    subjects: "pd.Series[str] | None"
    units: Ints  # Each sample's unit, counted from 0.
    unused: int  # How many of the sheet's samples are in no layer,
    set_aside: int  # and how many are in a group that was not asked for.

    def rows(self, samples: list[str]) -> Ints:
        return self.group.index.get_indexer(pd.Index(samples))

    def is_quantity(self, covariate: str) -> bool:
        return bool(self.covariates[covariate].dtype.kind == "f")

    @property
    def first_samples(self) -> Ints:
        """The row of each unit's first sample."""
        return np.unique(self.units, return_index=True)[1]

    @property
    def unit_groups(self) -> Floats:
        return np.asarray(self.group, dtype=np.float64)[self.first_samples]

    @property
    def is_within_subjects(self) -> bool:
        """Whether some subject has samples in more than one group."""
        return self.subjects is not None and self.subjects.nunique() <= self.units.max()

    @property
    def adjusted_for(self) -> pd.DataFrame:
        """The covariates, and the subjects if the groups are compared within them."""
        if not self.is_within_subjects or self.subjects is None or self.subjects.name in self.covariates:
            return self.covariates
        return pd.concat([self.covariates, self.subjects], axis=1)

    def sizes(self, samples: list[str]) -> tuple[int, ...]:
        """How many of these samples each group has. A slope has one group."""
        if not self.levels:
            return (len(samples),)
        places = self.group[samples].to_numpy(dtype=int)
        return tuple(np.bincount(places, minlength=len(self.levels)).tolist())


def match_sheet(
    frames: dict[Any, pd.DataFrame], groups: Any, covariates: Any, subjects: Any, levels: Any, baseline: Any
) -> Sheet:
    listed = _column_by_name(groups, "groups", "group")
    for name, frame in frames.items():
        require_in_sheet(f"the layer {name!r}", list(frame.columns), frame.index, listed.index)
    given = sorted({sample for frame in frames.values() for sample in frame.columns})
    group = _complete(listed, given, "group") if levels is None else listed.reindex(given)
    group, kept = _coded(group.rename(str(listed.name or "group")), levels, baseline, frames)
    samples = list(group.index)

    known = _by_name(_as_table(covariates), "covariates")
    columns = {
        str(name): _typed(str(name), _complete(column, samples, f"value of {str(name)!r}"), frames)
        for name, column in known.items()
    }
    units = np.arange(len(samples))
    if subjects is not None:
        subjects = _complete(_column_by_name(subjects, "subjects", "subject"), samples, "subject")
        subjects = subjects.astype(object).map(str).rename(str(subjects.name or "subject"))
        units = pd.MultiIndex.from_arrays([subjects, group]).factorize()[0]
        if subjects.name in columns:
            columns[subjects.name] = subjects
    table = pd.DataFrame(columns, index=group.index)
    return Sheet(group, kept, table, subjects, units, len(listed) - len(given), len(given) - len(samples))


def _column_by_name(column: Any, argument: str, what: str) -> "pd.Series[Any]":
    if isinstance(column, str | pd.DataFrame) or not (isinstance(column, Mapping) or np.ndim(column) == 1):
        raise InputError(
            f"{argument} must give each sample's {what}, as a Series by sample name, got a "
            f"{type(column).__name__}"
        )
    series = pd.Series(column)
    return pd.Series(_by_name(series.to_frame(), argument).iloc[:, 0], name=series.name or "")


def require_in_sheet(what: str, columns: list[str], ids: "pd.Index[Any]", listed: "pd.Index[str]") -> None:
    known = set(listed)
    absent = [sample for sample in columns if sample not in known]
    if not absent:
        return
    in_rows = sum(str(gene) in known for gene in ids)
    if 2 * in_rows > len(ids) and 2 * len(absent) > len(columns):
        raise InputError(
            f"{what} is transposed: its rows are named as the samples are. It needs a row for each gene, "
            "and a column for each sample"
        )
    raise InputError(
        f"{what} has {len(absent):,} sample(s) missing from the sample sheet: {quoted(absent)}. The sheet "
        f"names {quoted(list(listed), 3)}. Names must match exactly"
    )


def _as_table(covariates: Any) -> pd.DataFrame:
    if isinstance(covariates, pd.Series):
        return covariates.to_frame("covariate" if covariates.name is None else covariates.name)
    if covariates is None or isinstance(covariates, pd.DataFrame | Mapping | np.ndarray):
        table = pd.DataFrame(dict(covariates) if isinstance(covariates, Mapping) else covariates)
        if not table.columns.is_unique:
            raise InputError(f"the covariate {table.columns[table.columns.duplicated()][0]!r} is given twice")
        return table
    raise InputError(
        "covariates must be a DataFrame or Series by sample name, such as sheet[['age', 'sex']], got a "
        f"{type(covariates).__name__}"
    )


def _by_name(table: pd.DataFrame, what: str) -> pd.DataFrame:
    table = table.set_axis([str(sample) for sample in table.index])
    if not table.index.is_unique:
        repeated = list(table.index[table.index.duplicated()].unique())
        raise InputError(f"the sample {quoted(repeated)} is listed more than once in the {what}")
    return table


def _complete(column: "pd.Series[Any]", samples: list[str], what: str) -> "pd.Series[Any]":
    column = column.reindex(samples)
    if column.isna().any():
        raise InputError(f"the sample {quoted(list(column.index[column.isna()]))} has no {what} in the sheet")
    return column


def _coded(
    group: "pd.Series[Any]", levels: Any, baseline: Any, frames: dict[Any, pd.DataFrame]
) -> tuple["pd.Series[float]", tuple[Any, ...]]:
    """The samples' places among the groups, and the groups; or the samples' quantities, and no groups.

    Unless it is named, the baseline is the first of `levels`, or else the first category, as in R.
    """
    found = pd.Categorical(group).remove_unused_categories().categories.tolist()
    if levels is None and len(found) > 2:
        typed = _typed(str(group.name), group, frames)
        if typed.dtype.kind == "f":
            if baseline is not None:
                raise InputError(
                    f"{group.name!r} holds {len(found)} different numbers, so its slope is tested, and a "
                    "slope has no baseline. To compare its values as groups, list them in levels= (--levels)"
                )
            return typed, ()
    if levels is not None and np.ndim(levels) != 1:
        raise InputError(f"levels must be a list of the groups to keep, such as {found[:2]}, got {levels!r}")
    kept = found if levels is None else [_find(level, found, "the level") for level in levels]
    if len(set(kept)) < len(kept):
        raise InputError(f"levels names a group twice: {quoted([str(level) for level in kept])}")
    if len(kept) < 2:
        only = f"only one group, {str(kept[0])!r}" if kept else "no group"
        raise InputError(f"there is {only}: a comparison needs two groups")
    if baseline is not None:
        first = _find(baseline, kept, "the baseline")
        kept = [first, *(level for level in kept if level != first)]
    places = group.astype(object).map({level: float(k) for k, level in enumerate(kept)})
    return places.dropna().astype(float), tuple(kept)


def _find(wanted: Any, levels: list[Any], what: str) -> Any:
    for level in levels:
        if level == wanted or str(level) == str(wanted):
            return level
    names = quoted([str(level) for level in levels], 12)
    raise InputError(f"{what} {wanted!r} is not one of the groups, {names}")


def _typed(name: str, column: "pd.Series[Any]", frames: dict[Any, pd.DataFrame]) -> "pd.Series[Any]":
    column = column.infer_objects()
    kind = column.dtype.kind
    if kind not in "iuf" or (kind != "f" and _numbers_labels(name, column, frames)):
        return column.astype(object).map(str)
    if not np.isfinite(column.astype(float)).all():
        raise InputError(f"the covariate {name!r} has an infinite value")
    return column.astype(float)


def _numbers_labels(name: str, column: "pd.Series[Any]", frames: dict[Any, pd.DataFrame]) -> bool:
    """Whether integers number subjects or batches. As labels they also adjust for any trend in them."""
    levels = np.unique(column)
    counts_up = levels[0] in (0, 1) and (np.diff(levels) == 1).all() and len(levels) <= 0.75 * len(column)
    sizes = pd.concat([column.reindex(frame.columns).value_counts() for frame in frames.values()])
    in_pairs = sizes[sizes == 2].sum() >= 0.8 * sizes.sum()
    return bool(counts_up or in_pairs or _NAMES_LABELS.fullmatch(name))
