"""What is proved about a call. Each branch here is a theorem in docs/guarantees.md."""

from nrfdr.core.stopping import Line, linking_bound
from nrfdr.nulls import SampledNull
from nrfdr.procedures.arguments import Call
from nrfdr.result import Guarantee
from nrfdr.rules.fixed import Fixed, Radial

_SIDE = " The side information must be independent of the null rows' values."
_CORRELATED = (
    " If rows are correlated, as co-expressed genes and linked variants are, no bound is proved: null rows "
    "that move together can be taken for signals, and far more than q of one list can be false."
)
_UNCHECKED = " Definition 1 was not checked."


def for_peel(call: Call, adaptive: bool) -> Guarantee:
    q = call.q
    claim = (
        f"FDR ≤ {q:g} for every rule, with π0 estimated" if adaptive else f"FDR ≤ π0·q ≤ {q:g} for every rule"
    )
    return _with_conditions(q, claim, call)


def for_nr(call: Call, line: Line) -> Guarantee:
    q = call.q
    # A subclass may look at what it is shown, so only these two classes count as fixed.
    if type(call.rule) in (Fixed, Radial):
        return _with_conditions(q, f"FDR ≤ π0·q ≤ {q:g}, because the rule is fixed", call)
    if line.correction:
        ceiling = f"π0·q ≤ {q:g}" if line.correction == "harmonic" else f"{q:g}"
        claim = f"FDR ≤ {ceiling} for every admissible rule, by the {line.correction} correction"
        return _with_conditions(q, claim, call)
    tail = line.tail_share * q
    bound = min(1.0, max(float(linking_bound(q)), float(linking_bound(q - tail)) + tail))
    claim = (
        f"FDR ≤ {bound:.4g} for every admissible rule, by the linking bound. FDR ≤ {q:g} is not proved for "
        "a rule that adapts: for that, use peel or a correction"
    )
    return _with_conditions(bound, claim, call)


def for_compete(call: Call, has_side: bool, own_decoys: bool) -> Guarantee:
    claim = f"FDR ≤ {call.q:g} for every rule"
    if not own_decoys:
        return _with_conditions(call.q, claim, call, _SIDE * has_side + _CORRELATED)
    text = (
        f"{claim}. It assumes that swapping any null row's value with one of its decoys leaves the joint law "
        f"of all the rows, decoys{' and side information' * has_side} unchanged, and that the rule was not "
        "built from these data. Correlated rows meet this only if the decoys are knockoffs, which copy the "
        "correlation."
    )
    return Guarantee(call.q, text + _UNCHECKED * (not call.check))


def for_locate(call: Call, has_side: bool) -> Guarantee:
    text = (
        f"FDR ≤ {call.q:g} in each column. This is no bound over all cells together, nor over the rows that "
        "have a discovery, and a cell that is not rejected is not shown to be null. It assumes that the rows "
        "are independent, and that each is Gaussian about its own mean, with the stated null's covariance."
    )
    return Guarantee(call.q, _qualified(text + _SIDE * has_side + _CORRELATED, call))


def _with_conditions(bound: float, claim: str, call: Call, more: str = "") -> Guarantee:
    sampled = isinstance(call.null, SampledNull)
    source = "the law of the null draws" if sampled else "the stated null"
    text = (
        f"{claim}. It assumes that the null rows are independent draws from {source}, independent of "
        "the other rows, and that the rule was not built from these data."
    )
    if sampled:
        text += " The draws must be independent too, and neither the rule nor the reference built from them."
    return Guarantee(bound, _qualified(text + more, call))


def _qualified(text: str, call: Call) -> str:
    if call.is_filled:
        text += " Which cells are missing must not depend on the null rows' values."
    fitted = call.geometry.fitted
    if isinstance(call.null, SampledNull) and call.null.approximate:
        text = f"Only approximate, because {call.null.approximate}. With an exact null: {text}"
    elif fitted:
        what = "reference" if isinstance(call.null, SampledNull) else "null"
        text = f"Only approximate, because the {what} was fitted {fitted}. Were it known: {text}"
    return text + _UNCHECKED * (not call.check)
