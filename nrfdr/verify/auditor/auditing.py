"""Find out whether a call's rule, null or options were fitted to its data."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nrfdr.common.arrays import Floats, Mask
from nrfdr.core.seeds import seed_of, stream
from nrfdr.core.sorting import distinct_rows
from nrfdr.errors import InputError, StoppingSetError
from nrfdr.nulls import Null, SampledNull
from nrfdr.result import Result
from nrfdr.verify.auditor.alterations import AuditedData, alterations
from nrfdr.verify.auditor.rebinding import rebound
from nrfdr.verify.machine import raise_if_the_machine_failed
from nrfdr.verify.report import Report, layout, one_line

_ADVICE = {
    "rule": "Let the rule learn from `seen` alone, as `Mixture` does, or fit it to other rows.",
    "null": "With a fitted null the guarantee is only approximate. State the null, or fit it to other rows.",
    "seed": "Fix `rng` before looking at the data.",
    "options": "Settle the method, q and the options before looking at the data.",
    "input": "Select and transform rows in a way that is settled beforehand. Centring or whitening the data "
    "is fitting the null, and makes the guarantee approximate.",
}


def audit(procedure: Callable[[Any], Result], z: ArrayLike, *, rng: Any = None) -> Report:
    """Check that `procedure` does not fit its rule, its null or its options to `z`.

    Every guarantee assumes this, and no check within one run can see it. So `procedure` is called on
    altered data, and that call's rule, null, options and seed are run on the original. The path must be
    the original one. What was computed from `z` outside `procedure` is beyond its reach.

    Parameters
    ----------
    procedure : callable
        `procedure(z)` builds the rule and the null, calls `peel` or `nr` with a fixed `rng`, and returns
        the `Result`. It may transform each row by itself, and may fit to rows that it does not test.
    z : array or DataFrame
        It is not changed. The altered data have its shape, its labels and its missing values.
    rng : seed or Generator, optional
        Picks the alterations.

    Returns
    -------
    Report
        Its `passed` is False if the procedure was seen to fit something to `z`.

    Examples
    --------
    >>> import numpy as np, nrfdr
    >>> z = np.random.default_rng(0).normal(size=(200, 3))
    >>> def aimed(z):
    ...     rule = nrfdr.rules.Fixed(lambda x: x @ z.mean(axis=0))
    ...     return nrfdr.peel(z, rule=rule, rng=0)
    >>> nrfdr.audit(aimed, z, rng=0).passed
    False
    """
    if not callable(procedure):
        raise InputError(f"procedure must be a function from z to a Result, got a {type(procedure).__name__}")
    auditor = _Auditor(procedure, AuditedData(z), stream(seed_of(rng), "audit"))
    try:
        with warnings.catch_warnings(action="ignore"):
            return auditor.run()
    except StoppingSetError as error:
        failure = _Failure("a run-time check failed", str(error))
    except _Failure as found:
        failure = found
    headline, evidence, advice = failure.args
    text = layout(f"audit failed: {headline}", {"found": evidence, "advice": advice})
    return Report(False, text, auditor.calls)


class _Failure(Exception):
    def __init__(self, headline: str, evidence: str, advice: str | None = None) -> None:
        super().__init__(headline, evidence, advice)


class _Auditor:
    def __init__(
        self, procedure: Callable[[Any], Result], table: AuditedData, rng: np.random.Generator
    ) -> None:
        self.procedure, self.table, self.rng = procedure, table, rng
        self.calls = 0
        self.untouched_columns = False

    def run(self) -> Report:
        table = self.table
        self.original = self._call(table.values)
        self.seed_matters = self._require_repeatable()
        self.cells, self.tested_columns = self._tested_cells()
        tried, refused = [], {}
        for name, values in alterations(table.values, self.rng):
            try:
                values, other = self._call_altered(name, values)
            except (_Failure, StoppingSetError):
                raise
            except Exception as error:
                raise_if_the_machine_failed(error)
                refused[name] = one_line(error)
                continue
            self._require_row_by_row(name, values, other)
            self._require_same_call(name, other)
            tried.append(name)
        skipped = "; ".join(f"{name} ({error})" for name, error in refused.items())
        if len(refused) > len(tried):
            raise _Failure("the procedure raised on most of the altered data, so little was tested", skipped)
        spared = np.count_nonzero(table.alterable.any(axis=1) & ~self.cells.any(axis=1))
        left = [f"the {spared:,} rows that are not tested"] * bool(spared)
        left += ["the columns that only select rows"] * self.untouched_columns
        fields = {
            "tried": f"{len(tried)} altered data sets: {'; '.join(tried)}.",
            "found": "Each call's rule, null and options gave the original path on the original data.",
            "skipped": skipped and f"The procedure raised with {skipped}.",
            "unaltered": f"{' and '.join(left)}: they must be independent of the nulls." if left else "",
            "limit": "Whatever was computed from z outside the procedure cannot be seen.",
        }
        return Report(True, layout("audit passed: nothing was found to be fitted to z", fields), self.calls)

    def _call(self, values: Floats) -> Result:
        self.calls += 1
        z = self.table.holding(values)
        result = rebound(self.procedure, self.table.original, z)(z)
        if not isinstance(result, Result):
            raise InputError(
                f"procedure must return the Result of peel or nr, but returned a {type(result).__name__}. "
                "For a procedure that returns a mask, use nrfdr.certify."
            )
        return result

    def _require_repeatable(self) -> bool:
        """Return whether the seed is part of the call: an unseeded call that uses no randomness is fine."""
        original = self.original
        if not _same_path(original, original.rerun(check=False)):
            raise _Failure(
                "the result is not what its own rule, null and options give",
                "`result.rerun()` took another path.",
                "Return the Result unchanged. Take a rule's randomness from `seen.rng`, and keep its state "
                "on the rule object.",
            )
        again = self._call(self.table.values)
        if not _same_path(original, again):
            raise _Failure(
                "the procedure is not repeatable, so it cannot be audited",
                "Two calls on the same data took different paths.",
                "Fix `rng`: pass a whole number, such as rng=0, to peel or nr, and seed whatever else is "
                "random.",
            )
        return again.seed == original.seed

    def _tested_cells(self) -> tuple[Mask, Mask]:
        """The cells to alter, leaving out rows that are only trained on; and the columns that are tested."""
        table, columns = self.table, np.ones(self.table.values.shape[1], dtype=bool)
        if len(self.original.z) == len(table.values):
            return table.alterable, columns
        # A nudge makes the rows distinct, so that they can be recognised in the result.
        nudge = 1 + 1e-9 * self.rng.random(table.values.shape)
        values = np.where(table.alterable, (table.values + 1e-300) * nudge, table.values)
        try:
            tested = self._call(values).z
        except Exception as error:
            raise_if_the_machine_failed(error)
            return table.alterable, columns
        found = np.isin(values, tested[np.isfinite(tested) & (tested != 0)]) & table.alterable
        if not found.any():
            return table.alterable, columns
        return table.alterable & found.any(axis=1, keepdims=True), np.asarray(found.any(axis=0))

    def _call_altered(self, name: str, values: Floats) -> tuple[Floats, Result]:
        """Call on the altered values, or on milder forms of them if the procedure refuses or drops rows."""
        table = self.table
        forms = [(values, self.cells), (table.within_range(values), self.cells)]
        if not self.tested_columns.all():
            forms += [(form, cells & self.tested_columns) for form, cells in forms]
        errors, sizes = [], []
        for form, cells in forms:
            altered = np.where(cells, form, table.values)
            try:
                other = self._call(altered)
            except StoppingSetError:
                raise
            except Exception as error:
                raise_if_the_machine_failed(error)
                errors.append(error)
                continue
            if other.z.shape == self.original.z.shape:
                self.untouched_columns |= cells is not self.cells
                return altered, other
            sizes.append(other.z.shape)
        if not sizes:
            raise errors[0]
        raise _Failure(
            "the rows or columns to test were selected by their values",
            f"With {name}, the tested data had shape {sizes[0]}, and not {self.original.z.shape}.",
            _ADVICE["input"],
        )

    def _require_row_by_row(self, name: str, values: Floats, other: Result) -> None:
        """If each row is transformed by itself, swapping rows between two inputs swaps their images."""
        before, original = self.table.values, self.original
        if _equal(original.z, before) and _equal(other.z, values):
            return
        if _equal(original.z, other.z) and name == "noise added":
            raise _Failure(
                "the procedure ignores its argument, so it cannot be audited",
                "Called with other data, it tested the same data.",
                "Pass the argument on to peel or nr.",
            )
        swapped = (self.rng.permutation(len(before)) % 2 == 0)[:, None]
        try:
            mixed = [self._call(np.where(rows, values, before)).z for rows in (swapped, ~swapped)]
        except StoppingSetError:
            raise
        except Exception as error:
            raise_if_the_machine_failed(error)
            return
        if not _same_values([original.z, other.z], mixed):
            raise _Failure(
                "the data were transformed in a way that was fitted to z",
                f"With {name} in half of the rows, the other rows reached {original.method} changed.",
                _ADVICE["input"],
            )

    def _require_same_call(self, name: str, other: Result) -> None:
        original = self.original
        seed = other.seed if self.seed_matters else original.seed
        # Another null or other options are a finding even where they happen to give the same path.
        differs = {
            "null": not _same_null(original.null, other.null),
            "options": _options(original) != _options(other),
        }
        try:
            carried = other.rerun(original.z, rng=seed, check=False)
        except Exception as error:
            raise_if_the_machine_failed(error)
            outcome = f"raised {one_line(error)}"
        else:
            if _same_path(original, carried) and not any(differs.values()):
                return
            moved = np.count_nonzero(~_close(original.pvalues, carried.pvalues))
            outcome = (
                f"changed {moved:,} of {original.n:,} p-values and rejected {carried.rejected.sum():,} rows, "
                f"against {original.rejected.sum():,}"
            )
        differs["seed"] = seed != original.seed
        parts = [part for part, found in differs.items() if found] or ["rule"]
        changed = ", ".join(
            f"{key}={value!r}"
            for key, value in _options(other).items()
            if _options(original).get(key) != value
        )
        raise _Failure(
            f"the {' and the '.join(parts)} depended on the data, so the guarantee does not apply",
            f"The call made with {name}{f' had {changed} and' * bool(changed)}, run on the original data, "
            f"{outcome}.",
            " ".join(_ADVICE[part] for part in parts),
        )


def _options(result: Result) -> dict[str, Any]:
    return {"method": result.method, "q": result.q} | result.options


def _close(first: Floats, second: Floats) -> Mask:
    return np.isclose(first, second, rtol=1e-9, atol=0, equal_nan=True)


def _equal(first: Floats, second: Floats) -> bool:
    return first.shape == second.shape and bool(_close(first, second).all())


def _same_path(first: Result, second: Result) -> bool:
    same_numbers = _equal(first.pvalues, second.pvalues) and _equal(first.qvalues, second.qvalues)
    return same_numbers and np.array_equal(first.rejected, second.rejected)


def _same_null(first: Null, second: Null) -> bool:
    def numbers(null: Null) -> list[Any]:
        if isinstance(null, SampledNull):
            return [*numbers(null.reference), distinct_rows(null.draws)[0]]
        return [null.mean, null.cov, null.folded]

    return type(first) is type(second) and all(map(_equal, numbers(first), numbers(second)))


def _same_values(first: list[Floats], second: list[Floats]) -> bool:
    """Whether each column holds the same numbers in any order, to within single precision."""
    if len({part.shape for part in first + second}) > 1:
        return False
    one, other = (np.sort(np.concatenate(parts), axis=0) for parts in (first, second))
    return np.allclose(one, other, rtol=1e-6, atol=1e-6, equal_nan=True)
