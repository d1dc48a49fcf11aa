"""A solution and data to state-space arrays."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pandas as pd

from kalman.representation import SingularError, Start, StateSpace
from kalman.start import unconditional, unit_diffuse
from qpm.errors import SolutionError
from qpm.inference.likelihood.measurement import Measurement
from qpm.inference.likelihood.observations import observed
from qpm.language.model import Binding, Model
from qpm.notices import notify
from qpm.solver.linearization.derivatives import differentiate
from qpm.solver.long_run import steady_growth
from qpm.solver.shocks import covariance, shock_sizes
from qpm.solver.solution import Solution

__all__ = ["explaining_singularity", "observed", "offsets", "state_space"]

WIDE_VARIANCE = 10.0  # of the start under lik_init=2


def state_space(
    solution: Solution, frame: pd.DataFrame, binding: Binding | None = None
) -> tuple[StateSpace, np.ndarray]:
    """The state-space form, whose state is all of `solution.variables`, and `frame` less its `offsets`.

    `frame` comes from `observed`, with empty rows added for any periods to come.
    """
    model, size = solution.model, len(solution.variables)
    measurement = Measurement(model, frame, binding)
    stderr = measurement.stderr(_values(model))
    rows = [solution.index(name) for name in model.observables]
    settled = _unconditional(solution)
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
        start=_start(solution, settled),
        shock_means=measurement.shock_means,
    )
    return space, frame.to_numpy(dtype=float) - _offsets(measurement, solution, settled)


def offsets(solution: Solution, frame: pd.DataFrame, binding: Binding | None = None) -> pd.DataFrame:
    """What `observation_trends` and `prefilter` add to each observed variable to make its observation."""
    model = solution.model
    if not model.observation_trends and not model.options.prefilter:
        return pd.DataFrame(0.0, frame.index, frame.columns)
    apart = _offsets(Measurement(model, frame, binding), solution, _unconditional(solution))
    return pd.DataFrame(apart, frame.index, frame.columns)


def _offsets(measurement: Measurement, solution: Solution, settled: Start) -> np.ndarray:
    model = solution.model
    rows = [solution.index(name) for name in model.observables]
    growth = np.zeros(len(rows))
    if settled.diffuse.size and (model.observation_trends or model.options.datafile):
        columns = solution.intercept[:, None], settled.mean[:, None]
        growth = steady_growth(solution.transition, *columns, settled.diffuse)[rows, 0]
    if names := np.array(model.observables)[(np.abs(growth) > 1e-8) & ~measurement.trending].tolist():
        notify(
            f"The equations of {model.name} make {', '.join(names)} grow, and qpm takes that growth to the data. "
            "Dynare drops it, and so gives other numbers, unless observation_trends repeats it."
        )
    slopes = measurement.slopes(_values(model), growth)
    return measurement.shifts(settled.mean[rows], slopes) + measurement.time[:, None] * slopes


def _values(model: Model) -> np.ndarray:
    return np.array(list(model.params.values()), dtype=float)


def filtered_rows(solution: Solution) -> list[int]:
    """The variables that a filter needs: the observed ones, and those that are written with a lag."""
    named = {*solution.model.observables, *differentiate(solution.model).lagged}
    used = zip(solution.variables, solution.transition.T, strict=True)
    return [row for row, (name, column) in enumerate(used) if name in named or column.any()]


def scaled_diffuse(basis: np.ndarray, transition: np.ndarray, feed: np.ndarray) -> np.ndarray:
    """As in Dynare, a diffuse variance of one in the first period for the states that the filter's rows use.

    `feed` holds those rows of `transition`.
    """
    return unit_diffuse(basis, transition * (np.abs(feed).max(axis=-2) >= 1e-10)[..., None])


def _unconditional(solution: Solution) -> Start:
    innovation = solution.impact @ solution.covariance @ solution.impact.T
    return unconditional(solution.transition, solution.intercept, innovation, solution.centre)


def _start(solution: Solution, start: Start) -> Start:
    if solution.model.options.lik_init == 2:
        return Start(start.mean, WIDE_VARIANCE * np.eye(len(start.mean)), start.diffuse[:, :0])
    if not start.diffuse.size:
        return start
    feed = solution.transition[filtered_rows(solution)]
    return replace(start, diffuse=scaled_diffuse(start.diffuse, solution.transition, feed))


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
            f"Drop a series from {'!measurement_variables' if model.language == 'iris' else 'varobs'}, "
            "or add a shock or a measurement error."
        ) from None
