"""An implied inflation target, and how much the data say about it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real

import numpy as np
import pandas as pd

from qpm.analysis import uncertainty
from qpm.analysis.history.real_time import RealTime
from qpm.analysis.history.smoothing import History
from qpm.analysis.target.design import Design, Fit
from qpm.analysis.target.findings import band_in_words, path_in_words
from qpm.analysis.target.power import Power, power_of, spell_of
from qpm.analysis.target.values import free_name, scaled
from qpm.errors import InputError
from qpm.inference.posterior.result import Posterior
from qpm.language.model import Model
from qpm.notices import without_notices
from qpm.solver.tails import require_normal

PRIOR_FACTORS = (0.5, 1.0, 3.0)  # on the size of the target's shock
_PREMIUM_STEP = 0.5  # percentage points


@dataclass(frozen=True, eq=False, repr=False)
class PriorSensitivity:
    """The target's `paths`, a column for each factor on the prior size of its shock, and a `table` of them."""

    paths: pd.DataFrame
    table: pd.DataFrame
    simulated: bool

    def to_frame(self) -> pd.DataFrame:
        """A row a factor: the shock's estimated size, the path's extremes and the log evidence."""
        return self.table.copy()

    def __repr__(self) -> str:
        return f"The implied target under tighter and looser priors\n{self.table.round(3)}"

    def _repr_html_(self) -> str:
        return uncertainty.captioned("The implied target under tighter and looser priors", self.table)


