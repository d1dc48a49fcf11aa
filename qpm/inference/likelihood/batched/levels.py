"""The variables' means at the start, and what trends and `prefilter` add to the observations, for many draws."""

import numpy as np

from kalman.batched.start import Starts
from kalman.batched.tracing import Array, derived, joined, value_of
from kalman.batched.unit_roots import projection
from qpm.inference.likelihood.batched.arrangement import Arrangement
from qpm.inference.likelihood.measurement import Measurement
from qpm.solver.batched.solver import BatchSolver
from qpm.solver.linearization.linear_form import centre_of
from qpm.solver.long_run import steady_growth


class Levels:
    """As `state_space` has them. Vectors are rows."""

    def __init__(self, solver: BatchSolver, measurement: Measurement, arrangement: Arrangement) -> None:
        self.model, self.derivatives = solver.reference.model, solver.derivatives
        self.measurement, self.arrangement, roots = measurement, arrangement, arrangement.roots
        self._top, self._states = arrangement.top, len(arrangement.states)
        self._observed = np.argsort(arrangement.series)  # each observable's row
        self._no_offsets = np.zeros((1, 2, len(arrangement.series)))
        if roots.count:
            self._usual_growth = _growth_map(roots.image @ roots.basis.T, roots.basis)
        if roots.count and arrangement.needs_levels:
            # The centre is linear in a point, or in its logs.
            units = np.eye(len(self.derivatives.inputs))
            self._centring = centre_of(
                self.model, self.derivatives, np.exp(units) if self.model.log_responses else units
            )

    def __call__(self, points: Array, rules: Array, starts: Starts) -> tuple[Array, Array]:
        """The offsets of the joint form, and if they are needed the means of its rows in period 0."""
        measurement, model = self.measurement, self.model
        levels = self._means(points, rules, starts) if self.arrangement.needs_levels else None
        if not model.observation_trends and not model.options.prefilter:
            return self._no_offsets, levels
        shifts = slopes = np.zeros((len(rules), len(self._observed)))
        if model.observation_trends:
            growth = (
                self._growth(rules, starts).take(self._observed, axis=2)[:, 0]
                if starts.diffuse.shape[2]
                else 0.0
            )
            slopes = measurement.slopes(points[:, : len(model.params)], growth)
        if levels is not None and model.options.prefilter:
            shifts = measurement.shifts(levels.take(self._observed, axis=2)[:, 0], slopes)
        return joined([shifts[:, None], slopes[:, None]], axis=1).take(
            self.arrangement.series, axis=2
        ), levels

    def _means(self, points: Array, rules: Array, starts: Starts) -> Array:
        feed = rules[..., : self._states]
        means = rules[..., -1:].mT + starts.mean @ feed.mT
        if not starts.diffuse.shape[2]:
            return means
        # Along the unit roots the means are as near the centre as can be, over all variables, which are the last rows.
        first, values = self._top + self._states, value_of(points)

        def pull(slope: np.ndarray) -> np.ndarray:
            total = (slope[:, None] @ self._centring.T)[:, 0]
            return np.divide(total, values, out=total, where=self.model.log_responses & (total != 0))

        centre = derived(centre_of(self.model, self.derivatives, values), (points, pull))[:, None]
        means = means[..., first:]
        means = means + (centre - means) @ projection(feed[:, first:] @ starts.diffuse)
        return means.take(self.arrangement.joint, axis=2)

    def _growth(self, rules: Array, starts: Starts) -> Array:
        """Each row's steady growth."""
        own = rules[:, self._top : self._top + self._states]
        transition, mean = own[..., : self._states], starts.mean
        step = own[..., -1:].mT + mean @ transition.mT - mean
        maps = self._usual_growth
        if (moved := starts.moved & starts.found).any():
            maps, unknown = np.repeat(maps[None], len(rules), axis=0), np.zeros(len(rules), dtype=bool)
            # Random walks grow by their whole step. For other roots that move, the map has a slope that we lack.
            transitions, bases = value_of(transition)[moved], value_of(starts.diffuse)[moved]
            unknown[moved] = np.abs(transitions @ bases - bases).max(axis=(1, 2)) > 1e-10
            maps[moved] = np.eye(self._states)
            maps[unknown] = _growth_map(value_of(transition)[unknown], value_of(starts.diffuse)[unknown])
            step = derived(
                value_of(step), (step, lambda slope: np.where(unknown[:, None, None], np.nan, slope))
            )
        return step @ maps.mT @ rules[:, : len(self._observed), : self._states].mT


def _growth_map(transition: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """The matrix that gives the states' steady growth from their first step."""
    size = basis.shape[-2]
    return steady_growth(transition, np.eye(size), np.zeros((size, size)), basis)
