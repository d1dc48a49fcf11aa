"""Make qpm/bundled/open-economy-levels.csv: levels simulated from the model `elkayam-argov`.

The study `gmm` turns these levels back into the model's variables.
Run: python scripts/simulate_open_economy.py
"""

from pathlib import Path

import numpy as np
import pandas as pd

import qpm

PERIODS = pd.period_range("1995Q1", "2019Q4", freq="Q")
PERSISTENCE = {"dpc": 0.6, "dpz": 0.6, "g": 0.5, "inv": 0.6, "m": 0.85, "if": 0.9, "phi": 0.7, "r": 0.9}
SEASON = np.array([-0.4, 0.4, 0.3, -0.3]) / 100


def simulated(rng: np.random.Generator) -> pd.DataFrame:
    model = qpm.load_model("elkayam-argov", params={f"rho_{name}": it for name, it in PERSISTENCE.items()})
    solution = qpm.solve(model)
    state, path = np.nan_to_num(solution.centre), []
    for shocks in rng.normal(size=(100 + len(PERIODS), len(model.shocks))) * solution.stderr:
        state = solution.intercept + solution.transition @ state + solution.impact @ shocks
        path.append(state)
    return pd.DataFrame(path[100:], PERIODS, list(solution.variables))


def levels(path: pd.DataFrame) -> pd.DataFrame:
    def index(growth: pd.Series) -> pd.Series:
        return 100 * np.exp(growth.cumsum() / 400)

    def around_trend(gap: pd.Series, growth: float) -> pd.Series:
        return 100 * np.exp((gap + growth * np.arange(len(gap))) / 400)

    consumer_goods, inputs = index(path["dpc"]), index(path["dpz"])
    steady_prices = around_trend(0 * path["y"], 2)
    columns = {
        "il_cpi": index(path["pi"]) * np.exp(SEASON[PERIODS.quarter - 1]),
        "il_rate": path["i"],
        "il_gdp": around_trend(path["y"], 3.5),
        "il_gov": around_trend(path["g"], 2.5),
        "il_gfcf": around_trend(path["inv"], 3.5),
        "ils_per_usd": 0.035 * index(path["de"]),
        "us_cpi": steady_prices,
        "ea_cpi": steady_prices,
        "usd_per_eur": (consumer_goods / steady_prices) ** 2,
        "oil_usd": 0.4 * (inputs / consumer_goods**0.85) ** (1 / 0.15),
        "us_rate": path["if"],
        "us_gdp": around_trend(path["m"], 2.5),
        "ea_gdp": around_trend(path["m"], 1.5),
    }
    return pd.DataFrame(columns).rename_axis("date")


if __name__ == "__main__":
    table = levels(simulated(np.random.default_rng(1))).to_csv(float_format="%.6g", lineterminator="\n")
    target = Path(__file__).resolve().parents[1] / "qpm" / "bundled" / "open-economy-levels.csv"
    heading = "# Simulated from the model elkayam-argov. These are not any economy's data.\n"
    target.write_text(heading + table, encoding="utf-8", newline="\n")
