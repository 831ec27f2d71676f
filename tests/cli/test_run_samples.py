"""`nrfdr run --samples`, and the scenario `genes`, in this process, as a user types them."""

import json
import shlex
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import nrfdr
from nrfdr.cli import main
from nrfdr.samples import compare, simulate
from nrfdr.study import Genes

LAYERS, GROUPS, DIFFERS = simulate(genes=120, layers=2, samples=8, share=0.2, strength=8, rng=0)
A, B = (layer.round(4) for layer in LAYERS.values())
SHEET = GROUPS.to_frame().assign(age=np.linspace(20, 70, 16).round(1) % 17, pair=[3, 5, 8, 13] * 4)
COUNTS = (2**A).round().astype(int)
QUICK = "--samples sheet.csv --group group --rule radial --draws 1"


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    A.to_csv("a.csv")
    B.to_csv("b.tsv", sep="\t")
    SHEET.to_csv("sheet.csv")

    def call(line, status=0):
        monkeypatch.setattr(sys, "argv", ["nrfdr", *shlex.split(line)])
        with pytest.raises(SystemExit) as stopped:
            main()
        out, err = capsys.readouterr()
        assert stopped.value.code == status, err
        return SimpleNamespace(out=out, err=err, words=" ".join(out.split()))

    return call


def saved():
    return pd.read_csv("out.csv", index_col=0)


def test_the_output_is_the_librarys(command):
    printed = command(
        f"run a.csv b.tsv {QUICK} --covariates age --baseline treated --factors 1 --seed 4 -o out.csv"
    )
    data = compare(
        {"a": A, "b": B}, GROUPS, covariates=SHEET[["age"]], baseline="treated", factors=1, draws=1, rng=4
    )
    result = nrfdr.peel(data.z, null=data.null, rule=nrfdr.rules.Radial(), rng=4)
    expected = result.to_frame().join([data.effects.add_prefix("logFC_"), data.means.add_prefix("mean_")])
    pd.testing.assert_frame_equal(saved(), expected, check_index_type=False)
    assert result.rejected[DIFFERS].mean() > 0.8
    for fact in ("baseline 'treated'", "'age' (a quantity)", "1 hidden factor removed", "Only approximate"):
        assert fact in printed.words


def test_the_order_of_rows_and_columns_changes_nothing(command):
    command(f"run a.csv {QUICK} -o out.csv")
    first = saved()
    A.iloc[::-1, ::-1].to_csv("a.csv")
    SHEET.reset_index().iloc[::-1, ::-1].to_csv("sheet.csv", index=False)
    command(f"run a.csv {QUICK} -o out.csv")
    pd.testing.assert_frame_equal(saved().iloc[::-1], first, check_exact=True)


def test_the_json_has_the_layers_and_the_placebo_and_untested_genes_stay_in_the_output(command):
    A.mask(np.broadcast_to(A.index.to_numpy()[:, None] == "gene2", A.shape), 1.0).to_csv("a.csv")
    printed = command(f"run a.csv {QUICK} --covariates pair --placebo 2 --json -o out.csv")
    fields = json.loads(printed.out)
    assert fields["samples"]["covariates"] == {"pair": "labels"}
    assert [fields["samples"]["layers"][0][key] for key in ("samples", "constant")] == [[4, 4], 1]
    placebo = fields["placebo"]
    assert placebo["observed"] == fields["discoveries"]
    assert placebo["pvalue"] == (1 + sum(k >= placebo["observed"] for k in placebo["discoveries"])) / 3
    assert "placebo run 2 of 2" in printed.err
    assert list(saved().index) == list(A.index)
    assert list(saved().index[saved()["qvalue"].isna()]) == ["gene2"]


