"""Notice which files the user's code opens through Python, so that no output is written over one."""

import functools
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

_watchers: list[tuple[set[str], set[str]]] = []  # The paths opened to read, and those opened to write.


@contextmanager
def watch_reads(active: bool = True) -> Iterator[set[str]]:
    """Yield a set that holds, after the block, the files that were read in it and not written."""
    read: set[str] = set()
    written: set[str] = set()
    if not active:
        yield read
        return
    _listen()
    _watchers.append((read, written))
    try:
        yield read
    finally:
        _watchers[:] = [watcher for watcher in _watchers if watcher[0] is not read]
        read -= {path for path in read if path in written or not os.path.isfile(path)}


@functools.cache
def _listen() -> None:
    """Python cannot remove an audit hook, so one is added when it is first needed."""
    sys.addaudithook(_on_event)


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if event != "open" or not _watchers:
        return
    name, _, flags = arguments
    with suppress(TypeError, ValueError, OSError):  # A descriptor has no name.
        path = os.path.abspath(os.fsdecode(name))
        for read, written in _watchers:
            (written if flags & (os.O_CREAT | os.O_WRONLY) else read).add(path)
