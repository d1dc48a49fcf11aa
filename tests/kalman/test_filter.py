from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import norm

from kalman.filter import run_filter
from kalman.representation import SingularError, Start, StateSpace
from kalman.simulation import simulated_future, simulation_smoother
from kalman.smoother import smooth
from kalman.start import lower_factor, lyapunov, split_roots, unconditional
from tests.kalman.cases import by_conditioning, by_statsmodels, random_case

seeds = st.integers(0, 10**6)


@pytest.mark.parametrize("roots", [0, 1, 2])
@given(seed=seeds, holes=st.sampled_from([0, 0.3]), dated=st.booleans())
def test_filter_and_smoother_match_statsmodels(roots, seed, holes, dated):
    space, data = random_case(seed, roots=roots, holes=holes, dated=dated)
    theirs, filtered, smoothed = by_statsmodels(space, data), run_filter(space, data), smooth(space, data)
    assert_allclose(filtered.log_likelihood, theirs.llf_obs[1:], rtol=1e-8, atol=1e-8)
    assert_allclose(filtered.end.mean, theirs.filtered_state[:, -1], rtol=1e-7, atol=1e-7)
    assert_allclose(filtered.end.variance, theirs.filtered_state_cov[..., -1], rtol=1e-7, atol=1e-7)
    assert_allclose(smoothed.states, theirs.smoothed_state.T[1:], rtol=1e-7, atol=1e-7)
    assert_allclose(smoothed.initial, theirs.smoothed_state[:, 0], rtol=1e-7, atol=1e-7)


@given(seed=seeds)
def test_smoothed_shocks_match_statsmodels(seed):
    space, data = random_case(seed, dated=True)
    theirs = by_statsmodels(space, data).smoothed_state_disturbance.T[:-1]
    assert_allclose(smooth(space, data).shocks, theirs, rtol=1e-8, atol=1e-8)


@given(seed=seeds)
def test_correlated_measurement_errors_match_one_large_regression(seed):
    space, data = random_case(seed)
    loadings = np.random.default_rng(seed).standard_normal((data.shape[1], data.shape[1] + 1))
    space = replace(space, noise=loadings @ loadings.T)
    assert_allclose(smooth(space, data).states.ravel(), by_conditioning(space, data)[0], atol=1e-8)


@pytest.mark.parametrize("seed", range(4))
def test_simulation_smoother_has_the_joint_distribution(seed):
    space, data, count = *random_case(seed, dated=True), 40_000
    mean, variance = by_conditioning(space, data)
    drawn = simulation_smoother(space, data, np.random.default_rng(seed), count)
    states, sd = drawn.states.reshape(-1, count), np.sqrt(np.abs(np.diag(variance))) + 1e-6
    assert np.abs((states.mean(axis=1) - mean) / sd).max() < 4.5 / np.sqrt(count)
    assert np.abs((np.cov(states) - variance) / np.outer(sd, sd)).max() < 6 / np.sqrt(count)
    first = space.intercept[:, None] + space.transition @ drawn.initial + space.impact @ drawn.shocks[0]
    assert_allclose(drawn.states[0], first, atol=1e-10)


def with_sum_of_states(space):
    """One more state, put first, that is neither observed nor carried forward."""
    wide = np.vstack([np.ones(len(space.transition)), np.eye(len(space.transition))])
    start = space.start
    return replace(
        space,
        transition=np.pad(wide @ space.transition, ((0, 0), (1, 0))),
        intercept=wide @ space.intercept,
        impact=wide @ space.impact,
        design=np.pad(space.design, ((0, 0), (1, 0))),
        start=Start(wide @ start.mean, wide @ start.variance @ wide.T, wide @ start.diffuse),
    )


@pytest.mark.parametrize("seed", range(4))
def test_the_simulated_future_has_the_joint_distribution(seed):
    space, data, count, ahead = *random_case(seed, dated=True), 40_000, 4
    space, data[-ahead:] = with_sum_of_states(space), np.nan
    last = slice(-ahead * len(space.transition), None)
    mean, variance = by_conditioning(space, data)
    mean, variance = mean[last], variance[last, last]
    states = simulated_future(space, data[:-ahead], ahead, np.random.default_rng(seed), count)
    states, sd = states.reshape(-1, count), np.sqrt(np.diag(variance))
    assert np.abs((states.mean(axis=1) - mean) / sd).max() < 4.5 / np.sqrt(count)
    assert np.abs((np.cov(states) - variance) / np.outer(sd, sd)).max() < 6 / np.sqrt(count)


@pytest.mark.parametrize("seed", range(4))
def test_the_simulated_future_after_a_diffuse_start_matches_statsmodels(seed):
    space, data, count = *random_case(seed, roots=1 + seed % 2), 40_000
    data[-3:] = np.nan
    theirs = by_statsmodels(space, data)
    mean, sd = theirs.filtered_state[:, -1], np.sqrt(np.diag(theirs.filtered_state_cov[..., -1]))
    last = simulated_future(with_sum_of_states(space), data[:-3], 3, np.random.default_rng(seed), count)[-1]
    assert np.abs((last[1:].mean(axis=1) - mean) / sd).max() < 4.5 / np.sqrt(count)
    assert_allclose(last[1:].std(axis=1), sd, rtol=4.5 / np.sqrt(2 * count))
    assert_allclose(last[0], last[1:].sum(axis=0), atol=1e-9)


def walk(design):
    one = np.ones((1, 1))
    start, noise = Start(np.zeros(1), 0 * one, one), np.zeros((len(design), len(design)))
    return StateSpace(one, np.array([0.5]), one, np.array([2.0]), one, np.array(design), noise, start)


def test_a_random_walk_has_the_likelihood_of_its_differences():
    data = np.array([[100.0], [103.0], [np.nan], [99.0]])
    expected = [norm.logpdf(0), norm.logpdf(3, 0.5, 2), 0, norm.logpdf(-4, 1, np.sqrt(8))]
    assert_allclose(run_filter(walk([[1.0]]), data).log_likelihood, expected)
    assert_allclose(smooth(walk([[1.0]]), data).states[:, 0], [100, 103, 101, 99])


def test_an_observation_without_variance_is_refused_unless_it_agrees():
    space, data = walk([[1.0], [2.0]]), np.array([[1.0, np.nan], [3.0, 6.0]])
    with pytest.raises(SingularError, match="series 1 has no prediction variance in row 1"):
        run_filter(space, data)
    assert_allclose(smooth(space, data).states[:, 0], [1, 3])
    with pytest.raises(SingularError):
        smooth(space, data + np.array([0, 0.1]))


@given(seed=seeds)
def test_the_stationary_start_matches_scipy(seed):
    space, _ = random_case(seed)
    variance = space.impact @ space.impact.T
    expected = scipy.linalg.solve_discrete_lyapunov(space.transition, variance)
    start = unconditional(space.transition, space.intercept, variance)
    assert_allclose(start.variance, expected, rtol=1e-9, atol=1e-11)
    assert_allclose(start.mean, space.intercept + space.transition @ start.mean, atol=1e-10)
    assert_allclose(lower_factor(expected), np.linalg.cholesky(expected), rtol=1e-7, atol=1e-9)


def test_unit_roots_are_found_on_the_whole_circle_and_nowhere_else():
    seasonal = np.vstack([-np.ones(3), np.eye(2, 3)])
    assert split_roots(scipy.linalg.block_diag(seasonal, 0.9999, 1.0)).shape == (5, 4)
    with pytest.raises(np.linalg.LinAlgError):
        lyapunov(np.eye(1), np.eye(1))
