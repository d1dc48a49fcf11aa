from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import logsumexp

import qpm
from qpm.analysis.target.findings import band_in_words, evidence_in_words
from qpm.analysis.target.implied import PERSISTENCE_PRIOR, SHOCK_PRIOR
from qpm.analysis.target.power import Power
from qpm.language.model import DatedStderr
from qpm.language.symbols import symbol

pytestmark = pytest.mark.filterwarnings("ignore:The errors of the expectations")
SERIES = {"survey": {"horizon": 4, "stderr": 0.2}, "forward": {"horizon": (21, 40), "stderr": 0.1}}
IRIS = Path(__file__).parents[1] / "language" / "iris"


def held(model, data, **options):
    """With nothing to estimate."""
    usual = {"target": "pi_bar", "inflation": "pi", "stderr": 0.15, "draws": 0}
    persistence = {} if "process" in options else {"persistence": 0.97}
    return qpm.implied_target(model, data, **usual | persistence | options)


def expected(solution, states, inflation, first, last):
    """By running the solution forward."""
    ahead = [states]
    for _ in range(last):
        ahead.append(solution.intercept + ahead[-1] @ solution.transition.T)
    return np.mean(ahead[first:], axis=0)[:, solution.index(inflation)]


@pytest.mark.parametrize(("target", "split"), [("pi_bar", None), ("pi_target", "2020Q1")])
def test_the_plain_israel_model_gives_what_its_own_switch_does(israel, target, split):
    data, switched = qpm.read_data("israel"), qpm.load_model("israel", defines={"implied_target": 1})
    found = held(israel, data, target=target, inflation="pi4", persistence=0.978, stderr=0.094, split=split)
    assert qpm.log_likelihood(found.model, data) == pytest.approx(
        qpm.log_likelihood(switched, data), abs=1e-8
    )
    assert np.abs(found.path - qpm.smooth(switched, data, split=split).variables["pi_target"]).max() < 1e-8
    same = switched.with_priors({"rho_target": PERSISTENCE_PRIOR, "stderr e_target": SHOCK_PRIOR})
    assert [line.prior for line in same.estimated] == [line.prior for line in switched.estimated]


@pytest.mark.parametrize("persistence", [0.0, 0.6, 0.99])
def test_distant_expectations_are_exact_at_any_persistence_without_further_variables(persistence):
    model, data = qpm.load_model("us"), qpm.read_data("us").iloc[-60:]
    data = data.assign(near=3.0, far=3.5)
    series = {
        "near": {"horizon": (0, 6), "stderr": 1},
        "far": {"horizon": (21, 40), "stderr": 1, "premium": 0.4},
    }
    found = held(model, data, inflation="pi4", expectations=series)
    history = qpm.smooth(found.model.with_params({"rho_target": persistence}), found.data)
    solution, states = history.solution, history._path.states
    assert len(solution.variables) == len(qpm.solve(model).variables) + 4
    assert np.allclose(history.variables["near"], expected(solution, states, "pi4", 0, 6), atol=1e-9, rtol=0)
    assert np.allclose(
        history.variables["far"] - 0.4, expected(solution, states, "pi4", 21, 40), atol=1e-9, rtol=0
    )


@pytest.mark.parametrize("process", ["ar1", "random_walk"])
def test_it_agrees_with_a_model_edited_by_hand(small, small_text, load_text, data, process):
    rho = 1.0 if process == "random_walk" else 0.97
    forward = " + ".join(f"pi(+{ahead})" for ahead in range(21, 41))
    text = small_text.replace("var pi y i; varexo", "var pi y i aim survey forward; varexo e_aim")
    text = text.replace(
        "(pi_bar + reaction*(pi(+1) - pi_bar)) + e_i;",
        f"(aim + reaction*(pi(+1) - aim)) + e_i; aim = pi_bar + {rho}*(aim(-1) - pi_bar) + e_aim;"
        f"survey = pi(+4); forward = ({forward})/20;",
    ).replace("varobs pi i;", "varobs pi i survey forward;")
    text += "shocks; var e_aim; stderr 0.15; var survey; stderr 0.2; var forward; stderr 0.1; end;"
    options = {"process": process} if rho == 1 else {}
    found = held(small, data, equations="Rule", expectations=SERIES, **options)
    assert np.abs(found.path - qpm.smooth(load_text(text), data).variables["aim"]).max() < 1e-8
    assert np.abs(found.path - held(small, data, expectations=SERIES, **options).path).max() > 0.01


