"""Roots of nonlinear systems, whose Jacobian may be singular."""

from collections.abc import Callable
from functools import partial

import numpy as np

RESIDUAL_TOLERANCE = 1e-11  # where the search stops
_TRUST_REGION_WORK = 2e9  # each of its steps costs the cube of the number of unknowns

System = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]  # levels -> residuals and their Jacobian


def largest_residual(system: System, levels: np.ndarray) -> float:
    return float(np.nan_to_num(np.abs(system(levels)[0]), nan=np.inf, posinf=np.inf).max(initial=0.0))


def find_root(system: System, start: np.ndarray) -> np.ndarray:
    """Newton's method; if that stalls, a trust region."""
    if not RESIDUAL_TOLERANCE < largest_residual(system, start) < np.inf:
        return start
    found = _newton(system, start)
    if largest_residual(system, found) <= 1e3 * RESIDUAL_TOLERANCE:
        return found
    return min(found, _trust_region(system, start), key=partial(largest_residual, system))


def _newton(system: System, levels: np.ndarray) -> np.ndarray:
    """Steps of least length, so that levels which the equations leave free stay near their guesses."""
    residuals, jacobian = system(levels)
    for _ in range(60):
        if np.abs(residuals).max() <= RESIDUAL_TOLERANCE or not np.isfinite(jacobian).all():
            break
        step = np.linalg.lstsq(jacobian, residuals, rcond=1e-13)[0]
        for length in 0.5 ** np.arange(20):
            trial = system(levels - length * step)
            if trial[0] @ trial[0] < residuals @ residuals:
                levels, (residuals, jacobian) = levels - length * step, trial
                break
        else:
            break
    return levels


def _trust_region(system: System, levels: np.ndarray) -> np.ndarray:
    from scipy.optimize import least_squares

    def jacobian(at: np.ndarray) -> np.ndarray:
        return np.nan_to_num(system(at)[1], posinf=0.0, neginf=0.0)

    most = int(np.clip(_TRUST_REGION_WORK / len(levels) ** 3, 15, 400))
    try:
        found = least_squares(lambda at: system(at)[0], levels, jacobian, x_scale="jac", max_nfev=most)
    except (ValueError, np.linalg.LinAlgError):
        return levels
    return _newton(system, found.x)
