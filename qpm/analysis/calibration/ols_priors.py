"""Priors from OLS on a model's own equations (Chen Zion 2021)."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from priors.distributions import Prior
from priors.from_regression import coefficient_prior, level_prior, shock_prior
from priors.joint import JointPrior
from qpm.analysis.calibration.detrending import detrend
from qpm.analysis.calibration.prior_block import estimated_params_block
from qpm.analysis.calibration.prior_table import prior_table, warn_of_infinite_density
from qpm.analysis.calibration.processes import is_level, names_in, size_parameter
from qpm.analysis.calibration.regressions import Regressions, regressions
from qpm.analysis.uncertainty import captioned
from qpm.errors import DataError, InputError, suggestion
from qpm.inference.equation import EquationEstimate
from qpm.inference.equation.choosing import behavioural_equations
from qpm.language.model import EstimatedParameter, Model
from qpm.notices import notify

Override = float | str | Mapping[str, Any]
_OVERRIDE_KEYS = ("family", "mean", "sd", "lower", "upper")


@dataclass(frozen=True, eq=False, repr=False)
class OlsPriors:
    """What `ols_priors` returns. `data` holds the series regressed, and `origins` says how each was built."""

    model: Model
    regressions: Mapping[str, EquationEstimate]
    estimated: tuple[EstimatedParameter, ...]
    estimates: pd.DataFrame  # by parameter: equation, ols, se, and the rule that gave its prior
    data: pd.DataFrame
    origins: pd.Series

    @property
    def priors(self) -> JointPrior:
        return JointPrior([it.name for it in self.estimated], [it.prior for it in self.estimated])

    @property
    def block(self) -> str:
        """The priors as an `estimated_params` block."""
        return estimated_params_block(self.estimated, self.estimates["rule"].to_dict())

    def apply(self, model: Model) -> Model:
        """The model with these priors. It keeps those that it has for other parameters."""
        model.with_params(dict.fromkeys(self.priors.names, 0.0))  # refuses another model's names
        others = tuple(it for it in model.estimated if it.name not in self.priors.names)
        return replace(model, estimated=self.estimated + others)

    def to_frame(self) -> pd.DataFrame:
        """A row a parameter: its estimate, its prior with the implied quantiles, and the rule."""
        return self.estimates[["ols", "se"]].join(prior_table(self.priors)).join(self.estimates["rule"])

    def __repr__(self) -> str:
        table = self.to_frame().to_string(float_format="{:.3f}".format, na_rep="")
        return f"Priors of {self.model.name} from {len(self.regressions)} regressions\n{table}"

    def _repr_html_(self) -> str:
        return captioned(
            f"Priors of {self.model.name} from {len(self.regressions)} regressions", self.to_frame()
        )


def ols_priors(
    model: Model,
    data: pd.DataFrame,
    *,
    estimate: Sequence[str] | None = None,
    min_mean: float = 0.1,
    shock_sd: float = 1.0,
    overrides: Mapping[str, Override] | None = None,
    trends: Mapping[str, str] | None = None,
    smoothing: float | None = None,
) -> OlsPriors:
    """Regress each equation of `model` on HP-filtered `data`, with realised leads, and return `OlsPriors`.

    A coefficient's prior has the estimate as its mean, raised to `min_mean`, and the standard error as its
    s.d. A shock size's has the regression's standard error as its mean, and `shock_sd`.

    - `estimate`: the parameters and shock sizes that get priors. By default those that have one in the model; else
      those of the tagged equations; else those of every equation with an error term.
    - `overrides`: by parameter, a mean; or any of family, mean, sd, lower and upper; or "model", for the
      model's own prior.
    - `trends`: by trend, the expression whose HP trend it is, where the model's identities do not say.
    - `smoothing`: the HP filter's; by default 1600 for quarterly data.
    """
    if not (0 < min_mean < 1 and shock_sd > 0):
        raise InputError(f"min_mean is between 0 and 1 and shock_sd positive, not {min_mean} and {shock_sd}.")
    overrides = overrides or {}
    written = {it.name: it.prior for it in model.estimated}
    asked = [estimate] if isinstance(estimate, str) else estimate or written or _behavioural(model)
    sought = list(dict.fromkeys([*asked, *overrides]))
    model.with_params(dict.fromkeys(sought, 0.0))  # refuses a misspelt name
    detrended = detrend(model, data, trends=trends, smoothing=smoothing, estimated=sought)
    found = regressions(model, detrended, sought)
    if not found.tables:
        advice = found.failures[:5] or ["Name the parameters of its equations in `estimate`."]
        raise DataError("\n".join([f"No equation of {model.name} can be estimated by OLS.", *advice]))
    estimates, chosen = _estimates(found).reindex(sought).rename_axis("name"), {}
    for name, ols, error in zip(sought, estimates["ols"], estimates["se"], strict=True):
        prior, rule = written.get(name), "the model's prior"
        if name in found.shock_sizes:
            prior, rule = shock_prior(ols, shock_sd, prior), "OLS"
        elif not math.isnan(ols) and is_level(model, name):
            prior, rule = level_prior(ols, error, prior)
        elif not math.isnan(ols):
            prior, rule = coefficient_prior(ols, error, min_mean, model.params[name], prior)
        if name in overrides:
            prior, rule = _overridden(name, overrides[name], prior, written.get(name)), "override"
        if prior is not None:
            chosen[name] = EstimatedParameter(name, prior, _start(model, name, prior)), rule
    estimates = estimates.loc[list(chosen)].assign(rule=[rule for _, rule in chosen.values()])
    estimated, origins = tuple(it for it, _ in chosen.values()), pd.Series(detrended.origins, name="origin")
    result = OlsPriors(model, found.tables, estimated, estimates, detrended.variables, origins)
    _give_notices(result, found, [name for name in sought if name not in chosen])
    return result


def _behavioural(model: Model) -> list[str]:
    equations = behavioural_equations(model)
    coefficients = [name for equation in equations for name in names_in(equation, model.params)]
    sizes = [size_parameter(model, it, name) for it in equations for name in names_in(it, model.shocks)]
    return [name for name in coefficients if name not in sizes] + sizes


def _estimates(found: Regressions) -> pd.DataFrame:
    """A parameter of several equations takes its most precise estimate."""
    rows = {name: (equation, size, math.nan) for name, (size, equation) in found.shock_sizes.items()}
    for equation, result in found.tables.items():
        for name, estimate, error in result.to_frame()[["estimate", "se"]].itertuples():
            if name not in rows or error < rows[name][2]:
                rows[name] = equation, estimate, error
    return pd.DataFrame.from_dict(rows, orient="index", columns=["equation", "ols", "se"])


def _overridden(name: str, override: Override, prior: Prior | None, written: Prior | None) -> Prior:
    if isinstance(override, str):
        if override != "model" or written is None:
            raise InputError(
                f'The override of {name} is a number, a table, or "model" if the file has a prior.'
            )
        return written
    given = dict(override) if isinstance(override, Mapping) else {"mean": override}
    for key in given.keys() - _OVERRIDE_KEYS:
        raise InputError(
            f"The override of {name} has an unknown key '{key}'.{suggestion(key, _OVERRIDE_KEYS)}"
        )
    if prior is None and not {"family", "mean", "sd"} <= given.keys():
        raise InputError(f"OLS gives no prior for {name}, so its override needs family, mean and sd.")
    try:
        if prior is None or "family" in given:
            return Prior(**({} if prior is None else {"mean": prior.mean, "sd": prior.sd}) | given)
        if prior.family == "beta" and prior.p4 is None and given.get("mean", 0) >= 1:
            prior = replace(prior, family="normal")
        return replace(prior, **given)
    except (ValueError, TypeError) as error:
        raise InputError(f"The override of {name} is impossible: {error}.") from None


def _start(model: Model, name: str, prior: Prior) -> float | None:
    """The model's own value, which solves as a rule, if the prior allows it."""
    return model.params[name] if math.isfinite(prior.log_density(model.params[name])) else None


def _give_notices(result: OlsPriors, found: Regressions, left_out: list[str]) -> None:
    table = result.to_frame()
    for failure in found.failures:
        notify(failure)
    if kept := list(table.index[table["rule"] == "the model's prior"]):
        notify(f"OLS says nothing on {', '.join(kept)}: the model's priors stay.")
    if left_out:
        notify(f"OLS says nothing on {', '.join(left_out)}: the model's values stay, without a prior.")
    if found.trend_laws:
        notify(
            f"An HP trend has no shocks, so the laws of {', '.join(found.trend_laws)} are not regressed. "
            "Trend calibration gives their parameters."
        )
    far = table["rule"].str.startswith(("OLS", "floor")) & (
        (table["mean"] - table["ols"]).abs() > 3 * table["se"]
    )
    if far.any():
        notify(
            f"The rules put the priors of {', '.join(table.index[far])} more than 3 standard errors from "
            "their OLS estimates. Consider `overrides`, or a lower `min_mean`."
        )
    warn_of_infinite_density(result.priors)
