"""A forecast's initial conditions, from values that were made outside the model."""

from __future__ import annotations

import os

import numpy as np
import pandas as pd
import symengine

from qpm.analysis.judgment.dating import MOST_PERIODS
from qpm.analysis.judgment.entry import Entry, Label, consecutive, position
from qpm.data.dates import position_label
from qpm.data.matching import match_columns
from qpm.errors import DataError, InputError, suggestion
from qpm.language.symbols import Term, term
from qpm.notices import notify
from qpm.solver.linearization.derivatives import differentiate
from qpm.solver.solution import Solution

SHOCK_TREATMENTS = ("anticipated", "surprise")
_MOST_LISTED = 40


def read_databank(initial: object) -> pd.DataFrame:
    """A databank from a file, a DataFrame, or a mapping of Series."""
    from qpm.data.reading import read_data

    if isinstance(initial, dict) and initial and all(isinstance(one, pd.Series) for one in initial.values()):
        initial = pd.DataFrame(initial)
    if not isinstance(initial, pd.DataFrame | str | os.PathLike):
        raise InputError(f"initial should be a DataFrame or a data file, not a {type(initial).__name__}.")
    return read_data(initial)


def initial_conditions(
    solution: Solution, databank: pd.DataFrame, start: object
) -> tuple[pd.DataFrame, Label]:
    """The model's variables and shocks before the forecast, in the solution's units; and its first period.

    Without `start`, the forecast follows the last period for which the databank has every lag that is needed.
    """
    known = _in_model_terms(solution, databank)
    needed = _lags(solution)
    if start is None:
        complete = [date + 1 for date in known.index[::-1] if not _missing(solution, known, needed, date + 1)]
        seen = known.index[known.notna().any(axis=1)]
        first: Label = complete[0] if complete else (seen if len(seen) else known.index)[-1] + 1
        if len(seen) and first <= seen[-1]:
            notify(
                f"The databank runs to {seen[-1]}, but has all the initial conditions only for a forecast from "
                f"{first}. Its later values are not used: give them as judgment, or name the `start`."
            )
    else:
        first = position_label(known.index, start)
    if missing := _missing(solution, known, needed, first):
        raise DataError(_missing_message(solution, databank, missing, first))
    count = min(max(position(known.index, first), 0), len(known) + MOST_PERIODS)
    return known.reindex(consecutive(first - count, count)), first


def databank_shocks(
    solution: Solution, databank: pd.DataFrame, first: Label, treatment: str | None
) -> list[Entry]:
    """The shocks that a databank holds for the forecast's periods as judgment, if a `treatment` is chosen."""
    shocks = _in_model_terms(solution, databank)[list(solution.model.shocks)].loc[
        first : first + MOST_PERIODS - 1
    ]
    known = first if treatment == "anticipated" else None
    entries = [
        Entry("shock", str(name), date, value, known=known, outside=True, place="the databank")
        for name, values in shocks.items()
        for date, value in values.dropna().items()
        if abs(value) > 1e-12
    ]
    if entries and treatment is None:
        names = ", ".join(list(dict.fromkeys(entry.name for entry in entries))[:8])
        notify(
            f"The databank has values for {names} from {first} on, which the forecast does not use. To use them, set "
            "initial_shocks to 'anticipated' or 'surprise'."
        )
    return entries if treatment else []


def last_state(solution: Solution, known: pd.DataFrame, otherwise: np.ndarray) -> np.ndarray:
    """The state in the period before the forecast. What no equation uses with a lag stays as `otherwise`."""
    state = otherwise.copy()
    for row, (name, shift) in _lags(solution).items():
        value = known[name].iloc[(shift or 0) - 1] if -(shift or 0) < len(known) else np.nan
        state[row] = np.nan_to_num(value)  # only a shock can be missing here, and then it is zero
    return state


def _lags(solution: Solution) -> dict[int, Term]:
    """The rows of the state that the next period depends on, each as a name and its shift from the last period."""
    model = solution.model
    lagged = differentiate(model).lagged  # a lag may matter although its slope is zero in the steady state
    lags = {}
    for row, name in enumerate(solution.variables):
        found = term(symengine.Symbol(name))
        is_own = found.name in (*model.variables, *model.shocks) and (found.shift or 0) <= 0
        if is_own and (name in lagged or solution.transition[:, row].any()):
            lags[row] = found
    return lags


def _in_model_terms(solution: Solution, databank: pd.DataFrame) -> pd.DataFrame:
    model = solution.model
    names = [*model.variables, *model.shocks]
    frame = match_columns(databank, [*names, *model.log_variables])
    known = frame.reindex(columns=names).astype(float)
    levels = {logged: name for name, logged in model.log_variables.items() if name in frame}
    levels |= {name: name for name in model.variables if model.log_responses and name in frame}
    for logged, name in levels.items():
        # A level that is not positive has no log, and so counts as missing.
        known[logged] = np.log(frame[name].where(frame[name] > 0))
    return known.rename_axis("date")


def _missing(
    solution: Solution, known: pd.DataFrame, needed: dict[int, Term], first: Label
) -> dict[str, list]:
    missing: dict[str, list] = {}
    for name, shift in sorted(needed.values(), key=lambda found: found.shift or 0):
        date = first - 1 + (shift or 0)
        if name in solution.model.variables and not (
            date in known.index and np.isfinite(known.at[date, name])
        ):
            missing.setdefault(name, []).append(date)
    return missing


def _missing_message(
    solution: Solution, databank: pd.DataFrame, missing: dict[str, list], first: Label
) -> str:
    model = solution.model
    level_of = {logged: name for name, logged in model.log_variables.items()}
    spare = [str(column) for column in databank if column not in (*model.variables, *model.shocks)]
    lines = []
    for name in [name for name in model.variables if name in missing]:
        shown = level_of.get(name, name)
        hint = "" if shown in databank else suggestion(shown, spare)
        in_logs = shown in databank and (name in level_of or model.log_responses)
        lines.append(f"\n  {shown} in {', '.join(map(str, missing[name]))}{' (above zero)' * in_logs}.{hint}")
    more = f"\n  and {len(lines) - _MOST_LISTED} more variables." if len(lines) > _MOST_LISTED else ""
    return f"A forecast from {first} needs these values, which the databank lacks:{''.join(lines[:_MOST_LISTED])}{more}"
