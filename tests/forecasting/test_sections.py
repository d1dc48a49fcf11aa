import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from openpyxl import load_workbook

import qpm
from qpm.study.runner import run_study
from qpm.study.sections.estimates_in_words import rounded

MODEL = """
var x (long_name='Output', units='% a year') trend i; varexo e e_trend; parameters rho; rho = 0.5;
model(linear); x = rho*x(-1) + trend + e; trend = 0.9*trend(-1) + e_trend; i = 1 + x; end;
shocks; var e; stderr 1; var e_trend; stderr 0.2; end;
varobs x;
"""
DATA = pd.DataFrame(
    {"x": np.random.default_rng(2).standard_normal(24)},
    pd.period_range("2015Q1", "2020Q4", freq="Q", name="date"),
)


@pytest.fixture
def run(tmp_path):
    def run(tables, command, data=DATA):
        (tmp_path / "x.mod").write_text(MODEL, encoding="utf-8")
        (tmp_path / "study.toml").write_text('model = "x.mod"\ndata = "x.csv"\n' + tables, encoding="utf-8")
        data.to_csv(tmp_path / "x.csv")
        return run_study(tmp_path / "study.toml", command=command, out=tmp_path / "out", workers=1)

    return run


def table(outcome, name, **options):
    return pd.read_csv(outcome.folder / "tables" / f"{name}.csv", **{"index_col": 0, **options})


def test_the_bundled_round_has_judgment_scenarios_and_changes(tmp_path):
    outcome = run_study("israel-round", command="forecast", calibrated=True, out=tmp_path)
    scenarios = table(outcome, "scenarios", index_col=[0, 1]).loc["i"]
    assert_allclose(scenarios["Rate held at 5%, announced"][:4], 5)
    assert scenarios["Slump"].min() == pytest.approx(0.1)
    assert_allclose(scenarios["Baseline"], table(outcome, "forecast")["i"])
    changes = table(outcome, "changes", index_col=[0, 1])
    assert_allclose(changes.drop(columns="after").sum(axis=1), changes["after"], atol=1e-9)
    assert table(outcome, "forecast_q05")["i"].min() >= 0.1 - 1e-8
    assert {"scenarios", "implied_shocks"} <= set(
        load_workbook(tmp_path / "results.xlsx", read_only=True).sheetnames
    )
    assert "Flatter Phillips curve" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_previous_round_has_its_own_data_and_parameters(run, tmp_path):
    DATA[:-1].add(1).to_csv(tmp_path / "old.csv")
    tables = '[forecast]\ndraws = 0\nvariables = "x"\ndecompose = []\n[forecast.previous]\ndata = "old.csv"\n'
    outcome = run(tables + "params = { rho = 0.2 }", "forecast")
    model, changes = qpm.load_model(tmp_path / "x.mod"), outcome.results.changes
    before = qpm.forecast(model.with_params({"rho": 0.2}), DATA[:-1] + 1, draws=0)
    assert_allclose(changes.before.loc["2020Q4":], before.mean)
    assert_allclose(changes.decompose("x").loc["2020Q3"], [-1, 0, 0, 0], atol=1e-10)
    assert changes.decompose("x").at["2021Q1", "parameters"] != 0


def test_an_outlier_at_the_end_gets_a_notice_unless_its_variance_allows_it(run):
    freak, tables = (
        DATA.add(pd.Series(-20.0, DATA.index[-1:]), axis=0).fillna(DATA),
        "[forecast]\ndraws = 0\n",
    )
    tables += 'variables = "x"\ndecompose = []\n'
    assert any(
        "starts from an outlier: e is -1" in notice for notice in run(tables, "forecast", freak).notices
    )
    scales = '[[shock_scales.episode]]\nstart = "2020Q4"\nvalues = 20\nshocks = "e"\n'
    assert not run(tables + scales, "forecast", freak).notices


def test_a_faulty_scenario_is_named(run):
    with pytest.raises(qpm.InputError, match=r"Scenario 'Odd': .*rh"):
        run(
            '[forecast]\ndraws = 0\ndecompose = []\n[forecast.scenarios."Odd"]\nparams = { rh = 1 }',
            "forecast",
        )


def test_scales_that_are_not_applied_only_stand_beside_the_split(run, tmp_path):
    outcome = run(
        '[history]\nsplit = "2020Q1"\ndraws = 50\ntrends = { trend = "x" }\nby_series = []\n'
        '[shock_scales]\napply = false\n[[shock_scales.episode]]\nstart = "2020Q1"\nvalues = [5, 3]\n',
        "smooth",
    )
    model, compared = qpm.load_model(tmp_path / "x.mod"), table(outcome, "split")
    assert_allclose(table(outcome, "smoothed"), qpm.smooth(model, DATA, split="2020Q1").variables)
    scaled = qpm.smooth(qpm.scale_shocks(model, [5, 3], start="2020Q1"), DATA).variables
    assert_allclose(compared["Whole sample, dated variances / trend"], scaled["trend"])
    assert_allclose(table(outcome, "decomposition_x").sum(axis=1), DATA["x"])


def test_estimated_scales_find_the_size_of_an_outlier(run):
    freak = DATA.copy()
    freak.loc["2020Q1":] *= 30
    scales = '[[shock_scales.episode]]\nstart = "2020Q1"\nend = "2020Q4"\nvalues = 2\nshocks = "e"\nestimate = true\n'
    outcome = run("[estimation]\ness = 200\nr_hat = 1.05\n" + scales, "estimate", freak)
    size = np.sqrt(((freak["x"] - 0.5 * freak["x"].shift())["2020Q1":] ** 2).mean())
    low, high = table(outcome, "shock_scales").iloc[0][["5%", "95%"]]
    assert 5 < low < size < high


@pytest.mark.parametrize(
    ("values", "words"),
    [((1.74, -0.359, 5.52), "1.7 -0.4 5.5"), ((0.0123, 0.01, 0.02), "0.012 0.010 0.020"), ((-1e-12,), "0.0")],
)
def test_numbers_in_a_sentence_share_their_decimals(values, words):
    assert " ".join(rounded(*values)) == words
