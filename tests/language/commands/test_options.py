"""Each of Dynare's options, blocks and commands is followed, is known to be idle, or is named."""

import math

import pytest

import qpm
from qpm.language.loading import parse_model
from qpm.language.model import Boundary, ShockValue
from qpm.language.syntax.arithmetic import evaluated
from qpm.notices import held_notices

MODEL = """var y z; varexo e u; parameters rho b; rho = 0.8; b = 0.3;
model; y = rho*y(-1) + e; z = b*y + u; end;
shocks; var e; stderr 1; var u; stderr 1; end; varobs y z;
"""
PRIOR = "estimated_params; rho, beta_pdf, 0.7, 0.1; end;\n"
SOLVE, ESTIMATE = "stoch_simul(order=1);\n", "estimation(datafile=d);\n"


def read(text, head=MODEL):
    with held_notices() as notices:
        model = parse_model(head + text)
    return model, "\n".join(notices)


@pytest.mark.parametrize(
    ("text", "words"),
    [("stoch_simul(order=1, new_idea=3);", "option new_idea of stoch_simul is not known"),
     ("shocks(new_idea); end;", "option new_idea of shocks"),
     ("options_.risky_steadystate = 1;\n" + SOLVE, "options_.risky_steadystate, which is not followed"),
     (SOLVE + "if rand > 0.5\noptions_.presample = 4;\nend\n" + ESTIMATE, "options_.presample, which is not"),
     (SOLVE + "M_.Sigma_e(1, 1) = 4;\n" + ESTIMATE, "later values of M_.Sigma_e"),
     (SOLVE + "b = 2*b;\n" + ESTIMATE, "later values of b"),
     ("stoch_simul(order=1, relative_irf);", "relative_irf is not applied"),
     ("stoch_simul(order=1, periods=99, one_sided_hp_filter=1600);", "one_sided_hp_filter is not applied"),
     ("method_of_moments(mom_method=GMM);", "method_of_moments is not run"),
     ("shock_paths; var e; periods 1; values self.e(-1); end;", "shock_paths (Dynare 7) is not supported"),
     ("later_block;\nvar e; periods 1; values 2; end;", "the block later_block is not known"),
     ("shocks; skew e = 0.5; end;", "skewed shocks (Dynare 7)"),
     ("estimation(datafile=d, nobs=9);\nestimation(datafile=d, nobs=20);", "model:4 differs in nobs"),
     (ESTIMATE + "calib_smoother(datafile=d, first_obs=5);", "calib_smoother at model:5 differs in first_obs"),
     (PRIOR + "estimated_params; b, 0.3; end;", "adds to the earlier one")],
)  # fmt: skip
def test_what_is_not_followed_is_named(text, words):
    assert words in read(text)[1]


@pytest.mark.parametrize(
    "text",
    ["steady(solve_algo=4, maxit=99); check; stoch_simul(order=1, nograph, ar=2, dr=cycle_reduction, TeX) y;",
     "options_.nograph = 1;\noptions_.mh_replic = 10;\n" + SOLVE,
     PRIOR + "estimation(datafile=d, mode_compute=6, mh_jscale=0.3, optim=('MaxIter', 9), smoother);\n" + ESTIMATE,
     SOLVE + "b = b;\noptions_.new_idea = 1;\n"],
)  # fmt: skip
def test_what_cannot_change_the_answer_is_quiet(text):
    assert [line for line in read(text)[1].splitlines() if "skipped" not in line] == []


@pytest.mark.parametrize(
    "option", ["conditional_likelihood", "estimate_initial_states_endogenous_prior", "dsge_var=1"]
)
def test_another_likelihood_is_refused_on_data_even_from_an_earlier_command(option):
    model, _ = read(f"estimation(datafile=d, {option});\n{ESTIMATE}")
    with pytest.raises(qpm.ModelError, match=option.partition("=")[0]):
        qpm.log_likelihood(model, qpm.read_data("us"))


def test_blocks_after_the_last_estimation_do_not_bear_on_it():
    later = "estimated_params; b, 0.3; end; observation_trends; y (b); end; irf_calibration; y, e, +; end;"
    model, notices = read(PRIOR + ESTIMATE + later)
    assert ([entry.name for entry in model.estimated], model.observation_trends, model.restrictions) == (
        ["rho"],
        {},
        (),
    )
    assert "after this command does not bear on it" in notices
    assert len(read(PRIOR + ESTIMATE + later + ESTIMATE)[0].restrictions) == 1


def test_an_option_can_be_switched_off_again():
    text = "calib_smoother(datafile=d, prefilter=1, loglinear);\noptions_.loglinear = 0;\nestimation(prefilter=0);"
    model, _ = read(text)
    assert not model.options.prefilter and not model.options.loglinear


