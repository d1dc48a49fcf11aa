"""Write qpm/bundled/israel-levels.csv: levels from which its study gets back the simulated observables.

Run: python scripts/simulate_levels.py
"""

import tomllib

import numpy as np
import pandas as pd

import qpm
from qpm.files import BUNDLED

WEIGHTS = pd.Series({"us": 0.43, "ea": 0.43, "uk": 0.10, "jp": 0.04})
SEASON = np.array([-0.004, 0.001, 0.002, 0.001])  # of log prices


def level(growth, first):
    return first * np.exp((growth / 400).cumsum())


def countries(world, spread, rng):
    """Four series whose weighted mean is `world`."""
    apart = pd.DataFrame(rng.normal(0, spread, (len(world), 4)), world.index, WEIGHTS.index)
    return apart.sub(apart @ WEIGHTS, axis=0).add(world, axis=0)


def levels():
    rng = np.random.RandomState(5)  # a frozen stream
    data = qpm.read_data("israel").loc["1994Q1":]
    recipe = tomllib.loads((BUNDLED / "israel-levels.toml").read_text(encoding="utf-8"))["data"]["series"]
    excess = qpm.transform(data, {"target": recipe["target"]})["target"] - 2
    season = np.exp(SEASON[data.index.quarter - 1])
    population = level(pd.Series(2.0, data.index), 2.3e6)
    crosses = pd.DataFrame(rng.normal(0, 15, (len(data), 3)), data.index, ["ea", "uk", "jp"])
    made = {
        "il_gdp": level(data["dy"] + 2, 150_000),
        "il_pop": population.where(data.index.quarter == 3),
        "il_cpi": level(data["pi"] + excess, 50) * season,
        "il_rate": data["i"] + excess,
        "ils_per_usd": level(data["dfx"] + excess - crosses @ WEIGHTS[crosses.columns], 3),
        "usd_per_eur": level(crosses["ea"], 1.2),
        "usd_per_gbp": level(crosses["uk"], 1.5),
        "jpy_per_usd": level(-crosses["jp"], 105),
        "oil_usd": 30 * (1 + data["oil"] / 400).cumprod(),
    }
    growth, inflation = countries(data["dy_row"], 1, rng), countries(data["pi_row"], 0.7, rng)
    rates = countries(data["i_row"], 0.1, rng)
    for country in WEIGHTS.index:
        made[f"{country}_gdp"] = level(growth[country], 100)
        made[f"{country}_cpi"] = level(inflation[country], 100) * season
        made[f"{country}_rate"] = rates[country]
    return pd.DataFrame(made)


if __name__ == "__main__":
    comment = "# Simulated levels that match the sample israel; not any country's statistics.\n"
    text = comment + levels().to_csv(float_format="%.7g", lineterminator="\n")
    (BUNDLED / "israel-levels.csv").write_text(text, encoding="utf-8", newline="\n")
