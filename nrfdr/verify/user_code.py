"""Turn `NAME`, `FILE.py:NAME` or `FILE.R:NAME` into a Python object."""

import inspect
import runpy
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from nrfdr.errors import InputError, in_one_line
from nrfdr.rules import Kernel, Mixture, Radial
from nrfdr.verify.r_procedure import DEFAULT_TIMEOUT, RProcedure

RULES = {"mixture": Mixture, "kernel": Kernel, "radial": Radial}


def load(spec: str, *, timeout: float = DEFAULT_TIMEOUT) -> Any:
    """What the command line means by `FILE.py:NAME`, `FILE.R:NAME`, or the name of a built-in rule.

    Parameters
    ----------
    spec : str
        The file is run. A Python class is called with no arguments, to make an instance.
    timeout : float
        The seconds after which a call of an R function, or the loading of its file, counts as a hang.

    Returns
    -------
    object
        For R, a function that takes arrays and then q, and returns a mask. Its R process ends when it is
        deleted, or on `close()`.

    Examples
    --------
    >>> type(load("radial")).__name__
    'Radial'
    """
    if spec.lower() in RULES:
        return RULES[spec.lower()]()
    file, _, name = spec.rpartition(":")
    if not file or not name:
        raise InputError(f"expected FILE.py:NAME or FILE.R:NAME, got {spec!r}")
    path = Path(file)
    if not path.is_file():
        raise InputError(f"{file}: no such file")
    if path.suffix.lower() == ".r":
        return RProcedure(path, name, timeout)
    # As for a script, the file may import its neighbours.
    sys.path.append(str(path.resolve().parent))
    try:
        namespace = runpy.run_path(file, run_name="nrfdr_user_code")
    except (Exception, SystemExit) as error:
        raise InputError(f"{file} does not import: {in_one_line(error)}") from error
    if name not in namespace:
        raise InputError(f"{file} does not define {name!r}")
    found = namespace[name]
    if inspect.isclass(found):
        try:
            found = found()
        except (Exception, SystemExit) as error:
            raise InputError(f"{spec} is a class, and {name}() failed: {in_one_line(error)}") from error
    return found


@contextmanager
def loaded(given: Any, timeout: float = DEFAULT_TIMEOUT) -> Iterator[Any]:
    """What text names, or else the object itself. An R process that is started here ends with the block."""
    found = load(given, timeout=timeout) if isinstance(given, str) else given
    try:
        yield found
    finally:
        if found is not given and isinstance(found, RProcedure):
            found.close()