@pytest.mark.parametrize(
    "text", ["stoch_simul(qz_criterium=1.05);", "options_.qz_criterium = 1 + 0.05;\ncheck;\n" + SOLVE]
)
def test_qz_criterium_lets_a_root_above_one_count_as_stable(text):
    model, _ = read(text, MODEL.replace("rho = 0.8", "rho = 1.02"))
    assert qpm.solve(model).irf(3).sel(shock="e", variable="y").to_numpy() == pytest.approx(
        [1, 1.02, 1.02**2]
    )


def test_var_log_gives_the_logarithm_to_a_file_that_names_it():
    text = "var(log) y; varexo e; model; y = 2^0.2*y(-1)^0.8*exp(e); end;"
    assert read(text, "")[0].variables == ("y",)
    solution = qpm.solve(read(text + "varobs LOG_y;", "")[0])
    assert solution.steady_state.to_dict() == pytest.approx({"y": 2, "LOG_y": math.log(2)})
    assert solution.irf(2).sel(shock="e", variable="LOG_y").to_numpy() == pytest.approx([1, 0.8])


@pytest.mark.parametrize(
    ("text", "words"),
    [("irf_calibration; y(0), e, +; end;", "count from period 1"),
     ("irf_calibration; y, z, +; end;", "a shock is needed"),
     ("moment_calibration; y, z, [1, 0]; end;", "rising"), ("moment_calibration; y(1), z, +; end;", "an entry reads"),
     ("stoch_simul(hp_filter=-1);", "positive"), ("stoch_simul(bandpass_filter=[32 6]);", "shortest period first"),
     ("stoch_simul(qz_criterium=high);", "positive number"), ("stoch_simul(irf_shocks=(v));", "not a declared shock"),
     ("histval; y(1) = 2; end;", "histval reads"), ("occbin_constraints; name 'c'; relax y > 0; end;", "needs a line")],
)  # fmt: skip
def test_bad_entries(text, words):
    with pytest.raises(qpm.ModelError, match=words):
        read(text)


def test_a_simulation_has_the_ends_and_shocks_that_are_in_force_at_its_solver():
    text = """initval; y = 1; e = 0.5; end; steady; b = 2;
    endval; e = 1; end; steady;
    path = cumsum(b*ones(2, 1));
    shocks; var u; periods 1:2, 4; values (path), 7; end; mshocks; var e; periods 3; values 3; end;
    perfect_foresight_setup(periods=9); perfect_foresight_solver(lmmcp);
    shocks; var u; periods 1; values 9; end;"""
    simulation = read(text)[0].simulation
    assert simulation.initial == Boundary({"y": 1, "e": 0.5}, steady=True, params={"b": 0.3})
    assert simulation.terminal == Boundary({"e": 1}, steady=True)
    assert simulation.shocks == (
        ShockValue("u", 1, 2),
        ShockValue("u", 2, 4),
        ShockValue("u", 4, 7),
        ShockValue("e", 3, 3),
    )
    assert (simulation.periods, "lmmcp" in simulation.options, simulation.unsupported) == (9, True, ())


@pytest.mark.parametrize(
    ("text", "words"),
    [("v = randn(2, 1);\nshocks; var e; periods 1:2; values (v); end;", "needs 'v' from MATLAB"),
     ("histval; y(0) = 1; end; endval; e = 1; end;", "cannot be used together"),
     ("steady; histval; y(0) = 0.9*y; end;", "uses the steady state of 'y'"),
     ("oo_.exo_simul(2, 1) = 1;\n", "sets oo_.exo_simul")],
)  # fmt: skip
def test_a_path_that_cannot_be_known_is_refused_but_the_model_solves(text, words):
    model, _ = read(text + "simul(periods=5);")
    assert qpm.solve(model).steady_state.notna().all()
    with pytest.raises(qpm.InputError, match=words):
        qpm.simulate(model)


@pytest.mark.parametrize(
    ("equation", "bounds"),
    [("[mcp='z > -1'] z = y", (-1, None)), ("z = y ⟂ z < 2", (None, 2)), ("z = y _|_ -1 < z < 2", (-1, 2))],
)
def test_complementarity_conditions(equation, bounds):
    bound = read("", MODEL.replace("z = b*y + u", equation))[0].equations[1].bound
    assert (bound.variable, bound.lower, bound.upper) == ("z", *bounds)


def test_the_epilogue_gives_reporting_formulas():
    (formula,) = read("epilogue; level = level(-1) + b*y; end;")[0].reporting
    assert (formula.name, evaluated(formula.expression, {"level": 1, "b": 2, "y": 3})) == ("level", 7)
