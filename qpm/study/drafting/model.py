"""Which of a project's files make its model, and which give the values."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from qpm.errors import InputError
from qpm.language.completeness import listed, missing_parameters
from qpm.language.loading import load_model
from qpm.language.model import Model
from qpm.language.values.script import Scripts
from qpm.language.values.tables import read_given
from qpm.notices import held_notices, without_notices
from qpm.study.drafting.project import Project, words_in

BUILDS = r"(?:[Mm]odel(?:\.fromFile)?|assign)"
FILTERS = r"(?:filter|kalmanFilter)"
MOST_TRIED = 40  # scripts that are followed, models that are read, and tables that are opened, of each
LARGEST_TABLE = 200_000  # bytes: a larger file holds data, not parameter values


@dataclass(frozen=True)
class Choice:
    """A model as these files give it, with the notices of its reading."""

    files: tuple[Path, ...]
    params: tuple[Path, ...]
    model: Model
    notices: tuple[str, ...]
    given: frozenset[str]

    @property
    def lacking(self) -> set[str]:
        """The parameters without a value, and IRIS's shocks without a size."""
        unsized = {f"std_{shock}" for shock in self.model.shocks if f"stderr {shock}" not in self.given}
        return {
            *missing_parameters(self.model),
            *(unsized - self.given if self.model.language == "iris" else ()),
        }


def choose_model(project: Project) -> Choice:
    """A large model that lacks no value; of several, the one that a script filters with."""
    filtering = {path for path, _, _ in project.calls(FILTERS)}
    failures: list[str] = []
    scripted = [found for files, script in _scripted(project) if (found := _read(files, (script,), failures))]
    named = {file for choice in scripted for file in choice.files}
    # Without a script that builds it, a file may be a whole model, or one part among its neighbours.
    alone = [(path,) for path in project.models[:MOST_TRIED] if path not in named and not scripted]
    together = tuple(path for path in project.models if path.suffix != ".mod")
    choices = scripted or [found for files in alone if (found := _read(files, (), failures))]
    if not scripted and len(together) > 1 and (whole := _read(together, (), [])):
        choices = [whole, *choices]
    if not choices:
        reason = f" {failures[0]}" if failures else " Model files end in .model or .mod."
        raise InputError(f"{project.folder} holds no model that can be read.{reason}")
    tables = _tables_of_values(project, set().union(*(choice.lacking for choice in choices)))
    # A script that loads a saved model, and does not filter with it, sets values for an experiment of its own.
    loading = {
        path
        for path, lines in project.scripts.items()
        if any(re.match(r"load\b", one.content) for one in lines)
    }
    tables = {path: names for path, names in tables.items() if path not in loading - filtering}
    choices = [_completed(choice, tables) for choice in choices if _is_square(choice)] or choices

    largest = max(len(choice.model.variables) for choice in choices)

    def merit(choice: Choice) -> tuple[object, ...]:
        filters = not filtering.isdisjoint(choice.params) or bool(choice.model.options.datafile)
        is_main = 3 * len(choice.model.variables) > 2 * largest  # not a satellite
        return (
            not missing_parameters(choice.model),
            is_main,
            filters,
            -len(choice.lacking),
            -len(choice.params),
        )

    chosen = max(choices, key=merit)
    _report(project, chosen, choices)
    return chosen


def _scripted(project: Project) -> Iterator[tuple[tuple[Path, ...], Path]]:
    """Each set of model files that a script builds, by itself or through the functions that it calls."""
    scripts = dict.fromkeys(path for pattern in (FILTERS, BUILDS) for path, _, _ in project.calls(pattern))
    for script in list(scripts)[:MOST_TRIED]:
        reader = Scripts({})
        try:
            reader.read(script)
        except InputError as failure:
            project.unread.append(str(failure).splitlines()[0])
            continue
        for names in dict.fromkeys(model.files for model in reader.memory.objects.values()):
            files = tuple(filter(None, (project.find(name, script) for name in names)))
            if names and len(files) == len(names):
                yield files, script


def _read(files: tuple[Path, ...], params: tuple[Path, ...], failures: list[str]) -> Choice | None:
    try:
        with held_notices() as notices:
            model = load_model(files, params=params)
        with without_notices():
            given = read_given(params, files=[file.name for file in files], iris=model.language == "iris")
    except InputError as failure:
        failures.append(str(failure))
        return None
    return Choice(files, params, model, tuple(notices), frozenset(given.values))


def _is_square(choice: Choice) -> bool:
    return len(choice.model.equations) == len(choice.model.variables) or choice.model.planner is not None


def _tables_of_values(project: Project, lacking: set[str]) -> dict[Path, set[str]]:
    """The names that each script or small table gives a number, if it mentions any that are lacking."""
    assigning = [
        path
        for path, statements in project.scripts.items()
        if any(re.match(r"[\w.]+\s*=\s*[-+[(]?\s*[0-9.]", statement.content) for statement in statements)
    ]
    small = [path for path in project.tables if path.stat().st_size < LARGEST_TABLE]
    # Names such as setparam.m and calibration.xlsx come first.
    likely = sorted(
        [*assigning, *small], key=lambda path: not re.search("param|calib|std", str(path), re.IGNORECASE)
    )
    likely = [path for path in likely if lacking and ((words := words_in(path)) is None or words & lacking)]
    tables = {}
    for path in likely[:MOST_TRIED]:
        try:
            with without_notices():
                tables[path] = {
                    name for name, value in read_given(path, iris=True).values.items() if math.isfinite(value)
                }
        except InputError:
            continue  # most tables hold something else
    return tables


def _completed(choice: Choice, tables: dict[Path, set[str]]) -> Choice:
    """Add, one at a time, the file that gives most of the values that are still lacking."""
    left = {path: names for path, names in tables.items() if str(path.absolute()) not in choice.model.files}
    while True:
        lacking = choice.lacking
        # Once every parameter has a value, a file that sets some again is another calibration, not a further part.
        is_whole = not missing_parameters(choice.model)
        useful = {
            path: len(lacking & names)
            for path, names in left.items()
            if lacking & names and not (is_whole and names.intersection(choice.model.parameters))
        }
        if not useful:
            return choice
        best = max(useful, key=lambda path: useful[path])
        del left[best]
        choice = _read(choice.files, (*choice.params, best), []) or choice


def _report(project: Project, chosen: Choice, choices: list[Choice]) -> None:
    def names(paths: tuple[Path, ...]) -> str:
        return " and ".join(map(project.short, paths))

    values = f", with values from {names(chosen.params)}" if chosen.params else ""
    project.guessed.append(f"The model is {names(chosen.files)}{values}.")
    if others := list(
        dict.fromkeys(names(choice.files) for choice in choices if choice.files != chosen.files)
    ):
        project.guessed.append(f"Other models here: {listed(others, 6)}.")
    project.unread += [" ".join(notice.split()) for notice in chosen.notices]
