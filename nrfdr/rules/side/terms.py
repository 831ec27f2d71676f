"""The signal terms whose weights vary with the side information, and the traits by which they vary.

A fitted component has one strength. So along each direction in which components lie, a ladder of shifts from
weak to strong is added, and a covariate can move the weight up and down it.
"""

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np

from nrfdr.common.arrays import Floats, Ints
from nrfdr.rules.mixture.component import TERMS, Component
from nrfdr.rules.mixture.model import LogDensities, Model, exp_below
from nrfdr.rules.mixture.observations import Points
from nrfdr.rules.side import settings
from nrfdr.rules.side.candidates import Candidates

_OTHER_SIDE = 0.02  # The least prior share of the side of a direction on which no signal is known.


@dataclass(frozen=True, eq=False)
class SignalTerms:
    """The signal terms of a model, and then the rungs of the ladders."""

    names: list[Hashable]  # A term has the same name from one fit to the next.
    sizes: Floats
    lengths: Floats  # The root mean square of each term's effect.
    families: Ints  # 2j + 1 and 2j + 2 for the two sides of direction j, and 0 for any other term.
    _log_densities: LogDensities

    @classmethod
    def of(cls, model: Model, candidates: Candidates, fitted: int | None) -> "SignalTerms":
        """The first `fitted` components get ladders, and the rest are proposals. With None there is none."""
        d, first, count = candidates.d, model.diffuse.start, len(model.sizes)
        directions, families = ([], [0] * count) if fitted is None else _directions(model, d, fitted)
        lasting = model.terms_of(fitted or 0).start
        names: list[Hashable] = [term if term < lasting else object() for term in range(count)]
        components, sizes, is_used = [*model.components], [*model.sizes], [True] * count
        for j, direction in enumerate(directions):
            sides = [2 * j + 1, 2 * j + 2]
            rung = np.equal.outer(sides, families[:count]) @ model.sizes
            rung += (d == 1) * model.sizes[model.diffuse].sum() / 2
            if candidates.is_one_sided.all():
                rung = rung.sum() * (direction.sum() * np.array([1, -1]) > 0)
            rung = settings.LADDER_SHARE * (rung + _OTHER_SIDE * model.sizes[model.is_signal].sum())
            for length in settings.LADDER:
                components.append(Component.spherical(length * direction, 1))
                names += [(j, length, term) for term in range(TERMS)]
                sizes, families = [*sizes, *rung, *rung], families + 2 * sides
                is_used += [True, True, False, False]  # A rung needs no wider copy.

        # The null's terms share a weight of 1, and each signal term is a likelihood ratio.
        log_sizes = np.zeros(len(names))
        log_sizes[:first] = np.log(model.sizes[:first] / model.sizes[:first].sum())
        whole = replace(model, log_sizes=log_sizes, components=tuple(components))
        used = np.flatnonzero(is_used)[first:]
        described = np.array(sizes)[used], _lengths(whole, d)[used], np.array(families)[used]
        return cls([names[k] for k in used], *described, LogDensities(whole, d, np.array(is_used)))

    @property
    def traits(self) -> dict[str, Floats]:
        """Each term's strength, which is 0 at a length of 2; and its place on each direction."""
        traits = {"strength": np.sqrt(8 * np.minimum(self.lengths, 5)) - 4}
        for j in range(self.families.max() // 2):
            up, down = (1.0 * (self.families == 2 * j + side) for side in (1, 2))
            traits |= {f"sign {j}": up - down, f"direction {j}": up + down}
        return traits

    def likelihoods(self, points: Points) -> tuple[Floats, Floats, Floats]:
        """At each point, the likelihood of the null and of each signal term, and the log of their unit."""
        logs = self._log_densities(points)
        unit = logs.max(axis=0)
        ratios = exp_below(logs, unit)
        return ratios[: -len(self.names)].sum(axis=0), ratios[-len(self.names) :], unit


def _directions(model: Model, d: int, fitted: int) -> tuple[list[Floats], list[int]]:
    """The main direction of each component's effects, without repeats, and the family of each term."""
    directions: list[Floats] = [np.ones(1)] * (d == 1)
    families = [0] * len(model.sizes)
    for k, component in enumerate(model.components[: None if d == 1 else fitted]):
        if not len(component.axes):
            continue
        moments = np.outer(component.centre, component.centre) + np.diag(1 / component.precisions)
        own = np.linalg.eigh(moments)[1][:, -1] @ component.axes * component.scales
        own *= np.copysign(1 / np.linalg.norm(own), own @ component.mean)
        j = next(
            (j for j, each in enumerate(directions) if abs(each @ own) > settings.PARALLEL), len(directions)
        )
        if j < settings.MOST_DIRECTIONS:
            directions += [own] * (j == len(directions))
            sides = [2 * j + 1, 2 * j + 2]
            families[model.terms_of(k)] = 2 * (sides if directions[j] @ own > 0 else sides[::-1])
    return directions, families


def _lengths(model: Model, d: int) -> Floats:
    sparse = [
        max(1, d * share) * (model.settings.sparse_variance - 1) for share in model.settings.sparse_shares
    ]
    squares = [*(d * (model.spherical_variances(d) - 1)), *sparse]
    for each in model.components:
        spread = each.variances.sum() * np.repeat([1, model.tail_variance(d)], 2)
        squares += [*(each.mean @ each.mean + np.maximum(spread - d, 0))]
    return np.sqrt(np.maximum(squares, 0.01))
