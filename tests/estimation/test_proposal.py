import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from estimation.proposal.mixture import Mixture
from estimation.proposal.mixture_polish import polished
from estimation.proposal.pool import Pool
from estimation.proposal.warped_mixture import fit_proposal


@given(st.integers(0, 1000))
def test_density_values_improve_on_the_moments_of_few_draws(seed):
    rng, size = np.random.default_rng(seed), 8
    truth = stats.multivariate_normal(rng.normal(size=size), np.eye(size) + 0.5, seed=seed)
    points, unseen = truth.rvs(300), truth.rvs(1000)
    factor = np.linalg.cholesky(np.cov(points.T))
    rough = Mixture(np.ones(1), points.mean(axis=0)[None], factor[None], np.array([1e6]))
    before, after = (
        np.var(truth.logpdf(unseen) - mixture.log_density(unseen))
        for mixture in (rough, polished(rough, points, truth.logpdf(points)))
    )
    assert after < before / 10


def test_local_moves_keep_the_mixture():
    rng, factors = np.random.default_rng(0), np.array([2.5 * np.eye(2), np.tri(2)])
    mixture = Mixture(np.array([0.4, 0.6]), np.array([[-2.0, -1], [1, 0.5]]), factors, np.array([3.0, 8.0]))
    points = mixture.sample(rng, 20_000)
    for _ in range(10):
        points = mixture.crank_nicolson(rng, points, np.full(len(points), 0.5))
    exact = 0.4 * stats.t.cdf(points[:, 0], 3, -2, 2.5) + 0.6 * stats.t.cdf(points[:, 0], 8, 1, 1)
    assert stats.kstest(exact, "uniform").pvalue > 0.01


def test_a_fitted_proposal_has_the_density_that_it_draws_from():
    rng, truth = np.random.default_rng(0), stats.gumbel_r()
    points = truth.rvs((1, 2000, 3), random_state=rng)
    draws, log_proposal = fit_proposal(Pool.of(points, truth.logpdf(points).sum(axis=2)), splits=2).sample(
        rng, 40_000
    )
    weights = np.exp(truth.logpdf(draws).sum(axis=1) - log_proposal)
    assert weights.mean() == pytest.approx(1, abs=0.01) and weights.std() < 0.4
