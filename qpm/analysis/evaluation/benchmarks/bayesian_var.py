"""A VAR(2) with a conjugate Minnesota prior, whose tightness the data choose (Giannone, Lenza and Primiceri 2015)."""

from dataclasses import dataclass

import numpy as np

from qpm.analysis.evaluation.benchmarks.simple import FEWEST_ROWS, ORDER
from qpm.analysis.evaluation.benchmarks.var import Var, regression, var_of

TIGHTNESSES = (0.025, 0.05, 0.1, 0.2, 0.4, 0.8)  # prior standard deviations of a series' own first lag
PERSISTENT = 0.8  # above this AR(1) coefficient a series' prior is a random walk, and below it white noise
LOOSE = 1e6  # the prior variance of the constant, over that of the errors


@dataclass(frozen=True, eq=False)
class Minnesota:
    """The errors' covariance S is inverse Wishart with mean diag(variances), and p + 2 degrees of freedom.

    Given S, the coefficients (regressors, p) have this `mean` and the covariance S kron diag(spread).
    """

    mean: np.ndarray
    spread: np.ndarray
    variances: np.ndarray


def bayesian_vars(values: np.ndarray) -> list[Var]:
    """One VAR of the columns that share most of their periods, and one for each other column alone."""
    return [_fitted(values[:, columns], columns) for columns in _groups(values)]


def _groups(values: np.ndarray) -> list[list[int]]:
    """A series joins the VAR unless that would halve the sample of the longest, or it is constant."""

    def rows(columns: list[int]) -> int:
        return len(regression(values[:, columns], ORDER)[0])

    usable = [column for column in range(values.shape[1]) if rows([column]) >= FEWEST_ROWS]
    usable.sort(key=lambda column: -rows([column]))
    together: list[int] = []
    for column in usable:
        enough = rows([*together, column]) >= max(rows(usable[:1]) / 2, FEWEST_ROWS)
        if enough and np.nanstd(values[:, column]) > 0:
            together.append(column)
    alone = [[column] for column in usable if column not in together]
    return [together, *alone] if together else alone


def _fitted(values: np.ndarray, columns: list[int]) -> Var:
    # The constant is loose only if the series are near zero, so they are centred first.
    centre = np.nanmean(values, axis=0)
    outcomes, regressors = regression(values - centre, ORDER)
    fits = [posterior(outcomes, regressors, minnesota(outcomes, regressors, each)) for each in TIGHTNESSES]
    coefficients, covariance, _ = max(fits, key=lambda fit: fit[2])
    coefficients[0] += centre - np.tile(centre, ORDER) @ coefficients[1:]
    return var_of(columns, coefficients, covariance)


def minnesota(outcomes: np.ndarray, regressors: np.ndarray, tightness: float) -> Minnesota:
    """The prior, scaled by the residual variance of each series' own AR(1)."""
    count = outcomes.shape[1]
    mean, variances = np.zeros((regressors.shape[1], count)), np.empty(count)
    for series in range(count):
        own = regressors[:, [0, 1 + series]]
        coefficients = np.linalg.lstsq(own, outcomes[:, series])[0]
        variance = np.var(outcomes[:, series] - own @ coefficients, ddof=2)
        variances[series] = max(
            variance, 1e-10 * np.var(outcomes[:, series]), 1e-100
        )  # a straight line has none
        mean[1 + series, series] = coefficients[1] > PERSISTENT
    by_lag = [(tightness / lag) ** 2 / variances for lag in range(1, ORDER + 1)]
    return Minnesota(mean, np.concatenate([[LOOSE], *by_lag]), variances)


def posterior(
    outcomes: np.ndarray, regressors: np.ndarray, prior: Minnesota
) -> tuple[np.ndarray, np.ndarray, float]:
    """The means of the coefficients and of the covariance, and the log evidence up to a constant."""
    (rows, count), root = outcomes.shape, np.sqrt(prior.spread)
    scaled, surprises = regressors * root, outcomes - regressors @ prior.mean
    precision = np.eye(len(root)) + scaled.T @ scaled
    shift = np.linalg.solve(precision, scaled.T @ surprises)  # from the prior mean, in its own units
    errors = surprises - scaled @ shift
    squares = np.diag(prior.variances) + errors.T @ errors + shift.T @ shift
    log_evidence = (
        -(count * np.linalg.slogdet(precision)[1] + (rows + count + 2) * np.linalg.slogdet(squares)[1]) / 2
    )
    return prior.mean + root[:, None] * shift, squares / (rows + 1), float(log_evidence)
