"""`nrfdr run --side` and `--locate`: the tables that they read, what they report, and what they refuse."""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import nrfdr
from nrfdr.analysis.side_information import question_names
from nrfdr.cli import main
from nrfdr.tables import read_tables

N = 400
RNG = np.random.default_rng(21)
GENES = pd.Index([f"g{k}" for k in range(N)], name="gene")
DEPTH = np.sort(RNG.lognormal(5, 2, N)).round(2)
IS_SIGNAL = np.arange(N) >= N - 80
LIVER, HEART, BRAIN = RNG.normal(size=(3, N)) + np.outer([3, 3, 0], IS_SIGNAL)
KIND = np.where(IS_SIGNAL, "=coding", RNG.choice(["=coding", "None", "lncRNA"], N))


def deseq2(z, depth=DEPTH):
    p = 2 * stats.norm.sf(abs(z))
    columns = {"baseMean": depth, "log2FoldChange": z / 4, "lfcSE": 0.25, "stat": z, "pvalue": p}
    return pd.DataFrame(columns | {"padj": stats.false_discovery_control(p)}, GENES)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    deseq2(LIVER).assign(kind=KIND).to_csv("liver.csv")
    deseq2(HEART, 2 * DEPTH).assign(kind=KIND).iloc[:9:-1].to_csv("heart.csv")
    pd.DataFrame({"liver": LIVER, "heart": HEART, "brain": BRAIN}, GENES).to_csv("z.csv")
    Path("rule.py").write_text("def larger(masked):\n    return masked.candidates.sum(axis=2)\n")


@pytest.fixture
def run(monkeypatch, capsys):
    def call(flags, status=0):
        monkeypatch.setattr(sys, "argv", ["nrfdr", "run", *flags.split()])
        with pytest.raises(SystemExit) as stopped:
            main()
        out, err = capsys.readouterr()
        assert stopped.value.code == status, err
        return " ".join(out.split()), err

    return call


def test_side_gives_the_librarys_list_and_more_than_bh(run):
    out, err = run("liver.csv --side baseMean --seed 3 -o out.csv --plot out.svg --confidence 0.8")
    table = pd.read_csv("out.csv", index_col=0)
    assert list(table) == ["z", "baseMean", "outcome", "qvalue", "rejected"]
    expected = nrfdr.compete(read_tables("liver.csv").z, side=DEPTH, rng=3, check=False)
    assert np.allclose(table.qvalue, expected.qvalues)
    by_bh = deseq2(LIVER).padj <= 0.1
    assert table.rejected[IS_SIGNAL].sum() > by_bh[IS_SIGNAL].sum() + 5
    assert f"discoveries {expected.rejected.sum()} of {N}" in out
    assert "side information: 'baseMean'" in out
    assert "If rows are correlated" in out
    assert not err
    picture = Path("out.svg").read_text(encoding="utf-8")
    assert "baseMean" in picture
    assert "80% confidence" in picture
    assert "80% confidence" in out


@pytest.mark.parametrize(("missing", "tested"), [("omit", N - 10), ("fill", N)])
def test_joined_tables_keep_a_column_twice_only_if_it_differs(run, missing, tested):
    flags = f"liver.csv heart.csv --side baseMean,kind --rule rule.py:larger --missing {missing}"
    fields = json.loads(run(f"{flags} --json -o out.csv")[0])
    assert fields["side"] == [
        {"name": "baseMean_liver", "labels": None, "missing": 0},
        {"name": "baseMean_heart", "labels": None, "missing": 10},
        {"name": "kind", "labels": 3, "missing": 0},
    ]
    assert (fields["method"], fields["n"], fields["filled_cells"]) == ("compete", tested, tested - N + 10)
    table = pd.read_csv("out.csv", index_col=0)
    assert np.allclose(table.baseMean_heart[10:], 2 * DEPTH[10:])
    assert table.kind.iloc[-1] == "'=coding"
    assert (table.rejected.notna().sum(), table.rejected.sum()) == (tested, fields["discoveries"])


