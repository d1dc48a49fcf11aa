"""The batched solver and filters against the plain ones."""

import os
import platform
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import qpm
from qpm.language.loading import parse_model
from qpm.solver.batched.verdicts import UNDECIDED
from tests.solver.random_models import random_model
from tests.solver.test_solve import GROWTH, KEYNESIAN

VARIANTS = {
    "complete": {},
    "ragged": {"holes": 0.25},
    "unit roots": {"roots": 2, "holes": 0.15},
    "measurement error": {"extra": "shocks; var x0; stderr 0.4; end;"},
    "dated variances": {
        "extra": "heteroskedastic_shocks; var e0; periods 5:7; scales 4; var e; periods 9; values 0; end;"
    },
    "wide start": {"extra": "estimation(datafile=d, lik_init=2, presample=3);"},
    "prefilter": {
        "roots": 1,
        "extra": "observation_trends; x0 (0.1*rho); level0 (rho); end; estimation(datafile=d, prefilter=1);",
    },
}


def noise(model, seed, holes=0.0, periods=30):
    rng = np.random.default_rng(seed)
    values = rng.standard_normal((periods, len(model.observables)))
    values[1:][rng.random(values[1:].shape) < holes] = np.nan
    return pd.DataFrame(values, pd.period_range("2000Q1", periods=periods, freq="Q"), list(model.observables))


def unit_roots(model):
    return (np.abs(np.abs(qpm.solve(model).roots) - 1) < 1e-6).sum()


def plain(model, data, names, draw):
    drawn = model.with_params(dict(zip(names, draw, strict=True)))
    try:
        if qpm.solve(drawn).steady_state.isna().any() and unit_roots(drawn) > unit_roots(model):
            return -np.inf, "no stable solution"
        return qpm.log_likelihood(drawn, data), ""
    except qpm.IndeterminacyError:
        return -np.inf, "indeterminate"
    except qpm.NoStableSolutionError:
        return -np.inf, "no stable solution"


def check(model, data, theta):
    """Compare both layouts with the plain path; return which draws the batch settled without its help."""
    density = qpm.log_posterior(model, data, workers=1)
    expected, reasons = zip(*(plain(model, data, density.names, draw) for draw in theta), strict=True)
    assert_allclose(density.log_likelihood(theta), expected, rtol=1e-8)
    assert_allclose([density.log_likelihood(draw) for draw in theta], expected, rtol=1e-8)
    assert [bool(reason) for reason in density.reasons(theta)] == [bool(reason) for reason in reasons]
    fast = density._paths.fast
    return fast(np.array(theta))[1] != UNDECIDED if fast else np.zeros(len(theta), dtype=bool)


@pytest.mark.parametrize("variant", VARIANTS)
@settings(max_examples=12)
@given(seed=st.integers(0, 10**6))
def test_random_models(variant, seed):
    options, rng = dict(VARIANTS[variant]), np.random.default_rng(seed)
    holes = options.pop("holes", 0.0)
    model = random_model(seed, **options)
    tame, wild = (
        rng.uniform([0.2, -0.9, 0.2], [1, 0.999, 3], (6, 3)),
        rng.uniform([1, 0.5, 0.2], [4, 1.2, 3], (5, 3)),
    )
    assert check(model, noise(model, seed, holes), np.vstack([tame, wild]))[:6].all()


@settings(max_examples=12)
@given(seed=st.integers(0, 10**6), holes=st.sampled_from([0, 0.2]))
def test_draws_near_the_boundary_of_random_models(seed, holes):
    model, inside, outside = random_model(seed), 1.0, 50.0
    data = noise(model, seed, holes)
    for _ in range(30):
        middle = (inside + outside) / 2
        solves = plain(model, data.iloc[:1], ["scale"], [middle])[0] > -np.inf
        inside, outside = (middle, outside) if solves else (inside, middle)
    check(model, data, [[inside * (1 + side * 10.0**-k), 0.7, 1] for k in range(1, 6) for side in (-1, 1)])


