"""Gradients by reverse mode against differences of the plain path."""

from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import qpm
from kalman.batched import likelihood
from qpm.inference.likelihood.plain import solution_likelihood
from qpm.inference.scaled_density import density_of
from qpm.language.loading import parse_model
from qpm.language.parts import DatedMean
from tests.inference.test_fast_path import VARIANTS as PLAIN_VARIANTS
from tests.inference.test_fast_path import noise
from tests.solver.random_models import random_model
from tests.solver.test_solve import GROWTH, KEYNESIAN

pytestmark = pytest.mark.filterwarnings("ignore::qpm.QpmWarning")
CORRELATION = "estimated_params; corr e0, e1, normal_pdf, 0.3, 0.2; end;"
TRENDS = "observation_trends; x0 (0.1*rho); level0 (rho*scale); end;"
VARIANTS = PLAIN_VARIANTS | {
    "measurement error": {"extra": "estimated_params; stderr x0, gamma_pdf, 0.4, 0.1; end;", "holes": 0.1},
    "correlation": {"extra": CORRELATION},
    "dated correlation": {"extra": CORRELATION + PLAIN_VARIANTS["dated variances"]["extra"], "roots": 1},
    "presample": {"roots": 2, "holes": 0.4, "extra": TRENDS + "estimation(datafile=d, presample=2);"},
    "wide start with roots": {"roots": 1, "extra": "estimation(datafile=d, lik_init=2, prefilter=1);"},
}


def differences(function, draw, step=2e-4):
    """Central differences of the fourth order."""
    moves = step * np.maximum(np.abs(draw), 0.1) * np.eye(len(draw))
    rises = [[function(draw + k * move) - function(draw - k * move) for k in (1, 2)] for move in moves]
    return np.array(rises) @ [8, -1] / (12 * np.diag(moves))


def check(model, data, theta, *, low_rank=None, head=None, **options):
    """The last draw's gradient is held to the plain path's, and must come from reverse mode."""
    density, theta = qpm.log_posterior(model, data, workers=1, **options), np.array(theta, dtype=float)
    if low_rank is not None:
        density._paths.fast.arrangement.low_rank = low_rank

    if head:
        arrangement = density._paths.fast.arrangement
        arrangement.schedule = arrangement.schedule._replace(head=head)

    def plain(draw):
        drawn = model.with_params(dict(zip(density.names, draw, strict=True)))
        beliefs = sum(belief.log_density(qpm.solve(drawn)) for belief in options.get("system_priors", ()))
        return qpm.log_likelihood(drawn, data) + density.log_prior(draw) + beliefs

    values, gradients = density.value_and_gradient(theta)
    assert_array_equal(values, density(theta))
    assert_allclose(values[-1], plain(theta[-1]), rtol=1e-8)
    expected = differences(plain, theta[-1])
    assert_allclose(gradients[-1], expected, rtol=1e-6, atol=1e-8 * np.abs(expected).max())
    if density.gradient_cost <= 5:
        assert np.abs(density._paths.fast(theta, slopes=True)[2][-1]).sum() > 0
    return density


def draws(model, seed):
    size = len(model.estimated)
    return np.random.default_rng(seed).uniform(
        [0.2, -0.9, 0.5, 0.1][:size], [1, 0.95, 3, 0.6][:size], (5, size)
    )


@pytest.mark.parametrize("variant", VARIANTS)
@settings(max_examples=3)
@given(seed=st.integers(0, 10**6))
def test_random_models(variant, seed):
    options = dict(VARIANTS[variant])
    holes = options.pop("holes", 0.0)
    model = random_model(seed, **options)
    check(model, noise(model, seed, holes), draws(model, seed), low_rank=False)


@pytest.mark.parametrize("variant", ["complete", "measurement error", "correlation"])
@settings(max_examples=3)
@given(
    seed=st.integers(0, 10**6),
    options=st.sampled_from(["", "estimation(datafile=d, presample=3, prefilter=1);"]),
)
def test_the_low_rank_filter(variant, seed, options):
    model = random_model(seed, extra=VARIANTS[variant].get("extra", "") + options)
    check(model, noise(model, seed, periods=60), draws(model, seed), low_rank=True)


