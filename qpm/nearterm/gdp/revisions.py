"""How far the data were revised between two vintages."""

import numpy as np
import pandas as pd

from qpm.data.dates import frequency_code
from qpm.data.formulas.transform import evaluate_formula, transform
from qpm.errors import DataError, InputError
from qpm.nearterm.gdp.bridge import outcome
from qpm.nearterm.gdp.system import IMPORTS, NowcastSystem


def revisions(system: NowcastSystem) -> pd.DataFrame:
    """Present less earlier value of each account's growth, and of each regressor, that both vintages have."""
    if not system.earlier:
        raise InputError(
            "Revisions need an older vintage of the data: set `earlier_accounts` or `earlier_data` in [nowcast]."
        )
    revised: dict[str, pd.Series] = {}
    for old in system.earlier:
        monthly = frequency_code(old.index) == "M"
        measure, new = (_regressors, system.monthly) if monthly else (_accounts, system.accounts)
        both = [name for name in old if name in new]
        revised |= dict(
            (measure(system, new[both]) - measure(system, old[both])).dropna(axis=1, how="all").items()
        )
    if not revised:
        raise DataError("The earlier vintage shares no series and dates with those that the nowcast uses.")
    return pd.DataFrame(revised).dropna(how="all")


def revision_statistics(revised: pd.DataFrame) -> pd.DataFrame:
    """The size of each series' revisions, and their correlation with those to imports if known."""
    table = pd.DataFrame(
        {
            "quarters": revised.count(),
            "mean": revised.mean(),
            "mean absolute": revised.abs().mean(),
            "s.d.": revised.std(),
            "largest": revised.abs().max(),
        }
    )
    if IMPORTS in revised:
        table["correlation with imports"] = revised.corr()[IMPORTS]
    return table.rename_axis("series")


def _accounts(system: NowcastSystem, accounts: pd.DataFrame) -> pd.DataFrame:
    bridges = {name: bridge for name, bridge in system.bridges.items() if bridge.column in accounts}
    changes = {
        name: outcome(accounts[bridge.column].to_numpy(), bridge.form) for name, bridge in bridges.items()
    }
    return pd.DataFrame(changes, accounts.index)


def _regressors(system: NowcastSystem, monthly: pd.DataFrame) -> pd.DataFrame:
    def covered(names: list[str]) -> bool:
        return all(column in monthly for name in names for column in system.sources(name))

    known = transform(monthly, {name: text for name, text in system.needed_series.items() if covered([name])})
    quarters = known.groupby(known.index.asfreq("Q"))
    means = quarters.mean().where(quarters.count() == 3, np.nan)
    formulas = [
        text for text in system.formulas if system.indicators_in(text) and covered(system.indicators_in(text))
    ]
    frame = system.accounts.drop(columns=list(means), errors="ignore").join(means, how="outer")
    frame = frame.assign(
        **{name: frame[bridge.column] for name, bridge in system.bridges.items() if bridge.column}
    )
    return pd.DataFrame({text: evaluate_formula(text, frame) for text in formulas}, frame.index)