def test_either_side_of_the_taylor_principle_and_of_a_unit_root():
    priors = "varobs pi; estimated_params; phi, normal_pdf, 1.5, 1; rho, normal_pdf, 0.5, 1; end;"
    model, steps = parse_model(KEYNESIAN + priors), [side * 10.0**-k for k in range(1, 9) for side in (-1, 1)]
    theta = [
        *([1 + step, 0.5] for step in steps),
        *([1.5, 1 + 3 * step] for step in steps),
        [1.5, 1],
        [1.5, 0],
    ]
    settled = check(model, noise(model, 0), theta)
    assert settled[:6].all()
    assert qpm.log_posterior(model, noise(model, 0)).reasons([[0.99, 0.5], [1.5, 1.01], [1.5, 0.5]]) == [
        "indeterminate", "no stable solution", "",
    ]  # fmt: skip


@pytest.mark.parametrize("options", ["", "estimation(datafile=d, loglinear);"])
def test_a_nonlinear_model_with_a_numerical_steady_state(options):
    text = (
        GROWTH.replace("exp(a(+1))", "a(+1)")
        .replace("exp(a)", "a")
        .replace("a = rho*a(-1)", "log(a) = rho*log(a(-1))")
    )
    priors = "varobs c; estimated_params; alpha, beta_pdf, 0.3, 0.05; stderr e, gamma_pdf, 0.1, 0.05; end;"
    model = parse_model(text + priors + options)
    theta = np.random.default_rng(0).uniform([0.2, 0.05], [0.45, 0.2], (9, 2))
    assert check(model, 0.4 + 0.02 * noise(model, 0), theta).all()


@pytest.mark.filterwarnings("ignore:.*many steady states")
def test_a_nonlinear_model_with_many_steady_states():
    priors = "varobs c; estimated_params; alpha, beta_pdf, 0.3, 0.05; stderr e, gamma_pdf, 0.1, 0.05; end;"
    model = parse_model(GROWTH.replace("rho*a(-1)", "a(-1)") + priors)
    check(model, 0.4 + 0.02 * noise(model, 0), [[0.2, 0.1], [0.4, 0.1]])


@pytest.mark.parametrize("ragged", [False, True])
def test_the_israel_model_across_its_prior(israel, ragged):
    data = qpm.read_data("israel").loc[:"2019Q4"].copy()
    if ragged:
        data.iloc[:20, 0] = data.iloc[:8, 4] = data.iloc[50:53, 2] = data.iloc[-1, :3] = np.nan
    theta = qpm.log_posterior(israel, data).prior.sample(np.random.default_rng(0), 40)
    assert check(israel, data, theta).mean() > 0.9


@pytest.mark.parametrize("variant", ["complete", "unit roots"])
def test_a_draw_gets_the_same_bits_in_any_company(variant):
    model = random_model(3, roots=VARIANTS[variant].get("roots", 0))
    data, rng = noise(model, 3, periods=120), np.random.default_rng(3)
    theta, order = rng.uniform([0.2, -1.1, -0.2], [3, 1.1, 3], (300, 3)), rng.permutation(300)
    values = qpm.log_posterior(model, data, workers=1)(theta)
    assert 30 < np.isfinite(values).sum() < 290
    assert_array_equal(qpm.log_posterior(model, data, workers=3)(theta[order]), values[order])
    assert_array_equal(qpm.log_posterior(model, data)(theta[7:8]), values[7:8])


@pytest.mark.skipif(
    platform.machine() not in ("x86_64", "AMD64"), reason="the other tests cover this processor"
)
def test_the_oldest_processors_give_the_same_numbers(tmp_path):
    """Compiles for plain SSE2: registers of two doubles as on ARM, four lanes, and no fused multiply-add."""
    settings = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": str(tmp_path)}
    code = (
        "from kalman.simd.workspace import WIDTH; assert WIDTH == 4; import qpm, numpy as np; "
        "from tests.inference.test_fast_path import plain\n"
        "model = qpm.load_model('israel'); data = qpm.read_data('israel')\n"
        "for sample in (data, data.mask(data > 9)):\n"
        "    density = qpm.log_posterior(model, sample); theta = density.start * np.linspace(0.9, 1, 9)[:, None]\n"
        "    expected = [plain(model, sample, density.names, draw)[0] for draw in theta]\n"
        "    np.testing.assert_allclose(density._paths.fast(theta)[0], expected, rtol=1e-10)"
    )
    root = os.path.commonpath([__file__, qpm.__file__])
    done = subprocess.run(
        [sys.executable, "-c", code], env=os.environ | settings, cwd=root, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
