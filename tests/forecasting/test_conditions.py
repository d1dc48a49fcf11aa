import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import qpm


def fix(variable, start, values, **keys):
    return {"variable": variable, "start": start, "values": values, **keys}


def run(model, data, *fixes, shock=(), **options):
    return qpm.forecast(
        model, data, judgment={"fix": list(fixes), "shock": list(shock)}, **{"draws": 0, **options}
    )


def test_the_baseline_follows_the_decision_rules_from_a_ragged_edge(small, data):
    ragged = data.reindex(pd.period_range("2010Q1", "2020Q4", freq="Q"))
    ragged.loc["2019Q3":, "level"], ragged.loc["2019Q4", "pi"] = np.nan, np.nan
    outlook, solution = qpm.forecast(small, ragged, horizon=2, draws=0), qpm.solve(small)
    assert list(map(str, outlook.mean.index)) == ["2020Q1", "2020Q2"]
    state = qpm.smooth(small, ragged).variables.loc["2019Q4"]
    assert_allclose(outlook.history.variables.iloc[-1], state)
    assert_allclose(outlook.mean.iloc[0], solution.intercept + solution.transition @ state)


def test_start_ignores_later_data(small, data):
    cut, started = qpm.forecast(small, data.loc[:"2014Q4"]), qpm.forecast(small, data, start="2015Q1")
    assert_allclose(started.draws, cut.draws)


@given(st.lists(st.floats(-5, 5), min_size=9, max_size=9), st.sampled_from([None, "2020Q1", "2020Q2"]))
def test_hard_conditions_hold_in_the_mean_and_in_every_draw(walking, data, values, known):
    fixes = (
        fix("i", "2020Q2", values[:5], shocks=["e_i"], known=known),
        fix("pi", "2020Q3", values[5:7], shocks=["e_pi", "e_y"]),
        fix("level", "2021Q1", values[7], known="2020Q3"),
        fix("target", "2019Q1", values[8]),
    )
    outlook = run(walking, data, *fixes, shock=[{"shock": "e_rn", "values": {"2020Q4": 1.0}}], draws=5)
    for item in fixes[:3]:
        wanted = np.atleast_1d(item["values"])
        assert_allclose(
            outlook.mean.loc[item["start"] :, item["variable"]][: len(wanted)], wanted, atol=1e-8, rtol=0
        )
        drawn = outlook.draws.sel(variable=item["variable"]).to_pandas().T.loc[item["start"] :][: len(wanted)]
        assert np.abs(drawn.T - wanted).max(axis=None) < 1e-8
    assert_allclose(outlook.history.draws.sel(variable="target")[:, -4], values[8], atol=1e-8)
    for name in walking.variables:
        assert_allclose(outlook.decompose(name).sum(axis=1), outlook.mean[name], atol=1e-8, rtol=0)


def test_a_long_announced_path_holds_in_the_israel_model(israel, sample):
    outlook = run(
        israel,
        sample,
        fix("i", "2024Q1", 3, end="2027Q4", shocks="e_policy", known="2024Q1"),
        horizon=16,
        draws=20,
    )
    assert np.abs(outlook.draws.sel(variable="i") - 3).max() < 1e-8
    assert_allclose(outlook.mean["i"], 3, atol=1e-8, rtol=0)


@pytest.mark.parametrize(
    "keys", [{}, {"known": "2024Q1"}, {"shocks": ["e_cost", "e_policy"]}, {"as_data": True}, {"stderr": 1}]
)
def test_a_forecast_conditioned_on_itself_has_no_shocks(israel, sample, keys):
    baseline = run(israel, sample)
    outlook = run(
        israel, sample, *({"variable": name, "values": baseline.mean[name], **keys} for name in ("i", "pi"))
    )
    assert np.abs(outlook.shocks).max(axis=None) < 1e-8
    assert outlook.implied_shocks().empty
    assert outlook.plausibility == pytest.approx(1)


