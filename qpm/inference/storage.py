"""`posterior.nc`: netCDF-4 in ArviZ's layout, with everything but the draws as JSON in one attribute."""

from __future__ import annotations

import io
import json
from dataclasses import asdict, fields
from typing import Any

import numpy as np

from priors.distributions import Prior
from priors.joint import JointPrior
from qpm.errors import InputError
from qpm.files import PathLike, read_bytes, writing
from qpm.inference.posterior import MinorMode, Posterior, variable_name

FORMAT = 1
_LARGEST_FILE = 2_000_000_000
_PRIOR_FIELDS = [field.name for field in fields(Prior) if field.init]
_DETAILS = [
    field.name for field in fields(Posterior) if field.name not in ("priors", "values", "log_density")
]


def save_posterior(posterior: Posterior, path: PathLike) -> None:
    """Write the file whole or not at all."""
    import h5netcdf

    details = {name: getattr(posterior, name) for name in _DETAILS}
    details["minor_mode"] = posterior.minor_mode and asdict(posterior.minor_mode)
    details["priors"] = {
        name: {key: getattr(posterior.priors[name], key) for key in _PRIOR_FIELDS} for name in posterior.names
    }
    draws = dict(zip(map(variable_name, posterior.names), np.moveaxis(posterior.values, 2, 0), strict=True))
    # Built in memory: HDF5 itself copes badly with a full disk, and with non-Latin paths on Windows.
    buffer = io.BytesIO()
    with h5netcdf.File(buffer, "w") as file:
        file.attrs.update({"format": FORMAT, "qpm": json.dumps(details, default=dict)})
        _write_group(file.create_group("posterior"), draws, posterior.log_density.shape)
        _write_group(
            file.create_group("sample_stats"), {"lp": posterior.log_density}, posterior.log_density.shape
        )
    with writing(path) as scratch:
        scratch.write_bytes(buffer.getvalue())


def load_posterior(path: PathLike) -> Posterior:
    """Read a file written by `Posterior.save`."""
    import h5py

    content = read_bytes(path, limit=_LARGEST_FILE)
    try:
        with h5py.File(io.BytesIO(content), "r") as file:
            return _read(file, path)
    except InputError:
        raise
    except Exception as failure:  # HDF5 reports damage through many kinds of exception
        raise InputError(f"{path} is damaged, or is not a posterior saved by qpm.") from failure


def _write_group(group: Any, arrays: dict[str, Any], shape: tuple[int, ...]) -> None:
    group.dimensions = sizes = dict(zip(("chain", "draw"), shape, strict=True))
    for name, size in sizes.items():
        group.create_variable(name, (name,), data=np.arange(size))
    for name, array in arrays.items():
        group.create_variable(name, tuple(sizes), data=array, fletcher32=True, chunks=shape)
    group.attrs["inference_library"] = "qpm"


def _read(file: Any, path: PathLike) -> Posterior:
    version = int(np.asarray(file.attrs["format"]).item())
    if version > FORMAT:
        raise InputError(
            f"{path} has format {version}, from a newer qpm; this version reads format {FORMAT}."
        )
    details = json.loads(file.attrs["qpm"])
    priors = details.pop("priors")
    if details.get("minor_mode"):
        details["minor_mode"] = MinorMode(**details["minor_mode"])
    log_density = np.array(file["sample_stats/lp"], dtype=float)
    values = np.stack([file["posterior"][variable_name(name)] for name in priors], axis=2, dtype=float)
    if values.shape[:2] != log_density.shape or not np.isfinite(values).all():
        raise ValueError("the draws are incomplete")
    joint = JointPrior(list(priors), [Prior(**prior) for prior in priors.values()])
    return Posterior(priors=joint, values=values, log_density=log_density, **details)
