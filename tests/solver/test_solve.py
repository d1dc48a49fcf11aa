import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import qpm
from qpm.language.loading import parse_model
from qpm.solver.linearization.linear_form import linearize
from qpm.solver.solve import solve_draws
from tests.solver.random_models import random_model

KEYNESIAN = """
var x pi i u; varexo e; parameters beta kappa phi rho;
beta = 0.99; kappa = 0.1; phi = 1.5; rho = 0.5;
model(linear);
x = x(+1) - (i - pi(+1));
pi = beta*pi(+1) + kappa*x;
[name='Taylor rule'] i = phi*pi + u;
[name='Policy shock'] u = rho*u(-1) + e;
end;
shocks; var e; stderr 0.25; end;
"""
GROWTH = """
var c k a; varexo e; parameters alpha beta rho;
alpha = 0.3; beta = 0.95; rho = 0.9;
model;
1/c = beta*alpha*exp(a(+1))*k^(alpha - 1)/c(+1);
c + k = exp(a)*k(-1)^alpha;
a = rho*a(-1) + e;
end;
"""


def responses(text, horizon=6):
    return qpm.solve(parse_model(text)).irf(horizon).isel(shock=0).to_pandas()


@given(phi=st.floats(1.001, 5), rho=st.floats(-0.9, 0.999), kappa=st.floats(0.01, 2))
def test_the_textbook_model_has_its_closed_form(phi, rho, kappa):
    solution = qpm.solve(parse_model(KEYNESIAN, params={"phi": phi, "rho": rho, "kappa": kappa}))
    path = rho ** np.arange(8) / ((1 - 0.99 * rho) * (1 - rho) + kappa * (phi - rho))
    found = solution.irf(8).sel(shock="e")
    assert_allclose(found.sel(variable="pi"), -kappa * path, rtol=1e-8, atol=1e-12)
    assert_allclose(found.sel(variable="x"), -(1 - 0.99 * rho) * path, rtol=1e-8, atol=1e-12)
    assert_allclose(solution.irf(8, size="stderr"), 0.25 * solution.irf(8))


@given(seed=st.integers(0, 10**6), roots=st.integers(0, 2))
def test_random_solutions_satisfy_their_equations(seed, roots):
    model = random_model(seed, roots=roots)
    solution, system = qpm.solve(model), linearize(model)
    ahead = system.lead @ solution.transition + system.current
    assert_allclose(ahead @ solution.transition + system.lag, 0, atol=1e-10)
    assert_allclose(ahead @ solution.impact + system.shock, 0, atol=1e-10)
    assert_allclose((ahead + system.lead) @ solution.intercept + system.constant, 0, atol=1e-10)
    assert np.abs(np.linalg.eigvals(solution.transition)).max() < 1 + 1e-6


def test_long_leads_and_lags_and_lagged_shocks():
    found = responses("var u y m; varexo e; model; u = 0.5*u(-1) + e; y = u(+3); m = u(-4) + 2*e(-2); end;")
    assert_allclose(found["y"], 0.5 ** np.arange(3, 9))
    assert_allclose(found["m"], [0, 0, 2, 0, 1, 0.5], atol=1e-14)


def test_constants_give_the_steady_state_and_a_drifting_level_has_none():
    text = "var g level; varexo e; model(linear); g = 0.5*g(-1) + 0.25*g(+1) + 1 + e; level = level(-1) + g; end;"
    assert_allclose(qpm.solve(parse_model(text)).steady_state, [4, np.nan])


def test_a_nonlinear_model_finds_its_steady_state_and_its_exact_rule():
    solution, capital = qpm.solve(parse_model(GROWTH)), (0.3 * 0.95) ** (1 / 0.7)
    assert solution.steady_state["k"] == pytest.approx(capital, rel=1e-9)
    assert_allclose(solution.to_frame().loc["k", ["k(-1)", "a(-1)", "e"]], [0.3, 0.9 * capital, capital])


def test_variables_in_very_different_units_lose_no_digits():
    scaled = responses(KEYNESIAN.replace("var x", "var big x").replace("end;", "1e-9*big = pi; end;", 1))
    assert_allclose(scaled["big"], 1e9 * responses(KEYNESIAN)["pi"], rtol=1e-10)


def test_a_kink_takes_the_branch_of_the_steady_state():
    found = responses("var u y; varexo e; model; u = 1 + e; y = max(3*u, 2) + min(5*u, 0) + abs(-u); end;")
    assert found["y"].iloc[0] == pytest.approx(4)


@pytest.mark.parametrize(
    ("params", "error", "words"),
    [
        ({"phi": 0.9}, qpm.IndeterminacyError, ["1 explosive root for 2 forward-looking", "'Taylor rule'"]),
        (
            {"rho": 1.1},
            qpm.NoStableSolutionError,
            ["3 explosive roots for 2", "modulus 1.1", "'Policy shock'"],
        ),
        ({"rho": 1.1, "phi": 0.9}, qpm.NoStableSolutionError, ["rank condition", "'Taylor rule'"]),
        ({"stderr e": -1}, qpm.SolutionError, ["'stderr e' is -1"]),
    ],
)
def test_failures_name_their_cause(params, error, words):
    with pytest.raises(error) as caught:
        qpm.solve(parse_model(KEYNESIAN).with_params(params))
    assert type(caught.value) is error
    assert [word for word in words if word not in str(caught.value)] == []


@pytest.mark.parametrize(
    ("equations", "words"),
    [
        ("x + y = e; 2*x + 2*y = 2*e;", "singular: its equations do not determine"),
        ("x^2 + 1 = e; y = x;", "no steady state was found"),
        ("x = e/zero; y = x;", "not a finite number"),
    ],
)
def test_unsolvable_equations_are_explained(equations, words):
    with pytest.raises(qpm.SolutionError, match=words):
        qpm.solve(parse_model(f"var x y; varexo e; parameters zero; zero = 0; model; {equations} end;"))


def test_a_wrong_steady_state_block_is_refused():
    with pytest.raises(qpm.SolutionError, match="steady_state_model block does not solve"):
        qpm.solve(parse_model(GROWTH + "steady_state_model; c = 1; k = 1; a = 0; end;"))


@pytest.mark.parametrize("options", [{"horizon": 0}, {"horizon": 2.5}, {"size": "big"}])
def test_bad_response_options_are_refused(options):
    with pytest.raises(qpm.InputError):
        qpm.solve(parse_model(KEYNESIAN)).irf(**options)


@pytest.mark.parametrize("text", [KEYNESIAN, GROWTH], ids=["linear", "nonlinear"])
def test_solving_many_draws_gives_what_solving_each_does(text):
    model, theta = parse_model(text), np.random.default_rng(0).uniform(0.7, 0.99, (11, 2))
    for draw, found in zip(theta, solve_draws(model, ["beta", "rho"], theta), strict=True):
        expected = qpm.solve(model.with_params({"beta": draw[0], "rho": draw[1]}))
        assert found.model.params == expected.model.params
        for part in ("transition", "impact", "intercept", "forward", "stderr"):
            assert_allclose(getattr(found, part), getattr(expected, part), atol=1e-9)
