"""The matrix pencil whose generalised eigenvalues are a model's roots."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from qpm.language.model import Model

LARGEST_STABLE_ROOT = 1 + 1e-6  # unit roots count as stable, as in Dynare


def largest_stable_root(model: Model) -> float:
    """The modulus below which the model's roots count as stable: its file's `qz_criterium`, or the usual one."""
    return model.options.qz_criterium or LARGEST_STABLE_ROOT


@dataclass(frozen=True, eq=False)
class Pencil:
    """after z_{t+1} = before z_t, where z_t stacks x_{t-1}[lagged] and x_t[led]."""

    before: np.ndarray
    after: np.ndarray
    lagged: np.ndarray
    led: np.ndarray

    def roots(self) -> np.ndarray:
        """By rising modulus; infinite roots are inf, and those that a singular model leaves open are NaN."""
        if not self.before.size:
            return np.zeros(0, dtype=complex)
        roots = root_values(*scipy.linalg.eigvals(self.before, self.after, homogeneous_eigvals=True))
        return roots[np.argsort(np.abs(roots))]


def root_values(alpha: np.ndarray, beta: np.ndarray) -> np.ndarray:
    """alpha / beta, for a pencil with entries of order one."""
    finite = np.abs(beta) > 1e-13 * np.abs(alpha)
    roots = np.divide(alpha, beta, out=np.full(len(alpha), np.inf, dtype=complex), where=finite)
    return np.where(np.maximum(np.abs(alpha), np.abs(beta)) < 1e-11, np.nan, roots)


def build_pencil(lead: np.ndarray, current: np.ndarray, lag: np.ndarray) -> Pencil:
    """Eliminate the variables with neither lead nor lag, and stack the rest (Villemot 2011)."""
    is_lagged, is_led = np.asarray(lag.any(axis=0)), np.asarray(lead.any(axis=0))
    lagged, led, static = np.flatnonzero(is_lagged), np.flatnonzero(is_led), ~(is_lagged | is_led)
    before = -np.hstack([lag[:, lagged], current[:, led] * ~is_lagged[led]])
    after = np.hstack([current[:, lagged], lead[:, led]])
    if static.any():
        rest = scipy.linalg.qr(current[:, static], check_finite=False)[0][:, static.sum() :].T
        before, after = rest @ before, rest @ after
    same = np.eye(len(lagged) + len(led))
    before = np.vstack([before, same[len(lagged) :][is_lagged[led]]])
    after = np.vstack([after, same[: len(lagged)][is_led[lagged]]])
    return Pencil(before, after, lagged, led)


def balancing(*matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Powers of two for rows, (n, 1), and columns, (n,), that bring the largest entries near one."""
    size = np.max(np.abs(matrices), axis=0)
    rows, columns = np.ones((size.shape[0], 1)), np.ones(size.shape[1])
    for _ in range(6):
        scaled = rows * size * columns
        widest, tallest = scaled.max(axis=1, keepdims=True), scaled.max(axis=0)
        rows /= np.sqrt(np.where(widest > 0, widest, 1.0))
        columns /= np.sqrt(np.where(tallest > 0, tallest, 1.0))
    return 2 ** np.round(np.log2(rows)), 2 ** np.round(np.log2(columns))
