"""Write qpm/bundled/israel.csv, simulated from the model, and us.csv, from the data statsmodels ships.

Run: python scripts/make_samples.py
"""

import numpy as np
import pandas as pd
from statsmodels.datasets import macrodata

import qpm
from qpm.files import BUNDLED

SEED = 8309  # picked so that policy rates stay above zero, and the economy ends near its steady state
BURN_IN = 40
# Added to the ordinary shocks: a collapse of output at home and abroad, and its partial reversal.
PANDEMIC = {
    "e_demand": {"2020Q1": -1.5, "2020Q2": -3.5, "2020Q3": 4.0},
    "e_level": {"2020Q2": -6.0, "2020Q3": 5.0},
    "e_demand_row": {"2020Q1": -1.5, "2020Q2": -4.0, "2020Q3": 4.5},
    "e_cost": {"2020Q2": -3.0},
    "e_oil": {"2020Q1": -80.0, "2020Q2": -160.0, "2020Q3": 170.0},
}


def israel(seed=SEED):
    """The eight observables at the model's calibration, 1992Q1-2023Q4, after ten years from rest."""
    model = qpm.load_model("israel")
    solution = qpm.solve(model)
    dates = pd.period_range(pd.Period("1992Q1") - BURN_IN, "2023Q4", name="date")
    noise = np.random.RandomState(seed).standard_normal((len(dates), len(model.shocks)))  # a frozen stream
    shocks = pd.DataFrame(noise * solution.stderr, dates, list(model.shocks))
    for shock, sizes in PANDEMIC.items():
        for date, size in sizes.items():
            shocks.loc[date, shock] += size
    state = np.linalg.solve(np.eye(len(solution.variables)) - solution.transition, solution.intercept)
    path = []
    for shock in shocks.to_numpy():
        state = solution.intercept + solution.transition @ state + solution.impact @ shock
        path.append(state)
    return pd.DataFrame(path, dates, list(solution.variables)).loc["1992Q1":, list(model.observables)]


def us():
    """GDP growth and CPI inflation as 400 times log changes, and the Treasury bill rate."""
    levels = macrodata.load_pandas().data
    levels.index = pd.period_range("1959Q1", periods=len(levels), freq="Q", name="date")
    growth = 400 * np.log(levels[["realgdp", "cpi"]]).diff()
    return pd.DataFrame({"dy": growth["realgdp"], "pi": growth["cpi"], "i": levels["tbilrate"]}).iloc[1:]


def write(name, comment, frame):
    text = f"# {comment}\n" + frame.to_csv(float_format="%.4f", lineterminator="\n")
    (BUNDLED / f"{name}.csv").write_text(text, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    write(
        "israel",
        "Simulated data from the model israel; not Israel's statistics. Annualised percent.",
        israel(),
    )
    write(
        "us",
        "US data from FRED as statsmodels ships them (macrodata; public domain). Annualised percent.",
        us(),
    )
