"""The solution of a model, to first order."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING

import numpy as np

from kalman.propagation import decay
from qpm.checks import whole_number
from qpm.errors import InputError, suggestion
from qpm.language.model import Model
from qpm.solver.shocks import covariance, require_sizes

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from qpm.solver.moments import Moments


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """x_t = intercept + transition x_{t-1} + impact e_t + sum_{j>0} forward^j impact E_t e_{t+j}.

    x is in the model's own levels. `variables` names it: the model's variables first, then the auxiliary
    ones that longer leads and lags need. e holds the model's shocks, in their own units.
    """

    model: Model
    variables: tuple[str, ...]
    intercept: np.ndarray  # (n,)
    transition: np.ndarray  # (n, n)
    impact: np.ndarray  # (n, shocks)
    forward: np.ndarray  # (n, n)
    stderr: np.ndarray  # (shocks,)
    correlation: np.ndarray  # (shocks, shocks)
    centre: np.ndarray | None = None  # (n,), the file's steady state: it places levels that no data pin down

    @property
    def covariance(self) -> np.ndarray:
        """The covariance matrix of the shocks."""
        require_sizes(self.model)
        return covariance(self.stderr, self.correlation)

    @property
    def roots(self) -> np.ndarray:
        """The roots that are neither zero nor infinite, by rising modulus: stable, then explosive."""
        stable, inverse = (_nonzero_eigenvalues(matrix) for matrix in (self.transition, self.forward))
        roots = np.concatenate([stable, 1 / inverse])
        return roots[np.argsort(np.abs(roots))]

    @property
    def steady_state(self) -> pd.Series:
        """Where each variable comes to rest; NaN for one that has a unit root, and so no such level."""
        import pandas as pd

        from kalman.start import unconditional

        start = unconditional(self.transition, self.intercept, np.zeros_like(self.transition))
        levels = np.where(np.abs(start.diffuse).max(axis=1, initial=0.0) > 1e-8, np.nan, start.mean)
        own = list(self.model.variables)
        return pd.Series(levels[: len(own)], index=own, name="steady_state")

    def index(self, name: str) -> int:
        """The place of a variable in x."""
        if name not in self.variables:
            known = self.model.variables
            raise InputError(f"{self.model.name} has no variable '{name}'.{suggestion(name, known)}")
        return self.variables.index(name)

    def irf(self, horizon: int = 20, *, size: str = "unit") -> xr.DataArray:
        """Responses (shock, horizon, variable) as deviations, for `horizon` periods; 0 is the impact.

        `size="unit"` is a shock of 1.0 alone. `size="stderr"` is one standard deviation, with correlated
        shocks made orthogonal in their order of declaration, as in Dynare.
        """
        import xarray as xr

        responses = self.responses(horizon, size=size)
        model = self.model
        coords = {
            "shock": list(model.shocks),
            "horizon": np.arange(horizon),
            "variable": list(model.variables),
        }
        attrs = {"size": size, "long_names": dict(model.long_names), "units": dict(model.units)}
        return xr.DataArray(responses, coords=coords, dims=list(coords), name="response", attrs=attrs)

    def responses(self, horizon: int, *, size: str = "unit") -> np.ndarray:
        """The values of `irf`, without labels."""
        from kalman.start import lower_factor

        if size not in ("unit", "stderr"):
            raise InputError(f"size must be 'unit' or 'stderr', not {size!r}.")
        horizon = whole_number("horizon", horizon, 1)
        impact = self.impact if size == "unit" else self.impact @ lower_factor(self.covariance)
        own = len(self.model.variables)
        return np.stack([state[:own].T for state in decay(self.transition, impact, horizon)], axis=1)

    def moments(self, *, lags: int = 5, filtered: bool = True) -> Moments:
        """Return the theoretical means, covariances, and autocorrelations up to `lags`.

        A file's `hp_filter` or `bandpass_filter` is applied, as in Dynare, unless `filtered` is False.
        """
        from qpm.solver.moments import moments

        return moments(self, lags=lags, filtered=filtered)

    def variance_decomposition(
        self, *, horizon: float | Sequence[float] = (1, 4, 8, 20, np.inf), filtered: bool = True
    ) -> xr.DataArray:
        """Each shock's share of the forecast-error variance, (shock, horizon, variable).

        `horizon` counts periods ahead: 1 is the impact, and `inf` the long run, which is `filtered` as in `moments`.
        """
        from qpm.solver.moments import variance_decomposition

        return variance_decomposition(self, horizon=horizon, filtered=filtered)

    def to_frame(self) -> pd.DataFrame:
        """The decision rules: a row for each variable; its constant, then lags and shocks."""
        import pandas as pd

        states = np.flatnonzero(self.transition.any(axis=0))
        columns = ["constant", *(_lagged(self.variables[state]) for state in states), *self.model.shocks]
        rules = np.column_stack([self.intercept, self.transition[:, states], self.impact])
        return pd.DataFrame(rules[: len(self.model.variables)], list(self.model.variables), columns)

    def __repr__(self) -> str:
        states, led = self.transition.any(axis=0).sum(), self.forward.any(axis=0).sum()
        return (
            f"<Solution of {self.model.name}: {len(self.model.variables)} variables, {states} states, "
            f"{led} explosive roots for {led} forward-looking terms>"
        )

    def _repr_html_(self) -> str:
        rules = self.to_frame().round(4)
        rules.insert(0, "steady state", self.steady_state.round(4))
        table = rules.to_html(max_rows=60, max_cols=20, na_rep="unit root")
        return f"<p><b>{escape(repr(self)[1:-1])}</b></p>{table}"


def _nonzero_eigenvalues(matrix: np.ndarray) -> np.ndarray:
    used = matrix.any(axis=0)
    values = np.linalg.eigvals(matrix[np.ix_(used, used)]).astype(complex)
    return values[np.abs(values) > 1e-6]


def _lagged(name: str) -> str:
    """`x` -> `x(-1)`, and `x(-1)` -> `x(-2)`."""
    stem, _, shift = name.partition("(")
    lead = shift[:-1] if shift[:-1].lstrip("+-").isdigit() else None
    return f"{name}(-1)" if lead is None else f"{stem}({int(lead) - 1:+d})"
