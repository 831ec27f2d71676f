"""Write a file whole or not at all, and never over an input."""

import io
import os
import secrets
import shutil
import signal
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from nrfdr.errors import InputError

StrPath = str | os.PathLike[str]


def check_output(path: StrPath, *, inputs: Iterable[StrPath] = ()) -> None:
    """Raise `InputError` if `path` cannot be written or is one of `inputs`. Call it before long work.

    Parameters
    ----------
    path : path
        The file to write.
    inputs : paths, optional
        The files that must not be overwritten. "-" is whichever file standard input comes from.
    """
    for source in inputs:
        if source == "-":
            if _feeds_standard_input(path):
                raise InputError(f"{path} would overwrite the input, on standard input: choose another name")
        elif same_file(path, source):
            raise InputError(f"{path} would overwrite the input {source}: choose another name")
    target = os.path.realpath(path)
    folder = os.path.dirname(target)
    if os.path.isdir(target) or os.fspath(path).endswith(("/", os.sep)):
        raise InputError(f"cannot write {path}: it is a folder. Give the name of a file")
    if _is_stream(path):
        return
    if not os.path.isdir(folder):
        raise InputError(f"cannot write {path}: there is no folder {Path(path).parent}")
    try:
        os.stat(path)
    except FileNotFoundError:
        pass
    except OSError as error:  # A name that is too long, say, or a loop of links.
        raise InputError(f"cannot write {path}: {error.strerror}") from error
    if not os.access(folder, os.W_OK) or (os.path.exists(target) and not os.access(target, os.W_OK)):
        raise InputError(f"cannot write {path}: permission denied")


def spare_piped_file(outputs: Iterable[str | None]) -> None:
    """After `cat a.csv |`, only its contents show which file standard input is."""
    existing = [name for name in outputs if name and os.path.isfile(name)]
    if not existing or sys.stdin is None or sys.stdin.isatty():
        return
    piped = sys.stdin.buffer.read()
    sys.stdin = io.TextIOWrapper(io.BytesIO(piped))
    for name in existing:
        if piped and os.path.getsize(name) == len(piped) and Path(name).read_bytes() == piped:
            raise InputError(f"{name} would overwrite the input, on standard input: choose another name")


def same_file(first: StrPath, second: StrPath) -> bool:
    """Whether two paths lead to one file, through links too. Neither need exist."""
    try:
        return os.path.samefile(first, second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)


def is_standard_output(path: StrPath | None) -> bool:
    return path in ("-", "/dev/stdout")


@contextmanager
def atomic_path(path: StrPath) -> Iterator[Path]:
    """Give a temporary path that takes the place of `path` if the block ends without an error.

    The temporary file is beside `path` and has its suffix, so libraries choose the same format.
    A failure to write is an `InputError`, and leaves any earlier file as it was. The temporary file is
    removed on Ctrl-C, SIGTERM and SIGHUP too.

    Parameters
    ----------
    path : path
        The file to write.

    Yields
    ------
    pathlib.Path
        Where to write it.

    Examples
    --------
    >>> with atomic_path("figure.png") as temporary:  # doctest: +SKIP
    ...     figure.savefig(temporary)
    """
    check_output(path)
    target = Path(os.path.realpath(path))  # A link stays a link, and the file it names is replaced.
    temporary = target.with_name(f".nrfdr-{secrets.token_hex(6)}{Path(path).suffix}")
    with _unwinding_on_signals():
        try:
            if _is_stream(path):
                yield Path(path)
                return
            temporary.touch(exist_ok=False)
            yield temporary
            with temporary.open("rb+") as written:
                os.fsync(written.fileno())
            if target.exists():
                shutil.copymode(target, temporary)
            temporary.replace(target)
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror or error}") from error
        finally:
            with suppress(OSError):
                temporary.unlink()


@contextmanager
def _unwinding_on_signals() -> Iterator[None]:
    """Let the block clean up before a signal ends the process. A program's own handlers are left alone."""
    fatal = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    is_main = threading.current_thread() is threading.main_thread()
    handled = [number for number in fatal if is_main and signal.getsignal(number) == signal.SIG_DFL]
    received: list[int] = []

    def unwind(number: int, _: object) -> None:
        received.append(number)
        if len(received) == 1:  # A second signal must not cut the cleaning short.
            raise SystemExit(128 + number)

    try:
        for number in handled:
            signal.signal(number, unwind)
        yield
    finally:
        for number in handled:
            signal.signal(number, signal.SIG_DFL)
        if received:
            signal.raise_signal(received[0])


def _feeds_standard_input(path: StrPath) -> bool:
    try:
        return os.path.isfile(path) and os.path.samestat(os.stat(path), os.fstat(0))
    except OSError:
        return False


def _is_stream(path: StrPath) -> bool:
    """A pipe or a device such as /dev/null, which must be written to and never replaced."""
    return os.path.exists(path) and not os.path.isfile(path)
