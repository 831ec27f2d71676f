"""Each failure of Python code in review.py, shown again without nrfdr."""

import numpy as np
from hidimstat import ModelXKnockoff
from knockpy.knockoff_stats import data_dependent_threshhold
from online_fdr.p_values import Addis
from pyteomics import auxiliary
from sklearn.linear_model import LassoCV
from statsmodels.stats.multitest import multipletests

rng = np.random.default_rng(1)


def show(name, n0, runs, reject):
    """`reject` makes one data set whose first n0 rows are null, and returns the mask."""
    fdp = [mask[:n0].sum() / max(mask.sum(), 1) for mask in (reject() for _ in range(runs))]
    print(f"{name}: FDR {np.mean(fdp):.4f} ± {np.std(fdp) / np.sqrt(runs):.4f}", flush=True)


def two_stage():
    return multipletests(np.append(rng.random(20), np.zeros(80)), 0.1, "fdr_tsbh")[0]


def tied_knockoffs():
    w = np.append(rng.choice([-1.0, 1.0], 8), 20.0 + np.arange(9))
    return w >= data_dependent_threshhold(w, 0.1)


def e_bh_on_noise():
    model = ModelXKnockoff(estimator=LassoCV(cv=3), n_repeats=2, random_state=int(rng.integers(2**31)))
    model.fit_importance(rng.standard_normal((100, 10)), rng.standard_normal(100))
    return model.fdr_selection(fdr=0.1, fdr_control="ebh", evalues=True)


def target_decoy():
    matches = np.rec.fromarrays(
        [np.arange(50), rng.random(50), rng.random(50) < 0.5], names="row,score,decoy"
    )
    return np.isin(np.arange(50), auxiliary.filter(matches, key="score", is_decoy="decoy", fdr=0.1)["row"])


def addis_on_discrete_nulls():
    """Each null is ADDIS's first level with that probability, and otherwise 1."""
    test = Addis(0.1, wealth=0.05, lambda_=0.25, tau=0.5)
    level = test.calc_alpha_t()
    return np.array([test.test_one(level if rng.random() < level else 1.0) for _ in range(100)])


if __name__ == "__main__":
    show("fdr_tsbh, 20 uniform nulls and 80 signals", 20, 5_000, two_stage)
    show("knockpy, 8 nulls of one size and 9 signals", 8, 20_000, tied_knockoffs)
    show("hidimstat's e-BH, 10 features of pure noise", 10, 10, e_bh_on_noise)
    show("pyteomics, 50 null matches", 50, 2_000, target_decoy)
    show("ADDIS, 100 discrete nulls", 100, 1_000, addis_on_discrete_nulls)
