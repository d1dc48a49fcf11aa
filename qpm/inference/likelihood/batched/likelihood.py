"""The fast path from many parameter vectors to their log likelihoods, and to the gradients of those."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from kalman.batched.joint_form import JointForm
from kalman.batched.likelihood import log_likelihoods
from kalman.batched.schedule import REGIME, Schedule
from kalman.batched.start import Starts, unconditional_starts
from kalman.batched.tracing import Array, Traced, pull_back, value_of
from kalman.batched.unit_roots import rescaled
from kalman.start import UNIT
from qpm.inference.likelihood.batched.arrangement import Arrangement
from qpm.inference.likelihood.batched.levels import Levels
from qpm.inference.likelihood.measurement import Measurement
from qpm.inference.likelihood.state_space import filtered_rows, scaled_diffuse
from qpm.solver.batched.solver import BatchSolver
from qpm.solver.batched.verdicts import DENSER, EXPLOSIVE, PASSED, UNDECIDED

USED = 1e-10  # a smaller entry of the transition does not make `scaled_diffuse` count its state
Found = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]  # the fields of `Evaluated`


class Prepared(NamedTuple):
    """All that a filter needs, for the draws that are `solved`. Any of it may be traced."""

    verdicts: np.ndarray  # of all draws
    solved: np.ndarray
    form: JointForm
    stderr: Array  # these two are what the form's covariances are made of, as `Disturbances` gives them
    correlations: Array


class BatchLikelihood:
    """Gives what `solution_likelihood` gives, for the draws that it can be sure of."""

    def __init__(self, solver: BatchSolver, frame: pd.DataFrame, *, sparse: bool = True) -> None:
        self.solver, self.model, self._frame = solver, solver.reference.model, frame
        self.measurement = Measurement(self.model, frame)
        self.arrangement = Arrangement(solver, self.measurement, frame, sparse=sparse)
        self.levels = Levels(solver, self.measurement, self.arrangement)
        states, transition = self.arrangement.states, solver.reference.transition
        feed = transition[filtered_rows(solver.reference)][:, states]
        self._usually_used = np.abs(feed).max(axis=0, initial=0.0) >= USED
        self._usual_diffuse = scaled_diffuse(
            self.arrangement.roots.basis, transition[np.ix_(states, states)], feed
        )

    def __call__(
        self,
        theta: np.ndarray,
        scales: np.ndarray | None = None,
        *,
        slopes: bool = False,
        alone: bool = False,
    ) -> Found:
        """`scales`, (draws, periods, shocks + observables), multiply standard deviations. `alone` uses one lane."""
        with np.errstate(all="ignore"):
            found = self._evaluate(theta, scales, slopes, alone)
        if len(denser := (found[1] == DENSER).nonzero()[0]):
            again = self._dense(
                theta[denser], None if scales is None else scales[denser], slopes=slopes, alone=alone
            )
            for part, own in zip(found, again, strict=True):
                part[denser] = own
        return found

    @cached_property
    def _dense(self) -> "BatchLikelihood":
        return BatchLikelihood(self.solver, self._frame, sparse=False)

    @cached_property
    def _scaled_schedule(self) -> Schedule:
        periods = self.arrangement.schedule.periods.copy()
        periods[:, REGIME] = 1 + np.arange(len(periods))
        return self.arrangement.schedule._replace(periods=periods, head=len(periods))

    def _evaluate(self, theta: np.ndarray, scales: np.ndarray | None, slopes: bool, alone: bool) -> Found:
        count = len(theta)
        origins = self.arrangement.disturbances.origins
        trace = Traced if slopes else np.asarray
        source, factors = trace(theta), None if scales is None else trace(scales.take(origins, axis=2))
        values, gradients = np.full(count, -np.inf), np.zeros((count, theta.shape[1] * slopes))
        by_scales = np.zeros((count, 0, 0) if scales is None else scales.shape)
        verdicts, solved, form, *_ = self.prepare(source, factors, alone)
        if not len(solved):
            return values, verdicts, gradients, by_scales

        schedule = self.arrangement.schedule if scales is None else self._scaled_schedule
        low_rank, plain = self.arrangement.low_rank and scales is None, JointForm(*map(value_of, form))
        values[solved], of_form = log_likelihoods(
            plain, schedule, low_rank=low_rank, with_slopes=slopes, alone=alone
        )
        verdicts[(verdicts == PASSED) & np.isnan(values)] = UNDECIDED
        failed = verdicts != PASSED
        if isinstance(source, Traced):
            pull_back(zip(form, of_form, strict=True))
            gradients[~failed] = np.where(np.isfinite(source.slope), source.slope, np.nan)[~failed]
        if isinstance(factors, Traced):
            by_scales[..., origins[origins >= 0]] = (factors.slope * factors.value)[..., origins >= 0]
            by_scales[failed] = 0.0
        values[failed] = -np.inf
        return values, verdicts, gradients, by_scales

    def prepare(self, theta: Array, scales: Array | None = None, alone: bool = False) -> Prepared:
        """Solve the draws and find the filter's start. Some that are `solved` may have failed at the start."""
        arrangement, disturbances = self.arrangement, self.arrangement.disturbances
        verdicts, points, rules = self.solver(theta, arrangement.choice, alone)
        stderr, correlations, possible = disturbances(points[:, : len(self.model.params)], scales)
        verdicts[~possible] = UNDECIDED
        solved = (verdicts == PASSED).nonzero()[0]
        if not len(solved):
            return Prepared(verdicts, solved, JointForm(*[None] * len(JointForm._fields)), None, None)
        if len(solved) < len(theta):
            points, rules, stderr, correlations = (
                points[solved],
                rules[solved],
                stderr[solved],
                correlations[solved],
            )

        # The start needs all states, if only to test their roots.
        top = arrangement.top
        states = len(arrangement.states)
        covariances = disturbances.covariances(stderr, correlations)
        own = np.s_[top : top + states]
        transition, constant = rules[:, own, :states], rules[:, own, -1:].mT
        innovation = disturbances.innovation(rules[:, own, states:-1], covariances)
        # A further unit root would change the likelihood's scale, unless the start is a wide one.
        refused = self.solver.ordering.structure.largest if disturbances.wide else UNIT
        starts = unconditional_starts(transition, constant, innovation, arrangement.roots, refused, alone)
        verdicts[solved] = np.where(starts.found, PASSED, np.where(starts.explosive, EXPLOSIVE, UNDECIDED))

        # The filter needs only the states that bear on the data.
        size = len(arrangement.joint)
        feed = rules[:, :size, : size - top]
        impact = rules[:, :size, states:-1]
        intercept = rules[:, :size, -1:].mT
        if self.measurement.shock_means is not None:
            intercept = intercept + self.measurement.shock_means @ impact.mT
        offsets, levels = self.levels(points, rules, starts)
        start = self._start(rules, starts, levels, size - top)
        form = JointForm(feed, intercept, disturbances.impact(impact), covariances, offsets, *start)
        return Prepared(verdicts, solved, form, stderr, correlations)

    def _start(self, rules: Array, starts: Starts, levels: Array, kept: int) -> tuple[Array, Array, Array]:
        """The mean, variance and diffuse directions of the first `kept` states."""
        top, states, diffuse = self.arrangement.top, len(self.arrangement.states), starts.diffuse
        if self.arrangement.disturbances.wide:
            return levels[..., top : top + kept], np.zeros((1, kept, kept)), np.zeros((1, kept, 0))
        if diffuse.shape[2]:  # scaled as by `scaled_diffuse`
            used = np.abs(value_of(rules)[:, self.arrangement.filtered, :states]).max(axis=1) >= USED
            usual = ~starts.moved & (used == self._usually_used).all(axis=1)
            if usual.all():
                diffuse = self._usual_diffuse[None]
            else:
                own = rescaled(diffuse, rules[:, top : top + states, :states] * used[..., None])
                diffuse = own * ~usual[:, None, None] + self._usual_diffuse * usual[:, None, None]
        return starts.mean[..., :kept], starts.variance[:, :kept, :kept], diffuse[:, :kept]
