"""Call a function in an R file as a procedure, through one long-lived Rscript.

Two pipes of their own carry the exchange, so nothing that R prints can disturb it. Numbers cross as the
machine's doubles, and the rest as 32-bit integers:

    request   seed, number of arguments; and for each: rows, columns (0 for a vector), values by column
    reply     status, number of values, length of the text, R's CPU seconds so far; the values; the text of a
              warning or an error
"""

import contextlib
import os
import select
import shutil
import signal
import struct
import subprocess
import tempfile
import time
import warnings
import weakref
from pathlib import Path
from typing import Any

import numpy as np

from nrfdr.common.arrays import Floats, Mask
from nrfdr.errors import InputError, NrfdrError

DEFAULT_TIMEOUT = 30.0

_MASK, _NUMBERS, _ERROR, _OTHER = range(4)
_HEADER = struct.Struct("=3id")
_WORKER = Path(__file__).with_name("r_worker.R")
_POLL_MILLISECONDS = 100
# This waits for its input to close, which happens however Python ends. It then ends R and all that R started.
_WATCHDOG = 'read line; kill -s KILL -- "-$1"; rm -rf -- "$2"'
_NO_R = (
    "reviewing R code needs R, and Rscript is not on the PATH. Install it with `apt install r-base-core` on "
    "Debian or Ubuntu, or `brew install r` on macOS, or from https://cran.r-project.org"
)


class RError(NrfdrError):
    """The R function raised an error. The process lives on."""


class RProcessError(NrfdrError, ChildProcessError):
    """R hung or crashed. As for any failure of the machine, that ends a review."""


class UnusableAnswer(InputError):
    """The R function returned neither a mask nor indices."""


class RProcedure:
    """The function `name` of an R file. `seconds` is the CPU time that R has spent on its calls.

    After `close`, a hang or a crash, the next call starts R again.
    """

    def __init__(self, path: Path, name: str, timeout: float = DEFAULT_TIMEOUT) -> None:
        if not (isinstance(timeout, int | float | np.number) and timeout > 0):
            raise InputError(f"timeout must be a number of seconds above 0, got {timeout!r}")
        self._file, self._path, self._name, self._timeout = str(path), path.resolve(), name, timeout
        self.seconds = 0.0
        self._process = self._start()

    def __call__(self, *arguments: Any, rng: Any = None) -> Mask:
        """Seed R's generator from `rng`, and call the function. The first argument has the rows."""
        arrays = [np.asarray(argument, dtype=np.float64) for argument in arguments]
        if not arrays or not arrays[0].ndim or any(array.ndim > 2 for array in arrays):
            raise InputError("an R function takes a vector or a matrix first, and then those or numbers")
        request = [struct.pack("=2i", np.random.default_rng(rng).integers(2**31 - 1), len(arrays))]
        for array in arrays:
            shape = array.shape if array.ndim == 2 else (array.size, 0)
            request += [struct.pack("=2i", *shape), array.tobytes("F")]
        if not self._process.close.alive:
            self._process = self._start()
        n, before = len(arrays[0]), self._process.seconds
        status, values, text = self._process.exchange(b"".join(request), f"in {self!r} at n = {n:,}")
        self.seconds += self._process.seconds - before
        if status == _ERROR:
            raise RError(text)
        if status == _OTHER:
            raise self._unusable(f"an object of class {text}")
        if text:
            warnings.warn(f"in R: {text}", stacklevel=2)
        return self._as_mask(values, n, is_logical=status == _MASK)

    def close(self) -> None:
        """End the R process."""
        self._process.close()

    def __repr__(self) -> str:
        return f"{self._file}:{self._name}"

    def _start(self) -> "_RProcess":
        process = _RProcess({"FILE": str(self._path), "NAME": self._name}, self._timeout)
        status, values, text = process.exchange(b"", f"while loading {self._file}")
        if status == _ERROR or not values[0]:
            process.close()
            if status == _ERROR:
                raise InputError(f"{self._file} does not load in R: {' '.join(text.split())}")
            raise InputError(f"{self._file} does not define a function {self._name!r}")
        return process

    def _as_mask(self, values: Floats, n: int, is_logical: bool) -> Mask:
        if np.isnan(values).any():
            raise RError("the answer holds NA")
        # As indices, n zeros and ones would be out of range or repeated, but for the one case that agrees.
        if len(values) == n and (is_logical or ((values == 0) | (values == 1)).all()):
            return values.astype(bool)
        if is_logical and len(values):
            raise self._unusable(f"a logical vector of length {len(values):,} for {n:,} rows")
        if (values != values.round()).any():
            raise self._unusable("fractions. If these are adjusted p-values, return `adjusted <= q`")
        if len(outside := values[(values < 1) | (values > n)]):
            raise self._unusable(f"the index {outside[0]:g} for {n:,} rows")
        mask = np.zeros(n, dtype=bool)
        mask[values.astype(int) - 1] = True
        return mask

    def _unusable(self, found: str) -> UnusableAnswer:
        return UnusableAnswer(
            f"{self!r} must return a logical mask, or the indices of the rejected rows counted from 1, but "
            f"it returned {found}"
        )


