"""The history's part of a study: its tables, and each verdict both ways."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import qpm
from qpm.study.sections.past._counterfactuals import largest_difference
from qpm.study.sections.past._decompositions import largest_parts, largest_with_band
from qpm.study.sections.past.history import _before_the_split, _latest
from tests.history.conftest import PHILLIPS

QUIET = "[history]\ndraws = 40\nvariables = []\ndecompose = []\nby_series = []\nreal_time = []\n"


@pytest.mark.parametrize(
    ("sign", "side", "verb", "direction"),
    [(1, "above", "raised", "lower"), (-1, "below", "lowered", "higher")],
)
def test_verdicts(phillips, quarterly, sign, side, verb, direction):
    history = qpm.smooth(phillips, quarterly(pi=2 + sign * np.array([0, 0, 0, 0, 2, 2, 2, 2])))
    text = largest_parts(phillips, "pi", history.decompose("pi", groups="sides")).text
    assert f"was 2.0 {side} its steady state; the largest contributions are Demand ({sign * 1.5}" in text
    (finding,) = largest_with_band(history.contributions("pi", groups="sides", draws=200))
    assert f"Demand {verb} pi by 1.5" in finding.text
    assert "band 1." in finding.text and "over 99%" in finding.text
    text = largest_difference("Calm", history.counterfactual(without="Demand", draws=50), "pi").text
    assert f"{direction} in 2011Q3" in text and "band 1." in text
    assert "the same" in largest_difference("Calm", history.counterfactual(without="Supply"), "gap").text


def test_the_split_s_finding_keeps_its_numbers_apart(phillips, quarterly):
    history = qpm.smooth(phillips, quarterly(pi=[2, 2, 2, 9]), split="2010Q4")
    (finding,) = _before_the_split(history.whole_against_split("gap"))
    whole = qpm.smooth(phillips, history.data).variables.at["2010Q3", "gap"]
    assert finding.text == f"gap in 2010Q3 is 0.0 with the sample split and {whole:.1f} without."


def test_an_unknown_level_is_no_finding(load_iris, quarterly):
    model = load_iris("p dp", "e", "dp = e;\np = p{-1} + dp;", "dp", std_e=1)
    with pytest.warns(qpm.QpmWarning, match="level of p"):
        history = qpm.smooth(model, quarterly(obs_dp=[1, 2]), draws=20)
    assert [finding.text for finding in _latest(history, ["p", "dp"])] == ["In 2010Q2: dp 2.0."]


@pytest.fixture
def run(tmp_path, inflation):
    def run_study(tables):
        (tmp_path / "m.mod").write_text(
            PHILLIPS + "estimated_params; rho, beta_pdf, 0.7, 0.1; end;", encoding="utf-8"
        )
        inflation.assign(std_e_pi=0.8).to_csv(tmp_path / "d.csv")
        (tmp_path / "s.toml").write_text(f'model = "m.mod"\ndata = "d.csv"\n{tables}', encoding="utf-8")
        return qpm.run(tmp_path / "s.toml", out=tmp_path / "out", workers=1)

    return run_study


def test_a_study_gives_what_python_gives(run, phillips, inflation):
    results = run(
        f"[shock_scales]\nfrom_data = true\ncommon_factor = true\n{QUIET}"
        '[[history.decomposition]]\nvariable = "pi"\nby = "equation"\nper = "year"\nsince = 2011\nbands = true\n'
        '[[history.counterfactual]]\nname = "Low target"\nparams = { target = 1 }\nstart = 2013\n'
    )
    model = qpm.rescale_shocks(qpm.shocks_from_data(phillips, inflation.assign(std_e_pi=0.8)), inflation)
    expected = qpm.smooth(model, inflation).decompose("pi", by="equation", per="year", since="2011")
    assert_allclose(results.tables["decomposition_pi_equation_since_2011_year"], expected, atol=1e-9)
    findings = " ".join(results.findings)
    assert f"multiplied by {model.params['stderr e_gap'] / 0.6:.6g}" in findings
    assert "Low target: pi would have been 1.0 lower" in findings and "In 2015, " in findings
    assert (results.folder / "figures" / "counterfactual_low_target.png").exists()


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ('groups = "side"', "no shock groups called 'side'"),
        ('[[history.decomposition]]\nvariable = "pi*gap"', "number 1: The formula 'pi.gap' is not linear"),
        ('[[history.decomposition]]\nvariable = "pi"\nby = "equation"\ngroups = { A = "x" }', "no term"),
        ('[[history.decomposition]]\nvariable = "pi"\nsince = "2030Q1"', "`since` should be a date"),
        ('[[history.decomposition]]\nvariable = "pi"\n' * 2, "number 2: It needs a `name`"),
        ('[[history.counterfactual]]\nname = "A"\nwithout = "e_gp"', "'A': .*Did you mean 'e_gap'"),
    ],
)
def test_mistakes_are_refused_before_estimating(run, monkeypatch, tables, words):
    monkeypatch.setattr("qpm.study.run.Run.estimate", lambda *_, **__: pytest.fail("estimated first"))
    with pytest.raises(qpm.InputError, match=words):
        run(f"[estimation]\n{QUIET}{tables}\n")
