"""What the command line changes in a study."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from qpm.errors import InputError, suggestion
from qpm.files import BUNDLED
from qpm.settings.table import files_in
from qpm.study.data_source import DataSource
from qpm.study.model_source import Define, read_params
from qpm.study.reading import with_default_section
from qpm.study.study import Study

PAPER = "paper"
_Key = tuple[str, str] | None  # a section and its key; None for the study's own data


def with_data(study: Study, arguments: Sequence[str], *, main: str | None, **reading: Any) -> Study:
    """Replace data files. An argument is `FILE`, `FOLDER`, `SECTION=FILE` or `SECTION.KEY=FILE`.

    A bare file replaces the data of the `main` section if that has its own, or else the study's.
    `reading` (sheet, header) goes with those data.
    """
    targets = _data_keys(study)
    bare = (main, "data") if main and getattr(study.sections[main], "data", None) else None
    files: dict[_Key, Path] = {}
    for argument in arguments:
        target, name = _split(argument, targets)
        path, key = _data_path(name), targets.get(target, bare)
        if not target and (folder := _folder_meant(study, path)):
            study = _from_folder(study, folder)
        elif files.setdefault(key, path) != path:
            raise InputError("--data names two files for the same data. A section's own is SECTION=FILE.")
    for key, path in files.items():
        study = _change(study, key, {"file": path})
    reading = {option: value for option, value in reading.items() if value is not None}
    return _change(study, bare, reading) if reading else study


def data_files(study: Study) -> set[Path]:
    """The main file of each of the study's data sources."""
    return {source.path for source in _sources(study).values()}


def _sources(study: Study) -> dict[_Key, DataSource]:
    own = [(key, getattr(study.sections[key[0]], key[1])) for key in _data_keys(study).values()]
    return {key: source for key, source in (*own, (None, study.data)) if source}


def _folder_meant(study: Study, path: Path) -> Path | None:
    """A folder itself, or that of a file which is one of the several that a bundled study needs."""
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises for some names)
        return path
    names = {file.name for file in files_in(_sources(study))}
    is_one_of_several = study.path.parent == BUNDLED and len(names) > 1 and path.name in names
    return (
        path.parent if is_one_of_several and all(path.with_name(name).is_file() for name in names) else None
    )


def _from_folder(study: Study, folder: Path) -> Study:
    """Look for each data file of the study under its own name in `folder`."""
    if not _sources(study):
        raise InputError(f"--data {folder} is a folder, and {study.path} names no file to look for in it.")
    for key, source in _sources(study).items():
        more = [file.model_copy(update={"file": folder / file.path.name}) for file in source.more]
        study = _change(study, key, {"file": folder / source.path.name, "more": more})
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


def _change(study: Study, key: _Key, changes: dict[str, Any]) -> Study:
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
