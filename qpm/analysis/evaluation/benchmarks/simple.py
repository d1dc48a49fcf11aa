"""The benchmarks that take one series at a time. A series with too few values is left out."""

import numpy as np

from qpm.analysis.evaluation.benchmarks.var import Var, regression, var_of

ORDER = 2
FEWEST_ROWS = 2 * (ORDER + 1)


def autoregressions(values: np.ndarray) -> list[Var]:
    """y = c + a y(-1) + b y(-2) + e for each column, by least squares."""
    fitted = []
    for column in range(values.shape[1]):
        outcomes, regressors = regression(values[:, [column]], ORDER)
        if len(outcomes) >= FEWEST_ROWS:
            coefficients = np.linalg.lstsq(regressors, outcomes)[0]
            errors = outcomes - regressors @ coefficients
            fitted.append(var_of([column], coefficients, errors.T @ errors / (len(errors) - ORDER - 1)))
    return fitted


def random_walks(values: np.ndarray) -> list[Var]:
    """y = y(-1) + e for each column, where e has the variance of the mean squared change."""
    return [
        Var([column], np.zeros(1), np.ones((1, 1, 1)), np.array([[np.nanmean(changes**2)]]))
        for column, changes in enumerate(np.diff(values, axis=0).T)
        if np.isfinite(changes).any()
    ]
