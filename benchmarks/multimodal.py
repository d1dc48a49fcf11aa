"""A seeded family of posteriors with several modes, whose shares and moments are known exactly.

    python -m benchmarks.multimodal [COUNT]

Each is a mixture of two to five skewed, correlated normal distributions in 2 to 60 dimensions, with shares from
2% up. The modes differ as those of models do: a parameter lies on the other side of its prior, two scales
change places, or all parameters differ. Each has a spread of its own.
"""

import sys
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from benchmarks.timing import Row
from estimation.sampling.driver import sample
from estimation.sampling.run import Settings
from estimation.target import Gradient, Target
from priors.distributions import Prior
from priors.joint import JointPrior

SIZES = (2, 5, 10, 20, 30, 45, 60)


@dataclass
class Multimodal:
    """Mode c is means[c] + sds[c] * sinh(arcsinh(z) + skew), with z normal of correlation factors[c] factors[c]'."""

    shares: np.ndarray
    means: np.ndarray
    sds: np.ndarray
    factors: np.ndarray
    skew: np.ndarray
    scales: np.ndarray

    @cached_property
    def precisions(self):
        return np.linalg.inv(self.factors @ self.factors.transpose(0, 2, 1))

    def with_gradient(self, theta):
        standard = (theta - self.means[:, None]) / self.sds[:, None]
        # The sinh-arcsinh transformation (Jones and Pewsey 2009) skews a normal distribution.
        root, cosh, sinh = np.sqrt(1 + standard**2), np.cosh(self.skew), np.sinh(self.skew)
        normal, slope = standard * cosh - root * sinh, cosh - standard / root * sinh
        pulled = normal @ self.precisions
        volume = np.log(np.einsum("mii->mi", self.factors) * self.sds * np.sqrt(2 * np.pi)).sum(axis=1)
        parts = (np.log(self.shares) - volume)[:, None] + (np.log(slope) - normal * pulled / 2).sum(axis=2)
        gradients = (-sinh / (root * root * root * slope) - pulled * slope) / self.sds[:, None]
        values = np.logaddexp.reduce(parts, axis=0)
        return values, (np.exp(parts - values)[..., None] * gradients).sum(axis=0)

    def target(self):
        size = self.means.shape[1]
        prior = JointPrior([f"p{column}" for column in range(size)], [Prior("normal", 0, 1)] * size)
        gradient = Gradient(self.with_gradient, 4.0)
        return Target(
            prior, lambda theta: self.with_gradient(theta)[0], gradient=gradient, scales=self.scales
        )

    def draws(self, rng, count):
        modes = rng.choice(len(self.shares), count, p=self.shares)
        theta = rng.standard_normal((count, self.means.shape[1]))
        for mode, factor in enumerate(self.factors):
            skewed = np.sinh(np.arcsinh(theta[modes == mode] @ factor.T) + self.skew)
            theta[modes == mode] = self.means[mode] + self.sds[mode] * skewed
        return theta


def member(seed, size=None):
    rng = np.random.default_rng([7, seed])
    size, count = size or SIZES[seed % len(SIZES)], rng.integers(2, 6)
    scales = np.arange(max(size // 3, 2))
    means, sd = (
        [np.clip(rng.normal(0, 0.9, size), -2, 2)],
        np.exp(rng.uniform(np.log(0.08), np.log(0.4), size)),
    )
    for kind in rng.choice(["opposite", "swap", "elsewhere"], count - 1, p=[0.4, 0.4, 0.2]):
        mean = means[rng.integers(len(means))] + 0.5 * sd * rng.normal(size=size)
        if kind == "opposite":
            column = rng.integers(size)
            mean[column] = -np.sign(mean[column]) * rng.uniform(1, 2)
        elif kind == "swap":
            pair = rng.choice(scales, 2, replace=False)
            mean[pair] = mean[pair[::-1]]
        else:
            mean = np.clip(rng.normal(0, 0.9, size), -2, 2)
        means.append(mean)
    common = rng.normal(size=(size, 3))
    factors = []
    for _ in range(count):
        loadings = 0.6 * common + 0.15 * rng.normal(size=(size, 3))
        covariance = loadings @ loadings.T + np.eye(size)
        factors.append(np.linalg.cholesky(covariance / np.sqrt(np.outer(*[np.diag(covariance)] * 2))))
    shares = 0.02 + (1 - 0.02 * count) * rng.dirichlet(np.full(count, 0.7))
    sds = sd * np.exp(0.1 * rng.normal(size=(count, size)))
    return Multimodal(shares, np.array(means), sds, np.array(factors), rng.uniform(-0.3, 0.3, size), scales)


def errors(known, found):
    """The worst errors of a mean in standard deviations, of a standard deviation as a share, and of the evidence."""
    truth, draws = known.draws(np.random.default_rng(0), 100_000), np.concatenate(found.values)
    of_means = np.abs(draws.mean(axis=0) - truth.mean(axis=0)) / truth.std(axis=0)
    return of_means.max(), np.abs(draws.std(axis=0) / truth.std(axis=0) - 1).max(), abs(found.log_evidence)


def is_right(known, found):
    of_mean, of_sd, of_evidence = errors(known, found)
    return of_mean < 0.15 and of_sd < 0.2 and of_evidence < 0.15


def measure(count: int = 70, *, verbose: bool = False) -> list[Row]:
    converged = false = 0
    for seed in range(count):
        known = member(seed)
        found = sample(known.target(), Settings(seed=seed, max_evaluations=1_000_000))
        right = is_right(known, found)
        converged, false = converged + found.converged, false + (found.converged and not right)
        if verbose:
            drawn = np.bincount(found.modes.ravel()) / found.modes.size
            verdict = "unconverged" if not found.converged else "right" if right else "WRONG"
            shares = f"{np.sort(known.shares)[::-1].round(2)} {drawn.round(2)}"
            print(
                seed,
                known.means.shape[1],
                verdict,
                found.evaluations,
                shares,
                np.round(errors(known, found), 2),
                flush=True,
            )
    return [
        (f"Of {count} multimodal targets in 2 to 60 dimensions, converged", converged, "runs", ""),
        ("Of those, wrong", false, "runs", "<= 0"),
    ]


if __name__ == "__main__":
    print(*measure(*map(int, sys.argv[1:]), verbose=True), sep="\n")
