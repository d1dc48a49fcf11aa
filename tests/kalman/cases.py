"""Random state-space models, and what two other methods say of them."""

import numpy as np
from scipy.linalg import block_diag
from statsmodels.tsa.statespace.initialization import Initialization
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

from kalman.representation import Start, StateSpace
from kalman.start import unconditional

PERIODS = 14


def random_case(seed, *, roots=0, holes=0.2, dated=False):
    """A model whose first `roots` states are random walks, and data for it."""
    rng = np.random.default_rng(seed)
    size = roots + rng.integers(1, 5)
    count, shocks = rng.integers(1, size + 1), size
    stable = rng.standard_normal((size - roots, size - roots))
    stable *= rng.uniform(0.1, 0.98) / np.abs(np.linalg.eigvals(stable)).max()
    transition = block_diag(np.eye(roots) + np.eye(roots, k=1), stable)
    transition[:roots, roots:] = rng.standard_normal((roots, size - roots))
    impact, intercept = rng.standard_normal((size, shocks)), rng.standard_normal(size)
    correlation = np.corrcoef(rng.standard_normal((shocks, 4 * shocks))).reshape(shocks, shocks)
    stderr = rng.uniform(0.3, 2, shocks)
    start = unconditional(transition, intercept, impact @ (np.outer(stderr, stderr) * correlation) @ impact.T)
    space = StateSpace(
        transition=transition,
        intercept=intercept,
        impact=impact,
        stderr=stderr * rng.choice([0.5, 1, 1, 3], (PERIODS, shocks)) if dated else stderr,
        correlation=correlation,
        design=np.eye(count, size) + 0.3 * rng.standard_normal((count, size)),
        noise=np.diag(rng.uniform(0.1, 1, count) * rng.integers(2, size=count)),
        start=Start(start.mean, start.variance, np.eye(size, roots)),
    )
    data = 2 * rng.standard_normal((PERIODS, count))
    return space, np.where(rng.random(data.shape) < holes, np.nan, data)


def by_statsmodels(space, data):
    """Its smoother's results, with period 0 put before the data as a row of missing values."""
    size, shocks = space.impact.shape
    stderr = np.vstack([space.dated_stderr(len(data)), np.ones(shocks)])
    smoother = KalmanSmoother(data.shape[1], size, shocks, tolerance=0)
    smoother.bind(np.vstack([np.full(data.shape[1], np.nan), data]))
    smoother["design"], smoother["obs_cov"] = space.design, space.noise
    smoother["transition"], smoother["state_intercept"] = space.transition, space.intercept
    smoother["selection"] = space.impact
    smoother["state_cov"] = (stderr[:, :, None] * space.correlation * stderr[:, None, :]).transpose(1, 2, 0)
    roots, start = space.start.diffuse.shape[1], Initialization(size)
    if roots:
        start.set((0, roots), "diffuse")
    mean, variance = space.start.mean[roots:], space.start.variance[roots:, roots:]
    start.set((roots, size), "known", constant=mean, stationary_cov=variance)
    smoother.initialize(start)
    smoother.filter_univariate = True
    return smoother.smooth()


def by_conditioning(space, data):
    """The mean and variance of all states, stacked, given the data: one large Gaussian regression."""
    size, shocks = space.impact.shape
    variances = [np.outer(stderr, stderr) * space.correlation for stderr in space.dated_stderr(len(data))]
    means, loadings, mean = [], [], space.start.mean
    loading = np.eye(size, size + shocks * len(data))
    for period in range(len(data)):
        mean, loading = space.intercept + space.transition @ mean, space.transition @ loading
        loading[:, size + period * shocks : size + (period + 1) * shocks] = space.impact
        means.append(mean)
        loadings.append(loading)
    mean, loading, seen = np.concatenate(means), np.vstack(loadings), ~np.isnan(data.ravel())
    variance = loading @ block_diag(space.start.variance, *variances) @ loading.T
    design = np.kron(np.eye(len(data)), space.design)[seen]
    noise = np.kron(np.eye(len(data)), space.noise)[np.ix_(seen, seen)]
    gain = np.linalg.solve(design @ variance @ design.T + noise, design @ variance).T
    return mean + gain @ (data.ravel()[seen] - design @ mean), variance - gain @ design @ variance