@pytest.mark.parametrize(
    "write",
    [
        lambda: GROUPS.to_csv("sheet.csv", sep=";", encoding="utf-16"),
        lambda: GROUPS.to_csv("sheet.csv", sep=" ", index_label=False),
        lambda: Path("sheet.csv").write_text("My group of mice\n\n" + GROUPS.to_csv(sep="\t")),
        lambda: pd.concat([GROUPS, GROUPS]).to_csv("sheet.csv"),
        lambda: GROUPS.replace("control", "none").to_csv("sheet.csv"),
        lambda: (GROUPS.to_excel("s.xlsx"), Path("s.xlsx").replace("sheet.csv")),
        lambda: COUNTS.reset_index().to_csv("a.csv"),
        lambda: COUNTS.assign(Chr="chr1", Start=5, Length=900).to_csv("a.csv"),
        lambda: pd.concat([COUNTS, COUNTS.iloc[:1].set_axis(["__no_feature"]) * 999]).to_csv("a.csv"),
    ],
    ids=["semicolons", "R", "title", "listed twice", "none", "xlsx", "row numbers", "annotation", "totals"],
)
def test_other_ways_to_write_the_files_give_the_same_z(command, write):
    COUNTS.to_csv("a.csv")
    write()
    assert "raw counts" in command(f"run a.csv {QUICK} --factors 0 -o out.csv").out
    expected = compare(COUNTS, GROUPS, factors=0, draws=1).z["z"]
    assert saved()["a"].dropna().to_dict() == pytest.approx(expected.to_dict())


def test_columns_choose_two_groups_of_three(command):
    SHEET.replace({"group": {"treated": "sham"}}).iloc[[7]].combine_first(SHEET).to_csv("sheet.csv")
    assert "'sham' has 1, and needs 2" in command(f"run a.csv {QUICK}", status=2).err
    assert "3 samples against 4" in command(f"run a.csv {QUICK} --levels control,treated").out
    assert "3 samples against 4" in command(f"run a.csv {QUICK} --columns {','.join(A.columns[:7])}").out


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("absent.csv --group group", "--group needs --samples"),
        ("absent.csv --placebo 5", "--placebo needs --samples"),
        ("absent.csv --samples sheet.csv", "--samples needs --group"),
        (f"absent.csv {QUICK} --null cautious", "--null cannot go with --samples"),
        (f"absent.csv {QUICK} --missing fill", "--missing fill cannot go"),
        (f"absent.csv {QUICK} --values t", "--values cannot go"),
        (f"absent.csv {QUICK} --no-tail", "--no-tail cannot go"),
        (f"absent.csv {QUICK} --factors -1", "--factors must be"),
        (f"absent.csv {QUICK} --placebo 0", "--placebo must be"),
        (f"a.csv {QUICK} -o sheet.csv", "sheet.csv"),
        (f"a.csv a.csv {QUICK}", "given twice"),
        ("a.csv --samples sheet.csv --group arm", "no column 'arm'"),
        (f"a.csv {QUICK} --covariates sex", "no column 'sex'"),
        (f"a.csv {QUICK} --covariates group", "already the group"),
        (f"turned.csv {QUICK}", "turned.csv is transposed"),
        (f"renamed.csv {QUICK}", "missing from the sample sheet: 'x1'"),
        ("absent.csv --subject mouse", "--subject needs --samples"),
        (f"a.csv {QUICK} --subject group", "already the group"),
        (f"a.csv {QUICK} --levels control,sham", "'sham' is not one of the groups"),
        (f"a.csv {QUICK} --counts --no-log", "counts are always logged"),
        (f"grouped.csv {QUICK}", "or a thousands separator"),
        ("a.csv --samples typo.csv --group group --covariates sex", "is 'f' the same as 'F'"),
        (f"repeated.csv {QUICK}", "duplicate ids 'gene1'"),
        (
            "a.csv --samples typo.csv --group group --covariates age",
            "line 2, column 'age': '3y' is not a number",
        ),
    ],
)
def test_a_fault_is_named(command, line, cause):
    (COUNTS * 9).map(lambda count: f"{count:,}".replace(",", ".")).to_csv("grouped.csv")
    A.T.to_csv("turned.csv")
    A.rename(columns=lambda name: name.replace("sample", "x")).to_csv("renamed.csv")
    A.rename(index={"gene2": "gene1"}).to_csv("repeated.csv")
    SHEET.assign(age=["3y", *SHEET["age"][1:]], sex=list("FMfM") * 4).to_csv("typo.csv")
    assert cause in command(f"run {line}", status=2).err


def test_effects_follow_the_results_and_a_cell_that_was_not_tested_is_empty(command):
    B.iloc[10:].to_csv("b.tsv", sep="\t")
    fields = json.loads(command(f"run a.csv b.tsv {QUICK} -o out.csv --json").out)["samples"]
    table = saved()
    assert table.iloc[:10][["b", "logFC_b", "mean_b"]].isna().all(axis=None)
    assert table.drop(columns=["b", "logFC_b", "mean_b"]).notna().all(axis=None)
    np.testing.assert_allclose(table["logFC_a"], A.iloc[:, 4:].mean(axis=1) - A.iloc[:, :4].mean(axis=1))
    assert set(fields["analysis"]) == {"used", "reason", "plain", "adjusted", "both"}


