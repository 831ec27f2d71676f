"""Compare a table's p-values with its effects, and with each other."""

from itertools import combinations
from typing import Literal

import numpy as np
from scipy import special

from nrfdr.common.arrays import Floats, Mask
from nrfdr.errors import InputError
from nrfdr.tables.cells.table import Table
from nrfdr.tables.meaning.convert import z_from_log_p, z_from_t
from nrfdr.tables.meaning.names import words
from nrfdr.tables.meaning.statistic import ESTIMATES, Statistic, effects_of, log_p, own_statistic, to_z
from nrfdr.tables.meaning.z_evidence import rank_correlation

# `halved` p-values were taken on the side where each effect fell, and so are valid for no test.
Verdict = Literal["agree", "one-sided", "halved", "differ", "unknown"]

_SAMPLE_ROWS = 20_000


def compare(table: Table, statistic: Statistic) -> Verdict:
    """How a column of p-values stands to the effects and statistics beside it."""
    rows = _sample(table)
    logs, own = log_p(table, statistic)[rows], own_statistic(table, statistic)
    verdict = "unknown" if own is None else _against_statistic(logs, own[rows])
    if verdict != "agree" and statistic.sign is not None and not fault_in_effects(table, statistic):
        effects = effects_of(table, statistic)[rows]
        sizes = [np.abs(effects)] if own is None else [np.abs(effects), np.abs(own[rows])]
        for side in (effects < 0, effects > 0):
            # A two-sided test against a threshold can look as blind, but its p falls as effects grow.
            if _is_blind_to(side, logs) and any(rank_correlation(x[side], logs[side]) > -0.3 for x in sizes):
                return "one-sided"
    return verdict


def fault_in_effects(table: Table, statistic: Statistic) -> InputError | None:
    try:
        effects_of(table, statistic)
    except InputError as fault:
        return fault
    return None


def _sample(table: Table) -> slice:
    return slice(None, None, max(1, len(table) // _SAMPLE_ROWS))


def _against_statistic(logs: Floats, own: Floats) -> Verdict:
    known = (np.abs(own) < 30) & np.isfinite(logs)
    size, own = z_from_log_p(logs[known]), own[known]
    if len(own) < 3:
        return "unknown"
    # Near 0 the sides of a test show most, and the degrees of freedom least.
    near = np.abs(own) <= max(3, np.sort(np.abs(own))[:5].max())

    def distance(expected: Floats) -> float:
        return float(np.minimum(np.abs(size - expected), 1)[near].mean())

    sides: list[tuple[Verdict, Floats]] = [("one-sided", own), ("one-sided", -own), ("halved", np.abs(own))]
    distances = [distance(z_from_log_p(special.log_ndtr(-upward))) for _, upward in sides]
    if min(distances) < min(0.15, distance(np.abs(own)) / 3):
        return sides[int(np.argmin(distances))][0]
    # The band has room for rounding, for 2 degrees of freedom, and for another test of the same effect.
    fits = (size > 0.75 * z_from_t(np.abs(own), 2) - 0.15) & (size < 1.2 * np.abs(own) + 0.15)
    return "agree" if fits.mean() >= 0.6 else "differ" if len(own) >= 10 else "unknown"


def _is_blind_to(side: Mask, logs: Floats) -> bool:
    """Whether p is under 1/2 only on the other side. In a two-sided test it is for half of the null rows."""
    small, known = logs < np.log(0.45), ~np.isnan(logs)
    here, there = small[side & known], small[~side & known]
    return len(here) >= 12 and here.mean() <= 0.01 and len(there) > 0 and there.mean() >= 0.1


def has_direction(table: Table, statistic: Statistic, *, strictly: bool) -> bool:
    """Whether the effects tell up from down: `strictly`, as evenly as they must where p is large."""
    effects = effects_of(table, statistic)[_sample(table)]
    if min((effects < 0).sum(), (effects > 0).sum()) == 0 and np.isfinite(effects).sum() >= 20:
        return False
    if not strictly:
        return True
    logs = log_p(table, statistic)[_sample(table)]
    dull = effects[(logs > np.log(0.5)) & (np.abs(effects) > 0)]
    lacking = np.isnan(effects[~np.isnan(logs)])
    return 2 * lacking.sum() <= len(lacking) and (len(dull) < 30 or 0.15 < (dull > 0).mean() < 0.85)


def omits_small_effects(table: Table, statistic: Statistic) -> bool:
    """Null effects cluster around 0, unless the rows were filtered by their effects."""
    sizes = np.abs(effects_of(table, statistic))
    sizes = sizes[np.isfinite(sizes)]
    name = words(table.names[statistic.sign or 0])
    if "fold" in name and "log" not in name and not statistic.sign_is_ratio and (sizes >= 1).all():
        sizes = np.log(sizes)  # Some write a halving as −2, so that no change is ±1.
    return len(sizes) >= 100 and bool(sizes.min() > 0.15 * np.median(sizes))


def tied_pair(table: Table, statistics: list[Statistic]) -> tuple[int, int] | None:
    """Two tests whose p-values move together even in dull rows, as those of separate studies do not."""
    logs = {s.column: _log_p_of_any(table, s) for s in statistics[:50]}
    for (first, a), (second, b) in combinations(logs.items(), 2):
        dull = (a > np.log(0.01)) & (b > np.log(0.01))
        p, n = np.exp([a[dull], b[dull]]), int(dull.sum())
        if n < 15 or not p.std(axis=1).all():
            continue
        is_tied = abs(np.corrcoef(p)[0, 1]) > max(0.6, 3.5 / np.sqrt(n))
        two_sided = 2 * np.minimum(p, 1 - p)  # If either is one-sided.
        if is_tied or np.isclose(two_sided, p[::-1], atol=0.01).all(axis=1).any():
            return first, second
    return None


def are_dependent(table: Table, statistics: list[Statistic]) -> bool:
    """Whether, in dull rows, some test's p-values follow those of another, or of the others together.

    This is weaker evidence than a tie, and is enough where the names already suggest one test.
    """
    logs = np.array([_log_p_of_any(table, s) for s in statistics[:50]])
    logs = logs[:, (logs > np.log(0.01)).all(axis=0)]
    if (n := logs.shape[1]) < 10:
        return False
    pairs = [*combinations(logs, 2), *((own, logs.sum(axis=0) - own) for own in logs)]
    # Shared signals that are too weak to be left out give separate studies a little correlation too.
    least = max(0.15, min(0.8, 3.2 / np.sqrt(n)))
    return any(a.std() and b.std() and np.corrcoef(a, b)[0, 1] > least for a, b in pairs)


def _log_p_of_any(table: Table, statistic: Statistic) -> Floats:
    rows = slice(None, None, max(1, len(table) // 2000))
    if statistic.kind in ESTIMATES:
        return np.asarray(special.log_ndtr(-np.abs(to_z(table, statistic)[rows])) + np.log(2))
    return log_p(table, statistic)[rows]
