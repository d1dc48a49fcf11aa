"""Which column of the data each observable stands for."""

import numpy as np
import pandas as pd

from qpm.data.matching import find_name
from qpm.errors import DataError, suggestion
from qpm.language.model import Model
from qpm.notices import notify


def column_names(model: Model, observable: str) -> list[str]:
    """The headers under which an observable is sought, in order: its own name first."""
    written = {logged: name for name, logged in model.log_variables.items()}.get(observable, observable)
    return list(dict.fromkeys([observable, written, written.removeprefix(model.prefix)]))


def as_observed(model: Model, data: pd.DataFrame) -> pd.DataFrame:
    """The data with a column under each observable's own name, where the model says how to get one.

    OBS_X comes from X under the prefix "OBS_", log_X is the log of X where X is a log-variable, and an
    observable without data is missing throughout. Doing this twice changes nothing.
    """
    headers = [str(header) for header in data.columns]
    added: dict[str, pd.Series | float] = dict.fromkeys(model.no_data, np.nan)
    for observable in model.observables:
        if observable in added or observable in headers:
            continue
        # Case counts here: Y is often the level of y.
        header = next((name for name in column_names(model, observable) if name in headers), None)
        if header is not None:
            in_logs = observable in model.log_variables.values()
            added[observable] = _logarithm(data[header], observable) if in_logs else data[header]
        elif model.language == "iris":
            _explain_absence(model, observable, headers)
    if not added:
        return data
    result = pd.concat(
        [data.drop(columns=list(added), errors="ignore"), pd.DataFrame(added, data.index)], axis=1
    )
    result.attrs = dict(data.attrs)
    return result


def _explain_absence(model: Model, observable: str, headers: list[str]) -> None:
    """IRIS tells names apart by case, and lets an observable have no data. Say what stands for that here."""
    sought = " or ".join(map(repr, column_names(model, observable)))
    missing = f"The data have no column {sought}, which {model.name} observes."
    alike = find_name(observable, headers)
    if alike is None:
        start, _, rest = observable.partition("_")
        hint = suggestion(column_names(model, observable)[-1], set(headers) - set(model.observables))
        if not model.prefix and rest in headers:
            hint = f" To take it from '{rest}', set prefix = \"{start}_\"."
        raise DataError(f"{missing}{hint} If it has no data, list it in no_data.")
    if alike.lower() != observable.lower():  # it differs in its spaces
        return
    # Some programs write every header in one case. Any other difference is likely to be meant.
    if alike not in (observable.upper(), observable.lower()):
        raise DataError(
            f"{missing} They have '{alike}', but IRIS tells names apart by case. Rename it if it is the same."
        )
    if alike not in model.variables:
        notify(f"The column '{alike}' is taken for '{observable}', though IRIS would tell them apart.")


def _logarithm(series: pd.Series, observable: str) -> pd.Series:
    if (series <= 0).any():
        date = series.index[series <= 0][0]
        raise DataError(
            f"'{series.name}' is a log-variable, but is {series[date]:g} in {date}. "
            f"If the data are logs already, head the column '{observable}'."
        )
    return series.apply(np.log)
