"""A run's state on disk: a zip of a JSON header and NumPy arrays, never pickled, replaced whole."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from estimation.atomic import replacing
from estimation.coordinates import Array
from estimation.modes.climbing import Peak
from estimation.modes.search import Search
from estimation.proposal.basins import Basin, Basins
from estimation.proposal.metric import Metric
from estimation.proposal.mixture import Mixture
from estimation.proposal.pool import Pool
from estimation.proposal.warm import Earlier
from estimation.proposal.warp import Warp
from estimation.proposal.warped_mixture import Proposal
from estimation.sampling.chains import Chains
from estimation.sampling.kernels.adaptive import Adaptive
from estimation.sampling.kernels.ensemble import Ensemble
from estimation.sampling.kernels.metropolis import Metropolis
from estimation.sampling.run import State
from estimation.sampling.tempering import Population
from estimation.sampling.warm_up import Scouts, WarmUp
from estimation.target import Target

FORMAT = 2
# The names in a file, which stay when the code's change. Fields are stored in their order of declaration,
# without names: one may be renamed, or added at the end with a default, but none may move.
_KINDS: dict[str, Any] = {
    "state": State,
    "search": Search,
    "peak": Peak,
    "population": Population,
    "warm-up": WarmUp,
    "scouts": Scouts,
    "chains": Chains,
    "adaptive": Adaptive,
    "metropolis": Metropolis,
    "ensemble": Ensemble,
    "basins": Basins,
    "basin": Basin,
    "pool": Pool,
    "metric": Metric,
    "proposal": Proposal,
    "mixture": Mixture,
    "warp": Warp,
}
_STORED_NAMES = {kind: name for name, kind in _KINDS.items()}


class CheckpointError(Exception):
    """The file is not a checkpoint from which this run can go on."""


class Outdated(NamedTuple):
    """A checkpoint of format 1, whose sampler is gone. Its draws, if it had reached the posterior, are a start."""

    earlier: Earlier | None


def save(path: Path, state: State, identity: Mapping[str, str]) -> None:
    """Write the state. `identity` says what it is a run of, by labels such as "seed"."""
    arrays: dict[str, Any] = {}
    header = json.dumps({"format": FORMAT, "identity": dict(identity), "run": _encoded(state, arrays)})
    with replacing(path) as scratch, scratch.open("wb") as file:
        np.savez(file, header=np.frombuffer(header.encode(), np.uint8), **arrays)


def load(path: Path, identity: Mapping[str, str], target: Target) -> State | Outdated:
    """Read a run of this identity, whose stored densities `target` must reproduce."""
    found: State | Outdated
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            header = json.loads(arrays["header"].tobytes())
            _check_header(path, header, identity)
            if header["format"] == 1:
                found, points, stored = _format_1(header["run"][1], arrays, target)
            else:
                found = state = _decoded(header["run"], arrays)
                points = np.array([peak.point for peak in state.search.peaks])
                stored = np.array([peak.value for peak in state.search.peaks])
    except CheckpointError:
        raise
    except Exception as failure:  # zipfile, NumPy and json each have their own ways to refuse a file
        raise CheckpointError(f"{path} is damaged, or is not a checkpoint") from failure
    if len(points) and (
        points.shape[1:] != (target.size,) or not np.allclose(target(points), stored, rtol=1e-7, atol=1e-5)
    ):
        raise CheckpointError(f"{path} belongs to a run with another model, other data or other priors")
    return found


def _check_header(path: Path, header: dict[str, Any], identity: Mapping[str, str]) -> None:
    if header["format"] > FORMAT:
        raise CheckpointError(
            f"{path} has format {header['format']}, from a newer version; this one reads {FORMAT}"
        )
    for label, value in identity.items():
        if header["identity"].get(label, "") != value:
            raise CheckpointError(f"{path} belongs to a run with another {label}")


def _format_1(run: dict[str, Any], arrays: Any, target: Target) -> tuple[Outdated, Array, Array]:
    """Every part was [class name, fields by name]. Also returns some points and their stored densities."""
    stage = run["stage"][1]
    paths, log_density = arrays[stage["paths"][1]], arrays[stage["log_density"][1]]
    earlier = None
    if stage.get("temperature", 1) == 1 and paths.shape[2] == target.size:
        draws, log_slope = target.coordinates.to_params(paths)
        # A minor mode was fenced off, and only its peak was kept.
        peaks = run["excluded"] and arrays[run["excluded"][1]["fence"][1]["peak"][1]][None]
        earlier = Earlier(draws, log_density - log_slope.sum(axis=2), peaks)
    return Outdated(earlier), paths[:8, -1], log_density[:8, -1]


def _encoded(value: Any, arrays: dict[str, Any]) -> Any:
    if is_dataclass(value):
        parts = [_encoded(getattr(value, field.name), arrays) for field in fields(value)]
        return [_STORED_NAMES[type(value)], parts]
    if isinstance(value, tuple):
        return ["tuple", [_encoded(part, arrays) for part in value]]
    if isinstance(value, np.ndarray):
        arrays[name := f"array{len(arrays)}"] = value
        return ["array", name]
    return value.item() if isinstance(value, np.generic) else value


def _decoded(value: Any, arrays: Any) -> Any:
    if not isinstance(value, list):
        return value
    kind, content = value
    if kind == "array":
        return arrays[content]
    parts = [_decoded(part, arrays) for part in content]
    return tuple(parts) if kind == "tuple" else _KINDS[kind](*parts)