def test_side_information_is_neither_tested_nor_taken_for_the_id():
    p = deseq2(LIVER).pvalue.to_numpy()
    pd.DataFrame({"order": RNG.permutation(N), "p": p, "p_earlier": p[::-1]}).to_csv("p.csv", index=False)
    data = read_tables("p.csv", side=["order", "p_earlier"])
    assert (data.sources[0].id, [each.column for each in data.sources[0].columns]) == (None, ["p"])
    assert not data.warnings
    assert not question_names(data)
    assert list(read_tables("z.csv", side="brain").z) == ["liver", "heart"]
    deseq2(LIVER).assign(p_earlier=p[::-1]).to_csv("added.csv")
    assert np.allclose(read_tables("added.csv", side="p_earlier").z.iloc[:, 0], LIVER)


def test_variants_give_frequencies_with_gaps_and_chromosomes_as_labels():
    rows = ["1 10 rs1 A G 0.25 900 0.1 0.1 1 0.498515", "X 20 rs2 C T NA 900 0.2 0.1 4 1.34199"]
    header = "CHROM GENPOS ID ALLELE0 ALLELE1 A1FREQ N BETA SE CHISQ LOG10P"
    Path("a.regenie").write_text("\n".join([header, *rows]))
    data = read_tables("a.regenie", side=["A1FREQ", "CHROM"])
    assert np.array_equal(data.side.A1FREQ, [0.25, np.nan], equal_nan=True)
    assert data.side.CHROM.tolist() == ["1", "X"]
    assert not question_names(data)


def test_a_long_table_gives_one_covariate_if_its_groups_agree():
    wide = pd.read_csv("z.csv").assign(depth=DEPTH)
    long = wide.melt(["gene", "depth"], var_name="tissue", value_name="z")
    long.assign(reads=np.arange(3 * N)).to_csv("long.csv", index=False)
    side = read_tables("long.csv", by="tissue", side=["depth", "reads"]).side
    assert list(side) == ["depth", "reads_liver", "reads_heart", "reads_brain"]
    assert np.array_equal(side.depth, DEPTH)
    assert np.array_equal(side.reads_heart, N + np.arange(N))


def test_a_side_table_is_matched_by_id(run):
    lengths = pd.DataFrame({"note": "x", "name": GENES, "length": np.arange(N)})
    pd.concat([lengths[:4:-1], lengths[-3:]]).to_csv("about.csv", index=False)
    out, _ = run("liver.csv --side length,baseMean --side-table about.csv --rule rule.py:larger -o out.csv")
    assert f"have {N - 5} of the {N} ids id: 'name'" in out
    assert "'length' (5 missing)" in out
    table = pd.read_csv("out.csv")
    assert np.array_equal(table.length, [*[np.nan] * 5, *range(5, N)], equal_nan=True)
    lengths[:50].to_csv("about.csv", index=False)
    assert "only 50 of" in run("liver.csv --side length --side-table about.csv --rule rule.py:larger")[1]


@pytest.mark.parametrize("name", ["pvalue", "padj", "stat", "log2FoldChange", "lfcSE"])
def test_a_result_of_the_test_is_questioned_by_its_name(name):
    data = read_tables("liver.csv", side=[name, "baseMean", "kind"])
    (message,) = question_names(data)
    assert repr(name) in message
    assert "guarantee fails" in message
    assert np.allclose(data.z.iloc[:, 0], LIVER)


@pytest.mark.parametrize(
    ("name", "phrase"),
    [("lfcSE", "is named like"), ("priority", "seems to be made from"), ("pvalue", "seems to be made from")],
)
def test_a_doubt_by_name_or_by_value_is_reported_and_withholds_the_bound(run, name, phrase):
    deseq2(LIVER).assign(priority=np.exp(abs(LIVER))).to_csv("marked.csv")
    out, err = run(f"marked.csv --side {name} --rule rule.py:larger --json")
    fields = json.loads(out)
    (message,) = fields["warnings"]
    assert phrase in message
    assert phrase in err
    assert fields["discoveries"]
    assert fields["fdp_bound"]["bound"] is None


def test_the_summary_points_from_the_covariate_to_its_warning(run):
    out, _ = run("liver.csv --side lfcSE --rule rule.py:larger")
    assert "side 'lfcSE'. See the warning null standard normal method" in out