class _RProcess:
    """One Rscript, in a process group of its own. `close` also runs when this is collected, or at exit."""

    def __init__(self, settings: dict[str, str], timeout: float) -> None:
        if os.name != "posix":
            raise InputError("R code can be reviewed on Linux and macOS. On Windows, use WSL")
        if (rscript := shutil.which("Rscript")) is None:
            raise InputError(_NO_R)
        self._timeout, self.seconds = timeout, 0.0
        with contextlib.ExitStack() as cleanup, contextlib.ExitStack() as only_for_r:
            folder = cleanup.enter_context(tempfile.TemporaryDirectory(prefix="nrfdr-r-"))
            self._errors = cleanup.enter_context(open(Path(folder, "stderr"), "a+b", buffering=0))
            # The end that R reads stays open here too, so that writing never meets a closed pipe.
            from_python, self._requests = os.pipe()
            self._replies, to_python = os.pipe()
            for descriptor in (from_python, self._requests, self._replies):
                cleanup.callback(os.close, descriptor)
            only_for_r.callback(os.close, to_python)
            os.set_blocking(self._requests, False)
            settings = settings | {"REQUESTS": f"/dev/fd/{from_python}", "REPLIES": f"/dev/fd/{to_python}"}
            self._r = subprocess.Popen(
                [rscript, str(_WORKER)],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=self._errors,
                pass_fds=(from_python, to_python),
                env={**os.environ, "TMPDIR": folder, **{f"NRFDR_R_{k}": v for k, v in settings.items()}},
                start_new_session=True,
            )
            cleanup.callback(_end_group, self._r)
            watchdog = subprocess.Popen(
                ["/bin/sh", "-c", _WATCHDOG, "nrfdr-watchdog", str(self._r.pid), folder],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )
            cleanup.callback(_end_group, watchdog)
            self.close = weakref.finalize(self, _close_if_owner, cleanup.pop_all(), os.getpid())

    def exchange(self, request: bytes, doing: str) -> tuple[int, Floats, str]:
        """Send a request, and give the reply's status, values and text."""
        # R's own start is not the user's code, and may be slow on a busy machine.
        deadline = time.monotonic() + (self._timeout if request else max(self._timeout, DEFAULT_TIMEOUT))
        try:
            self._errors.truncate(0)
            unsent = memoryview(request)
            while unsent:
                self._wait(self._requests, select.POLLOUT, deadline, doing)
                unsent = unsent[os.write(self._requests, unsent) :]
            status, count, length, self.seconds = _HEADER.unpack(self._read(_HEADER.size, deadline, doing))
            body = self._read(8 * count + length, deadline, doing)
        except BaseException:  # After Ctrl-C too, a late reply would be taken for the next call's.
            self.close()
            raise
        return status, np.frombuffer(body, np.float64, count), body[8 * count :].decode(errors="replace")

    def _read(self, size: int, deadline: float, doing: str) -> bytearray:
        received = bytearray()
        while len(received) < size:
            self._wait(self._replies, select.POLLIN, deadline, doing)
            if not (more := os.read(self._replies, size - len(received))):
                raise self._crashed(doing)
            received += more
        return received

    def _wait(self, descriptor: int, event: int, deadline: float, doing: str) -> None:
        poller = select.poll()
        poller.register(descriptor, event)
        while not poller.poll(_POLL_MILLISECONDS):
            if self._r.poll() is not None:  # A program that R started may hold the pipe open.
                raise self._crashed(doing)
            if time.monotonic() > deadline:
                raise RProcessError(
                    f"R hung {doing}: it gave no answer within the timeout of {self._timeout:g} seconds, and "
                    "was stopped. If it is only slow, raise --timeout, or pass load(..., timeout=...)"
                )

    def _crashed(self, doing: str) -> RProcessError:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._r.wait(1)
        code = self._r.returncode or 0
        how = f"was killed by signal {-code}" if code < 0 else f"exited with status {code}"
        self._errors.seek(0)
        printed = self._errors.read(300).decode(errors="replace")
        said = " ".join(printed.partition("Traceback:")[0].split())  # That is mostly the worker's own calls.
        return RProcessError(f"R crashed or quit {doing}: it {how}" + f", and printed: {said}" * bool(said))


def _end_group(process: "subprocess.Popen[bytes]") -> None:
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGKILL)
    process.communicate()


def _close_if_owner(cleanup: contextlib.ExitStack, owner: int) -> None:
    """A forked copy of Python must not end its parent's R."""
    if os.getpid() == owner:
        cleanup.close()
