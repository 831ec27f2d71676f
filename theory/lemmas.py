"""The identities and inequalities that the guarantees rest on, proved by SymPy for symbolic arguments.

``lemma.prove()`` runs a proof. A keyword swaps in a variant of the statement, so
``counting_supermartingale.prove(process=lambda v, c: v / c)`` is False.

A constraint enters through the way a quantity is written: x in (0, 1) is exp(−w) with w > 0, and
R ≥ y is y + slack with slack ≥ 0.
"""

from collections.abc import Callable, Iterator
from typing import Any

from sympy import E, Rational, exp, factorial, gamma, harmonic, integrate, log, summation, symbols

from theory.prover import Lemma, Relation

Formula = Callable[..., Any]
Steps = Iterator[Relation]

n0, n, k, M = symbols("n0 n k M", integer=True, positive=True)
a, v, c, j = symbols("a v c j", integer=True, nonnegative=True)
s, t, u, q, x, w = symbols("s t u q x w", positive=True)
slack = symbols("slack", nonnegative=True)

_TAIL_SHARE = Rational(1, 100)


def _mean_count(time: Any) -> Any:
    """E[a(time) | a(s) = a], from the generating function of the binomial increment."""
    share = (time - s) / (1 - s)
    return a + ((1 - share + share * x) ** (n0 - a)).diff(x).subs(x, 1)


def _choose(total: Any, chosen: Any) -> Any:
    return factorial(total) / (factorial(chosen) * factorial(total - chosen))


def _linking(level: Any) -> Any:
    return level * (1 + log(1 / level))


@Lemma
def outside_martingale(process: Formula = lambda t, a: (n0 - a) / (1 - t)) -> Steps:
    """(n0 − a(t))/(1 − t) is a martingale."""
    # It is affine in the count, so its mean is its value at the mean count.
    yield Relation(process(t, x).diff(x, 2), "=", 0)
    yield Relation(process(t, _mean_count(t)), "=", process(s, a))


@Lemma
def eta_martingale(intensity: Formula = lambda t, a: (n0 - a) / (1 - t)) -> Steps:
    """η_t = a(t) − ∫₀ᵗ (n0 − a(u))/(1 − u) du is a martingale."""
    yield Relation(intensity(u, x).diff(x, 2), "=", 0)
    yield Relation(_mean_count(t) - a, "=", integrate(intensity(u, _mean_count(u)).cancel(), (u, s, t)))


@Lemma
def counting_supermartingale(process: Formula = lambda v, c: v / (1 + c)) -> Steps:
    """v/(1 + c) is a martingale while c ≥ 1, and can only fall once c = 0."""
    draws = c + 1
    after = (v * process(v - 1, draws) + draws * process(v, draws - 1)) / (v + draws)
    yield Relation(after, "=", process(v, draws))
    # With no draw left, the next point is a null for certain.
    yield Relation(process(v, 0), "≤", process(v + 1, 0))


@Lemma
def uniform_labels(null_next: Formula = lambda v, c: v / (v + c)) -> Steps:
    """If all labellings of v nulls and c draws are equally likely, they stay so as points are uncovered.

    The next point is a null with probability v/(v + c). Given its label, every labelling of the rest
    again has the same probability. With v = 0 or c = 0 there is only one labelling.
    """
    nulls, draws = v + 1, c + 1
    each, chance = 1 / _choose(nulls + draws, nulls), null_next(nulls, draws)
    yield Relation(each / chance, "=", 1 / _choose(nulls + draws - 1, nulls - 1))
    yield Relation(each / (1 - chance), "=", 1 / _choose(nulls + draws - 1, nulls))


@Lemma
def fdp_at_stop(mass: Formula = lambda c, M: (1 + c) / (M + 1)) -> Steps:
    """At the stop n(1 + c)/(M + 1) ≤ qR, so V/R ≤ (q/n)(M + 1)·v/(1 + c)."""
    rejections = n * mass(c, M) / q + slack
    yield Relation(v / rejections, "≤", q / n * (M + 1) * v / (1 + c))


@Lemma
def union_fdp(combine: Formula = lambda first, second: first + second) -> Steps:
    """The FDP of a union of two sets of rejections is at most the sum of their FDPs."""
    v1, v2, shared, extra = symbols("v1 v2 shared extra", nonnegative=True)
    # The union is at least as large as the larger set, whichever that is.
    for r1, r2 in ((k, k + slack), (k + slack, k)):
        yield Relation((v1 + v2 - shared) / (k + slack + extra), "≤", combine(v1 / r1, v2 / r2))
    # An empty set has FDP 0 and adds nothing.
    yield Relation(v1 / k, "≤", combine(v1 / k, 0))
    yield Relation(v2 / k, "≤", combine(0, v2 / k))


