"""The paper's real-data table, for any z-values: how many discoveries each method makes at each level."""

import numbers
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from nrfdr.common.arguments import require_share
from nrfdr.common.arrays import Mask, column_names
from nrfdr.errors import InputError, NrfdrError, NullMismatchWarning
from nrfdr.nulls import GaussianNull
from nrfdr.nulls.mismatch import find_mismatches
from nrfdr.study import baselines
from nrfdr.study.datasets import Dataset
from nrfdr.study.methods import METHODS, ORACLES, Method, Methods, as_mask, gaussian_null, obstacle, resolve
from nrfdr.study.replicate import describe

PAPER_LEVELS = (0.05, 0.1, 0.15)
PAPER_METHODS = ("nr", "peel", "fisher", "sc", "columns")


def _sun_cai(data: Dataset, q: float, rng: int) -> Mask:
    null = gaussian_null(data)
    pi0 = baselines.lowest_slope_pi0(data.z, null=null)
    return baselines.sun_cai(null.whiten(data.z), q, pi0=pi0, null=GaussianNull(folded=null.folded))


# Here nobody knows the truth, and as in the paper every method is told the null.
_ON_TABLES: dict[str, Method] = {
    **{name: method for name, method in METHODS.items() if name not in (*ORACLES, "fisher-pi0", "samples")},
    "fisher": lambda data, q, rng: baselines.fisher(data.z, q, null=gaussian_null(data)),
    "sc": _sun_cai,
}


def count_discoveries(
    z: ArrayLike,
    q: float | Sequence[float] = PAPER_LEVELS,
    methods: Methods = PAPER_METHODS,
    *,
    null: GaussianNull | None = None,
    rng: Any = 0,
) -> pd.DataFrame:
    """The number of discoveries, with a row for each `q` and a column for each method.

    `methods` is as in `run_study`, without those that need the truth. "columns" gives each column alone,
    by BH under that column's own null. "sc" takes π0 from `lowest_slope_pi0`. For the paper's whitening
    pass `null=GaussianNull.from_moments(z)`. A null that does not fit gives a `NullMismatchWarning`.

    Returns
    -------
    pandas.DataFrame
        Its first column is `q`.

    Examples
    --------
    >>> count_discoveries([[4, 0], [3, 3], [0, 1]], 0.05, ["fisher", "columns"]).to_dict("records")
    [{'q': 0.05, 'fisher': 2, 'z1 alone': 2, 'z2 alone': 1}]
    """
    levels, chosen = check_counting(q, methods)
    points = baselines.checked_points(z, levels[0])
    data = Dataset(points, np.zeros(len(points), dtype=bool), null)  # No row is known to be a signal.
    built_in = {id(method): METHODS[name] for name, method in _ON_TABLES.items()}
    for label, method in chosen.items():
        if reason := obstacle(built_in.get(id(method), method), data):
            raise InputError(f"{label} cannot run: {reason}")
    names = [str(name) for name in column_names(z, points.shape[1])]
    for message in find_mismatches(points, data.null, names):
        warnings.warn(message, NullMismatchWarning, stacklevel=2)

    columns: list[pd.Series[Any]] = [pd.Series(levels, name="q")]
    for label, method in chosen.items():
        if method is METHODS["columns"]:
            for j, name in enumerate(names):
                found = [baselines.per_column(points, x, column=j, null=gaussian_null(data)) for x in levels]
                columns.append(pd.Series(np.sum(found, axis=1), name=f"{name} alone"))
        else:
            columns.append(pd.Series([_count(label, method, data, x, rng) for x in levels], name=label))
    return pd.concat(columns, axis=1)


def check_counting(q: float | Sequence[float], methods: Methods) -> tuple[list[float], dict[str, Method]]:
    """The levels and the methods, which can be checked before a table is read."""
    levels: list[Any] = [q] if isinstance(q, numbers.Real | str) else list(np.ravel(q).tolist())
    for level in levels or [None]:
        require_share("q", level)
    return levels, resolve(methods, _ON_TABLES)


def _count(label: str, method: Method, data: Dataset, q: float, rng: Any) -> int:
    try:
        with warnings.catch_warnings(action="ignore", category=NullMismatchWarning):  # Already given, once.
            return int(as_mask(method(data, q, rng), len(data.z)).sum())
    except (NrfdrError, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"{label} failed at q = {q:g}: {describe(error)}") from error
