"""Look for a problem on which any procedure has an FDR above its claim."""

from collections.abc import Iterable
from typing import Any

from nrfdr.common.arguments import require_count
from nrfdr.core.seeds import seed_of
from nrfdr.verify.certifier.claim import Dependence, Level, StatedClaim
from nrfdr.verify.certifier.review import Review, Setup
from nrfdr.verify.certifier.simulated.catalogue import Catalogue
from nrfdr.verify.certifier.simulated.hunt import Budget
from nrfdr.verify.certifier.subject import Procedure, Subject
from nrfdr.verify.report import Report
from nrfdr.verify.user_code import loaded

DEFAULT_BUDGET = Budget(runs=60_000, seconds=40)


def certify(
    procedure: Procedure | str,
    *,
    takes: str = "z",
    claim: Level = "q",
    dependence: Dependence = "none",
    n: int | Iterable[int] | None = None,
    cases: Any = None,
    ties: bool = True,
    online: bool = False,
    q: float = 0.1,
    d: int = 2,
    rng: Any = None,
    runs: int | None = None,
) -> Report:
    """Look for a problem on which `procedure` has an FDR above its claim.

    Unless it takes z-values alone, it is first run on every outcome of many small problems, which
    gives its FDR there as a fraction. Then a hunt simulates problems of 2 to 2,000 rows, and confirms a
    suspect on fresh runs. If the claim is true, the chance of a false alarm is at most 0.1%. Passing proves
    nothing: the report says what was ruled out.

    Parameters
    ----------
    procedure : callable, "FILE.py:NAME" or "FILE.R:NAME"
        It returns a boolean mask of the rejected rows, or a `Result`. If it has a parameter `rng`, each run
        passes a Generator there. A run that raises counts as rejecting nothing, and is reported. A function
        in R may also return indices, counted from 1.
    takes : "z", "p", "draws", "signs", "e" or "side"
        How it is called, and what its nulls are. If it seems to want another kind, an `InputError` says so.

        - "z": `(z, q)`, with an (n, d) array whose null rows are standard normal.
        - "p": `(p, q)`, with a vector of valid p-values.
        - "draws": `(z, draws, q)`, with (m, d) draws that are exchangeable with the null rows.
        - "signs": `(w, q)`, with knockoff statistics. Given their sizes, null signs are fair coins.
        - "e": `(e, q)`, with e-values. A null has a mean of at most 1.
        - "side": `(p, x, q)`, with x positive and of mean 1. The null p-values are valid given x.
    claim : "q", "pi0*q" or "fwer"
        The bound on the FDR, where π0 is the share of null rows; or that the FWER is at most q.
    dependence : "none", "positive" or "any"
        What the procedure claims to survive. Each includes those before it.
    n : int or ints, optional
        Try these numbers of rows, and no others.
    cases : a case or a list of them, optional
        Hunt in these instead. Each is a `GaussianCase`; a function of a Generator that returns the
        procedure's inputs and then `is_null`, a boolean for each row; or a scenario of `nrfdr.study`, which
        is run at the sizes `n`. With no scenario, `n` brings the standard cases back at its sizes.
    ties : bool
        Whether the claim covers discrete values, which tie.
    online : bool
        The rows are a stream. No decision may depend on later rows, and the bound must hold at every time.
        The procedure may use the length of the stream only if `n` is given.
    q : float in (0, 1)
    d : int
        The number of columns of `z`.
    rng : seed or Generator, optional
        With a seed the sequence of runs is always the same.
    runs : int, optional
        How many runs to hunt for, however long they take. By default the hunt ends after 60,000 runs
        or 40 seconds, but a slow procedure gets up to 160 seconds to reach 1,000 runs. A suspect that is
        being tested at the end gets a quarter more, and at least 500 runs.

    Returns
    -------
    Report
        Its `verdict` is "failed", "passed" or "inconclusive". After a failure, `snippet` repeats it.

    References
    ----------
    Waudby-Smith and Ramdas (2024), Estimating means of bounded random variables by betting. JRSS B 86.

    Examples
    --------
    >>> import nrfdr
    >>> def uncorrected(p, q):
    ...     return p <= q
    >>> report = nrfdr.certify(uncorrected, takes="p")
    >>> report.passed, report.exact, report.fdr
    (False, True, Fraction(19, 100))
    """
    budget = DEFAULT_BUDGET if runs is None else Budget(require_count("runs", runs))
    stated, seed = StatedClaim(q, d, takes, claim, dependence, ties, online), seed_of(rng)
    catalogue = Catalogue(stated, n, cases)
    setup = Setup(f"procedure = load({procedure!r})\n", ["load"]) if isinstance(procedure, str) else Setup()
    with loaded(procedure) as function:
        return Review(Subject(function, q), catalogue, budget, seed, setup).run()
