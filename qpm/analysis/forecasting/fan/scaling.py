"""A fan as wide as past forecast errors were."""

from __future__ import annotations

import os
from typing import Any

import numpy as np
import pandas as pd

from qpm.errors import InputError, suggestion
from qpm.language.model import Model
from qpm.notices import notify

_NO_SPREAD = 1e-9


def past_errors(errors: Any, model: Model) -> pd.DataFrame:
    """Root mean squared errors by horizon and variable, from an evaluation, a table, a mapping or a file."""
    if hasattr(errors, "scores"):
        table = errors.scores["rmse"].xs("model", level="method").unstack("variable")
    elif isinstance(errors, str | os.PathLike):
        table = _read(errors)
    elif isinstance(errors, dict):
        table = pd.DataFrame({name: _by_horizon(values) for name, values in errors.items()})
    elif isinstance(errors, pd.DataFrame):
        table = errors
    else:
        raise InputError(
            "errors should be the result of qpm.evaluate, or a table of root mean squared errors by horizon and "
            f"variable, not a {type(errors).__name__}."
        )
    for name in table:
        if name not in model.variables:
            raise InputError(
                f"errors: {model.name} has no variable '{name}'.{suggestion(str(name), model.variables)}"
            )
    try:
        horizons, table = table.index.astype(float), table.astype(float)
    except (TypeError, ValueError):
        raise InputError("errors should hold numbers, with the horizons 1, 2, ... as its rows.") from None
    if not ((horizons >= 1) & (horizons % 1 == 0)).all() or horizons.has_duplicates:
        raise InputError("errors should have horizons as its rows, each once. The first period is horizon 1.")
    if ((table < 0) | np.isinf(table)).any(axis=None) or not table.notna().any(axis=None):
        raise InputError("errors should hold root mean squared errors, which are finite and not negative.")
    return table.set_axis(horizons.astype(int)).sort_index()


def _by_horizon(values: Any) -> pd.Series:
    """A list starts at horizon 1."""
    if isinstance(values, dict | pd.Series):
        return pd.Series(values).rename(index=lambda key: int(key) if str(key).isdigit() else key)
    listed = np.atleast_1d(values)
    return pd.Series(listed, range(1, len(listed) + 1))


def _read(path: Any) -> pd.DataFrame:
    from qpm.data.matching import find_name
    from qpm.data.reading import read_data

    table = read_data(path, dates=False)
    if (column := find_name("horizon", table.columns)) is None:
        raise InputError(f"{path} should have a column 'horizon', and one of past errors for each variable.")
    return table.set_index(column)


def factors(errors: pd.DataFrame, spread: np.ndarray, model: Model) -> np.ndarray:
    """What makes the fan's `spread` (horizon, variables) that of the `errors`.

    A factor runs straight between the horizons given, and stays level outside them. What exact judgment holds
    has no spread, and keeps none.
    """
    found, horizons, unused = np.ones_like(spread), np.arange(1, len(spread) + 1), []
    for name, sizes in errors.items():
        column = model.variables.index(str(name))
        sizes = sizes.dropna().loc[: len(spread)]
        own = spread[sizes.index.to_numpy() - 1, column]
        if (usable := own > _NO_SPREAD).any():
            found[:, column] = np.interp(
                horizons, sizes.index[usable], sizes.to_numpy()[usable] / own[usable]
            )
        else:
            unused.append(str(name))
    if unused:
        notify(
            f"The fan of {', '.join(unused)} is not scaled: the past errors cover no period of the forecast in which "
            "it has any width."
        )
    return found
