"""Numerical steady states, roots near one and tiny shocks stay on the fast path; without it, the plain one serves."""

import os
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import qpm
from qpm.language.loading import parse_model
from qpm.solver.batched import solver
from qpm.solver.batched.verdicts import EXPLOSIVE, PASSED
from qpm.solver.linearization import continuation
from qpm.solver.solve import solve_draws
from tests.inference import test_gradient
from tests.inference.test_fast_path import check, noise

GROWTH = """
var y c k h dy; varexo e; parameters alpha delta sigma rr; alpha = 0.33; delta = 0.025; sigma = 2; rr = 4;
model;
  c^(-sigma) = c(+1)^(-sigma)*(alpha*y(+1)/k + 1 - delta)/(1 + rr/400);  h^2 = c^(-sigma)*(1-alpha)*y/h;
  y = exp(e/100)*k(-1)^alpha*h^(1-alpha);  k = (1-delta)*k(-1) + y - c;  dy = 100*log(y/y(-1));
end;
initval; y = 2.03; c = 1.55; k = 19.1; h = 0.672; end; shocks; var e = 1; end; varobs dy;
estimated_params;
  alpha, beta_pdf, 0.33, 0.1; delta, beta_pdf, 0.025, 0.01; sigma, gamma_pdf, 2, 1; rr, gamma_pdf, 4, 2;
end;
"""
PRICES = """
var y pi p dp; varexo e u; parameters r kappa; kappa = 0.1; r = {root};
model(linear);
  y = 0.5*y(+1) + 0.5*y(-1) - 0.2*(1.5*pi - pi(+1)) + e;  pi = 0.5*pi(+1) + 0.49*pi(-1) + kappa*y + u;
  p = r*p(-1) + pi;  dp = 4*(p - p(-1));
end;
shocks; var e = 1; var u = 1; end; varobs y dp; estimated_params; kappa, gamma_pdf, 0.1, 0.03; end;
"""
AUTOREGRESSION = (
    "var x; varexo e; parameters rho; rho = 0.5; model(linear); x = rho*x(-1) + e; end;"
    "shocks; var e = 1; end; varobs x; estimated_params; rho, normal_pdf, 0.5, 1; end;"
)


def test_steady_states_across_a_wide_prior_match_the_closed_form():
    model = parse_model(GROWTH)
    density = qpm.log_posterior(model, noise(model, 0))
    theta = density.prior.sample(np.random.default_rng(0), 200)
    points, verdicts = density._paths.points(theta)
    assert (verdicts == PASSED).all()
    alpha, delta, _, rr = theta.T
    y, _, k = points[:, density._paths.points.derivatives.levels].T[:3]
    assert_allclose(k / y, alpha / (rr / 400 + delta), rtol=1e-10)
    assert check(model, noise(model, 0), theta[np.argsort(k)[[0, -1]]]).all()


def test_a_steady_state_that_ends_on_the_way_is_rejected_at_a_bounded_cost(monkeypatch):
    model = parse_model(
        "var x; varexo e; parameters a; a = 1; model; x = x(-1) - 0.1*(x(-1)^2 - a) + e; end; initval; x = 1.2; end;"
        "shocks; var e = 1; end; varobs x; estimated_params; a, normal_pdf, 1, 1; end;"
    )
    density, steps = qpm.log_posterior(model, noise(model, 0)), []
    newton_step = continuation.Continuation._newton_step
    monkeypatch.setattr(
        continuation.Continuation, "_newton_step", lambda *given: steps.append(1) or newton_step(*given)
    )
    assert np.isfinite(density([[-1.0], [0.01], [9.0]])).tolist() == [False, True, True]
    assert density.rejections == {"steady state not reached": 1}
    assert len(steps) <= continuation.MOST_ROUNDS
    assert density._paths._plain(np.array([-1.0]), None)[0] == -np.inf


@pytest.mark.filterwarnings("ignore:.*many steady states")
@pytest.mark.parametrize(
    "equation", ["log(a) = log(a(-1)) + e", "a = 1e-14*(big - 1e14) + 0.9*a(-1) + 0.1*exp(e)"]
)
def test_a_free_level_or_bad_units_do_not_end_the_fast_path(equation):
    model = parse_model(
        f"var a y dy big; varexo e; parameters b; b = 0.5; model; {equation}; y = y(-1)^b*a*2; dy = log(y/y(-1));"
        "big = 1e14; end; initval; a = 1; y = 3; big = 1e14; end; shocks; var e = 1; end; varobs dy;"
        "estimated_params; b, beta_pdf, 0.5, 0.1; end;"
    )
    assert check(model, noise(model, 0), [[0.3], [0.7]]).all()


def test_the_likelihood_is_continuous_as_a_root_nears_one():
    values = []
    for root in (0.99999, 0.999999, 0.9999991, 0.9999999, 0.999999999, 1):
        model = parse_model(PRICES.format(root=root))
        assert check(model, noise(model, 0), [[0.1]]).all()
        values.append(qpm.log_likelihood(model, noise(model, 0)))
    assert_allclose(values, values[-1], atol=1e-3)


