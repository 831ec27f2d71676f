"""`nrfdr run` on files in the shapes that real tools write. Every id and number in them is invented."""

import json
import shlex
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from nrfdr.cli import main

FIELD = Path(__file__).parent / "field"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(FIELD)

    def call(line, status=0):
        out = tmp_path / "out.csv"
        monkeypatch.setattr(
            sys, "argv", ["nrfdr", "run", "--rule", "radial", "-o", str(out), *shlex.split(line)]
        )
        with pytest.raises(SystemExit) as stopped:
            main()
        printed, err = capsys.readouterr()
        assert stopped.value.code == status, err
        table = None if status else pd.read_csv(out, index_col=0)
        return SimpleNamespace(out=printed, err=err, table=table)

    return call


def typed(name):
    return pd.read_csv(FIELD / name, sep={"csv": ",", "tsv": "\t"}.get(name[-3:], r"\s+"))


def size(p):
    return stats.norm.isf(p / 2)


def from_mageck(t):
    rise, fall = t["pos|p-value"], t["neg|p-value"]
    return np.sign(fall - rise) * size(np.minimum(1, 2 * np.minimum(rise, fall)))


# The file, its tool, its z-values, and how many rows are tested and found.
ALONE = [
    ("b_se_null.tsv", None, lambda t: t.b / t.se, 50, 0),
    ("or_se.tsv", None, lambda t: np.log(t.OR) / t.SE, 50, 6),
    ("beta_se_wide.csv", None, lambda t: np.c_[t.beta_liver / t.se_liver, t.beta_lung / t.se_lung], 50, 6),
    ("log10p.regenie", "REGENIE", lambda t: np.sign(t.BETA) * size(10**-t.LOG10P), 50, 6),
    (
        "perseus_volcano.tsv",
        "Perseus",
        lambda t: np.sign(t.Difference) * size(10 ** -t["-Log(P-value)"]),
        50,
        6,
    ),
    ("metal_het.tbl", "METAL", lambda t: np.sign(t.Effect) * size(t["P-value"]), 50, 0),
    ("bolt_null.tsv", "BOLT-LMM", lambda t: np.sign(t.BETA) * size(t.P_BOLT_LMM), 50, 0),
    ("limma_write_fit.csv", "limma", lambda t: np.sign(t.Coef) * size(t["P.value"]), 60, 12),
    ("edger_f_test.csv", "edgeR", lambda t: size(t.PValue), 60, 9),
    ("magma.genes.out", "MAGMA", lambda t: size(t.P), 50, 0),
    ("deseq2_one_sided.csv", "DESeq2", lambda t: size(t.pvalue), 60, 10),
    ("mageck_rra.tsv", "MAGeCK", from_mageck, 50, 6),
    (
        "plink2_covariates.glm.linear",
        "PLINK 2",
        lambda t: (np.sign(t.BETA) * size(t.P))[t.TEST == "ADD"],
        18,
        0,
    ),
    (
        "cuffdiff.diff",
        "Cuffdiff",
        lambda t: (np.sign(t.iloc[:, 2]) * size(t.p_value)).where(t.status == "OK"),
        25,
        6,
    ),
]


@pytest.mark.parametrize(("name", "tool", "z", "n", "found"), ALONE, ids=[case[0] for case in ALONE])
def test_a_file_alone_gives_scipys_z_values(run, name, tool, z, n, found):
    done = run(f"{name} --json")
    fields = json.loads(done.out)
    np.testing.assert_allclose(done.table.iloc[:, :-3], np.c_[z(typed(name))], atol=1e-9)
    assert (fields["tables"][0]["tool"], fields["n"], fields["discoveries"]) == (tool, n, found)


@pytest.mark.parametrize(("name", "column"), [("magma.genes.out", "P"), ("deseq2_one_sided.csv", "pvalue")])
def test_a_one_sided_test_is_scipys_bh_on_its_p_values(run, name, column):
    done = run(name)
    np.testing.assert_allclose(done.table["qvalue"], stats.false_discovery_control(typed(name)[column]))
    assert "one-sided" in done.out


