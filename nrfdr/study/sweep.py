"""Run a study at several values of q, or of the scenario's keywords.

A point of the sweep gives one value to each varied name. A method at a point is saved under a label of its
own, so the progress file treats a new point as it treats a new method.
"""

import functools
import inspect
import itertools
import json
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from nrfdr.common.arguments import require_share
from nrfdr.errors import InputError
from nrfdr.study.real_noise import Genes
from nrfdr.study.scenarios import Scenario

Value = bool | int | float | str
Point = dict[str, Value]

MAX_POINTS = 10_000
_AT = " @ "


def points(vary: Mapping[str, Any] | None, scenario: Scenario) -> list[Point]:
    """Every combination of the values. With nothing varied there is one point, which is empty."""
    if vary is None:
        return [{}]
    if not isinstance(vary, Mapping):
        raise InputError(f"vary must be a dict such as {{'strength': [2, 3, 4]}}, got {vary!r}")
    keywords, takes_any = _keywords(scenario)
    for name in vary:
        if name in ("n", "d"):
            raise InputError(f"{name} has an option of its own: give its values to --{name}, or {name}=")
        if name not in ("q", *keywords) and not (takes_any and str(name).isidentifier()):
            raise InputError(f"cannot vary {name!r}: this scenario allows {', '.join(['q', *keywords])}")
    axes = [_values(name, values) for name, values in vary.items()]
    if (count := math.prod(map(len, axes))) > MAX_POINTS:
        raise InputError(f"that is {count:,} combinations of values, and the limit is {MAX_POINTS:,}")
    return [dict(zip(vary, values, strict=True)) for values in itertools.product(*axes)]


def scenario_at(scenario: Scenario, point: Point) -> Scenario:
    keywords: dict[str, Any] = {name: value for name, value in point.items() if name != "q"}
    if not keywords:
        return scenario
    if not isinstance(scenario, Genes):
        return functools.partial(scenario, **keywords)
    genes = Genes(**{"samples": scenario.samples, **scenario.design, **keywords})
    genes.matrix, genes.groups = scenario.matrix, scenario.groups
    return genes


def label_at(method: str, point: Point) -> str:
    return f"{method}{_AT}{json.dumps(point)}" if point else method


def split_label(label: str) -> tuple[str, Point]:
    """The method and the point that `label_at` joined."""
    method, found, rest = label.partition(_AT + '{"')
    try:
        return (method, json.loads('{"' + rest)) if found else (label, {})
    except ValueError:
        return label, {}


def describe_point(point: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in point.items())


def _keywords(scenario: Scenario) -> tuple[list[str], bool]:
    """The names that the scenario takes after n, d and rng, and whether it takes any other."""
    if isinstance(scenario, Genes):
        return ["samples", *scenario.design], False
    try:
        parameters = list(inspect.signature(scenario).parameters.values())
    except (TypeError, ValueError):
        return [], True
    named = [each.name for each in parameters[3:] if each.kind is each.POSITIONAL_OR_KEYWORD]
    named += [each.name for each in parameters if each.kind is each.KEYWORD_ONLY]
    return named, any(each.kind is each.VAR_KEYWORD for each in parameters)


def _values(name: str, given: Any) -> list[Value]:
    listed = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    values = [value.item() if isinstance(value, np.generic) else value for value in listed]
    for value in values or [None]:
        if not isinstance(value, Value) or (isinstance(value, float) and not math.isfinite(value)):
            raise InputError(f"the values of {name} must be finite numbers, text or booleans, got {value!r}")
        if name == "q":
            require_share("q", value)
    return list(dict.fromkeys(values))
