"""Tell whether a scenario or a method is the one that made the saved results.

A fingerprint hashes the user's bytecode, the Python values that it refers to, and the source of the user's
modules. A library counts by its name alone. What the code gets from outside Python is left to `replay.py`.
"""

import copyreg
import functools
import importlib
import importlib.util
import inspect
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from types import CellType, CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import joblib
import numpy as np

from nrfdr.common.code_names import globals_in, imports_in
from nrfdr.study.saving.libraries import is_library, own_edition, short_hash, source_edition

_IMMUTABLE_TYPE = 1 << 8  # The flag of a class that is written in C.
_SCALARS = (str, bytes, int, float, complex, bool, type(None), type(...))
_DEEPEST = 100  # Values are followed so far, which leaves room under Python's limit on recursion.


def fingerprint(function: Callable[..., Any], *, built_in: bool) -> str:
    """The edition of nrfdr, and for the user's code a hash of it."""
    if built_in:
        return own_edition()
    loaded = len(sys.modules)
    digest = _Fingerprinter().digest(function)
    if len(sys.modules) > loaded:  # The walk's imports may have added to packages that it had passed.
        digest = _Fingerprinter().digest(function)
    return f"{own_edition()}, code {digest}"


def is_users(code: str) -> bool:
    """Whether this is the fingerprint of the user's code."""
    return code.partition(", ")[2].startswith("code ")


