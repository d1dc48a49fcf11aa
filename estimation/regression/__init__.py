"""Single-equation estimators: least squares, two-stage least squares and GMM."""

from estimation.regression.fit import FirstStage, Fit, JTest, RegressionError
from estimation.regression.gmm import gmm
from estimation.regression.least_squares import least_squares, ols

__all__ = ["FirstStage", "Fit", "JTest", "RegressionError", "gmm", "least_squares", "ols"]
