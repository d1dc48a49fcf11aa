"""Parameter values from outside the model file: a mapping, or a file of names and numbers."""

import json
import math
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from qpm.errors import ModelError, notify
from qpm.files import read_bytes
from qpm.language import limits
from qpm.language.completeness import listed
from qpm.language.draft import Draft
from qpm.language.dynare.matlab import Matlab, script_lines
from qpm.language.dynare.workspace import Workspace
from qpm.language.model import parameter_value
from qpm.language.text import decode

SUFFIXES = ".csv, .xlsx, .toml, .json, .m or .mat"


class Tabled(float):
    """A value from a file. Unlike one that is typed as an argument, it may have a name that the model lacks."""


def given_values(params: Any) -> dict[str, float]:
    """The finite numbers in `params`. None and NaN stand for no value."""
    if params is None:
        return {}
    values: dict[str, float]
    if isinstance(params, str | os.PathLike):
        values = {name: Tabled(value) for name, value in _read_file(Path(params)).items()}
        if not values:
            raise ModelError(f"{params} holds no parameter values.")
    elif hasattr(params, "items"):
        values = {
            str(name): value if isinstance(value, Tabled) else parameter_value(name, value)
            for name, value in params.items()
            if value is not None
        }
    else:
        raise ModelError(f"params must be a mapping of names to numbers, or a file ({SUFFIXES}).")
    if infinite := [name for name, value in values.items() if math.isinf(value)]:
        raise ModelError(f"The value given for {listed(infinite)} is not finite.")
    return {" ".join(name.split()): value for name, value in values.items() if not math.isnan(value)}


def _read_file(path: Path) -> dict[str, float]:
    suffix = path.suffix.lower()
    if suffix == ".m":
        return _with_short_names(_script(path))
    if suffix == ".mat":
        return _with_short_names(_workspace(path))
    if suffix in (".toml", ".json"):
        return _with_short_names(dict(_numbers(_document(path), "", path)))
    from qpm.language.sheets import sheet_values

    return sheet_values(path)


def _with_short_names(values: dict[str, float]) -> dict[str, float]:
    """`p.beta` also gives `beta`, unless that name has another value of its own or in another struct."""
    candidates: dict[str, set[float]] = {}
    for name, value in values.items():
        candidates.setdefault(name.rpartition(".")[2], set()).add(value)
    if unclear := [name for name, found in candidates.items() if len(found) > 1 and name not in values]:
        notify(f"The file of values gives several numbers for {listed(unclear)}; none is taken by that name.")
    return {name: min(found) for name, found in candidates.items() if len(found) == 1} | values


def _document(path: Path) -> Mapping[str, Any]:
    if path.suffix.lower() == ".toml":
        from qpm.settings.toml_file import read_toml

        file = read_toml(path)
        file.check_format(1)
        content = file.content
    else:
        try:
            content = json.loads(decode(read_bytes(path, limit=limits.TABLE_BYTES, error=ModelError)))
        except (ValueError, RecursionError) as failure:
            raise ModelError(f"{path} is not valid JSON: {failure}") from None
    if not isinstance(content, dict):
        raise ModelError(f'{path} should map names to numbers, as in {{"beta": 0.99}}.')
    if isinstance(content.get("params"), dict):
        return content["params"]
    return {name: value for name, value in content.items() if name != "format"}


def _numbers(table: Mapping[str, Any], prefix: str, path: Path) -> Iterator[tuple[str, float]]:
    for name, value in table.items():
        if isinstance(value, dict) and prefix.count(".") < 5:
            yield from _numbers(value, f"{prefix}{name}.", path)
        elif value is not None:
            yield prefix + name, parameter_value(f"{name}' in '{path}", value)


def _script(path: Path) -> dict[str, float]:
    """The scalars that a MATLAB script assigns by plain formulas."""
    workspace = Workspace(Draft(path.stem, str(path), {}))
    matlab = Matlab(workspace)
    for line in script_lines(path):
        matlab.read(line)
    if unread := [name for name, value in workspace.constants.items() if not math.isfinite(value)]:
        notify(f"{path} is read, not run, so these get no value from it: {listed(unread)}.")
    return {name: value for name, value in workspace.constants.items() if math.isfinite(value)}


def _workspace(path: Path) -> dict[str, float]:
    """The scalars of a .mat file, those in structs too; or the parameters in a results file of Dynare's."""
    from qpm.data.matlab import mat_values

    content = mat_values(read_bytes(path, limit=limits.TABLE_BYTES, error=ModelError), str(path))
    results = content.get("M_")
    if isinstance(results, dict) and {"param_names", "params"} <= results.keys():
        names, values = np.ravel(results["param_names"]), np.ravel(results["params"])
        content = {str(name).strip(): value for name, value in zip(names, values, strict=False)}
    return dict(_scalars(content, ""))


def _scalars(content: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, float]]:
    for name, value in content.items():
        if isinstance(value, dict):
            yield from _scalars(value, f"{prefix}{name}.")
        elif (
            isinstance(value, int | float | np.number | np.ndarray)
            and np.size(value) == 1
            and np.asarray(value).dtype.kind in "fiub"
        ):
            yield prefix + name, float(np.ravel(value)[0])
