"""Compare two methods on the same tables. The tables' own noise cancels, so the error is the pair's alone."""

import math
from collections.abc import Callable, Collection, Sequence

import pandas as pd

from nrfdr.errors import InputError
from nrfdr.study.comparison import plus_minus
from nrfdr.study.methods import ORACLES

# Each mean, and the column of `Study.replicates` that it averages.
MEASURES = {"fdr": "fdp", "fnr": "fnp", "power": "tpp", "seconds": "seconds"}
TITLES = {"fdr": "FDR", "fnr": "FNR", "power": "power", "seconds": "CPU seconds"}

LayOut = Callable[[Sequence[Sequence[str]]], str]

_CELL = ("n", "d")  # The columns that tell cells apart. A sweep has more.


def require_among(method: str, methods: Sequence[str]) -> None:
    if method not in methods:
        raise InputError(f"cannot compare against {method!r}: the study's methods are {', '.join(methods)}")


def differences(replicates: pd.DataFrame, against: str, cell: Sequence[str] = _CELL) -> pd.DataFrame:
    """For each cell and method, the mean of its value minus that of `against`, where both have one."""
    pairs = _paired_with(replicates, against, cell)
    gaps = pairs.assign(**{name: pairs[own] - pairs[f"{own}_other"] for name, own in MEASURES.items()})
    groups = gaps.groupby([*cell, "method"], sort=False)
    columns = {}
    for name in MEASURES:
        columns[f"{name}_diff"], columns[f"{name}_diff_se"] = groups[name].mean(), groups[name].sem()
    table = pd.DataFrame(columns).assign(pairs=groups["fdr"].count()).reset_index()
    table.insert(len(cell) + 1, "against", against)
    return table


def describe_differences(table: pd.DataFrame, lay_out: LayOut, cell: Sequence[str]) -> list[str]:
    if "against" not in table:
        return []
    lines = [[*cell, "method", *TITLES.values(), "pairs"]]
    for row in table[table["method"] != table["against"]].to_dict("records"):
        gaps = [plus_minus(row[f"{name}_diff"], row[f"{name}_diff_se"], "+") for name in MEASURES]
        lines.append([*(str(row[name]) for name in cell), row["method"], *gaps, str(row["pairs"])])
    return [
        f"Each method minus {table['against'].iloc[0]} on the same tables, ± a standard error:",
        lay_out(lines),
    ]


def power_share(
    replicates: pd.DataFrame, method: str, other: str, cell: Sequence[str] = _CELL
) -> tuple[float, float]:
    """The ratio of two methods' mean powers over all tables, and its standard error."""
    pairs = _paired_with(replicates, other, cell)
    pairs = pairs[pairs["method"] == method].dropna(subset=["tpp", "tpp_other"])
    best = pairs["tpp_other"].mean()
    if not best > 0:
        return math.nan, math.nan
    share = pairs["tpp"].mean() / best
    # The delta method. The cells are fixed, so only the spread within them counts. The points of a sweep
    # share their seeds, so their residuals are summed within each replicate first.
    residuals = pairs.assign(residual=pairs["tpp"] - share * pairs["tpp_other"])
    cells = residuals.groupby([*_CELL, "replicate"])["residual"].sum().groupby(list(_CELL))
    return share, (cells.var() * cells.count()).sum(skipna=False) ** 0.5 / len(pairs) / best


def describe_oracle_shares(
    replicates: pd.DataFrame, built_in: Collection[str], cell: Sequence[str]
) -> list[str]:
    """A sentence for each oracle, on the method that spends as much of q."""
    sentences = []
    for oracle, (title, ours) in ORACLES.items():
        if oracle in built_in and ours in built_in:
            share, error = power_share(replicates, ours, oracle, cell)
            if not math.isnan(share):
                figure = plus_minus(share, error)
                sentences.append(
                    f"Over all tables, {ours} has {figure} of the power of the {title} ({oracle})."
                )
    return ["\n".join(sentences)] if sentences else []


def _paired_with(replicates: pd.DataFrame, method: str, cell: Sequence[str]) -> pd.DataFrame:
    same_table = [*cell, "replicate"]
    other = replicates.loc[replicates["method"] == method, [*same_table, *MEASURES.values()]]
    return replicates.merge(other, how="left", on=same_table, suffixes=("", "_other"))
