"""Add-ons, values for a year, outside paths, and announcements that are believed in part."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import qpm

pytestmark = pytest.mark.filterwarnings("ignore::qpm.QpmWarning")
NOISE = "var x; varexo e; model(linear); x = e; end; shocks; var e; stderr 2; end;"


def run(model, data, *fixes, draws=0, **options):
    return qpm.forecast(model, data, judgment={"fix": list(fixes)} if fixes else None, draws=draws, **options)


def fix(variable, values, **keys):
    return {"variable": variable, "values": values, **keys}


def test_an_add_on_is_laid_on_the_forecast_with_the_other_judgment(small, data):
    other = fix("pi", {"2020Q1": 3}, shocks="e_pi")
    base = run(small, data, other)
    added = run(
        small, data, other, fix("i", {"2020Q2": 0.25, "2020Q3": 0.5}, add_to="baseline", shocks="e_i")
    )
    assert_allclose((added.mean - base.mean)["i"][:3], [0, 0.25, 0.5], atol=1e-10)
    assert added.judgment["value"].iloc[-1] == pytest.approx(base.mean.at["2020Q3", "i"] + 0.5)
    more = {"fix": [fix("i", {"2020Q2": 1}, add_to="baseline", shocks="e_i")]}
    gaps = added.scenarios({"More": more}).table("i", difference=True)["More"]
    assert_allclose(gaps[:3], [0, 1, 0], atol=1e-10)


def test_an_add_on_to_last_rounds_path(small, data):
    old, item = run(small, data, start="2019Q4"), fix("i", {"2020Q1": 0.0, "2020Q2": 0.1}, add_to="previous")
    for previous in (old, old.mean):
        new = run(small, data, item, previous=previous)
        assert_allclose(new.mean["i"][:2], old.mean["i"][1:3] + np.array([0, 0.1]))
    with pytest.raises(qpm.InputError, match="name that round with `previous`"):
        run(small, data, item)
    with pytest.raises(qpm.InputError, match=r"(?s)ends in 2022Q3, has no value.*i = previous \+1 in 2022Q4"):
        run(small, data, fix("i", {"2022Q4": 1}, add_to="previous"), previous=old)
    with pytest.raises(qpm.InputError, match="Add-ons need a forecast"):
        qpm.smooth(small, data, judgment={"fix": [fix("y", {"2019Q1": 1}, add_to="baseline")]})


def test_a_years_average_is_conditioning_on_the_sum(load_text):
    outlook = run(load_text(NOISE), None, fix("x", {"2020": 3}), start="2020Q1", horizon=5, draws=4000)
    assert_allclose(outlook.mean["x"], [3, 3, 3, 3, 0], atol=1e-9)
    assert_allclose(outlook.draws[:, :4].mean("date"), 3, atol=1e-8)
    assert_allclose(outlook.draws.std("draw")[:, 0], [*[np.sqrt(3)] * 4, 2], rtol=0.05)
    assert outlook.plausibility == pytest.approx(0.0027, abs=1e-4)  # the average has a s.d. of 1
    soft = run(load_text(NOISE), None, fix("x", {"2020": 3}, stderr=1), start="2020Q1", draws=4000)
    assert_allclose(soft.mean["x"][:4], 1.5, atol=1e-8)
    assert float(soft.draws[:, :4].mean("date").std()) == pytest.approx(np.sqrt(0.5), rel=0.05)


def test_years_of_growth_hold_in_every_draw_with_a_nowcast_and_a_floor(israel, sample):
    fixes = [
        fix("dy", {"2023": 1.5, "2024": 1.0}, shocks="e_demand"),
        fix("dy", {"2023Q3": 2}, shocks="e_demand"),
        fix("pi4", {"2024": 0.0}, add_to="baseline", shocks="e_cost"),
        fix("i", {"2025": 3.2}, shocks="e_policy"),
    ]
    options = {"start": "2023Q3", "floor": {"i": 3.0}, "floor_treatment": "surprise"}
    outlook = run(israel, sample, *fixes, draws=50, **options)
    inflation = (
        run(israel, sample, *fixes[:2], fixes[3], **options).table("pi4", by="calendar").at[2024, "pi4"]
    )
    assert len(outlook.draws) == 50
    for table in (outlook.table(by="calendar"), *outlook.bands(0.99, by="calendar")):
        found = [*table["dy"][:2], table.at[2024, "pi4"], table.at[2025, "i"]]
        assert_allclose(found, [1.5, 1, inflation, 3.2], atol=1e-8)
    assert outlook.draws.sel(variable="i").min() >= 3 - 1e-8
    assert outlook.mean.at["2023Q3", "dy"] == pytest.approx(2)
    assert_allclose(outlook.decompose("dy").sum(axis=1), outlook.mean["dy"], atol=1e-9)


@pytest.mark.parametrize(("year", "expected"), [("each", [3, 3, 3, 3]), ("end", [0, 0, 0, 3])])
def test_a_year_may_stand_for_its_periods(load_text, year, expected):
    outlook = run(load_text(NOISE), None, fix("x", {"2020": 3}, year=year), start="2020Q1", horizon=4)
    assert_allclose(outlook.mean["x"], expected, atol=1e-12)


def test_a_reporting_series_can_be_judged(small, data):
    outlook = run(small, data, fix("cpi", {"2020Q2": 101.5}, shocks="e_pi"), reporting={"cpi": "level(pi)"})
    assert outlook.mean["pi"][:2].sum() == pytest.approx(400 * np.log(1.015))


@pytest.mark.parametrize(
    ("fixes", "message"),
    [([fix("rn", {"2020": 3}, shocks="e_i")], "cannot be met"),
     ([fix("i", {"2020": 3}), fix("i", 1, start="2020Q1", end="2020Q4")], "cannot be met"),
     ([fix("i", {"2020": 3}, known="2020Q1")], "takes no `known`"),
     ([fix("i", {"2020Q2": 3}, credibility=0.5)], "Say with `known`"),
     ([fix("i", {"2020Q2": 3}, credibility=0.5, known="2020Q1"), fix("y", {"2020Q2": 0}, known="2020Q1")],
      "each with its own `credibility`")],
)  # fmt: skip
def test_what_cannot_be_delivered_is_refused(small, data, fixes, message):
    with pytest.raises(qpm.InputError, match=message):
        run(small, data, *fixes)


def test_credibility_discounts_an_announced_shock(load_text):
    model = load_text("var x; varexo e; model(linear); x = 0.5*x(+1) + e; end;")
    shock = {"shock": "e", "values": {4: 8}, "known": 1, "credibility": 0.5}
    outlook = qpm.forecast(model, judgment={"shock": [shock]}, horizon=5, draws=0)
    assert_allclose(outlook.mean["x"], [8 / 64, 8 / 16, 8 / 4, 8, 0], atol=1e-12)


def test_credibility_runs_from_surprises_to_an_announcement(small, data):
    hold = fix("i", 3, start="2020Q1", end="2021Q2", shocks="e_i")
    none, half, nearly_full = (
        run(small, data, hold | {"known": "2020Q1", "credibility": share}, draws=10)
        for share in (0, 0.5, 1 - 1e-9)
    )
    assert_allclose(none.mean, run(small, data, hold).mean, atol=1e-9)
    assert_allclose(nearly_full.mean, run(small, data, hold | {"known": "2020Q1"}).mean, atol=1e-5)
    assert_allclose(half.draws.sel(variable="i")[:, :6], 3)
    assert_allclose(half.decompose("y").sum(axis=1), half.mean["y"], atol=1e-10)
    assert np.abs(half.mean - none.mean).max(axis=None) > 0.01


def test_an_outside_path_moves_only_the_shocks_of_its_block(israel, sample, tmp_path):
    index = pd.period_range("2022Q1", "2030Q4", freq="Q")
    world = pd.DataFrame({"GDP": 100 * np.exp(np.arange(len(index)) * 2.5 / 400), "rate": 5.2}, index)
    world.rename_axis("date").to_csv(tmp_path / "world.csv")
    text = '[[outside]]\nfile = "world.csv"\nseries = { dy_row = "growth(GDP)", i_row = "rate" }\n'
    text += '[[fix]]\nvariable = "i_row"\nvalues = { 2024Q2 = 5.0 }\n'
    (tmp_path / "j.toml").write_text(text, encoding="utf-8")
    ragged = sample.copy()
    ragged.loc["2023Q4", "dy_row"] = np.nan
    outlook = qpm.forecast(israel, ragged, judgment=tmp_path / "j.toml", draws=0)
    assert_allclose(outlook.path["dy_row"]["2023Q4":], 2.5)
    assert_allclose(outlook.path["i_row"]["2023Q4":"2024Q3"], [sample["i_row"].iloc[-1], 5.2, 5, 5.2])
    used = outlook.shocks.columns[outlook.shocks.abs().max() > 1e-8]
    assert len(used) > 1
    assert all(name.endswith("_row") for name in used)
    assert outlook.judgment["date"].max() == pd.Period("2026Q4")


def test_an_outside_forecast_by_year(israel, sample):
    years = pd.DataFrame(
        {"dy_row": [9, 2.0, 1.5, 7], "other": 1.0}, pd.period_range("2023", periods=4, freq="Y")
    )
    outside = {"data": years, "end": "2025"}
    with pytest.warns(qpm.QpmWarning, match="no variable other"):
        outlook = qpm.forecast(israel, sample, judgment={"outside": [outside]}, draws=0)
    assert_allclose(outlook.table("dy_row", by="calendar")["dy_row"][:2], [2, 1.5])
    monthly = pd.DataFrame({"i_row": 1.0}, pd.period_range("2024-01", periods=6, freq="M"))
    with pytest.raises(qpm.InputError, match=r"is monthly.*quarterly\(i_row\)"):
        qpm.forecast(israel, sample, judgment={"outside": [{"data": monthly}]})
