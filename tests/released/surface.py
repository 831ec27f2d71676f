"""Describe what a version of nrfdr offers. Run under a release, this writes that release's record."""

import dataclasses
import importlib
import inspect
import json

import typer.main

PUBLIC_MODULES = [
    "nrfdr",
    "nrfdr.rules",
    "nrfdr.samples",
    "nrfdr.study",
    "nrfdr.tables",
    "nrfdr.verify",
    "nrfdr.verify.claims",
    "nrfdr.verify.strategies",
    "theory",
    "theory.lemmas",
]
# Printed snippets and saved pickles import these.
OTHER_NAMES = [
    "nrfdr.cli:main",
    "nrfdr.cli.user_code:load_rule",
    "nrfdr.nulls:GaussianNull",
    "nrfdr.nulls:SampledNull",
    "nrfdr.procedures:nr",
    "nrfdr.procedures:peel",
    "nrfdr.result:Result",
    "nrfdr.verify.rule_trial:QuickProcedure",
]


def find(name):
    module, _, attribute = name.partition(":")
    return getattr(importlib.import_module(module), attribute)


def parameters(function):
    """Each public parameter: whether it can be given by position and by name, and its default."""
    try:
        listed = inspect.signature(function).parameters.values()
    except ValueError:  # An exception with no __init__ of its own.
        return {}
    return {each.name: f"{each.kind.name} {_default(each)}" for each in listed if each.name[0] != "_"}


def _default(parameter):
    if parameter.default is parameter.empty:
        return "required"
    is_plain = isinstance(parameter.default, bool | int | float | str | None)
    return repr(parameter.default) if is_plain else "optional"


def describe(found):
    """The parameters of a callable under "", and those of a class's members under their names."""
    if inspect.ismodule(found) or not (inspect.isclass(found) or inspect.isroutine(found)):
        return {}
    members = {"": parameters(found)}
    if inspect.isclass(found):
        fields = (
            [field.name for field in dataclasses.fields(found)] if dataclasses.is_dataclass(found) else []
        )
        for name in {*fields, *dir(found)} - set(dir(Exception)):
            if name[0] != "_":
                member = getattr(found, name, None)
                members[name] = parameters(member) if callable(member) else {}
    return dict(sorted(members.items()))


def flags(command=None, path="nrfdr"):
    """Each command's flags."""
    command = command or typer.main.get_command(importlib.import_module("nrfdr.cli").app)
    names = (name for each in command.params for name in (*each.opts, *each.secondary_opts))
    found = {path: [name for name in names if name.startswith("-")]}
    for name, subcommand in getattr(command, "commands", {}).items():
        found |= flags(subcommand, f"{path} {name}")
    return found


if __name__ == "__main__":
    names = [f"{m}:{name}" for m in PUBLIC_MODULES for name in importlib.import_module(m).__all__]
    record = {"names": {name: describe(find(name)) for name in names + OTHER_NAMES}, "flags": flags()}
    parts = [
        f'"{part}": {{\n' + ",\n".join(f'"{key}": {json.dumps(value)}' for key, value in rows.items()) + "\n}"
        for part, rows in record.items()
    ]
    print("{" + ",\n".join(parts) + "}")