def test_a_further_unit_root_is_rejected_without_the_plain_path():
    model = parse_model(AUTOREGRESSION)
    fast = qpm.log_posterior(model, noise(model, 0))._paths.fast
    assert fast(1 - np.array([[2e-6], [5e-7], [1e-12], [0], [-1e-7]]))[1].tolist() == [
        PASSED,
        *[EXPLOSIVE] * 4,
    ]


def test_the_files_own_limit_on_stable_roots_holds_on_both_paths():
    text = AUTOREGRESSION.replace("var x;", "var x y;").replace("+ e;", "+ y + e; y = 1.02*y(-1) + e;")
    with pytest.raises(qpm.NoStableSolutionError):
        qpm.solve(parse_model(text))
    model = parse_model(text + "stoch_simul(order=1, qz_criterium=1.05);")
    assert check(model, noise(model, 0), [[0.3], [0.8]]).all()


@pytest.mark.parametrize("size", [1e-5, 1e-8, 1e-13, 0])
def test_a_tiny_shock_stays_on_the_fast_path(size):
    model = parse_model(
        "var gap trend g y dy; varexo e u w; parameters rho; rho = 0.5; model(linear);"
        "gap = rho*gap(-1) + e; trend = trend(-1) + g + u; g = 0.9*g(-1) + w; y = trend + gap; dy = y - y(-1); end;"
        f"shocks; var e = 1; var u; stderr {size}; var w; stderr {size}; var dy; stderr 1e-3; end; varobs y dy;"
        "estimated_params; rho, beta_pdf, 0.5, 0.1; end;"
    )
    data = noise(model, 0)
    data["dy"] = data["y"].diff() + 1e-3 * data["dy"]
    assert check(model, data, [[0.3], [0.8]]).all()


@pytest.mark.parametrize("options", ["", "estimation(datafile=d, lik_init=2);"])
@pytest.mark.parametrize("holes", [0, 0.3])
def test_states_that_identities_pin(holes, options):
    model = parse_model(
        "var x z x4 obs_x obs_z; varexo e u; parameters rho b; rho = 0.5; b = 1; model(linear);"
        "x = rho*x(-1) + 0.2*x4(+1) + 0.1*z(-1) + e;"
        "x4 = (x + x(-1) + x(-2) + x(-3))/4; z = 0.5*z(-1) + 0.1*x4(-1) + u;"
        "obs_x = 4*x + rho; obs_z = b*z + x4 + 0.3*u; end; shocks; var e = 1; var u = 1; end; varobs obs_x obs_z;"
        f"estimated_params; rho, beta_pdf, 0.5, 0.1; b, normal_pdf, 1, 1; end; {options}"
    )
    density = test_gradient.check(model, noise(model, 0, holes), [[0.3, 0.0]], low_rank=False)
    if not holes:
        assert (
            density._paths.fast.arrangement.schedule.periods[-1, 1:4] == [1, 5, 1]
        ).all()  # z alone is carried


def test_the_plain_path_takes_over_if_the_lanes_do_not_compile(monkeypatch):
    def broken(*arguments):
        raise NotImplementedError

    model, theta = parse_model(GROWTH), np.array([0.3, 0.03, 1.5, 3]) * np.linspace(1, 1.2, 8)[:, None]
    expected = qpm.log_posterior(model, noise(model, 0)).value_and_gradient(theta[:1])
    monkeypatch.setattr(solver, "solve_lanes", broken)
    density = qpm.log_posterior(model, noise(model, 0))
    with pytest.warns(qpm.QpmWarning, match="The fast path is off.*NotImplementedError"):
        found = density.value_and_gradient(theta[:1])
    assert_allclose(np.column_stack(found), np.column_stack(expected), rtol=1e-5)
    assert density.gradient_cost == 10
    with pytest.warns(qpm.QpmWarning, match="The fast path is off"):
        assert [one.model.params["alpha"] for one in solve_draws(model, density.names, theta)] == list(
            theta[:, 0]
        )


def test_the_plain_path_takes_over_where_numba_is_switched_off():
    code = (
        "import qpm, pandas as pd; from qpm.language.loading import parse_model\n"
        f"density = qpm.log_posterior(parse_model({AUTOREGRESSION!r}), pd.DataFrame({{'x': [1.0, 2.0]}}, [1, 2]))\n"
        "value, (slope,) = density.value_and_gradient([0.0]); print(value, slope)"
    )
    root, settings = os.path.commonpath([__file__, qpm.__file__]), os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(
        [sys.executable, "-c", code], env=settings, cwd=root, capture_output=True, text=True
    )
    assert "The fast path is off, because NUMBA_DISABLE_JIT is set" in done.stderr
    assert_allclose(
        np.array(done.stdout.split(), dtype=float), [-1.5 * np.log(2 * np.pi) - 2.625, 2.5], rtol=1e-8
    )


def test_the_files_own_restrictions_bound_the_density_and_keep_the_quick_gradient():
    model = parse_model(AUTOREGRESSION + "irf_calibration; x(2), e, [0.2, 0.6]; end;")
    density = qpm.log_posterior(model, noise(model, 0))
    assert density.reasons([[0.1], [0.4], [0.7]]) == ["outside a system prior", "", "outside a system prior"]
    assert density.gradient_cost == 3
    free = qpm.log_posterior(parse_model(AUTOREGRESSION), noise(model, 0))
    assert_allclose(density.value_and_gradient([[0.4]])[1], free.value_and_gradient([[0.4]])[1])
