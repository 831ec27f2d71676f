"""Notice a procedure that wants another kind of input, before its answers are held against it.

Each kind has one easy problem: a fifth of the rows are far out, and the others are mild. A procedure that
solves its own kind's is tried on no other. One that does not, but solves another's, was described wrongly.
"""

import numpy as np

from nrfdr.common.arrays import Floats, Mask
from nrfdr.errors import InputError, StoppingSetError
from nrfdr.verify.certifier.claim import StatedClaim
from nrfdr.verify.certifier.kinds import KINDS, Kind
from nrfdr.verify.certifier.subject import Inputs, Subject, as_mask
from nrfdr.verify.machine import CODE_ERRORS, raise_if_the_machine_failed


def require_the_stated_input(subject: Subject, claim: StatedClaim, n: int) -> None:
    """Raise an InputError that says what to pass, if the procedure seems to want something else."""
    n, kind = max(n, 4), claim.kind
    signals = max(n // 5, 2)
    z, p = _easy_tables(n, signals, claim)

    def solves(mask: Mask | None) -> bool:
        return mask is not None and mask[:signals].mean() >= 0.25 and mask[signals:].mean() <= claim.q / 2

    stated = _attempt(subject, kind.easy_problems(z, p, signals, claim.q)[0], is_stated=True)
    if solves(stated):
        return

    def is_plausible(other: Kind, is_reshaped: bool) -> bool:
        if other is kind:
            # Code that gives one answer for each row of several columns has understood the table.
            return is_reshaped and (stated is None or claim.d == 1)
        if stated is None:
            return True
        # A knockoff filter rejects all of any positive input. Code that picks some signals has understood it.
        picks_signals = stated[:signals].any() and (kind.has_columns or not stated.all())
        if picks_signals and (kind.is_easily_confused or other.is_easily_confused):
            return False
        # Code for p-values refuses negative numbers, or rejects them. Code that does neither has a fault.
        return other.arguments != ("p",) or not kind.has_columns or bool(stated[signals:].mean() > 0.25)

    forms = [(other, reshaped) for reshaped in (False, True) for other in KINDS.values()]
    for other, reshaped in sorted(forms, key=lambda form: form[0].is_easily_confused):
        if (other.reshaped or not reshaped) and is_plausible(other, reshaped):
            inputs = other.easy_problems(z, p, signals, claim.q)[reshaped]
            if solves(_attempt(subject, inputs, is_stated=False)):
                raise InputError(_advice(kind, other, reshaped, subject.is_in_r))
    subject.first_warning = None  # It may have come from input of the wrong kind.


def _easy_tables(n: int, signals: int, claim: StatedClaim) -> tuple[Floats, Floats]:
    """Z-values and p-values. Half the signals are negative, for one-sided procedures."""
    rng, d = np.random.default_rng(0), claim.d if claim.kind.has_columns else min(claim.d, 2)

    def mild(size: int, low: float, high: float) -> Floats:
        return rng.permuted(np.tile(np.linspace(low, high, size)[:, None], d), axis=0)

    far = np.resize([8.0, -8.0], (signals, 1)) + mild(signals, -0.5, 0.5)
    z = np.concatenate([far, mild(n - signals, -1.5, 1.5)])
    p = np.concatenate([claim.q * mild(signals, 1e-9, 2e-9), mild(n - signals, (1 + 3 * claim.q) / 4, 0.99)])
    return z, p


def _attempt(subject: Subject, inputs: Inputs, is_stated: bool) -> Mask | None:
    try:
        answer = subject.call(tuple(part.copy() for part in inputs), np.random.default_rng(0))
        return as_mask(answer, len(inputs[0]))
    except CODE_ERRORS as error:
        raise_if_the_machine_failed(error)
        if is_stated and isinstance(error, StoppingSetError):
            raise
        return None


def _advice(stated: Kind, wanted: Kind, is_reshaped: bool, is_in_r: bool) -> str:
    noun, steps = wanted.noun, []
    if is_reshaped and (form := wanted.reshaped):
        noun, steps = form.noun, [f"wrap it as `{form.in_r if is_in_r else form.in_python}`"]
    steps += [f'pass takes="{wanted.name}" (--takes {wanted.name} on the command line)'] * (
        wanted is not stated
    )
    return (
        f"the procedure seems to want {noun}, but takes={stated.name!r} calls it as "
        f"procedure{stated.signature} with {'a table' if stated.has_columns else 'a vector'} of "
        f"{stated.noun}. Nothing was tested: {', and '.join(steps)}"
    )
