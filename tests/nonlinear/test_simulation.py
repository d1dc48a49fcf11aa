"""A Dynare file's own simulation, against Dynare's frozen answers and closed forms."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import qpm
from qpm import simulate
from qpm.cli import main
from qpm.solver.nonlinear import newton

MODELS = Path(__file__).parent / "models"
SOLVE = "perfect_foresight_setup(periods=6); perfect_foresight_solver;"


@pytest.mark.parametrize("name", sorted(file.stem for file in MODELS.glob("*.mod")))
def test_the_path_is_dynares(case, dynare, name):
    expected = dynare(name)
    assert_allclose(simulate(case(name)).variables[: len(expected)], expected, rtol=0, atol=1e-7)


def test_the_cases_reach_their_bounds(case):
    corridor, regimes = simulate(case("corridor")).variables, simulate(case("regimes"))
    assert (corridor["i"].min(), corridor["g"].max()) == pytest.approx((0, 0.4), abs=1e-12)
    assert regimes.binding["floor"].sum() > regimes.binding["cap"].sum() > 0
    assert_allclose(regimes.variables["i"][regimes.binding["floor"]], 0.5)


def test_occbins_constraints_hold_on_the_curved_equations_too(case):
    path = simulate(case("regimes"), linearize=False).variables
    assert_allclose(path["wanted"], np.exp(0.8 * path["y"]), atol=1e-10)
    assert_allclose(path["i"], path["wanted"].clip(lower=0.5), atol=1e-10)
    assert_allclose(path["g"], (-0.3 * path["y"]).clip(upper=0.4), atol=1e-10)


def test_linearised_equations_give_the_first_order_path(load_text):
    text = (MODELS / "capital.inc").read_text(encoding="utf-8")
    model = load_text(
        f"{text} shocks; var a; periods 2:3; values 1.2; end; perfect_foresight_setup(periods=400);"
        "perfect_foresight_solver(linear_approximation);"
    )
    found = simulate(model)
    expected = qpm.experiment(model, {"a": [0, 0.2, 0.2]}, announced=True, horizon=20).responses
    assert_allclose(found.variables[:20] - found.initial, expected, atol=1e-9)


def test_bounds_need_lmmcp_as_in_dynare(load_text):
    model = load_text((MODELS / "corridor.mod").read_text(encoding="utf-8").replace("(lmmcp)", ""))
    with pytest.warns(qpm.QpmWarning, match="not imposed without the option lmmcp"):
        assert simulate(model).variables["i"].min() < -0.1


def test_news_moves_nothing_before_it_is_learnt(load_text):
    model = load_text(
        "var x; varexo e; model; x = 0.5*x(+1) + e^2; end; shocks; var e; periods 5; values 1; end;"
        "shocks(learnt_in=3); var e; periods 5; values 2; end;"
        "perfect_foresight_with_expectation_errors_setup(periods=6);"
        "perfect_foresight_with_expectation_errors_solver;"
    )
    assert_allclose(simulate(model).variables["x"], [1 / 16, 1 / 8, 1, 2, 4, 0], atol=1e-12)


def test_a_changed_parameter_reaches_both_ends(case):
    found = simulate(case("transition").with_params({"alpha": 0.25}), periods=600)
    capital = [(0.9 * 0.25 * a / (1 / 0.97 - 0.94)) ** (1 / 0.75) for a in (1, 1.3)]
    assert [found.initial["k"], found.variables["k"].iloc[-1]] == pytest.approx(capital)


def test_a_backward_model_needs_no_guess_for_its_end(load_text):
    text = "var x; varexo e; model; log(x) = 2*log(x(-1)) + e; end; histval; x(0) = 1.5; end;"
    assert_allclose(simulate(load_text(text + SOLVE)).variables["x"], 1.5 ** (2.0 ** np.arange(1, 7)))


def test_of_two_steady_states_the_solvable_one_is_the_end_unless_the_file_points_to_the_other(load_text):
    text = (
        "var i pi; varexo e; model; i = 1 + pi(+1); i = max(0, 3 + 2*(pi - 2) + e); end; {} steady;" + SOLVE
    )
    with pytest.warns(qpm.QpmWarning, match="more than one steady state"):
        assert simulate(load_text(text.format(""))).initial["pi"] == pytest.approx(2)
    assert simulate(load_text(text.format("initval; pi = -0.9; end;"))).initial["pi"] == pytest.approx(-1)


def test_homotopy_alone_finds_the_path(case, dynare, monkeypatch):
    whole = newton._newton

    def only_in_stages(stack, unknowns, slack, left=0.0, iterations=50):
        return whole(stack, unknowns, slack, left, iterations * (np.ndim(left) > 0))

    monkeypatch.setattr(newton, "_newton", only_in_stages)
    assert_allclose(simulate(case("ruin")).variables[:40], dynare("ruin"), atol=1e-7)


def test_the_factors_grow_in_step_with_the_horizon(case, monkeypatch):
    import scipy.sparse.linalg

    sizes, factor = {}, scipy.sparse.linalg.splu

    def measured(matrix, **options):
        factors = factor(matrix, **options)
        sizes[matrix.shape[0]] = factors.nnz / matrix.shape[0]
        return factors

    monkeypatch.setattr(scipy.sparse.linalg, "splu", measured)
    for periods in (100, 1000):
        simulate(case("slump"), periods=periods)
    short, long = sizes.values()
    assert long < 1.1 * short


def test_a_failure_names_the_equation_and_the_date(load_text):
    model = load_text(
        "var x y; varexo e; model; [name='Root'] x^2 = 1 + e; y = 0.5*y(+1) + x; end; initval; x = 1; y = 2; end;"
        f"shocks; var e; periods 4; values -2; end; {SOLVE}"
    )
    with pytest.raises(qpm.SolutionError) as caught:
        simulate(model)
    lines = str(caught.value).splitlines()
    assert "'Root'" in lines[2] and "in period 4 is off by 1" in lines[2]
    assert "exists for 49%" in lines[-1] or "exists for 50%" in lines[-1]


def test_a_steep_slope_does_not_pass_for_convergence(load_text):
    text = "var x; varexo e; model; sqrt(x) = 1 + e; end; initval; x = 1; end;"
    text += "shocks; var e; periods 2; values -1.5; end;"
    with pytest.raises(qpm.SolutionError, match="in period 2"):
        simulate(load_text(text + SOLVE))


def test_a_variable_that_nothing_determines_is_named(load_text):
    text = "var x z; varexo e; model; x = 0.5*x(-1) + e; e*(z - x) = 0; end; shocks; var e; periods 1; values 2; end;"
    with pytest.warns(qpm.QpmWarning, match="no equation determines z,"):
        path = simulate(load_text(text + SOLVE)).variables
    assert_allclose(path.loc[[1, 2]], [[2, 2], [1, 0]], atol=1e-8)


def test_regimes_that_never_agree_with_their_conditions_are_refused(load_text):
    model = load_text(
        "var x; varexo e; model; [name='x', relax='c'] x = 1 + e; [name='x', bind='c'] x = 2; end;"
        "occbin_constraints; name 'c'; bind x < 0; relax x > 1; end; steady;"
        "shocks(surprise); var e; periods 2; values -3; end; occbin_setup; occbin_solver(simul_periods=4);"
    )
    with pytest.raises(qpm.SolutionError, match="keep switching: 'c' in period 2"):
        simulate(model)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"periods": 3}, "come later: e_y in period 4"),
        ({"periods": 0}, "periods"),
        ({"linearize": "no"}, "linearize"),
    ],
)
def test_bad_options_are_refused(case, options, words):
    with pytest.raises(qpm.InputError, match=words):
        simulate(case("slump"), **options)


def test_a_file_without_a_simulation_is_refused(israel):
    with pytest.raises(qpm.ModelError, match="asks for no deterministic simulation"):
        simulate(israel)


def test_the_command_writes_the_path(tmp_path, dynare):
    shutil.copy(MODELS / "regimes.mod", tmp_path)
    with pytest.raises(SystemExit) as stopped:
        main(["simulate", str(tmp_path / "regimes.mod"), "--out", str(tmp_path / "out")])
    assert not stopped.value.code
    path = pd.read_csv(tmp_path / "out/tables/simulation.csv", comment="#")
    assert_allclose(path[["y", "wanted", "i", "g"]], dynare("regimes"), atol=1e-5)
    assert "binds in" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
