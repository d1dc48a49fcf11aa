"""A path that has not turned back by the end of the forecast, or that crosses a kink."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from kalman.propagation import decay, simulate
from qpm.analysis.forecasting.round import Central, Round, central_path
from qpm.analysis.judgment.entry import consecutive
from qpm.errors import QpmError
from qpm.notices import notify, without_notices
from qpm.solver.nonlinear.kinks import kinks_of, notice_kinks
from qpm.solver.solution import Solution

# In standard deviations of the forecast's error at its end: how far off a path is, and how much further it goes.
_FAR, _FURTHER = 0.5, 0.25
_YEARS_BEYOND = 2  # a slower drift is a trend's
_MOST_NAMED = 4


def error_sizes(solution: Solution, horizon: int) -> np.ndarray:
    """Each variable's standard deviation `horizon` periods on, from future shocks alone."""
    count, stderr = len(solution.model.variables), np.nan_to_num(solution.stderr)
    variance = np.zeros(count)
    for response in decay(solution.transition, solution.impact * stderr, horizon):
        variance += (response[:count] @ solution.correlation * response[:count]).sum(axis=1)
    return np.sqrt(np.maximum(np.nan_to_num(variance), 0.0))


def continued(round_: Round, central: Central, periods: int) -> np.ndarray:
    """The variables in the state's units (periods, variables): over the plan, then `periods` without shocks."""
    solution, states = round_.solution, central.future.states[..., 0]
    beyond = simulate(solution.transition, np.tile(solution.intercept, (periods, 1)), states[-1])
    return np.concatenate([states, beyond])[:, : len(solution.model.variables)]


def drifting(round_: Round, central: Central) -> pd.DataFrame:
    """The variables that are far from their steady state at the forecast's end, and still moving away."""
    beyond = _YEARS_BEYOND * round_.year
    table = _drifting(round_, central, continued(round_, central, beyond))
    if len(table) and (round_.plan.floored or round_.method != "linear"):
        # The quick continuation is linear and knows no floor, so the round itself is carried further.
        longer = replace(
            round_, horizon=round_.horizon + beyond, judgment=round_.resolved, like=central.evidence
        )
        with suppress(QpmError), without_notices():
            table = _drifting(round_, central, continued(longer, central_path(longer), 0))
    return table


def _drifting(round_: Round, central: Central, states: np.ndarray) -> pd.DataFrame:
    """`states` (periods, variables) run from the forecast's first period to well after its last."""
    solution, last = round_.solution, round_.horizon - 1
    gaps = states[last:] - solution.steady_state.to_numpy()  # NaN, which is never far, for a unit root
    sizes = error_sizes(solution, round_.horizon)
    sizes = np.where(sizes > 1e-9, sizes, np.maximum(np.abs(gaps[0]), 1e-6))
    side = np.sign(gaps[0])
    steps = np.diff(gaps * side, axis=0)
    further = (steps * np.cumprod(steps > 0, axis=0)).sum(axis=0)  # before it first turns back
    end = central.values.iloc[round_.origin + last]
    table = pd.DataFrame(
        {"end": end, "steady_state": end - gaps[0], "turns_at": end + side * further, "size": further / sizes}
    )
    is_drifting = (np.abs(gaps[0]) > _FAR * sizes) & (further > _FURTHER * sizes)
    return table[is_drifting].sort_values("size", ascending=False)


def check_end(round_: Round, central: Central, baseline: tuple[Round, Central] | None = None) -> None:
    """Name the drifting variables, unless they all drift in a scenario's `baseline` too."""
    table = drifting(round_, central)
    if not len(table) or (baseline and table.index.isin(drifting(*baseline).index).all()):
        return
    parts = [
        f"{name} is {end:z.2f} against a steady state of {steady:z.2f}, and goes on to {turn:z.2f}"
        for name, end, steady, turn, _ in table.head(_MOST_NAMED).itertuples()
    ]
    more = f"; and {len(table) - _MOST_NAMED} more" if len(table) > _MOST_NAMED else ""
    notify(
        f"At the end of the horizon, in {round_.plan.index[round_.horizon - 1]}, the path is still moving away from "
        f"the steady state: {'; '.join(parts)}{more}. Look further ahead before relying on it."
    )


def check_kinks(round_: Round, central: Central) -> None:
    """A linear path knows nothing of max, min and the like."""
    model, origin = round_.solution.model, round_.origin
    if round_.method != "linear" or not kinks_of(model):
        return
    past = central.past.states[:origin, : len(model.variables)] if round_.initial is None else round_.data
    values = np.concatenate([past, continued(round_, central, 3 * round_.year)])
    index = consecutive(round_.first - len(past), len(values))
    notice_kinks(
        model,
        pd.DataFrame(values, index, list(model.variables)),
        central.shocks(central.values.index).reindex(index, fill_value=0.0),
        what="The forecast",
        first=round_.first,
        last=round_.plan.index[round_.horizon - 1],
    )
