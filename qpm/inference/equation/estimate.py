"""Estimate one equation of a model by OLS, two-stage least squares or GMM."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from estimation.regression import Fit, RegressionError, gmm, least_squares
from estimation.regression.hac import default_lags
from qpm.data.dates import between
from qpm.data.matching import match_columns
from qpm.data.reading import read_data
from qpm.errors import DataError, InputError, suggestion
from qpm.inference.equation.cautions import give_cautions
from qpm.inference.equation.choosing import equation_name, find_equation
from qpm.inference.equation.derived import derived_table
from qpm.inference.equation.instruments import seasonal_dummies, usual_instruments, written_out
from qpm.inference.equation.realised import realised
from qpm.inference.equation.result import METHODS, EquationEstimate
from qpm.inference.equation.specification import Specification
from qpm.language.model import Model


def estimate_equation(
    model: Model,
    data: pd.DataFrame,
    equation: str,
    *,
    method: Literal["ols", "2sls", "gmm", "iterated"] = "gmm",
    instruments: Sequence[str] | None = None,
    estimate: Sequence[str] | None = None,
    fixed: Mapping[str, float] | Sequence[str] = (),
    start: str | None = None,
    end: str | None = None,
    constant: bool = False,
    seasonal: bool | Literal["instruments"] = False,
    hac_lags: int | None = None,
    derived: Mapping[str, str] | None = None,
) -> EquationEstimate:
    """Estimate one equation of `model` from E z_t (left_t - right_t) = 0, and return an `EquationEstimate`.

    Realised leads stand for expectations, and shocks are the residual. A variable without a column in `data`
    is written out by the model's identities; `with_stand_ins` adds gaps and trends. An autoregressive error is
    differenced out. The equation may be nonlinear in its parameters.

    - `equation`: its name tag, or the variable on its left.
    - `method`: "ols", "2sls", two-step "gmm", or "iterated" GMM.
    - `instruments`: expressions with lag ranges, such as "y(-1..-4)"; by default four lags of each series in the
      equation. A constant is always one.
    - `estimate`, `fixed`: the parameters to estimate (by default all in the equation), and those to hold, at the
      values given or at the model's.
    - `start`, `end`: the first and last date of the left side. Leads and lags reach beyond them.
    - `constant`, `seasonal`: add an intercept or seasonal effects; `seasonal="instruments"` adds only instruments.
    - `hac_lags`: the Newey-West lags. If none are given, GMM chooses them, and other methods are classical.
    - `derived`: formulas in the parameters, by name, to report with delta-method errors.
    """
    _check_options(method, instruments, seasonal, hac_lags)
    data = match_columns(read_data(data), model.variables)
    held = held_values(model, fixed)
    model = model.with_params(held)
    form = Specification.of(model, data, find_equation(model, equation))
    free, added = _free_parameters(form, estimate, held), _added_regressors(data.index, constant, seasonal)
    if not free and added.columns.empty:
        raise InputError(f"The equation {form.equation.label} has no parameter left to estimate.")
    matrix = pd.DataFrame(index=data.index) if method == "ols" else _instruments(form, instruments, seasonal)
    window = data.index.isin(between(data, start, end).index)
    used = window & form.complete & matrix.notna().all(axis=1).to_numpy()
    fit = fit_specification(form, free, added, used, method=method, instruments=matrix, hac_lags=hac_lags)
    result = EquationEstimate(
        model=model,
        equation=equation_name(form.equation),
        dependent=str(form.equation.left),
        method=method,
        names=(*free, *added.columns),
        params={**held, **dict(zip(free, fit.coefficients.tolist(), strict=False))},
        instruments=tuple(name for place, name in enumerate(matrix) if place not in fit.redundant),
        derived=derived_table(derived or {}, model, free, fit),
        periods=data.index,
        fit=fit,
        simulated=bool(data.attrs.get("simulated")),
    )
    give_cautions(result, form, asked=(start, end), repeated=matrix.columns[list(fit.redundant)])
    return result


def fit_specification(
    form: Specification,
    free: Sequence[str],
    added: pd.DataFrame,
    used: np.ndarray,
    *,
    method: Any = "ols",
    instruments: pd.DataFrame | None = None,
    hac_lags: int | None = None,
) -> Fit:
    """Run the regression on the periods `used`, and put its failures in the model's words."""
    guess = np.append(starting_values(form.model, free), np.zeros(added.shape[1]))
    residual, unknown = form.residual(free, added), np.full(len(used), np.nan)
    if hac_lags is None and method in ("gmm", "iterated"):  # forecast errors overlap for as long as the lead
        hac_lags = max(default_lags(int(used.sum())), form.longest_lead)
    try:
        if instruments is None or method == "ols":
            fit = least_squares(residual, guess, used, dependent=unknown, hac_lags=hac_lags)
        else:
            matrix = instruments.to_numpy()
            fit = gmm(residual, guess, used, matrix, dependent=unknown, method=method, hac_lags=hac_lags)
    except RegressionError as error:
        names = [[*free, *added.columns][column] for column in error.columns]
        hint = f" The data cannot determine {', '.join(names)}: name fewer in `estimate`." * bool(names)
        raise DataError(f"The equation {form.equation.label} cannot be estimated: {error}.{hint}") from None
    estimated = form.model.with_params(dict(zip(free, fit.coefficients, strict=False)))
    return replace(fit, dependent=realised(form.left, estimated, form.data).to_numpy())


