import doctest
import importlib
import re
import subprocess
import sys
from importlib import metadata

import pytest


@pytest.mark.parametrize(
    "name", ["procedures.peeling", "procedures.nested_regions", "nulls.models", "tables.meaning.convert"]
)
def test_the_examples_in_the_docstrings(name):
    failed, attempted = doctest.testmod(importlib.import_module(f"nrfdr.{name}"))
    assert attempted
    assert not failed


def test_importing_nrfdr_loads_no_outer_layer_and_no_heavy_library():
    script = "import sys, nrfdr; nrfdr.peel; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    outer = {f"nrfdr.{name}" for name in ("verify", "study", "tables", "plots", "cli")}
    heavy = {"pandas", "matplotlib", "sklearn", "sympy", "mpmath", "typer", "rich", "joblib", "hypothesis"}
    assert "nrfdr.procedures" in loaded.split()
    assert not (outer | heavy) & set(loaded.split())


def test_peel_runs_on_numpy_scipy_and_threadpoolctl_alone():
    absent = {re.match(r"[\w-]+", line)[0].replace("-", "_") for line in metadata.requires("nrfdr")}
    absent = {*absent, "sklearn"} - {"nrfdr", "numpy", "scipy", "threadpoolctl"}
    assert {"pandas", "sympy"} <= absent
    script = (
        f"import sys; sys.modules.update(dict.fromkeys({absent})); import nrfdr, numpy; "
        "print(nrfdr.peel(numpy.linspace(-2, 9, 40), draws=400, rng=0))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.startswith("peel:"), done.stderr


def test_every_public_name_loads_on_first_use():
    script = "import nrfdr; [getattr(nrfdr, name) for name in nrfdr.__all__]; nrfdr.missing"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stderr.endswith("module 'nrfdr' has no attribute 'missing'\n")
