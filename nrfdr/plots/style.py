"""What the panels share: colours, safe text, and the rows to draw."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nrfdr.common.arrays import Floats, Mask, bounded
from nrfdr.nulls import GaussianNull, SampledNull
from nrfdr.nulls.centre_summary import thin_rows
from nrfdr.plots.drawable import Drawable

# From Okabe and Ito's palette, which stays distinct under colour blindness.
REJECTED = "#D55E00"
ACCEPTED = "#0072B2"
REAL = "#009E73"
COLUMN_COLOURS = (ACCEPTED, REAL, "#E69F00", "#CC79A7", "#56B4E9")
INK = "#222222"

_LONGEST_NAME = 28


@dataclass(frozen=True)
class Rows:
    """The rows that were tested, made finite; the null's geometry; and a sample from the null."""

    z: Floats
    rejected: Mask
    names: list[str]
    geometry: GaussianNull
    draws: Floats

    @classmethod
    def of(cls, result: Drawable) -> "Rows":
        tested = ~np.isnan(result.pvalues)
        size = max(2_000, min(200_000, 2_000_000 // result.z.shape[1]))
        if isinstance(result.null, SampledNull):
            geometry, draws = result.null.reference, thin_rows(bounded(result.null.draws), size)
        else:
            geometry, draws = result.null, result.null.sample(size, rng=0)
        names = [short_name(column) for column in result.columns]
        z = result.z if result.filled is None else result.filled
        return cls(bounded(z[tested]), result.rejected[tested], names, geometry, draws)

    def label(self, j: int) -> str:
        """The name of column j, between bars if it is folded."""
        return f"|{self.names[j]}|" if self.geometry.folded[j] else self.names[j]


def set_labels(axes: Axes, title: str, x: str, y: str) -> None:
    """Label a panel. Nothing is read as mathematics, since a column may be called `$x$`."""
    axes.set_title(title, fontsize=11, parse_math=False)
    axes.set_xlabel(x, parse_math=False)
    axes.set_ylabel(y, parse_math=False)


def add_legend(place: Axes | Figure, items: Sequence[tuple[Artist, str]], **placement: Any) -> None:
    """A legend that shows its labels as typed, even those that begin with an underscore."""
    handles = [handle for handle, _ in items]
    legend = place.legend(handles, ["-"] * len(handles), frameon=False, **{"fontsize": 9} | placement)
    for text, (_, label) in zip(legend.get_texts(), items, strict=True):
        text.set(text=label, parse_math=False)


def short_name(column: object) -> str:
    name = "".join(letter if letter.isprintable() else " " for letter in str(column))
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[:half]}…{name[1 - half :]}"
