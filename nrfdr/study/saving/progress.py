"""The progress file: JSON lines that are only ever added to. docs/study.md defines the format."""

import json
import os
import shlex
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from typing import Any, BinaryIO

from nrfdr.common.files import StrPath, check_output
from nrfdr.errors import InputError
from nrfdr.study.replicate import Record
from nrfdr.study.saving.fingerprint import is_users
from nrfdr.study.saving.lock import exclusive

FORMAT, VERSION = "nrfdr-study", 1
_SYNC_SECONDS = 5.0  # A killed process loses nothing that it wrote. A power cut may lose this much.
_COUNTS = ("false", "true", "missed")

Outcomes = dict[tuple[int, int, int, str], dict[str, Any]]  # By n, d, replicate and method.


@dataclass(frozen=True)
class StudySettings:
    """All that the outcomes depend on. `scenario_code` and the values of `methods` are fingerprints."""

    scenario: str
    scenario_code: str
    q: float
    seed: int
    n: list[int]
    d: list[int]
    methods: dict[str, str]

    def conflicts(self, new: "StudySettings") -> list[str]:
        """Why outcomes under these settings cannot all carry over to `new`. More cells or methods can."""
        found = [
            f"{name} was {getattr(self, name)}, and is now {getattr(new, name)}"
            for name in ("scenario", "q", "seed")
            if getattr(self, name) != getattr(new, name)
        ]
        if self.scenario == new.scenario and self.scenario_code != new.scenario_code:
            found.append(_change("the scenario", self.scenario_code, new.scenario_code))
        for name in ("n", "d", "methods"):
            if dropped := [str(each) for each in getattr(self, name) if each not in getattr(new, name)]:
                found.append(f"{name} no longer includes {', '.join(dropped)}")
        for name, code in self.methods.items():
            if new.methods.get(name, code) != code:
                found.append(_change(name, code, new.methods[name]))
        return list(dict.fromkeys(found))

    def is_users(self, method: str) -> bool:
        """Whether the user's code has a part in this method's outcomes."""
        return is_users(self.scenario_code) or is_users(self.methods[method])

    def without(self, methods: Collection[str]) -> "StudySettings":
        """Settings that no outcome of these methods carries over to."""
        return replace(
            self, methods={name: code for name, code in self.methods.items() if name not in methods}
        )

    def carries(self, new: "StudySettings", n: int, d: int, method: str) -> bool:
        """Whether an outcome under these settings is also one under `new`."""
        shared = ("scenario", "scenario_code", "q", "seed")
        if any(getattr(self, name) != getattr(new, name) for name in shared):
            return False
        return n in new.n and d in new.d and self.methods[method] == new.methods.get(method)


def _change(name: str, old: str, new: str) -> str:
    then, now = (code.partition(", ")[0] for code in (old, new))
    if then != now:
        return f"nrfdr, NumPy or SciPy has changed (from {then} to {now})"
    return f"{name} has changed"


class Progress:
    """The outcomes so far, each with its replicate's seed."""

    def __init__(self, file: BinaryIO | None = None) -> None:
        self.settings: StudySettings | None = None
        self.outcomes: Outcomes = {}
        self.existed = False
        self._file, self._synced = file, time.monotonic()

    def add(self, record: Record) -> None:
        self._write(record)
        self._take(record)

    def adopt(self, settings: StudySettings) -> None:
        """Go on under `settings`, and forget the outcomes that do not carry over to them."""
        if settings != self.settings:
            self._write({"settings": asdict(settings)})
            self._take({"settings": asdict(settings)})

    def load(self, content: bytes, name: StrPath) -> int:
        """Take in a file's lines, and give the length of its sound part. A torn last line is left out."""
        *lines, torn = content.split(b"\n")
        if not lines and _encoded({"format": FORMAT, "version": VERSION}).startswith(torn):
            return 0
        _check_header(lines[0] if lines else b"", name)
        for number, line in enumerate(lines[1:], 2):
            try:
                if line.strip():
                    self._take(json.loads(line))
            except (ValueError, KeyError, TypeError, AttributeError) as error:
                raise InputError(
                    f"line {number} of {name} is damaged. If it is a replicate's line, delete it and that "
                    "replicate will be run again"
                ) from error
        self.existed = self.settings is not None
        return len(content) - len(torn)

    def _take(self, line: dict[str, Any]) -> None:
        old = self.settings
        if "settings" in line:
            new = self.settings = StudySettings(
                **{name: line["settings"][name] for name in StudySettings.__match_args__}
            )
            if old is not None:
                kept = [key for key in self.outcomes if old.carries(new, key[0], key[1], key[3])]
                self.outcomes = {key: self.outcomes[key] for key in kept}
            return
        n, d = line["n"], line["d"]
        for method, outcome in line["outcomes"].items():
            if old is None or n not in old.n or d not in old.d or method not in old.methods:
                raise ValueError("the outcome belongs to no settings")
            if "error" in outcome:
                fields: dict[str, Any] = {"error": str(outcome["error"])}
            else:
                fields = {name: int(outcome[name]) for name in _COUNTS} | {
                    "seconds": float(outcome["seconds"])
                }
                fields |= {"digest": outcome["digest"]} if "digest" in outcome else {}
            self.outcomes[n, d, int(line["replicate"]), method] = {"seed": int(line["seed"]), **fields}

    def _write(self, line: dict[str, Any]) -> None:
        if self._file is None:
            return
        data = _encoded(line)
        try:
            while data:  # The file has no buffer, so a write can be short.
                data = data[self._file.write(data) :]
            if time.monotonic() - self._synced > _SYNC_SECONDS:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()
        except OSError as error:
            raise InputError(f"cannot write {self._file.name}: {error.strerror or error}") from error


