"""Keep two studies from writing one progress file."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import filelock

from nrfdr.common.files import StrPath
from nrfdr.errors import InputError


@contextmanager
def exclusive(path: StrPath) -> Iterator[None]:
    """Hold a lock on a file beside `path`. A lock on `path` itself would shut out its readers on Windows.

    The system drops the lock when the process ends, however it ends, so a file that is left means nothing.
    """
    folder, name = os.path.split(os.path.realpath(path))
    beside = os.path.join(folder, f".{name[-200:]}.lock")
    descriptor = _acquire(beside, path)
    try:
        yield
    finally:
        if os.name == "posix":  # Removed while it is held, so that whoever locks it next sees it gone.
            with suppress(OSError):
                os.unlink(beside)
        os.close(descriptor)
        if os.name != "posix":  # Windows removes a file only if no one has it open.
            with suppress(OSError):
                os.unlink(beside)


def _acquire(beside: str, path: StrPath) -> int:
    while True:
        try:
            descriptor = os.open(beside, os.O_RDWR | os.O_CREAT, 0o666)
        except OSError as error:
            raise InputError(f"cannot lock {path}: {beside}: {error.strerror}") from error
        try:
            is_ours = filelock.lock_descriptor(descriptor, blocking=False)
        except OSError:
            return descriptor  # Some network disks have no locks. Outcomes are keyed, so none counts twice.
        with suppress(FileNotFoundError):  # The last holder removed it after we opened it.
            if is_ours and os.path.samestat(os.fstat(descriptor), os.stat(beside)):
                return descriptor
        os.close(descriptor)
        if not is_ours:
            raise InputError(f"another study is writing {path}: wait for it, or choose another output")
