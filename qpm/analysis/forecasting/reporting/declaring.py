"""From what the model and the user declare to reporting series that are known to work."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from qpm.analysis.forecasting.calendar import KINDS, per_year
from qpm.analysis.forecasting.reporting.measures import Measure, is_growth_in_words, measures_of
from qpm.analysis.forecasting.reporting.series import FormulaError, Reporting, in_formula
from qpm.data.matching import find_name
from qpm.errors import InputError, suggestion
from qpm.language.model import Model
from qpm.notices import notify
from qpm.settings.complaints import checked_table
from qpm.settings.table import StudyTable
from qpm.settings.toml_file import TomlFile
from qpm.solver.solution import Solution

MOST_SERIES = 500


class Reported(StudyTable):
    """A reporting series as it is written in full."""

    formula: str
    long_name: str | None = None
    units: str | None = None


def reporting_for(
    solution: Solution,
    data: pd.DataFrame,
    given: Mapping[str, Any] | None,
    stated: Mapping[str, str] | None,
    index: pd.Index,
    origin: int,
) -> Reporting:
    """The model's own reporting equations and the formulas `given`, tried on the periods of `index`.

    `stated` says what a series is, for its calendar years. The first `origin` periods are history.
    """
    model = solution.model
    written = _written(given, model)
    formulas = _own_formulas(model) | {name: one.formula for name, one in written.items()}
    left_out: dict[str, str] = {}
    while True:
        reporting = Reporting(dict(formulas), data)
        try:
            _try_out(reporting, solution, index, origin)
            break
        except FormulaError as error:
            if error.name in written:
                raise
            # A model file's equation may need series that these data lack, and the forecast can do without it.
            left_out[error.name] = error.reason
            del formulas[error.name]
    if left_out:
        first, reason = next(iter(left_out.items()))
        notify(
            f"These reporting equations of {model.name} are left out: {', '.join(left_out)}. In {first}, {reason}"
        )
    long_names = {formula.name: formula.label for formula in model.reporting if formula.label}
    long_names |= {name: one.long_name for name, one in written.items() if one.long_name}
    units = {name: one.units for name, one in written.items() if one.units}
    words = {name: f"{long_names.get(name, '')} {units.get(name, '')}" for name in formulas}
    measures = {name: Measure("growth", name) for name in formulas if is_growth_in_words(words[name])}
    measures |= measures_of(model, per_year(index), _stated(stated, [*model.variables, *formulas]))
    return replace(reporting, long_names=long_names, units=units, measures=measures)


def _own_formulas(model: Model) -> dict[str, str]:
    """The levels of an IRIS model's log-variables, and its reporting equations, as text."""
    formulas = {name: f"exp({logged})" for name, logged in model.log_variables.items()}
    for formula in model.reporting:
        text = str(formula.expression)
        # symengine writes exp(1) as E.
        has_own_e = any(found.name.partition("(")[0] == "E" for found in formula.expression.free_symbols)
        formulas[formula.name] = text if has_own_e else re.sub(r"\bE\b", repr(math.e), text)
    return {name: text for name, text in formulas.items() if name not in model.variables}


def _written(given: Mapping[str, Any] | None, model: Model) -> dict[str, Reported]:
    if given is None:
        return {}
    if not isinstance(given, Mapping) or len(given) > MOST_SERIES:
        example = '{"cpi": "level(pi)"}'
        raise InputError(f"reporting should give up to {MOST_SERIES} formulas by name, as in {example}.")
    written = {}
    for name, one in given.items():
        if name in (*model.variables, *model.shocks):
            raise InputError(f"'{name}' is a name in {model.name}. Call the reporting series something else.")
        table = {"formula": one} if isinstance(one, str) else one
        written[str(name)] = checked_table(Reported, table, TomlFile(Path("reporting")), (str(name),))
    return written


def _stated(stated: Mapping[str, str] | None, names: list[str]) -> Mapping[str, str]:
    if not isinstance(stated, Mapping | None):
        raise InputError(
            f'calendar should say what each series is, as in {{"dy": "growth"}}, not {stated!r}.'
        )
    for name, kind in (stated or {}).items():
        if name not in names:
            hint = suggestion(name, names)
            raise InputError(f"calendar names '{name}', which is no variable or reporting series.{hint}")
        if kind not in KINDS:
            raise InputError(f"calendar: {name} should be one of {', '.join(KINDS)}, not {kind!r}.")
    return stated or {}


def _try_out(reporting: Reporting, solution: Solution, index: pd.Index, origin: int) -> None:
    """Refuse the first formula that has no value in the forecast, whatever the variables do."""
    if not reporting.formulas:
        return
    # Paths near the steady state, and of both signs and several sizes, so that some give a log or a root a value.
    sizes = np.tile([1e-3, -1e-3, 1.0, -1.0], 4)
    trial = np.random.default_rng(0).random((len(index), len(solution.model.variables), len(sizes))) * sizes
    trial[..., :8] += np.nan_to_num(solution.steady_state.to_numpy())[:, None]
    series = reporting.evaluate(solution, trial, index, origin)
    for place, (name, formula) in enumerate(reporting.formulas.items()):
        if np.isnan(series[origin:, place]).all():
            with in_formula(name, formula):
                raise InputError(_why_empty(reporting, solution.model, name, index[origin:]))


def _why_empty(reporting: Reporting, model: Model, name: str, ahead: pd.Index) -> str:
    used, data = reporting.uses[name][0], reporting.data
    for other in used:
        is_datum = other not in (*reporting.formulas, *model.variables, *model.params)
        header = find_name(other, map(str, data.columns)) if is_datum else None
        if header and data[header].reindex(ahead).isna().all():
            return (
                f"the data's '{other}' has no value from {ahead[0]} on. Continue it, as with hold({other}) "
                f"or fill({other}, 0)."
            )
    if name in used:
        return f"it uses its own past, but the data have no '{name}' before {ahead[0]} to start it from."
    return f"it has no value from {ahead[0]} on."