@dataclass(frozen=True, eq=False, repr=False)
class ImpliedTarget:
    """The `history` of the model with a drifting target, and any `official_range` to show beside it."""

    history: History
    official_range: tuple[float, float] | None
    _design: Design
    _fit: Fit
    _lasting: int | None = None

    @property
    def path(self) -> pd.Series:
        """The implied target by date."""
        return self.history.variables[self._design.drift.implied].rename("target")

    @property
    def official(self) -> pd.Series:
        """The model's own target by date."""
        return (self.path - self.history.variables[self._design.drift.gap]).rename("official")

    @property
    def inflation(self) -> pd.Series:
        """Inflation by date."""
        return self.history.variables[self._design.inflation]

    @property
    def expectations(self) -> pd.DataFrame:
        """The observed expectations, at the model's frequency."""
        columns = {each.variable: each.column for each in self._design.expectations}
        return self.history.data[list(columns)].rename(columns=columns)

    @property
    def posterior(self) -> Posterior | None:
        """Of the parameters that were estimated, if any."""
        return self._fit.posterior

    @property
    def model(self) -> Model:
        """The model with the drifting target, at its estimates. `data` are its observations.

        Where the other parameters were held, distant expectations rest on their values: to change one, call
        `implied_target` again.
        """
        return self.history.solution.model

    @property
    def data(self) -> pd.DataFrame:
        """The observed series of `model`."""
        return self.history.data

    def bands(self, coverage: float = 0.9) -> tuple[pd.Series, pd.Series]:
        """The lower and upper edges that hold the share `coverage` of the target's draws."""
        return self._edges(self._design.drift.implied, coverage)

    def probability_below(self, level: float | None = None) -> pd.Series:
        """By date, the probability that the implied target is below `level`, by default the official target."""
        drift = self._design.drift
        if level is not None and (not isinstance(level, Real) or not np.isfinite(level)):
            raise InputError(f"level should be a number, not {level!r}.")
        is_below = self._draws(drift.gap) < 0 if level is None else self._draws(drift.implied) < level
        return pd.Series(is_below.mean(axis=0), self.path.index, name="probability_below")

    def real_time(self) -> RealTime:
        """The target as the data up to each date showed it, beside the final estimate."""
        return self.history.real_time(self._design.drift.implied)

    @cached_property
    def contribution(self) -> pd.Series:
        """What the target's shocks added to inflation, by date."""
        return self.history.decompose(self._design.inflation)[self._design.drift.shock].rename("contribution")

    @property
    def share(self) -> float:
        """The target's share in inflation's variance: the covariance of `contribution` with it, over that."""
        return float(self.contribution.cov(self.inflation) / self.inflation.var())

    def expectation_errors(self) -> pd.DataFrame:
        """A row a series: its premium, and the size and autocorrelation of what the model leaves unexplained."""
        rows = {}
        for each in self._design.expectations:
            error = self.data[each.variable] - self.history.variables[each.variable]
            with np.errstate(invalid="ignore", divide="ignore"):
                persistence = error.autocorr() if error.count() > 3 and error.std() > 1e-9 else np.nan
            premium, stderr = (
                self.model.params[key] for key in (each.premium_name, f"stderr {each.variable}")
            )
            rows[each.column] = (error.count(), premium, stderr, error.mean(), persistence)
        columns = ["observations", "premium", "stderr", "mean_error", "autocorrelation"]
        return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="series"), columns)

    def power(self, periods: int | None = None, *, end: str | int | None = None) -> Power:
        """How large a move must be to show, if it lasts `periods` (default: five years) up to `end`.

        `end` is by default that of the estimation sample. The parameters stay at their estimates.
        """
        design, periods = self._design, self._lasting if periods is None else periods
        spell = spell_of(self.path.index, design.sample.index[-1] if end is None else end, periods)
        drift = design.drift
        return power_of(self.history, drift.gap, drift.shock, spell, point=design.point, seed=design.seed)

    def prior_sensitivity(self, factors: Sequence[float] = PRIOR_FACTORS) -> PriorSensitivity:
        """Estimate again with the prior of the target's shock, or its held size, times each of `factors`."""
        factors = list(factors) if isinstance(factors, list | tuple | np.ndarray) else []
        if not factors or not all(isinstance(factor, Real) and 0 < factor < np.inf for factor in factors):
            raise InputError("factors should be a list of numbers above 0, such as [0.5, 1, 3].")
        drift, paths, rows = self._design.drift, {}, {}
        for factor in map(float, factors):
            fit, history = self._fit, self.history
            if factor != 1:
                design = replace(self._design, stderr=scaled(self._design.stderr, factor))
                fit = design.fit(f"implied_target_times_{factor:g}")
                with without_notices():  # the main path gave them
                    history = design.smooth(fit.posterior)
            path = paths[factor] = history.variables[drift.implied]
            stderr = history.solution.model.params[f"stderr {drift.shock}"]
            rows[factor] = (
                stderr,
                path.min(),
                path.max(),
                path.iloc[-1],
                fit.log_evidence,
                fit.log_evidence_se,
            )
        columns = ["stderr", "lowest", "highest", "last", "log_evidence", "log_evidence_se"]
        table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="factor"), columns)
        return PriorSensitivity(
            pd.DataFrame(paths).rename_axis(columns="factor"), table, bool(self.data.attrs.get("simulated"))
        )

    def premium_sensitivity(self, premiums: Mapping[str, float] | None = None) -> pd.DataFrame:
        """The path under other premiums, with all else as estimated: a column for each case.

        The cases are half a point less and more in every series, and no premium at all. Or `premiums` gives
        one case, by series. A higher premium leaves less of a series to be expected inflation.
        """
        design = self._design
        if not design.expectations or self.model.options.prefilter:
            raise InputError(
                "The target's level leans on no premium: that needs expectations with their means."
            )
        now, step = self.expectation_errors()["premium"], _PREMIUM_STEP * design.point
        cases = {f"Premium {change:+g}": now + change for change in (-step, step)}
        cases |= {"No premium": 0 * now} if now.any() else {}
        if premiums is not None:
            if not isinstance(premiums, Mapping) or not set(premiums) <= set(now.index):
                raise InputError(f"premiums should map some of {', '.join(now.index)} to numbers.")
            cases = {"Given premiums": pd.Series({**now, **premiums}, dtype=float)}
        paths = {"As estimated": self.path}
        for label, premium in cases.items():
            data = design.data.copy()
            for each in design.expectations:  # more premium is the same as less of the series
                data[each.variable] -= premium[each.column] - now[each.column]
            with without_notices():  # that these are not the data of the estimate
                paths[label] = design.smooth(self.posterior, data=data).variables[design.drift.implied]
        return pd.DataFrame(paths)

    def evidence(self) -> pd.DataFrame:
        """The log evidence of the drifting target and of the fixed one, and the log Bayes factor over the fixed.

        Both explain the same data, expectations included, and estimate the same other parameters.
        """
        require_normal(self.model, "its log evidence", "Compare the bands with the official target.")
        fits = {"Drifting target": self._fit, "Fixed target": self._fixed_fit}
        table = pd.DataFrame(
            [(fit.log_evidence, fit.log_evidence_se) for fit in fits.values()],
            pd.Index(list(fits), name="model"),
            ["log_evidence", "log_evidence_se"],
        )
        return table.assign(log_bayes_factor=table["log_evidence"] - self._fixed_fit.log_evidence)

    @cached_property
    def verdict(self) -> str:
        """The finding in a few sentences, with the smallest move that the data would show."""
        words = path_in_words(self.path, self._design.point)
        if self.history.draws is None:
            return f"{words} {self.power()}"
        lower, upper = self._edges(self._design.drift.gap, 0.9)
        return f"{words} {band_in_words(lower, upper, 'the official target', self.power())}"

    def to_frame(self) -> pd.DataFrame:
        """By date: the target, any 90% band and probability of being below the official one, and the data."""
        columns = [self.path, self.official, self.inflation.rename("inflation"), self.contribution]
        if self.history.draws is not None:
            lower, upper = self.bands()
            columns[1:1] = [lower.rename("q05"), upper.rename("q95"), self.probability_below()]
        taken = [str(column.name) for column in columns]
        columns += [series.rename(free_name(str(name), taken)) for name, series in self.expectations.items()]
        return pd.concat(columns, axis=1)

    def __repr__(self) -> str:
        return f"{self.verdict}\n{self.to_frame().tail(4).T.round(3)}"

    def _repr_html_(self) -> str:
        return uncertainty.captioned(self.verdict, self.to_frame().tail(4).T)

    @cached_property
    def _fixed_fit(self) -> Fit:
        return self._design.fixed.fit("fixed_target")

    def _draws(self, variable: str) -> np.ndarray:
        return uncertainty.require_draws(self.history.draws).sel(variable=variable).to_numpy()

    def _edges(self, variable: str, coverage: float) -> tuple[pd.Series, pd.Series]:
        lower, upper = np.quantile(self._draws(variable), uncertainty.band_edges(coverage), axis=0)
        return pd.Series(lower, self.path.index, name="lower"), pd.Series(
            upper, self.path.index, name="upper"
        )
