"""What the tables of a study file are built from."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any, Self, get_args, get_origin

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ValidationInfo,
    field_validator,
    model_validator,
)

from qpm.errors import suggestion
from qpm.files import BUNDLED


class Inherited(str):
    """Text from a study that another extends. If it is a path, it starts from that study's `folder`."""

    folder: Path

    def __new__(cls, text: str, folder: Path = Path()) -> Self:
        marked = super().__new__(cls, text)
        marked.folder = folder
        return marked


def _beside_study(path: Path, info: ValidationInfo) -> Path:
    return Path((info.context or {}).get("folder", "")) / path


def _portable(path: Any) -> Any:
    if isinstance(path, str) and (not path.strip() or "\0" in path):
        raise ValueError("this should name a file")
    if not isinstance(path, str):
        return path
    return getattr(path, "folder", Path()) / path.replace("\\", "/")


def _date_text(date: Any) -> Any:
    return date if isinstance(date, str | bool | float | list | dict) else str(date)


File = Annotated[Path, BeforeValidator(_portable), AfterValidator(_beside_study)]
Date = Annotated[str, BeforeValidator(_date_text)]


def dates_in(table: BaseModel) -> Iterator[tuple[str, str]]:
    """The key and the text of each `Date` in a table and those within it. A table with a file has its own dates."""
    for key, value in table:
        field = type(table).model_fields[key]
        is_date = _has_dates(field.rebuild_annotation())
        for item in (
            value if isinstance(value, list) else value.values() if isinstance(value, dict) else [value]
        ):
            if isinstance(item, str) and is_date:
                yield key, item
            elif isinstance(item, BaseModel) and "file" not in type(item).model_fields:
                yield from ((f"{key}.{inner}", date) for inner, date in dates_in(item))


def _has_dates(annotation: Any) -> bool:
    if get_origin(annotation) is dict:
        return _has_dates(get_args(annotation)[1])
    return annotation == Date or any(map(_has_dates, get_args(annotation)))


def _takes_only_lists(annotation: Any) -> bool:
    if get_origin(annotation) in (list, tuple):
        return True
    choices = [choice for choice in get_args(annotation) if choice is not type(None)]
    return len(choices) == 1 and type(None) in get_args(annotation) and _takes_only_lists(choices[0])


class UnknownKeyError(ValueError):
    """A key that its table does not have."""

    def __init__(self, key: str, known: list[str]) -> None:
        hint = suggestion(key, known) or f" The keys here: {', '.join(known) or 'none'}."
        super().__init__(f"unknown key '{key}'.{hint}")
        self.key = key


class StudyTable(BaseModel):
    """A table of a study file. Unknown keys are errors, and a lone value stands for a list of one."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, protected_namespaces=())

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, given: Any) -> Any:
        if isinstance(given, str | Path) and "file" in cls.model_fields:
            return {"file": given}
        if not isinstance(given, dict):
            return given
        fields = {field.alias or name: field for name, field in cls.model_fields.items()}
        table = dict(given)
        for key, value in given.items():
            if key not in fields:
                raise UnknownKeyError(key, list(fields))
            if _takes_only_lists(fields[key].annotation) and not isinstance(value, list | tuple | None):
                table[key] = [value]
        return table

    @field_validator("*", mode="wrap")
    @classmethod
    def _switches_are_not_numbers(cls, given: Any, validate: Callable[[Any], Any]) -> Any:
        value = validate(given)
        if isinstance(given, bool) and type(value) in (int, float):
            raise ValueError(f"a number is needed, not {str(given).lower()}")
        return value


def files_in(value: Any) -> Iterator[Path]:
    """Every file that these settings name."""
    if isinstance(value, Path):
        yield value
    elif isinstance(value, BaseModel | dict):
        yield from files_in(list(dict(value).values()))
    elif isinstance(value, list | tuple):
        for item in value:
            yield from files_in(item)


def or_bundled(path: Path, suffix: str) -> Path:
    """The path itself, or the bundled file of that name if it has no extension and does not exist."""
    bundled = BUNDLED / f"{path.name}{suffix}"
    return bundled if not path.suffix and not os.path.isfile(path) and os.path.isfile(bundled) else path  # noqa: PTH113
