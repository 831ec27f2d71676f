"""Tables of no known tool: what is clear is read, and each flag that a refusal offers does as it says."""

import mpmath
import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from nrfdr import InputError
from nrfdr.tables import read_draws


@pytest.mark.parametrize(
    ("spec", "z"),
    [
        ("p_liver=p, p_heart=p2", "size size2"),
        ("pval_nominal_liver=p, pval_nominal_heart=p2, P_HWE=p3", "size size2"),
        ("p_left_lung=p, p_right_lung=p2, p_30min=p3", "size size2 size3"),
        ("p_T_cell=p, p_F=p2", "size size2"),
        ("logFC.x=b, P.Value.x=p, adj.P.Val.x=unit, logFC.y=b2, P.Value.y=p2", "z z2"),
        ("beta_a=b, se_a=se, beta_b=b2, se_b=se2", "z z2"),
        ("b1=b, se1=se, b2=b2, se2=se2, eaf=unit", "z z2"),
        ("liver=b, liver_se=se, heart=b2, heart_se=se2", "z z2"),
        ("liver=b, liver_p=p, heart=b2, heart_p=p2", "z z2"),
        ("log(OR)=b, OR=or, StdErr=se", "z"),
        ("HR=or, HR_lower=or2, HR_upper=or3, se=se", "z"),
        ("coef=b, exp(coef)=or, se(coef)=se, Pr(>|z|)=p", "z"),
        ("Estimate=b, Std. Error=se, t value=t, Pr(>|t|)=p", "z"),
        ("odds_ratio=or, pvalue=p, p_het=p2", "z"),
        ("FoldChange=or, p=p", "z"),
        ("beta=b, sebeta=se, p_wald=p, logl_H1=z2", "z"),
        ("pval=p, padj=unit, ES=b, NES=z", "z"),
        ("beta=b, se=se, p=NA", "z"),
        ("t=t, df=6", "z"),
        ("t=t, p=p", "z"),
        ("chisq=chisq, df=1", "size"),
        ("beta=b, se=se, chisq=chisq", "z"),
        ("neglog10_pval_EUR=mlog, beta_EUR=b, neglog10_pval_AFR=mlog2, beta_AFR=b2", "z z2"),
        ("-log10(P)=mlog, P=p, -log10(FDR)=mlog2", "size"),
        ("beta=b, se=se, logP=mlog", "z"),
        ("Z=size, beta=b, P=p", "z"),
        ("z=z, p=up", "up_size"),
        ("beta=b, se=se, p=down", "down_size"),
        ("beta=b, p=up", "up_size"),
        ("effect=or, p=p", "size"),
        ("a=z, b=z2", "z z2"),
        ("p_wt=p, p_het=p2, p_hom=p3", "size size2 size3"),
        ("p_ctrl=p, p_cond1=p2", "size size2"),
        ("beta_a=b, p_a=p, p_b=p2", "z size2"),
        ("z_p53=z, z_ID=z2, z_myc=z3", "z z2 z3"),
        ("PV=z, p53_KO=z2, SST=z3", "z z2 z3"),
        ("IFN_alpha=z, IFN_beta=z2, TGF_beta=z3", "z z2 z3"),
        ("logFC=b, pvalue=p, logFC.1=b2, pvalue.1=p2", "z z2"),
        ("B=b, S.E.=se, Wald=chisq, df=1, Exp(B)=or", "z"),
        ("beta=b, se=se, chisq=chisq, df=1", "z"),
        ("L2FC=b, non-adjusted p-value=p, p_FWE=near_p", "z"),
        ("cohens_d=b, p-unc=p, p-corr=near_p", "z"),
        ("logFC=b, logCPM=level, PValue=p, P1=level, p53_KO=count", "z"),
        ("BMI=z, HR=z2, FC=z3", "z z2 z3"),
        ("liver=z, heart=z2, sd=level", "z z2"),
    ],
)
def test_what_is_clear_needs_no_flag(read, trial, spec, z):
    trial.check(read(trial.table(f"id=gene, {spec}")), z)


