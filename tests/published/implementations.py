"""Published Python code, each in the form that `certify` calls. See review.py."""

import numpy as np
from hidimstat import ModelXKnockoff
from hidimstat.statistical_tools.multiple_testing import fdr_threshold
from knockpy.knockoff_stats import data_dependent_threshhold
from nonconform import Empirical
from nonconform.fdr import e_value_false_discovery_control
from online_fdr import e_values, p_values
from pyteomics import auxiliary
from scipy import stats
from statsmodels.stats.multitest import multipletests


def scipy_bh(p, q):
    return stats.false_discovery_control(p) <= q


def _statsmodels(method):
    return lambda p, q: multipletests(p, q, method)[0]


two_stage_bh, two_stage_bky = _statsmodels("fdr_tsbh"), _statsmodels("fdr_tsbky")


def knockpy(w, q):
    return w >= data_dependent_threshhold(w, q)


def hidimstat_knockoffs(w, q):
    return w >= ModelXKnockoff.knockoff_threshold(w, q)


def hidimstat_e_bh(e, q):
    """The comparison is the one that `ModelXKnockoff.fdr_selection` makes."""
    return e >= fdr_threshold(e, q, method="ebh")


def _target_decoy(**options):
    def procedure(w, q):
        """A positive w is a target that won with the score w, and any other a decoy."""
        matches = np.rec.fromarrays([np.arange(len(w)), np.abs(w), w <= 0], names="row,size,is_decoy")
        kept = auxiliary.filter(matches, key="size", is_decoy="is_decoy", reverse=True, fdr=q, **options)
        return np.isin(np.arange(len(w)), kept["row"])

    return procedure


target_decoy, target_decoy_plus_1 = _target_decoy(), _target_decoy(correction=1)


def nonconform_pvalues(z, draws, q):
    return scipy_bh(Empirical().compute_p_values(z[:, 0], draws[:, 0]), q)


def nonconform_e_bh(e, q):
    return e_value_false_discovery_control(e, alpha=q)


def _online(make):
    return lambda values, q: list(map(make(q).test_one, values.tolist()))


lord = _online(lambda q: p_values.LordPlusPlus(q, wealth=q / 2))
saffron = _online(lambda q: p_values.Saffron(q, wealth=q / 2, lambda_=0.5))
addis = _online(lambda q: p_values.Addis(q, wealth=q / 2, lambda_=0.25, tau=0.5))
fallback = _online(p_values.OnlineFallback)
e_lond = _online(e_values.ELond)