def test_the_evidence_is_the_integral_over_the_prior_and_a_fall_is_found(small, data):
    found = held(small, data, expectations=SERIES, stderr=None, draws=200, ess=200, workers=1)
    prior = found.model.estimated[0].prior
    sizes = np.linspace(0.04, 0.6, 57)
    terms = qpm.log_posterior(found.model, found.data, workers=1)(sizes[:, None])
    assert prior.mean == pytest.approx(0.1)
    evidence = found.evidence()
    assert evidence["log_evidence"].iloc[0] == pytest.approx(logsumexp(terms) + np.log(0.01), abs=0.1)
    assert evidence["log_bayes_factor"].iloc[0] > 5
    assert found.probability_below().loc["2015Q1":].min() > 0.95
    assert found.probability_below(-3).max() == 0
    assert "lies below the official target" in found.verdict
    assert found.share > 0.1


def test_the_fixed_target_is_the_users_model_and_a_random_walk_meets_it_on_the_same_data(small, data):
    assert held(small, data).evidence()["log_evidence"].iloc[1] == pytest.approx(
        qpm.log_likelihood(small, data)
    )
    walk = held(small, data, process="random_walk")
    later = qpm.log_likelihood(small, data) - qpm.log_likelihood(small, data.iloc[:1])
    assert walk.evidence()["log_evidence"].iloc[1] == pytest.approx(later)


def test_the_others_are_held_at_a_posterior_or_estimated_too(small, data):
    posterior = qpm.estimate(small, data.loc[:"2015Q4"], ess=100, workers=1)
    found = held(small, data, posterior=posterior)
    assert found.posterior is None and found.model.params["slope"] == posterior.point["slope"]
    assert found.power().dates[-1] == pd.Period("2015Q4")
    series = {"forward": {"horizon": (5, 8), "stderr": 0.3}}
    both = held(small, data, posterior=posterior, others="estimated", expectations=series, ess=100, workers=1)
    assert both.posterior.names == ("slope",) and both.model.params["slope"] != posterior.point["slope"]
    forward = expected(both.history.solution, both.history._path.states, "pi", 5, 8)
    assert np.allclose(both.history.variables["forward"], forward)


def test_later_data_do_not_reach_back_over_a_split(small, data):
    options = {"expectations": SERIES, "stderr": None, "ess": 100, "workers": 1}
    whole, early = held(small, data, split="2016Q1", **options), held(small, data.loc[:"2015Q4"], **options)
    assert np.allclose(whole.path.loc[:"2015Q4"], early.path)


def test_dated_variances_and_heavy_tails_discount_an_outlier(small, data):
    odd = data.iloc[:24].copy()
    odd.loc["2008Q1":, ["pi", "i"]] -= 10 * qpm.solve(small).responses(12)[2][:, [0, 2]]  # a huge rate cut
    clean = held(small, data.iloc[:24]).path
    normal = np.abs(held(small, odd).path - clean).max()
    dated = (DatedStderr("e_i", "2008Q1", 100 * symbol("stderr e_i")),)
    assert np.abs(held(replace(small, dated_stderrs=dated), odd).path - clean).max() < normal / 2
    tails = held(qpm.heavy_tails(small, "e_i", df=3), odd, draws=50)
    assert np.abs(tails.path - clean).max() < normal / 2
    assert "would have to be" in tails.verdict and len(qpm.plot(tails).axes) == 3
    with pytest.raises(qpm.ModelError, match="heavy tails"):
        tails.evidence()


@pytest.mark.filterwarnings("ignore::qpm.QpmWarning")
def test_it_runs_on_an_iris_model_with_a_unit_root(data):
    model = qpm.load_model(
        IRIS / "gaps.model",
        params=IRIS / "gaps.csv",
        defines={"spillover": True, "closed": False, "rule": "target", "horizon": 4},
    )
    frame = data.rename(columns={"pi": "obs_pi", "i": "obs_rate"})
    found = held(model, frame, target="target", inflation="pi4", expectations=SERIES, draws=50)
    forward = expected(found.history.solution, found.history._path.states, "pi4", 21, 40)
    assert np.allclose(found.history.variables["forward"], forward, atol=1e-7)
    assert found.path.loc["2016Q1":].mean() < found.path.loc[:"2012Q4"].mean() - 0.5


