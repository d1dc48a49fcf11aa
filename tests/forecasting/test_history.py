import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag, solve_discrete_lyapunov

import qpm


def reference(shared, name):
    return pd.read_csv(shared / "reference" / f"{name}.csv", index_col=0)


def by_brute_force(model, data, judged=(), scales=None):
    """Means and s.d. of all variables and shocks, from their joint normal distribution."""
    solution, periods = qpm.solve(model), len(data)
    size, count = solution.impact.shape
    start = solve_discrete_lyapunov(
        solution.transition, solution.impact @ solution.covariance @ solution.impact.T
    )
    scales = np.ones((periods, count)) if scales is None else scales
    variance = block_diag(start, *(solution.covariance * np.outer(row, row) for row in scales))
    loading, rows = np.eye(size, len(variance)), []
    for period in range(periods):
        shocks = np.eye(count, len(variance), size + period * count)
        loading = solution.transition @ loading + solution.impact @ shocks
        rows.append(np.vstack([loading, shocks]))
    names, rows = [*solution.variables, *model.shocks], np.vstack(rows)
    mean = np.tile(
        [*np.linalg.solve(np.eye(size) - solution.transition, solution.intercept), *[0] * count], periods
    )
    seen = [(name, date, value, 0) for name in data for date, value in data[name].dropna().items()] + list(
        judged
    )
    places = [data.index.get_loc(date) * len(names) + names.index(name) for name, date, _, _ in seen]
    joint = rows @ variance @ rows.T
    gain = np.linalg.solve(
        joint[np.ix_(places, places)] + np.diag([row[3] ** 2 for row in seen]), joint[places]
    ).T
    mean = mean + gain @ ([row[2] for row in seen] - mean[places])
    spread = np.sqrt(np.abs(np.diag(joint - gain @ joint[places])))
    return [pd.DataFrame(values.reshape(periods, -1), data.index, names) for values in (mean, spread)]


def test_smoothed_values_and_decomposition_match_dynare(israel, observables, shared):
    history = qpm.smooth(israel, observables.loc[:"2019Q4"])
    smoothed, parts = reference(shared, "dynare-smoothed"), reference(shared, "dynare-decomposition-pi4")
    assert_allclose(history.to_frame()[smoothed.columns], smoothed, atol=1e-5, rtol=0)
    ours = history.decompose("pi4")
    assert_allclose(ours.drop(columns="steady_state"), parts.drop(columns="total"), atol=1e-5, rtol=0)
    assert_allclose(ours["steady_state"], 2)


@pytest.mark.parametrize("kind", ["whole", "split", "pinned"])
def test_split_sample_matches_statsmodels(israel, observables, shared, kind):
    expected = (
        reference(shared, "split-sample")
        .filter(like=f"_{kind}")
        .rename(columns=lambda name: name[: -len(kind) - 1])
    )
    split = None if kind == "whole" else "2020Q1"
    history = qpm.smooth(israel, observables.loc[:"2020Q2"], split=split, pinned=kind == "pinned")
    assert_allclose(history.variables[expected.columns], expected, atol=1e-5, rtol=0)


def test_holes_judgment_and_dated_variances_match_the_joint_distribution(small, data):
    data = data.iloc[:20].copy()
    data.iloc[[3, 19], 0], data.iloc[7] = np.nan, np.nan
    scales = np.ones((20, 5))
    scales[10:12, 3] = [0, 4]
    judged = [("rn", "2011Q1", 2.0, 0), ("target", "2012Q1", 1.0, 0.3), ("target", "2012Q1", 1.4, 0.3)]
    mean, spread = by_brute_force(small, data, [*judged, ("e_i", "2013Q1", 0.5, 0)], scales)
    judgment = {
        "fix": [
            {"variable": name, "start": date, "values": value, "stderr": sd}
            for name, date, value, sd in judged
        ],
        "shock": [{"shock": "e_i", "start": "2013Q1", "values": 0.5}],
    }
    model = qpm.scale_shocks(small, [0, 4], start="2012Q3", shocks="e_rn")
    history = qpm.smooth(model, data, judgment=judgment, draws=4000)
    assert_allclose(history.to_frame(), mean[history.to_frame().columns], atol=1e-9)
    lower, upper = history.bands(0.6827)
    assert_allclose((upper - lower) / 2, spread[lower.columns], rtol=0.08, atol=1e-6)
    for by in ("shock", "series"):
        assert_allclose(history.decompose("rn", by=by).sum(axis=1), history.variables["rn"], atol=1e-10)
    assert history.decompose("rn", by="series")["judgment"].abs().max() > 0.5


def test_each_part_is_smoothed_on_the_data_up_to_its_end(small, data):
    history = qpm.smooth(small, data, split=["2017Q1", "2013Q1"])
    for first, last in [("2010Q1", "2012Q4"), ("2013Q1", "2016Q4"), ("2017Q1", "2019Q4")]:
        expected = by_brute_force(small, data.loc[:last])[0].loc[first:last, history.to_frame().columns]
        assert_allclose(history.to_frame().loc[first:last], expected, atol=1e-9)


