"""Decide from a layer's values what they are, and put them on a log scale.

The thresholds here only have to part kinds of data that lie orders of magnitude apart. Where the values
could be two things, the user is warned, and told the flag for each.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from nrfdr.common.arrays import Floats
from nrfdr.errors import InputError
from nrfdr.samples.gap_codes import (
    LARGEST_LOG,
    ZERO_FLAGS,
    is_stray,
    is_switched_off,
    judge_zeros,
    marks_gaps,
)

Zeros = Literal["missing", "value"] | None
Kind = Literal["counts", "unlogged", "logs"]

_LARGEST_SCORE = 30  # Whole numbers up to this may be genotypes, scores or rounded logs.
_LEAST_INTENSITY = 1000  # No logarithm comes near it.
_FEW_READS, _MANY_READS = 10, 10_000
_MOST_JUDGED = 2_000_000  # Values. More are thinned.


@dataclass(frozen=True)
class ScaleOptions:
    """What the user said of the values. None leaves it to them."""

    counts: bool | None = None
    log: bool | None = None
    zeros: Zeros = None
    normalise: bool | None = None


@dataclass(frozen=True)
class Scale:
    """What is done to a layer's values."""

    kind: Kind = "logs"
    zeros_are_gaps: bool = False
    offset: float = 0.0  # Added to unlogged values before the logarithm.
    normalised: bool = False
    warnings: tuple[str, ...] = ()  # Each follows the layer's name.

    @property
    def has_variance_trend(self) -> bool:
        return self.kind == "counts" or self.offset > 0

    def __str__(self) -> str:
        steps = ["0 taken as not measured"] * self.zeros_are_gaps
        if self.kind == "counts":
            steps += ["filtered", "normalised by TMM" if self.normalised else "scaled by their totals alone"]
            return f"raw counts: {', '.join(steps)}, and taken as log2 counts per million"
        if self.kind == "unlogged":
            steps.append(f"logged as log2(x + {self.offset:.3g})" if self.offset else "logged to base 2")
        steps += ["normalised by their median ratios"] * self.normalised
        what = "unlogged values" if self.kind == "unlogged" else "taken as log values"
        return f"{what}: {', '.join(steps) or 'tested as they are'}"