@pytest.mark.parametrize("estimation", ["", "estimation(loglinear);"])
@pytest.mark.parametrize("process", [{}, {"process": "random_walk"}])
def test_a_nonlinear_model_in_gross_rates(load_text, data, estimation, process):
    model = load_text(f"""
        var pi i; varexo e u; parameters pi_bar; pi_bar = 1.02;
        model; i = 1.01*pi(+1)^0.5*pi(-1)^0.5*exp(e); i = 1.01*pi_bar*(pi/pi_bar)^2*exp(u); end;
        steady_state_model; pi = pi_bar; i = 1.01*pi; end;
        shocks; var e; stderr 0.01; var u; stderr 0.005; end; varobs pi; {estimation}""")
    series = {"forward": {"horizon": (5, 12), "stderr": 0.001}}
    with pytest.warns(qpm.QpmWarning, match="taken to be 0.01"):
        found = held(model, 1 + data / 100, expectations=series, stderr=0.0015, **process)
    level = np.log if estimation else float
    assert np.allclose(found.official, level(1.02))
    assert found.path.loc["2016Q1":].mean() == pytest.approx(level(1.01), abs=0.004)


def test_an_observed_official_target_stays_observed(small_text, load_text, data):
    text = small_text.replace("var pi y i; varexo", "var pi y i aim seen; varexo e_aim")
    text = text.replace(
        "(pi_bar + reaction*(pi(+1) - pi_bar)) + e_i;",
        "(aim + reaction*(pi(+1) - aim)) + e_i; aim = 0.9*aim(-1) + 0.1*pi_bar + e_aim; seen = aim;",
    )
    model = load_text(text.replace("varobs pi i;", "varobs pi i seen; shocks; var e_aim; stderr 0.1; end;"))
    frame = data.assign(seen=np.linspace(3, 2, 60))
    found = held(model, frame, target="aim", expectations=SERIES)
    assert np.allclose(found.official, frame["seen"]) and (found.path - found.official).iloc[-1] < -0.5
    with pytest.warns(qpm.QpmWarning, match="name 'aim' as the target"):
        held(model, frame)


def test_months_are_averaged_even_if_some_are_missing(small, data):
    months = pd.period_range("2005-01", "2019-12", freq="M")
    monthly = pd.DataFrame(
        {"5y survey": np.repeat(data["survey"].to_numpy(), 3) + [-1, np.nan, 1] * 60}, months
    )
    found = held(
        small, data[["pi", "i"]], expectations={"5y survey": SERIES["survey"]}, expectations_data=monthly
    )
    assert np.allclose(found.expectations["5y survey"], data["survey"])
    assert np.allclose(found.path, held(small, data, expectations={"survey": SERIES["survey"]}).path)


def test_the_sensitivities_are_the_paths_under_those_other_values(small, data):
    found = held(small, data, expectations=SERIES)
    other = {name: {**entry, "premium": 0.5} for name, entry in SERIES.items()}
    premiums = found.premium_sensitivity()
    assert np.allclose(premiums["Premium +0.5"], held(small, data, expectations=other).path)
    assert (premiums["Premium +0.5"] < found.path).all()
    looser, priors = held(small, data, expectations=SERIES, stderr=0.45), found.prior_sensitivity()
    assert np.allclose(priors.paths[3.0], looser.path)
    assert priors.to_frame().loc[3.0, "log_evidence"] == pytest.approx(
        qpm.log_likelihood(looser.model, looser.data)
    )
    assert found.real_time().first.loc["2013Q4"].item() == pytest.approx(
        held(small, data.loc[:"2013Q4"], expectations=SERIES).path.iloc[-1]
    )


def test_the_power_is_what_samples_with_such_a_fall_show(small, data):
    found = held(small, data, expectations=SERIES, draws=2000)
    power, solution = found.power(20), found.history.solution
    lower, upper = found.bands()
    half_band, gap, rng = (upper - lower) / 2, solution.index("target_gap"), np.random.default_rng(1)
    size, shown = float(np.median(power.thresholds)), []
    for _ in range(60):
        state, rows = found.history._evidence.space.start.mean, []
        for period in range(-20, 60):
            state = solution.intercept + solution.transition @ state
            shocks = rng.standard_normal(4) * solution.stderr
            shocks[-1] = -size * (period >= 40) - state[gap]
            state = state + solution.impact @ shocks
            rows.append(
                state[[solution.index(name) for name in data]] + rng.standard_normal(4) * [0, 0, 0.2, 0.1]
            )
        path = qpm.smooth(solution, pd.DataFrame(rows[20:], data.index, data.columns)).variables["target_gap"]
        shown.append((path + half_band < 0).iloc[40:].mean() >= 0.5)
    assert np.mean(shown) == pytest.approx(0.5, abs=0.2)
    assert held(small, data).power(20).smallest_move > 2 * power.smallest_move


