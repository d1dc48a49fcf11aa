"""Experiments on the model's own equations, and the notices that linear ones give at a kink."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import qpm

SLUMP = {"e_y": [-1.5] * 4, "e_pi": [0, 0, 0, 0, 0, -1]}
BOUND = "var want rate; varexo e; model; want = 2 + e; [name='Rate'] rate = {}; end; initval; want = 2; rate = 2; end;"


def levels(model, *arguments, **options):
    return qpm.experiment(model, *arguments, **options).responses + qpm.solve(model).steady_state


def test_an_announced_slump_is_dynares_whatever_the_horizon(case, dynare):
    for horizon in (2, 40):
        found = levels(case("slump"), SLUMP, announced=True, horizon=horizon, method="nonlinear")
        assert_allclose(found, dynare("slump")[:horizon], atol=1e-7)
    assert found["i"].min() == pytest.approx(0, abs=1e-12)


def test_a_new_target_is_dynares_transition(case, dynare):
    found = levels(case("slump"), {}, params={"target": 1}, horizon=40, method="nonlinear")
    assert_allclose(found, dynare("disinflation"), atol=1e-7)


def test_a_target_with_a_unit_root_ends_at_the_new_steady_state(dynare, load_text):
    """The terminal condition is taken at the old target, so only a horizon that grows can get this right."""
    text = (Path(__file__).parent / "models/convex.inc").read_text(encoding="utf-8")
    text = (
        text.replace("var y", "var shift y").replace("+ e_target", "+ shift").replace("- e_target", "- shift")
    )
    model = load_text(text.replace("model;", "model; shift = shift(-1) + e_target;"))
    found = qpm.experiment(model, {"e_target": -1}, horizon=40, method="nonlinear").responses
    assert_allclose(found.iloc[:, 1:] + [0, 2, 2, 2.5, 2.5, 1], dynare("disinflation"), atol=1e-7)


def test_a_planners_conditions_are_solved_as_they_stand(case, dynare):
    found = levels(case("planner"), {"e": [0, 1, 1]}, announced=True, horizon=20, method="nonlinear")
    assert_allclose(found, dynare("planner").iloc[:20, :2], atol=1e-7)


def test_surprises_are_not_foreseen(load_text):
    model = load_text("var x; varexo e; model; x = 0.5*x(+1) + exp(e) - 1; end;")
    found = qpm.experiment(model, {"e": [0, 1, 0, -1]}, horizon=5, method="nonlinear").responses["x"]
    assert_allclose(found, np.expm1([0, 1, 0, -1, 0]), atol=1e-11)


@pytest.mark.parametrize("announced", [False, True])
def test_the_methods_agree_on_a_linear_model(israel, announced):
    options = {
        "announced": announced,
        "scale": {"pi": 0.5},
        "params": {israel.parameters[0]: 0.9 * israel.params[israel.parameters[0]]},
    }
    found = [
        qpm.experiment(israel, {"e_cost": [1, 0, 2]}, method=m, **options) for m in ("linear", "nonlinear")
    ]
    assert_allclose(found[0].responses, found[1].responses, atol=1e-9)


def test_a_permanent_change_in_a_linear_model(load_text):
    model = load_text("var x; varexo e; parameters m; m = 2; model(linear); x = 0.5*x(-1) + 0.5*m + e; end;")
    assert_allclose(qpm.experiment(model, {}, params={"m": 3}, horizon=3).responses["x"], [0.5, 0.75, 0.875])


def test_scale_is_found_on_the_curve(load_text):
    model = load_text("var x; varexo e; model; x = exp(e); end;")
    found = qpm.experiment(model, {"e": 1}, scale={"x": 3}, method="nonlinear")
    assert found.shocks["e"][0] == pytest.approx(np.log(4))


def test_a_solution_in_logs_has_its_path_in_logs(load_text):
    model = load_text(
        "var x; varexo e; model; x = 0.5*x(-1) + 1 + e; end; initval; x = 2; end; stoch_simul(order=1, loglinear);"
    )
    found = qpm.experiment(model, {"e": 2}, horizon=3, method="nonlinear").responses["x"]
    assert_allclose(found, np.log([2, 1.5, 1.25]))


def test_complementarity_and_occbin_hold_in_experiments(case, dynare):
    found = levels(
        case("corridor"), {"e": [0, -1.2, -1.2, -1.2]}, announced=True, horizon=9, method="nonlinear"
    )
    assert_allclose(found, dynare("corridor")[:9], atol=1e-7)
    assert levels(case("regimes"), {"e": -3}, method="nonlinear")["i"].min() == pytest.approx(0.5)


@pytest.mark.parametrize(
    "options", [{"method": "exact"}, {"params": 3}, {"params": {"tarket": 1}}, {"scale": {"i": "one"}}]
)
def test_bad_options_are_refused(case, options):
    with pytest.raises(qpm.InputError):
        qpm.experiment(case("slump"), {"e_i": 1}, **options)


@pytest.mark.parametrize(
    "formula",
    ["max(want, 0)", "-min(-want, 0)", "abs(want)", "2*sign(want)", "want*(want > 0)", "max(want(-1), 0)"],
)
def test_a_linear_path_says_when_it_crosses_a_kink_and_only_then(load_text, formula):
    model = load_text(BOUND.format(formula))
    with pytest.warns(
        qpm.QpmWarning, match=f"crosses the kink in 'Rate'.* at horizon {1 + ('-1' in formula)}"
    ):
        qpm.experiment(model, {"e": [-1, -5]})
    with warnings.catch_warnings():
        warnings.simplefilter("error", qpm.QpmWarning)
        qpm.experiment(model, {"e": [-2, 5]})
        qpm.experiment(model, {"e": [-1, -5]}, method="nonlinear")


@pytest.mark.parametrize(
    ("name", "words"), [("corridor", "the bound on i"), ("regimes", "the constraint 'floor'")]
)
def test_bounds_and_constraints_count_as_kinks(case, name, words):
    with pytest.warns(qpm.QpmWarning, match=words):
        qpm.experiment(case(name), {"e": -3})
    assert words in str(qpm.check_model(case(name), draws=0))


def test_an_equation_that_iris_marks_as_nonlinear_counts_if_it_is(tmp_path):
    file = tmp_path / "marked.model"
    file.write_text(
        "!variables x y z\n!shocks e\n!equations\nx =# 0.5*x{-1} + e;\n'Curve' y =# exp(x);\nz = x^2;\n"
    )
    model = qpm.load_model(file, params={"std_e": 1})
    [finding] = [one for one in qpm.check_model(model, draws=0).findings if one.topic == "Kinks"]
    assert finding.text.count("the bend in") == 1 and "'Curve'" in finding.text
    with pytest.warns(qpm.QpmWarning, match="the bend in 'Curve'"):
        qpm.experiment(model, {"e": 1})


def test_a_kink_in_parameters_alone_is_none(load_text):
    model = load_text("var x; varexo e; parameters a; a = 1; model; x = max(a, 0)*e; end;")
    assert "Kinks" not in str(qpm.check_model(model, draws=0))


def test_responses_name_the_shocks_that_cross(load_text):
    model = load_text("var x; varexo a b c; model; x = max(1 + a - 2*b - 3*c, 0); end; initval; x = 1; end;")
    with pytest.warns(qpm.QpmWarning, match="crosses the kink in .* after c\\."):
        qpm.irf(model, shocks=["c", "a"])
