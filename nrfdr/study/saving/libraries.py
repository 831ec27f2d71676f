"""Tell libraries from the user's modules, and one edition of either from another."""

import functools
import hashlib
import importlib.metadata
import importlib.util
import os
import sys
import sysconfig
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import nrfdr
import theory
from nrfdr.common.code_names import imports_in

_OURS = [Path(package.__path__[0]).resolve() for package in (nrfdr, theory)]
_HOMES = [*_OURS, *(Path(sysconfig.get_path(name)).resolve() for name in ("stdlib", "platstdlib"))]
_DECIDE_NOTHING = {"cli", "plots"}


def is_library_file(path: str) -> bool:
    """Whether a file belongs to Python, to an installed package or to nrfdr."""
    real = Path(os.path.realpath(path))
    is_installed = not {"site-packages", "dist-packages"}.isdisjoint(real.parts)
    return is_installed or any(map(real.is_relative_to, _HOMES))


def is_library(module: str) -> bool:
    """The same for a module, by its name. It is not imported."""
    top = module.partition(".")[0]
    if top == "__main__":  # A profiler or a debugger may be running the user's script.
        return False
    places = _places(module if module in sys.modules else top)
    return all(map(is_library_file, places)) if places else top in {*sys.stdlib_module_names, "nrfdr"}


@functools.cache
def own_edition() -> str:
    """nrfdr's version, and a hash of its source and of the versions of what it computes with."""
    files = [
        file
        for home in _OURS
        for file in sorted(home.rglob("*.py"))
        if file.relative_to(home).parts[0] not in _DECIDE_NOTHING
    ]
    versions = [importlib.metadata.version(name) for name in ("numpy", "scipy")]
    return f"nrfdr {nrfdr.__version__} build {short_hash([*versions, *map(source_text, files)])[:8]}"


def source_edition(file: str, package: str | None) -> str:
    """A hash of the user's file, and of the user's modules that loading it imports, directly or not."""
    files = [(file, package)]
    for each in files:  # The list grows as imports are found.
        files += [found for found in dict.fromkeys(_imported_files(*each)) if found not in files]
    return short_hash(source_text(file) for file, _ in files)


def _imported_files(file: str, package: str | None) -> Iterator[tuple[str, str | None]]:
    # A compiled module, or one whose edit does not load, shows no imports.
    with suppress(SyntaxError, ValueError, ImportError), warnings.catch_warnings(action="ignore"):
        for relative, members in imports_in(compile(source_text(file), file, "exec"), inner=False):
            name = importlib.util.resolve_name(relative, package)
            if os.path.isfile(beside := os.path.join(os.path.dirname(file), f"{name}.py")):
                yield beside, package
            for each in (name.partition(".")[0], name, *(f"{name}.{member}" for member in members)):
                scope = getattr(sys.modules.get(each), "__dict__", {})
                if os.path.isfile(found := scope.get("__file__") or "") and not is_library_file(found):
                    yield found, scope.get("__package__")


def source_text(file: str | Path) -> bytes:
    return Path(file).read_bytes().replace(b"\r\n", b"\n")


def short_hash(parts: Iterable[str | bytes]) -> str:
    digest = hashlib.sha256()
    for part in parts:
        content = part.encode(errors="surrogatepass") if isinstance(part, str) else part
        digest.update(b"%d:%b" % (len(content), content))
    return digest.hexdigest()[:16]


def _places(module: str) -> list[str]:
    """A package's folders, or a module's file. A module made in memory has none."""
    if module in sys.modules:
        known = getattr(sys.modules[module], "__dict__", {})
        folders, file = known.get("__path__"), known.get("__file__")
    elif spec := module and importlib.util.find_spec(module):
        folders, file = spec.submodule_search_locations, spec.origin if spec.has_location else None
    else:
        return []
    return list(folders or ()) or ([file] if file else [])
