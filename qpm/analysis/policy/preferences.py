"""The weights of the loss under which optimal policy comes nearest to what was done (Segal 2007)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from qpm.analysis.history.smoothing import History, smooth
from qpm.analysis.policy.comparison import checked_regimes
from qpm.analysis.policy.grid import Grid, describe, grid_problem
from qpm.data.dates import between
from qpm.errors import DataError, InputError, ModelError
from qpm.language.model import Model
from qpm.language.symbols import symbol, term
from qpm.notices import notify
from qpm.solver.equilibrium import as_observed
from qpm.solver.optimal.planner import with_own_rules
from qpm.solver.optimal.result import OptimalPolicy


@dataclass(frozen=True, eq=False, repr=False)
class RevealedPreferences:
    """The instrument as it was (`actual`), and as each point of the grid would have set it (`implied`)."""

    model: Model
    instrument: str
    actual: pd.Series
    implied: pd.DataFrame  # dates by points of the grid; NaN where a point has no solution
    unchanged: float  # the distance of a rule that never moves the instrument
    simulated: bool

    @property
    def distance(self) -> pd.Series:
        """The mean absolute distance from the actual instrument, for each point."""
        return self.implied.sub(self.actual, axis=0).abs().mean().rename("distance")

    @property
    def best(self) -> dict[str, float]:
        """The weights with the least distance."""
        return dict(zip(self.implied.columns.names, map(float, self.distance.idxmin()), strict=True))

    @property
    def best_path(self) -> pd.Series:
        return self.implied[self.distance.idxmin()].rename("optimal")

    def to_frame(self) -> pd.DataFrame:
        """The distances; a column for each value of the first weight, if there are several weights."""
        distance = self.distance
        return distance.unstack(0) if distance.index.nlevels > 1 else distance.to_frame()

    def __repr__(self) -> str:
        return (
            f"<Preferences revealed by {self.instrument}, {self.actual.index[0]} to {self.actual.index[-1]}: "
            f"{describe(self.best)}, at a mean distance of {self.distance.min():.3g} "
            f"({self.unchanged:.3g} for no change)>"
        )


def revealed_preferences(
    model: Model,
    data: pd.DataFrame,
    *,
    instrument: str,
    loss: str,
    grid: Grid,
    discount: float | None = None,
    regime: str = "discretion",
    expectations: str = "own",
    weights: Mapping[str, float] | None = None,
    drop: str | Sequence[str] | None = None,
    start: str | None = None,
    end: str | None = None,
    split: str | Sequence[str] | None = None,
) -> RevealedPreferences:
    """Find the weights under which optimal policy comes nearest to actual policy, as `RevealedPreferences`.

    Each candidate's rule is given the actual state: last period's variables and this period's shocks, which
    `model` smooths from all the `data`.

    - `grid`: the values to try, by weight. The other weights stay at `weights`.
    - `instrument`, `loss`, `discount`, `drop`: as in `optimal_policy`. `regime` is "discretion" or "timeless".
    - `expectations`: with "own" the data are smoothed once, under the model's own rule. With "optimal" the public
      is taken to expect each candidate's rule, and the data are smoothed under each.
    - `start`, `end`: the first and last period that is compared.
    - `split`: as in `smooth`.
    """
    if expectations not in ("own", "optimal"):
        raise InputError(f"expectations must be 'own' or 'optimal', not {expectations!r}.")
    if not isinstance(instrument, str):
        raise InputError(f"Preferences are revealed by one instrument, not {instrument!r}.")
    checked_regimes(regime, [], allowed=["discretion", "timeless"])
    problem = grid_problem(
        as_observed(model),
        grid,
        instrument=instrument,
        loss=loss,
        discount=discount,
        weights=weights,
        drop=drop,
    )
    if len(problem.model.equations) < len(problem.model.variables):
        raise ModelError(
            f"{model.name} needs a policy rule of its own, under which the actual state is estimated."
        )
    history = smooth(with_own_rules(model), data, split=split)
    paths = {
        point: _implied(policy, history) if expectations == "own" else _less_departures(policy, data, split)
        for point, policy in problem.solutions(regime, deviations=expectations == "optimal")
    }
    implied = between(pd.DataFrame(paths), start, end).dropna()
    actual = history.variables[instrument]
    if instrument in history.data:
        implied = implied[history.data[instrument].reindex(implied.index).notna()]
    if implied.empty:
        raise DataError(f"No period in the sample has both '{instrument}' and the lags that its rule needs.")
    result = RevealedPreferences(
        model=problem.model,
        instrument=instrument,
        actual=actual[implied.index],
        implied=implied.reindex(columns=problem.points),
        unchanged=float(actual.diff()[implied.index].abs().mean()),
        simulated=bool(history.data.attrs.get("simulated")),
    )
    _notice_edges(result)
    return result


def _implied(policy: OptimalPolicy, history: History) -> pd.Series:
    """The instrument from actual lags and shocks. Multipliers have no history, and follow their own law."""
    known, columns = history.to_frame(), {}
    for place in np.flatnonzero(policy.transition.any(axis=0)):
        name, shift = term(symbol(policy.variables[place]))
        if name in known:
            columns[place] = known[name].shift(1 - (shift or 0))
    lags = pd.DataFrame(columns, known.index)
    states = policy.intercept + lags.to_numpy() @ policy.transition[:, list(columns)].T
    states += history.shocks.to_numpy() @ policy.impact.T
    promises = [place for place in np.flatnonzero(policy.transition.any(axis=0)) if place not in columns]
    earlier = np.zeros(len(promises))
    for state in states[int(lags.isna().any(axis=1).sum()) :] if promises else ():
        state += policy.transition[:, promises] @ earlier
        earlier = state[promises]
    return pd.Series(states[:, policy.index(policy.instruments[0])], known.index)


def _less_departures(
    policy: OptimalPolicy, data: pd.DataFrame, split: str | Sequence[str] | None
) -> pd.Series:
    history, instrument = smooth(policy, data, split=split), policy.instruments[0]
    effects = pd.Series(policy.impact[policy.index(instrument)], policy.model.shocks)[
        list(policy.rule_shocks)
    ]
    return history.variables[instrument] - history.shocks[effects.index] @ effects


def _notice_edges(result: RevealedPreferences) -> None:
    for name, value in result.best.items():
        values = result.implied.columns.unique(name)
        if len(values) > 1 and value == values.max():
            notify(
                f"The revealed weight {name} = {value:g} is the largest on the grid; a larger one may fit better."
            )