def test_locate_reports_each_column_and_leaves_a_missing_cell_empty(run):
    z = pd.read_csv("z.csv", index_col=0)[["liver", "brain"]].assign(depth=DEPTH)
    z.iloc[0, 0] = np.nan
    z.to_csv("gap.csv")
    flags = "gap.csv --locate --side depth --missing fill"
    fields = json.loads(run(f"{flags} --json -o out.csv --plot out.svg")[0])
    table = pd.read_csv("out.csv", index_col=0)
    calls = table[["rejected_liver", "rejected_brain"]]
    assert calls.isna().sum().tolist() == [1, 0]
    assert calls.rejected_liver[IS_SIGNAL].sum() > 70
    found = {name: each["discoveries"] for name, each in fields["by_column"].items()}
    assert found == {"liver": calls.rejected_liver.sum(), "brain": 0}
    assert fields["patterns"] == [{"columns": ["liver"], "rows": fields["discoveries"]}]
    assert 40 < fields["by_column"]["liver"]["fdp_bound"]["real_at_least"] <= IS_SIGNAL.sum()
    assert "Patterns of sharing" in Path("out.svg").read_text(encoding="utf-8")


def test_the_summary_of_locate_says_what_is_not_bounded(run):
    out, _ = run("liver.csv heart.csv --locate")
    assert "by column z_liver: " in out
    assert "in every column" in out
    assert "10 rows absent from a table" in out
    assert "no bound over all cells together" in out
    assert "95% confidence in each column by itself" in out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("liver.csv --side depth", "has no column 'depth'. It has 'gene', 'baseMean'"),
        ("liver.csv --side ,", "--side names no column"),
        ("liver.csv --side gene", "a different label in every row"),
        ("bad.csv --side empty", "has no values"),
        ("bad.csv --side baseMean", "line 2, column 'baseMean': 'low' is not a number"),
        ("liver.csv --side baseMean --method nr", "--method nr cannot go with --side"),
        ("liver.csv --side baseMean --adaptive", "not compete, which --side runs"),
        ("liver.csv --side baseMean --draws 100", "--draws cannot go with --side"),
        ("liver.csv --side baseMean --rule radial", "a rule for peel and nr"),
        ("liver.csv --side baseMean --null few.csv", "needs at least 400 draws, and has 50"),
        ("liver.csv --side baseMean --null typo", "is no file of null draws"),
        ("liver.csv --side-table z.csv", "--side-table needs --side"),
        ("liver.csv --side baseMean --side-table z.csv", "z.csv has no column 'baseMean'"),
        ("liver.csv --side liver --side-table z.csv -o z.csv", "input"),
        ("liver.csv --side length --side-table others.csv", "holds the ids of the data, such as 'g0'"),
        ("liver.csv --side length --side-table twice.csv", "the id 'g1' has another value on line 2"),
        ("few.csv --side length --side-table twice.csv", "few.csv has none"),
        ("z.csv --locate --rule rule.py:larger", "locate has a rule of its own"),
        ("z.csv --locate --stop last", "not locate, which --locate runs"),
        ("z.csv --locate --null few.csv", "draws do not give the law of one cell"),
        ("z.csv --locate --one-sided", "it needs signed z-values"),
        ("z.csv --locate --samples few.csv --group g", "--locate cannot go with --samples: no bound"),
        ("z.csv --side age --samples few.csv --group g", "--side cannot go with --samples: no bound"),
        ("unsigned.csv --locate", "Name the effect of each p-value with --sign"),
    ],
)
def test_a_call_that_cannot_serve_is_refused_with_its_cause(run, flags, message):
    deseq2(LIVER, ["low", *DEPTH[1:]]).assign(empty=np.nan).to_csv("bad.csv")
    deseq2(LIVER)[["pvalue"]].to_csv("unsigned.csv")
    pd.DataFrame({"z": BRAIN[:50]}).to_csv("few.csv", index=False)
    Path("others.csv").write_text("id,length\nENSG1,5\nENSG2,7\n")
    Path("twice.csv").write_text("id,length\ng1,5\ng1,7\n")
    assert message in run(flags, status=2)[1]
