"""The procedures.

`peel` and `nr` grow nested regions: `peel` accepts what they cover, and `nr` rejects it. In `compete` and
`locate`, each row competes against decoys of its own.
"""

from nrfdr.procedures.competition import CompeteResult, LocateResult, compete, locate
from nrfdr.procedures.nested_regions import nr
from nrfdr.procedures.peeling import peel

__all__ = ["CompeteResult", "LocateResult", "compete", "locate", "nr", "peel"]
