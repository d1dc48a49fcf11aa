"""A run's state on disk: a zip of a JSON header and NumPy arrays, never pickled, replaced whole."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path

import numpy as np

from estimation.atomic import replacing
from qpm.errors import InputError
from qpm.inference.tails.sampling.jumps import Visits
from qpm.inference.tails.sampling.moves import Tuning
from qpm.inference.tails.sampling.run import State
from qpm.inference.tails.sampling.target import Draws
from qpm.inference.tails.scales import Scales

FORMAT = 1
REMEDY = "Delete it to start afresh, or name another checkpoint."


def save(path: Path, state: State, identity: Mapping[str, str]) -> None:
    """Write the state. `identity` says what it is a run of, by labels such as "seed"."""
    header = {
        "format": FORMAT,
        "identity": dict(identity),
        "step": state.tuning.step,
        "iteration": state.iteration,
        "evaluations": state.evaluations,
        "searches_agree": state.searches_agree,
        "next_check": state.next_check,
        "shortfall": state.shortfall,
    }
    scales = state.draws.scales
    with replacing(path) as scratch, scratch.open("wb") as file:
        np.savez(
            file,
            header=np.frombuffer(json.dumps(header).encode(), np.uint8),
            current=state.draws.theta,
            df=scales.df,
            multipliers=scales.multipliers,
            drift=scales.drift,
            waves=scales.waves,
            root=state.tuning.root,
            points=state.points,
            gradients=state.gradients,
            origins=state.origins,
            **{f"visit_{name}": part for name, part in vars(state.visits).items()},
            labels=state.labels,
            draws=state.theta,
            log_density=state.log_density,
        )


def load(path: Path, identity: Mapping[str, str]) -> State:
    """Read a run of this identity."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            header = json.loads(arrays["header"].tobytes())
            _check(path, header, identity)
            scales = Scales(arrays["df"], arrays["multipliers"], arrays["drift"], arrays["waves"])
            return State(
                draws=Draws(arrays["current"], scales),
                tuning=Tuning(arrays["root"], header["step"]),
                iteration=header["iteration"],
                evaluations=header["evaluations"],
                points=arrays["points"],
                gradients=arrays["gradients"],
                origins=arrays["origins"],
                visits=Visits(*(arrays[f"visit_{field.name}"] for field in fields(Visits))),
                labels=arrays["labels"],
                searches_agree=header["searches_agree"],
                theta=arrays["draws"],
                log_density=arrays["log_density"],
                next_check=header["next_check"],
                shortfall=header["shortfall"],
            )
    except InputError:
        raise
    except Exception as failure:  # zipfile, NumPy and json each have their own ways to refuse a file
        raise InputError(f"{path} is damaged, or is not a checkpoint. {REMEDY}") from failure


def _check(path: Path, header: dict, identity: Mapping[str, str]) -> None:
    for label, value in identity.items():
        if header["identity"].get(label) != value:
            raise InputError(f"{path} belongs to a run with another {label}. {REMEDY}")
    if header["format"] > FORMAT:
        raise InputError(f"{path} has format {header['format']}, from a newer version. {REMEDY}")
