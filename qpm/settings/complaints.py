"""What pydantic found wrong in a table, in the words of the file."""

from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import ValidationError

from qpm.errors import InputError
from qpm.settings.table import StudyTable, UnknownKeyError
from qpm.settings.toml_file import TomlFile

_Table = TypeVar("_Table", bound=StudyTable)
_MOST_SHOWN = 5
_EXPECTED = {
    **dict.fromkeys(("model_type", "dict_type"), "a table"),
    **dict.fromkeys(("list_type", "tuple_type"), "a list"),
    **dict.fromkeys(("int_type", "int_parsing", "int_from_float"), "a whole number"),
    **dict.fromkeys(("float_type", "float_parsing"), "a number"),
    **dict.fromkeys(("bool_type", "bool_parsing"), "true or false"),
    "string_type": "text between quotes",
    "path_type": "a file's name between quotes",
}


def checked_table(kind: type[_Table], given: Any, file: TomlFile, keys: tuple[str, ...]) -> _Table:
    """The table `given`, which stands at `keys` in the file, as a `kind`."""
    try:
        return kind.model_validate(given, context={"folder": file.path.parent})
    except ValidationError as error:
        raise InputError(complaint(error, given, file, keys)) from None


def complaint(error: ValidationError, given: Any, file: TomlFile, table: tuple[str, ...]) -> str:
    """One line for each key at fault in the table `given`, which stands at `table` in the file."""
    lines: dict[tuple[str | int, ...], str] = {}
    for fault in error.errors():
        keys = (*table, *_written_keys(given, fault["loc"]))
        cause = fault.get("ctx", {}).get("error")
        place = file.place((*keys, cause.key) if isinstance(cause, UnknownKeyError) else keys)
        name = "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in keys).lstrip(".")
        lines.setdefault(keys, f"{place}: {_sentence(name, fault, cause)}")
    return "\n".join(list(lines.values())[:_MOST_SHOWN])


def _written_keys(given: Any, path: tuple[str | int, ...]) -> list[str | int]:
    """The steps of pydantic's path that are in the file; the others name members of a union."""
    keys = []
    for key in path:
        in_list = isinstance(given, list) and isinstance(key, int) and key < len(given)
        if in_list or (isinstance(given, dict) and key in given):
            keys.append(key)
            given = given[key]
    return keys


def _sentence(name: str, fault: Mapping[str, Any], cause: Exception | None) -> str:
    if fault["type"] == "missing":
        return f"[{name}] needs the key '{fault['loc'][-1]}'."
    if cause is not None:
        return f"in {name or 'the study'}, {str(cause).rstrip('.')}" + (
            "" if str(cause).endswith("?") else "."
        )
    expected = _EXPECTED.get(fault["type"])
    wanted = f"should be {expected}" if expected else fault["msg"].removeprefix("Input ")
    return f"{name} {wanted[0].lower()}{wanted[1:]}, not {str(fault['input'])[:60]!r}."
