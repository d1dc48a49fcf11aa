"""The fast path from many parameter vectors to their log likelihoods."""

import numpy as np
import pandas as pd

from kalman import lane_start
from kalman.batch import JointForm, Sample, Starts, UnitRoots, log_likelihoods, unconditional_starts
from kalman.lanes import ABREAST
from qpm.inference.measurement import Measurement
from qpm.inference.state_space import WIDE_VARIANCE, filtered_rows, scaled_diffuse
from qpm.solver.batch import BatchSolver, Rules
from qpm.solver.doubling import EXPLOSIVE, SOLVED, UNDECIDED
from qpm.solver.linear_form import centre_of
from qpm.solver.long_run import steady_growth
from qpm.solver.shocks import covariance


class BatchLikelihood:
    """Gives what `solution_likelihood` gives, for the draws that it can be sure of."""

    def __init__(self, solver: BatchSolver, frame: pd.DataFrame) -> None:
        reference = solver.reference
        self.solver, self.model, self.options = solver, reference.model, reference.model.options
        self.measurement = Measurement(self.model, frame)
        observed = np.array([reference.index(name) for name in self.model.observables])
        shared = np.isin(observed, solver.lagged) & (not len(self.measurement.errors.sized))
        self.series = np.argsort(shared, kind="stable")  # those that are states come last
        self.observed, self.count = observed, len(observed)
        self.states = np.concatenate(
            [observed[shared], solver.lagged[~np.isin(solver.lagged, observed[shared])]]
        )
        self.columns = np.array([list(solver.lagged).index(row) for row in self.states], dtype=np.int64)
        self.joint = np.concatenate([observed[~shared], self.states])
        self.distinct = np.array([list(self.joint).index(row) for row in filtered_rows(reference)])
        self.roots = UnitRoots(reference.transition[np.ix_(self.states, self.states)])
        self.wide = self.options.lik_init == 2
        self.needs_levels = self.wide or self.options.prefilter
        everything = np.arange(len(reference.variables) * self.needs_levels)
        self.rows = np.concatenate([self.joint, everything])
        regime = self.measurement.regime.copy()
        if self.wide:
            regime[0] = regime.max() + 1
        data = np.array(frame.to_numpy(dtype=float)[:, self.series], order="C")
        self.sample = Sample(data, self.measurement.time, regime, self.options.presample)

    def __call__(self, theta: np.ndarray, layout: np.ndarray = ABREAST) -> tuple[np.ndarray, np.ndarray]:
        """Log likelihoods, and the verdicts of `doubling`; only a SOLVED draw has a value."""
        with np.errstate(all="ignore"):
            return self._evaluate(theta, layout)

    def _evaluate(self, theta: np.ndarray, layout: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rules, values = self.solver(theta, self.rows, layout), np.full(len(theta), -np.inf)
        verdicts, parameters = rules.verdicts, rules.points[:, : len(self.model.params)]
        stderr = self.measurement.stderr(parameters)
        sized = self.measurement.shocks.possible(parameters) & self.measurement.errors.possible(parameters)
        verdicts[~(sized & ((stderr >= 0) & (stderr < np.inf)).all(axis=(1, 2)))] = UNDECIDED
        solved = np.flatnonzero(verdicts == SOLVED)
        if len(solved) < len(theta):
            rules, parameters, stderr = rules.select(solved), parameters[solved], stderr[solved]
        if len(solved):
            found, stability = self._filter(rules, parameters, stderr, layout)
            sure = (stability == lane_start.STABLE) & ~np.isnan(found)
            verdicts[solved[~sure]] = np.where(stability[~sure] == lane_start.EXPLOSIVE, EXPLOSIVE, UNDECIDED)
            values[solved[sure]] = found[sure]
        return values, verdicts

    def _filter(
        self, rules: Rules, parameters: np.ndarray, stderr: np.ndarray, layout: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        measurement, size = self.measurement, len(self.joint)
        feed = rules.feed[:, :size].take(self.columns, axis=2)
        intercept, impact = rules.intercept[:, :size], rules.impact[:, :size]
        covariances = covariance(stderr.transpose(1, 0, 2), measurement.shocks.correlation(parameters))
        below = np.s_[:, size - len(self.states) :]
        starts, stability = unconditional_starts(
            feed[below], intercept[below], impact[below], covariances[0], self.roots, layout
        )
        offsets = np.zeros((len(feed), self.count, 2))
        if self.model.observation_trends:
            growth = feed @ steady_growth(feed[below], intercept[below], starts.mean, starts.diffuse)
            offsets[..., 1] = measurement.slopes(parameters, growth[:, np.argsort(self.series), 0])
        if self.needs_levels:
            levels = self._levels(rules, starts)
            offsets[..., 0] = measurement.shifts(levels[:, self.observed, 0])
        if self.wide:
            starts = Starts(levels[:, self.states], np.zeros_like(starts.variance), starts.diffuse[..., :0])
            covariances = np.concatenate([covariances[: self.sample.regime[0]], 0 * covariances[:1]])
            wide = np.zeros((*covariances.shape[:2], len(self.distinct), len(self.distinct)))
            wide[-1] = WIDE_VARIANCE * np.eye(len(self.distinct))
            impact, covariances = _with_shocks(
                impact, covariances, self.joint[:, None] == self.joint[self.distinct], wide
            )
        elif starts.diffuse.size:
            starts = Starts(starts.mean, starts.variance, scaled_diffuse(starts.diffuse, feed[below], feed))
        if len(measurement.errors.sized):
            noise = covariance(
                measurement.errors.stderr(parameters), measurement.errors.correlation(parameters)
            )
            impact, covariances = _with_shocks(impact, covariances, np.eye(size, self.count), noise)
        form = JointForm(feed, intercept, impact, covariances, offsets[:, self.series])
        return log_likelihoods(form, starts, self.sample, layout, stationary=not self.wide), stability

    def _levels(self, rules: Rules, starts: Starts) -> np.ndarray:
        """The mean of every variable in period 0, as `unconditional` has it."""
        feed, intercept = (
            rules.feed[:, len(self.joint) :, self.columns],
            rules.intercept[:, len(self.joint) :],
        )
        levels = intercept + feed @ starts.mean
        if starts.diffuse.size:
            basis = np.linalg.qr(feed @ starts.diffuse)[0]
            centre = centre_of(self.model, self.solver.derivatives, rules.points)[..., None]
            levels += basis @ (basis.transpose(0, 2, 1) @ (centre - levels))
        return levels


def _with_shocks(
    impact: np.ndarray, covariances: np.ndarray, loadings: np.ndarray, variance: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Add independent shocks with the same loadings in every draw."""
    old, total = impact.shape[2], impact.shape[2] + loadings.shape[1]
    wider, both = np.empty((*impact.shape[:2], total)), np.zeros((*covariances.shape[:2], total, total))
    wider[..., :old], wider[..., old:] = impact, loadings
    both[..., :old, :old], both[..., old:, old:] = covariances, variance
    return wider, both