class _Fingerprinter:
    def __init__(self) -> None:
        self._met: dict[int, tuple[int, Any]] = {}  # Each is kept alive, so that its id is not used again.
        self._source_edition = functools.cache(source_edition)

    def digest(self, value: Any) -> str:
        return short_hash(self._parts(value, 0))

    def _parts(self, value: Any, depth: int) -> Iterator[str]:
        """What decides a value's behaviour, as text that is the same in every session."""
        if type(value) in _SCALARS:
            yield hex(value) if type(value) is int else repr(value)
            return
        # Whether two equal constants are one object depends on how their module was loaded.
        if not isinstance(value, tuple | frozenset | CodeType | np.dtype | np.generic):
            if id(value) in self._met:
                yield f"the same as {self._met[id(value)][0]}"
                return
            self._met[id(value)] = len(self._met), value
        yield f"{type(value).__name__}("
        try:
            contents = self._contents(value) if depth < _DEEPEST else []
        except MemoryError:
            raise
        except Exception:  # A value that cannot be examined, such as a lock, counts by its type alone.
            contents = []
        for inner in contents:
            yield from self._parts(inner, depth + 1)
        yield ")"

    def _contents(self, value: Any) -> list[Any]:
        kind = type(value)
        if kind in (list, tuple):
            return list(value)
        if kind in (dict, MappingProxyType):
            return list(value.items())
        if isinstance(value, set | frozenset):  # Their order differs between sessions.
            return [kind, _attributes(value), *sorted(value, key=_Fingerprinter.alone)]
        if kind is np.ndarray and not value.dtype.hasobject:
            return [value.shape, joblib.hash(np.ascontiguousarray(value), "sha1")]
        if isinstance(value, CodeType):
            signature = value.co_argcount, value.co_kwonlyargcount, value.co_flags, value.co_varnames
            return [value.co_code, value.co_exceptiontable, value.co_names, value.co_consts, signature]
        if isinstance(value, ModuleType):
            return self._module(value)
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, type):
            return self._class(value)
        if isinstance(value, CellType):
            return [] if _is_empty(value) else [value.cell_contents]
        if inspect.ismethod(value):
            return [value.__func__, value.__self__]
        if inspect.isbuiltin(value) and isinstance(value.__self__, ModuleType | None):
            return [value.__module__, value.__qualname__]
        if isinstance(value, property):
            return [value.fget, value.fset]
        if isinstance(value, functools.cached_property):
            return [value.func]
        if isinstance(value, staticmethod | classmethod):
            return [value.__func__]
        # Every frozen SciPy distribution holds NumPy's global generator, which each session seeds anew.
        if any(
            value is each for each in (os.environ, sys.stdout, sys.stderr, vars(np.random.mtrand)["_rand"])
        ):
            return []
        return _state(value)

    @staticmethod
    def alone(value: Any) -> str:
        return repr(value) if type(value) in _SCALARS else _Fingerprinter().digest(value)

    def _module(self, module: ModuleType) -> list[Any]:
        if is_library(module.__name__):
            return [module.__name__]
        own = {name: each for name, each in vars(module).items() if name[:2] != "__" or callable(each)}
        return [self._source(vars(module)), sorted(own.items())]

    def _class(self, kind: type) -> list[Any]:
        if not isinstance(vars(kind).get("__module__", ""), str) or kind.__module__.startswith("_cython"):
            return [kind.__name__]  # The type of compiled functions.
        is_made_on_request = not kind.__flags__ & _IMMUTABLE_TYPE and not _can_be_imported(kind)
        if is_library(kind.__module__) and not is_made_on_request:
            return [kind.__module__, kind.__qualname__]
        # Python adds attributes of its own, some of them only when the class is first pickled.
        own = {
            name: each
            for name, each in vars(kind).items()
            if name != "_abc_impl" and (name[:2] != "__" or callable(each) or isinstance(each, classmethod))
        }
        return [kind.__qualname__, type(kind), kind.__bases__, own]

    def _function(self, function: FunctionType) -> list[Any]:
        scope, code = function.__globals__, function.__code__
        made_of = [code, function.__defaults__, function.__kwdefaults__, function.__closure__, vars(function)]
        home = str(scope.get("__name__", ""))
        if is_library(home):
            is_listed = is_library(str(function.__module__)) and _can_be_imported(function)
            # One that a library made on request may wrap the user's code.
            return [home, function.__qualname__] + ([] if is_listed else made_of)
        used = {name: scope[name] for name in globals_in(code) if name in scope}
        imported = [self._imported(*each, scope) for each in imports_in(code)]
        return [*made_of, self._source(scope), used, imported]

    def _imported(self, name: str, members: tuple[str, ...], scope: dict[str, Any]) -> Any:
        """What an import inside a function will give."""
        with suppress(Exception, SystemExit):  # Then the function fails too, or does without.
            name = importlib.util.resolve_name(name, scope.get("__package__"))
            if not is_library(name):
                return importlib.__import__(name, fromlist=members)
        return name

    def _source(self, scope: dict[str, Any]) -> str | None:
        """A module's files, which are what a worker imports. A script is left out: it holds the grid too."""
        file = scope.get("__file__")
        if scope.get("__name__") == "__main__" or not (isinstance(file, str) and os.path.isfile(file)):
            return None
        return self._source_edition(file, scope.get("__package__"))


def _state(value: Any) -> list[Any]:
    """All that pickle would take to make the value again, and whatever the user's class keeps from it."""
    kind = type(value)
    reducer = copyreg.dispatch_table.get(kind)
    recipe: Any = reducer(value) if reducer else value.__reduce_ex__(4)
    if isinstance(recipe, str):
        if hasattr(value, "__wrapped__"):
            return [kind, value.__wrapped__]
        return [kind, recipe, sys.modules.get(getattr(value, "__module__", ""))]
    hidden = None if is_library(kind.__module__) else _attributes(value)
    return [kind, hidden, *recipe[:3], *(list(items or ()) for items in recipe[3:5])]


def _attributes(value: Any) -> Any:
    return object.__getstate__(value)


def _can_be_imported(definition: FunctionType | type) -> bool:
    found: Any = sys.modules.get(definition.__module__)
    for name in definition.__qualname__.split("."):
        found = getattr(found, name, None)
    return found is definition


def _is_empty(cell: CellType) -> bool:
    try:
        _ = cell.cell_contents
    except ValueError:
        return True
    return False
