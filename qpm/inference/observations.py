"""The data as a model observes them."""

import numpy as np
import pandas as pd

from qpm.data.dates import position_label
from qpm.data.matching import match_columns
from qpm.data.reading import read_data
from qpm.errors import DataError, ModelError, suggestion
from qpm.language.model import Model


def observed(model: Model, data: pd.DataFrame) -> pd.DataFrame:
    """The columns that `varobs` names, in its order, on a gap-free index; in logs under `loglinear`.

    Observing a frame a second time changes nothing.
    """
    if model.options.unsupported:
        raise ModelError("\n".join(model.options.unsupported))
    if not model.observables:
        raise ModelError(f"{model.name} observes nothing: name the series in a varobs statement.")
    names = list(model.observables)
    if not _is_clean(data, names):
        attrs = dict(getattr(data, "attrs", {}))
        data = _columns(model, match_columns(read_data(data), names))
        data.attrs = {**attrs, **data.attrs}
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


def row_of(model: Model, index: pd.Index, period: str | int) -> int | None:
    """The position in `index` of a date, or of a row of the data file counted from 1; None if outside."""
    if isinstance(period, str):
        label = position_label(index, period)
        return int(index.get_loc(label)) if label in index else None
    first = model.options.first_obs if isinstance(index, pd.PeriodIndex) else int(index[0])
    return period - first if 0 <= period - first < len(index) else None


def _is_clean(data: pd.DataFrame, names: list[str]) -> bool:
    if not isinstance(data, pd.DataFrame) or list(data.columns) != names or not len(data):
        return False
    if isinstance(data.index, pd.PeriodIndex):
        regular = bool((np.diff(data.index.asi8) == 1).all())
    else:
        regular = isinstance(data.index, pd.RangeIndex) and data.index.step == 1 and data.index.start >= 1
    return regular and bool((data.dtypes == "float64").all())


def _columns(model: Model, data: pd.DataFrame) -> pd.DataFrame:
    for name in model.observables:
        if name not in data.columns:
            others = [str(column) for column in data.columns if column not in model.observables]
            raise DataError(
                f"The data have no column '{name}', which {model.name} observes.{suggestion(name, others)}"
            )
    return data[list(model.observables)]


def _first(data: pd.DataFrame, where: np.ndarray) -> str:
    row, column = np.argwhere(where)[0]
    return f"'{data.columns[column]}' in {data.index[row]}"
