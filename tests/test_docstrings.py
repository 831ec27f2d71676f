"""The API pages cover every public module, and what the docs say that Coq proves is a theorem."""

import inspect
import re
from pathlib import Path

import pytest

import nrfdr
import theory
from theory.proofs import THEOREMS

DOCS = Path(__file__).parents[1] / "docs"
PROVED = {
    nrfdr.peel: ["peel_fdr", "adaptive_peel_fdr", "tail_union"],
    nrfdr.nr: ["nr_fixed_fdr", "nr_linking_fdr", "nr_harmonic_fdr", "theorem_3_fails"],
    nrfdr.Result.fdp_bound: ["fdp_bound_covers"],
    theory.linking_bound: ["nr_linking_fdr"],
    theory.harmonic_bound: ["nr_harmonic_fdr"],
}


def read(name):
    return (DOCS / name).read_text(encoding="utf-8")


@pytest.mark.parametrize("function", PROVED, ids=lambda function: function.__name__)
def test_a_proved_function_names_its_theorems(function):
    named = set(re.findall(r"`(\w+)`", inspect.getdoc(function)))
    assert set(PROVED[function]) <= named & set(THEOREMS)


def test_each_theorem_that_the_guarantees_cite_is_proved():
    cited = re.findall(r"`(\w+)`", " ".join(re.findall(r"\(Coq: ([^)]*)\)", read("guarantees.md"))))
    assert len(cited) > 10
    assert set(cited) <= set(THEOREMS)


def test_each_module_in_the_reference_has_an_api_page():
    listed = set(re.findall(r"^\| `((?:nrfdr|theory)[\w.]*)` \|", read("reference.md"), re.MULTILINE))
    pages = " ".join(read(page) for page in (DOCS / "api").glob("*.rst"))
    assert listed == set(re.findall(r"automodule:: (\S+)", pages))
