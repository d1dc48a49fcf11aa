"""The bundled monthly model, against Dynare and against the paper's equations."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import qpm
from qpm.nearterm.cpi.experiments import Experiments, run_experiments

pytestmark = pytest.mark.filterwarnings("ignore::qpm.QpmWarning")
DYNARE = json.loads((Path(__file__).parent / "dynare" / "answers.json").read_text(encoding="utf-8"))
COMPONENTS = ["pi", "housing", "produce", "clothing", "fuel", "electricity", "gas", "diesel"]


@pytest.fixture(scope="module")
def solution():
    return qpm.solve(qpm.load_model("israel-monthly"))


@pytest.fixture(scope="module")
def experiments(inflation):
    return inflation.experiments()


@pytest.mark.parametrize("version", DYNARE["responses"].values(), ids=list(DYNARE["responses"]))
def test_responses_are_dynares(version):
    found = qpm.solve(qpm.load_model("israel-monthly", defines=version["defines"])).irf(
        horizon=30, size="stderr"
    )
    for shock, expected in version["headline"].items():
        np.testing.assert_allclose(found.sel(shock=shock, variable="headline")[:30], expected, atol=1e-7)


def test_the_path_at_the_bound_is_dynares():
    model = qpm.load_model("israel-monthly", defines={"risk_premium": 0}, params={"r_bar": -1.9})
    shock = {"shock": [{"shock": "e_dfx", "start": 1, "values": -8}]}
    path = qpm.forecast(model, horizon=48, judgment=shock, floor={"i": 0}, draws=0).mean
    assert (np.abs(DYNARE["bound"]["i"]) < 1e-9).sum() > 6
    np.testing.assert_allclose(path[list(DYNARE["bound"])], pd.DataFrame(DYNARE["bound"]), atol=1e-6)


def test_every_component_settles_at_the_target(solution):
    rest = qpm.solve(solution.model.with_params({"target": 3.0})).steady_state
    np.testing.assert_allclose(rest[[*COMPONENTS, "homes", "headline", "pe"]], 3)
    np.testing.assert_allclose(rest[["i", "y", "dfx", "rp"]], [5.5, 0, 0, 0], atol=1e-7)


def test_the_papers_equations_hold_along_a_path(solution):
    """After one month with every shock, in distances from the steady state."""
    responses = solution.irf(horizon=60, size="unit").sum("shock").to_pandas()
    v = responses.reindex(range(-30, 60), fill_value=0.0)

    def avg(name, months, lag=0):
        return v[name].rolling(months).mean().shift(lag)

    def past(name, lag=1):
        return v[name].shift(lag)

    b, lead, spread = 0.68629, 0.488453 / 1.003691, v.ius + v.rp - v.i
    real_rate = (v.dfx + v.pimp - v.pi).cumsum() / 12
    energy = 0.504 * v.fuel + 0.431 * v.electricity + 0.061 * v.gas + 0.004 * v.diesel
    paper = {
        "pi": 0.271158 * past("pi") + 0.677615 * v.pe + 0.051227 * avg("pimp", 2) + 0.064017 * avg("dfx", 2)
        - 0.016782 * avg("r_gap", 3, 1) + 0.004304 * avg("y", 3, 1),
        "pe": 0.955166 * past("pe") + 0.011291 * (v.dfx + v.pimp) + 0.033543 * v.pi + 0.001 * v.y,
        "y": lead * past("y", -1) + (1 - lead) * past("y") + 0.0008 * avg("q_gap", 3, 1)
        - 0.0002 * avg("r_gap", 3, 1),
        "dfx": (1 - b) / b * past("dfx", -1) + (spread / b - spread.shift()) / 12,
        "i": 0.08 * (0.5 * past("y") + 1.57 * past("pe")) + 0.92 * past("i") + 0.150311 * (past("i") - past("i", 2)),
        "r_gap": v.i - v.pe,
        "q_gap": real_rate - real_rate.rolling(6).mean(),
        "rp": 0.1 * past("rp"),
        "housing": 0.25 * avg("pe", 3, 1) + 0.45 * avg("y", 6, 1) + 0.2 * (avg("homes", 12, 6) - avg("housing", 12, 6))
        - 0.05 * avg("r_gap", 3, 1) + 0.004 * (avg("headline", 12, 1) - past("pe", 12))
        + 0.3 * past("housing") - 0.14 * past("housing", 2) + 0.3 * past("housing", 3),
        "homes": 0.667686 * past("homes") - 0.315523 * past("homes", 2) + 0.282550 * past("homes", 3),
        "produce": -0.0717 * past("dfx") - 0.1203 * past("produce", 4) + 0.0269 * past("produce", 12)
        + 0.2577 * past("produce", 24),
        "fuel": (0.107938 * past("dfx") - 0.081398 * past("fuel")) / 0.95,
        "gas": 0.152822 * past("dfx") + 0.041251 * past("dfx", 2) + 0.038677 * past("dfx", 3),
        "diesel": 0.542888 * avg("diesel", 12, 1) + 0.237277 * past("dfx") + 0.259424 * past("fuel"),
        "headline": 0.64 * v.pi + 0.247 * v.housing + 0.051 * energy + 0.033 * v.produce + 0.029 * v.clothing,
    }  # fmt: skip
    for name, right in paper.items():
        assert v.loc[1:58, name].abs().max() > 1e-3, name
        np.testing.assert_allclose(v.loc[1:58, name], right.loc[1:58], atol=1e-8, err_msg=name)


def test_the_experiments_start_with_the_moves_asked_for(inflation):
    system = inflation.system
    constant = replace(system, load=lambda defines, params: system.load({"market_anchor": 0}, params))
    plan = Experiments(horizon=3, shocks={"both": {"y": -2.0, "dfx": -24.0}})
    (path,) = run_experiments(constant, plan).responses.values()
    np.testing.assert_allclose(path.loc[1, ["y", "dfx"]], [-2, -24])
    with pytest.raises(qpm.InputError, match="i follows a random walk"):
        run_experiments(system, plan)


@pytest.mark.parametrize("shock", ["Demand falls by 2%", "The currency gains 2%"])
def test_the_bound_matters_only_under_the_market_anchor(experiments, shock):
    constant, free, bound = (
        experiments.responses[shock, case]
        for case in ("Constant anchor, bound", "Market anchor, no bound", "Market anchor, bound")
    )
    np.testing.assert_allclose(constant, free, atol=1e-7)
    assert free["i"].min() < -0.3
    assert bound["i"].min() == pytest.approx(-0.1)
    assert (bound["headline"].iloc[12:] < free["headline"].iloc[12:]).all()


def test_the_risk_premium_takes_up_a_little_of_a_move_of_the_currency(experiments):
    first_year = experiments.summary().loc["The currency gains 2%", "first year"]
    plain, with_premium = first_year[["Market anchor, bound", "Market anchor, bound, risk premium"]]
    assert plain < with_premium < 0.8 * plain


def test_the_forecast_does_not_undo_last_months_depreciation(forecast_with, small):
    """The premium takes up 0.9 of the move, and a twelfth of it comes back through the parity."""
    system = {"series": {**small.series, "ius": "us_rate"}, "end": "2019-08"}
    weaker = small.data.copy()
    weaker.loc["2019-08":, "ils_per_usd"] *= np.exp(0.05)
    usual, after = (forecast_with(data=data, **system).outlook.mean["dfx"] for data in (small.data, weaker))
    assert -0.1 < (after - usual).iloc[0] / (1200 * 0.05) < 0


def test_without_a_forward_rate_the_rule_is_estimated_with_its_own_level(forecast_with, small):
    """A rate that follows the rule around a real rate of -1 gives back that rule."""
    rng, data = np.random.default_rng(0), small.data.copy()
    expected, rate = data["il_infl_exp_1y"].to_numpy(), np.ones(len(data))
    for t in range(2, len(rate)):
        aim = -1 + 2 + 1.5 * (expected[t - 1] - 2)
        rate[t] = 0.08 * aim + 0.92 * rate[t - 1] + 0.2 * (rate[t - 1] - rate[t - 2]) + rng.normal(0, 1e-4)
    changes = {"data": data.assign(il_rate=rate), "floor": {}}
    changes["series"] = {name: small.series[name] for name in ("pe", "i")}

    def estimated(**options):
        rule = {"method": "ols", "estimate": ["i_pe", "i_change"], **options}
        return (
            forecast_with(equations={"Policy rule": rule}, **changes).equations().loc["Policy rule", "in use"]
        )

    assert estimated().to_dict() == pytest.approx({"r_bar": -1, "i_pe": 1.5, "i_change": 0.2}, abs=2e-3)
    assert set(estimated(fixed={"r_bar": 2.5}).index) == {"i_pe", "i_change"}
