"""The work of `nrfdr study`: on a scenario, on a table, or on the progress file of an earlier study."""

from nrfdr.study.command.counting import count
from nrfdr.study.command.request import StudyRequest
from nrfdr.study.command.simulating import show_saved, simulate
from nrfdr.study.command.user_code import UserCode

__all__ = ["StudyRequest", "UserCode", "compare"]


def compare(request: StudyRequest, code: UserCode) -> int:
    """Do what the command asks, and give its exit status."""
    if request.kind == "scenario":
        return simulate(request, code)
    if request.kind == "table":
        count(request, code)
    else:
        show_saved(request)
    return 0
