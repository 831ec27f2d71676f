"""Results are written whole, safely and without loss."""

import os
import stat

import numpy as np
import openpyxl
import pandas as pd
import pytest

import nrfdr
from nrfdr.tables import atomic_path, check_output, write_result

IDS = ["=1+1", "@SUM(A1)", "-2+3", "+x", "-5", "007", 'a,"b"\nc', "é"]
Z = [-1 / 3, 9.0, np.nan, np.inf, 1e-300, -2.5, 0.1, 0.0]


@pytest.fixture(scope="module")
def result():
    z = pd.DataFrame({"=z": Z}, index=pd.Index(IDS, name="gene"))
    return nrfdr.peel(z, rule=nrfdr.rules.Radial(), nan_policy="omit")


@pytest.mark.parametrize("name", ["out.csv", "out", "out.tsv", "out.csv.gz", "out.tsv.bz2", "out.csv.xz"])
def test_pandas_reads_back_every_value(result, tmp_path, name):
    write_result(result, tmp_path / name)
    back = pd.read_csv(tmp_path / name, sep="\t" if "tsv" in name else ",")
    assert list(back.columns) == ["gene", "'=z", "pvalue", "qvalue", "rejected"]
    assert list(back["gene"]) == ["'=1+1", "'@SUM(A1)", "'-2+3", "'+x", *IDS[4:]]
    np.testing.assert_allclose(back.iloc[:, 1:4], np.c_[Z, result.pvalues, result.qvalues], rtol=1e-13)
    assert back["rejected"].isna().tolist() == np.isnan(Z).tolist()
    assert back["rejected"].eq(True).tolist() == result.rejected.tolist()
    assert os.listdir(tmp_path) == [name]


def test_a_workbook_holds_ids_as_text_and_numbers_as_numbers(result, tmp_path):
    write_result(result, tmp_path / "out.xlsx")
    _, *rows = openpyxl.load_workbook(tmp_path / "out.xlsx").active.iter_rows()
    assert [(row[0].value, row[0].data_type) for row in rows] == [(name, "s") for name in IDS]
    assert [row[1].value for row in rows[1:6]] == [9, None, "inf", 1e-300, -2.5]


@pytest.mark.parametrize(
    ("failure", "raised"), [(KeyboardInterrupt, KeyboardInterrupt), (OSError, nrfdr.InputError)]
)
def test_a_failure_leaves_the_old_file_and_nothing_else(save, tmp_path, failure, raised):
    path = save("old")

    def write_half():
        with atomic_path(path) as temporary:
            temporary.write_text("half")
            raise failure

    with pytest.raises(raised):
        write_half()
    assert path.read_text() == "old"
    assert os.listdir(tmp_path) == [path.name]


def test_a_replaced_file_keeps_its_link_and_its_mode(save, tmp_path):
    path, link = save("old"), tmp_path / "link.csv"
    path.chmod(0o600)
    link.symlink_to(path)
    with atomic_path(link) as temporary:
        temporary.write_text("new")
    assert link.is_symlink()
    assert (path.read_text(), stat.S_IMODE(path.stat().st_mode)) == ("new", 0o600)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_written_to_and_not_replaced(result, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    write_result(result, tmp_path / "pipe")
    assert os.read(reader, 5) == b"gene,"
    os.close(reader)


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_an_input_is_known_through_a_link(save, tmp_path, link):
    link(save("data"), tmp_path / "out.csv")
    with pytest.raises(nrfdr.InputError, match="overwrite the input"):
        check_output(tmp_path / "out.csv", inputs=[tmp_path / "table.csv"])


def test_an_unwritable_place_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "access", lambda *_: False)  # Permissions do not bind root.
    with pytest.raises(nrfdr.InputError, match="permission denied"):
        check_output(tmp_path / "out.csv")


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
@pytest.mark.parametrize(
    ("names", "written"),
    [("gene gene a", "gene gene.1 a"), ("qvalue z z", "qvalue.1 z z.1")],
)
def test_no_two_columns_of_an_output_share_a_name(tmp_path, suffix, names, written):
    if suffix == "parquet":
        pytest.importorskip("pyarrow")
    id_name, *columns = names.split()
    z = pd.DataFrame([[1.0, 2.0]], columns=columns, index=pd.Index(["007"], name=id_name))
    path = tmp_path / f"out.{suffix}"
    write_result(nrfdr.peel(z, rule=nrfdr.rules.Radial()), path)
    header = path.read_text().split()[0].split(",") if suffix == "csv" else list(pd.read_parquet(path))
    assert header == [*written.split(), "pvalue", "qvalue", "rejected"]
