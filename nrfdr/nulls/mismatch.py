"""Say how the data contradict the null, and what to do about it."""

from collections.abc import Sequence

import numpy as np

from nrfdr.common.arrays import Floats, bounded
from nrfdr.nulls import advice, centre
from nrfdr.nulls.centre_summary import thin_rows
from nrfdr.nulls.goodness_of_fit import FEWEST_ROWS, GoodnessOfFit, Misfit
from nrfdr.nulls.models import GaussianNull, Null, SampledNull
from nrfdr.nulls.redundancy import derived_columns, describe_derived, describe_redundant, redundant_columns

_CHECK_DRAWS = "Check that the draws were made in the same way as the data."


def find_mismatches(z: Floats, null: Null, names: Sequence[str]) -> list[str]:
    """A message for each way in which `z`, an (n, d) array of finite values, contradicts `null`.

    The messages do not depend on the order of the rows.
    """
    n, d = z.shape
    draws = null.draws if isinstance(null, SampledNull) else None
    # Draws may be discrete, and then a few rows can agree by chance.
    if n < (3 if draws is None else FEWEST_ROWS):
        return []
    labels = [repr(str(name)) for name in names]
    redundant = redundant_columns(z)
    expected = {} if draws is None or not redundant else redundant_columns(draws)
    messages = describe_redundant({j: k for j, k in redundant.items() if j not in expected}, labels)
    kept = [j for j in range(d) if j not in redundant]
    if n < FEWEST_ROWS or not kept:
        return messages

    limit = min(max(500_000 // d, 2_000), 50_000)
    z = thin_rows(z, limit)
    derived = _derived(z, null, kept, limit)
    messages += describe_derived(derived, labels)
    if _is_known_response(z, null):
        return messages
    comparison = GoodnessOfFit(z, null, [j for j in kept if j not in derived], labels, limit)
    if draws is None:
        messages += comparison.rounding()
    if isinstance(null, GaussianNull) and null.fitted:
        return messages + _misfit_of_fitted(comparison, null)
    if isinstance(null, SampledNull) and null.approximate:
        return messages + _misfit_of_approximate(comparison)
    return messages + _misfit_of_stated(comparison, null, can_fit=n >= centre.rows_needed(d))


def _is_known_response(z: Floats, null: Null) -> bool:
    """A broad response widens the centre, and that is no fault of the null."""
    if not isinstance(null, SampledNull) or null.response is None:
        return False
    return all(np.isin(own, known).all() for own, known in zip(z.T, null.response.T, strict=True))


def _derived(z: Floats, null: Null, kept: list[int], limit: int) -> dict[int, list[int]]:
    """The columns that follow from others, unless the null was known to say so."""
    cov = np.eye(z.shape[1])
    if isinstance(null, GaussianNull) and not null.fitted:
        cov = null.in_dimension(z.shape[1]).cov
    cov = cov[np.ix_(kept, kept)]
    derived = derived_columns(z[:, kept], cov)
    if derived and isinstance(null, SampledNull):
        expected = derived_columns(bounded(thin_rows(null.draws, limit)[:, kept]), cov, slack=2)
        derived = {j: others for j, others in derived.items() if j not in expected}
    return {kept[j]: [kept[k] for k in others] for j, others in derived.items()}


def _misfit_of_stated(comparison: GoodnessOfFit, null: Null, can_fit: bool) -> list[str]:
    findings = comparison.findings()
    if not _is_liberal(findings):
        findings = [*comparison.unevenness()] or findings
    if not findings:
        return []
    remedies = [_CHECK_DRAWS] if isinstance(null, SampledNull) else []
    if not _is_liberal(findings):
        return [_message(findings, remedies or ["Conservative tests do this, and so can correlated rows."])]
    if comparison.is_shifted_by(centre.FAR_FROM_ZERO):
        remedies.append("If most rows are signals, keep this null. If not, something has moved every row.")
    else:
        remedies.append("Correlated rows, such as genes, can do this, and so can shared subjects.")
    if can_fit:
        remedies.append(advice.cautious(null))
    return [_message(findings, [*remedies, advice.SAMPLES])]


def _misfit_of_approximate(comparison: GoodnessOfFit) -> list[str]:
    # Such draws are made a little too wide on purpose.
    findings = comparison.findings()
    return [_message(findings, [advice.PLACEBO])] if _is_liberal(findings) else []


def _misfit_of_fitted(comparison: GoodnessOfFit, null: GaussianNull) -> list[str]:
    if null.fitted == centre.CAUTIOUS:
        # It is too wide on purpose. All that it can miss in the centre is dependence between folded columns.
        findings = [*comparison.pairs(only_folded=True)]
        remedies = [f"Use signed statistics, or give draws with {advice.DRAWS}."]
    else:
        findings, remedies = comparison.findings(), [advice.cautious(null), advice.SAMPLES]
    return [_message(findings, remedies)] if findings else []


def _is_liberal(findings: list[Misfit]) -> bool:
    return any(liberal for _, liberal in findings)


def _message(findings: list[Misfit], remedies: list[str]) -> str:
    seen = "; ".join(text for text, _ in findings)
    risk = (
        "Unless much of the data is signal, the false discovery rate may be far above q."
        if _is_liberal(findings)
        else "A null that is too wide costs discoveries."
    )
    return f"The centre of the data does not match the null: {seen}. {risk} {' '.join(remedies)}"