@pytest.mark.parametrize(
    ("files", "n", "said"),
    [
        ("swap_a.sumstats swap_b.sumstats", 50, "17 swapped"),
        ("chrpos_a.tsv chrpos_b.tsv", 40, "id: 'chromosome,base_pair_location'"),
        ("pairs_a.tsv pairs_b.tsv", 50, "id: 'phenotype_id,variant_id'"),
        ("ensembl_a.csv ensembl_b.csv", 50, "Ensembl versions were dropped"),
        ("dates_monthfirst.csv dates_b.csv", 48, "'Sep-02', 'Mar-01' look like gene names"),
    ],
)
def test_two_files_join(run, files, n, said):
    done = run(files)
    assert f"n = {n}, d = 2" in done.out
    assert said in done.out + done.err


def test_swapped_alleles_are_aligned_unless_the_user_declines(run):
    done = run("swap_a.sumstats swap_b.sumstats")
    assert done.table.loc["rs900000"][:2].tolist() == [4.2976, 4.3297]
    assert "in linkage are dependent" in done.out
    assert run("swap_a.sumstats swap_b.sumstats --alleles none").table.loc["rs900000"].iloc[1] == -4.3297


def test_the_flag_offered_for_a_long_table_gives_pandas_pivot(run):
    (offer,) = run("long.csv", status=2).err.splitlines()[1:]
    assert offer.split()[:2] == ["--by", "tissue"]
    expected = typed("long.csv").pivot(index="gene", columns="tissue", values="z")
    np.testing.assert_array_equal(run("long.csv --by tissue").table[["z_liver", "z_lung"]], expected)


def test_a_strong_gene_with_a_gap_is_counted_and_then_found(run):
    assert "1 looked strong: --missing fill" in " ".join(run("one_tissue_missing.csv").out.split())
    assert run("one_tissue_missing.csv --missing fill").table.loc["GN000", "rejected"]


@pytest.mark.parametrize(
    ("line", "warning"),
    [
        ("mostly_signal.csv --null estimate", "fitted to the signals"),
        ("three_pairwise.csv", "'z_AvC' follows almost exactly from"),
    ],
)
def test_a_null_that_cannot_fit_is_explained(run, line, warning):
    assert warning in run(line).err


@pytest.mark.parametrize(
    ("line", "z"),
    [
        ("or_se.tsv --columns OR --se SE --values ratio", lambda t: np.log(t.OR) / t.SE),
        ("log10p.regenie --columns CHISQ --df 1 --sign BETA", lambda t: np.sign(t.BETA) * t.CHISQ**0.5),
        ("log10p.regenie --se SE", lambda t: t.BETA / t.SE),
        ("magma.genes.out --columns ZSTAT --one-sided", lambda t: size(t.P)),
        ("bolt_null.tsv --tool BOLT-LMM --id CHR,BP", lambda t: np.sign(t.BETA) * size(t.P_BOLT_LMM)),
        (
            "plink2_covariates.glm.linear --where TEST=AGE",
            lambda t: (np.sign(t.BETA) * size(t.P))[t.TEST == "AGE"],
        ),
        ("perseus_volcano.tsv --columns '-Log(P-value)'", lambda t: size(10 ** -t.iloc[:, 1])),
    ],
)
def test_each_flag_reaches_the_reader(run, line, z):
    np.testing.assert_allclose(run(line).table.iloc[:, 0], z(typed(line.split()[0])), atol=1e-9)


@pytest.mark.parametrize(
    ("line", "d", "found"),
    [
        ("two_studies.csv", 2, 12),
        ("with_sem.csv", 2, 12),
        ("with_padj.csv", 2, 12),
        ("markers.csv", 1, 11),
        ("alleles_a.csv alleles_b.csv", 2, 12),
        ("beta_p.csv --null draws_p.csv", 1, 9),
    ],
)
def test_what_the_first_release_read_gives_its_discoveries_with_a_warning(run, line, d, found):
    fields = json.loads(run(f"{line} --seed 1 --json").out)
    assert (fields["n"], fields["d"], fields["discoveries"]) == (60, d, found)
    assert fields["warnings"]


@pytest.mark.parametrize(("name", "column"), [("no_effect.csv", "pvalue"), ("intercept.csv", "p_groupB")])
def test_one_test_is_scipys_bh_on_its_p_values(run, name, column):
    np.testing.assert_allclose(run(name).table["qvalue"], stats.false_discovery_control(typed(name)[column]))
