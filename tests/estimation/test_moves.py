"""Each move keeps the posterior even with poor fits. Good ones would hide a wrong acceptance ratio."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from estimation.proposal.basins import Basin, Basins
from estimation.proposal.metric import Metric, fit_metric
from estimation.proposal.mixture import Mixture
from estimation.proposal.pool import Pool
from estimation.proposal.warp import Warp
from estimation.proposal.warped_mixture import Proposal
from estimation.sampling.kernels.adaptive import Adaptive
from estimation.sampling.kernels.hamiltonian import integrate
from estimation.sampling.kernels.local import Walkers
from estimation.target import Gradient, Target
from priors.joint import JointPrior
from tests.estimation import targets

LIMIT = 4.5  # standard errors, for the worst of some twenty probabilities
KNOWN = targets.bounded()


def poor_basins():
    """Two that overlap, so that every move depends on the odds between them."""
    basins = []
    for mean, factor, skew, log_mass in [
        ([-1.5, -1, 0], 2 * np.eye(3), [0.4, -0.3, 0.2], 0.0),
        ([1, 0.5, -0.5], np.eye(3) + 0.2, [-0.3, 0.3, 0.0], -2.0),
    ]:
        warp, mean = Warp(np.zeros(3), np.array([1, 0.7, 1.2]), np.array(skew)), np.array(mean)
        proposal = Proposal(warp, Mixture(np.ones(1), mean[None], np.tril(factor)[None], np.array([4.0])))
        basin = Basin.normal(mean, np.eye(3), log_mass)
        basins.append(replace(basin, proposal=proposal, metric=Metric(warp, mean, factor)))
    return Basins(tuple(basins))


def exact_points(target, rng, count):
    share, size, negative = rng.uniform(size=(3, count))
    theta = np.column_stack([share**2, 1 + stats.expon.ppf(size), -stats.gamma.ppf(negative, 2)])
    return target.coordinates.to_points(theta)


def error_after(move):
    """That of exact draws after some moves, in standard errors."""
    target, rng = KNOWN.target(), np.random.default_rng(0)
    points = exact_points(target, rng, 12_000)
    walkers = Walkers(target, poor_basins(), rng, points, target(points))
    for _ in range(8):
        move(walkers)
    assert (walkers.points != points).any(axis=1).mean() > 0.3
    return targets.worst_error(KNOWN, target.coordinates.to_params(walkers.points.reshape(8, -1, 3))[0])


MOVES = {
    "hamiltonian": Walkers.hamiltonian,
    "crank-nicolson": lambda walkers: walkers.crank_nicolson(0.6),
    "jump": Walkers.jump,
}


@pytest.mark.parametrize("move", MOVES)
def test_each_local_move_keeps_exact_draws_exact(move):
    assert error_after(MOVES[move]) < LIMIT


@pytest.mark.parametrize("move", MOVES)
def test_a_missing_jacobian_would_be_caught(move, monkeypatch):
    monkeypatch.setattr(Warp, "_log_jacobian", lambda self, sizes: np.zeros(len(sizes)))
    assert error_after(MOVES[move]) > 2 * LIMIT


def error_of_the_kernel(rate):
    target, rng = KNOWN.target(), np.random.default_rng(0)
    points = exact_points(target, rng, 1600)
    kernel = Adaptive(poor_basins(), rate=rate, heavy=targets.LOG_EVIDENCE - 1, batches=10**6)
    paths, log_density, _ = kernel.advance(target, rng, points, target(points), 30)
    np.testing.assert_allclose(log_density[:, -1], target(paths[:, -1]))
    return targets.worst_error(KNOWN, target.coordinates.to_params(paths)[0])


@pytest.mark.parametrize("rate", [1, 0.05, 1e-99], ids=["always local", "local by weight", "never local"])
def test_the_mix_of_moves_is_exact(rate):
    assert error_of_the_kernel(rate) < LIMIT


def test_leaving_the_rate_out_of_the_ratio_would_be_caught(monkeypatch):
    monkeypatch.setattr(Adaptive, "_log_rate", lambda self, log_weights: np.zeros_like(log_weights))
    assert error_of_the_kernel(0.05) > 2 * LIMIT


def test_a_trajectory_is_reversible():
    position, momentum = np.random.default_rng(0).normal(size=(2, 5, 3))
    there = integrate(np.sin, position, momentum, np.full((5, 1), 0.4), 7)
    back = integrate(np.sin, there[0], -there[1], np.full((5, 1), 0.4), 7)
    np.testing.assert_allclose(back, (position, -momentum), atol=1e-12)


def test_gradients_pass_through_the_coordinates_and_the_metric():
    def with_gradient(theta):
        share, _, negative = theta.T
        return KNOWN.log_density(theta), np.column_stack([-0.5 / share, -1 + 0 * share, 1 / negative + 1])

    target = Target(JointPrior("abc", KNOWN.priors), KNOWN.log_density, gradient=Gradient(with_gradient, 4))
    metric, normal = poor_basins().each[1].metric, np.random.default_rng(0).normal(size=(6, 3)) / 2

    def log_density(normal):
        points, log_jacobian = metric.backward(normal)
        return target(points) - log_jacobian

    points = metric.backward(normal)[0]
    differences = [
        (log_density(normal + step) - log_density(normal - step)) / 2e-6 for step in 1e-6 * np.eye(3)
    ]
    np.testing.assert_allclose(
        metric.gradients(points, target.with_gradient(points)[1]).T, differences, atol=1e-6
    )


def test_gradients_give_a_normal_posterior_its_metric_from_few_draws():
    target, rng = targets.correlated(20).target(), np.random.default_rng(0)
    scales = np.geomspace(0.003, 3, 20)
    covariance = 0.98 ** np.abs(np.subtract.outer(range(20), range(20))) * np.outer(scales, scales)
    few, many = (
        target.coordinates.to_points(rng.multivariate_normal(np.ones(20), covariance, n)) for n in (50, 9000)
    )
    normal = fit_metric(Pool.of(few, target(few)), target).forward(many)[0]
    # The covariance of 50 draws alone would leave variances from 0.4 to 7.
    assert np.ptp(np.log(np.linalg.eigvalsh(np.cov(normal.T)))) < np.log(3)