@Lemma
def binomial_odds(
    odds: Formula = lambda b, n0: b / (1 + n0 - b), bound: Formula = lambda theta: theta / (1 - theta)
) -> Steps:
    """E[B/(1 + n0 − B)] ≤ θ/(1 − θ) for B ~ Binomial(n0, θ).

    The term for B = 0 vanishes, and the term for B = k is at most the bound times P(B = k − 1). Those
    probabilities sum to at most 1.
    """
    theta, trials = w / (1 + w), k + j

    def pmf(b: Any) -> Any:
        return _choose(trials, b) * theta**b * (1 - theta).cancel() ** (trials - b)

    yield Relation(odds(0, n0), "=", 0)
    yield Relation(odds(k, trials) * pmf(k) / pmf(k - 1), "≤", bound(theta))


@Lemma
def beta_odds(mean: Formula = lambda K, M: (K - 1) / (M + 1 - K)) -> Steps:
    """E[θ/(1 − θ)] = (K − 1)/(M + 1 − K) for θ ~ Beta(K − 1, M + 2 − K), where 2 ≤ K ≤ M.

    The integrand is that constant times the density of Beta(K, M + 1 − K), which integrates to 1.
    """
    rank, draws = k + 1, k + 1 + j
    theta, rest = w / (1 + w), 1 / (1 + w)

    def density(first: Any, second: Any) -> Any:
        return (
            gamma(first + second)
            / (gamma(first) * gamma(second))
            * theta ** (first - 1)
            * rest ** (second - 1)
        )

    integrand = theta / rest * density(rank - 1, draws + 2 - rank)
    yield Relation(integrand / density(rank, draws + 1 - rank), "=", mean(rank, draws))


@Lemma
def linking_integral(bound: Formula = _linking) -> Steps:
    """α + ∫ α/x dx, from α to 1, is α(1 + ln(1/α))."""
    alpha = symbols("alpha", positive=True)
    yield Relation(alpha + integrate(alpha / x, (x, alpha, 1)), "=", bound(alpha))


@Lemma
def linking_monotone(bound: Formula = _linking) -> Steps:
    """f(x) = x(1 + ln(1/x)) increases on (0, 1]."""
    yield Relation(0, "<", bound(x).diff(x).subs(x, exp(-w)))


@Lemma
def linking_with_tail(largest_level: Any = 1 / E, share: Any = _TAIL_SHARE) -> Steps:
    """With the tail the bound is at most max(f(q), f((1−δ)q) + δq), which is f(q) for q ≤ 1/e and δ = 0.01.

    The bound f(π0(1−δ)q) + π0·δq increases with π0, for every q and δ, so π0 = 1 is the worst case.
    """
    pi0, kept, delta = symbols("pi0 kept delta", positive=True)
    slope = (_linking(pi0 * kept * q) + pi0 * delta * q).diff(pi0)
    # The level π0(1−δ)q, at which f is taken, is below 1.
    yield Relation(0, "<", slope.subs(pi0, exp(-w) / (kept * q)))
    gain = ((_linking(q) - _linking((1 - share) * q) - share * q) / q).expand()
    # The gain per unit of q falls as q rises, and is still not negative at the largest level.
    yield Relation(gain.diff(q), "<", 0)
    yield Relation(0, "≤", gain.subs(q, largest_level))


@Lemma
def harmonic_telescope(divisor: Formula = harmonic) -> Steps:
    """1/R = 1/n + Σ 1/(k(k+1)) over R ≤ k < n; so E[1{T ≤ qR/n}/R] ≤ (q/n)(1 + 1/2 + … + 1/n).

    A rejected null with R ≤ k has T ≤ qk/n, which has probability at most qk/n whatever R depends on.
    """
    rejections = symbols("R", integer=True, positive=True)
    weight = 1 / (k * (k + 1))
    yield Relation(1 / n + summation(weight, (k, rejections, n - 1)), "=", 1 / rejections)
    # The sum of k·weight over 1 ≤ k < n, with its index moved up by one.
    total = summation((k * weight).subs(k, k - 1).cancel(), (k, 2, n))
    yield Relation(q / n + q / n * total, "=", q / n * divisor(n))


@Lemma
def withholding_fdr(fdr: Formula = lambda n, q: q / n * harmonic(n)) -> Steps:
    """With one null, the withholding rule has FDR (q/n)(1 + 1/2 + … + 1/n), above π0·q = q/n once n ≥ 2.

    If the null falls between checkpoints k − 1 and k, it is rejected with k − 1 non-nulls and no more.
    """
    chance = (k * q / n - (k - 1) * q / n).expand()
    yield Relation(summation(chance / k, (k, 1, n)), "=", fdr(n, q))
    # By induction: FDR/(π0·q) is 1 at n = 1, and rises with n.
    yield Relation(fdr(1, q) / q, "=", 1)
    yield Relation(fdr(n, q) * n / q, "<", fdr(n + 1, q) * (n + 1) / q)


LEMMAS = {name: lemma for name, lemma in list(globals().items()) if isinstance(lemma, Lemma)}
"""Every lemma, by name."""

__all__ = [
    "LEMMAS",
    "beta_odds",
    "binomial_odds",
    "counting_supermartingale",
    "eta_martingale",
    "fdp_at_stop",
    "harmonic_telescope",
    "linking_integral",
    "linking_monotone",
    "linking_with_tail",
    "outside_martingale",
    "uniform_labels",
    "union_fdp",
    "withholding_fdr",
]