@pytest.mark.parametrize("shocks", [["e_i"], None])
def test_nothing_moves_before_it_is_known(small, data, shocks):
    baseline = run(small, data).mean
    for known, first in [(None, 4), ("2020Q3", 2), ("2020Q1", 0)]:
        moved = (
            (run(small, data, fix("i", "2021Q1", [9, 9], shocks=shocks, known=known)).mean - baseline)
            .abs()
            .max(axis=1)
        )
        assert (moved[:first] < 1e-12).all()
        assert moved.iloc[first] > 1e-3


def test_later_news_does_not_leak_through_an_announced_path(small, data):
    path = fix("i", "2020Q1", 3, end="2021Q2", shocks=["e_i"], known="2020Q1")
    alone = run(small, data, path).mean
    surprise = run(small, data, path, shock=[{"shock": "e_pi", "values": {"2020Q3": 2}}]).mean
    revised = run(
        small, data, path, fix("i", "2021Q1", [4, 4], shocks=["e_i"], known="2020Q3", revises=True)
    ).mean
    for later in (surprise, revised):
        assert_allclose(later[:2], alone[:2], atol=1e-12)
        assert abs(later["y"].iloc[2] - alone["y"].iloc[2]) > 0.01
    assert_allclose([surprise["i"][:6], revised["i"][:6]], [[3] * 6, [3, 3, 3, 3, 4, 4]])


def test_an_announced_shock_matches_the_closed_form(load_text):
    model = load_text("var x; varexo e; model(linear); x = 0.5*x(+1) + e; end;")
    outlook = run(model, None, shock=[{"shock": "e", "values": {5: 8}, "known": 2}], horizon=6)
    assert_allclose(outlook.mean["x"], [0, 1, 2, 4, 8, 0], atol=1e-12)
    beyond = run(model, None, fix("x", 5, 8, shocks="e", known=1), horizon=2)
    assert_allclose(beyond.mean["x"], [0.5, 1])
    assert beyond.plausibility == 0


SUM = "var x; varexo a b c; model(linear); x = a + b + c; end; shocks; var a = 1; var b = 4; var c = 11; {} end;"


@pytest.mark.parametrize(("extra", "expected"), [("", [2, 8, 0]), ("var a, b = 1;", [20 / 7, 50 / 7, 0])])
def test_shocks_share_a_condition_by_their_variances(load_text, extra, expected):
    assert_allclose(
        run(load_text(SUM.format(extra)), None, fix("x", 1, 10, shocks=["a", "b"])).shocks.iloc[0], expected
    )


def test_a_soft_condition_is_weighed_by_precision(load_text):
    outlook = run(load_text(SUM.format("")), None, fix("x", 1, 10, stderr=3), draws=20_000, horizon=1)
    assert outlook.mean.at[1, "x"] == pytest.approx(10 * 16 / 25)
    assert float(outlook.draws.std()) == pytest.approx(12 / 5, rel=0.02)
    assert outlook.plausibility == pytest.approx(0.0455, abs=1e-4)  # 10 is two s.d. of N(0, 16 + 9)


def test_implied_shocks_say_how_unusual_they_are(load_text):
    outlook = run(
        load_text(SUM.format("")),
        None,
        fix("x", 3, 4, shocks="b", known=2),
        shock=[{"shock": "a", "values": {4: 1}}],
    )
    implied = outlook.implied_shocks()
    assert implied[["known", "shock"]].reset_index().values.tolist() == [[3, 2, "b"], [4, 4, "a"]]
    assert_allclose(
        implied[["value", "in_stderrs", "probability"]], [[4, 2, 0.0455], [1, 1, 0.3173]], atol=1e-4
    )
    assert outlook.plausibility == pytest.approx(np.exp(-5 / 2))


def test_a_set_shock_has_only_the_doubt_that_it_is_given(load_text):
    shocks = [{"shock": name, "start": 1, "values": [1, 1], "stderr": [0, 2]} for name in "abc"]
    draws = run(load_text(SUM.format("")), None, shock=shocks, horizon=3, draws=20_000).draws[..., 0]
    assert_allclose(draws.std("draw"), [0, 12**0.5, 4], rtol=0.02, atol=1e-12)


