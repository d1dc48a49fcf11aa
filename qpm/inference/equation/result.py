"""The estimates of one equation."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimation.regression import Fit
from qpm.language.model import Model

METHODS = {"ols": "OLS", "2sls": "2SLS", "gmm": "two-step GMM", "iterated": "iterated GMM"}


@dataclass(frozen=True, eq=False, repr=False)
class EquationEstimate:
    """What `estimate_equation` returns.

    `names` are the estimated parameters, then any constant and seasonal effects. `params` holds the model's
    parameters among them, with those that were fixed. `derived` has the columns of `to_frame()`.
    """

    model: Model
    equation: str
    dependent: str
    method: str
    names: tuple[str, ...]
    params: Mapping[str, float]
    instruments: tuple[str, ...]
    derived: pd.DataFrame
    periods: pd.Index
    fit: Fit
    simulated: bool = False

    def apply(self, model: Model) -> Model:
        """The model with these estimates. Its shock sizes stay: residuals also hold forecast errors."""
        return model.with_params(self.params)

    def to_frame(self) -> pd.DataFrame:
        """A row a coefficient: estimate, se, t and p."""
        return coefficient_table(self.names, self.fit.coefficients, self.fit.standard_errors, self.fit)

    @property
    def covariance(self) -> pd.DataFrame:
        return pd.DataFrame(self.fit.covariance, list(self.names), list(self.names))

    @property
    def sample(self) -> pd.Index:
        """The periods that were used."""
        return self.periods[self.fit.used]

    @property
    def residuals(self) -> pd.Series:
        return pd.Series(self.fit.residuals, self.periods, name="residual").loc[self._span]

    @property
    def actual(self) -> pd.Series:
        """The equation's left side."""
        return pd.Series(self.fit.dependent, self.periods, name="actual").loc[self._span]

    @property
    def fitted(self) -> pd.Series:
        return (self.actual - self.residuals).rename("fitted")

    @property
    def sigma(self) -> float:
        """The standard error of the regression."""
        return self.fit.sigma

    @property
    def statistics(self) -> pd.Series:
        """The fit and its tests. NaN marks what does not apply to the method."""
        fit = self.fit
        j, j_df, j_p = fit.j_test or (np.nan,) * 3
        figures = {
            "observations": fit.observations,
            "r2": fit.r2,
            "adjusted_r2": fit.adjusted_r2,
            "sigma": fit.sigma,
            "durbin_watson": fit.durbin_watson,
            "instruments": len(self.instruments) or np.nan,
            "hac_lags": np.nan if fit.hac_lags is None else fit.hac_lags,
            "j": j,
            "j_df": j_df,
            "j_p": j_p,
            "cragg_donald": fit.first_stage.cragg_donald if fit.first_stage else np.nan,
        }
        return pd.Series(figures, dtype=float, name=self.equation)

    @property
    def first_stage(self) -> pd.DataFrame:
        """For each coefficient whose regressor is not an instrument: F, partial R2 and Shea's partial R2."""
        stage = self.fit.first_stage
        figures = np.full((3, len(self.names)), np.nan)
        if stage:
            figures = np.array([stage.f_statistic, stage.partial_r2, stage.shea_r2])
        index = pd.Index(self.names, name="name")
        return pd.DataFrame(figures.T, index, ["f", "partial_r2", "shea_r2"]).dropna()

    @property
    def heading(self) -> str:
        return f"{self.equation}: {METHODS[self.method]}, {self.sample[0]} to {self.sample[-1]}"

    @property
    def _span(self) -> slice:
        return slice(self.sample[0], self.sample[-1])

    def __repr__(self) -> str:
        table = pd.concat([self.to_frame(), self.derived]) if len(self.derived) else self.to_frame()
        figures = ", ".join(f"{name} {value:.3g}" for name, value in self.statistics.dropna().items())
        rows = table.rename_axis(None).to_string(float_format="{:.3f}".format)
        return f"{self.heading}{' (simulated data)' * self.simulated}\n{rows}\n{figures}"


def coefficient_table(
    names: tuple[str, ...], estimates: np.ndarray, errors: np.ndarray, fit: Fit
) -> pd.DataFrame:
    """Estimates with their tests against zero."""
    t_values = np.divide(estimates, errors, out=np.full(len(names), np.nan), where=errors > 0)
    columns = {"estimate": estimates, "se": errors, "t": t_values, "p": fit.two_sided(t_values)}
    return pd.DataFrame(columns, pd.Index(names, name="name"))
