"""Observed expectations: series = the model's expectation of inflation + premium + error."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import symengine

from qpm.analysis.target.drift import Drift, in_logs
from qpm.analysis.target.horizons import by_leads, by_solution
from qpm.analysis.target.values import Value, checked_value, free_name, names_in, scaled, with_values
from qpm.checks import whole_number
from qpm.data.dates import periods_per_year
from qpm.data.matching import find_name
from qpm.errors import DataError, InputError, suggestion
from qpm.language.model import Equation, Model
from qpm.language.symbols import symbol
from qpm.notices import notify
from qpm.solver.solve import solve

# In percentage points a year.
ERROR_PRIOR = {"family": "gamma", "mean": 0.3, "sd": 0.2}
PREMIUM_PRIOR = {"family": "normal", "mean": 0.0, "sd": 0.5}
FURTHEST = 400  # periods ahead
_FEW_LEADS = 4  # up to here, leads cost the solver less than the way round them
_KEYS = ("horizon", "premium", "stderr")


@dataclass(frozen=True)
class Expectation:
    """A `column` of the data, and the `variable` and the parameter `premium_name` that stand for it."""

    column: str
    variable: str
    horizons: range
    premium_name: str
    premium: Value
    stderr: Value


def read_expectations(given: object, model: Model, point: float) -> tuple[Expectation, ...]:
    """What the user says of each series. `point` is a percentage point in the model's units."""
    if not isinstance(given, Mapping | None):
        raise InputError('expectations maps columns to horizons, as in {"survey": 4, "forward": (21, 40)}.')
    found, taken = [], names_in(model)
    for column, entry in (given or {}).items():
        options = _options(column, entry)
        if column in model.observables:
            raise InputError(
                f"{model.name} observes '{column}' already, so it cannot count as a further series."
            )
        variable = free_name(re.sub(r"\W|^(?=\d)", "_", str(column), flags=re.ASCII), taken)
        premium_name = free_name(f"premium_{variable}", taken)
        taken |= {variable, premium_name}
        premium = options.get("premium", False)
        if isinstance(premium, bool):
            premium = scaled(PREMIUM_PRIOR, point) if premium else 0.0
        premium = checked_value(f"The premium of '{column}'", premium, 0.0)
        if premium != 0 and model.options.prefilter:
            raise InputError(
                f"{model.name} takes the mean out of every series, so '{column}' can have no premium."
            )
        stderr = checked_value(
            f"The stderr of '{column}'", options.get("stderr"), scaled(ERROR_PRIOR, point), 0
        )
        horizons = _horizons(column, options["horizon"])
        found.append(Expectation(column, variable, horizons, premium_name, premium, stderr))
    return tuple(found)


def _options(column: str, entry: object) -> Mapping[str, Any]:
    options = entry if isinstance(entry, Mapping) else {"horizon": entry}
    for key in options:
        if key not in _KEYS:
            hint = suggestion(key, _KEYS) or f" The keys: {', '.join(_KEYS)}."
            raise InputError(f"The expectation '{column}' has the unknown key '{key}'.{hint}")
    if "horizon" not in options:
        raise InputError(f"The expectation '{column}' needs a horizon, such as 4 or (21, 40).")
    return options


def _horizons(column: str, given: object) -> range:
    if isinstance(given, range) and given.step == 1 and given:
        given = given[0], given[-1]
    ends = list(given) if isinstance(given, list | tuple) else [given, given]
    if len(ends) != 2:
        raise InputError(
            f"The horizon of '{column}' is a number of periods, or a first and a last, not {given!r}."
        )
    first, last = (whole_number(f"The horizon of '{column}'", end, 0, FURTHEST) for end in ends)
    if first > last:
        raise InputError(f"The horizons of '{column}' run backwards, from {first} to {last}.")
    return range(first, last + 1)