@pytest.mark.parametrize(
    ("spec", "readings"),
    [
        ("beta=b, se=se, p_wald=p, p_lrt=near_p", ["z", None]),
        ("p_a=p, p_b=near_p", ["size", None]),
        ("p_up=up, p_down=down", ["up_size", "down_size"]),
        ("beta_fixed=b, se_fixed=se, beta_random=b2, se_random=se2", ["z", "z2"]),
        ("p_EUR=p, p_AFR=p2, p_meta=p3", ["size size2", "size", "size2", "size3"]),
        ("p_one_sided=up, p_two_sided=p", ["up_size", "size"]),
        ("beta_a=b, se_a=se, OR_b=or, se_b=se", ["z", "z"]),
        ("beta=b, se=se, p=half", ["z"]),
        ("t=t, p=half", ["z"]),
        ("beta=b, se=se, logP=ln", ["z"]),
        ("logP=mlog, beta=b", ["z"]),
        ("log10p=signed_mlog", ["z"]),
        ("effect=or, se=se", ["z"]),
        ("treatment=b, se=se", ["z"]),
        ("t_a=t, t_b=t2", ["z z2"]),
        ("chisq=chisq, beta=b", ["z", None]),
        ("u=p, v=p2", ["size size2"]),
        ("u=b, v=p", ["z", None, "b"]),
        ("u=b, v=se", [None, "z", "b"]),
        ("u=z, F=chisq", ["z"]),
        ("u=mlog", [None, "size"]),
        ("u=z, distance=distance", ["z"]),
        ("logFC=b, FDR=unit", []),
        ("OR=or, L95=or2, U95=or3", []),
        ("mean=b, sd=se", []),
        ("L2FC_a=b, L2FC_b=b2", []),
        ("beta=b, lnP=ln", []),
        ("logFC=b, p_Benjamini=unit", []),
        ("log2FoldChange=b, lfcSE=se, svalue=unit", []),
        ("PosteriorMean=b, PosteriorSD=se, lfsr=unit", []),
    ],
)
def test_each_offered_reading_gives_what_it_says(follow, trial, spec, readings):
    """None stands for a reading of another table than this, which must at least be accepted."""
    for data, z in zip(follow(trial.table(f"id=gene, {spec}"), df=6), readings, strict=True):
        if z is not None:
            trial.check(data, z)


@pytest.mark.parametrize(
    ("spec", "taken", "readings"),
    [
        ("p=p, p_replication=p2", "size size2", ["size size2", "size", "size2"]),
        ("p_EUR=p, p_het=p2", "size size2", ["size size2", "size", "size2"]),
        ("p_joint=p, p_skin=p2", "size size2", ["size size2", "size", "size2"]),
        ("beta=b, p_discovery=p, p_replication=p2", "size size2", ["size size2", "z", None]),
        ("logFC=b, P.Value=p, logFC_b=b2, P.Value_b=p2", "z z2", ["z z2", "z", "z2"]),
        ("beta=b, se=se, p=p2", "size2", ["size2", "z"]),
        ("acinar=z, beta=z2, ductal=z3", "z z3", ["z z3", "z z2 z3"]),
        ("liver=z, heart=z2, padj=unit", "z z2", ["z z2"]),
        ("liver=z, sem=se2", "z", ["z", None]),
        ("stat=z, SE=se", "z", ["z", None]),
        ("liver=z, heart=z2, beta=b3, se=se3", "z3", ["z z2", "z3"]),
        ("liver=z, heart=z2, logP=mlog3", "z z2", ["size3"]),
    ],
)
def test_a_reading_that_can_be_right_is_taken_and_the_others_offered(
    read, follow, trial, spec, taken, readings
):
    text = trial.table(f"id=gene, {spec}")
    trial.check(read(text), taken)
    for data, z in zip(follow(text, warns=True), readings, strict=True):
        if z is not None:
            trial.check(data, z)