@pytest.mark.parametrize("pinned", [False, True])
def test_later_data_change_nothing_before_a_split(israel, sample, pinned):
    before, after = (
        qpm.smooth(israel, sample.loc[:"2019Q4"]),
        qpm.smooth(israel, sample, split="2020Q1", pinned=pinned),
    )
    assert_allclose(after.to_frame().loc[:"2019Q4"], before.to_frame(), atol=1e-10)
    revision = after.decompose("y_gap")["revision"]
    assert (revision.loc[:"2019Q4"] == 0).all()
    assert (revision.abs().max() < 1e-10) == pinned
    assert (qpm.smooth(israel, sample).variables - before.variables)["g_trend"].abs().max() > 0.3


@pytest.mark.parametrize("split", ["2020Q1", "2010Q1"])
def test_a_split_outside_the_data_is_skipped_with_a_notice(small, data, split):
    with pytest.warns(qpm.QpmWarning, match=f"split at {split} is skipped"):
        history = qpm.smooth(small, data, split=split)
    assert list(history.decompose("y").columns) == [*small.shocks, "initial", "steady_state"]


@pytest.mark.parametrize("pinned", [False, True])
@pytest.mark.parametrize("by", ["shock", "series"])
def test_decompositions_add_up_with_unit_roots(walking, simulate, pinned, by):
    data = simulate(walking, 60, seed=1) + pd.Series({"level": 1000.0}).reindex(
        walking.variables, fill_value=0
    )
    history = qpm.smooth(walking, data, split=["2015Q1", "2020Q1"], pinned=pinned)
    parts = {name: history.decompose(name, by=by) for name in walking.variables}
    for name in walking.variables:
        assert_allclose(parts[name].sum(axis=1), history.variables[name], atol=1e-8, rtol=0)
    assert_allclose(parts["y"]["steady_state"], 0, atol=1e-8)
    assert_allclose(parts["i"]["steady_state"] - parts["pi"]["steady_state"], 1)
    assert_allclose(parts["level"]["steady_state"].diff()[1:], 0.5)
    if by == "shock":
        assert abs(parts["level"]["initial"].iloc[-1]) < 1e-3


def test_a_series_contributes_what_its_departure_from_the_steady_state_adds(small, data):
    parts = qpm.smooth(small, data).decompose("target", by="series")
    without = qpm.smooth(small, data.assign(pi=2.0)).variables["target"]
    assert_allclose(parts.sum(axis=1) - parts["pi"], without, atol=1e-10)


def test_observation_trends_are_part_of_the_observed_variable(load_text):
    model = load_text("var x; varexo e; model; x = 0.5*x(-1) + e; end; shocks; var e; stderr 1; end;"
                      "varobs x; observation_trends; x (2); end;")  # fmt: skip
    data = pd.DataFrame({"x": [2.0, 4.0, 7.0]}, pd.period_range("2020Q1", periods=3, freq="Q"))
    assert_allclose(qpm.smooth(model, data).decompose("x")["steady_state"], [2, 4, 6])
    outlook = qpm.forecast(
        model, data, horizon=3, judgment={"fix": [{"variable": "x", "values": {"2021Q1": 11}}]}
    )
    assert_allclose(outlook.mean["x"], [8.5, 11, 12.5])


def test_groups(israel, sample):
    history = qpm.smooth(israel, sample)
    parts = history.decompose("pi4")
    assert_allclose(history.decompose("pi4", groups="sources")["Supply"], parts["e_cost"])
    own = history.decompose("pi4", groups={"Home": ["e_cost", "e_demand"]})
    assert list(own.columns) == ["Home", "Other", "initial", "steady_state"]
    assert_allclose(own.sum(axis=1), history.variables["pi4"], atol=1e-10)
    for groups, message in [
        ({"A": ["e_cots"]}, "Did you mean 'e_cost'"),
        ({"A": ["e_cost"], "B": ["e_cost"]}, "again in 'B'"),
        ({"initial": ["e_cost"]}, "cannot be called"),
        ("source", "It has sources"),
    ]:
        with pytest.raises(qpm.InputError, match=message):
            history.decompose("pi4", groups=groups)


def test_a_real_time_estimate_is_the_end_of_a_shorter_sample(small, data):
    estimates = qpm.smooth(small, data).real_time(["rn", "target"])
    assert_allclose(
        estimates.first.loc["2014Q2"],
        qpm.smooth(small, data.loc[:"2014Q2"]).variables.iloc[-1][["rn", "target"]],
    )
    assert_allclose(estimates.first.iloc[-1], estimates.final.iloc[-1])
    assert (estimates.to_frame()["rms_revision"] > 0).all()


def test_a_posterior_sets_the_centre_and_widens_the_bands(small, data, two_point_posterior):
    history = qpm.smooth(small, data, posterior=two_point_posterior, draws=201)
    assert_allclose(history.variables["y"], data["level"] - 1)
    lower, upper = history.bands()
    assert_allclose([lower["y"], upper["y"]], [data["level"] - 2, data["level"]], atol=1e-9)
    assert history.draws.shape == (201, 40, 6)


def test_data_that_the_model_cannot_produce_are_refused(small, data):
    with pytest.raises(qpm.DataError, match=r"cannot produce the value of '\w+' in 2015Q"):
        qpm.smooth(qpm.scale_shocks(small, 0, start="2015Q1", end="2015Q4"), data, split="2012Q1")
    with pytest.raises(qpm.InputError, match="no draws"):
        qpm.smooth(small, data).bands()
