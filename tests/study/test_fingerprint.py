"""A fingerprint is the same for the same code, in any session, and differs if the behaviour can."""

import importlib
import os
import subprocess
import sys

import pytest

from nrfdr.study.saving.fingerprint import fingerprint

IMPORTS = """
import array, collections, dataclasses, datetime, decimal, enum, fractions, functools, os, pathlib, re, sys
import abc, threading, types, numpy as np, pandas as pd
from scipy import sparse, stats
from nrfdr import GaussianNull, rules
from nrfdr.study import METHODS, with_rule
"""
VALUES = [
    "range(K)",
    "slice(K)",
    "collections.deque([K])",
    "collections.deque([], K)",
    "collections.defaultdict(lambda: K)",
    "collections.namedtuple('P', 'x')(K)",
    "dataclasses.make_dataclass('C', ['x'], slots=True)(K)",
    "dataclasses.make_dataclass('C', [], namespace={'x': K})()",
    "enum.Enum('E', {'A': K}).A",
    "array.array('d', [K])",
    "bytearray(K)",
    "{'a', 'b', (K, 'c')}",
    "types.MappingProxyType({'a': K})",
    "types.SimpleNamespace(x=K)",
    "datetime.date(2000, 1, K)",
    "decimal.Decimal(K)",
    "fractions.Fraction(1, K)",
    "re.compile('a' * K)",
    "pathlib.Path(str(K))",
    "10**5000 + K",
    "{1: K}.get",
    "(lambda a, b: [a, b, [a, b][K - 1]])([1], [2])",
    "np.zeros(2, ['i8', 'f8'][K - 1])",
    "np.float32(K)",
    "np.ma.array([1, 2], mask=[K == 1, False])",
    "np.random.default_rng(K)",
    "np.vectorize(lambda x: K)",
    "[np.add, np.subtract][K - 1]",
    "pd.DataFrame({'a': [1.0], 'b': ['x']}, index=[K])",
    "sparse.eye(K).tocsr()",
    "stats.norm(K)",
    "stats.multivariate_normal([0, K])",
    "functools.partial(max, np.full(3, K))",
    "functools.cache(lambda: K)",
    "GaussianNull([0, K])",
    "with_rule(rules.Kernel(refit_every=K))",
    "METHODS[['chi2', 'columns'][K - 1]]",
]
SOURCES = [
    *(f"V = {value}\ndef f(): return V" for value in VALUES),
    "def g(): return K\ndef f(): return [g() for _ in 'ab']",
    "def f(k=K): return k",
    "def f(): return f.k\nf.k = K",
    "class C(abc.ABC):\n    @functools.cached_property\n    def k(self): return K\nf = C()",
    "@dataclasses.dataclass(frozen=True, slots=True)\nclass C:\n    k: int = 0\nf = C(K)",
    "class C:\n    def __getstate__(self): return {}\nf = C()\nf.k = K",
    "class C(dict): pass\nf = C(a=K)",
]


def of(source, k=1):
    namespace = {"__name__": "notebook", "K": k}
    exec(IMPORTS + source, namespace)
    return fingerprint(namespace["f"], built_in=False)


@pytest.mark.parametrize("source", SOURCES)
def test_it_follows_the_values_that_the_code_uses(source):
    assert of(source) == of(source) != of(source, 2)


def test_it_is_the_same_in_another_session():
    script = f"import runpy; t = runpy.run_path({__file__!r}); print(*map(t['of'], t['SOURCES']), sep='\\n')"
    environment = os.environ | {"PYTHONHASHSEED": "7"}
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, env=environment)
    assert dict(zip(SOURCES, done.stdout.splitlines(), strict=True)) == {each: of(each) for each in SOURCES}


@pytest.mark.parametrize(
    "value",
    ["threading.Lock()", "(k for k in [1])", "functools.reduce(lambda inner, _: [inner], range(9999), 1)"],
)
def test_a_value_that_cannot_be_examined_hides_nothing_else(value):
    source = f"V = {value}\ndef f(): return V, K"
    assert of(source) == of(source) != of(source, 2)


@pytest.mark.parametrize(
    "source",
    [
        "import lab.outer\ndef f(): return lab.outer.cut()",
        "from lab.outer import cut\ndef f(): return cut()",
        "def f():\n    from lab import outer\n    return outer.cut()",
        "def f():\n    import lab.outer as outer\n    return outer.cut()",
    ],
)
@pytest.mark.parametrize(
    "outer", ["from .inner import CUT\ndef cut(): return CUT", "def cut():\n    from . import inner"]
)
def test_it_follows_an_edit_two_modules_away(source, outer, tmp_path, monkeypatch):
    package = tmp_path / "lab"
    package.mkdir(parents=True)
    (package / "__init__.py").touch()
    (package / "outer.py").write_text(outer)
    monkeypatch.syspath_prepend(package.parent)

    def in_new_session(cut):
        (package / "inner.py").write_text(f"CUT = {cut}")
        importlib.invalidate_caches()
        try:
            return of(source)
        finally:
            for name in ("lab", "lab.outer", "lab.inner"):
                sys.modules.pop(name, None)

    assert in_new_session(1) == in_new_session(1) != in_new_session(22)


def test_it_follows_a_value_set_on_a_module(monkeypatch):
    module = type(sys)("settings_of_mine")
    monkeypatch.setitem(sys.modules, module.__name__, module)
    source = "import settings_of_mine as s\ns.CUT = K\ndef f(): return s.CUT"
    assert of(source) == of(source) != of(source, 2)
