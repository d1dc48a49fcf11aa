"""Dynare's data files: each vector in a `.mat` file or a numeric `.m` script is a series."""

import io
import warnings
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from qpm.data.axis import find_axis, is_date_word
from qpm.data.dates import parse_period
from qpm.data.frames import frame_grid
from qpm.data.grid import check_size
from qpm.data.mat_layout import check_layout
from qpm.data.matching import choose_columns
from qpm.data.options import ReadOptions
from qpm.data.table import read_table
from qpm.errors import DataError, InputError, QpmError, notify


def is_mat_file(content: bytes, source: str) -> bool:
    return (content.startswith(b"MATLAB ") and content[126:128] in (b"IM", b"MI")) or source.lower().endswith(
        ".mat"
    )


def read_m_file(text: str, source: str, options: ReadOptions) -> pd.DataFrame:
    from qpm.data.m_script import run_script

    return _series(run_script(text, source), source, options)


def read_mat_file(content: bytes, source: str, options: ReadOptions) -> pd.DataFrame:
    return _series(mat_values(content, source), source, options)


def mat_values(content: bytes, source: str) -> dict[str, object]:
    """The variables of a `.mat` file, with structures as dictionaries. A lone structure's fields count too."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return (
                _hdf_values(content, source)
                if content.startswith(b"MATLAB 7.3")
                else _values(content, source)
            )
    except QpmError:
        raise
    except Exception as failure:  # SciPy meets a damaged file with errors of every kind
        raise DataError(
            f"{source} cannot be read as a MATLAB file ({str(failure)[:80]}). Save it with save -v7."
        ) from None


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


def _hdf_values(content: bytes, source: str) -> dict[str, object]:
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


def _series(values: Mapping[str, object], source: str, options: ReadOptions) -> pd.DataFrame:
    vectors = {
        name: value.ravel().astype(float)
        for name, value in values.items()
        if isinstance(value, np.ndarray) and value.dtype.kind in "fiub" and 1 < value.size == max(value.shape)
    }
    if not vectors:
        raise DataError(f"{source} holds no vectors of numbers. Save each series as a variable of its own.")
    frame = pd.DataFrame(_of_one_length(vectors, source, options))
    if np.isinf(frame).any(axis=None):
        raise DataError(f"{source}: '{np.isinf(frame).any().idxmax()}' has an infinite value.")
    frame.index = pd.RangeIndex(1, len(frame) + 1)
    for mark in options.missing:
        frame = frame.mask(frame == mark)
    if options.dates is False:
        return frame
    if isinstance(start := values.get("INIT__"), str) and start.rstrip("Y").strip() != "1":
        try:
            return frame.set_axis(pd.period_range(parse_period(start), periods=len(frame), name="date"))
        except InputError as failure:
            raise DataError(f"{source}, INIT__: {failure}") from None
    for name, dates in vectors.items():
        if (name == options.dates or is_date_word(name)) and len(dates) == len(frame):
            parts = {
                other: vectors[other]
                for other in vectors
                if is_date_word(other) and len(vectors[other]) == len(frame)
            }
            grid = frame_grid(frame.assign(**parts | {name: dates}), source)
            if find_axis(grid, options):
                return read_table(grid, replace(options, header=None))
    return frame


def _of_one_length(
    vectors: dict[str, np.ndarray], source: str, options: ReadOptions
) -> dict[str, np.ndarray]:
    if options.columns is not None:
        names = dict(enumerate(vectors))
        chosen = {
            name: vectors[names[at]] for at, name in choose_columns(names, options.columns, source).items()
        }
        if len({len(vector) for vector in chosen.values()}) > 1:
            lengths = ", ".join(f"{name} {len(vector)}" for name, vector in chosen.items())
            raise DataError(f"{source}: the series differ in length ({lengths}). Pad the shorter with NaN.")
        return chosen
    counts = Counter(map(len, vectors.values()))
    usual = max(counts, key=lambda length: (counts[length], length))
    if others := [name for name, vector in vectors.items() if len(vector) != usual]:
        notify(
            f"{source}: {', '.join(others[:8])} left out for not having {usual} values like the rest. "
            "Choose with `columns`."
        )
    return {name: vector for name, vector in vectors.items() if len(vector) == usual}
