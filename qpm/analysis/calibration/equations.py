"""Single equations estimated on data that lack the model's gaps and trends."""

from __future__ import annotations

from typing import Any

import pandas as pd

from qpm.analysis.calibration.processes import exogenous_processes
from qpm.analysis.calibration.stand_ins import with_stand_ins
from qpm.data.matching import match_columns
from qpm.errors import DataError, InputError
from qpm.inference.equation import EquationEstimate, estimate_equation
from qpm.inference.equation.choosing import behavioural_equations, equation_name, find_equation
from qpm.inference.equation.identities import definitions
from qpm.inference.equation.specification import AbsentSeriesError, Specification
from qpm.language.model import Model
from qpm.notices import notify


def estimate_with_stand_ins(
    model: Model, data: pd.DataFrame, equation: str, sample: pd.Index, **options: Any
) -> EquationEstimate:
    """`estimate_equation`, with any series that the data lack built by the HP filter over the `sample`."""
    try:
        return estimate_equation(model, data, equation, **options)
    except AbsentSeriesError:
        given = match_columns(data, model.variables).columns
        data = with_stand_ins(model, data, equation, start=sample[0], end=sample[-1])
    result = estimate_equation(model, data, equation, **options)
    used = {name for name, _ in Specification.of(model, data, find_equation(model, equation)).series}
    built = ", ".join(name for name in data if name in used and name not in given) or "some instruments"
    notify(f"{equation}: the data lack {built}, built here as for priors from OLS, with the HP filter.")
    return result


def estimate_every_equation(model: Model, data: pd.DataFrame) -> dict[str, EquationEstimate]:
    """The behavioural equations that the data allow, by GMM on the usual instruments."""
    results, failures = {}, []
    unobserved = [
        law.equation
        for name, law in exogenous_processes(model).items()
        if name not in {*data.columns, *definitions(model, data.columns, besides=law.equation)}
    ]
    for name in (equation_name(it) for it in behavioural_equations(model) if it not in unobserved):
        try:
            results[name] = estimate_with_stand_ins(model, data, name, data.index)
        except InputError as error:
            failures.append(str(error))
    if not results:
        advice = failures[:5] or [f"No equation of {model.name} has a name tag, or a parameter and a shock."]
        raise DataError("\n".join(["No equation can be estimated.", *advice]))
    for failure in failures:
        notify(f"Left out: {failure}")
    return results