def starting_values(model: Model, names: Sequence[str]) -> np.ndarray:
    """The model's values, and one half for a parameter that has none."""
    return np.nan_to_num([model.params[name] for name in names], nan=0.5)


def _check_options(method: str, instruments: object, seasonal: object, hac_lags: object) -> None:
    if method not in METHODS:
        raise InputError(f"'{method}' is not a method. Use {', '.join(METHODS)}.")
    if seasonal not in (True, False, "instruments"):
        raise InputError(f'seasonal is true, false or "instruments", not {seasonal!r}.')
    if method == "ols" and (instruments or seasonal == "instruments"):
        raise InputError("OLS takes no instruments. Drop them, or use the method 2sls, gmm or iterated.")
    if hac_lags is not None and not isinstance(hac_lags, int | np.integer):
        raise InputError(f"hac_lags is a whole number, not {hac_lags!r}.")


def _listed(names: Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def held_values(model: Model, fixed: Mapping[str, float] | Sequence[str]) -> dict[str, float]:
    """The values given, or the model's for the names given."""
    if isinstance(fixed, Mapping):
        return dict(fixed)
    return {name: model.params.get(name, 0.0) for name in _listed(fixed)}  # with_params refuses a wrong name


def _free_parameters(
    form: Specification, chosen: Sequence[str] | None, held: Mapping[str, float]
) -> list[str]:
    if chosen is None:
        return [name for name in form.parameters if name not in held]
    for name in _listed(chosen):
        if name in held:
            raise InputError(f"'{name}' is both fixed and to be estimated.")
        if name not in form.parameters:
            hint = suggestion(name, form.parameters) or f" It has {', '.join(form.parameters) or 'none'}."
            raise InputError(f"The equation {form.equation.label} has no parameter '{name}'.{hint}")
    return list(dict.fromkeys(_listed(chosen)))


def _added_regressors(index: pd.Index, constant: bool, seasonal: object) -> pd.DataFrame:
    added = pd.DataFrame({"constant": 1.0} if constant else {}, index)
    return added.join(seasonal_dummies(index)) if seasonal and seasonal != "instruments" else added


def _instruments(form: Specification, given: Sequence[str] | None, seasonal: object) -> pd.DataFrame:
    moving = [it for it in form.series if form.data[it.name].nunique() > 1]
    texts = (
        usual_instruments(moving, form.nearest_valid_lag) if given is None else written_out(_listed(given))
    )
    columns = [form.instrument(text).rename(text) for text in texts]
    return pd.concat([_added_regressors(form.data.index, True, bool(seasonal)), *columns], axis=1)
