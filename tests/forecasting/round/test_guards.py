import re

import numpy as np
import pytest
from scipy.stats import chi2

import qpm
from qpm.files import BUNDLED
from qpm.notices import held_notices


@pytest.fixture(scope="module")
def solution(israel):
    return qpm.solve(israel)


@pytest.fixture(scope="module")
def base(solution, sample):
    return qpm.forecast(solution, sample, draws=0)


def notices(*inputs, **options):
    with held_notices() as held:
        qpm.forecast(*inputs, draws=0, **options)
    return "\n".join(held)


def hold(base, periods, **keys):
    values = base.mean["i"][:periods] + 0.25
    return {"fix": [{"variable": "i", "values": values, "shocks": "e_policy", "known": "2024Q1", **keys}]}


def test_the_bundled_baseline_raises_no_guard(solution, sample):
    assert not notices(solution, sample, judgment=BUNDLED / "israel-judgment.toml", floor={"i": 0.1})


@pytest.mark.parametrize(
    ("periods", "keys", "verdicts"),
    [(4, {}, []), (10, {}, ["explodes"]), (11, {}, ["reverses"]), (11, {"credibility": 0.7}, [])],
)
def test_an_announced_path_that_explodes_or_reverses(solution, sample, base, periods, keys, verdicts):
    said = notices(solution, sample, judgment=hold(base, periods, **keys))
    assert re.findall(r"announced path of i from 2024Q1 to \w+ (\w+)", said) == verdicts


def test_partial_credibility_makes_a_longer_hold_do_more(solution, sample, base):
    paths = [
        qpm.forecast(solution, sample, judgment=hold(base, n, credibility=0.7), draws=0) for n in (4, 8, 12)
    ]
    effects = [(one.mean - base.mean)["pi4"].iloc[7] for one in paths]
    assert 0 > effects[0] > effects[1] > effects[2] > -0.5


def test_harmless_items_hide_no_implausible_one(solution, sample, base):
    odd = {
        "variable": "dy",
        "values": {"2024Q1": 12},
        "add_to": "baseline",
        "shocks": "e_demand",
        "note": "Boom",
    }
    own = [{"variable": name, "values": base.mean[name]} for name in ("i_row", "pi_row", "dy_row")]
    with held_notices() as held:
        alone, diluted = (
            qpm.forecast(solution, sample, judgment={"fix": [odd, *more]}, draws=0) for more in ([], own)
        )
    assert diluted.plausibility == pytest.approx(alone.plausibility)
    assert alone.plausibility < 1e-4
    assert diluted.plausibility_by_item()["probability"].tolist() == pytest.approx(
        [alone.plausibility, 1, 1, 1]
    )
    assert len(held) == 1
    assert re.search(r"'Boom \(dy in 2024Q1\)' is implausible.*e_demand, \+4.4 standard deviations", held[0])


def test_one_wild_value_in_a_long_item_and_in_a_scenario(base):
    wild = {"shock": [{"shock": "e_policy", "start": "2024Q1", "values": [0] * 11 + [4 * 0.7292]}]}
    with pytest.warns(
        qpm.QpmWarning, match=r"Scenario 'Wild': .*implausible.*\+4.0 standard deviations in 2026Q4"
    ):
        base.scenarios({"Wild": wild})


@pytest.mark.parametrize(("other", "distance"), [({}, 1), ({"eb": 0}, 1 / 0.19), ({"eb": -1}, 2 / 0.1)])
def test_plausibility_respects_correlations(load_text, other, distance):
    text = "var a b; varexo ea eb; model(linear); a = ea; b = eb; end;"
    model = load_text(text + "shocks; var ea = 1; var eb = 1; corr ea, eb = 0.9; end;")
    shocks = [{"shock": name, "values": {1: value}} for name, value in {"ea": 1, **other}.items()]
    outlook = qpm.forecast(model, judgment={"shock": shocks}, draws=0)
    assert outlook.plausibility == pytest.approx(chi2.sf(distance, len(shocks)))


@pytest.mark.parametrize(("missing", "is_stale"), [(2, False), (3, True), (12, True)])
def test_a_stale_series(small, data, missing, is_stale):
    stale = data.copy()
    stale.iloc[-missing:, 1] = np.nan
    said = notices(small, stale)
    assert (f"Data for pi ({data.index[-missing - 1]}) end well before 2019Q4" in said) == is_stale
    assert "run ahead" not in said


@pytest.mark.parametrize(
    ("lead", "start", "is_ahead"), [(1, None, False), (8, None, True), (8, "2018Q1", False)]
)
def test_a_series_that_runs_ahead(small, data, lead, start, is_ahead):
    ahead = data.copy()
    ahead.iloc[-lead:, :2] = np.nan
    said = notices(small, ahead, start=start)
    assert bool(re.search(r'Data for i \(2019Q4\) run ahead.*start = "2018Q1"', said)) == is_ahead
    assert "end well before" not in said


def test_a_yearly_series_is_not_stale_within_its_year(small, data):
    sparse = data.assign(level=data["level"].where(data.index.quarter == 1))
    assert "Data for" not in notices(small, sparse)


@pytest.mark.parametrize(("horizon", "is_drifting"), [(6, True), (40, False)])
def test_a_path_that_has_not_turned(load_text, horizon, is_drifting):
    text = "var x a; varexo e; model(linear); x = 0.95*x(-1) + a; a = 0.9*a(-1) + e; end; shocks; var e = 1; end;"
    said = notices(load_text(text), judgment={"shock": [{"shock": "e", "values": {1: 2}}]}, horizon=horizon)
    assert ("still moving away from the steady state: x is 8.15" in said) == is_drifting
    assert is_drifting or not said


@pytest.mark.parametrize(
    ("judgment", "message"),
    [({}, "holds no values"), ({"fix": []}, "holds no values"),
     ({"fix": [{"variable": "i", "values": {"2023Q1": 2}}]}, "beyond the horizon, which ends in 2022Q4"),
     ({"fix": [{"variable": "i", "values": {"2023": 2}}]}, "beyond the horizon"),
     ({"shock": [{"shock": "e_y", "values": {"2023Q2": 0.1}, "known": "2023Q1"}]}, "beyond the horizon"),
     ({"fix": [{"variable": "i", "values": {"2018": 2}}]}, "no effect on the past"),
     ({"shock": [{"shock": "e_y", "values": {"2023Q2": 0.1}, "known": "2022Q4"}]}, "^$")],
)  # fmt: skip
def test_judgment_without_effect_is_named(small, data, judgment, message):
    assert re.search(message, notices(small, data, judgment=judgment))


def test_a_shock_that_moves_nothing_is_named(load_text):
    model = load_text("var x; varexo e u; parameters b; b = 0; model(linear); x = e + b*u; end;")
    assert "move nothing" in notices(model, judgment={"shock": [{"shock": "u", "values": {1: 1}}]})


def test_a_linear_path_across_a_kink_is_named(load_text):
    model = load_text("var x i; varexo e; model; x = 0.5*x(-1) + e; i = max(0, 1 + x); end;")
    for size, crosses in ((-3, True), (-0.5, False)):
        said = notices(model, judgment={"shock": [{"shock": "e", "values": {2: size}}]})
        assert ("nonlinear" in said) == crosses
