"""A run's state on disk: a zip of a JSON header and NumPy arrays, never pickled, replaced whole."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from estimation.atomic import replacing
from estimation.chains import Chains, Past
from estimation.kernels.adaptive import Adaptive
from estimation.minor_mode import Excluded, Fence
from estimation.mixture import Mixture
from estimation.population import Population
from estimation.proposal import Proposal
from estimation.run import Run
from estimation.samplers import SAMPLERS
from estimation.target import Target
from estimation.warp import Warp

FORMAT = 1
_KINDS: dict[str, Any] = {
    kind.__name__: kind
    for kind in (
        Run,
        Excluded,
        Fence,
        Population,
        Chains,
        Past,
        Proposal,
        Mixture,
        Warp,
        Adaptive,
        *(each.kernel for each in SAMPLERS.values()),
    )
}


class CheckpointError(Exception):
    """The file is not a checkpoint from which this run can go on."""


def save(path: Path, run: Run, identity: Mapping[str, str]) -> None:
    """Write the run. `identity` says what it is a run of, by labels such as "seed"."""
    arrays: dict[str, Any] = {}
    header = json.dumps({"format": FORMAT, "identity": dict(identity), "run": _encoded(run, arrays)})
    with replacing(path) as scratch, scratch.open("wb") as file:
        np.savez(file, header=np.frombuffer(header.encode(), np.uint8), **arrays)


def load(path: Path, identity: Mapping[str, str], target: Target) -> Run:
    """Read a run of this identity, whose stored densities `target` must reproduce."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            header = json.loads(arrays["header"].tobytes())
            _check_header(path, header, identity)
            run = _decoded(header["run"], arrays)
        points, stored = run.stage.paths[:8, -1], run.stage.log_density[:8, -1]
    except CheckpointError:
        raise
    except Exception as failure:  # zipfile, NumPy and json each have their own ways to refuse a file
        raise CheckpointError(f"{path} is damaged, or is not a checkpoint") from failure
    if points.shape[1:] != (target.size,) or not np.allclose(target(points), stored, rtol=1e-7, atol=1e-5):
        raise CheckpointError(f"{path} belongs to a run with another model, other data or other priors")
    return run


def _check_header(path: Path, header: dict[str, Any], identity: Mapping[str, str]) -> None:
    if header["format"] > FORMAT:
        raise CheckpointError(
            f"{path} has format {header['format']}, from a newer version; this one reads {FORMAT}"
        )
    for label, value in identity.items():
        if header["identity"].get(label) != value:
            raise CheckpointError(f"{path} belongs to a run with another {label}")


def _encoded(value: Any, arrays: dict[str, Any]) -> Any:
    if is_dataclass(value):
        parts = {field.name: _encoded(getattr(value, field.name), arrays) for field in fields(value)}
        return [type(value).__name__, parts]
    if isinstance(value, np.ndarray):
        arrays[name := f"array{len(arrays)}"] = value
        return ["array", name]
    return value


def _decoded(value: Any, arrays: Any) -> Any:
    if not isinstance(value, list):
        return value
    kind, content = value
    if kind == "array":
        return arrays[content]
    return _KINDS[kind](**{name: _decoded(part, arrays) for name, part in content.items()})
