"""The work of `nrfdr demo`: the procedures on the paper's scenario 1, against the known truth."""

import itertools
import shlex
import shutil
import sys
from pathlib import Path

import numpy as np

from nrfdr.common.console import say, warn
from nrfdr.common.files import atomic_path, check_output
from nrfdr.common.progress import show_progress
from nrfdr.core.seeds import seed_from_values
from nrfdr.errors import InputError
from nrfdr.procedures import nr, peel
from nrfdr.study.comparison import aligned
from nrfdr.study.datasets import Dataset
from nrfdr.study.methods import METHODS, Adaptive
from nrfdr.study.scenarios import scenario1

_N, _D, _Q = 10_000, 2, 0.1


def run_demo(out: str | None, seed: int) -> None:
    if out is not None:
        check_output(out)
        if Path(out).suffix.lower() != ".csv":
            raise InputError(f"the demo's table is a CSV file: end {out} in .csv")
    data = scenario1(_N, _D, np.random.default_rng(seed))
    say(
        f"The paper's scenario 1: {_N:,} hypotheses with {_D} z-values each, tested at q = {_Q}.\n"
        f"A share π0 = {data.pi0:g} are noise, N(0, I). The other {data.non_null.sum():,} are signals, "
        "N(μ, I) with |μ| = 2.\n",
        sys.stdout,
    )
    say(_compare(data), sys.stdout)
    try:
        path = _save(data, out)
    except InputError as error:
        if out is not None:
            raise
        warn([f"{error}. Use -o to save the table elsewhere"])
        return
    run = [_program(), "run", f"./{path}" if path.startswith("-") else path]
    say(f"\nThe table is in {path}. Try it as you would your own:\n\n    {shlex.join(run)}", sys.stdout)


def _compare(data: Dataset) -> str:
    seed = seed_from_values(data.z)  # As in `nrfdr run`, which then finds the same rows.
    with show_progress("Growing the regions"):
        papers, ours = nr(data.z, _Q, rng=seed), peel(data.z, _Q, rng=seed)
    fisher, bh_oracle, full_oracle = (
        METHODS[name](data, _Q, seed) for name in ("fisher", "bh-oracle", "oracle")
    )
    answers = {
        "nr": (
            papers.rejected,
            f"FDR ≤ {papers.guarantee.bound:.2g} for every admissible rule; q is not proved",
        ),
        "fisher": (fisher, f"FDR ≤ π0·q ≤ {_Q} if the columns are independent"),
        "peel": (ours.rejected, f"FDR ≤ π0·q ≤ {ours.guarantee.bound:g} for every rule"),
        "BH oracle": (bh_oracle, "FDR = π0·q, but it must know μ"),
        "adaptive peel": (Adaptive.stop(ours), f"FDR ≤ {_Q} for every rule"),
        "full oracle": (full_oracle, f"E[false]/E[found] = {_Q}, but it must know μ and π0"),
    }
    lines, power = [["method", "found", "true", "false", "FDP", "power", "guarantee"]], {}
    for name, (rejected, guarantee) in answers.items():
        found, true = int(rejected.sum()), int(rejected[data.non_null].sum())
        power[name] = true / data.non_null.sum()
        counts = (f"{count:,}" for count in (found, true, found - true))
        lines.append(
            [name, *counts, f"{(found - true) / max(found, 1):.3f}", f"{power[name]:.3f}", guarantee]
        )
    return (
        f"{aligned(lines)}\n\n"
        f"On this table peel has {power['peel'] / power['BH oracle']:.0%} of the power of the BH oracle, "
        "which spends π0·q as it does.\n"
        f"Adaptive peel has {power['adaptive peel'] / power['full oracle']:.0%} of the power of the "
        "full oracle, which spends all of q.\n\n"
        "FDP is false/found on this one table. A guarantee bounds its average, the FDR, so one table can\n"
        "exceed it. Each assumes independent rows and the right null. nr is the paper's procedure.\n"
        "Both nr and peel checked Definition 1 as they ran, and would have stopped had it failed."
    )


def _save(data: Dataset, out: str | None) -> str:
    """Write the table. Unless a name was given, no file with other contents is replaced."""
    rows = (
        f"{'signal' if is_signal else 'noise'}-{number},{','.join(map(repr, row))}\n"
        for number, (row, is_signal) in enumerate(zip(data.z.tolist(), data.non_null, strict=True), 1)
    )
    content = f"id,{','.join(f'z{j + 1}' for j in range(_D))}\n{''.join(rows)}".encode()
    names = (f"nrfdr-demo{f'-{k}' * (k > 1)}.csv" for k in itertools.count(1))
    path = out or next(name for name in names if _is_free(Path(name), content))
    with atomic_path(path) as temporary:
        temporary.write_bytes(content)
    return path


def _is_free(path: Path, content: bytes) -> bool:
    try:
        return not path.exists() or (path.is_file() and path.read_bytes() == content)
    except OSError:
        return False


def _program() -> str:
    """How the user can call this nrfdr: its environment need not be on their PATH."""
    script = Path(sys.executable).with_name("nrfdr")
    if shutil.which("nrfdr") or not script.exists():
        return "nrfdr"
    return str(script)