def decide_scale(values: Floats, options: ScaleOptions, name: str) -> Scale:
    if options.counts and options.log is False:
        raise InputError(
            "counts are always logged: counts=True (--counts) cannot go with log=False (--no-log)"
        )
    lowest = np.nanmin(values)
    if options.counts and lowest < 0:
        raise InputError(f"{name} has negative values, so it does not hold counts")
    if options.log and lowest < 0:
        raise InputError(f"{name} has negative values, which have no logarithm. Mark them as missing")
    rows = values[np.fmax.reduce(values, axis=1) > np.fmin.reduce(values, axis=1)]
    rows = rows[:: 1 + rows.size // _MOST_JUDGED]
    if not len(rows):
        return Scale()
    kind, warnings = _kind(rows, lowest, options)
    if lowest != 0 and marks_gaps(rows, lowest):
        warnings.append(
            f"has {np.count_nonzero(values == lowest):,} cells of exactly {lowest:g}, far below their genes' "
            "other values. They were tested as values. If they mark what was not measured, make them empty"
        )
    zeros_are_gaps = options.zeros == "missing"
    if options.zeros is None and kind != "counts":
        zeros_are_gaps, about_zeros = judge_zeros(rows, is_logged=kind == "logs")
        warnings += about_zeros
    elif options.zeros is None and options.counts is None and is_stray(rows, 0):
        warnings.append(
            f"has zeros in genes that are otherwise high, which were taken as counts: {ZERO_FLAGS}"
        )
    offset = 0.0
    if kind == "unlogged" and lowest == 0 and not zeros_are_gaps:
        offset = min(1.0, float(np.median(rows[rows > 0])))
    normalised = kind != "logs" if options.normalise is None else options.normalise
    return Scale(kind, zeros_are_gaps, offset, normalised, tuple(warnings))


def _kind(rows: Floats, lowest: float, options: ScaleOptions) -> tuple[Kind, list[str]]:
    if options.counts:
        return "counts", []
    if options.log is False:
        return "logs", []
    known = rows[~np.isnan(rows)]
    is_whole, is_large = bool((known == np.rint(known)).all()), known.max() > LARGEST_LOG
    is_skewed = _noise_grows_with_level(rows)
    if options.counts is None and lowest >= 0 and not _are_intensities(rows, options.zeros):
        if is_whole and known.max() > _LARGEST_SCORE:
            return "counts", []
        if is_large and is_skewed and not options.log and _is_as_noisy_as_counts(rows):
            return "counts", [
                "has fractions, and was taken as estimated counts, such as RSEM and Salmon give. If so, "
                "counts=True (--counts) ends this warning. If it holds intensities, TPM or other "
                "abundances, pass counts=False and log=True (--no-counts --log)"
            ]
    is_unlogged = (is_large and is_skewed) or np.median(known) > _LEAST_INTENSITY
    if options.log or (options.counts is None and lowest >= 0 and is_unlogged):
        is_stated = options.log or options.zeros == "missing"
        could_be_counts = is_whole and not is_stated and np.quantile(known[known > 0], 0.01) <= _MANY_READS
        return "unlogged", [
            "has whole numbers, but was taken as intensities, as it has zeros and hardly any small values. "
            "If so, log=True (--log) ends this warning. If these are counts, pass counts=True (--counts)"
        ] * bool(could_be_counts)
    if is_skewed or (is_large and lowest >= 0):
        return "logs", [
            "was tested as it is, but looks unlogged. Pass log=True (--log) to take logs, counts=True "
            "(--counts) if these are counts, or log=False (--no-log) if it is on the scale that you want"
        ]
    return "logs", []


def _noise_grows_with_level(rows: Floats) -> bool:
    """Until logs are taken, the higher genes' standard deviations are nearly proportional to their means."""
    means, deviations = np.nanmean(rows, axis=1), np.nanstd(rows, axis=1)
    high = means > max(np.quantile(means, 0.7), 0)
    if high.sum() < 5 or np.mean(rows < 0) > 0.3 or means.max() < 4 * means[high].min():
        return False
    return bool(np.polyfit(np.log(means[high]), np.log(deviations[high]), 1)[0] > 0.45)


def _are_intensities(rows: Floats, zeros: Zeros) -> bool:
    """Counts run down through 2 and 1 to 0. An instrument's intensities stop far above it."""
    positive, count = rows[rows > 0], np.count_nonzero(rows == 0)
    if zeros == "missing" or np.quantile(positive, 0.01) > _MANY_READS:
        return True
    few = np.count_nonzero(positive < _FEW_READS)
    if count > 0.005 * (count + len(positive)) and few < 0.02 * count:
        return not is_switched_off(rows == 0)
    return bool(few < 0.03 * len(positive) and is_stray(rows, 0))


def _is_as_noisy_as_counts(rows: Floats) -> bool:
    """A count's variance is at least its mean. Counts per million and TPM have far less, at low levels."""
    means = np.nanmean(rows, axis=1)
    totals = np.nansum(rows, axis=0)
    low = means <= np.quantile(means[means >= 1], 0.1)
    low &= means >= 1
    variances = np.nanvar(rows[low] * (totals.mean() / np.maximum(totals, 1)), axis=1)
    return bool(np.median(variances / means[low]) > 0.6 and np.ptp(totals) > 0.001 * totals.mean())


def sample_offsets(logs: Floats) -> Floats:
    """How much higher each sample is than the others, by the median over genes. It looks at no labels.

    The second pass leaves out the half of the genes that vary most, since a response moves those.
    """
    logs = logs[:: 1 + logs.size // (10 * _MOST_JUDGED)]
    logs = logs[2 * np.isnan(logs).sum(axis=1) <= logs.shape[1]]
    centred = logs - np.nanmean(logs, axis=1, keepdims=True)
    offsets = _medians(centred)
    spreads = np.nanstd(centred - offsets, axis=1)
    steady = centred[spreads <= np.median(spreads)] - offsets
    return np.asarray(offsets + _medians(steady - np.nanmean(steady, axis=1, keepdims=True)))


def _medians(columns: Floats) -> Floats:
    return np.asarray(np.nanmedian(np.where(np.isnan(columns).all(axis=0), 0.0, columns), axis=0))
