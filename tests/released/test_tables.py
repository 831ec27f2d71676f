"""Whatever a release read rightly is still read so. `headers.py` makes the tables, and explains a reading."""

import re
import runpy
import shlex
from pathlib import Path

import pytest

HERE = Path(__file__).parent
grammar = runpy.run_path(str(HERE / "headers.py"))
CASES = {grammar["label"](case): case for case in grammar["cases"]()}
RECORDS = {
    path.parent.name: dict(line.split("\t") for line in path.read_text(encoding="utf-8").splitlines())
    for path in sorted(HERE.glob("*/tables.txt"))
}

# The readings of 0.1.0 that are not kept, by a pattern of the case, and why.
GIVEN_UP = {
    r"Z(_y)?=mixed_z": "The studies' alleles differ, so their signs as they stand are wrong.",
    r"p_one=up": "The two columns are one test.",
    r"ZSTAT": "MAGMA's test has one side, as its p-values show. 0.2.0 reads it so.",
    r"ALT=first, REF=second, Z.* \+ .*REF=first|REF=first, ALT=second, Z.* \+ .*ALT=first": (
        "The same names stand for opposite alleles. 0.2.0 aligns them, with a note."
    ),
    r"gene=twice, p_val.* \+ =gene, gene=twice": "Seurat numbers its repeats, so row names mix clusters.",
    r"t-stat.* \+ gene=gene, SNP": "A QTL is a gene with a variant. 0.2.0 joins on both, with a warning.",
}


def is_sound(reading):
    return reading != "refused" and "?" not in reading


def is_kept(then, now):
    """P-values may have gained signs. A folded null drops them again, so programs get the same result."""
    then, now = then.split(), now.split()
    return len(then) == len(now) and all(
        new == old or (old[0] == "|" and new.lstrip("±") == old[1])
        for old, new in zip(then, now, strict=True)
    )


def offered(data, case, folder):
    """The readings under the flags that the warnings offer."""
    headers, options = case
    for line in (line for warning in data.warnings for line in warning.splitlines()[1:]):
        words = shlex.split(line.strip().split("    ")[0])
        flags = {flag[2:]: value.split(",") for flag, value in zip(words[::2], words[1::2], strict=True)}
        yield grammar["reading"](grammar["read"]((headers, options | flags), folder))


def faults(label, folder):
    data = grammar["read"](CASES[label], folder)
    now, then = grammar["reading"](data), {release: record[label] for release, record in RECORDS.items()}
    if "?" in now and now not in then.values():
        yield f"{label}: a new misreading, {now}"
    for release, reading in then.items():
        if not is_sound(reading) or is_kept(reading, now):
            continue
        # Where the releases differ, the later prevails, and a warning has the flags for the earlier.
        is_overruled = now != "refused" and now == then[max(then)]
        if is_overruled and any(is_kept(reading, x) for x in offered(data, CASES[label], folder)):
            continue
        if release != "0.1.0" or not any(re.search(pattern, label) for pattern in GIVEN_UP):
            yield f"{label}: {release} read {reading}, and now it is {now}"


def test_each_release_has_a_record_of_every_case():
    assert set(RECORDS) == {path.parent.name for path in HERE.glob("*/surface.json")}
    assert all(list(record) == list(CASES) for record in RECORDS.values())


@pytest.mark.parametrize(
    "step", [pytest.param(17, id="some"), pytest.param(1, id="all", marks=pytest.mark.long)]
)
def test_every_difference_from_a_release_is_accounted_for(tmp_path, step):
    assert not [fault for label in list(CASES)[::step] for fault in faults(label, tmp_path)]
