"""Make z-values of one column of a table, naming the line of any value that cannot be converted."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy import special

from nrfdr.common.arrays import Floats, Mask
from nrfdr.core.seeds import seed_from_values
from nrfdr.errors import InputError
from nrfdr.tables.cells.table import Table
from nrfdr.tables.cells.values import log_of_tiny_number
from nrfdr.tables.meaning.convert import SMALLEST_P, z_from_chi2, z_from_log_p, z_from_t

KINDS = ("z", "t", "p", "log10p", "chi2", "effect", "ratio")
UNSIGNED = ("p", "log10p", "chi2")
ESTIMATES = ("effect", "ratio")
WITH_DF = ("t", "chi2", *ESTIMATES)


@dataclass(frozen=True)
class Statistic:
    """A column of statistics, and the other columns that make z-values of them or check them."""

    column: int
    kind: str
    sign: int | None = None
    sign_is_ratio: bool = False
    se: int | None = None  # Of an estimate, or else of the effect in `sign`.
    check: int | None = None  # The z or t that the p-value came from.
    opposite: int | None = None  # The p-value for a fall, if `column` holds that for a rise.
    one_sided: bool = False
    df: float | str | None = None
    reserve: "Statistic | None" = None  # The same test's p-values, for the rows that have no z.

    @property
    def folded(self) -> bool:
        return self.one_sided or (self.kind in UNSIGNED and self.sign is None and self.opposite is None)


def to_z(table: Table, statistic: Statistic) -> Floats:
    if np.isnan(table.numbers(statistic.column)).all():
        raise InputError(
            f"{table.name}: column {table.names[statistic.column]!r} has no values. Leave it out"
        )
    if statistic.kind not in UNSIGNED:
        z = _signed(table, statistic)
        return z_from_log_p(special.log_ndtr(-z)) if statistic.one_sided else z
    if statistic.opposite is not None:
        rise, fall = log_p(table, statistic), log_p(table, Statistic(statistic.opposite, "p"))
        # Twice the smaller is a p-value, however the two tests depend on each other.
        size = z_from_log_p(np.minimum(np.minimum(rise, fall) + np.log(2), 0))
        return np.asarray(np.sign(fall - rise) * size + 0.0)
    size = _size(table, statistic)
    if statistic.sign is None:
        return size
    return np.asarray(_directions(table, statistic, size) * size + 0.0)  # Adding 0 turns −0 into 0.


def _directions(table: Table, statistic: Statistic, size: Floats) -> Floats:
    """The sign of each row's effect. A row that has none is still tested, and gets a sign at random.

    Under a null that is symmetric in this column, a random sign has the law of the lost one.
    """
    assert statistic.sign is not None
    signs = np.sign(effects_of(table, statistic))
    if ((signs == 0) & (size > 1.96)).any():  # No effect of 0 is significant, so these zeros are rounded.
        signs[signs == 0] = np.nan
    if np.isnan(signs).any() and (own := own_statistic(table, statistic)) is not None:
        signs = np.where(np.isnan(signs) & (own != 0), np.sign(own), signs)
    signs[size == 0] = 0
    if (rows := np.flatnonzero(np.isnan(signs) & (size > 0))).size:
        rng = np.random.default_rng(seed_from_values(size))
        signs[rows[np.argsort(size[rows])]] = rng.choice([-1, 1], len(rows))  # In any order of the rows.
        table.warnings.append(
            f"{table.name}: {len(rows):,} row(s) have a p-value but no direction, as "
            f"{table.names[statistic.sign]!r} is missing or exactly {int(statistic.sign_is_ratio)}. They "
            "are tested, and the signs of their z-values are random. That suits a null with mean 0 and "
            "uncorrelated columns: under another, leave those rows out"
        )
    return signs


def log_p(table: Table, statistic: Statistic) -> Floats:
    """The natural logarithms of the p-values. Those too small for a float are taken from their text."""
    column, values = statistic.column, table.numbers(statistic.column)
    if statistic.kind == "log10p":
        if (values > 0).any() and statistic.sign != column:
            _require(table, column, values < 0, "is negative, unlike other logarithms of p-values here")
        return np.asarray(-np.abs(values) * np.log(10))
    _require(table, column, (values < 0) | (values > 1), "is not a p-value, which lies in [0, 1]")
    logs = np.log(np.maximum(values, SMALLEST_P))
    if (tiny := np.flatnonzero(values < np.finfo(float).tiny)).size:
        cells = table.text(column)
        logs[tiny] = [log_of_tiny_number(cells[row]) or logs[row] for row in tiny]
    return logs


def effects_of(table: Table, statistic: Statistic) -> Floats:
    """The effects that sign a statistic, on a scale where none is 0."""
    assert statistic.sign is not None
    return _log_ratios(table, statistic.sign) if statistic.sign_is_ratio else table.numbers(statistic.sign)


def own_statistic(table: Table, statistic: Statistic) -> Floats | None:
    """The signed statistic that the table gives beside a p-value, if there is one."""
    with suppress(InputError):  # These columns are not needed, so text in them is no fault.
        if statistic.check is not None and (table.numbers(statistic.check) < 0).any():
            return table.numbers(statistic.check)
        if statistic.sign is not None and statistic.se is not None:
            return _over(effects_of(table, statistic), table.numbers(statistic.se))
    return None


def _over(effects: Floats, errors: Floats) -> Floats:
    with np.errstate(invalid="ignore", over="ignore"):
        return effects / np.where(errors > 0, errors, np.nan)


def _signed(table: Table, statistic: Statistic) -> Floats:
    column, values = statistic.column, table.numbers(statistic.column)
    if statistic.reserve is not None:
        values = np.where(np.isnan(values), to_z(table, statistic.reserve), values)
    if statistic.se is not None:
        errors = table.numbers(statistic.se)
        _require(table, statistic.se, errors < 0, "is not a standard error, which cannot be negative")
        if zeros := int((errors == 0).sum()):
            table.warnings.append(
                f"{table.name}: {table.names[statistic.se]!r} is 0 in {zeros:,} row(s), taken as missing"
            )
        values = _over(_log_ratios(table, column) if statistic.kind == "ratio" else values, errors)
    return values if statistic.df is None else z_from_t(values, _freedom(table, statistic.df))


def _size(table: Table, statistic: Statistic) -> Floats:
    values, name = table.numbers(statistic.column), table.names[statistic.column]
    if statistic.kind == "chi2":
        assert statistic.df is not None
        _require(table, statistic.column, values < 0, "is not a χ² statistic, which cannot be negative")
        return z_from_chi2(values, _freedom(table, statistic.df))
    logs = log_p(table, statistic)
    size, zero = z_from_log_p(logs), logs == np.log(SMALLEST_P)
    largest, count = np.exp(np.nanmax(logs)), (logs <= 0).sum()
    if (largest <= 0.1 + 1e-9 and count >= 10) or (largest <= 0.5 and count >= 100):
        table.warnings.append(
            f"{table.name}: no p-value in {name!r} is above {largest:.3g}. If only the top rows were saved, "
            "or each was tested on the side where it fell, the guarantee does not hold, whatever the null: "
            "give the whole table, with two-sided p-values"
        )
    smallest = np.nanmin(np.where(zero, 0, logs))
    if not zero.any() or smallest < np.log(1e-50):
        return size
    # These zeros may come of rounding, and not of a float's limit.
    own, least = own_statistic(table, statistic), z_from_log_p(smallest)
    if own is not None and (np.abs(own[zero]) > 0.9 * least).all():
        return np.where(zero, np.minimum(size, np.abs(own)), size)
    if smallest > np.log(1e-7) and count >= 20:
        table.warnings.append(
            f"{table.name}: {name!r} is exactly 0 in {zero.sum():,} row(s), which get |z| = 38.5, and "
            f"otherwise at least {np.exp(smallest):.3g}. If the p-values were rounded, save them in full"
        )
    return size


def _log_ratios(table: Table, column: int) -> Floats:
    _require(table, column, table.numbers(column) < 0, "is not a ratio, which cannot be negative")
    with np.errstate(divide="ignore"):
        return np.log(table.numbers(column))


def _freedom(table: Table, df: float | str) -> Floats | float:
    if isinstance(df, str):
        column = table.find(df, "--df")
        _require(table, column, table.numbers(column) <= 0, "is not a positive number of degrees of freedom")
        return table.numbers(column)
    if not df > 0:
        raise InputError(f"--df must be positive, got {df:g}")
    return df


def _require(table: Table, column: int, wrong: Mask, fault: str) -> None:
    if wrong.any():
        row = int(wrong.argmax())
        raise InputError(f"{table.place(row, column)}: {table.numbers(column)[row]:g} {fault}")