@pytest.mark.parametrize("scale", [0.1, 1, 3, 30])
@pytest.mark.parametrize("beside", ["se", "padj", "interval"])
def test_effects_of_any_scale_do_not_pass_for_z_values(read, scale, beside):
    rng = np.random.default_rng(0)
    z, se = rng.normal(size=400) + 3 * (np.arange(400) < 80), scale * rng.lognormal(0, 0.5, 400)
    others = {
        "se": {"se": se},
        "padj": {"padj": stats.false_discovery_control(2 * stats.norm.sf(abs(z)))},
        "interval": {"ci_low": (z - 2) * se, "ci_high": (z + 2) * se},
    }[beside]
    with pytest.raises(InputError):
        read(pd.DataFrame({"treated": z * se, **others}).to_csv())
    if beside != "interval":
        np.testing.assert_allclose(read(pd.DataFrame({"treated": z, **others}).to_csv()).z["treated"], z)


@pytest.mark.parametrize("name", ["p", "p_combined", "p_overall", "p_fisher"])
@pytest.mark.parametrize("studies", [2, 5])
def test_a_summary_is_told_from_a_further_study_by_its_values(read, name, studies):
    z = np.random.default_rng(0).normal(size=(1000, studies + 1))
    table = pd.DataFrame(2 * stats.norm.sf(abs(z)), columns=[*(f"p_{k}" for k in "abcde"[:studies]), name])
    assert read(table.to_csv()).z.shape[1] == studies + 1
    table[name] = 2 * stats.norm.sf(abs(z[:, :-1].sum(axis=1)) / studies**0.5)
    with pytest.raises(InputError, match="may belong to one test"):
        read(table.to_csv())


@pytest.mark.parametrize(
    ("spec", "z"),
    [
        ("lfc_(Intercept)=b2, lfc_B=b, se_(Intercept)=se2, se_B=se, p_(Intercept)=p2, p_B=p", "z"),
        ("z_Intercept=z3, z_age=z, z_sex=z2", "z z2"),
        ("const=z2, age=z", "z"),
        ("z_(Int)=z2, z_age=z", "z"),
        ("t.X.Intercept.=t2, t.dose=t, df=6", "z"),
        ("slope=b, slope_se=se, intercept=b2, intercept_se=se2", "z"),
        ("AveExpr=level, Coef.X.Intercept.=b2, Coef.B=b, P.value.X.Intercept.=p2, P.value.B=p", "z"),
        ("sgRNA=4, intercept|beta=b2, intercept|z=z2, drug|beta=b, drug|z=z", "z"),
        ("b_(Intercept)=b, p_(Intercept)=p", "size"),  # A test of one sample has no other term.
    ],
)
def test_an_intercept_is_no_study(read, trial, spec, z):
    trial.check(read(trial.table(f"Gene=gene, {spec}")), z)


def test_an_intercepts_rows_are_no_study_but_it_can_be_named(read, trial):
    _, rows = trial.table("gene=gene, term=(Intercept), estimate=b2, p.value=p2").split("\n", 1)
    text = trial.table("gene=gene, term=dose, estimate=b, p.value=p") + rows
    trial.check(read(text), "z")
    trial.check(read(text, by="term"), "z")
    trial.check(read(text, where="term=(Intercept)"), "z2")
    trial.check(read(trial.table("id=gene, z_Intercept=z2, z_a=z"), columns="z_Intercept"), "z2")


@pytest.mark.parametrize("has_effects", [False, True])
def test_a_row_with_no_z_goes_by_its_p_value(read, trial, has_effects):
    z, p, effects = (trial.cells[kind] for kind in ("z", "p", "b"))
    table = pd.DataFrame({"z": np.where(np.arange(trial.n) < 5, np.nan, z), "p": p}).rename_axis("gene")
    found = read((table.assign(beta=effects) if has_effects else table).to_csv()).z["z"].to_numpy()
    signed = slice(0 if has_effects else 5, None)
    np.testing.assert_allclose(abs(found), abs(z))
    np.testing.assert_allclose(found[signed], z[signed])


