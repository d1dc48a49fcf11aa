"""What the command line changes in a study."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from qpm.errors import InputError, suggestion
from qpm.files import BUNDLED, PathLike
from qpm.settings.complaints import checked_table
from qpm.settings.table import files_in
from qpm.settings.toml_file import TomlFile
from qpm.study.file.reading import with_default_section
from qpm.study.file.study import Study
from qpm.study.section import find_section
from qpm.study.tables.data_source import DataSource
from qpm.study.tables.model_source import Define, ModelSource

PAPER = "paper"
Params = PathLike | Mapping[str, float]
_Key = tuple[str, str] | None  # a section and its key; None for the study's own data


@dataclass(frozen=True, kw_only=True)
class Overrides:
    """The arguments of a command that take the place of a study's keys."""

    data: PathLike | Sequence[PathLike] | None = None
    sheet: str | None = None
    header: int | None = None
    model: PathLike | Sequence[PathLike] | None = None
    priors: PathLike | None = None
    defines: Mapping[str, Define] | None = None
    params: Params | Sequence[Params] | None = None
    judgment: PathLike | None = None
    seed: int | None = None
    method: str | None = None
    periods: int | None = None
    target: str | None = None
    inflation: str | None = None
    process: str | None = None
    expectations: Mapping[str, Any] | None = None

    @property
    def bear_on_estimates(self) -> bool:
        """Whether an estimation could come out otherwise with these changes."""
        given = (self.data, self.sheet, self.header, self.model, self.priors, self.defines)
        return any(given) or bool(_listed(self.params)) or self.seed is not None

    def applied(self, study: Study, *, main: str | None) -> Study:
        """The study with these changes. `main` is the command's own section."""
        keys = {key: getattr(self, key) for key in ("target", "inflation", "process", "expectations")}
        if keys := {key: value for key, value in keys.items() if value is not None}:
            if main not in (None, "implied_target"):
                raise InputError(f"--{next(iter(keys))} would change nothing here. It is for qpm target.")
            study = _with_table(study, "implied_target", keys)
        study = with_default_section(study, main) if main else study
        study = with_data(
            study,
            [os.fspath(file) for file in _listed(self.data)],
            main=main,
            sheet=self.sheet,
            header=self.header,
        )
        study = with_model(study, self, main=main)
        if self.judgment is not None:
            study = with_judgment(study, Path(self.judgment), main=main)
        return study if self.seed is None else replace(study, seed=self.seed)

    def with_keys(self, study: Study, *, main: str | None) -> Study:
        """The study with the options that set a key of its tables, those that a model file implies included."""
        if self.method is not None:
            takers = {
                None: ("experiments", "forecast"),
                "responses": ("experiments",),
                "forecast": ("forecast",),
            }
            study = with_key(study, takers.get(main, ()), "method", self.method)
        if self.periods is not None:
            study = with_key(
                study, ("simulation",) if main in (None, "simulation") else (), "periods", self.periods
            )
        return study


def _listed(given: Any) -> list[Any]:
    return [] if given is None else list(given) if isinstance(given, list | tuple) else [given]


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
        if isinstance(value, DataSource) or type(settings).model_fields[key].annotation == DataSource | None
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
        from qpm.data.downloads.paper import paper_file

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


def with_key(study: Study, sections: Sequence[str], key: str, value: object) -> Study:
    """Set the key of the option `--key` in those of these sections that the study has."""
    present = [name for name in sections if name in study.sections]
    if not present:
        lacking = f", as {study.path} has no [{'] or ['.join(sections)}]" if sections else ""
        raise InputError(f"--{key} would change nothing here{lacking}.")
    for name in present:
        study = _with_table(study, name, {key: value})
    return study


def _with_table(study: Study, name: str, keys: Mapping[str, Any]) -> Study:
    """Set keys in a section, which the study need not have yet."""
    kind, settings = find_section(name).settings, study.sections.get(name)
    written = settings.model_fields_set if settings else ()
    given = {kind.model_fields[key].alias or key: getattr(settings, key) for key in written}
    return study.with_section(
        name, checked_table(kind, given | dict(keys), TomlFile(Path("the options")), (name,))
    )


def with_judgment(study: Study, file: Path, *, main: str | None) -> Study:
    """Replace the judgment of the `main` section; under `qpm run`, of the forecast."""
    name = main or "forecast"
    study = with_default_section(study, name)
    if "judgment" not in type(study.sections[name]).model_fields:
        raise InputError(f"[{name}] takes no judgment, so --judgment would change nothing.")
    return study.with_section(name, study.sections[name].model_copy(update={"judgment": file}))


def with_model(study: Study, changes: Overrides, *, main: str | None) -> Study:
    """Change the model of the `main` section, or else the study's."""
    files, params = [Path(file) for file in _listed(changes.model)], _listed(changes.params)
    if not (files or params or changes.defines or changes.priors):
        return study
    own = getattr(study.sections.get(main or ""), "model", None)
    source = own or study.model or (ModelSource(file=files) if files else None)
    if source is None:
        raise InputError(f"{study.path} has no [model] for -D, --params or --priors to change.")
    if files:
        source = source.model_copy(update={"file": files})
    if changes.priors:
        source = source.model_copy(update={"priors_file": Path(changes.priors), "priors": {}})
    source = source.varied(defines=changes.defines)
    for given in params:
        if isinstance(given, str | os.PathLike):
            source = source.varied(params_files=[Path(given)])
        else:
            from qpm.language.values.tables import given_values

            source = source.varied(params=given_values(given))
    if own and main:
        return study.with_section(main, study.sections[main].model_copy(update={"model": source}))
    return replace(study, model=source)
