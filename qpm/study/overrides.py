"""What the command line changes in a study."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from qpm.errors import InputError, suggestion
from qpm.study.data_source import DataSource
from qpm.study.model_source import Define, read_params
from qpm.study.reading import with_default_section
from qpm.study.study import Study

PAPER = "paper"


def with_data(study: Study, arguments: Sequence[str], *, main: str | None, **reading: Any) -> Study:
    """Replace data files. An argument is `FILE`, `FOLDER`, `SECTION=FILE` or `SECTION.KEY=FILE`.

    A bare file replaces the data of the `main` section if that has its own, or else the study's.
    `reading` (sheet, header) goes with the bare file.
    """
    targets = _data_keys(study)
    given: dict[str, Path] = {}
    for argument in arguments:
        target, file = _split(argument, targets)
        if not target and file != PAPER and os.path.isdir(file):  # noqa: PTH112
            study = _from_folder(study, Path(file))
            continue
        if target in given:
            raise InputError(
                "--data names two files for the same data. Write SECTION=FILE for a section's own."
            )
        given[target] = _data_path(file)
    reading = {key: value for key, value in reading.items() if value is not None}
    own = main in targets and getattr(study.sections[main], "data", None) is not None
    for target in {*given, *([""] if reading else [])}:
        changes = ({"file": given[target]} if target in given else {}) | ({} if target else reading)
        study = _change(study, targets.get(target or (main if own and main else "")), changes)
    return study


def _from_folder(study: Study, folder: Path) -> Study:
    """Look for each data file of the study under its own name in `folder`."""
    sources = {key: getattr(study.sections[key[0]], key[1]) for key in _data_keys(study).values()}
    named = {key: source for key, source in (*sources.items(), (None, study.data)) if source}
    if not named:
        raise InputError(
            f"--data {folder} is a folder, and {study.path} names no data file to look for in it."
        )
    for key, source in named.items():
        study = _change(study, key, {"file": folder / source.path.name})
    return study


def _data_keys(study: Study) -> dict[str, tuple[str, str]]:
    return {
        name if key == "data" else f"{name}.{key}": (name, key)
        for name, settings in study.sections.items()
        for key, value in settings
        if isinstance(value, DataSource) or key == "data"
    }


def _split(argument: str, targets: Mapping[str, Any]) -> tuple[str, str]:
    target, equals, file = argument.partition("=")
    if not equals or os.path.exists(argument):  # noqa: PTH110 (Path.exists raises for some names)
        return "", argument
    if target not in targets:
        hint = (
            suggestion(target, targets)
            or f" Sections with data of their own: {', '.join(targets) or 'none'}."
        )
        raise InputError(
            f"--data {argument}: there is no such file, and no section '{target}' with data.{hint}"
        )
    return target, file


def _data_path(file: str) -> Path:
    if file == PAPER:
        from qpm.data.paper import paper_file

        return paper_file()
    return Path(file)


def _change(study: Study, key: tuple[str, str] | None, changes: dict[str, Any]) -> Study:
    source = study.data if key is None else getattr(study.sections[key[0]], key[1])
    if source is None and "file" not in changes:
        raise InputError("--sheet and --header need a data file: give it with --data FILE.")
    source = (source or DataSource(file=changes["file"])).model_copy(update=changes)
    if key is None:
        return replace(study, data=source)
    return study.with_section(key[0], study.sections[key[0]].model_copy(update={key[1]: source}))


def with_judgment(study: Study, file: Path, *, main: str | None) -> Study:
    """Replace the judgment of the `main` section; under `qpm run`, of the forecast."""
    name = main or "forecast"
    study = with_default_section(study, name)
    if "judgment" not in type(study.sections[name]).model_fields:
        raise InputError(f"[{name}] takes no judgment, so --judgment would change nothing.")
    return study.with_section(name, study.sections[name].model_copy(update={"judgment": file}))


def with_model(
    study: Study, defines: Mapping[str, Define], params: Path | None, *, main: str | None
) -> Study:
    """Add defines and parameter values to the model of the `main` section, or else to the study's."""
    if not defines and params is None:
        return study
    own = getattr(study.sections.get(main or ""), "model", None)
    source = own or study.model
    if source is None:
        raise InputError(f"{study.path} has no [model] for -D or --params to change.")
    source = source.varied(defines=defines, params=read_params(params))
    if own and main:
        return study.with_section(main, study.sections[main].model_copy(update={"model": source}))
    return replace(study, model=source)
