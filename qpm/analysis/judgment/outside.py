"""Someone else's forecast, such as a path for the world economy, as judgment."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import pandas as pd

from qpm.analysis.judgment import tables
from qpm.analysis.judgment.dating import MOST_PERIODS, periods_of, read_date
from qpm.analysis.judgment.entry import Entry, position
from qpm.analysis.judgment.items import at, entries_of
from qpm.data.dates import FREQUENCIES, between, frequency_code
from qpm.data.matching import match_columns
from qpm.errors import InputError
from qpm.notices import notify

if TYPE_CHECKING:
    from qpm.language.model import Model


def outside_entries(item: tables.Outside, index: pd.Index, place: str, model: Model | None) -> list[Entry]:
    """A fix for each value of each series that the file gives, or that its formulas make."""
    with at(place):
        paths = _paths(item, model)
        known = None if item.known is None else read_date(index, item.known)
    entries = []
    for name, path in paths.items():
        with at(place):
            _check_frequency(name, path, index)
            path = between(path.dropna().to_frame(), item.start, item.end).iloc[:, 0]
        for date, value in path.items():
            first = periods_of(date, index)[0]
            if len(index) and position(index, first) >= len(index) + MOST_PERIODS // 2:
                break
            is_announced = known is not None and first >= known  # the file's earlier rows are history
            fix = tables.Fix(
                variable=name,
                values={str(date): value},
                shocks=item.shocks,
                stderr=item.stderr,
                known=item.known if is_announced else None,
                credibility=item.credibility if is_announced or known is None else 1.0,
                note=item.note,
            )
            entries += [replace(entry, outside=True) for entry in entries_of(fix, index, place)]
    return entries


def _paths(item: tables.Outside, model: Model | None) -> dict[str, pd.Series]:
    from qpm.data.formulas.transform import evaluate_formula
    from qpm.data.reading import read_data

    source = item.data if item.file is None else item.file
    if source is None or (item.file is not None and item.data is not None):
        raise InputError(
            "name the `file` that holds the outside path. In Python, `data` may stand in for it."
        )
    frame = read_data(source, sheet=item.sheet)
    if item.series:
        return {name: evaluate_formula(formula, frame) for name, formula in item.series.items()}
    if model is None:
        return dict(frame.items())
    known = [*model.variables, *model.log_variables]
    frame = match_columns(frame, known)
    unused = [str(name) for name in frame if name not in known]
    called = item.file or "The outside path"
    if len(unused) == frame.shape[1]:
        raise InputError(
            f"{called} has no column named like a variable of {model.name}. Say which is which, as in "
            f'series = {{ {model.variables[0]} = "`{unused[0]}`" }}.'
        )
    if unused:
        notify(
            f"{called}: {model.name} has no variable {', '.join(unused[:8])}, so such columns are not used."
        )
    return {name: path for name, path in frame.items() if name in known}


def _check_frequency(name: str, path: pd.Series, index: pd.Index) -> None:
    if isinstance(path.index, pd.PeriodIndex) != isinstance(index, pd.PeriodIndex):
        raise InputError(f"either the data or the path of {name} has no dates.")
    if isinstance(index, pd.PeriodIndex):
        own, wanted = frequency_code(path.index), frequency_code(index)
        if own not in (wanted, "Y"):
            raise InputError(
                f"the path of {name} is {FREQUENCIES[own]}, but the data are {FREQUENCIES[wanted]}. "
                f'Convert it, as in series = {{ {name} = "{FREQUENCIES[wanted]}({name})" }}.'
            )
