"""What the data say of the shocks: one factor on all their sizes, or dated sizes and means in a databank."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
import symengine

from qpm.analysis.history.information import InformationSet, Sample, gather, observed_data
from qpm.analysis.history.splits import filtered_parts
from qpm.data.reading import read_data
from qpm.errors import DataError, InputError
from qpm.language.completeness import listed
from qpm.language.model import DatedMean, DatedStderr, Model
from qpm.language.symbols import symbol
from qpm.notices import notify
from qpm.solver.solve import solved
from qpm.solver.tails import require_normal


def rescale_shocks(model: Model, data: pd.DataFrame) -> Model:
    """Return `model` with all its standard deviations multiplied by the one factor that fits `data` best.

    This is what IRIS's filter does unless it is told `relative=false`. Measurement errors and dated standard
    deviations are scaled too. The smoothed values stay as they are, and bands widen by the factor.
    """
    return with_common_factor(model, common_factor(model, data))


def common_factor(model: Model, data: pd.DataFrame) -> float:
    """The factor on all standard deviations that fits the data best."""
    _check_model(model)
    require_normal(model, "a common factor on its standard deviations")
    solution = solved(model)
    factor, count = fitted_factor(gather(solution, Sample(observed_data(solution.model, data))))
    if not count or not factor:
        raise DataError(
            f"The data hold no surprise for {model.name}, so they say nothing of its shocks' sizes."
        )
    return factor


def fitted_factor(evidence: InformationSet) -> tuple[float, int]:
    """The root mean square of the standardised prediction errors of the data, and their number.

    As in IRIS, an observation that sets a unit root's level counts, with an error of zero.
    """
    model = evidence.solution.model
    parts = filtered_parts(evidence)
    squares = np.concatenate([np.where(part.fixes_level, 0.0, part.squared_errors) for part in parts])
    squares = squares[model.options.presample :, : len(model.observables)]
    squares = squares[~np.isnan(squares)]
    return float(np.sqrt(squares.mean())) if len(squares) else 1.0, len(squares)


def with_common_factor(model: Model, factor: float) -> Model:
    """The model with every standard deviation, dated or not, multiplied by `factor`."""
    sizes = {name: factor * value for name, value in model.params.items() if name.startswith("stderr ")}
    # A dated size may be written in terms of the usual one, which must not bring the factor in twice.
    as_before = {symbol(name): symbol(name) / factor for name in sizes}
    dated = [
        replace(entry, stderr=factor * entry.stderr.xreplace(as_before)) for entry in model.dated_stderrs
    ]
    covariances = {name: factor**2 * value for name, value in model.covariances.items()}
    return replace(model.with_params(sizes), dated_stderrs=tuple(dated), covariances=covariances)


def shocks_from_data(model: Model, data: pd.DataFrame) -> Model:
    """Return `model` with the dated standard deviations and means of shocks that `data` hold.

    As in an IRIS databank, the column `std_e` has the standard deviation of the shock `e` and the column `e`
    its mean, which comes as a surprise. Empty cells keep the model's own. Both act in the likelihood, the
    smoother and, where the columns reach beyond the observations, the forecast.
    """
    _check_model(model)
    data = read_data(data)
    sizes = {(entry.shock, entry.period): entry for entry in model.dated_stderrs}
    means = {(entry.shock, entry.period): entry for entry in model.dated_means}
    for shock in model.shocks:
        for period, value in _dated(data, f"std_{shock}").items():
            if value < 0:
                raise DataError(
                    f"'std_{shock}' is {value:g} in {period}. A standard deviation cannot be negative."
                )
            sizes[shock, period] = DatedStderr(shock, period, symengine.Float(value))
        for period, value in _dated(data, shock).items():
            means[shock, period] = DatedMean(shock, period, value)
    known = {*model.shocks, *(f"std_{shock}" for shock in model.shocks)}
    if not any(_dated(data, name) for name in known):
        example = f", such as std_{model.shocks[0]} or {model.shocks[0]}" if model.shocks else ""
        raise DataError(f"The data hold no standard deviation or mean of a shock of {model.name}{example}.")
    others = [
        name for name in data if name.startswith(("std_", "corr_")) and name not in {*known, *model.variables}
    ]
    if others:
        notify(
            f"The columns {listed(others, 6)} are not the standard deviation of any shock, and are not used."
        )
    return replace(model, dated_stderrs=tuple(sizes.values()), dated_means=tuple(means.values()))


def _dated(data: pd.DataFrame, name: str) -> dict[str | int, float]:
    """A column's values by their dates, or by their rows if it has none."""
    if name not in data:
        return {}
    label = str if isinstance(data.index, pd.PeriodIndex) else int
    return {label(date): float(value) for date, value in data[name].dropna().items()}


def _check_model(model: object) -> None:
    if not isinstance(model, Model):
        raise InputError(f"Expected a model from qpm.load_model(...), not {type(model).__name__}.")