@pytest.mark.parametrize("options", ["lik_init=2", "lik_init=2, presample=4, prefilter=1", "presample=2"])
@settings(max_examples=2)
@given(periods=st.integers(5, 70))
def test_the_inversion_filter(options, periods):
    model = parse_model(
        "var x z y dx; varexo e u; parameters rho ma; rho = 0.5; ma = 0.3; model(linear);"
        "x = rho*x(-1) + 0.2*x(+1) + 0.1*z(-2) + 1 + e - ma*e(-1); z = 0.5*z(-1) + 0.1*x(-3) + u;"
        "dx = x - x(-1) + ma; y = z + 0.5*y(-1); end; shocks; var e = 1; var u = 1; corr e, u = 0.3; end; varobs y dx;"
        "estimated_params; rho, beta_pdf, 0.5, 0.1; ma, normal_pdf, 0.3, 1; stderr u, gamma_pdf, 1, 0.2; end;"
        f"observation_trends; y (0.01*rho); end; estimation(datafile=d, {options});"
    )
    data = noise(model, periods, periods=periods)
    data.iloc[:3, 0] = np.nan
    with mock.patch.object(likelihood, "_riccati", None):  # it must not be needed
        check(model, data, [[0.4, 0.6, 1.3]], head=4)
    check(model, data, [[0.4, 0.6, 1.3], [0.4, 2.0, 1.3]], head=4)  # the last one's errors explode


MOVING_ROOTS = {
    "a loading": "a = a(-1) + g + e; y = rho*y(-1) + b*a + 0.1*y(+1) + u; z = y(-1) + w;",
    "a growth rate": "a = a(-1) + z(-1) + e; z = z(-1) + w; y = rho*y(-1) + b*a + g + u;",
    "an endogenous trend": "a = a(-1) + b*(y(-1) - a(-1))/4 + e; y = y(-1) + (1-rho)*(a(-1) - y(-1)) + g + u; z = w;",
}


@pytest.mark.parametrize(
    "options", ["", "estimation(datafile=d, prefilter=1);", "observation_trends; y (b); end;"]
)
@pytest.mark.parametrize("equations", MOVING_ROOTS.values(), ids=list(MOVING_ROOTS))
def test_unit_roots_whose_directions_move_with_the_parameters(equations, options):
    model = parse_model(
        f"var a y z; varexo e u w; parameters rho b g; rho = 0.5; b = 1; g = 0.3; model(linear); {equations} end;"
        "shocks; var e = 1; var u = 1; var w = 0.3; end; varobs y z; estimated_params; rho, normal_pdf, 0.5, 1;"
        f"b, normal_pdf, 1, 1; g, normal_pdf, 0.3, 1; end; {options}"
    )
    theta, data = [[0.1, 2, 0], [0.7, 0.4, 0.5]], noise(model, 0, 0.1)
    if (
        "trends" in options and "z(-1) + w" in equations
    ):  # growth under a double root that moves is differenced
        density = qpm.log_posterior(model, data)
        assert_allclose(density.value_and_gradient(theta)[1][1], differences(density, theta[1]), rtol=1e-6)
    else:
        check(model, data, theta)


@pytest.mark.parametrize("options", ["", "estimation(datafile=d, loglinear);"])
def test_through_a_numerical_steady_state(options):
    text = (
        GROWTH.replace("exp(a(+1))", "a(+1)")
        .replace("exp(a)", "a")
        .replace("a = rho*a(-1)", "log(a) = rho*log(a(-1))")
    )
    priors = "varobs c; estimated_params; alpha, beta_pdf, 0.3, 0.05; rho, beta_pdf, 0.8, 0.1; end;"
    model = parse_model(text + "shocks; var e = 0.01; end;" + priors + options)
    check(model, 0.4 + 0.02 * noise(model, 0), [[0.3, 0.8], [0.25, 0.7]])


def test_through_a_steady_state_block_and_dated_means():
    model = parse_model(
        "var y x; varexo e; parameters a b level; a = 0.5; b = 2;"
        "model; log(x) = a*log(x(-1)) + (1-a)*log(level) + e; y = x(+1)^b; end;"
        "steady_state_model; level = 1 + a*b; x = level; y = x^b; end; shocks; var e = 0.1; end; varobs y;"
        "estimated_params; a, beta_pdf, 0.5, 0.1; b, gamma_pdf, 2, 0.5; end;"
    )
    model = replace(model, dated_means=(DatedMean("e", "2001Q2", 0.7),))
    check(model, 4 + noise(model, 0), [[0.6, 1.5]])


@pytest.mark.parametrize("reference", ["0", "1"], ids=["at the start", "on another branch"])
def test_a_coefficient_that_is_zero_has_a_slope(reference):
    link, at = ("b", 0.0) if reference == "0" else ("max(b - 2, 0)", 2.5)
    model = parse_model(
        "var x y; varexo e u; parameters b; b = 0;"
        f"model(linear); x = 0.8*x(-1) + e; y = 0.5*y(-1) + {link}*x + u; end;"
        f"shocks; var e = 1; var u = 1; end; varobs y x; estimated_params; b, normal_pdf, {reference}, 1; end;"
    )
    check(model, noise(model, 0, 0.2), [[0.5], [at]])


