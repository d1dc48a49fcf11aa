from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

import qpm

LONG = """
var x z; varexo e u; parameters a; a = 0.2;
model(linear);
  2*x - x(-1) = 0.3*x(-3) + a*z(+3) + 1 + e + 0.5*e(-2);
  z = 0.6*z(-1) + u;
end;
shocks; var e; stderr 1; var u; stderr 1; end;
varobs x z;
"""


def test_the_terms_of_an_equation_in_closed_form(history):
    gap, parts = history.variables["gap"], history.decompose("pi", by="equation")
    expected = {
        "pi(+1)": 0.5 * (2 + 0.5 * 0.8 * gap),
        "gap": 0.3 * gap,
        "e_pi": history.shocks["e_pi"],
        "constant": 1.0,
    }
    pd.testing.assert_frame_equal(parts, pd.DataFrame(expected), atol=1e-10)
    named = history.decompose(
        "pi", by="equation", groups={"Expectations": ["pi{1}", "constant"], "Slack": "gap"}
    )
    assert list(named) == ["Expectations", "Slack", "Other"]
    assert_allclose(named["Expectations"], parts["pi(+1)"] + 1)
    turned = history.decompose("gap", by="equation", equation="Phillips curve")
    assert_allclose(turned["pi"], history.variables["pi"] / 0.3)
    assert_allclose(turned.sum(axis=1), gap, atol=1e-10)


@pytest.mark.parametrize("split", [None, "2012Q1"])
def test_long_leads_and_lags_are_the_reported_values(load_text, quarterly, split):
    x, z = np.random.default_rng(1).normal(size=(2, 16))
    x[7] = np.nan  # so that the split revises it
    history = qpm.smooth(load_text(LONG), quarterly(x=x, z=z), split=split)
    parts, x = history.decompose("x", by="equation"), history.variables["x"]
    assert_allclose(parts.sum(axis=1), x, atol=1e-10)
    assert_allclose(parts["x(-3)"][3:], 0.15 * x[:-3])
    assert_allclose(parts["z(+3)"], 0.1 * 0.6**3 * z)
    assert_allclose(parts["e(-2)"][2:], 0.25 * history.shocks["e"][:-2], atol=1e-12)
    assert ("revision" in parts and abs(parts.at["2012Q1", "revision"]) > 1e-3) == bool(split)
    own = history.decompose("x", by="equation", groups={"Last": "x(-1)", "Older": "x"})
    assert_allclose(own[["Last", "Older"]], parts[["x(-1)", "x(-3)"]])


def test_a_nonlinear_equation_is_taken_to_first_order(load_text, quarterly):
    model = load_text(
        "var k; varexo e; model; k = 2*sqrt(k(-1))*exp(e); end; initval; k = 4; end; shocks; var e; stderr 0.1; end;"
        "varobs k;"
    )
    parts = qpm.smooth(model, quarterly(k=[4.2, 3.9, 4.1])).decompose("k", by="equation")
    assert_allclose(parts.iloc[1], [0.5 * 4.2, 3.9 - 2.1 - 2, 2], atol=1e-8)


def test_a_formula_with_leads_lags_and_parameters(history):
    pi, gap = history.variables["pi"], history.variables["gap"]
    parts = history.decompose("pi(+2) - target + 2*(gap - gap{-3})")
    assert parts.iloc[:2].isna().all(axis=None)  # the state before the sample has only the last gap
    assert_allclose(parts.sum(axis=1)[3:], (0.5 * 0.64 * gap + 2 * gap.diff(3))[3:], atol=1e-10)
    assert_allclose(parts["e_pi"][2:], 0, atol=1e-12)
    by_series = history.decompose("pi - gap", by="series")
    assert_allclose(by_series, np.column_stack([pi - gap - 2, np.full(24, 2)]), atol=1e-10)


def test_a_change_gathers_what_came_before(history):
    gap, shocks = history.variables["gap"], history.shocks["e_gap"]
    parts = history.decompose("gap", since="2014Q4")
    assert list(parts) == ["e_pi", "e_gap", "earlier", "steady_state"]
    assert_allclose(parts["earlier"], (0.8 ** np.arange(1, 5) - 1) * gap["2014Q4"])
    assert parts.at["2015Q2", "e_gap"] == pytest.approx(shocks["2015Q2"] + 0.8 * shocks["2015Q1"])