def test_a_fix_as_data_is_one_more_observation(small, data):
    longer = data.reindex(pd.period_range("2010Q1", "2020Q2", freq="Q"))
    longer.loc["2020Q2", "pi"] = 4.0
    outlook, observed = run(small, data, fix("pi", "2020Q2", 4, as_data=True)), run(small, longer, horizon=10)
    assert_allclose(
        pd.concat([outlook.history.variables, outlook.mean]),
        pd.concat([observed.history.variables, observed.mean]),
    )
    cut = run(small, data, fix("pi", "2020Q2", 4, as_data=True), fix("i", "2020Q1", -3, shocks="e_i"))
    assert cut.mean.at["2020Q2", "pi"] == pytest.approx(4)


def test_judgment_on_history_moves_the_forecast_and_is_reported(israel, sample):
    baseline = run(israel, sample, draws=2000, horizon=1)
    gap = baseline.history.draws.sel(variable="y_gap")[:, -1]
    value = baseline.history.variables.at["2023Q4", "y_gap"] + float(gap.std())
    judged = run(israel, sample, fix("y_gap", "2023Q4", value))
    assert judged.history.variables.at["2023Q4", "y_gap"] == pytest.approx(value, abs=1e-8)
    assert judged.mean["pi"].iloc[0] > baseline.mean["pi"].iloc[0]
    assert judged.implied_shocks().index.max() == pd.Period("2023Q4")
    assert judged.plausibility == pytest.approx(0.317, abs=0.03)  # one standard deviation


@pytest.mark.parametrize(
    ("fixes", "message"),
    [
        (
            [fix("oil", "2024Q1", 9, shocks="e_policy")],
            r"(?s)cannot be met:.*oil = 9 in 2024Q1 by e_policy \(fix 1\)",
        ),
        ([fix("oil", "2024Q1", 9, shocks="e_policy", stderr=1)], r"(?s)No shock.*oil = 9"),
        ([fix("oil", "2024Q2", 9, shocks="e_policy", stderr=1, known="2024Q1")], r"(?s)No shock.*oil = 9"),
        (
            [fix("i", "2024Q1", 1, shocks="e_policy"), fix("pi", "2024Q1", 9, shocks="e_policy")],
            r"(?s)i = 1.*pi = 9",
        ),
        (
            [fix("pi", "2024Q1", 1), fix("dy", "2024Q1", 1), fix("pi4", "2024Q1", 9)],
            r"met:\n.*pi = 1.*\n.*pi4 = 9.*\nTheir",
        ),
        ([fix("i", "2024Q1", 1), fix("i", "2024Q1", 2)], r"(?s)conflict:.*fix 1.*fix 2"),
        ([fix("pi", "2023Q4", 99)], "pi = 99 in 2023Q4 .* conflicts with the data"),
        ([fix("pi4", "2019Q4", 99)], r"(?s)contradicts.*pi4 = 99 in 2019Q4"),
        ([fix("pi_target", "2024Q1", 3, as_data=True)], r"(?s)contradicts.*pi_target = 3"),
        ([fix("y_gap", "1980Q1", 1)], "before the first period, 1992Q1"),
    ],
)
def test_impossible_conditions_are_named(israel, sample, fixes, message):
    with pytest.raises(qpm.InputError, match=message):
        run(israel, sample, *fixes)


def test_a_set_shock_cannot_also_deliver_a_condition(small, data):
    with pytest.raises(qpm.InputError, match=r"(?s)Shocks that are set.*e_i = 1"):
        run(
            small,
            data,
            fix("i", "2020Q1", 9, shocks="e_i"),
            shock=[{"shock": "e_i", "values": {"2020Q1": 1}}],
        )


@pytest.mark.parametrize(
    ("item", "message"),
    [
        (fix("pi", "2019Q4", 9, stderr=1), "no effect"),
        (fix("rn", "2019Q4", 1, shocks="e_rn"), "counts as an observation"),
        (fix("i", "2020Q2", 1, known="2019Q1"), "learns this in 2020Q1"),
    ],
)
def test_judgment_that_cannot_act_as_written_gets_a_notice(small, data, item, message):
    with pytest.warns(qpm.QpmWarning, match=message):
        run(small, data, item)
