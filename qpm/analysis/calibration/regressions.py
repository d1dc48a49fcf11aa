"""OLS on each behavioural equation of a model, with detrended data."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from estimation.regression.minimum import independent_columns
from qpm.analysis.calibration.detrending import Detrended
from qpm.analysis.calibration.processes import (
    driving,
    exogenous_processes,
    names_in,
    size_parameter,
    slopes_of,
)
from qpm.errors import DataError
from qpm.inference.equation.choosing import equation_name
from qpm.inference.equation.estimate import fit_specification, starting_values
from qpm.inference.equation.result import EquationEstimate, coefficient_table
from qpm.inference.equation.specification import Specification
from qpm.language.model import Equation, Model


@dataclass(eq=False)
class Regressions:
    """The regressions by equation, the shock sizes that they imply, and why others could not be run."""

    tables: dict[str, EquationEstimate] = field(default_factory=dict)
    shock_sizes: dict[str, tuple[float, str]] = field(default_factory=dict)  # with the equation's name
    failures: list[str] = field(default_factory=list)
    trend_laws: list[str] = field(default_factory=list)  # trends whose laws were passed over


def regressions(model: Model, detrended: Detrended, sought: Sequence[str]) -> Regressions:
    """Regress each equation that has a parameter, or a shock size, among those `sought`.

    The error term is a shock, or a process that the data lack. Such a process is then taken to be the
    residual, so that its own law can be estimated in turn.
    """
    found, data, held = Regressions(), detrended.variables.copy(), set(detrended.held)
    processes = exogenous_processes(model)
    laws = {name: process.equation for name, process in processes.items()}
    built = {name for name, origin in detrended.origins.items() if origin != "data"}
    smooth = driving(processes, detrended.series) & built - held
    last = [equation for name, equation in reversed(laws.items()) if name in held]
    for equation in [*(it for it in model.equations if it not in last), *last]:
        errors = names_in(equation, model.shocks) or names_in(equation, sorted(held))
        wanted = names_in(equation, sought) or [it for it in errors if f"stderr {it}" in sought]
        if not wanted or equation in detrended.spent or any(laws[it] is equation for it in held):
            continue
        if trend := [name for name in smooth if laws.get(name) is equation]:
            found.trend_laws += trend
            continue
        try:
            result = _regression(model, data.drop(columns=detrended.weighted), equation, sought)
        except DataError as error:
            found.failures.append(str(error))
            continue
        name = result.equation
        found.tables[name] = result
        loading = slopes_of(equation, errors[0], result.apply(model)) if len(errors) == 1 else {}
        if set(loading) == {0} and loading[0]:
            if errors[0] in held:
                held.remove(errors[0])
                data[errors[0]] -= result.residuals / loading[0]
            else:
                own, implied = f"stderr {errors[0]}", result.sigma / abs(loading[0])
                size = own if own in sought else size_parameter(model, equation, errors[0])
                if size != own:
                    implied *= abs(model.params[size]) / model.params[own]
                found.shock_sizes.setdefault(size, (implied, name))
    return found


def _regression(
    model: Model, data: pd.DataFrame, equation: Equation, sought: Sequence[str]
) -> EquationEstimate:
    form, nothing = Specification.of(model, data, equation), pd.DataFrame(index=data.index)
    free = [name for name in form.parameters if name in sought]
    slopes = form.residual(free, nothing)(starting_values(model, free) + 0.0123)[1]  # off any special point
    if form.complete.sum() > len(free) and np.isfinite(slopes[form.complete]).all():
        repeated = independent_columns(slopes[form.complete])[1]
        free = [name for place, name in enumerate(free) if place not in repeated]
    fit = fit_specification(form, free, nothing, form.complete)
    if fit.sigma <= 1e-9 * np.nanmax(np.abs(fit.dependent)):
        raise DataError(f"The equation {equation.label} fits the detrended data exactly.")
    return EquationEstimate(
        model=model,
        equation=equation_name(equation),
        dependent=str(equation.left),
        method="ols",
        names=tuple(free),
        params=dict(zip(free, fit.coefficients.tolist(), strict=True)),
        instruments=(),
        derived=coefficient_table((), np.empty(0), np.empty(0), fit),
        periods=data.index,
        fit=fit,
        simulated=bool(data.attrs.get("simulated")),
    )
