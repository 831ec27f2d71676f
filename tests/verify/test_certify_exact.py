"""The exact stage, on procedures that are written here without nrfdr, and whose FDR is known."""

import itertools
import re
from fractions import Fraction

import numpy as np
import pytest

import nrfdr
import theory
from nrfdr.verify import GridCase, JointCase, PoolCase
from nrfdr.verify.certifier.exact import bench, search

CHANCE = np.random.default_rng(0)
P, DRAWS = {"takes": "p"}, {"takes": "draws"}
PI0, ANY = {"claim": "pi0*q"}, {"dependence": "any"}


def ranks(p):
    return np.arange(1, len(p) + 1)


def step_up(p, critical):
    ordered = np.sort(p)
    return p <= ordered.max(where=ordered <= critical, initial=-1)


def bh(p, q):
    return step_up(p, q * ranks(p) / len(p))


def by(p, q):
    return bh(p, q / np.sum(1 / ranks(p)))


def storey(p, q, plus=1, cut=0.5, most=np.inf):
    pi0 = min(max(plus + np.sum(p > cut), 1e-9) / ((1 - cut) * len(p)), most)
    return bh(np.where(p <= cut, p, np.inf), q / pi0)


def mirror(p, q, plus=1):
    """Barber and Candès's, which needs more of a null than that it is valid."""
    t = np.sort(p[p < 0.5])[:, None]
    passes = plus + (p >= 1 - t).sum(axis=1) <= q * (p <= t).sum(axis=1)
    return p <= t[passes].max(initial=-1)


def in_given_order(p, q, plus=1):
    """Selective SeqStep: sound, but only because the p-values do not come sorted."""
    passes = plus + np.cumsum(p > 0.5) <= q * np.cumsum(p <= 0.5)
    return (p <= 0.5) & (ranks(p) <= ranks(p).max(where=passes, initial=0))


def distinct_only(p, q):
    return np.isin(p, np.unique(p)[bh(np.unique(p), q)])


def conformal(z, draws, above=1, below=1, ties="left", score=lambda x: x[:, 0]):
    beaten = np.searchsorted(np.sort(score(draws)), score(z), ties)
    return (above + len(draws) - beaten) / (len(draws) + below)


def with_draws(**fault):
    return lambda z, draws, q: bh(conformal(z, draws, **fault), q)


