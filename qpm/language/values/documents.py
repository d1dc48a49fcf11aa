"""Parameter values in TOML, JSON and .mat files. The fields of a struct have dotted names."""

import json
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from qpm.errors import ModelError
from qpm.files import read_bytes
from qpm.language import limits
from qpm.language.draft import GROWTH
from qpm.language.model import parameter_value
from qpm.language.syntax.text import decode


def document_values(path: Path, *, only_numbers: bool = True) -> dict[str, float]:
    """The numbers of a TOML or JSON file, with NaN for null. Anything else is an error if `only_numbers`."""
    return dict(_numbers(_document(path), "", path, only_numbers))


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


def _numbers(
    table: Mapping[str, Any], prefix: str, path: Path, only_numbers: bool
) -> Iterator[tuple[str, float]]:
    for name, value in table.items():
        if isinstance(value, dict) and prefix.count(".") < 5:
            yield from _numbers(value, f"{prefix}{name}.", path, only_numbers)
        elif value is None or not (only_numbers or isinstance(value, int | float)):
            yield prefix + name, math.nan
        else:
            yield prefix + name, parameter_value(f"{name}' in '{path}", value)


def mat_scalars(path: Path) -> dict[str, float]:
    """The scalars of a .mat file, those in structs too; or the parameters in a results file of Dynare's."""
    from qpm.data.readers.matlab.series import mat_values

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
            isinstance(value, int | float | complex | np.number | np.ndarray)
            and np.size(value) == 1
            and np.asarray(value).dtype.kind in "fiubc"
        ):
            number = complex(np.ravel(value)[0])
            yield prefix + name, number.real
            if number.imag:
                yield prefix + name + GROWTH, number.imag
