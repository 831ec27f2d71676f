"""`peel`: grow the acceptance region, and run step-up on the masses that are left outside it."""

from typing import Any

from numpy.typing import ArrayLike

from nrfdr.common.arguments import require_choice
from nrfdr.core.growth import Plan
from nrfdr.core.stopping import adaptive_step_up, step_up_down
from nrfdr.nulls import Null
from nrfdr.procedures import guarantee
from nrfdr.procedures.arguments import NanPolicy, check_arguments
from nrfdr.procedures.draws import count_draws
from nrfdr.procedures.report import report
from nrfdr.procedures.stages import add_tail, grow_path, stopping_line
from nrfdr.result import Result
from nrfdr.rules import Mixture, Rule


def peel(
    z: ArrayLike,
    q: float = 0.1,
    *,
    rule: Rule | None = None,
    null: Null | None = None,
    adaptive: bool = False,
    draws: int | None = None,
    tail: bool = True,
    nan_policy: NanPolicy = "raise",
    check: bool = True,
    rng: Any = None,
) -> Result:
    """Peel off the rows that look most null, and reject the rest once few enough are left.

    FDR ≤ π0·q, for every rule and every number of draws, where π0 is the share of null rows. The null
    rows must be independent draws from `null`, independent of the other rows, and the rule must not
    have been built from `z`.

    With counted masses Coq checks this bound as `peel_fdr`, the bound with `adaptive` as
    `adaptive_peel_fdr`, and the tail's share as `tail_union`.

    Parameters
    ----------
    z : (n, d) or (n,) array or DataFrame
        One row of z-values for each hypothesis. ±inf is an extreme value.
    q : float in (0, 1)
        The FDR level.
    rule : callable, default `Mixture()`
        Picks each step of the region: `rule(seen: Seen) -> Step`. See `nrfdr.rules`.
    null : GaussianNull or SampledNull, default standard normal
    adaptive : bool
        Estimate π0 and spend all of q. The guarantee is then FDR ≤ q.
    draws : int, optional
        How many null draws count the masses. More make the result depend less on the seed.
    tail : bool
        Spend 1% of q on rejecting any row so far out that counting draws could not do it justice.
        It rejects in every direction, so turn it off for a one-sided question. It is not used with
        exact masses or a `SampledNull`.
    nan_policy : "raise", "omit" or "fill"
        An omitted row is not counted in n, is not rejected, and has NaN values. "fill" draws a row's
        missing cells from the null, given its other cells, and omits only rows that have none. Either
        way, which cells are missing must not depend on the null rows' values.
    check : bool
        Check Definition 1 on this run, and raise `StoppingSetError` if it fails.
    rng : seed or Generator, optional
        Anything that `numpy.random.default_rng` takes.

    Returns
    -------
    Result
        Its `rejected` marks the discoveries, and its `guarantee` states the bound for this call.

    References
    ----------
    Yang, Lei, Ho and Fithian (2021). BONuS: multiple multivariate testing with a data-adaptive test
    statistic. arXiv 2106.15743.

    Lei, Ramdas and Fithian (2017). STAR: a general interactive framework for FDR control under structural
    constraints. arXiv 1710.02776.

    Examples
    --------
    >>> import numpy as np, nrfdr
    >>> z = np.random.default_rng(0).normal(size=(1000, 3))
    >>> z[:100] += 3
    >>> result = nrfdr.peel(z, q=0.1, rng=0)
    >>> bool(result.rejected[:100].mean() > 0.95), result.guarantee.bound
    (True, 0.1)
    """
    require_choice("adaptive", adaptive, (False, True))
    rule = Mixture() if rule is None else rule
    call = check_arguments(
        z, q, rule, null, draws=draws, tail=tail, nan_policy=nan_policy, check=check, rng=rng
    )
    n_draws = count_draws(call, steady=True)
    line = stopping_line(call, n_draws)

    def is_settled(data_inside: int, draws_inside: int) -> bool:
        return draws_inside == n_draws  # All that is left has the p-value 1/(M + 1), in any order.

    path = grow_path(call, n_draws, Plan(rule, call.geometry, call.seed, peeling=True, is_settled=is_settled))
    if adaptive:
        on_path, pi0 = adaptive_step_up(path.counts, line)
    else:
        on_path, pi0 = step_up_down(path.counts, line, start=call.n), None
    stop = add_tail(call, line, on_path, pi0)

    proved = guarantee.for_peel(call, adaptive)
    return report(peel, call, {"adaptive": adaptive}, path, stop, proved)
