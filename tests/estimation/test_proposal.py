import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from estimation.mixture import Mixture
from estimation.mixture_polish import polished
from estimation.proposal import fit_proposal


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


def test_a_fitted_proposal_has_the_density_that_it_draws_from():
    rng, truth = np.random.default_rng(0), stats.gumbel_r()
    points = truth.rvs((1, 2000, 3), random_state=rng)
    draws, log_proposal = fit_proposal(points, truth.logpdf(points).sum(axis=2), splits=2).sample(rng, 40_000)
    weights = np.exp(truth.logpdf(draws).sum(axis=1) - log_proposal)
    assert weights.mean() == pytest.approx(1, abs=0.01) and weights.std() < 0.4
