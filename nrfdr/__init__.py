"""False discovery rate control when each hypothesis has a vector of z-values.

`peel` has FDR ≤ π0·q for every rule. `nr` is the nested-region procedure of Alishahi, Ehyaei and
Shojaie, with the bounds that hold for it. `compete` uses side information or your own decoys, and
`locate` says in which columns the signals are.
"""

import importlib
from typing import TYPE_CHECKING

from nrfdr.errors import InputError, NrfdrError, NullMismatchWarning, StoppingSetError

__version__ = "0.3.0"

__all__ = [
    "CompeteResult",
    "GaussianNull",
    "InputError",
    "LocateResult",
    "Masked",
    "NrfdrError",
    "NullMismatchWarning",
    "Ranking",
    "Report",
    "Result",
    "SampledNull",
    "Seen",
    "Step",
    "StoppingSetError",
    "audit",
    "certify",
    "compete",
    "locate",
    "nr",
    "peel",
    "rules",
    "samples",
]

# Each part loads on first use, so that `nrfdr --help` does not wait for SciPy, nor an analysis for SymPy.
_HOMES = {
    "nulls": ("GaussianNull", "SampledNull"),
    "procedures": ("CompeteResult", "LocateResult", "compete", "locate", "nr", "peel"),
    "result": ("Result",),
    "rules": (),
    "samples": (),
    "core.masking": ("Masked", "Ranking"),
    "core.protocol": ("Seen", "Step"),
    "verify": ("Report", "audit", "certify"),
}

if TYPE_CHECKING:
    from nrfdr import rules, samples
    from nrfdr.core.masking import Masked, Ranking
    from nrfdr.core.protocol import Seen, Step
    from nrfdr.nulls import GaussianNull, SampledNull
    from nrfdr.procedures import CompeteResult, LocateResult, compete, locate, nr, peel
    from nrfdr.result import Result
    from nrfdr.verify import Report, audit, certify
else:

    def __getattr__(name):
        for home, names in _HOMES.items():
            if name == home or name in names:
                module = importlib.import_module(f"nrfdr.{home}")
                globals()[name] = module if name == home else getattr(module, name)
                return globals()[name]
        raise AttributeError(f"module 'nrfdr' has no attribute {name!r}")

    def __dir__():
        return sorted({*globals(), *__all__})
