"""The manual's examples run, and its links lead somewhere."""

import importlib
import inspect
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import nrfdr

ROOT = Path(__file__).parents[1]
MANUAL = sorted((ROOT / "docs").glob("*.md"))
WORKED_EXAMPLES = sorted((ROOT / "docs" / "examples").glob("*.md"))
PAGES = [ROOT / "README.md", *MANUAL, *WORKED_EXAMPLES]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def examples(page):
    """Python and R blocks, and the `nrfdr` lines of sh blocks. Console blocks are not run."""
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language in ("python", "r"):
            yield language, code
        elif language == "sh":
            lines = code.replace("\\\n", " ").splitlines()
            yield from (("sh", line) for line in lines if line.startswith("nrfdr "))


def as_parameter(page):
    return pytest.param(page, id=page.name, marks=[pytest.mark.long] * (page.name != "README.md"))


@pytest.mark.parametrize("page", [as_parameter(page) for page in PAGES if any(examples(page))])
def test_the_examples_run(page, tmp_path, monkeypatch):
    """A page runs from top to bottom in an empty folder. A block that starts with `# NAME.py` is saved too.

    A command must exit with 0, or with N if its line ends in `# exits with N`.
    """
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    namespace = {"__name__": "example"}
    for language, code in examples(page):
        if named := re.match(r"# (\w+\.(?:py|R))\n", code):
            Path(named[1]).write_text(code, encoding="utf-8")
            importlib.invalidate_caches()
        if language == "python":
            exec(compile(code, page.name, "exec"), namespace)
        elif language == "sh" and (".R:" not in code or shutil.which("Rscript")):
            command, _, status = code.partition("# exits with ")
            done = subprocess.run(command, shell=True, capture_output=True, text=True)
            assert done.returncode == int(status or 0), f"{code}\n{done.stdout}{done.stderr}"


def test_every_worked_example_has_code_to_run():
    assert [page.name for page in WORKED_EXAMPLES if not any(examples(page))] == []


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", BLOCK.sub("", page.read_text(encoding="utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_links_lead_somewhere():
    broken = []
    for page in PAGES:
        for link in re.findall(
            r"\]\((?!https?:)([^)\s]+)\)", BLOCK.sub("", page.read_text(encoding="utf-8"))
        ):
            name, _, anchor = link.partition("#")
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {link}")
    assert not broken


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in MANUAL if f"(docs/{page.name})" not in readme] == []


PARTS = ("rules", "samples", "study", "tables", "verify", "verify.claims", "verify.strategies")
PUBLIC = ("theory", "theory.critical", "theory.proofs", "nrfdr", *(f"nrfdr.{part}" for part in PARTS))


def test_the_reference_lists_every_public_name_argument_and_field():
    listed = set(
        re.findall(
            r"`(?:nrfdr\.|theory\.)?(\w+)", (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
        )
    )
    names = {name for module in PUBLIC for name in importlib.import_module(module).__all__}
    names |= {*inspect.signature(nrfdr.peel).parameters, *inspect.signature(nrfdr.nr).parameters}
    names |= {name for name in (*dir(nrfdr.Result), *nrfdr.Result.__annotations__) if name[0] != "_"}
    assert names - listed == set()


def test_ci_calls_the_readmes_test_command():
    (command,) = (line for line in PAGES[0].read_text(encoding="utf-8").splitlines() if "bin/pytest" in line)
    assert command in (ROOT / ".ci" / "run").read_text()
