"""The yardstick: SciPy's `ordqz` and Lyapunov solver, and statsmodels' Cython filter.

It is given matrices ready made, the smallest state vector, and one filter object that is reused.
"""

import numpy as np
import scipy.linalg
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

from qpm.inference.likelihood.state_space import filtered_rows, observed, state_space
from qpm.solver.linearization.linear_form import linearize
from qpm.solver.pencil import LARGEST_STABLE_ROOT, Pencil, build_pencil
from qpm.solver.solve import solved


class Baseline:
    """Call it for the log likelihood at the model's calibration, from the unconditional distribution.

    QZ is applied to the companion form of all the variables, or, if `tuned`, to Dynare's smaller pencil, whose
    making is not timed. With unit roots the start has a large variance in place of a Lyapunov solution.
    """

    def __init__(self, model, data, *, tuned=False):
        solution = solved(model)
        space, series = state_space(solution, observed(model, data))
        self.system = system = linearize(solution.model)
        self.pencil = (build_pencil if tuned else companion_form)(system.lead, system.current, system.lag)
        self.kept, self.covariance = filtered_rows(solution), solution.covariance
        self.stationary = not solution.steady_state.isna().any()
        self.filter = KalmanFilter(series.shape[1], len(self.kept))
        self.filter.bind(np.ascontiguousarray(series - space.design @ space.start.mean))
        self.filter.loglikelihood_burn = model.options.presample
        self.filter["design"], self.filter["obs_cov"] = space.design[:, self.kept], space.noise
        self.filter["selection"] = np.eye(len(self.kept))

    def __call__(self):
        system, pencil, states = self.system, self.pencil, len(self.pencil.lagged)
        *_, vectors = scipy.linalg.ordqz(
            pencil.before, pencil.after, sort=lambda a, b: abs(a) < LARGEST_STABLE_ROOT * abs(b)
        )
        path = np.linalg.solve(vectors[:states, :states].T, vectors[states:, :states].T).T
        current = system.current.copy()
        current[:, pencil.lagged] += system.lead[:, pencil.led] @ path
        rules = -np.linalg.solve(current, np.hstack([system.lag[:, self.kept], system.shock]))[self.kept]
        transition, impact = np.split(rules, [len(self.kept)], axis=1)
        variance = impact @ self.covariance @ impact.T
        start = 1e6 * np.eye(len(variance))
        if self.stationary:
            start = scipy.linalg.solve_discrete_lyapunov(transition, variance)
        self.filter["transition"], self.filter["state_cov"] = transition, variance
        self.filter.initialize_known(np.zeros(len(start)), start)
        return float(self.filter.loglike())


def companion_form(lead, current, lag):
    same, zero, every = np.eye(len(lead)), np.zeros_like(lead), np.arange(len(lead))
    return Pencil(
        np.block([[zero, same], [-lag, -current]]), np.block([[same, zero], [zero, lead]]), every, every
    )
