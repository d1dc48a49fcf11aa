import numpy as np
import pytest
from scipy import stats

from estimation.chains import Chains
from estimation.mixture_fit import moments
from estimation.run import Plan, Run, step
from estimation.sampling import sample
from estimation.target import Target
from estimation.warm import Earlier, Pool, updated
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


def assert_is_the_target(pool, target, mean, tolerance):
    found, covariance = moments(target.coordinates.to_params(pool.points)[0], pool.weights)
    np.testing.assert_allclose(found, [mean, 0, 0], atol=tolerance)
    np.testing.assert_allclose(covariance, COVARIANCE, atol=1.5 * tolerance)
    np.testing.assert_allclose(pool.log_density, target(pool.points), atol=1e-7)


@pytest.mark.parametrize("seed", range(3))
def test_a_small_change_is_found_from_a_few_evaluations(seed):
    target = normal_target(0.4)
    pool = updated(earlier_at(0.0, seed=seed), target)
    assert target.evaluations <= 50
    assert_is_the_target(pool, target, 0.4, 0.05)
    # Log-normal weights keep exp(-variance) of a sample.
    assert pool.weights.sum() == pytest.approx(
        COUNT * np.exp(-0.16 * np.linalg.inv(COVARIANCE)[0, 0]), rel=0.05
    )


def test_after_a_surprise_the_draws_are_moved():
    target = normal_target(4.0)
    assert_is_the_target(updated(earlier_at(0.0), target), target, 4.0, 0.2)


def test_posteriors_are_pooled_back_to_the_last_surprise():
    target = normal_target(0.3)
    pool = updated(earlier_at(0.3, -5.0, 0.0, 0.2), target)
    assert len(pool.points) == 2 * COUNT
    assert_is_the_target(pool, target, 0.3, 0.04)


def test_repeated_draws_count_as_often_as_they_occur():
    draws, log_density = earlier_at(0.0)[:2]
    times = 1 + np.arange(COUNT) % 3
    pool = updated(
        Earlier(draws.repeat(times, axis=1), log_density.repeat(times, axis=1)), normal_target(0.0)
    )
    np.testing.assert_allclose(pool.weights, times)


@pytest.mark.parametrize(
    "target",
    [normal_target(0.0, scale=0.02), target_of(lambda theta: np.where(theta[:, 0] > 9, 0.0, -np.inf))],
    ids=["much narrower", "elsewhere"],
)
def test_an_unlike_posterior_gives_no_pool(target):
    assert updated(earlier_at(0.0), target) is None


def test_a_small_mode_is_proposed_at_about_the_root_of_its_mass():
    rng = np.random.default_rng(0)
    points = rng.permutation(np.vstack([normal(0).rvs(9600, rng), normal(12).rvs(400, rng)]))
    log_density = np.log(0.96 * normal(0).pdf(points) + 0.04 * normal(12).pdf(points))
    proposed = Pool(points, log_density, np.ones(len(points))).proposal().sample(rng, 20_000)[0]
    # The fit may cut the bulk into as many as four parts, and each gets the root of its own mass.
    least, most = (0.04**0.5 / (0.04**0.5 + (parts * 0.96) ** 0.5) for parts in (4, 1))
    assert least < (proposed[:, 0] > 6).mean() < most


def test_a_good_start_goes_straight_to_chains_that_heed_the_plan():
    chains = step(Run(), Plan(ess=4000, earlier=earlier_at(0.0)), normal_target(0.2)).stage
    assert isinstance(chains, Chains)
    assert chains.due * len(chains.paths) == 16_000


@pytest.mark.parametrize("known", [targets.heavy_tailed, targets.bounded, targets.cliff, targets.two_modes])
def test_a_warm_start_from_a_tilted_posterior_recovers_hard_targets(known):
    known = known()
    tilted = targets.Known(known.priors, lambda theta: known.log_density(theta) + np.tanh(theta[:, 0]), None)
    before = sample(tilted.target(), Plan(seed=1))
    earlier = Earlier(before.draws, before.log_density, before.fence and before.fence.peak)
    found = sample(known.target(), Plan(seed=2, ess=3000, earlier=earlier))
    assert found.converged
    assert targets.worst_error(known, found.draws) < 4.5 < targets.worst_error(known, before.draws)
    assert found.log_evidence == pytest.approx(targets.LOG_EVIDENCE, abs=4 * found.log_evidence_se)
