"""What users' scripts and files rely on. `python -m tests.project.test_interface` prints today's list."""

import inspect
import re
import sys
import typing
from pathlib import Path

import pydantic
import pytest
import typer

import qpm
from qpm.cli.commands import app
from qpm.study.file.study import Header
from qpm.study.section import find_section, section_names

PINNED = Path(__file__).with_name("interface.txt")
MANUAL = (Path(__file__).resolve().parents[2] / "docs/reference/python.md").read_text(encoding="utf-8")
ROWS = dict(re.findall(r"^\| `(\w+)` \|.*\|(.*)\|$", MANUAL.partition("## Functions")[2], re.MULTILINE))
TYPES = dict(re.findall(r"^\| `(\w+)` \| `(\w+)` \|$", MANUAL.partition("## Types")[2], re.MULTILINE))


def argument_lines(name, function):
    """A line an argument, so that a new option adds a line and changes none."""
    yield name
    for place, option in enumerate(inspect.signature(function).parameters.values()):
        position = "" if option.kind in (option.KEYWORD_ONLY, option.VAR_KEYWORD) else f"{place}: "
        if option.name != "self":
            yield f"{name}({position}{option.replace(annotation=option.empty)})"


def result_lines(name, function):
    members = [] if ROWS[name].startswith(" As ") else re.findall(r"(?<!as )`(\w+)`", ROWS[name])
    kind = inspect.signature(function).return_annotation
    if members and isinstance(kind, str):
        kind = getattr(qpm, kind) if kind in TYPES else vars(sys.modules[function.__module__])[kind]
    for member in members:
        found = getattr(kind, member, None)
        declared = any(member in inspect.get_annotations(base) for base in kind.__mro__)
        assert found is not None or declared, f"the result of {name} has no {member}"
        label = f"qpm.{name}().{member}"
        yield from argument_lines(label, found) if inspect.isfunction(found) else [label]


def python_lines():
    for name in qpm.__all__:
        thing = getattr(qpm, name)
        if inspect.isclass(thing) and issubclass(thing, BaseException):
            yield f"qpm.{name} is a {thing.__base__.__name__}"
        elif name in TYPES:  # their constructors are not public
            yield f"qpm.{name} is the type of qpm.{TYPES[name]}()"
        else:
            yield from argument_lines(f"qpm.{name}", thing)
            yield from result_lines(name, thing)


def command_lines(name, command):
    yield from (f"{name} {flag}" for option in command.params for flag in option.opts)
    for word, below in getattr(command, "commands", {}).items():
        yield from command_lines(f"{name} {word}", below)


def tables_in(annotation):
    if (
        inspect.isclass(annotation)
        and not typing.get_args(annotation)
        and issubclass(annotation, pydantic.BaseModel)
    ):
        yield annotation
    for part in typing.get_args(annotation):
        yield from tables_in(part)


def key_lines(prefix, table):
    for name, field in table.model_fields.items():
        yield (key := f"{prefix}{field.alias or name}")
        for inner in tables_in(field.annotation):
            yield from key_lines(f"{key}.", inner)


def interface():
    lines = [
        *python_lines(),
        *command_lines("$ qpm", typer.main.get_command(app)),
        *key_lines("study: ", Header),
    ]
    lines += [
        key for name in section_names() for key in key_lines(f"study: {name}.", find_section(name).settings)
    ]
    return list(dict.fromkeys(lines))


def test_nothing_is_taken_away_and_nothing_is_public_by_accident():
    pinned, today = set(PINNED.read_text(encoding="utf-8").splitlines()), set(interface())
    assert sorted(pinned - today) == [], "users rely on these"
    assert sorted(today - pinned) == [], (
        "these will be kept for good: if that is meant, add them to interface.txt"
    )


def test_the_manual_lists_every_public_name():
    assert sorted([*ROWS, *TYPES]) == sorted(qpm.__all__)


@pytest.mark.parametrize("name", qpm.__all__)
def test_public_names_have_help(name):
    assert getattr(qpm, name).__doc__


@pytest.mark.parametrize("name", [name for name in qpm.__all__ if name[0].islower()])
def test_a_docstring_names_every_argument(name):
    function = getattr(qpm, name)
    arguments = inspect.signature(function).parameters
    assert [each for each in arguments if not re.search(rf"`\**{each}\b", function.__doc__)] == []


@pytest.mark.parametrize("name", TYPES)
def test_a_type_is_what_its_function_returns_and_shows_a_summary(name):
    kind, returned = getattr(qpm, name), inspect.signature(getattr(qpm, TYPES[name])).return_annotation
    assert returned in (kind, name)
    assert kind.__repr__ is not object.__repr__ and not hasattr(kind.__repr__, "__wrapped__")


if __name__ == "__main__":
    print("\n".join(interface()))
