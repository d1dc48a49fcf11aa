"""A solution and data to state-space arrays."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pandas as pd

from kalman.representation import SingularError, Start, StateSpace
from kalman.start import unconditional, unit_diffuse
from qpm.errors import SolutionError
from qpm.inference.measurement import Measurement
from qpm.inference.observations import observed
from qpm.language.model import Model
from qpm.solver.derivatives import differentiate
from qpm.solver.shocks import covariance, shock_sizes
from qpm.solver.solution import Solution

__all__ = ["explaining_singularity", "observed", "offsets", "state_space"]

WIDE_VARIANCE = 10.0  # of the start under lik_init=2


def state_space(solution: Solution, frame: pd.DataFrame) -> tuple[StateSpace, np.ndarray]:
    """The state-space form, whose state is all of `solution.variables`, and `frame` less its `offsets`.

    `frame` comes from `observed`, with empty rows added for any periods to come.
    """
    model, size = solution.model, len(solution.variables)
    measurement = Measurement(model, frame)
    stderr = measurement.stderr(_values(model))
    rows = [solution.index(name) for name in model.observables]
    start = _start(solution)
    if not (np.isfinite(stderr) & (stderr >= 0)).all():
        shock = model.shocks[np.argwhere(~(np.isfinite(stderr) & (stderr >= 0)))[0, 1]]
        raise SolutionError(
            f"{model.name}: a dated standard deviation of {shock} is negative or not a number."
        )
    space = StateSpace(
        transition=solution.transition,
        intercept=solution.intercept,
        impact=solution.impact,
        stderr=stderr[measurement.regime] if len(stderr) > 1 else stderr[0],
        correlation=solution.correlation,
        design=np.eye(size)[rows],
        noise=covariance(*shock_sizes(model, model.observables)),
        start=start,
    )
    return space, frame.to_numpy(dtype=float) - _offsets(measurement, model, start.mean[rows])


def offsets(solution: Solution, frame: pd.DataFrame) -> pd.DataFrame:
    """What `observation_trends` and `prefilter` add to each observed variable to make its observation."""
    model = solution.model
    if not model.observation_trends and not model.options.prefilter:
        return pd.DataFrame(0.0, frame.index, frame.columns)
    rows = [solution.index(name) for name in model.observables]
    apart = _offsets(Measurement(model, frame), model, _start(solution).mean[rows])
    return pd.DataFrame(apart, frame.index, frame.columns)


def _offsets(measurement: Measurement, model: Model, means: np.ndarray) -> np.ndarray:
    return measurement.shifts(means) + measurement.time[:, None] * measurement.slopes(_values(model))


def _values(model: Model) -> np.ndarray:
    return np.array(list(model.params.values()), dtype=float)


def filtered_rows(solution: Solution) -> list[int]:
    """The variables that a filter needs: the observed ones, and those that are written with a lag."""
    named = {*solution.model.observables, *differentiate(solution.model).lagged}
    used = solution.transition.any(axis=0)
    return [row for row, name in enumerate(solution.variables) if used[row] or name in named]


def _start(solution: Solution) -> Start:
    innovation = solution.impact @ solution.covariance @ solution.impact.T
    start = unconditional(solution.transition, solution.intercept, innovation, solution.centre)
    if solution.model.options.lik_init == 2:
        return Start(start.mean, WIDE_VARIANCE * np.eye(len(innovation)), start.diffuse[:, :0])
    if not start.diffuse.size:
        return start
    return replace(start, diffuse=unit_diffuse(start.diffuse, solution.transition[filtered_rows(solution)]))


@contextmanager
def explaining_singularity(model: Model, frame: pd.DataFrame) -> Iterator[None]:
    """Turn a filter's `SingularError` about `frame` into an error that says what to do."""
    try:
        yield
    except SingularError as failure:
        sizes = [model.params.get(f"stderr {name}", 0.0) for name in (*model.shocks, *model.observables)]
        sources, count = sum(size > 0 for size in sizes), len(model.observables)
        cause = (
            f"It observes {count} series with only {sources} shocks and measurement errors."
            if sources < count
            else "An identity ties the observed series together, or no shock above zero moves this one."
        )
        raise SolutionError(
            f"{model.name} is stochastically singular: in {frame.index[failure.period]} it predicts "
            f"'{frame.columns[failure.series]}' exactly from the past and the series listed before it. {cause} "
            "Drop a series from varobs, or add a shock or a measurement error."
        ) from None
