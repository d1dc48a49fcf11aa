"""From a `Study` back to the text of a study file."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from qpm.settings.toml_text import toml_text
from qpm.study.file.study import FORMAT, Study
from qpm.study.tables.data_source import DataFile
from qpm.study.tables.model_source import ModelSource

Namer = Callable[[Path], str]


def study_text(study: Study, name_of: Namer) -> str:
    """A file that reads as this study, and keeps the comments of its own. `name_of` writes each path."""
    return toml_text(study_content(study, name_of), like=study.text)


def study_content(study: Study, name_of: Namer) -> dict[str, Any]:
    """The study's keys, without those that were left at their defaults."""
    head = {"format": FORMAT, "title": study.title, "description": study.description or None}
    head |= {"seed": study.seed, "as_model_file": study.is_model_file or None}
    return head | {name: _written(table, name_of) for name, table in study.tables().items()}


def named_files(settings: Any) -> list[Path]:
    """Every file or folder that these settings name, with a bundled name turned into its file."""
    found: list[Path] = []

    def note(path: Path) -> str:
        found.append(path)
        return ""

    _written(settings, note)
    return found


def _key(table: BaseModel, name: str) -> Any:
    if name == "file" and isinstance(table, ModelSource):
        return table.paths if len(table.paths) > 1 else table.path
    return table.path if name == "file" and isinstance(table, DataFile) else getattr(table, name)


def _written(value: Any, name_of: Namer) -> Any:
    if isinstance(value, BaseModel):
        fields = type(value).model_fields
        given = [name for name in fields if name in value.model_fields_set]
        return {fields[name].alias or name: _written(_key(value, name), name_of) for name in given}
    if isinstance(value, dict):
        return {key: _written(item, name_of) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_written(item, name_of) for item in value]
    return name_of(value) if isinstance(value, Path) else value
