"""What a release offered still works, and what it saved still opens. Each release has a folder of records."""

import json
import runpy
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from nrfdr.study import load_study

HERE = Path(__file__).parent
RELEASES = sorted(path.parent for path in HERE.glob("*/surface.json"))
surface = runpy.run_path(str(HERE / "surface.py"))


def record(release, name):
    return json.loads((release / f"{name}.json").read_text(encoding="utf-8"))


def breaks(then, now):
    """The ways in which a call that suited the parameters `then` could fail or change under `now`."""
    for name, was in then.items():
        kind, default = was.split(" ", 1)
        if name not in now:
            yield f"{name} is gone"
            continue
        new_kind, new_default = now[name].split(" ", 1)
        if new_kind not in (kind, "POSITIONAL_OR_KEYWORD"):
            yield f"{name} is now {new_kind}"
        if default not in ("required", new_default):
            yield f"{name} now defaults to {new_default}"
        if kind.startswith("POSITIONAL") and list(now).index(name) != list(then).index(name):
            yield f"{name} has moved"
    for name in now.keys() - then.keys():
        if now[name].endswith(" required") and not now[name].startswith("VAR"):
            yield f"{name} is new and required"


def test_a_break_is_noticed():
    then = surface["parameters"](lambda z, q=0.1, *, rng=None: None)
    assert not list(breaks(then, surface["parameters"](lambda z, q=0.1, rng=None, *, more=1: None)))
    for broken in (
        lambda z, q=0.1: None,
        lambda z, q=0.2, *, rng=None: None,
        lambda z, *, q=0.1, rng=None: None,
        lambda z, level=0, q=0.1, *, rng=None: None,
        lambda z, q=0.1, *, rng=None, null: None,
    ):
        assert list(breaks(then, surface["parameters"](broken)))


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
class TestRelease:
    def test_its_names_and_signatures_hold(self, release):
        faults = []
        for name, members in record(release, "surface")["names"].items():
            module, _, attribute = name.partition(":")
            now = surface["describe"](surface["find"](name))
            if name not in surface["OTHER_NAMES"] and attribute not in sys.modules[module].__all__:
                faults.append(f"{name} has left __all__")
            for member, then in members.items():
                found = breaks(then, now[member]) if member in now else ["it is gone"]
                faults += [f"{name} {member}: {fault}" for fault in found]
        assert not faults

    def test_its_flags_hold(self, release):
        now = surface["flags"]()
        for command, flags in record(release, "surface")["flags"].items():
            assert set(flags) <= set(now[command]), command

    @pytest.mark.long
    def test_its_json_fields_hold(self, release):
        for command, then in record(release, "json_fields").items():
            done = subprocess.run(
                [sys.executable, "-m", "nrfdr", *command.split()],
                capture_output=True,
                cwd=release,
                check=True,
            )
            assert set(then) <= fields(json.loads(done.stdout)), command

    def test_a_study_that_it_saved_opens_whole(self, release):
        then = pd.read_csv(release / "study.csv")
        now = load_study(release / "study.progress.jsonl").table
        pd.testing.assert_frame_equal(now[then.columns], then, check_dtype=False)


def fields(value, prefix=""):
    if isinstance(value, dict):
        return {f for key, item in value.items() for f in {prefix + key} | fields(item, f"{prefix}{key}.")}
    return {f for item in value for f in fields(item, prefix)} if isinstance(value, list) else set()