def with_expectations(
    model: Model, drift: Drift, inflation: str, expectations: Sequence[Expectation], *, others_held: bool
) -> Model:
    """The drifting model with an observed variable for each series."""
    logs = in_logs(model)
    # A planner's state holds multipliers, and a solution in logs is not in the equations' terms.
    can_use_solution = others_held and model.planner is None and not logs
    solution = solve(model) if can_use_solution and expectations else None
    for each in expectations:
        if solution is not None and each.horizons[-1] > _FEW_LEADS:
            expected = by_solution(solution, drift, inflation, each.horizons)
        else:
            expected = by_leads(inflation, each.horizons, logs=logs)
        own, premium = symbol(each.variable), symbol(each.premium_name)
        right = symengine.exp(expected + premium) if logs else expected + premium
        at_rest = symbol(inflation) * symengine.exp(premium) if logs else symbol(inflation) + premium
        equation = Equation(own, right, {"name": f"Expectation {each.column}"}, steady=own - at_rest)
        block = ((each.variable, at_rest),) if model.steady_state_model else ()
        model = replace(
            model,
            variables=(*model.variables, each.variable),
            observables=(*model.observables, each.variable),
            equations=(*model.equations, equation),
            steady_state_model=(*model.steady_state_model, *block),
            initial_values={**model.initial_values, each.variable: model.initial_values.get(inflation, 0.0)},
            long_names={**model.long_names, each.premium_name: f"Premium in {each.column}"},
        )
        model = with_values(model, {each.premium_name: each.premium, f"stderr {each.variable}": each.stderr})
    return model


def with_series(
    frame: pd.DataFrame, source: pd.DataFrame, expectations: Sequence[Expectation], sample: pd.Index
) -> pd.DataFrame:
    """The observed `frame` with a column from `source` for each series, which must reach into the `sample`."""
    joined, headers = frame.copy(), [str(header) for header in source.columns]
    for each in expectations:
        header = each.column if each.column in headers else find_name(str(each.column), headers)
        if header is None:
            hint = (
                suggestion(each.column, headers)
                or " If it is in another file, give that as expectations_data."
            )
            raise DataError(f"The data have no column '{each.column}' of expectations.{hint}")
        series = _at_frequency(source[header].dropna(), frame.index)
        if not series.index.isin(sample).any():
            span = f"runs from {series.index[0]} to {series.index[-1]}" if len(series) else "is empty"
            raise DataError(
                f"The expectations '{each.column}' do not overlap with the sample, {sample[0]} to {sample[-1]}: "
                f"the series {span}."
            )
        if series.index[-1] > frame.index[-1]:
            notify(
                f"The expectations '{each.column}' after {frame.index[-1]}, where the data end, are not used."
            )
        if frame.attrs.get("logs"):
            if (series <= 0).any():
                raise DataError(
                    f"loglinear takes the log of the data, but '{each.column}' is not always positive."
                )
            series = series.apply(np.log)
        joined[each.variable] = series
    if expectations and source.attrs.get("simulated"):
        if not frame.attrs.get("simulated"):
            notify(
                "The expectations are simulated, and the other data are not. Give your own expectations too."
            )
        joined.attrs["simulated"] = source.attrs["simulated"]
    return joined


def _at_frequency(series: pd.Series, index: pd.Index) -> pd.Series:
    """The mean of the values in each of the model's periods. A survey need not be taken in every month."""
    own = series.index
    if not isinstance(own, pd.PeriodIndex) and not isinstance(index, pd.PeriodIndex):
        return series
    if not isinstance(own, pd.PeriodIndex) or not isinstance(index, pd.PeriodIndex):
        raise DataError(f"Of the expectations '{series.name}' and the model's data, only one has dates.")
    if periods_per_year(own) < periods_per_year(index):
        raise DataError(
            f"The expectations '{series.name}' are less frequent than the model's data. Date each value by the "
            "period in which it was taken."
        )
    return series.groupby(own.asfreq(index.freq)).mean()
