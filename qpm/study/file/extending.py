"""A study that `extends` another: its keys are laid over the other's, table by table."""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from qpm.errors import InputError
from qpm.settings.table import Inherited
from qpm.settings.toml_file import TomlFile, read_toml

_MOST_LEVELS = 20
_TAKE_A_FILE_NAME = ("model", "data")


def extended(path: Path, locate: Callable[[Path, str], Path], newest: int) -> TomlFile:
    """A study file with all that it inherits. `locate` finds a study by a folder and what is written there."""
    chain = [read_toml(path)]
    while True:
        file = chain[-1]
        file.check_format(newest)
        if "extends" not in file.content:
            break
        name, place = file.content["extends"], file.place(("extends",))
        if not isinstance(name, str) or not name.strip() or "\0" in name:
            raise InputError(f"{place}: extends should name one study, between quotes.")
        try:
            base = read_toml(locate(file.path.parent, name.replace("\\", "/")))
        except InputError as error:
            raise InputError(f"{place}: in extends, {error}") from None
        if len(chain) > _MOST_LEVELS or any(base.path.samefile(each.path) for each in chain):
            names = " extends ".join(each.path.name for each in (*chain, base))
            raise InputError(f"{place}: studies extend each other in a circle, or over 20 deep: {names}.")
        chain.append(base)
    whole = replace(chain[-1], content=_from_folder(chain[-1], path))
    for file in reversed(chain[:-1]):
        whole = replace(
            file, content=_merged(whole.content, _from_folder(file, path)), base=whole, own=file.content
        )
    return whole


def _from_folder(file: TomlFile, study: Path) -> dict[str, Any]:
    """A file's keys, whose text knows where the file is in case it turns out to be a path."""
    content = {key: value for key, value in file.content.items() if key != "extends"}
    if file.path == study:
        return content
    folder = Path(os.path.realpath(file.path.parent))

    def marked(value: Any) -> Any:
        if isinstance(value, dict):
            # A table's `study` is opened before the table is checked, so it needs its whole path now.
            named = value.get("study")
            whole = {"study": str(folder / named.replace("\\", "/"))} if isinstance(named, str) else {}
            return {key: marked(item) for key, item in value.items()} | whole
        if isinstance(value, list):
            return [marked(item) for item in value]
        return Inherited(value, folder) if isinstance(value, str) else value

    return marked(content)


def _merged(base: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in own.items():
        inherited = base.get(key)
        # A file's name stands for a table that has only `file`.
        if isinstance(value, str) and isinstance(inherited, dict) and "file" in inherited:
            value = {"file": value}
        if isinstance(value, dict) and isinstance(inherited, str) and key in _TAKE_A_FILE_NAME:
            inherited = {"file": inherited}
        if isinstance(value, dict) and isinstance(inherited, dict):
            merged[key] = _merged(inherited, value)
        elif value is False and isinstance(inherited, dict | list | str) and key != "dates":
            del merged[key]  # `dates = false` is a value of its own
        else:
            merged[key] = value
    return merged
