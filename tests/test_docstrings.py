"""The API pages cover every public module, and what the docs say that Coq proves is a theorem."""

import importlib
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
    nrfdr.compete: ["compete_fdr"],
    nrfdr.locate: ["compete_fdr"],
    nrfdr.CompeteResult.fdp_bound: ["compete_fdp_bound_covers"],
    nrfdr.LocateResult.fdp_bound: ["compete_fdp_bound_covers"],
    nrfdr.rules.Fixed: ["nr_fixed_fdr"],
    theory.linking_level: ["nr_linking_fdr"],
    theory.harmonic_level: ["nr_harmonic_fdr"],
    theory.linking_bound: ["nr_linking_fdr"],
    theory.harmonic_bound: ["nr_harmonic_fdr"],
}


def read(name):
    return (DOCS / name).read_text(encoding="utf-8")


@pytest.mark.parametrize("function", PROVED, ids=lambda function: function.__qualname__)
def test_a_proved_function_names_its_theorems(function):
    named = set(re.findall(r"`(\w+)`", inspect.getdoc(function)))
    assert set(PROVED[function]) <= named & set(THEOREMS)


def functions_in_the_api_pages():
    """Each public function, and each method of a public class, that its page does not exclude."""
    pages = "\n".join(read(page) for page in sorted((DOCS / "api").glob("*.rst")))
    for name, options in re.findall(r"automodule:: (\S+)((?:\n +:.*)*)", pages):
        module = importlib.import_module(name)
        excluded = re.findall(r"\w+", options.partition(":exclude-members:")[2])
        for public in (getattr(module, each) for each in module.__all__):
            members = inspect.getmembers(public) if inspect.isclass(public) else [("function", public)]
            for key, member in members:
                is_ours = (getattr(member, "__module__", None) or "").startswith(("nrfdr", "theory"))
                if is_ours and inspect.isroutine(member) and key[0] != "_" and key not in excluded:
                    yield member


def test_every_public_function_says_what_it_returns():
    functions = [each for each in functions_in_the_api_pages() if each.__annotations__.get("return")]
    assert len(functions) > 100
    silent = {
        each.__qualname__
        for each in functions
        if not re.search(r"^(Returns|Yields)\n-", inspect.getdoc(each) or "", re.MULTILINE)
    }
    assert silent == set()


def test_each_theorem_that_the_guarantees_cite_is_proved():
    cited = re.findall(r"`(\w+)`", " ".join(re.findall(r"\(Coq: ([^)]*)\)", read("guarantees.md"))))
    assert len(cited) > 10
    assert set(cited) <= set(THEOREMS)


def test_each_module_in_the_reference_has_an_api_page():
    listed = set(re.findall(r"^\| `((?:nrfdr|theory)[\w.]*)` \|", read("reference.md"), re.MULTILINE))
    pages = " ".join(read(page) for page in (DOCS / "api").glob("*.rst"))
    assert listed == set(re.findall(r"automodule:: (\S+)", pages))