@pytest.mark.parametrize("lost", [np.nan, 0.0])
@pytest.mark.parametrize("names", [("logFC", "pvalue"), ("beta", "p")])
def test_a_row_with_no_effect_is_tested_with_a_fair_sign(read, lost, names):
    z, is_lost = np.random.default_rng(0).normal(size=2000), np.arange(2000) < 800
    table = pd.DataFrame(
        dict(zip(names, (np.where(is_lost, lost, z), 2 * stats.norm.sf(abs(z))), strict=True))
    )
    data = read(table.rename_axis("gene").to_csv())
    found = data.z["z"].to_numpy()
    np.testing.assert_allclose(abs(found), abs(z))
    np.testing.assert_allclose(found[~is_lost], z[~is_lost])
    assert stats.kstest(found[is_lost], "norm").pvalue > 0.001
    assert "800 row(s) have a p-value but no direction" in data.warnings[0]
    backwards = read(table[::-1].rename_axis("gene").to_csv())
    np.testing.assert_array_equal(backwards.z["z"][::-1], found)
    with_t = read(table.assign(t=z).rename_axis("gene").to_csv())
    np.testing.assert_allclose(with_t.z["z"], z)


@pytest.mark.parametrize(
    ("spec", "given", "readings"),
    [
        ("beta=b, p=up", {"sign": "beta"}, ["up_size"]),
        ("beta=b, p=p", {"columns": "beta"}, ["size"]),
        ("b=b, se=se", {"values": "z"}, ["z"]),
        ("p_a=p, p_b=near_p", {"values": "p"}, ["size", None]),
    ],
)
def test_a_flag_that_would_give_a_wrong_answer_is_refused(follow, trial, spec, given, readings):
    for data, z in zip(follow(trial.table(f"id=gene, {spec}"), **given), readings, strict=True):
        if z is not None:
            trial.check(data, z)


@pytest.mark.parametrize(
    ("spec", "options", "z"),
    [
        ("b=b, se=se", {"columns": "b"}, "z"),
        ("u=b, v=se", {"se": "v"}, "z"),
        ("u=or, v=se", {"values": "ratio", "se": "v"}, "z"),
        ("OR=or, u=p", {"values": "p", "sign": "OR"}, "z"),
        ("beta=t, se=1", {"df": 6}, "z"),
        ("u=chisq", {"values": "chi2", "df": 1}, "size"),
        ("z=z", {"one_sided": True}, "up_size"),
        ("z=z, p=up", {"columns": "z"}, "up_size"),
        ("beta=b, p=p", {"one_sided": True}, "size"),
    ],
)
def test_flags(read, trial, spec, options, z):
    trial.check(read(trial.table(f"id=gene, {spec}"), **options), z)


def test_a_sign_is_suggested_only_where_it_is_right(read, trial):
    text = trial.table("id=gene, beta=b, p=p")
    assert read(text, values="p").sources[0].notes == ("--sign beta would give 'p' its direction",)
    trial.check(read(text, values="p", sign="beta"), "z")
    assert not read(trial.table("id=gene, beta=b, p=up"), values="p").sources[0].notes


def test_advice_for_one_table_leaves_the_others_as_they_were(follow, trial):
    (data,) = follow(trial.table("id=gene, logFC=b2, t=t2, P.Value=p2"), trial.table("id=gene, t_b=t"), df=6)
    trial.check(data, "z2 z")


@pytest.mark.parametrize(
    ("name", "cells"), [("p", ["1.5e-400", "2E-5000", "3e-320"]), ("LOG10P", ["399.5", "4999.25", "320"])]
)
def test_p_values_past_the_range_of_a_float_by_mpmath(read, name, cells):
    z = read(f"id,{name}\n" + "".join(f"g{k},{cell}\n" for k, cell in enumerate(cells))).z["z"]
    logs = [mpmath.log(cell) if name == "p" else -mpmath.mpf(cell) * mpmath.log(10) for cell in cells]
    np.testing.assert_allclose(special.log_ndtr(-z) + np.log(2), [*map(float, logs)], rtol=1e-12)


