"""Write a finished call up as a `Result`, and warn if the data do not fit the null."""

import warnings
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import replace
from typing import Any

import numpy as np

from nrfdr.common.arrays import Floats, Mask, read_only
from nrfdr.errors import NullMismatchWarning
from nrfdr.nulls import GaussianNull
from nrfdr.nulls.fit_diagnostics import diagnose_fit
from nrfdr.nulls.mismatch import find_mismatches
from nrfdr.procedures.arguments import Call
from nrfdr.procedures.stages import PathCounts, Stop
from nrfdr.result import Guarantee, RejectionRegion, Result

# Set while a call is rerun under another null, only to count its discoveries. That run warns of nothing.
_is_trial = ContextVar("is_trial", default=False)


def report(
    procedure: Callable[..., Result],
    call: Call,
    own_options: dict[str, Any],
    path: PathCounts,
    stop: Stop,
    guarantee: Guarantee,
) -> Result:
    line = stop.line
    pvalues = path.counts / line.total
    qvalues = _for_all_rows(call, np.minimum(stop.qvalues, 1.0))
    region = RejectionRegion(
        pvalue_at=path.pvalue_at,
        largest_pvalue=float(pvalues.max(where=stop.on_path <= call.q, initial=-np.inf)),
        geometry=call.geometry,
        tail_pvalue=line.tail_share * call.q / call.n,
    )

    options = {"draws": call.draws, "tail": call.tail, "nan_policy": call.nan_policy, "check": call.check}
    result = Result(
        rejected=qvalues <= call.q,
        pvalues=_for_all_rows(call, pvalues),
        qvalues=qvalues,
        guarantee=guarantee,
        checks=path.checks,
        warnings=(),
        z=read_only(call.z),
        columns=call.columns,
        index=call.index,
        q=call.q,
        rule=call.rule,
        null=call.null,
        options=own_options | options,
        seed=call.seed,
        n=call.n,
        n_draws=path.n_draws,
        pi0=stop.pi0,
        level=line.level(call.q) / (stop.pi0 or 1.0),
        _procedure=procedure,
        _region=region,
        filled=read_only(_for_all_rows(call, call.points)) if call.is_filled else None,
    )
    if _is_trial.get():
        return result
    messages = (*call.notices, *_mismatches(call), *_fit_diagnostics(call, result))
    for message in messages:
        warnings.warn(message, NullMismatchWarning, stacklevel=3)
    return replace(result, warnings=messages)


def _fit_diagnostics(call: Call, result: Result) -> list[str]:
    def rejected_under(null: GaussianNull) -> Mask:
        token = _is_trial.set(True)
        try:
            return result.rerun(call.z, null=null, check=False).rejected[call.kept]
        finally:
            _is_trial.reset(token)

    return diagnose_fit(call.points, call.null, result.rejected[call.kept], call.q, rejected_under)


def _mismatches(call: Call) -> tuple[str, ...]:
    names = [str(name) for name in call.columns]
    found = tuple(find_mismatches(call.points, call.null, names))
    if call.is_filled and not found:  # Filled cells fit the null, and so can hide a misfit of the others.
        complete = call.points[~np.isnan(call.z[call.kept]).any(axis=1)]
        found = tuple(find_mismatches(complete, call.null, names)) if len(complete) else ()
    return found


def _for_all_rows(call: Call, values: Floats) -> Floats:
    """Put the omitted rows back, as NaN."""
    every = np.full((len(call.z), *values.shape[1:]), np.nan)
    every[call.kept] = values
    return every
