"""The variables in a `.mat` file."""

import io
from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from qpm.data.readers.damage import explaining_damage
from qpm.data.readers.grid import check_size
from qpm.data.readers.matlab.mat_layout import check_layout


def is_mat_file(content: bytes, source: str) -> bool:
    return (content.startswith(b"MATLAB ") and content[126:128] in (b"IM", b"MI")) or source.lower().endswith(
        ".mat"
    )


def mat_values(content: bytes, source: str) -> dict[str, object]:
    """The variables of a `.mat` file, with structures as dictionaries. A lone structure's fields count too."""
    with _intact(source):
        return _hdf_values(content, source) if content.startswith(b"MATLAB 7.3") else _values(content, source)


def mat_variables(content: bytes, source: str) -> dict[str, Any]:
    """The numeric variables, and structures of them, with rows and columns as MATLAB has them."""
    from scipy.io import loadmat

    with _intact(source):
        if content.startswith(b"MATLAB 7.3"):
            return {name: np.transpose(value) for name, value in _hdf_values(content, source).items()}
        check_layout(content, source)
        return _numeric(loadmat(io.BytesIO(content)))


def _numeric(values: dict[str, Any]) -> dict[str, Any]:
    arrays = {name: value for name, value in values.items() if isinstance(value, np.ndarray)}
    numeric = {name: x.astype(float) for name, x in arrays.items() if x.dtype.kind in "fiub" and x.ndim == 2}
    return numeric | {
        name: _numeric({field: x[field].item() for field in x.dtype.names})
        for name, x in arrays.items()
        if x.dtype.names and x.size == 1
    }


def _intact(source: str) -> AbstractContextManager[None]:
    return explaining_damage(f"{source} cannot be read as a MATLAB file", "Save it with save -v7.")


def _values(content: bytes, source: str) -> dict[str, object]:
    from scipy.io import loadmat

    check_layout(content, source)
    values = {
        name: value
        for name, value in loadmat(io.BytesIO(content), simplify_cells=True).items()
        if name[:2] != "__"
    }
    structures = [value for value in values.values() if isinstance(value, dict)]
    if len(structures) == 1:
        values = structures[0] | values
    if "DATA__" in values and "NAMES__" in values:  # as Dynare's dseries saves itself
        names = [str(name).strip() for name in np.ravel(values.pop("NAMES__"))]
        values |= dict(zip(names, np.reshape(values.pop("DATA__"), (-1, len(names))).T, strict=True))
    return values


def _hdf_values(content: bytes, source: str) -> dict[str, Any]:
    import h5py

    with h5py.File(io.BytesIO(content), "r") as file:
        own = {name: file[name] for name in file if isinstance(file.get(name, getlink=True), h5py.HardLink)}
        arrays = {
            name: item
            for name, item in own.items()
            if isinstance(item, h5py.Dataset)
            and item.dtype.kind == "f"
            and not (item.external or item.is_virtual)
        }
        check_size(source, sum(item.size for item in arrays.values()))
        return {name: item[()] for name, item in arrays.items()}
