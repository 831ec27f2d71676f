import subprocess
import sys
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import special
from sklearn.decomposition import PCA
from sklearn.linear_model import LogisticRegression
from sklearn.naive_bayes import GaussianNB

import nrfdr
from nrfdr import GaussianNull, SampledNull, Step
from nrfdr.rules import Chaotic, Classifier, Fixed, Kernel, Radial

Z = np.random.default_rng(0).normal(size=(120, 3))
Z[:25] += [3, 2, 0]
OTHER = np.random.default_rng(1).normal(size=(400, 3))
FITTED_ELSEWHERE = GaussianNull.estimate(OTHER)
LABELS = np.arange(len(Z)) < 25


def norm(z):
    return np.linalg.norm(z, axis=1)


def along(direction):
    return Fixed(lambda x: x @ direction)


def best_seed(run, z):
    results = [run(z, rule=along([1, 1, 0]), draws=2_000, rng=seed) for seed in range(4)]
    return max(results, key=lambda result: result.rejected.sum())


def lazy_closure(run, z):
    return run(z, rule=lambda seen: Step(lambda x: x @ z.mean(axis=0)))


def mutating(run, z):
    z *= 2
    return run(z, rule=Radial(), null=GaussianNull(cov=4))


@pytest.fixture(params=[nrfdr.peel, nrfdr.nr], ids=["peel", "nr"])
def run(request):
    return partial(request.param, rule=Radial(), draws=300, check=False, rng=0)


FITTED = {
    "mean": ("rule", lambda run, z: run(z, rule=along(z.mean(axis=0)))),
    "sign of the mean": ("rule", lambda run, z: run(z, rule=along([np.sign(z[:, 0].mean()), 0, 0]))),
    "best column": ("rule", lambda run, z: run(z, rule=along(np.eye(3)[(z**2).sum(axis=0).argmax()]))),
    "principal axis": ("rule", lambda run, z: run(z, rule=along(PCA(1).fit(z).components_[0]))),
    "top rows": ("rule", lambda run, z: run(z, rule=along(z[np.argsort(norm(z))[-5:]].sum(axis=0)))),
    "one row": ("rule", lambda run, z: run(z, rule=along(z[77]))),
    "labels": (
        "rule",
        lambda run, z: run(z, rule=Fixed(LogisticRegression().fit(z, LABELS).decision_function)),
    ),
    "switch": ("rule", lambda run, z: run(z, rule=along([1, 0, 0]) if (norm(z) > 4).any() else Radial())),
    "closure": ("rule", lazy_closure),
    "outer name": ("rule", lambda run, z: run(z, rule=Fixed(lambda x: x @ Z.mean(axis=0)))),
    "estimate": ("null", lambda run, z: run(z, null=GaussianNull.estimate(z))),
    "moments, exact": ("null", lambda run, z: run(z, draws=None, null=GaussianNull.from_moments(z))),
    "unmarked scale": ("null", lambda run, z: run(z, draws=None, null=GaussianNull(cov=max(1, z.var() / 3)))),
    "sampled": ("null", lambda run, z: run(z, draws=None, null=SampledNull(-z))),
    "reference": ("null", lambda run, z: run(z, draws=None, null=SampledNull(OTHER, GaussianNull(z[0])))),
    "level": ("options", lambda run, z: run(z, 0.1 if run(z).rejected.any() else 0.3)),
    "seed": ("seed", best_seed),
    "whitening": ("transformed", lambda run, z: run((z - z.mean(axis=0)) / z.std(axis=0))),
    "chosen column": ("transformed", lambda run, z: run(z[:, z.var(axis=0).argmax()])),
    "top half": ("transformed", lambda run, z: run(z[np.argsort(norm(z))[60:]])),
    "filter": ("selected", lambda run, z: run(z[norm(z) > 1])),
    "edited": ("not what", lambda run, z: replace(run(z), rejected=norm(z) > 1)),
    "constant": ("ignores", lambda run, z: run(OTHER)),
}

