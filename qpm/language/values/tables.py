"""Parameter values from outside the model file: mappings, and files of names and numbers."""

import math
import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from qpm.errors import ModelError
from qpm.language.completeness import listed
from qpm.language.draft import GROWTH
from qpm.language.model import parameter_value
from qpm.language.values.documents import document_values, mat_scalars
from qpm.language.values.given import Given, Tabled, short_names
from qpm.language.values.script import Scripts
from qpm.notices import notify

SUFFIXES = ".csv, .xlsx, .toml, .json, .m or .mat"


def read_given(
    params: Any,
    *,
    files: Collection[str] = (),
    iris: bool = False,
    defines: Mapping[str, object] | None = None,
) -> Given:
    """What one source of values gives, or a list of them of which a later one wins.

    `files` are the names of the model's files, which tell the models of a script apart.
    """
    given, scripts = Given(), Scripts(defines or {})
    for source in [] if params is None else params if isinstance(params, list | tuple) else [params]:
        if isinstance(source, str | os.PathLike) and Path(source).suffix.lower() == ".m":
            before, earlier = (
                dict(scripts.memory.workspace.constant_sources),
                (dict(given.values), given.model),
            )
            scripts.read(Path(source))
            given.take_script(scripts, before, files, iris)
            if not given.values and not given.unknown and earlier == (given.values, given.model):
                raise ModelError(f"{source} holds no parameter values.")
        else:
            given.update(_finite(_read_source(source, iris), source))
    return given


def given_values(params: Any) -> dict[str, float]:
    """The finite numbers in `params`, whichever model they are for."""
    given = read_given(params)
    if unread := [
        name for name in given.unknown if "." in name or not any(f".{name}" in key for key in given.unknown)
    ]:
        notify(f"The script is read, not run, so these get no value from it: {listed(unread)}.")
    return given.values


def _read_source(source: Any, iris: bool) -> dict[str, float]:
    if hasattr(source, "items"):
        return _typed(source)
    if not isinstance(source, str | os.PathLike):
        raise ModelError(
            f"params must be a mapping of names to numbers, a file ({SUFFIXES}), or a list of those."
        )
    path = Path(source)
    if path.suffix.lower() in (".toml", ".json", ".mat"):
        values = mat_scalars(path) if path.suffix.lower() == ".mat" else document_values(path)
        values = {name: values[key] for name, key in short_names(values, structs_win=iris).items()}
    else:
        from qpm.language.values.sheets import sheet_values

        values = sheet_values(path)
    if all(map(math.isnan, values.values())):
        raise ModelError(f"{source} holds no parameter values.")
    return {name: Tabled(value) for name, value in values.items()}


def _typed(mapping: Mapping[Any, Any]) -> dict[str, float]:
    values: dict[str, float] = {}
    for name, value in mapping.items():
        if isinstance(value, complex):  # IRIS's level + growth*1j, for a variable
            values |= {str(name): Tabled(value.real), f"{name}{GROWTH}": Tabled(value.imag)}
        elif isinstance(value, Tabled):
            values[str(name)] = value
        else:
            values[str(name)] = math.nan if value is None else parameter_value(name, value)
    return values


def _finite(values: Mapping[str, float], source: Any) -> dict[str, float]:
    """Null, None and NaN stand for no value, and leave the earlier one in place."""
    where = str(source) if isinstance(source, str | os.PathLike) else "params"
    if infinite := [name for name, value in values.items() if math.isinf(value)]:
        raise ModelError(f"The value given for {listed(infinite)} is not finite.")
    if empty := [name for name, value in values.items() if math.isnan(value) and "." not in name]:
        notify(f"{where} gives no value for {listed(empty)}, so any earlier value stands.")
    return {" ".join(name.split()): value for name, value in values.items() if not math.isnan(value)}
