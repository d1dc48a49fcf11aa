"""Smoothing a sample in parts, so that later data cannot rewrite an earlier part (Chen Zion 2021)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import TypeVar

import numpy as np
import pandas as pd

from kalman.filter import run_filter
from kalman.representation import StateSpace
from kalman.simulation import simulated_future, simulation_smoother
from kalman.smoother import smooth
from qpm.analysis.evidence import Evidence, certain
from qpm.analysis.judgment.entry import position
from qpm.data.dates import position_label
from qpm.errors import notify

SKIPPED = "The split at"
_Result = TypeVar("_Result")
_filter = partial(run_filter, allow_redundant=True)


@dataclass(frozen=True, eq=False)
class Path:
    """states[t] = intercept + transition (states[t-1] + revisions[t]) + impact shocks[t].

    `initial` (n,) stands for states[-1]. `revisions` (T, n) is zero except where a part begins.
    """

    initial: np.ndarray
    states: np.ndarray
    shocks: np.ndarray
    revisions: np.ndarray


def split_dates(data: pd.DataFrame, split: object) -> tuple:
    """The dates on which a new part begins, in order. Those outside the data are skipped with a notice."""
    given = [] if split is None else split if isinstance(split, list | tuple | set | pd.Index) else [split]
    seen = data.index[data.notna().any(axis=1)]
    kept = []
    for date in sorted({position_label(data.index, date, edge="start") for date in given}):  # type: ignore
        if date > seen[-1]:
            notify(f"{SKIPPED} {date} is skipped: the data end in {seen[-1]}.")
        elif date <= seen[0]:
            notify(f"{SKIPPED} {date} is skipped: the data begin in {seen[0]}.")
        else:
            kept.append(date)
    return tuple(kept)


def _each_part(evidence: Evidence, work: Callable[[StateSpace, np.ndarray], _Result]) -> list[_Result]:
    """Each part starts from the filter's distribution at the end of the last, or, pinned, from its mean."""
    start, results = evidence.space.start, []
    edges = [0, *(position(evidence.index, date) for date in evidence.sample.splits), len(evidence.index)]
    for first, last in pairwise(edges):
        space = replace(evidence.space, start=start, stderr=evidence.stderr[first:last])
        observations = evidence.observations[first:last]
        with evidence.explaining_contradiction(first):
            results.append(work(space, observations))
            if last < edges[-1]:
                end = _filter(space, observations).end
                start = certain(end) if evidence.sample.pinned else end
    return results


def smoothed_path(evidence: Evidence) -> Path:
    """The mean of the states and shocks of each part, given the observations up to its end."""
    parts = _each_part(evidence, smooth)
    states = np.concatenate([part.states for part in parts])
    revisions, row = np.zeros_like(states), 0
    for before, after in pairwise(parts):
        row += len(before.states)
        revisions[row] = after.initial - before.states[-1]
    return Path(parts[0].initial, states, np.concatenate([part.shocks for part in parts]), revisions)


def drawn_paths(evidence: Evidence, rng: np.random.Generator, draws: int) -> tuple[np.ndarray, np.ndarray]:
    """Draws of the states (T, n, draws) and shocks (T, q, draws), joint within each part."""
    parts = _each_part(evidence, partial(simulation_smoother, rng=rng, draws=draws))
    return np.concatenate([part.states for part in parts]), np.concatenate([part.shocks for part in parts])


def drawn_future(evidence: Evidence, origin: int, rng: np.random.Generator, draws: int) -> np.ndarray:
    """Draws of the model's variables (periods, variables, draws) given only the first `origin`, unsplit."""
    past, ahead = evidence.observations[:origin], len(evidence.observations) - origin
    with evidence.explaining_contradiction(0):
        states = simulated_future(evidence.space, past, ahead, rng, draws)
    return replace(evidence, offsets=evidence.offsets[origin:]).values(states)


def filtered_states(evidence: Evidence) -> np.ndarray:
    """The mean of each period's state (T, n) given the observations up to that period."""
    return np.concatenate([part.means for part in _each_part(evidence, _filter)])
