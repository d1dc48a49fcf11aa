"""The text of a drafted study."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from qpm.files import absolute
from qpm.language.completeness import listed
from qpm.study.drafting.filtering import Filtering, find_databank, find_filtering
from qpm.study.drafting.model import Choice, choose_model
from qpm.study.drafting.project import Project, survey

# What scripts do that a study says in other words.
NOT_CARRIED_OVER = {
    r"(?:exogeni[sz]e|endogeni[sz]e|swap|condition)": "Simulation plans ({}). Write them as a judgment file.",
    "estimate": "The priors of estimate ({}). Write them as a table, and name it in priors_file under [model].",
    r"hpf2?": "HP filters ({}). Write them with hp_trend under [data.series].",
}


@dataclass(frozen=True)
class Drafted:
    """A study file's text, with a sentence for each thing that was guessed and each that could not be read."""

    text: str
    guessed: list[str]
    unread: list[str]


def draft_study(folder: Path, into: Path) -> Drafted:
    """Draft a study of the project in `folder`, with paths as seen from the folder `into`. Nothing is written."""
    project = survey(absolute(folder))
    choice = choose_model(project)
    model = choice.model
    has_own_data = bool(model.options.datafile)
    data = find_filtering(project, choice) if model.observables and not has_own_data else Filtering()
    if has_own_data:
        project.guessed.append("The data are those of the model file's estimation command.")
    elif data.file is None:
        data.initial = find_databank(project, model)
    if any(equation.exact for equation in model.equations):
        project.guessed.append("Forecasts are nonlinear, since the model has equations with =#.")
    _name_what_is_not_carried_over(project)
    tables = _tables(choice, data, absolute(into), filters=has_own_data or data.file is not None)
    guessed, unread = (list(dict.fromkeys(told)) for told in (project.guessed, project.unread))
    lines = [*_comment("Guessed:", guessed), *_comment("Not read:", unread), "format = 1"]
    lines.append(f"title = {_value(project.folder.name)}")
    for name, keys in tables.items():
        lines += [
            "",
            f"[{name}]",
            *(f"{_key(key)} = {_value(value)}" for key, value in keys.items() if value),
        ]
    return Drafted("\n".join(lines) + "\n", guessed, unread)


def _name_what_is_not_carried_over(project: Project) -> None:
    for functions, advice in NOT_CARRIED_OVER.items():
        if scripts := list(dict.fromkeys(project.short(path) for path, _, _ in project.calls(functions))):
            project.unread.append(advice.format(f"in {listed(scripts, 4)}"))


def _tables(choice: Choice, data: Filtering, into: Path, *, filters: bool) -> dict[str, Mapping[str, object]]:
    def relative(*paths: Path) -> str | list[str]:
        try:
            names = [Path(os.path.relpath(path, into)).as_posix() for path in paths]
        except ValueError:  # on another of Windows' drives
            names = [path.as_posix() for path in paths]
        return names[0] if len(names) == 1 else names

    tables: dict[str, Mapping[str, object]] = {
        "model": {
            "file": relative(*choice.files),
            "params_file": relative(*choice.params),
            "frequency": data.frequency,
            "prefix": data.prefix,
            "no_data": data.no_data,
        }
    }
    if data.file:
        tables["data"] = {"file": relative(data.file), "start": data.start, "end": data.end}
    for table, kind in (("data.series", str), ("data.values", dict)):
        if entries := {name: entry for name, entry in data.series.items() if isinstance(entry, kind)}:
            tables[table] = entries
    if data.common_factor or data.from_data:
        tables["shock_scales"] = {"from_data": data.from_data, "common_factor": data.common_factor}
    sections = ["estimation"] * (filters and bool(choice.model.estimated)) + ["responses"]
    tables |= {name: {} for name in sections + ["history"] * filters}
    if filters or data.initial:
        is_nonlinear = any(equation.exact for equation in choice.model.equations)
        tables["forecast"] = {
            "initial": data.initial and relative(data.initial),
            "initial_shocks": data.initial and "anticipated",  # as IRIS's simulate takes them
            "method": "nonlinear" * is_nonlinear,
        }
    return tables


def _comment(heading: str, sentences: list[str]) -> list[str]:
    printable = ("".join(char if char.isprintable() else " " for char in one) for one in sentences)
    return [f"# {heading}", *(f"#   {sentence}" for sentence in printable)] if sentences else []


def _key(key: str) -> str:
    return key if key.isascii() and key.isidentifier() else _value(key)


def _value(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(key)} = {_value(item)}" for key, item in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False)  # texts, numbers, switches and lists read the same in TOML
