"""A ledger of the paper's statements and of nrfdr's guarantees, with verdicts from evidence computed now.

Examples
--------
>>> [claim] = select(["Lemma 2"])
>>> claim.examine().verdict
'holds under a condition'
"""

import re
from collections.abc import Iterable

from nrfdr.errors import InputError
from nrfdr.verify.claims import (
    comparisons,
    competitions,
    density,
    dependence,
    fdp_bounds,
    guarantees,
    optimality,
    step_down,
    stopping_sets,
)
from nrfdr.verify.claims.evidence import Evidence
from nrfdr.verify.claims.ledger import Claim, Finding

__all__ = ["CLAIMS", "Claim", "Evidence", "Finding", "select"]

_MODULES = (
    step_down,
    stopping_sets,
    optimality,
    density,
    comparisons,
    guarantees,
    fdp_bounds,
    competitions,
    dependence,
)
CLAIMS: tuple[Claim, ...] = tuple(
    value for module in _MODULES for value in vars(module).values() if isinstance(value, Claim)
)
"""Every claim: the paper's, ours, and then those on dependence."""


def select(names: Iterable[str]) -> list[Claim]:
    """The claims whose names hold any of `names`, or all for none. Case and punctuation do not count.

    Returns
    -------
    list of Claim
    """
    chosen: set[Claim] = set()
    for name in names:
        found = {
            claim for claim in CLAIMS if _normalized(name) and _normalized(name) in _normalized(claim.name)
        }
        if not found:
            raise InputError(
                f"no claim is named {name!r}. The claims are: {'; '.join(c.name for c in CLAIMS)}"
            )
        chosen |= found
    return [claim for claim in CLAIMS if claim in chosen or not chosen]


def _normalized(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())