@pytest.mark.parametrize("ragged", [False, True])
def test_the_israel_model(israel, ragged):
    data = qpm.read_data("israel").loc[:"2004Q4"].copy()
    if ragged:
        data.iloc[:9, 0] = data.iloc[20:23, 2] = data.iloc[-1, :3] = np.nan
    model = replace(israel, estimated=israel.estimated[::4])
    check(model, data, [0.97 * qpm.log_posterior(model, data).start])


def keynesian(extra=""):
    priors = "varobs pi; estimated_params; phi, normal_pdf, 1.5, 1; rho, beta_pdf, 0.5, 0.2; end;"
    return parse_model(KEYNESIAN + priors + extra)


def test_a_rejected_draw_has_no_gradient_and_is_counted():
    density = qpm.log_posterior(keynesian(), noise(keynesian(), 0))
    values, gradients = density.value_and_gradient([[0.5, 0.5], [1.5, 2], [1.5, 0.5]])
    assert_array_equal(values[:2], -np.inf)
    assert_array_equal(gradients[:2], 0)
    assert density.rejections == {"indeterminate": 1}
    value, gradient = density.value_and_gradient([1.5, 0.5])
    assert isinstance(value, float) and gradient.shape == (2,)
    assert_allclose([value, *gradient], [values[2], *gradients[2]], rtol=1e-10)
    assert density.value_and_gradient(np.empty((0, 2)))[1].shape == (0, 2)


def test_system_priors_and_planners_are_differenced():
    model, belief = keynesian(), qpm.SystemPrior("sd(pi)", "gamma", 2, 1)
    density = check(model, noise(model, 0), [[1.7, 0.6]], system_priors=[belief])
    level, plain = density.without_slopes(), qpm.log_posterior(model, noise(model, 0))
    assert (density.gradient_cost, level.gradient_cost, plain.without_slopes()) == (6, 3, None)
    assert level([[1.7, 0.6]]) == plain([[1.7, 0.6]]) != density([[1.7, 0.6]])
    planned = parse_model(
        "var pi x u; varexo e; parameters kappa rho; kappa = 0.2; rho = 0.5;"
        "model(linear); pi = 0.99*pi(+1) + kappa*x + u; u = rho*u(-1) + e; end; shocks; var e = 1; end;"
        "planner_objective pi^2 + 0.5*x^2; ramsey_model(planner_discount=0.99); varobs pi;"
        "estimated_params; kappa, gamma_pdf, 0.2, 0.05; rho, beta_pdf, 0.5, 0.1; end;"
    )
    assert check(planned, noise(planned, 0), [[0.25, 0.6]]).gradient_cost == 6


@pytest.mark.parametrize("variant", ["complete", "unit roots"])
def test_a_gradient_has_the_same_bits_in_any_company(variant):
    model = random_model(3, roots=VARIANTS[variant].get("roots", 0))
    data, rng = noise(model, 3, periods=120), np.random.default_rng(3)
    theta, order = rng.uniform([0.2, -1.1, -0.2], [3, 1.1, 3], (90, 3)), rng.permutation(90)
    one, three = (qpm.log_posterior(model, data, workers=workers) for workers in (1, 3))
    one._paths.fast.arrangement.low_rank = three._paths.fast.arrangement.low_rank = variant == "complete"
    gradients = one.value_and_gradient(theta)[1]
    assert_array_equal(three.value_and_gradient(theta[order])[1], gradients[order])
    for draw in np.flatnonzero(gradients.any(axis=1))[:5]:
        assert_array_equal(one.value_and_gradient(theta[[draw]])[1][0], gradients[draw])


@pytest.mark.parametrize("variant", ["measurement error", "dated correlation", "wide start"])
def test_slopes_by_the_scales_of_the_disturbances(variant):
    options, rng = {"extra": VARIANTS[variant]["extra"]}, np.random.default_rng(0)
    model = random_model(5, **options)
    data, theta = noise(model, 5, 0.1), draws(model, 5)
    density = density_of(model, data, workers=1)
    scales, way = np.exp(
        0.3 * rng.standard_normal((2, 5, len(data), len(model.shocks) + len(model.observables)))
    )

    def plain(point):
        solution = qpm.solve(model.with_params(dict(zip(density.names, point[1:], strict=True))))
        return solution_likelihood(solution, data, scales[0] * way[0] ** point[0]) + density.log_prior(
            point[1:]
        )

    values, gradients, by_scales = density.scaled(theta, scales)
    assert_allclose(values[0], plain([0, *theta[0]]), rtol=1e-9)
    found = [(by_scales[0] * np.log(way[0])).sum(), *gradients[0]]
    assert_allclose(found, differences(plain, np.array([0, *theta[0]])), rtol=1e-6)