def test_calendar_years(phillips, inflation):
    history = qpm.smooth(phillips, inflation.iloc[1:-1])
    parts, pi = history.decompose("pi"), inflation["pi"]
    yearly = history.decompose("pi", per="year")
    assert_allclose(yearly, parts.groupby(parts.index.year).mean().loc[2011:2014])
    assert_allclose(history.decompose("pi", per="year_end").sum(axis=1), pi[pi.index.quarter == 4][:-1])
    means = pi.groupby(pi.index.year).mean()
    change = history.decompose("pi", per="year", since="2012")
    assert_allclose(change.sum(axis=1), means.loc[2013:2014] - means[2012])


def test_measurement_error_closes_the_gap_to_the_datum(load_text, quarterly):
    model = load_text(
        "var y; varexo e; model(linear); y = e; end; shocks; var e; stderr 1; var y; stderr 2; end; varobs y;"
    )
    history = qpm.smooth(model, quarterly(y=[5, np.nan, -10]), draws=4000)
    assert_allclose(
        history.decompose("y")[["e", "measurement_error"]], [[1, 4], [0, 0], [-2, -8]], atol=1e-10
    )
    assert_allclose(history.draws.std("draw").values.ravel(), np.sqrt([0.8, 5, 0.8]), rtol=0.05)


def test_a_missing_error_follows_the_one_that_it_is_correlated_with(load_text, quarterly):
    model = load_text(
        "var a b; varexo e u; model(linear); a = e; b = u; end; varobs a b;"
        "shocks; var e; stderr 1; var u; stderr 1; var a; stderr 1; var b; stderr 1; corr a, b = 0.8; end;"
    )
    drawn = qpm.smooth(model, quarterly(a=[4.0], b=[np.nan]), draws=8000).draws.sel(variable="b")
    assert (float(drawn.mean()), float(drawn.var())) == pytest.approx((0.8 * 4 / 2, 2 - 0.8**2 / 2), abs=0.08)


def test_bands_and_signs_in_closed_form(load_text, quarterly):
    """Given y, the shock a is normal with mean 0.8 y and variance 0.8."""
    model = load_text(
        "var y; varexo a b; model(linear); y = a + b; end; shocks; var a = 4; var b = 1; end; varobs y;"
    )
    y = np.array([1.0, -0.5, 3.0])
    found = qpm.smooth(model, quarterly(y=y)).contributions("y", draws=6000, seed=1)
    assert_allclose(found.draws.sum("part"), np.tile(y, (6000, 1)), atol=1e-10)
    assert_allclose(found.bands(0.8)[1]["a"], norm.ppf(0.9, 0.8 * y, np.sqrt(0.8)), atol=0.06)
    assert_allclose(found.probability_positive["a"], norm.sf(0, 0.8 * y, np.sqrt(0.8)), atol=0.02)
    assert found.probability_positive["initial"].isna().all()
    average = found.average("2010Q1", "2010Q2").loc["a"]
    assert average["lower"] == pytest.approx(norm.ppf(0.05, 0.2, np.sqrt(0.4)), abs=0.06)
    assert found.to_frame().loc[(pd.Period("2010Q3"), "b"), "mean"] == pytest.approx(0.6)
    assert "2010Q3" in repr(found) and "<table" in found._repr_html_()
    assert [ax.get_title("left") for ax in qpm.plot(found).axes] == ["a", "b"]


@pytest.mark.parametrize("by", ["shock", "series"])
def test_bands_cover_the_parameters(load_text, quarterly, by):
    model = load_text(
        "var y; varexo e; parameters mu; mu = 0; model(linear); y = mu + e; end; shocks; var e = 1; end; varobs y;"
    )
    posterior = SimpleNamespace(
        names=("mu",), mean={"mu": 1.0}, sample=lambda count, seed: 2.0 * (np.arange(count) % 2)[:, None]
    )
    found = qpm.smooth(model, quarterly(y=[1.5]), posterior=posterior, draws=0).contributions(
        "y", by=by, draws=20
    )
    assert found.to_frame().iloc[0].tolist() == pytest.approx([0.5, -0.5, 1.5, 0.5])


