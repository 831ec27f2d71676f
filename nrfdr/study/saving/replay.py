"""Check that the user's code still gives its saved results, whatever files or programs it depends on."""

from collections.abc import Callable, Iterable
from typing import Any

from nrfdr.study.replicate import Record, Replicate
from nrfdr.study.saving.progress import Outcomes, Progress

REPLAYED = 2  # How many saved replicates of each cell and method are run again.


def replay(
    progress: Progress, replicates: list[Replicate], run: Callable[[list[Replicate]], Iterable[Record]]
) -> tuple[dict[str, str], list[str]]:
    """Run saved replicates again.

    Returns the methods whose results have changed, each with the reason, and those that cannot be checked
    because they give other results each time.
    """

    def outcomes(some: list[Replicate]) -> Outcomes:
        return {
            (record["n"], record["d"], record["replicate"], method): outcome
            for record in (run(some) if some else ())
            for method, outcome in record["outcomes"].items()
        }

    again = outcomes(replicates)
    differing = {key for key, outcome in again.items() if _result(outcome) != _result(progress.outcomes[key])}
    places = {key[:3] for key in differing}
    third = outcomes([each for each in replicates if (each.n, each.d, each.number) in places])
    unseeded = {key[3] for key in differing if _result(third[key]) != _result(again[key])}
    changed = {
        key[3]: f"now fails ({again[key]['error']})" if "error" in again[key] else "now gives another result"
        for key in sorted(differing)
        if key[3] not in unseeded
    }
    return changed, sorted(unseeded)


def _result(outcome: dict[str, Any]) -> str | None:
    return outcome.get("digest")
