"""Dynare's data files: each vector in a `.mat` file or a numeric `.m` script is a series."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from qpm.data.dates import parse_period
from qpm.data.matching import choose_columns, with_headers
from qpm.data.options import ReadOptions
from qpm.data.readers.axis import find_axis, is_date_word
from qpm.data.readers.frames import frame_grid
from qpm.data.readers.matlab.mat_file import mat_values
from qpm.data.readers.table import read_table
from qpm.errors import DataError, InputError
from qpm.notices import notify


def read_m_file(text: str, source: str, options: ReadOptions) -> pd.DataFrame:
    from qpm.data.readers.matlab.m_script import run_script

    values, others = run_script(text, source)
    frame = with_headers(_series(values, source, options), values, options.columns)
    if others:
        frame.attrs["files"] = [str(path) for path in others]
    return frame


def read_mat_file(content: bytes, source: str, options: ReadOptions) -> pd.DataFrame:
    values = mat_values(content, source)
    return with_headers(_series(values, source, options), values, options.columns)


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
