"""The minimum of a sum of squares, and whether it pins the coefficients down."""

from functools import lru_cache

import numpy as np

from estimation.regression.fit import RegressionError, Residual

COLLINEAR = 1e-10  # smallest singular value of regressors scaled to unit length
RESTARTS = 8


def inverse_gram(regressors: np.ndarray) -> np.ndarray:
    """inv(X'X) for X (n, k). Collinear columns are an error that names them."""
    lengths = np.linalg.norm(regressors, axis=0)
    if (empty := np.flatnonzero(lengths == 0)).size:
        raise RegressionError("a regressor is zero throughout the sample", empty.tolist())
    _, singular, directions = np.linalg.svd(regressors / lengths, full_matrices=False)
    if (flat := singular < COLLINEAR).any():
        involved = np.flatnonzero(np.abs(directions[flat]).max(axis=0) > 1e-5)
        raise RegressionError("the regressors are collinear", involved.tolist())
    return (directions.T / singular**2) @ directions / np.outer(lengths, lengths)


def independent_columns(matrix: np.ndarray) -> tuple[np.ndarray, tuple[int, ...]]:
    """An orthonormal basis of the columns, and those that add nothing to those before them."""
    basis, redundant = np.empty((len(matrix), 0)), []
    for position, column in enumerate(matrix.T):
        new = column - basis @ (basis.T @ column)
        new -= basis @ (basis.T @ new)
        if np.linalg.norm(new) <= 1e-9 * np.linalg.norm(column):
            redundant.append(position)
        else:
            basis = np.column_stack([basis, new / np.linalg.norm(new)])
    return basis, tuple(redundant)


def linear_solution(regressors: np.ndarray, target: np.ndarray) -> np.ndarray:
    """The least-squares coefficients, whatever the units of the columns."""
    lengths = np.linalg.norm(regressors, axis=0)
    lengths[lengths == 0] = 1
    return np.linalg.lstsq(regressors / lengths, target, rcond=None)[0] / lengths


def minimise(residual: Residual, start: np.ndarray) -> np.ndarray:
    """The coefficients nearest to `start` that minimise the sum of squared residuals.

    A search that stalls or runs away is repeated from other starts before it is given up.
    """
    rng = np.random.default_rng(0)
    failure = None
    for attempt in range(RESTARTS + 1):
        guess = start + rng.normal(size=len(start)) * (0.3 + np.abs(start)) if attempt else start
        try:
            with np.errstate(all="ignore"):
                return _descend(residual, guess)
        except RegressionError as error:
            failure = failure or error
    assert failure is not None
    raise failure


def _descend(residual: Residual, start: np.ndarray) -> np.ndarray:
    from scipy import optimize

    errors, slopes = residual(start)
    if not (np.isfinite(errors).all() and np.isfinite(slopes).all()):
        raise RegressionError("the equation cannot be evaluated at the starting values")
    found = start - linear_solution(slopes, errors)
    residual = _remembering(residual)
    if not np.array_equal(residual(found)[1], slopes):  # not linear in the coefficients
        found = optimize.least_squares(
            lambda point: residual(point)[0],
            start,
            jac=lambda point: np.nan_to_num(residual(point)[1]),
            x_scale="jac",
            ftol=1e-15,
            xtol=1e-10,
            gtol=None,
            max_nfev=500,
        ).x
    _require_minimum(residual, found)
    return found


def _remembering(residual: Residual) -> Residual:
    """The optimiser asks for the residuals and for their derivatives separately, at the same point."""
    at_point = lru_cache(maxsize=2)(lambda point: residual(np.array(point)))
    return lambda point: at_point(tuple(point))


def _require_minimum(residual: Residual, point: np.ndarray) -> None:
    """At a minimum, a further Gauss-Newton step goes nowhere."""
    errors, slopes = residual(point)
    if not (np.isfinite(errors).all() and np.isfinite(slopes).all()):
        raise RegressionError("the search left the region where the equation is defined")
    inverse_gram(slopes)
    moving = np.abs(linear_solution(slopes, errors)) > 1e-4 * (1 + np.abs(point))
    if moving.any():
        raise RegressionError("the search found no minimum", np.flatnonzero(moving).tolist())
