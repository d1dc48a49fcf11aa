"""What a regression returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

# Coefficients (k,) to the residuals (T,) and their derivatives (T, k), over consecutive periods.
Residual = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


class RegressionError(ValueError):
    """The regression cannot be run. `columns` are the coefficients at fault, if some are."""

    def __init__(self, message: str, columns: Sequence[int] = ()) -> None:
        super().__init__(message)
        self.columns = tuple(columns)


class JTest(NamedTuple):
    """Hansen's test of the over-identifying restrictions."""

    statistic: float
    degrees: int
    p_value: float


@dataclass(frozen=True, eq=False)
class FirstStage:
    """How well the instruments explain each regressor. NaN for a regressor that is its own instrument."""

    f_statistic: np.ndarray  # (k,) of the excluded instruments
    partial_r2: np.ndarray  # (k,)
    shea_r2: np.ndarray  # (k,) net of the other regressors
    cragg_donald: float  # the F statistic of the worst-explained combination


@dataclass(frozen=True, eq=False)
class Fit:
    """Estimates and their statistics. Series run over all T periods, with NaN in those not used."""

    coefficients: np.ndarray  # (k,)
    covariance: np.ndarray  # (k, k)
    residuals: np.ndarray  # (T,)
    dependent: np.ndarray  # (T,)
    hac_lags: int | None = None  # None: the classical covariance
    asymptotic: bool = False  # p-values from the normal, not Student's t
    j_test: JTest | None = None
    first_stage: FirstStage | None = None
    redundant: tuple[int, ...] = ()  # instruments that repeat the others

    @property
    def used(self) -> np.ndarray:
        return np.isfinite(self.residuals)

    @property
    def observations(self) -> int:
        return int(self.used.sum())

    @property
    def degrees(self) -> int:
        return self.observations - len(self.coefficients)

    @property
    def standard_errors(self) -> np.ndarray:
        return np.sqrt(np.maximum(np.diag(self.covariance), 0))

    @property
    def t_values(self) -> np.ndarray:
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.coefficients / self.standard_errors

    @property
    def p_values(self) -> np.ndarray:
        return self.two_sided(self.t_values)

    def two_sided(self, t_values: np.ndarray) -> np.ndarray:
        """The p-values of these t-values."""
        tail = -np.abs(t_values)
        return 2 * (special.ndtr(tail) if self.asymptotic else special.stdtr(self.degrees, tail))

    @property
    def sum_of_squares(self) -> float:
        return float(np.nansum(self.residuals**2))

    @property
    def sigma(self) -> float:
        """The standard error of the regression."""
        return float(np.sqrt(self.sum_of_squares / self.degrees))

    @property
    def r2(self) -> float:
        """The share of the dependent variable's variance, about its mean, that the fit explains."""
        total = float(np.var(self.dependent[self.used])) * self.observations
        return 1 - self.sum_of_squares / total if total > 0 else np.nan

    @property
    def adjusted_r2(self) -> float:
        return 1 - (1 - self.r2) * (self.observations - 1) / self.degrees

    @property
    def durbin_watson(self) -> float:
        """From the pairs of neighbouring periods that were both used."""
        changes = np.diff(self.residuals) ** 2
        if not self.sum_of_squares or np.isnan(changes).all():
            return np.nan
        return float(np.nanmean(changes) * (self.observations - 1) / self.sum_of_squares)
