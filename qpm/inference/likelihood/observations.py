"""The data as a model observes them."""

import numpy as np
import pandas as pd

from qpm.data.for_model import check_frequency
from qpm.data.matching import match_columns
from qpm.data.reading import read_data
from qpm.data.suspects import note_suspects
from qpm.errors import DataError, ModelError, suggestion
from qpm.language.columns import as_observed, column_names
from qpm.language.completeness import listed
from qpm.language.model import Model
from qpm.notices import notify


def observed(model: Model, data: pd.DataFrame) -> pd.DataFrame:
    """The columns that `varobs` names, in its order, on a gap-free index; in logs under `loglinear`.

    Observing a frame a second time changes nothing.
    """
    if model.options.unsupported:
        raise ModelError("\n".join(model.options.unsupported))
    if not model.observables:
        place = "under !measurement_variables" if model.language == "iris" else "in a varobs statement"
        raise ModelError(
            f"{model.name} observes nothing: name the series {place}. To forecast from a databank, pass it as "
            "initial=."
        )
    names = list(model.observables)
    declared = (*model.variables, *model.log_variables)
    if _is_clean(data, names) and not data[list(model.no_data)].notna().any(axis=None):
        match_columns(data, names, declared)
        note_suspects(data)
    else:
        whole = read_data(data)
        _note_unused(model, whole)
        attrs = {**getattr(data, "attrs", {}), **whole.attrs}
        data = _columns(model, match_columns(as_observed(model, whole), names, declared))
        data.attrs = attrs
    check_frequency(data, model.frequency, model.name)
    if np.isinf(data.to_numpy()).any():
        raise DataError(f"The data hold an infinite value: {_first(data, np.isinf(data.to_numpy()))}.")
    if (
        not (model.options.loglinear or model.log_responses)
        or model.options.logdata
        or data.attrs.get("logs")
    ):
        return data
    if (data.to_numpy() <= 0).any():
        raise DataError(
            f"loglinear takes the log of the data, but {_first(data, data.to_numpy() <= 0)} is not positive. "
            "If the data are logs already, add the option logdata."
        )
    logs = data.apply(np.log)
    logs.attrs = {**data.attrs, "logs": True}
    return logs


def _is_clean(data: pd.DataFrame, names: list[str]) -> bool:
    if not isinstance(data, pd.DataFrame) or list(data.columns) != names or not len(data):
        return False
    if isinstance(data.index, pd.PeriodIndex):
        regular = bool((np.diff(data.index.asi8) == 1).all())
    else:
        regular = isinstance(data.index, pd.RangeIndex) and data.index.step == 1 and data.index.start >= 1
    return regular and bool((data.dtypes == "float64").all())


def _note_unused(model: Model, data: pd.DataFrame) -> None:
    """An IRIS databank may hold dated sizes and means of shocks, which count only if they are asked for."""
    if model.language != "iris":
        return
    with_sizes, with_means = (
        {entry.shock for entry in dated} for dated in (model.dated_stderrs, model.dated_means)
    )
    unused = [f"std_{shock}" for shock in model.shocks if shock not in with_sizes]
    unused += [shock for shock in model.shocks if shock not in with_means]
    if found := [name for name in unused if name in data and data[name].fillna(0.0).any()]:
        notify(
            f"The data's columns {listed(found, 6)} are not used. To take them as dated standard deviations and "
            "means of shocks, call qpm.shocks_from_data, or set from_data = true in [shock_scales]."
        )


def _columns(model: Model, data: pd.DataFrame) -> pd.DataFrame:
    for name in model.observables:
        if name not in data.columns:
            others = [str(column) for column in data.columns if column not in model.observables]
            sought = " or ".join(map(repr, column_names(model, name)))
            raise DataError(
                f"The data have no column {sought}, which {model.name} observes.{suggestion(name, others)}"
            )
    return data[list(model.observables)]


def _first(data: pd.DataFrame, where: np.ndarray) -> str:
    row, column = np.argwhere(where)[0]
    return f"'{data.columns[column]}' in {data.index[row]}"
