"""The law of motion of one trend, and the parameters that set its level, persistence and shock size."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from priors import trend_fit
from qpm.analysis.calibration.processes import Process, names_in, size_parameter, slopes_of, symbolic_slopes
from qpm.inference.equation.realised import constant, dated_terms
from qpm.language.model import Equation, Model
from qpm.language.symbols import symbol, terms


@dataclass(frozen=True)
class Law:
    """x_t = intercept + c_1 x_{t-1} + ... + c_p x_{t-p} + loading e_t, however the model writes it."""

    name: str
    equation: Equation
    shock: str
    size: str  # the parameter that scales the shock
    persistence: tuple[str, ...]  # the parameters in the c
    level: tuple[str, ...]  # those in the intercept alone

    @classmethod
    def of(cls, process: Process, model: Model) -> Law | None:
        """None unless the process moves with its own lags and one shock, and nothing else."""
        equation, name = process.equation, process.name
        shocks = names_in(equation, model.shocks)
        if names_in(equation, model.variables) != [name] or len(shocks) != 1:
            return None
        if set(slopes_of(equation, shocks[0], model)) != {0}:
            return None
        slopes = symbolic_slopes(equation.residual, name).values()
        persistence = {found for slope in slopes for found, _ in terms(slope)}
        loading = {found for found, _ in terms(equation.residual.diff(symbol(shocks[0])))}
        parameters = names_in(equation, model.params)
        level = tuple(it for it in parameters if it not in persistence | loading)
        size = size_parameter(model, equation, shocks[0])
        return cls(
            name, equation, shocks[0], size, tuple(it for it in parameters if it in persistence), level
        )

    def coefficients(self, model: Model) -> np.ndarray:
        slopes = slopes_of(self.equation, self.name, model)
        return np.array([-slopes.get(-lag, 0.0) / slopes[0] for lag in range(1, max(1, -min(slopes)) + 1)])

    def innovation(self, model: Model) -> float:
        """The standard deviation of loading e_t."""
        loading = (
            slopes_of(self.equation, self.shock, model)[0] / slopes_of(self.equation, self.name, model)[0]
        )
        return abs(loading) * model.params[f"stderr {self.shock}"]

    def root(self, model: Model) -> float:
        return trend_fit.largest_root(self.coefficients(model))

    def steady_state(self, model: Model) -> float:
        """NaN if the trend has a unit root."""
        if self.root(model) >= trend_fit.LARGEST_ROOT:
            return np.nan
        residual = self.equation.residual
        intercept = constant(
            residual.xreplace({symbol(*it): 0 for it in dated_terms(residual, model)}), model
        )
        return -intercept / sum(slopes_of(self.equation, self.name, model).values()) + 0.0

    def sd(self, model: Model) -> float:
        """The unconditional standard deviation; infinite if the trend has a unit root."""
        if self.root(model) >= trend_fit.LARGEST_ROOT:
            return np.inf
        unit = np.sqrt(trend_fit.autocovariances(self.coefficients(model), 0)[0])
        return float(unit * self.innovation(model))

    def fitted(
        self, model: Model, trend: np.ndarray, mean: float, *, lags: int, held: Collection[str]
    ) -> Mapping[str, float]:
        """The parameters, other than those `held`, that make the law behave like `trend` around `mean`."""
        found: dict[str, float] = {}
        if free := [name for name in self.persistence if name not in held]:

            def coefficients(point: np.ndarray) -> np.ndarray:
                return self.coefficients(model.with_params(dict(zip(free, point, strict=True))))

            start = np.array([model.params[name] for name in free])
            found |= zip(
                free, trend_fit.fit_persistence(coefficients, start, trend, lags).tolist(), strict=True
            )
        level = [name for name in self.level if name not in held]
        if len(level) == 1 and np.isfinite(self.steady_state(model.with_params(found))):
            found[level[0]] = self._level_for(model.with_params(found), level[0], mean)
        model = model.with_params(found)
        if self.size not in held:
            size = trend_fit.shock_size(self.coefficients(model), trend, self.steady_state(model), lags)
            found[self.size] = size / self.innovation(model.with_params({self.size: 1}))
        return found

    def _level_for(self, model: Model, name: str, mean: float) -> float:
        from scipy.optimize import newton

        def miss(value: float) -> float:
            return self.steady_state(model.with_params({name: value})) - mean

        return float(newton(miss, model.params[name], tol=1e-11))
