"""The one table writer and the one picture writer, read back by other programs."""

import csv
import importlib.util
import os
import shutil
import signal
import subprocess
import sys

import openpyxl
import pandas as pd
import pytest
from matplotlib.figure import Figure

from nrfdr import InputError
from nrfdr.common.files import check_output
from nrfdr.common.pictures import PICTURE_FORMATS, check_picture, save_figure
from nrfdr.common.writing import check_format, write_table

ODD = ["a\rb", "a\r\nb", "a\nb", 'a"b', "a\\b", "a,b", "a\tb", "a\u2028b", "a\x1bb", "a\uffffb", "a\ufffeb"]
TABLE = pd.DataFrame({"id": ODD, "z": [0.1] * 10 + [None]})


@pytest.mark.parametrize("name", ["a.csv", "a.tsv"])
@pytest.mark.parametrize("text", ODD)
def test_text_stays_in_its_cell(tmp_path, name, text):
    write_table(pd.DataFrame({"id": [text], text: [0.1], "n": [None]}), tmp_path / name)
    with open(tmp_path / name, newline="", encoding="utf-8") as file:
        rows = list(csv.reader(file, delimiter="\t" if "tsv" in name else ","))
    assert rows == [["id", text, "n"], [text, "0.1", ""]]


def test_a_workbook_opens_and_spells_out_what_xml_cannot_hold(tmp_path):
    write_table(TABLE, tmp_path / "a.xlsx")
    _, *rows = openpyxl.load_workbook(tmp_path / "a.xlsx").active.values
    spelled = [r"a\rb", "a\\r\nb", *ODD[2:8], r"a\x1bb", r"a\uffffb", r"a\ufffeb"]
    assert [row[0] for row in rows] == spelled


def test_a_name_that_no_file_can_have_is_refused_before_the_work(tmp_path):
    (tmp_path / "loop.csv").symlink_to(tmp_path / "loop.csv")
    for name in ("a" * 300 + ".csv", "loop.csv"):
        with pytest.raises(InputError, match="cannot write"):
            check_output(tmp_path / name)
    check_output(tmp_path / ("a" * 200 + ".csv"))


def test_a_cell_too_long_for_a_sheet_is_refused_and_not_cut(tmp_path):
    with pytest.raises(InputError, match="32,767"):
        write_table(pd.DataFrame({"id": ["a" * 40_000]}), tmp_path / "a.xlsx")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("suffix", "magic"),
    [("gz", b"\x1f\x8b"), ("bz2", b"BZh"), ("xz", b"\xfd7zXZ"), ("zst", b"\x28\xb5\x2f\xfd")],
)
def test_a_compressed_name_gets_that_compression_and_the_same_bytes_each_time(tmp_path, suffix, magic):
    first, second = tmp_path / f"a.TSV.{suffix}", tmp_path / f"b.tsv.{suffix}"
    write_table(TABLE, first)
    write_table(TABLE, second)
    assert first.read_bytes().startswith(magic)
    assert first.read_bytes() == second.read_bytes()
    pd.testing.assert_frame_equal(pd.read_csv(second, sep="\t"), TABLE)


@pytest.mark.parametrize(
    "name", ["a.tar", "a.tar.gz", "a.csv.7z", "a.csv.gz.xz", "a.xlsx.zst", "a.svg", "a.h5"]
)
def test_a_name_that_promises_something_else_is_refused(name):
    with pytest.raises(InputError, match="cannot write a table as"):
        check_format(name)


def test_zstandard_is_asked_for_before_any_work(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(InputError, match="pip install zstandard"):
        check_format("a.csv.zst")


@pytest.mark.parametrize("suffix", [*PICTURE_FORMATS, "raw", "txt"])
def test_a_picture_is_refused_at_the_start_or_drawn(tmp_path, suffix):
    path, figure = tmp_path / f"a.{suffix}", Figure(figsize=(1, 1))
    figure.subplots().scatter([0], [0], rasterized=True)
    try:
        check_picture(path)
    except InputError:
        assert suffix in ("raw", "txt", "gif", "avif") or (suffix == "pgf" and not shutil.which("xelatex"))
    else:
        save_figure(figure, path)
        assert [each.stat().st_size > 0 for each in tmp_path.iterdir()] == [True]


def write_elsewhere(folder, name, before):
    """Write a table in another process, whose scratch files go to the same folder, over an earlier file."""
    (folder / name).write_text("earlier")
    script = f"""
import os, resource, signal, sys, pandas as pd
from nrfdr import InputError
from nrfdr.common.writing import write_table
table = pd.DataFrame({{"id": [f"g{{k}}" for k in range(3000)], "z": 0.1}})
{before}
try:
    write_table(table, {name!r})
except InputError as error:
    sys.exit(str(error))
"""
    environment = os.environ | {"TMPDIR": str(folder), "PYTHONDONTWRITEBYTECODE": "1"}
    done = subprocess.run([sys.executable, "-c", script], cwd=folder, env=environment, capture_output=True)
    assert {path.name: path.read_text() for path in folder.iterdir()} == {name: "earlier"}
    return done.returncode, done.stderr.decode()


@pytest.mark.skipif(os.name != "posix", reason="needs limits on a file's size")
def test_a_full_disk_is_one_line_and_leaves_nothing(tmp_path):
    limit = "resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000))"
    assert write_elsewhere(tmp_path, "a.xlsx", limit) == (1, "cannot write a.xlsx: File too large\n")


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_sigterm_leaves_nothing_and_still_ends_the_process(tmp_path):
    kill = "pd.isna = lambda value: os.kill(os.getpid(), signal.SIGTERM)"  # Called for the first number.
    assert write_elsewhere(tmp_path, "a.xlsx", kill) == (-signal.SIGTERM, "")
