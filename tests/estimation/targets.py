"""Posteriors whose marginal distributions and integrals are known exactly."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from estimation.diagnostics import effective_size
from estimation.target import Target
from priors.distributions import Prior
from priors.joint import JointPrior

LOG_EVIDENCE = -7.0


@dataclass
class Known:
    """`uniforms` maps draws (n, k) to columns that are uniform on (0, 1) under the true distribution."""

    priors: list
    log_density: object
    uniforms: object

    def target(self):
        joint = JointPrior([f"p{number}" for number in range(len(self.priors))], self.priors)
        return Target(joint, lambda theta: self.log_density(theta) + LOG_EVIDENCE)


def correlated(size=6):
    scales = np.geomspace(0.003, 3, size)
    factor = np.linalg.cholesky(0.98 ** np.abs(np.subtract.outer(range(size), range(size)))) * scales[:, None]
    whitener = np.linalg.inv(factor).T
    constant = -np.log(np.diag(factor)).sum() - size / 2 * np.log(2 * np.pi)

    def uniforms(theta):
        white = (theta - 1) @ whitener
        return np.column_stack([stats.norm.cdf(white), stats.chi2.cdf((white**2).sum(axis=1), size)])

    return Known(
        [Prior("normal", 0, 4)] * size,
        lambda theta: constant - (((theta - 1) @ whitener) ** 2).sum(axis=1) / 2,
        uniforms,
    )


def heavy_tailed():
    constant = 3 * stats.t.logpdf(0, 3)
    return Known(
        [Prior("normal", 0, 10)] * 3,
        lambda theta: constant - 2 * np.log1p(theta**2 / 3).sum(axis=1),
        lambda theta: stats.t.cdf(theta, 3),
    )


def bounded():
    """An infinite density at one bound, a finite one at another, and an upper bound alone."""

    def log_density(theta):
        share, size, negative = theta.T
        return np.log(0.5) - np.log(share + 1e-300) / 2 - (size - 1) + np.log(-negative) + negative

    def uniforms(theta):
        share, size, negative = theta.T
        return np.column_stack([np.sqrt(share), stats.expon.cdf(size - 1), stats.gamma.cdf(-negative, 2)])

    priors = [Prior("beta", 0.5, 0.2), Prior("gamma", 3, 2, p3=1), Prior("normal", -1, 4, upper=0)]
    return Known(priors, log_density, uniforms)


def cliff():
    """A normal centred beyond a diagonal edge, like that of determinacy, where the density is highest."""

    def log_density(theta):
        value = -(theta**2).sum(axis=1) / 2 - np.log(2 * np.pi) - stats.norm.logsf(1)
        return np.where(theta.sum(axis=1) > np.sqrt(2), value, -np.inf)

    def uniforms(theta):
        across, along = theta.sum(axis=1) / np.sqrt(2), (theta[:, 0] - theta[:, 1]) / np.sqrt(2)
        return np.column_stack([stats.norm.sf(across) / stats.norm.sf(1), stats.norm.cdf(along)])

    return Known([Prior("normal", 1, 2)] * 2, log_density, uniforms)


def banana():
    def white(theta):
        return np.column_stack([theta[:, 0], (theta[:, 1] - theta[:, 0] ** 2) / 0.4])

    return Known(
        [Prior("normal", 0, 4)] * 2,
        lambda theta: -(white(theta) ** 2).sum(axis=1) / 2 - np.log(2 * np.pi * 0.4),
        lambda theta: stats.norm.cdf(white(theta)),
    )


def two_modes(size=5, share=0.25):
    """Unequal weights and widths, some thirty standard deviations apart."""
    parts = [(share, -1.5, 0.15), (1 - share, 1.5, 0.3)]

    def log_density(theta):
        return np.logaddexp(*(np.log(w) + stats.norm.logpdf(theta, m, s).sum(axis=1) for w, m, s in parts))

    return Known(
        [Prior("normal", 0, 2)] * size,
        log_density,
        lambda theta: sum(w * stats.norm.cdf(theta, m, s) for w, m, s in parts),
    )


def worst_error(known, draws):
    """The largest gap, in standard errors, between a true probability and the share of draws below it."""
    uniforms = known.uniforms(draws.reshape(-1, draws.shape[2])).T.reshape(-1, *draws.shape[:2])
    errors = []
    for level in (0.03, 0.25, 0.5, 0.75, 0.97):
        below = 1.0 * (uniforms < level)
        size = np.maximum(effective_size(below), 100)
        errors.append(np.abs(below.mean(axis=(1, 2)) - level) / np.sqrt(level * (1 - level) / size))
    return np.max(errors)