@contextmanager
def open_progress(
    path: StrPath | None,
    settings: StudySettings,
    discard: bool,
    find_changed: Callable[[Progress], dict[str, str]],
) -> Iterator[Progress]:
    """Lock the file, read it, and ready it for outcomes under `settings`. With no path nothing is saved.

    `find_changed` gives the methods that no longer give their saved outcomes, each with what it does now.
    """
    if path is None:
        progress = Progress()
        progress.adopt(settings)
        yield progress
        return
    check_output(path)
    with _open(path, "a+b") as file, exclusive(path):
        file.seek(0)
        progress = Progress(file)
        sound = progress.load(file.read(), path)
        conflicts = progress.settings.conflicts(settings) if progress.settings else []
        changed = find_changed(progress) if discard or not conflicts else {}
        conflicts += [
            f"{method} {fault} on a saved replicate, so something that your code reads has changed"
            for method, fault in list(changed.items())[:1]
        ]
        has_results = any("error" not in outcome for outcome in progress.outcomes.values())
        if conflicts and has_results and not discard:
            raise InputError(
                f"{path} holds results from different settings: {'; '.join(conflicts)}. Choose another "
                "output, or pass --discard (discard=True) to drop the saved results that do not fit. "
                f"`nrfdr study {shlex.quote(str(path))}` shows them as they are"
            )
        file.truncate(sound)
        if sound == 0:
            progress._write({"format": FORMAT, "version": VERSION})
        if changed and progress.settings:
            progress.adopt(progress.settings.without(changed))
        progress.adopt(settings)
        yield progress


def is_progress_file(path: StrPath) -> bool:
    if not os.path.isfile(path):  # A pipe can be read only once.
        return False
    with _open(path, "rb") as file:
        return _header(file.read(1000).partition(b"\n")[0]) is not None


def read_progress(path: StrPath) -> Progress:
    """What a file holds now. It may be in use, and is not changed."""
    progress = Progress()
    with _open(path, "rb") as file:
        progress.load(file.read(), path)
    return progress


def _open(path: StrPath, mode: str) -> Any:
    if os.path.exists(path) and not os.path.isfile(path):
        raise InputError(f"{path} cannot hold progress: it is not an ordinary file")
    try:
        return open(path, mode, buffering=0)
    except OSError as error:
        raise InputError(f"cannot open {path}: {error.strerror or error}") from error


def _encoded(line: dict[str, Any]) -> bytes:
    return json.dumps(line, separators=(",", ":")).encode() + b"\n"


def _header(line: bytes) -> dict[str, Any] | None:
    try:
        header = json.loads(line)
    except (ValueError, RecursionError):
        return None
    return header if isinstance(header, dict) and header.get("format") == FORMAT else None


def _check_header(line: bytes, name: StrPath) -> None:
    if (header := _header(line)) is None:
        raise InputError(f"{name} is not the progress file of a study: move it, or choose another name")
    if header.get("version") != VERSION:
        raise InputError(
            f"{name} is in version {header.get('version')} of the progress format, and this nrfdr reads "
            f"version {VERSION}: upgrade nrfdr"
        )