def test_chi_squared_by_scipy_and_far_out_by_its_closed_form(read):
    z = read("id,chisq,df\na,7.5,3\nb,4000,2\nc,4000,1\n").z["z"]
    expected = [stats.chi2.logsf(7.5, 3), -2000, np.log(2) + stats.norm.logsf(4000**0.5)]
    np.testing.assert_allclose(special.log_ndtr(-z) + np.log(2), expected, rtol=1e-12)


def test_p_values_rounded_to_0_take_their_size_from_the_effect_or_are_warned_of(read, trial):
    rows = zip(*(trial.cells[kind] for kind in ("gene", "b", "se", "p")), strict=True)
    text = "id,beta,se,p\n" + "".join(f"{gene},{b},{se},{p:.2f}\n" for gene, b, se, p in rows)
    np.testing.assert_allclose(read(text).z["z"][:2], trial.cells["z"][:2])
    assert "rounded" in read(text, values="p").warnings[0]


def test_impossible_numbers_are_named(read):
    with pytest.raises(InputError, match=r"line 3, column 'e': -0\.5 is not a standard error"):
        read("id,beta,e\na,-1.5,0.5\nb,1.5,-0.5\n", se="e")
    with pytest.raises(InputError, match=r"line 2, column 'u': -1\.5 is not a ratio"):
        read("id,u,se\na,-1.5,0.5\nb,1.5,0.5\n", values="ratio", se="se")
    data = read("id,beta,se\na,-1.5,0.5\nb,1.5,0\n")
    np.testing.assert_array_equal(data.z["z"], [-3, np.nan])
    assert "'se' is 0" in data.warnings[0]


@pytest.mark.parametrize("spec", ["OR=or{k}, SE=se{k}", "OR=or{k}, LOG10P=mlog{k}"])
def test_null_draws_are_converted_as_the_data_were(read, save, trial, spec):
    data = read(trial.table("id=gene, " + spec.format(k="")))
    null, _ = read_draws(save(trial.table(spec.format(k=2))), data)
    np.testing.assert_allclose(null.draws[:, 0], trial.cells["z2"])


@pytest.mark.parametrize(
    ("spec", "said"),
    [
        ("z_fixed=z, z_random=z", "counts twice"),
        ("z_EUR=z, z_AFR=z2, z_meta=z3", "counts twice"),
        ("Z=z, zscore=z", "counts twice"),
        ("beta=b, p=p, p_LoF=unit, mis_z=z2", "'p', 'p_LoF' left out"),
        ("-Log p-value a=mlog, Difference a=b, T-test p-value b=p2, T-test Difference b=b2", "b' left out"),
        ("z_ER_pos=z, z_ER_neg=z2", None),
        ("a.logFC=b, a.logCPM=z3, a.PValue=p, b.logFC=b2, b.logCPM=z3, b.PValue=p2", None),
    ],
)
def test_a_study_counted_twice_or_left_out_is_warned_of(read, trial, spec, said):
    warnings = read(trial.table(f"id=gene, {spec}")).warnings
    assert [said in warning for warning in warnings] == [True] * bool(said)


def test_fold_changes_that_skip_from_minus_1_to_1_do_not_look_filtered(read):
    z = stats.norm.ppf(np.linspace(0.001, 0.999, 200))
    rows = "".join(f"g{k},{np.sign(x) * 2 ** abs(x)},{2 * stats.norm.sf(abs(x))}\n" for k, x in enumerate(z))
    data = read("id,Fold Change,P-val\n" + rows)
    np.testing.assert_allclose(data.z["z"], z)
    assert not data.warnings
    assert "top rows" in read("id,log2 Fold Change,P-val\n" + rows).warnings[0]


def test_deseq2_with_no_header_is_offered_as_such(follow, trial):
    (data,) = follow(trial.table("a=gene, b=level, c=b, d=se, e=z, f=p, g=unit").split("\n", 1)[1])
    trial.check(data, "z")


def test_the_scale_of_a_ratios_error_is_noted_unless_its_name_gives_it(read, trial):
    assert "logarithm" in read(trial.table("id=gene, Odds Ratio=or, Std. Err.=se")).sources[0].notes[0]
    assert not read(trial.table("id=gene, OR=or, SE_logOR=se")).sources[0].notes
