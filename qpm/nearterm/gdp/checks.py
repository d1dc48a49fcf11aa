"""Faults in the nowcast's equations and data, found before anything is estimated."""

import pandas as pd

from qpm.data.formulas.transform import series_in
from qpm.errors import DataError, InputError, suggestion
from qpm.nearterm.frames import require_frequency
from qpm.nearterm.gdp.information import account_levels
from qpm.nearterm.gdp.system import DERIVED, GDP, IMPORTS, USES, Bridge, NowcastSystem

_RESERVED = (USES, IMPORTS, DERIVED, GDP, "discrepancy")


def check_system(system: NowcastSystem) -> None:
    """Raise an `InputError` that names the equation or column at fault."""
    require_frequency(system.monthly, "M", "The nowcast's indicators")
    require_frequency(system.accounts, "Q", "The national accounts")
    _check_identity(system)
    for name, bridge in system.bridges.items():
        _check_column(system.accounts, name, bridge)
        for formula in bridge.regressors:
            _check_regressor(system, name, formula)
    for column in system.columns:
        if column not in system.monthly:
            raise DataError(
                f"The monthly data have no column '{column}'.{suggestion(column, system.monthly)}"
            )
        if not system.monthly[column].count():
            raise DataError(f"The monthly column '{column}' is empty.")
    _check_delays(system)
    for name, level in account_levels(system, system.accounts).items():
        if system.bridges[name].form != "change" and (level <= 0).any():
            raise DataError(
                f"The level of {name} is not positive in {system.accounts.index[level <= 0][0]}, so it has "
                'no log change. Give its level, or set form = "change".'
            )


def _check_delays(system: NowcastSystem) -> None:
    for name in system.delays:
        if name not in system.monthly:
            behind = ", ".join(dict.fromkeys(system.sources(name)))
            hint = (
                f" Name those behind it: {behind}."
                if name in system.series
                else suggestion(name, system.monthly)
            )
            raise InputError(f"`delays` names '{name}', which is not a column of the monthly data.{hint}")


def _check_identity(system: NowcastSystem) -> None:
    if not system.uses:
        raise InputError("The nowcast needs at least one use, such as [nowcast.uses.consumption].")
    for name in system.uses.keys() & _RESERVED:
        raise InputError(f"A use cannot be called '{name}': the nowcast needs that name.")
    for name in (IMPORTS, GDP):
        if not system.bridges[name].column:
            raise InputError(f"The equation for {name} needs a `column` of the national accounts.")
    if system.gdp.form != "growth":
        raise InputError('The equation for gdp must have form = "growth".')
    residuals = [name for name, bridge in system.uses.items() if not bridge.column]
    if len(residuals) > 1:
        raise InputError(
            f"Only one use can be the identity's residual, but {', '.join(residuals)} lack a `column`."
        )


def _check_column(accounts: pd.DataFrame, name: str, bridge: Bridge) -> None:
    if bridge.column and bridge.column not in accounts:
        hint = suggestion(bridge.column, accounts)
        raise DataError(f"The national accounts have no column '{bridge.column}' for {name}.{hint}")
    if bridge.form == "trend" and bridge.regressors:
        raise InputError(f"The equation for {name} is a trend line, which takes no regressors.")


def _check_regressor(system: NowcastSystem, name: str, formula: str) -> None:
    totals = {GDP: (USES, DERIVED), IMPORTS: (USES,)}.get(name, ())
    if formula in totals:
        return
    known = [*system.series, *system.monthly, *system.accounts, *system.bridges]
    for series in series_in(formula):
        if series in (USES, DERIVED):
            raise InputError(
                f"The equation for {name} cannot use '{formula}'. '{USES}' may stand alone as a regressor of "
                f"imports or gdp, and '{DERIVED}' of gdp."
            )
        if series not in known:
            raise DataError(
                f"The regressor '{formula}' of {name} needs '{series}', which the data lack."
                f"{suggestion(series, known)}"
            )
