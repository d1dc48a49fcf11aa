"""Smoothing a sample in parts, so that later data cannot rewrite an earlier part (Chen Zion 2021)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import partial
from itertools import pairwise
from typing import TypeVar

import numpy as np
import pandas as pd

from kalman.filter import Filtered, run_filter
from kalman.representation import StateSpace
from kalman.simulation import simulation_smoother
from kalman.smoother import Smoothed, smooth
from kalman.undetermined import free_directions, is_free
from qpm.analysis.history.information import InformationSet
from qpm.analysis.judgment.entry import position
from qpm.data.dates import position_label
from qpm.notices import notify
from qpm.solver.linearization.derivatives import differentiate

SKIPPED = "The split at"
_Result = TypeVar("_Result", Filtered, Smoothed)
_filter = partial(run_filter, allow_redundant=True)


@dataclass(frozen=True, eq=False)
class Path:
    """states[t] = intercept + transition (states[t-1] + revisions[t]) + impact shocks[t].

    `initial` (n,) stands for states[-1]. `revisions` (T, n) is zero except where a part begins.
    Drawn paths have a further, last axis.
    """

    initial: np.ndarray
    states: np.ndarray
    shocks: np.ndarray
    revisions: np.ndarray

    def as_draws(self) -> Path:
        """The same with a last axis, of one draw if it has none."""
        if self.initial.ndim == 2:
            return self
        return Path(*(getattr(self, each.name)[..., None] for each in fields(Path)))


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


def _each_part(evidence: InformationSet, work: Callable[[StateSpace, np.ndarray], _Result]) -> list[_Result]:
    """Each part starts from the filter's distribution at the end of the last, or, pinned, from its mean."""
    start, results = evidence.space.start, []
    edges = _edges(evidence)
    for first, last in pairwise(edges):
        space = replace(evidence.space.during(slice(first, last)), start=start)
        observations = evidence.observations[first:last]
        with evidence.explaining_contradiction(first):
            results.append(work(space, observations))
        start = results[-1].end
        if evidence.sample.pinned:  # a level that the data have not determined cannot be pinned
            start = replace(start, variance=np.zeros_like(start.variance))
    return results


def _first_part(evidence: InformationSet, work: Callable[[StateSpace, np.ndarray], Smoothed]) -> Smoothed:
    rows = slice(*_edges(evidence)[:2])
    with evidence.explaining_contradiction(0):
        return work(evidence.space.during(rows), evidence.observations[rows])


def _edges(evidence: InformationSet) -> list[int]:
    return [0, *(position(evidence.index, date) for date in evidence.sample.splits), len(evidence.index)]


def _joined(parts: list[Smoothed]) -> Path:
    states = np.concatenate([part.states for part in parts])
    revisions, row = np.zeros_like(states), 0
    for before, after in pairwise(parts):
        row += len(before.states)
        revisions[row] = after.initial - before.states[-1]
    return Path(parts[0].initial, states, np.concatenate([part.shocks for part in parts]), revisions)


def _combined(paths: list[Path], combine: Callable[[list[np.ndarray]], np.ndarray]) -> Path:
    if len(paths) == 1:
        return paths[0]
    return Path(*(combine([getattr(path, each.name) for path in paths]) for each in fields(Path)))


def smoothed_path(evidence: InformationSet) -> Path:
    """The mean of the states and shocks of each part, given the observations up to its end."""
    paths = [_joined(_each_part(component, smooth)) for component in evidence.components]
    return _combined(paths, lambda arrays: np.mean(arrays, axis=0))


def _shared_out(
    evidence: InformationSet, rng: np.random.Generator, draws: int
) -> list[tuple[InformationSet, int]]:
    """Components, each with the number of draws that fall to it."""
    components = evidence.components
    if len(components) == 1:
        return [(components[0], draws)]
    chosen = rng.permutation(len(components))[:draws]
    return [(components[at], len(range(place, draws, len(chosen)))) for place, at in enumerate(chosen)]


def _with_known_levels(evidence: InformationSet) -> InformationSet:
    """The same, but certain of the starting levels that the first part determines, at their estimates."""
    space, start = evidence.space, evidence.space.start
    if not start.diffuse.size:
        return evidence
    # Which combinations of the states count as those levels is a convention. This is IRIS's.
    vector = _transition_vector(evidence)
    rest = (
        np.eye(len(start.mean))
        - start.diffuse @ np.linalg.lstsq(vector @ start.diffuse, vector, rcond=None)[0]
    )
    start = replace(start, variance=rest @ start.variance @ rest.T)
    levels = _first_part(replace(evidence, space=replace(space, start=start)), smooth).levels
    start = replace(start, mean=start.mean + levels, diffuse=start.diffuse[:, :0])
    return replace(evidence, space=replace(space, start=start))


def _transition_vector(evidence: InformationSet) -> np.ndarray:
    """The rows that turn a state into the transition variables, and the expectations of those with a lead."""
    solution, transition = evidence.solution, evidence.space.transition
    model, derivatives = solution.model, differentiate(solution.model)
    measured = model.observables if model.language == "iris" else ()
    kept = [row for row, name in enumerate(solution.variables) if name not in measured]
    led = [row for row, name in enumerate(solution.variables) if name in derivatives.led]
    return np.vstack([np.eye(len(transition))[kept], transition[led]])


def drawn_path(evidence: InformationSet, rng: np.random.Generator, draws: int) -> Path:
    """Draws of the path along a last axis, joint within each part."""
    paths = []
    for component, count in _shared_out(evidence, rng, draws):
        draw = partial(simulation_smoother, rng=rng, draws=count)
        parts = _each_part(component, draw)
        if evidence.sample.known_levels:  # later parts keep the starts from which they were estimated
            parts[0] = _first_part(_with_known_levels(component), draw)
        paths.append(_joined(parts))
    return _combined(paths, partial(np.concatenate, axis=-1))


def drawn_paths(
    evidence: InformationSet, rng: np.random.Generator, draws: int
) -> tuple[np.ndarray, np.ndarray]:
    """The states (T, n, draws) and shocks (T, q, draws) of `drawn_path`."""
    path = drawn_path(evidence, rng, draws)
    return path.states, path.shocks


def filtered_parts(evidence: InformationSet) -> list[Filtered]:
    """The filter's results for each part."""
    return _each_part(evidence, _filter)


def free_levels(evidence: InformationSet, *, in_real_time: bool = False) -> np.ndarray:
    """How the states could move without changing the fit to the data and judgment, (1 + T, n, directions).

    Each period's estimate rests on the observations up to the end of its part or, `in_real_time`, up to it.
    """
    periods, space = len(evidence.index), evidence.space
    if not space.start.diffuse.size:
        return np.zeros((1 + periods, len(space.transition), 0))
    edges = np.array(_edges(evidence))
    known_until = np.arange(periods) if in_real_time else np.repeat(edges[1:] - 1, np.diff(edges))
    fixes_level = np.concatenate([part.fixes_level for part in filtered_parts(evidence)])
    return free_directions(space, fixes_level, known_until)


def unknown_levels(evidence: InformationSet, *, in_real_time: bool = False) -> np.ndarray:
    """Where no data determine the level of a variable, (T, the model's variables)."""
    count = len(evidence.solution.model.variables)
    return is_free(free_levels(evidence, in_real_time=in_real_time)[1:, :count])


def is_gap_known(evidence: InformationSet, one: str, other: str) -> bool:
    """Whether the data determine the difference between two variables throughout, if not their levels."""
    free, place = free_levels(evidence), evidence.solution.index
    return not is_free(free[1:, place(one)] - free[1:, place(other)]).any()
