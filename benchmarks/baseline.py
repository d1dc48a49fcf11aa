"""The yardstick: SciPy's `ordqz` and Lyapunov solver, and statsmodels' Cython filter.

It is given every advantage that does not change the method: matrices ready made, static variables
eliminated beforehand, the smallest state vector, and one filter object that is reused.
"""

import numpy as np
import scipy.linalg
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

from qpm.inference.state_space import filtered_rows, observed, state_space
from qpm.solver.linear_form import linearize
from qpm.solver.pencil import STABLE, build_pencil
from qpm.solver.solve import solved


class Baseline:
    """Call it for the log likelihood of a stationary model at its calibration."""

    def __init__(self, model, data):
        solution = solved(model)
        space, series = state_space(solution, observed(model, data))
        self.system = linearize(solution.model)
        self.pencil = build_pencil(self.system.lead, self.system.current, self.system.lag)
        self.kept, self.covariance = filtered_rows(solution), solution.covariance
        self.filter = KalmanFilter(series.shape[1], len(self.kept), len(model.shocks))
        self.filter.bind(np.ascontiguousarray(series - space.design @ space.start.mean))
        self.filter.loglikelihood_burn = model.options.presample
        self.filter["design"], self.filter["obs_cov"] = space.design[:, self.kept], space.noise

    def __call__(self):
        system, pencil, states = self.system, self.pencil, len(self.pencil.lagged)
        vectors = scipy.linalg.ordqz(pencil.before, pencil.after, sort=lambda a, b: abs(a) < STABLE * abs(b))[
            -1
        ]
        path = np.linalg.solve(vectors[:states, :states].T, vectors[states:, :states].T).T
        current = system.current.copy()
        current[:, pencil.lagged] += system.lead[:, pencil.led] @ path
        rules = -np.linalg.solve(current, np.hstack([system.lag[:, self.kept], system.shock]))[self.kept]
        transition, impact = np.split(rules, [len(self.kept)], axis=1)
        start = scipy.linalg.solve_discrete_lyapunov(transition, impact @ self.covariance @ impact.T)
        self.filter["transition"], self.filter["selection"] = transition, impact
        self.filter["state_cov"] = self.covariance
        self.filter.initialize_known(np.zeros(len(start)), start)
        return float(self.filter.loglike())
