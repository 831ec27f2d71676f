"""`compete` and `locate`, in which each row competes against decoys of its own."""

from nrfdr.procedures.competition.competing import compete
from nrfdr.procedures.competition.locate_result import LocateResult
from nrfdr.procedures.competition.locating import locate
from nrfdr.procedures.competition.results import CompeteResult

__all__ = ["CompeteResult", "LocateResult", "compete", "locate"]
