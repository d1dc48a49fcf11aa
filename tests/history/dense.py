"""Gaussian conditioning on one dense system, with a flat prior on diffuse directions."""

import numpy as np
from scipy.linalg import null_space


def root(variance):
    values, vectors = np.linalg.eigh(variance)
    return vectors * np.sqrt(values.clip(min=0))


class Dense:
    """x_t = intercept + transition x_{t-1} + impact e_t. Every quantity is a row over (1, flat, normal) unknowns."""

    def __init__(self, intercept, transition, impact, start, stderr, means, spare):
        (mean, variance, diffuse), (periods, count), size = start, stderr.shape, len(transition)
        self.flat = diffuse.shape[1]
        width = 1 + self.flat + size + periods * count + spare
        self._unit, self._used = np.eye(width), width - spare
        state = np.zeros((size, width))
        state[:, : 1 + self.flat + size] = np.column_stack([mean, diffuse, root(variance)])
        noise = self._unit[1 + self.flat + size : self._used].reshape(periods, count, width)
        self.shocks = stderr[..., None] * noise + means[..., None] * self._unit[0]
        self.states, self._rows = [], []
        for shocks in self.shocks:
            state = np.outer(intercept, self._unit[0]) + transition @ state + impact @ shocks
            self.states.append(state)
        self.states = np.array(self.states)

    def observe(self, row, value, stderr=0.0):
        self._rows.append(row - value * self._unit[0] + stderr * self._unit[self._used])
        self._used += 1

    def solve(self):
        rows = np.reshape(self._rows, (-1, len(self._unit)))
        system, flat = rows[:, 1:], self.flat
        some, free = np.linalg.lstsq(system, -rows[:, 0], rcond=None)[0], null_space(system)
        variance = np.linalg.pinv(free[flat:].T @ free[flat:], rcond=1e-11, hermitian=True)
        self._mean = np.append(1.0, some - free @ variance @ free[flat:].T @ some[flat:])
        self._spread = free @ root(variance)
        self._undetermined = null_space(system[:, :flat], rcond=1e-9) if flat else np.zeros((0, 0))
        return self

    def mean(self, rows):
        return rows @ self._mean

    def sd(self, rows):
        return np.linalg.norm(rows[..., 1:] @ self._spread, axis=-1)

    def free(self, rows):
        return rows[..., 1 : 1 + self.flat] @ self._undetermined

    def log_likelihood(self):
        """Of a system without diffuse directions."""
        rows = np.array(self._rows)
        variance = rows[:, 1:] @ rows[:, 1:].T
        distance = rows[:, 0] @ np.linalg.solve(variance, rows[:, 0])
        return -0.5 * (len(rows) * np.log(2 * np.pi) + np.linalg.slogdet(variance)[1] + distance)
