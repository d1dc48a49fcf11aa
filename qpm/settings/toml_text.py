"""Tables written as TOML."""

import os
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from typing import Any


def toml_text(content: Mapping[str, Any], *, like: str = "") -> str:
    """The text of a TOML file, with the comments and layout of the text `like` where its keys remain.

    TOML has no null, so a key whose value is None is left out.
    """
    import tomlkit

    wanted = _plain(content)
    # tomlkit cannot edit every layout, such as some tables that are written in pieces. The keys matter more.
    with suppress(Exception):
        document = tomlkit.parse(like)
        _update(document, wanted)
        if tomllib.loads(text := tomlkit.dumps(document)) == wanted:
            return text
    return tomlkit.dumps(wanted)


def _update(table: Any, wanted: dict[str, Any]) -> None:
    for key in [key for key in table if key not in wanted]:
        del table[key]
    for key, value in wanted.items():
        if isinstance(value, dict) and isinstance(table.get(key), dict):
            _update(table[key], value)
        elif key not in table or table[key] != value:
            if isinstance(value, dict):
                table.pop(key, None)  # so that the new table comes after the plain keys
            table[key] = value


def _plain(value: Any) -> Any:
    if hasattr(value, "items"):  # a mapping, or a Series
        return {str(key): _plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "tolist"):  # NumPy's arrays and numbers
        return value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value).replace(os.sep, "/")
    return value if isinstance(value, bool | int | float) else str(value)
