"""`nr`: grow the rejection region, and stop where its masses cross the line."""

from typing import Any, Literal

from numpy.typing import ArrayLike

from nrfdr.common.arguments import require_choice, require_share
from nrfdr.core.growth import Plan, floor
from nrfdr.core.stopping import Correction, step_up_down
from nrfdr.nulls import Null
from nrfdr.procedures import guarantee
from nrfdr.procedures.arguments import NanPolicy, check_arguments
from nrfdr.procedures.draws import count_draws, draws_to_resolve
from nrfdr.procedures.report import report
from nrfdr.procedures.stages import add_tail, grow_path, stopping_line
from nrfdr.result import Result
from nrfdr.rules import Kernel, Rule


def nr(
    z: ArrayLike,
    q: float = 0.1,
    *,
    rule: Rule | None = None,
    null: Null | None = None,
    initial_mass: float | None = None,
    stop: Literal["first", "last"] = "first",
    correction: Correction = None,
    draws: int | None = None,
    tail: bool = True,
    nan_policy: NanPolicy = "raise",
    check: bool = True,
    rng: Any = None,
) -> Result:
    """The nested-region procedure of Alishahi, Ehyaei and Shojaie: grow the rejection region.

    The paper's claim that FDR ≤ π0·q holds for `Fixed` and `Radial` rules, and is false for rules
    that adapt. For those, FDR ≤ q(1 + ln(1/q)) at the usual levels, or FDR ≤ q with a `correction`.
    The conditions are those of `peel`, and so are the parameters not listed here.

    With counted masses Coq checks the bound for a fixed rule as `nr_fixed_fdr`, the bounds for any rule as
    `nr_linking_fdr` and `nr_harmonic_fdr`, and the counterexample as `theorem_3_fails`.

    Parameters
    ----------
    rule : callable, default `Kernel()`, the paper's
    initial_mass : float in [0, 1), default q/100
        The null mass of the initial region, the outside of a ball: the paper's q′. It rejects in
        every direction, so a one-sided question needs 0 here and `tail=False`.
    stop : "first" or "last"
        Stop at the first crossing of the line p = q·k/n after the initial mass, or at the last.
    correction : None, "linking" or "harmonic"
        Lower the level until FDR ≤ q is proved for every admissible rule. "linking" runs at the x with
        x(1 + ln(1/x)) = q, and "harmonic" at q/(1 + 1/2 + … + 1/n).

    Returns
    -------
    Result
        Its `guarantee.bound` is the ceiling that is proved for this rule and these options, and may exceed
        q.

    References
    ----------
    Alishahi, Ehyaei and Shojaie (2016). A generalized Benjamini-Hochberg procedure for multivariate
    hypothesis testing. arXiv 1606.02386.

    Su (2018). The FDR-linking theorem. arXiv 1812.08965.

    Examples
    --------
    >>> import numpy as np, nrfdr
    >>> z = np.random.default_rng(0).normal(size=(1000, 3))
    >>> z[:100] += 3
    >>> round(nrfdr.nr(z, q=0.1, rng=0).guarantee.bound, 4)
    0.3303
    >>> nrfdr.nr(z, q=0.1, correction="linking", rng=0).guarantee.bound
    0.1
    """
    require_choice("stop", stop, ("first", "last"))
    require_choice("correction", correction, (None, "linking", "harmonic"))
    if initial_mass is not None:
        require_share("initial_mass", initial_mass, zero_allowed=True)
    rule = Kernel() if rule is None else rule
    call = check_arguments(
        z, q, rule, null, draws=draws, tail=tail, nan_policy=nan_policy, check=check, rng=rng
    )
    n, q, n_draws = call.n, call.q, count_draws(call)
    level = stopping_line(call, n_draws, correction).level(q)
    t0 = q / 100 if initial_mass is None else float(initial_mass)
    start = n if stop == "last" else max(1, floor(min(n, n * t0 / level)))
    if n_draws is not None:
        n_draws = max(n_draws, draws_to_resolve(call, level, start if stop == "first" else None))
    line = stopping_line(call, n_draws, correction)

    def is_settled(data_inside: int, draws_inside: int) -> bool:
        return bool(line.q_to_pass(1 + draws_inside, max(data_inside + 1, start)) > q)

    plan = Plan(rule, call.geometry, call.seed, peeling=False, initial_mass=t0, is_settled=is_settled)
    path = grow_path(call, n_draws, plan)
    stopped = add_tail(call, line, step_up_down(path.counts, line, start))

    options = {"initial_mass": initial_mass, "stop": stop, "correction": correction}
    return report(nr, call, options, path, stopped, guarantee.for_nr(call, line))
