"""`posterior.nc`: netCDF-4 in ArviZ's layout, with everything but the draws as JSON in one attribute."""

from __future__ import annotations

import io
import json
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np

from qpm.errors import InputError
from qpm.files import PathLike, read_bytes, writing

FORMAT = 2
_LARGEST_FILE = 2_000_000_000
Built = TypeVar("Built")


class Stored(NamedTuple):
    """A file's content: `draws` (chain, draw) by name, their `log_density` and modes, and all else as `details`."""

    draws: Mapping[str, np.ndarray]
    log_density: np.ndarray
    labels: np.ndarray | None
    details: dict[str, Any]


def write(path: PathLike, stored: Stored) -> None:
    """Write the file whole or not at all."""
    import h5netcdf

    shape = stored.log_density.shape
    statistics = {"lp": stored.log_density} | ({} if stored.labels is None else {"mode": stored.labels})
    # Built in memory: HDF5 itself copes badly with a full disk, and with non-Latin paths on Windows.
    buffer = io.BytesIO()
    with h5netcdf.File(buffer, "w") as file:
        file.attrs.update({"format": FORMAT, "qpm": json.dumps(stored.details, default=dict)})
        _write_group(file.create_group("posterior"), stored.draws, shape)
        _write_group(file.create_group("sample_stats"), statistics, shape)
    with writing(path) as scratch:
        scratch.write_bytes(buffer.getvalue())


def read(path: PathLike, build: Callable[[Stored], Built]) -> Built:
    """What `build` makes of the file's content. If it fails, the file counts as damaged."""
    import h5py

    content = read_bytes(path, limit=_LARGEST_FILE)
    try:
        with h5py.File(io.BytesIO(content), "r") as file:
            return build(_read(file, path))
    except InputError:
        raise
    except Exception as failure:  # HDF5 reports damage through many kinds of exception
        raise InputError(f"{path} is damaged, or is not a posterior saved by qpm.") from failure


def _write_group(group: Any, arrays: Mapping[str, Any], shape: tuple[int, ...]) -> None:
    group.dimensions = sizes = dict(zip(("chain", "draw"), shape, strict=True))
    for name, size in sizes.items():
        group.create_variable(name, (name,), data=np.arange(size))
    for name, array in arrays.items():
        group.create_variable(name, tuple(sizes), data=array, fletcher32=True, chunks=shape)
    group.attrs["inference_library"] = "qpm"


def _read(file: Any, path: PathLike) -> Stored:
    version = int(np.asarray(file.attrs["format"]).item())
    if version > FORMAT:
        raise InputError(
            f"{path} has format {version}, from a newer qpm; this version reads format {FORMAT}."
        )
    draws = {name: np.array(array, dtype=float) for name, array in file["posterior"].items()}
    statistics = file["sample_stats"]
    labels = np.array(statistics["mode"], dtype=np.intp) if "mode" in statistics else None
    return Stored(draws, np.array(statistics["lp"], dtype=float), labels, json.loads(file.attrs["qpm"]))
