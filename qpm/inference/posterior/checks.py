"""What to look at in a posterior before relying on it."""

from __future__ import annotations

import numpy as np
import pandas as pd

from estimation.diagnostics import sd_errors
from qpm.inference.posterior.result import Posterior
from qpm.language.completeness import listed

_LEAST_LEARNT = 0.15  # the share of the prior's spread, and
_LEAST_SHIFT = 0.3  # the shift in units of that spread, below which the data hardly moved a parameter
_NORMAL_QUARTILES = 1.349  # the interquartile range of a standard normal distribution
_LONG_TAIL = 20.0  # a kurtosis; an exponential distribution's is 9
_LOOSE_SD = 0.05  # a Monte Carlo error at which two seeds' standard deviations may differ by a fifth


def correlated_pairs(posterior: Posterior, count: int = 5) -> pd.DataFrame:
    """The pairs of parameters with the strongest correlation within the heaviest mode."""
    rows = posterior.values.reshape(-1, len(posterior.names))
    if posterior.labels is not None:  # across modes, everything that differs between them is correlated
        rows = rows[posterior.labels.ravel() == 0]
    correlation = pd.DataFrame(rows).corr().to_numpy()
    first, second = np.triu_indices(len(correlation), 1)
    order = np.argsort(-np.abs(np.nan_to_num(correlation[first, second])), kind="stable")[:count]
    names = np.array(posterior.names)
    columns = {"first": names[first], "second": names[second], "correlation": correlation[first, second]}
    return pd.DataFrame(columns).iloc[order].set_index(["first", "second"])


def learning(posterior: Posterior) -> pd.DataFrame:
    """How far the data narrowed and shifted each proper prior, and whether they `hardly_moved` it.

    Quartiles measure both, since a prior's standard deviation may be infinite.
    """
    rows = {}
    quartiles = np.quantile(posterior.values, [0.25, 0.5, 0.75], axis=(0, 1)).T
    for name, (low, median, high) in zip(posterior.names, quartiles, strict=True):
        if (prior := posterior.priors[name]).proper:
            before = prior.quantile([0.25, 0.5, 0.75])
            spread = before[2] - before[0]
            rows[name] = (1 - (high - low) / spread, (median - before[1]) / (spread / _NORMAL_QUARTILES))
    table = pd.DataFrame(
        list(rows.values()), pd.Index(list(rows), name="name"), ["narrowing", "shift"], float
    )
    is_still = (table["narrowing"].abs() < _LEAST_LEARNT) & (table["shift"].abs() < _LEAST_SHIFT)
    return table.assign(hardly_moved=is_still)


def long_tailed(posterior: Posterior) -> list[str]:
    """The parameters whose standard deviations rest on a few far draws, the least sure first."""
    errors, kurtosis = sd_errors(posterior.values.transpose(2, 0, 1))
    order = np.argsort(-errors, kind="stable")
    return [posterior.names[at] for at in order if errors[at] > _LOOSE_SD and kurtosis[at] > _LONG_TAIL]


def long_tail_caution(posterior: Posterior) -> str:
    """What to tell the user of such parameters; nothing if there are none."""
    if not (names := long_tailed(posterior)):
        return ""
    caution = (
        f"A few far draws decide the standard deviation of {listed(names)}, so it will differ from seed to seed. "
        "Quote the median and the interval."
    )
    if any(np.isinf(posterior.priors[name].sd) for name in names):
        caution += " A prior with a finite standard deviation would shorten the tail."
    return caution


def telling_parameters(posterior: Posterior, count: int) -> list[str]:
    """The parameters whose means differ most between the modes, in standard deviations of the heaviest."""
    rows = posterior.values.reshape(-1, len(posterior.names))
    sd = (rows if posterior.labels is None else rows[posterior.labels.ravel() == 0]).std(axis=0)
    means = posterior.modes.to_numpy()[:, 1:]
    gaps = np.abs(means - means[0]).max(axis=0) / sd
    return [posterior.names[column] for column in np.argsort(-gaps, kind="stable")[:count]]
