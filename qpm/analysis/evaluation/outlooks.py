"""The model's forecasts from past origins: what `forecast` gives without judgment, from one pass of the filter."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from kalman.filter import run_filter
from kalman.propagation import simulate
from kalman.representation import StateSpace
from kalman.simulation import simulated_future
from kalman.undetermined import is_free
from qpm.analysis.history.information import InformationSet
from qpm.language.model import Model
from qpm.solver.tails import is_normal


def can_share_a_pass(model: Model) -> bool:
    """Whether the filter's early results are the same whatever data come later.

    They are not if sample means are taken out, or if outliers and volatilities are drawn given the data.
    """
    known_means = {entry[0] for entry in model.binding.means} if model.binding else set()
    return is_normal(model) and (not model.options.prefilter or known_means >= set(model.observables))


def mean_paths(evidence: InformationSet, origins: Sequence[int], horizon: int) -> np.ndarray:
    """(origins, horizon, variables), where an origin is a count of rows. A level that no data determine is NaN."""
    count = len(evidence.solution.model.variables)
    paths = np.zeros((len(origins), horizon, count))
    for component in evidence.components:
        for path, future in zip(paths, _futures(component, origins, horizon), strict=True):
            pushes = future.intercept + future.dated_means(horizon) @ future.impact.T
            path += simulate(future.transition, pushes, future.start.mean)[:, :count]
            if (free := future.start.diffuse).size:
                path[
                    is_free(simulate(future.transition, np.zeros((horizon, *free.shape)), free))[:, :count]
                ] = np.nan
    offsets = [evidence.offsets[origin : origin + horizon] for origin in origins]
    return paths / len(evidence.components) + offsets


def drawn_paths(
    evidence: InformationSet,
    origins: Sequence[int],
    horizon: int,
    draws: int,
    rngs: Sequence[np.random.Generator],
) -> Iterator[np.ndarray]:
    """For each origin, draws (horizon, variables, draws) under normal `evidence`, with measurement errors."""
    unpublished = replace(evidence, sample=replace(evidence.sample, data=evidence.sample.data * np.nan))
    for origin, future, rng in zip(origins, _futures(evidence, origins, horizon), rngs, strict=True):
        states = simulated_future(future, evidence.observations[:0], horizon, rng, draws)
        values = replace(evidence, offsets=evidence.offsets[origin:]).values(states)
        yield unpublished.with_errors(values, rng, first=origin)


def _futures(evidence: InformationSet, origins: Sequence[int], horizon: int) -> Iterator[StateSpace]:
    """The periods after each origin, starting from the state given the data up to it."""
    start, done = evidence.space.start, 0
    for origin in origins:
        since = replace(evidence.space.during(slice(done, origin)), start=start)
        with evidence.explaining_contradiction(done):
            start, done = (
                run_filter(since, evidence.observations[done:origin], allow_redundant=True).end,
                origin,
            )
        yield replace(evidence.space.during(slice(origin, origin + horizon)), start=start)