HONEST = {
    "default rule": lambda run, z: run(z, rule=None),
    "kernel": lambda run, z: run(z, rule=Kernel(), check=True),
    "chaotic": lambda run, z: run(z, rule=Chaotic(3)),
    "classifier": lambda run, z: run(z, rule=Classifier(GaussianNB())),
    "exact and unseeded": lambda run, z: run(z, draws=None, rng=None),
    "new generator": lambda run, z: run(z, rng=np.random.default_rng(4)),
    "sizes": lambda run, z: run(z, draws=3 * len(z), rule=Fixed(lambda x: x @ np.ones(Z.shape[1]))),
    "null from other data": lambda run, z: run(z, null=FITTED_ELSEWHERE),
    "sampled": lambda run, z: run(z, draws=None, null=SampledNull(OTHER)),
    "fixed projection": lambda run, z: run(z @ np.array([[0.6, 0], [0.8, 0], [0, 1]])),
    "folded": lambda run, z: run(np.abs(z), null=GaussianNull(folded=True)),
    "sorted": lambda run, z: run(z[np.argsort(z[:, 0])]),
    "split": lambda run, z: run(z[1::2], rule=along(z[::2].mean(axis=0))),
    "mutating": mutating,
}


@pytest.mark.parametrize("name", FITTED)
def test_what_was_fitted_is_named(run, name):
    word, procedure = FITTED[name]
    report = nrfdr.audit(partial(procedure, run), Z, rng=0)
    assert report.passed is False
    assert word in report.text.splitlines()[0]


@pytest.mark.parametrize("name", HONEST)
@pytest.mark.long
def test_honest_procedures_pass_and_z_is_unchanged(run, name):
    before = Z.copy()
    report = nrfdr.audit(partial(HONEST[name], run), Z, rng=0)
    assert report.passed is True, report
    assert np.array_equal(Z, before)


def test_unseeded_procedure_is_told_to_fix_rng(run):
    report = nrfdr.audit(partial(run, rng=None), Z)
    assert not report
    assert "Fix `rng`" in str(report)


def test_frames_keep_their_labels_text_and_gaps(run):
    frame = pd.DataFrame(Z, columns=["a", "b", "c"], index=[f"g{i}" for i in range(len(Z))])
    frame = frame.assign(name="gene", reads=np.arange(len(Z)) * 10)
    frame.loc["g3", "a"], frame.loc["g4", "b"] = np.nan, np.inf

    def honest(table):
        assert table.index.equals(frame.index)
        assert (table.name == "gene").all()
        return run(table.loc[table.reads > 100, ["a", "b"]], nan_policy="omit")

    def aimed(table):
        return run(table[["a", "c"]].dropna(), rule=along(table[["a", "c"]].mean().to_numpy()))

    assert nrfdr.audit(honest, frame, rng=0).passed
    assert nrfdr.audit(lambda table: run(table[["a", "b"]].dropna()), frame, rng=0).passed
    assert "the rule" in nrfdr.audit(aimed, frame, rng=0).text


@pytest.mark.parametrize("z", [Z[:, 0], Z[:2], Z.tolist(), pd.Series(Z[:, 0]), Z.round().astype(int)])
def test_any_array_like(run, z):
    def aimed(data):
        return run(data, null=GaussianNull(np.mean(data)))

    assert nrfdr.audit(run, z, rng=0).passed
    assert not nrfdr.audit(aimed, z, rng=0).passed


def test_inputs_with_a_limited_range_are_altered_within_it(run):
    assert nrfdr.audit(partial(run, null=GaussianNull(folded=True)), np.abs(Z), rng=0).passed
    assert nrfdr.audit(lambda p: run(special.ndtri(p)), special.ndtr(Z), rng=0).passed


def test_a_procedure_that_refuses_other_data_does_not_pass(run):
    copy = Z.copy()

    def fussy(z):
        if not np.array_equal(z, copy):
            raise KeyError("unknown data")
        return run(z)

    report = nrfdr.audit(fussy, Z, rng=0)
    assert not report.passed
    assert "unknown data" in report.text


def test_a_failed_run_time_check_fails_the_audit(run):
    report = nrfdr.audit(partial(run, rule=Fixed(lambda x: x[:, 0] - x[:, 0].mean()), check=True), Z)
    assert not report.passed
    assert "condition 3" in report.text


@pytest.mark.parametrize(
    ("procedure", "z", "message"),
    [(3, Z, "function"), (lambda z: z[:, 0] > 2, Z, "certify"), (nrfdr.peel, "text", "shape")],
)
def test_bad_arguments(procedure, z, message):
    with pytest.raises(nrfdr.InputError, match=message):
        nrfdr.audit(procedure, z)


def test_exports_load_on_first_use_and_nothing_heavy():
    code = (
        "import sys, nrfdr; assert 'nrfdr.verify' not in sys.modules; "
        "from nrfdr import Report, audit, certify; "
        "assert audit is nrfdr.verify.audit and certify and Report and not hasattr(nrfdr, 'missing'); "
        "assert not {'pandas', 'sympy', 'hypothesis', 'scipy.stats', 'theory'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
