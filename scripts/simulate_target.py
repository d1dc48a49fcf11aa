"""Write the simulated stand-ins of the study israel-target: an economy whose target fell by a point in 2014.

Run: python scripts/simulate_target.py
"""

from functools import cache

import numpy as np
import pandas as pd

import qpm
from qpm.files import BUNDLED

SEED = 1
BURN_IN = 40  # quarters
FALL = "2014Q1"
# Each series' first and last horizon in quarters, its premium, and the size of a month's error.
SERIES = {"il_infl_exp_forecasters": (4, 4, 0.0, 0.5), "il_infl_exp_5y10y": (21, 40, 0.4, 0.25)}


@cache
def drifting_israel():
    return qpm.solve(qpm.load_model("israel", defines={"implied_target": 1}))


def economy(rng, gap, series):
    """The observables of `israel` and expectations without error, when its target is 2 plus the series `gap`."""
    solution = drifting_israel()
    model, transition, intercept = solution.model, solution.transition, solution.intercept
    target, own = solution.index("pi_target"), model.shocks.index("e_target")
    state = np.linalg.solve(np.eye(len(transition)) - transition, intercept)
    states = []
    for apart in [0.0] * BURN_IN + list(gap):
        state = intercept + transition @ state
        shocks = rng.standard_normal(len(model.shocks)) * solution.stderr
        shocks[own] = 2 + apart - state[target]
        state = state + solution.impact @ shocks
        states.append(state)
    ahead = [np.array(states[BURN_IN:])]
    for _ in range(max(last for _, last in series.values())):
        ahead.append(intercept + ahead[-1] @ transition.T)
    inflation = np.array(ahead)[:, :, solution.index("pi4")]
    expected = {name: inflation[first : last + 1].mean(axis=0) for name, (first, last) in series.items()}
    observed = pd.DataFrame(ahead[0], gap.index, list(solution.variables))[list(model.observables)]
    return observed, pd.DataFrame(expected, gap.index)


def write(name, frame):
    comment = "# Simulated data, not any economy's. Made by scripts/simulate_target.py\n"
    path = BUNDLED / "simulated" / "target" / name
    path.parent.mkdir(exist_ok=True)
    text = frame.rename_axis("date").to_csv(float_format="%.4f", lineterminator="\n")
    path.write_text(comment + text, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    rng = np.random.RandomState(SEED)  # a frozen stream
    dates = pd.period_range("1992Q1", "2023Q4", freq="Q")
    gap = pd.Series(np.where(dates >= FALL, -1.0, 0.0), dates)
    observed, expected = economy(rng, gap, {name: entry[:2] for name, entry in SERIES.items()})
    months = pd.period_range("2004-01", "2023-12", freq="M")
    monthly = expected.loc[months.asfreq("Q")].set_axis(months)
    for name, (_, _, premium, stderr) in SERIES.items():
        monthly[name] += premium + stderr * rng.standard_normal(len(months))
    write("israel-observables.csv", observed)
    write("levels-monthly.csv", monthly)