def test_findings_go_both_ways():
    dates = pd.period_range("2000Q1", periods=3, freq="Q")
    lower, upper = pd.Series(-1.0, dates), pd.Series(1.0, dates)
    sharp, blunt = (Power(np.full(5, size), dates, 1.0) for size in (0.2, 3.0))
    assert "weak evidence" in band_in_words(lower, upper, "2", blunt)
    assert "even a small move" in band_in_words(lower, upper, "2", sharp)
    assert "lies below 2 at 3 of 3" in band_in_words(lower - 2, upper - 2, "2", sharp)
    assert "lies above 2 at 3 of 3" in band_in_words(lower + 2, upper + 2, "2", sharp)
    assert "favour a drifting target" in evidence_in_words(4, 0.1)
    assert "favour the fixed target" in evidence_in_words(-4, 0.1)
    assert "hardly tell" in evidence_in_words(0.5, 0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target": "pibar"}, "no such parameter or variable. Did you mean 'pi_bar'"),
        ({"inflation": "slope"}, "no such variable"),
        ({"target": "pi"}, "both 'pi'"),
        ({"target": "slope"}, "'slope' does not determine 'pi'"),
        ({"equations": "y"}, "does not hold 'pi_bar'"),
        ({"equations": ["Rul"]}, "Did you mean 'Rule'"),
        ({"equations": []}, "equations is empty"),
        ({"expectations": {"surveys": 4}}, "no column 'surveys'.*Did you mean 'survey'"),
        ({"expectations": {"survey": (8, 4)}}, "run backwards"),
        ({"expectations": {"survey": 1.5}}, "whole number"),
        ({"expectations": {"survey": {"premium": True}}}, "needs a horizon"),
        ({"expectations": {"survey": {"horizon": 4, "premum": 1}}}, "Did you mean 'premium'"),
        ({"expectations": {"pi": 4}}, "observes 'pi' already"),
        ({"expectations": ["survey"]}, "maps columns to horizons"),
        (
            {
                "expectations": {"old": 4},
                "expectations_data": pd.DataFrame({"old": [1.0, 2]}, ["1990Q1", "1990Q2"]),
            },
            "do not overlap with the sample, 2005Q1 to 2019Q4: the series runs from 1990Q1",
        ),
        ({"process": "walk"}, "process must be"),
        ({"process": "random_walk", "persistence": 0.9}, "no persistence"),
        ({"persistence": 1.1}, "explode"),
        ({"stderr": 0}, "cannot drift"),
        ({"stderr": "big"}, "should be a number"),
        ({"others": "all"}, "others must be"),
        ({"official_range": (3, 1)}, "lower and an upper edge"),
        ({"sample": "2019Q4"}, "a first and a last date"),
    ],
)
def test_errors_name_the_cause(small, data, options, message):
    with pytest.raises(qpm.InputError, match=message):
        held(small, data, **options)


def test_a_study_and_the_command_give_what_python_does(small, small_text, data, tmp_path):
    (tmp_path / "small.mod").write_text(small_text, encoding="utf-8")
    data.to_csv(tmp_path / "data.csv")
    (tmp_path / "study.toml").write_text(
        "format = 1\nmodel = 'small.mod'\ndata = 'data.csv'\n[implied_target]\ntarget = 'pi_bar'\ninflation = 'pi'\n"
        "persistence = 0.97\nstderr = 0.15\ndraws = 50\nofficial_range = [1, 3]\n[implied_target.expectations]\n"
        "survey = { horizon = 4, stderr = 0.2 }\nforward = { horizon = [21, 40], stderr = 0.1 }\n",
        encoding="utf-8",
    )
    results = qpm.run(tmp_path / "study.toml", command="target", out=tmp_path / "out", workers=1)
    table = pd.read_csv(tmp_path / "out" / "tables" / "implied_target.csv")
    assert np.allclose(table["target"], held(small, data, expectations=SERIES).path)
    assert np.allclose(results.target.path, table["target"])
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "favour a drifting target" in page and "more of premium" in page and "tighter and looser" in page