def on_half_the_draws(z, draws, q, **fault):
    """Sound, but only because the draws do not come sorted."""
    return bh(conformal(z, draws[len(draws) // 2 :], **fault), q)


def smoothed(z, draws, q, rng=CHANCE):
    low, high = conformal(z, draws, above=0, ties="right"), conformal(z, draws)
    return bh(rng.uniform(low, high), q)


def from_ten_rows(procedure):
    def refusing(rows, *others):
        assert len(rows) >= 10, "too few rows"
        return procedure(rows, *others)

    return refusing


# Each with the fewest rows at which it breaks its claim, and the FDR there where a formula gives it.
FAULTY = {
    "BH at 1.01q": (lambda p, q: bh(p, 1.01 * q), P, 2, "101/1000"),
    "BH with n − 1": (lambda p, q: step_up(p, q * ranks(p) / (len(p) - 1)), P, 2, "1/5"),
    "BH left in sorted order": (lambda p, q: bh(np.sort(p), q), P, 2, None),
    "BH on rounded p-values": (lambda p, q: bh(p.round(2), q), P, 2, None),
    "BH with weights above 1": (lambda p, q: bh(p * ranks(p).mean() / ranks(p) / 1.02, q), P, 2, None),
    "BH at 1.02q, from ten rows": (from_ten_rows(lambda p, q: bh(p, 1.02 * q)), P, 10, None),
    "BH at 1.02q, at n = 1,000": (lambda p, q: bh(p, 1.02 * q), P | {"n": 1_000}, 1_000, None),
    "BH on distinct values": (distinct_only, P, 3, None),
    "Storey without its 1": (lambda p, q: storey(p, q, plus=0), P, 2, None),
    "Storey without its 1, cut at 0.8": (lambda p, q: storey(p, q, plus=0, cut=0.8), P, 2, None),
    "Storey capped at 1": (lambda p, q: storey(p, q, most=1), P, 3, None),
    "Storey at 1.1q": (lambda p, q: storey(p, 1.1 * q), P, 4, "33/320"),  # 1.1q(1 − 2⁻ⁿ)
    "Storey, claiming π0·q": (storey, P | PI0, 3, None),
    "the mirror without its 1": (lambda p, q: mirror(p, q, plus=0), P, 2, None),
    "SeqStep without its 1": (lambda p, q: in_given_order(p, q, plus=0), P, 2, "1/2"),
    "BH, under any dependence": (bh, P | ANY, 2, "3/20"),  # Guo and Rao
    "BY at 1.05q": (lambda p, q: by(p, 1.05 * q), P | ANY, 2, None),
    "conformal without its 1": (with_draws(above=0, below=0), DRAWS, 2, "2/3"),
    "conformal with m + 2": (with_draws(below=2), DRAWS, 2, "2/19"),
    "conformal with m + 2, leftwards": (with_draws(below=2, score=lambda x: -x[:, 1]), DRAWS, 2, "2/19"),
    "conformal with strict ties": (with_draws(ties="right"), DRAWS, 2, "1"),
    "conformal at 1.01q": (lambda z, draws, q: bh(conformal(z, draws), 1.01 * q), DRAWS, 2, "20/199"),
    "split, with strict ties": (lambda *given: on_half_the_draws(*given, ties="right"), DRAWS, 2, "1"),
}

SOUND = {
    "BH": (bh, P | PI0),
    "BH in single precision": (lambda p, q: bh(p.astype("f4"), q + 1e-9), P | PI0 | {"n": [2, 3, 7]}),
    "BH from ten rows": (from_ten_rows(bh), P | {"n": [2, 3, 10]}),
    "BH on distinct values": (distinct_only, P | PI0 | {"n": 3, "ties": False}),
    "BY": (by, P | PI0 | ANY | {"n": [2, 3]}),
    "Storey": (storey, P | {"n": [2, 3, 4, 12]}),
    "the mirror": (mirror, P | {"q": 0.5, "n": [2, 3, 4]}),
    "SeqStep": (in_given_order, P | {"q": 0.5, "n": [4, 8]}),
    "conformal": (with_draws(), DRAWS | PI0 | {"n": [2, 3]}),
    "conformal with strict ties": (with_draws(ties="right"), DRAWS | {"n": 2, "ties": False}),
    "split": (on_half_the_draws, DRAWS | {"n": 2, "q": 0.5}),
}

RANDOM = {
    "twice the level, half the time": (lambda p, q: bh(p, 2 * q) & (CHANCE.random() < 0.5), P),
    "seldom cautious": (lambda p, q: bh(p, 1.01 * q * (CHANCE.random() < 0.99)), P),
    "with a parameter rng": (smoothed, DRAWS),
    "with a generator of its own": (lambda z, draws, q: smoothed(z, draws, q), DRAWS),
}


@pytest.fixture(autouse=True)
def _no_clock(monkeypatch):
    monkeypatch.setattr(bench, "SEARCH_SECONDS", np.inf)
    monkeypatch.setattr(search, "_CONFIRMING_SECONDS", np.inf)


@pytest.fixture(autouse=True)
def _same_chance_in_any_order():
    CHANCE.bit_generator.state = np.random.default_rng(0).bit_generator.state


def words(report):
    return " ".join(report.text.split())


@pytest.mark.parametrize("name", FAULTY)
def test_a_fault_is_shown_exactly_on_the_fewest_rows_and_the_snippet_repeats_it(name):
    procedure, options, n, fdr = FAULTY[name]
    report = nrfdr.certify(procedure, runs=1, **options)
    assert (report.passed, report.exact) == (False, True)
    names = {"procedure": procedure}
    exec(report.snippet, names)
    case = names["case"]
    assert case.n == n
    assert report.fdr == names["fdr"] == Fraction(fdr or report.fdr)
    assert report.fdr > (Fraction(case.n0, n) if "claim" in options else 1) / Fraction(10)
    assert re.search(f"FDR {report.fdr}( =|,)" if n < 10 else "FDR At least", words(report))
    assert f"{report.runs:,} runs in all" in words(report)
    assert ("ties=False" in report.text) >= ("distinct" in name or "ties" in name)


@pytest.mark.parametrize("name", SOUND)
def test_a_sound_procedure_is_not_blamed(name):
    procedure, options = SOUND[name]
    report = nrfdr.certify(procedure, runs=1, **options)
    assert (report.passed, report.exact, report.fdr) == (True, False, None)
    assert "exact No excess in" in words(report)


@pytest.mark.parametrize("name", RANDOM)
@pytest.mark.parametrize("repeat_every", [32, 10**9], ids=["as shipped", "by the confirmation alone"])
def test_a_random_procedure_is_left_to_the_hunt(monkeypatch, name, repeat_every):
    monkeypatch.setattr(bench, "_REPEAT_EVERY", repeat_every)
    procedure, options = RANDOM[name]
    report = nrfdr.certify(procedure, runs=1, **options)
    assert report.passed
    assert "is random" in words(report)


def test_a_parameter_rng_that_is_not_used_is_no_randomness():
    assert nrfdr.certify(lambda p, q, rng: bh(p, 2 * q), takes="p").exact


def test_the_worst_law_is_printed():
    lines = [line.split() for line in nrfdr.certify(bh, **P, **ANY).text.splitlines()]
    assert all(row in lines for row in (["1/20", "1", "1/20"], ["1/10", "1/10", "1/20"], ["1", "1", "17/20"]))


def test_a_slow_procedure_goes_on_to_the_hunt(monkeypatch):
    monkeypatch.setattr(bench, "SEARCH_SECONDS", -1)
    report = nrfdr.certify(lambda p, q: bh(p, 3 * q), takes="p", rng=0)
    assert (report.passed, report.exact) == (False, False)
    assert "Time ran out" in words(report)


@pytest.mark.parametrize("every_order", [False, True])
def test_a_grid_gives_the_fdr_of_bh_and_a_depth_gives_less(every_order):
    grid = [Fraction(k, 16) for k in (1, 2, 3, 4, 16)]
    assert GridCase(grid, 3, [0], every_order=every_order).fdr(bh, 0.25) == Fraction(3, 16)
    # One null of the three is at most 2/16, beside the non-null.
    alone = 3 * Fraction(2, 16) * Fraction(12, 16) ** 2 / 2
    assert GridCase(grid, 3, [0], every_order=every_order, depth=1).fdr(bh, 0.25) == alone


def test_a_pool_gives_what_labelling_or_permuting_its_points_does():
    pool, points = {(3.0,): 2, (2.0,): 1, (1.0,): 3}, np.array([[3.0], [3], [2], [1], [1], [1]])
    labelled = theory.enumerate_fdr(lambda z, draws: with_draws()(z, draws, 0.7), points, 2, [[9.0]])
    assert 0 < labelled == PoolCase(pool, 2, [(9.0,)], every_order=False).fdr(with_draws(), 0.7)
    orders = [points[list(order)] for order in itertools.permutations(range(6))]
    permuted = Fraction(sum(bool(on_half_the_draws(x[:2], x[2:], 0.7).any()) for x in orders), len(orders))
    assert 0 < permuted == PoolCase(pool, 2).fdr(on_half_the_draws, 0.7)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: GridCase([0.5], 2), "end at 1"),
        (lambda: GridCase([0.5, 0.2, 1], 2), "increase"),
        (lambda: GridCase(["half", 1], 2), "expected numbers"),
        (lambda: JointCase({(0.1, 1): 0.2, (1, 1): 0.8}, 2), r"p\[0\] is no valid p-value"),
        (lambda: JointCase({(1, 1): 0.9}, 2), "sum to 1"),
        (lambda: PoolCase({(1,): 1}, 2), "n0 must"),
        (lambda: PoolCase({(1,): 3}, 2, [(1, 2)]), "one length"),
        (lambda: GridCase([1], 2).fdr(lambda p: p, 0.1), "raised on every run"),
    ],
)
def test_bad_cases(make, message):
    with pytest.raises(nrfdr.InputError, match=message):
        make()
