import numpy as np
import pytest
from scipy import stats

from estimation.proposal.mixture_fit import moments
from estimation.proposal.warm import Earlier, updated
from estimation.sampling.driver import sample
from estimation.sampling.run import Settings, State, step
from estimation.target import Target
from priors.distributions import Prior
from priors.joint import JointPrior
from tests.estimation import targets

COVARIANCE = np.array([[1.0, 0.6, 0.0], [0.6, 1.0, -0.3], [0.0, -0.3, 0.5]])
COUNT = 8000


def target_of(log_density):
    return Target(JointPrior("abc", [Prior("normal", 0, 10)] * 3), log_density)


def normal(mean, scale=1.0):
    return stats.multivariate_normal([mean, 0, 0], scale**2 * COVARIANCE)


def normal_target(mean, scale=1.0):
    return target_of(lambda theta: np.atleast_1d(normal(mean, scale).logpdf(theta)))


def earlier_at(*means, seed=0):
    """Exact draws from a normal distribution at each mean, each with its own constant in the log density."""
    rng = np.random.default_rng(seed)
    draws = [normal(mean).rvs(COUNT, rng) for mean in means]
    values = [normal(mean).logpdf(each) + 50 * rng.normal() for mean, each in zip(means, draws, strict=True)]
    breaks = tuple(range(COUNT, COUNT * len(means), COUNT))
    return Earlier(np.concatenate(draws)[None], np.concatenate(values)[None], breaks=breaks)


def pooled(earlier, target):
    return updated(earlier.pools(target), target)


def assert_is_the_target(pool, target, mean, tolerance):
    found, covariance = moments(target.coordinates.to_params(pool.points)[0], pool.weights)
    np.testing.assert_allclose(found, [mean, 0, 0], atol=tolerance)
    np.testing.assert_allclose(covariance, COVARIANCE, atol=1.5 * tolerance)
    np.testing.assert_allclose(pool.log_density, target(pool.points), atol=1e-7)


@pytest.mark.parametrize("seed", range(3))
def test_a_small_change_is_found_from_a_few_evaluations(seed):
    target = normal_target(0.4)
    pool = pooled(earlier_at(0.0, seed=seed), target)
    assert target.evaluations <= 50
    assert_is_the_target(pool, target, 0.4, 0.05)
    # Log-normal weights keep exp(-variance) of a sample.
    kept = pool.worth**2 / (pool.weights @ pool.weights) / COUNT
    assert kept == pytest.approx(np.exp(-0.16 * np.linalg.inv(COVARIANCE)[0, 0]), rel=0.05)


def test_after_a_surprise_the_draws_are_moved():
    target = normal_target(4.0)
    assert_is_the_target(pooled(earlier_at(0.0), target), target, 4.0, 0.2)


def test_posteriors_are_pooled_back_to_the_last_surprise():
    target = normal_target(0.3)
    pool = pooled(earlier_at(0.3, -5.0, 0.0, 0.2), target)
    assert len(pool.points) == 2 * COUNT
    assert_is_the_target(pool, target, 0.3, 0.04)


def test_repeated_draws_count_as_often_as_they_occur():
    draws, log_density = earlier_at(0.0)[:2]
    times = 1 + np.arange(COUNT) % 3
    pool = pooled(Earlier(draws.repeat(times, axis=1), log_density.repeat(times, axis=1)), normal_target(0.0))
    np.testing.assert_allclose(pool.weights / pool.weights[0], times)


@pytest.mark.parametrize(
    "target",
    [normal_target(0.0, scale=0.02), target_of(lambda theta: np.where(theta[:, 0] > 9, 0.0, -np.inf))],
    ids=["much narrower", "elsewhere"],
)
def test_an_unlike_posterior_gives_no_pool(target):
    assert pooled(earlier_at(0.0), target) is None


def test_a_good_start_hands_its_draws_to_the_scouts():
    state, settings = State(), Settings(earlier=earlier_at(0.0))
    while state.stage is None:
        state = step(state, settings, normal_target(0.2))
    assert state.search.agreed and state.stage.basins.each[0].pool.worth > 1000


@pytest.mark.parametrize("known", [targets.heavy_tailed, targets.bounded, targets.cliff, targets.two_modes])
def test_a_warm_start_from_a_tilted_posterior_recovers_hard_targets(known):
    known = known()
    tilted = targets.Known(known.priors, lambda theta: known.log_density(theta) + np.tanh(theta[:, 0]), None)
    before = sample(tilted.target(), Settings(seed=1))
    earlier = Earlier(before.values, before.log_density, before.peaks)
    found = sample(known.target(), Settings(seed=2, ess=3000, earlier=earlier))
    assert found.converged
    assert targets.worst_error(known, found.values) < 4.5 < targets.worst_error(known, before.values)
    assert found.log_evidence == pytest.approx(targets.LOG_EVIDENCE, abs=4 * found.log_evidence_se)
