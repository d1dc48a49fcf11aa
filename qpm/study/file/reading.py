"""From a study file, a bundled name or a model file to a `Study`."""

import os
from pathlib import Path

from qpm.errors import InputError, suggestion
from qpm.files import BUNDLED, PathLike
from qpm.settings.complaints import checked_table
from qpm.settings.table import UnknownKeyError
from qpm.settings.toml_file import TomlFile
from qpm.study.file.extending import extended
from qpm.study.file.study import FORMAT, Header, Study
from qpm.study.rounds.stored import STUDY, round_folder
from qpm.study.section import find_section, section_names
from qpm.study.tables.data_source import DataSource
from qpm.study.tables.model_source import ModelSource

_DATA_SUFFIXES = {".csv", ".tsv", ".xls", ".xlsx", ".xlsm", ".ods", ".dta", ".parquet", ".mat"}


def bundled_studies() -> list[str]:
    return sorted(path.stem for path in BUNDLED.glob("*.toml") if not path.stem.endswith("judgment"))


def locate(source: PathLike) -> Path:
    """The file meant by a path, a folder with one study in it, or a bundled name."""
    path, name = Path(source), os.fspath(source)
    if os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises for some names)
        return path
    if name in bundled_studies() and not (path / "study.toml").is_file():
        return BUNDLED / f"{name}.toml"
    if os.path.isdir(path):  # noqa: PTH112
        if not (path / "study.toml").is_file():
            raise InputError(f"{path} is a folder without a study.toml. Name the study file.")
        return path / "study.toml"
    if path.suffix or len(path.parts) > 1:
        return path
    if name in (model.stem for model in BUNDLED.glob("*.mod")):
        return BUNDLED / f"{name}.mod"
    known = bundled_studies()
    hint = suggestion(name, known) or f" Bundled: {', '.join(known)}."
    raise InputError(f"'{name}' is neither a file nor a bundled study.{hint}")


def _base_study(folder: Path, name: str) -> Path:
    """The study that one in `folder` extends: a file, a folder with a study, a stored round or a bundled name."""
    if name in bundled_studies() and not os.path.isfile(folder / name / "study.toml"):  # noqa: PTH113
        return BUNDLED / f"{name}.toml"
    if stored := round_folder(folder / name):
        return stored / STUDY
    return locate(folder / name) if os.path.isdir(folder / name) else folder / name  # noqa: PTH112


def read_study(source: PathLike, *, or_data: bool = False) -> Study:
    """Read and check a study. A model file gives a study of that model alone; with `or_data`, so do data."""
    path = locate(source)
    suffix = path.suffix.lower()
    if or_data and suffix in {*_DATA_SUFFIXES, ".txt", ".m"}:
        return Study(path, title=path.stem, data=DataSource(file=path))
    if suffix in {*_DATA_SUFFIXES, ".nc"}:
        option = "a posterior with --posterior" if suffix == ".nc" else "data with --data"
        raise InputError(f"{path} is neither a study nor a model. Give {option} FILE.")
    if suffix != ".toml":
        return Study(path, title=path.stem, model=ModelSource(file=[path]), is_model_file=True)
    file = extended(path, _base_study, FORMAT)
    names = section_names()
    for key in file.content:
        if key not in Header.model_fields and key not in names:
            unknown = UnknownKeyError(key, [*Header.model_fields, *names])
            raise InputError(f"{file.place((key,))}: {unknown}")
    header = checked_table(
        Header, {key: file.content[key] for key in file.content if key not in names}, file, ()
    )
    sections = {
        name: checked_table(find_section(name).settings, table, file, (name,))
        for name, table in file.content.items()
        if name in names
    }
    return Study(
        path,
        header.title or path.stem,
        **{key: getattr(header, key) for key in ("description", "seed", "model", "data", "report", "style")},
        sections=sections,
        is_model_file=header.as_model_file,
        text=file.text,
        files=tuple(_paths(file)),
    )


def _paths(file: TomlFile) -> list[Path]:
    return [file.path, *(_paths(file.base) if file.base else [])]


def with_default_section(study: Study, name: str) -> Study:
    """The study with this section, at its defaults if the file has no such table."""
    if name in study.sections:
        return study
    return study.with_section(
        name, checked_table(find_section(name).settings, {}, TomlFile(study.path), (name,))
    )