def test_a_forecast_has_them_all_with_what_is_announced(phillips, inflation):
    announced = {"shock": [{"shock": "e_pi", "values": {"2016Q3": 1.0}, "known": "2016Q2"}]}
    forecast = qpm.forecast(phillips, inflation, horizon=4, judgment=announced, draws=0)
    pi, gap = forecast.mean["pi"], forecast.mean["gap"]
    terms = forecast.decompose("pi", by="equation")
    assert_allclose(terms["pi(+1)"], 0.5 * (2 + 0.4 * gap + [0, 1, 0, 0]))
    assert_allclose(terms["e_pi"], [0, 0, 1, 0], atol=1e-12)
    assert_allclose(forecast.decompose("pi", by="series")["judgment"], [0, 0.5, 1, 0], atol=1e-10)
    for by in ("shock", "series", "equation"):
        assert_allclose(
            forecast.decompose("pi", by=by, since="2015Q2").sum(axis=1), pi - inflation.at["2015Q2", "pi"]
        )
    assert forecast.decompose("pi", per="year").sum(axis=1).tolist() == pytest.approx([pi.mean()])
    lower, upper = forecast.contributions("pi", draws=40).bands()
    assert_allclose([lower["e_pi"], upper["e_pi"]], [[0, 0.5, 1, 0]] * 2, atol=1e-10)
    assert (lower["e_gap"] < upper["e_gap"]).all()


def test_a_databank_s_values_are_the_initial_state(phillips, quarterly):
    forecast = qpm.forecast(
        phillips, initial=quarterly(gap=[1.0], pi=[0.0]), start="2010Q2", horizon=2, draws=0
    )
    for by in ("shock", "series"):
        parts = forecast.decompose("pi", by=by)
        assert_allclose(parts[["initial", "steady_state"]], [[0.4, 2], [0.32, 2]])
        assert_allclose(parts.sum(axis=1), forecast.mean["pi"])


def test_a_floor_is_a_column_of_its_own_equation_only(phillips, inflation):
    forecast = qpm.forecast(phillips, inflation, horizon=6, floor={"pi": 1.9}, draws=0, judgment={
        "shock": [{"shock": "e_gap", "values": {"2016Q1": -3.0}}]
    })  # fmt: skip
    terms = forecast.decompose("pi", by="equation")
    assert_allclose(terms.sum(axis=1), forecast.mean["pi"], atol=1e-9)
    assert_allclose(terms["floor"], forecast.floor.push["pi"], atol=1e-9)
    assert terms["floor"].iloc[0] > 0.1
    assert_allclose(forecast.decompose("gap", by="equation")["floor"], 0, atol=1e-9)


@pytest.mark.parametrize(
    ("variable", "options", "words"),
    [
        ("pie", {}, "no variable 'pie'. Did you mean 'pi'"),
        ("pi*gap", {}, "not linear in gap, pi"),
        ("max(pi, 0)", {}, "not linear"),
        ("pi - e_pi", {}, "but not e_pi"),
        ("2*target", {}, "holds no variable"),
        ("pi/(rho - 0.8)", {}, "not a finite number|not linear"),
        ("pi - gap", {"by": "equation"}, "is a formula"),
        ("pi", {"by": "equation", "equation": 2}, "does not determine 'pi'(.|\n)*1: 'Phillips curve'"),
        ("pi", {"by": "equation", "equation": "Philips curve"}, "Did you mean 'Phillips curve'"),
        ("pi", {"by": "equation", "equation": 3}, "equations 1 to 2"),
        (
            "pi",
            {"by": "equation", "groups": {"Inertia": "pi(-1)"}},
            r"no term of the equation. Its terms are pi\(\+1\)",
        ),
        ("pi", {"by": "equation", "groups": "sides"}, "groups of an equation's terms"),
        ("pi", {"equation": 1}, "goes with by='equation'"),
        ("pi", {"since": "2015Q4"}, "from 2010Q1 to 2015Q3"),
        ("pi", {"per": "month"}, "per should be"),
    ],
)
def test_refusals_name_the_cause(history, variable, options, words):
    with pytest.raises(qpm.InputError, match=words):
        history.decompose(variable, **options)


def test_a_variable_without_an_equation_of_its_own(load_text, quarterly):
    model = load_text(
        "var a b; varexo e u; parameters c; c = 0; model(linear); a + b = e; c*a - b = u; end;"
        "shocks; var e = 1; var u = 1; end; varobs a;"
    )
    history = qpm.smooth(model, quarterly(a=[1, 2]))
    with pytest.raises(qpm.InputError, match="No one equation"):
        history.decompose("a", by="equation")
    with pytest.raises(qpm.InputError, match="coefficient there is zero"):
        history.decompose("a", by="equation", equation=2)