def test_a_column_of_numbers_is_a_slope_and_the_picture_has_the_genes_and_the_samples(command):
    printed = command("run a.csv --samples sheet.csv --group age --rule radial -o out.csv --plot out.svg")
    assert "slope: 'age' is a quantity" in printed.out
    np.testing.assert_allclose(saved()["slope_a"], np.polyfit(SHEET["age"][:8], A.T, 1)[0])
    for title in ("Volcano plot of a", "MA plot of a", "The samples of a"):
        assert title in Path("out.svg").read_text()


def test_a_column_that_holds_the_subjects_is_named(command):
    rng = np.random.default_rng(0)
    wells = np.repeat(rng.normal(size=(200, 8)), 2, axis=1) + 0.7 * rng.normal(size=(200, 16))
    pd.DataFrame(wells, columns=SHEET.index).rename("g{}".format).rename_axis("gene").to_csv("a.csv")
    SHEET.assign(**{"the mouse": np.repeat(list("abcdefgh"), 2)}).to_csv("sheet.csv")
    assert "pass --subject 'the mouse'" in " ".join(command(f"run a.csv {QUICK}").err.split())
    printed = command(f"run a.csv {QUICK} --subject 'the mouse'")
    assert "discoveries 0 of 200" in printed.words
    assert not printed.err


@pytest.mark.parametrize("groups", ["", "--samples sheet.csv --group group"])
def test_a_study_transplants_the_response_of_the_groups_in_a_sheet_or_in_the_names(command, groups):
    layers, labels, _ = simulate(genes=200, layers=1, samples=16, share=0.4, rng=1)
    names = {name: name if groups else name.replace("sample", labels[name]) for name in labels.index}
    layers["layer1"].rename(columns=names).to_csv("m.csv")
    labels.to_csv("sheet.csv")
    line = f"study genes --matrix m.csv {groups} --signals transplant --share 0.3 --d 1 --replicates 2"
    command(f"{line} --jobs 1 -o out.csv")
    power = pd.read_csv("out.csv").set_index("method")["power"]
    assert power["samples"] >= 0.95 * power["limma"] > 0.4


def test_the_scenarios_z_values_are_plain_t_tests_of_its_samples():
    data = Genes(samples=6)(100, 2, np.random.default_rng(0))
    layer = data.samples[0]["layer2"]
    pvalues = stats.ttest_ind(layer.iloc[:, 3:], layer.iloc[:, :3], axis=1).pvalue
    np.testing.assert_allclose(2 * stats.norm.sf(np.abs(data.z[:, 1])), pvalues)
    assert data.non_null.sum() == 10


def test_a_study_takes_a_matrix_and_does_not_resume_once_it_has_changed(command):
    matrix = pd.concat(simulate(genes=300, layers=1, samples=40, share=0, rng=1).layers, axis=1).droplevel(
        0, 1
    )
    matrix.to_csv("m.csv")
    line = "study genes --matrix m.csv --d 1 --share 0.2 --methods samples,chi2 --replicates 2 -o out.csv"
    line += " --jobs 1"
    assert "40 samples in each of 1 layer(s); 20% of the genes differ" in command(line).err
    power = pd.read_csv("out.csv").set_index("method")["power"]
    assert power["samples"] > power["chi2"] > 0.3
    (matrix + np.eye(300, 40)).to_csv("m.csv")
    assert "--discard" in command(line, status=2).err


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("scenario1 --matrix a.csv", "--matrix is for the scenario genes only"),
        ("scenario1 --methods samples", "only the scenario genes"),
        ("genes --matrix a.csv", "too few for n = 120, and d = 3 layers of 4 samples"),
        ("genes --matrix a.csv --d 1 -o a.csv", "a.csv"),
        ("genes --matrix a.csv --signals transplant", "a transplant needs two real groups"),
        ("genes --matrix a.csv --group group", "go together"),
        ("genes --share 1", "share must be"),
    ],
)
def test_a_study_that_cannot_be_dealt_is_refused(command, line, cause):
    assert cause in command(f"study {line}", status=2).err
