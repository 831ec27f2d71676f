import contextlib
import os
import shutil
import sys
import warnings
from pathlib import Path

import pytest
from filelock import FileLock

import nrfdr
from theory import proofs

# The test files share `harness`, and the mutants are put through the other files' own test functions.
sys.path.insert(0, str(Path(__file__).parent))


@pytest.fixture(autouse=True)
def _same_examples_in_any_order(monkeypatch):
    """Hypothesis mixes in constants from whichever modules have been imported, which depends on the order."""
    with contextlib.suppress(ImportError, AttributeError):  # Not every version does.
        private = "hypothesis.internal.conjecture.providers.HypothesisProvider._maybe_draw_constant"
        monkeypatch.setattr(private, lambda *args, **kwargs: None)


@pytest.fixture(autouse=True)
def _hostile_data_are_expected():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", nrfdr.NullMismatchWarning)
        yield


@pytest.fixture(scope="session")
def extracted(tmp_path_factory):
    """Build a program from the Coq model, and return its path. The workers of xdist share one build."""
    for tool in ("coqc", "ocamlopt"):
        if shutil.which(tool) is None:
            reason = (
                f"The code was not compared with the model: {tool} was not found. {proofs.HOW_TO_GET_COQ}"
            )
            (pytest.fail if os.environ.get("NRFDR_REQUIRE_COQ") == "1" else pytest.skip)(reason)
    base = tmp_path_factory.getbasetemp()

    def build_once(name, compile_in):
        build = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / name
        build.mkdir(exist_ok=True)
        with FileLock(build / "lock"):
            if not (build / f"{name}.exe").exists():
                compile_in(build)
        return build / f"{name}.exe"

    return build_once


@pytest.fixture(scope="session")
def models(extracted):
    """The extracted models of `compete` and of the bound."""
    from model.queries import Models, compile_queries  # Here, since it needs the path that is set above.

    return Models(extracted("queries", compile_queries))
