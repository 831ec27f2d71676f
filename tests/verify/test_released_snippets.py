"""The snippets that each release printed still run, and print the value that stands in their comment."""

import json
import runpy
import sys
from fractions import Fraction
from pathlib import Path

import pytest

FOLDER = Path(__file__).with_name("released_snippets")
RECORDS = {
    f"{path.stem}-{index}": record
    for path in sorted(FOLDER.glob("*.json"))
    for index, record in enumerate(json.loads(path.read_text(encoding="utf-8")))
}


@pytest.mark.parametrize("name", RECORDS)
def test_a_released_snippet_prints_what_it_did(name, monkeypatch, capsys):
    monkeypatch.chdir(FOLDER)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    defined, snippet = runpy.run_path("procedures.py"), RECORDS[name]["snippet"]
    exec(snippet, {"procedure": defined.get(RECORDS[name]["procedure"]), "cases": defined["twins"]})
    then = Fraction(snippet.rpartition("#")[2].strip())
    assert float(Fraction(capsys.readouterr().out.strip())) == pytest.approx(float(then), rel=1e-3)
