"""The season of a component's monthly change: additive factors by month, and the moving holidays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from estimation.regression import RegressionError, ols
from qpm.data.filters import seasonal_factors
from qpm.errors import DataError
from qpm.nearterm.cpi.inputs.holidays import holiday_regressors


@dataclass(frozen=True)
class Season:
    """season_t = factors[month of t] + sum over feasts of holidays[feast] * regressor_t, in percent."""

    factors: tuple[float, ...] = (0.0,) * 12
    holidays: Mapping[str, float] = field(default_factory=dict)

    def over(self, months: pd.PeriodIndex) -> pd.Series:
        """The season in these months, past or future."""
        values = np.take(self.factors, months.month.to_numpy() - 1)
        if self.holidays:
            values += holiday_regressors(months, list(self.holidays)) @ [*self.holidays.values()]
        return pd.Series(values, months)


def measure_season(changes: pd.Series, *, holidays: Sequence[str] = ()) -> Season:
    """Factors are mean deviations from a centred moving average, once the holidays' effect is taken out."""
    effects = _holiday_effects(changes, holidays) if holidays else {}
    factors = seasonal_factors((changes - Season(holidays=effects).over(changes.index)).rename(changes.name))
    return Season(tuple(factors), effects)


def _holiday_effects(changes: pd.Series, holidays: Sequence[str]) -> dict[str, float]:
    """Regress what the monthly factors leave of the changes on what they leave of the holidays' timing."""

    def irregular(series: pd.Series) -> np.ndarray:
        return series.to_numpy() - seasonal_factors(series).to_numpy()[series.index.month - 1]

    outcome = irregular(changes)
    timing = holiday_regressors(changes.index, holidays).T
    design = np.column_stack(
        [np.ones(len(changes)), *(irregular(pd.Series(row, changes.index)) for row in timing)]
    )
    try:
        return dict(zip(holidays, ols(outcome, design).coefficients[1:].tolist(), strict=True))
    except RegressionError as failure:
        raise DataError(f"The holidays' effect on '{changes.name}' cannot be measured: {failure}") from None
