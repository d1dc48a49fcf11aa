"""Write the simulated samples of the studies cpi, nowcast and chain: `python scripts/simulate_near_term.py`.

One economy lies behind them all. Prices and rates come from the bundled monthly model; the national accounts
and their indicators are noisy functions of its activity gap. Files and columns are named as in the studies.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import qpm
from qpm.files import BUNDLED
from qpm.nearterm.cpi.inputs.season import Season

SEED = 3
MONTHS = pd.period_range("2000-01", "2019-09", freq="M", name="date")
LAST_PRICES, LAST_ACCOUNTS = "2019-08", "2019Q2"
# Component: its columns of prices and weights, and its weight per 1000 in the first and last year.
BASKET = {
    "housing": [("CP020100", "MP020100", 43, 57), ("CP020200", "MP020200", 170, 190)],
    "produce": [("CP000100", "MP000100", 20, 18), ("CP000200", "MP000200", 16, 15)],
    "clothing": [("CP050100", "MP050100", 44, 29)],
    "fuel": [("cpi_fuel", "weight_fuel", 28, 26)],
    "electricity": [("cpi_electricity", "weight_electricity", 20, 22)],
    "gas": [("cpi_gas", "weight_gas", 4, 3)],
    "diesel": [("cpi_diesel", "weight_diesel", 0.4, 0.2)],
}
_ANGLE = 2 * np.pi * np.arange(12) / 12
SEASONS = {
    "pi": Season(tuple(0.2 * np.cos(_ANGLE - 2)), {"passover": 0.2, "tishrei": 0.1}),
    "housing": Season(tuple(0.5 * np.cos(_ANGLE - 3))),
    "produce": Season(tuple(2.5 * np.cos(_ANGLE - 4)), {"passover": 1.0, "tishrei": 2.0}),
    "clothing": Season(tuple(-6 * np.cos(2 * _ANGLE - 1)), {"passover": 3.0, "tishrei": 2.0}),
}


def wander(
    rng: np.random.Generator, size: float, persistence: float = 0.0, count: int = len(MONTHS)
) -> np.ndarray:
    return lfilter([size], [1, -persistence], rng.standard_normal(count))


def economy(rng: np.random.Generator) -> pd.DataFrame:
    """The monthly model, with a falling market anchor and the policy rate held above 0.1."""
    model = qpm.load_model("israel-monthly", defines={"market_anchor": 1, "risk_premium": 0})
    solution = qpm.solve(model.with_params({"parity_scale": 1}))  # a currency that answers strongly to rates
    rate, policy = solution.index("i"), solution.impact[:, solution.model.shocks.index("e_i")]
    state = qpm.solve(qpm.load_model("israel-monthly", defines={"risk_premium": 0})).steady_state
    levels = np.array([state.get(name.partition("(")[0], 3.5) for name in solution.variables])
    drift = -0.015 * (np.array(solution.model.shocks) == "e_r_forward")
    rows = []
    for _ in MONTHS:
        shocks = drift + solution.stderr * rng.standard_normal(len(drift))
        levels = solution.intercept + solution.transition @ levels + solution.impact @ shocks
        levels = levels + policy * max(0, 0.1 - levels[rate]) / policy[rate]
        rows.append(levels)
    return pd.DataFrame(rows, MONTHS, solution.variables)


def index_of(rate: pd.Series) -> pd.Series:
    """A level from annualised rates of change."""
    return 100 * (1 + rate / 1200).cumprod()


def prices(rng: np.random.Generator, model: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame, pd.Series]:
    """The components, their weights by year, and the headline index."""

    def unadjusted(name: str) -> pd.Series:
        return model[name] + 12 * SEASONS.get(name, Season()).over(MONTHS)

    years = pd.period_range("2000", "2019", freq="Y", name="date")
    levels, weights, headline = {}, {}, unadjusted("pi")
    for name, parts in BASKET.items():
        for price, weight, first, last in parts:
            rate = unadjusted(name) + wander(rng, 2.0)
            levels[price], weights[weight] = index_of(rate), np.linspace(first, last, len(years)).round(2)
            headline = headline + weights[weight][MONTHS.year - 2000] / 1000 * (rate - unadjusted("pi"))
    return pd.DataFrame(levels), pd.DataFrame(weights, years), index_of(headline)


def spending(rng: np.random.Generator, gap: pd.Series) -> pd.DataFrame:
    """Monthly levels of the uses, imports and GDP."""
    trend = np.arange(len(MONTHS)) * 3.6 / 12

    def level(start: float, cycle: object, size: float, persistence: float) -> pd.Series:
        return pd.Series(start * np.exp((trend + cycle + wander(rng, size, persistence)) / 100), MONTHS)

    uses = {
        "il_cons": level(33_000, gap, 0.5, 0.97),
        "il_gov": level(15_000, 0, 0.5, 0.7),
        "il_gfcf": level(12_000, 2.5 * gap, 1.2, 0.93),
        "il_exports": level(19_000, 1.5 * gap, 1.3, 0.93),
    }
    inventories = level(600, 0, 0, 0) * (1 + wander(rng, 0.6, 0.6))
    imports = 0.27 * (sum(uses.values()) + inventories) + 0.3 * inventories
    imports *= np.exp(wander(rng, 0.9, 0.85) / 100)
    return pd.DataFrame({**uses, "il_imports": imports, "il_gdp": sum(uses.values()) + inventories - imports})


def samples() -> dict[str, pd.DataFrame]:
    rng = np.random.default_rng(SEED)
    model = economy(rng)
    components, weights, headline = prices(rng, model)
    flows = spending(rng, model["y"])

    def indicator(name: str, noise: float) -> pd.Series:
        errors = wander(rng, noise) + wander(rng, noise / 3, 0.98)
        return 100 * flows[name] / flows[name].iloc[0] * np.exp(errors / 100)

    monthly = {
        "il_cpi": headline,
        "il_rate": model["i"],
        "us_rate": model["ius"],
        "ils_per_usd": 0.04 * index_of(model["dfx"]),
        "il_import_price_usd": index_of(model["pimp"]).iloc[:-4],
        "il_composite": (100 * np.exp((0.3 * np.arange(len(MONTHS)) + model["y"]) / 100)).iloc[:-2],
        "il_infl_exp_1y": model["pe"],
        "il_infl_exp_forecasters": 0.6 + 0.7 * model["pe"] + wander(rng, 0.1, 0.8),
        "il_real_forward": model["r_forward"],
        "il_house_price": index_of(model["homes"]).iloc[:-3],
        "il_goods_exports_real": indicator("il_exports", 2.0),
        "il_goods_imports_real": indicator("il_imports", 1.5),
        "il_shares": indicator("il_cons", 1.0) ** 3 / 1e4,
    }
    levels = {
        "total_production": indicator("il_gdp", 0.8).iloc[:-2],
        "services_revenue": indicator("il_gdp", 1.0).iloc[:-2],
        "import_consumer_goods": indicator("il_imports", 3.0),
        "import_production_inputs": indicator("il_imports", 2.5),
    }
    changes = np.log(pd.DataFrame(levels)).diff().iloc[1:]
    accounts = flows.groupby(MONTHS.asfreq("Q")).sum().loc[:LAST_ACCOUNTS]
    for name in ("il_gdp", "il_cons"):
        first_estimate = accounts[name] * np.exp(wander(rng, 0.25, 0.9, len(accounts)) / 100)
        accounts[f"{name}_v2021"] = first_estimate.iloc[:-4]
    return {
        "levels-monthly": pd.DataFrame(monthly).loc[:LAST_PRICES],
        "cpi-components": components.loc[:LAST_PRICES],
        "cpi-weights": weights,
        "nowcast-indicators": ((changes - changes.mean()) / changes.std()).loc[:LAST_PRICES],
        "levels-quarterly": accounts,
        "israel-observables": observables(rng, model, accounts["il_gdp"]),
    }


def observables(rng: np.random.Generator, model: pd.DataFrame, gdp: pd.Series) -> pd.DataFrame:
    """The quarterly model's series. The working-age population grows by 1.3 percent a year."""
    monthly = pd.DataFrame({"pi": index_of(model["headline"]), "dfx": index_of(model["dfx"])})
    rates = 400 * np.log(monthly.groupby(MONTHS.asfreq("Q")).mean()).diff()
    means = model.groupby(MONTHS.asfreq("Q")).mean()
    count = len(means)
    world = {"oil": wander(rng, 50, 0.15, count), "dy_row": 1.8 + wander(rng, 1, 0.5, count)}
    world |= {"pi_row": 2 + wander(rng, 1.2, 0.3, count), "i_row": means["ius"]}
    frame = rates.assign(dy=400 * np.log(gdp).diff() - 1.3, i=means["i"], **world)
    return frame.loc[:LAST_ACCOUNTS].iloc[1:]


def write(folder: Path) -> None:
    for name, frame in samples().items():
        table = frame.rename_axis("date").to_csv(float_format="%.6g", lineterminator="\n")
        note = "# Simulated data, not any economy's. Made by scripts/simulate_near_term.py\n"
        (folder / f"{name}.csv").write_text(note + table, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    write(Path(sys.argv[1]) if len(sys.argv) > 1 else BUNDLED / "simulated")
