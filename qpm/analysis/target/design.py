"""All that defines an implied-target analysis, from which its variants are built and fitted."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from qpm.analysis.history.information import Sample, gather
from qpm.analysis.history.smoothing import History, smooth
from qpm.analysis.history.splits import filtered_parts
from qpm.analysis.target.drift import Drift, with_drift
from qpm.analysis.target.expectations import Expectation, with_expectations
from qpm.analysis.target.values import Value
from qpm.inference.estimate import estimate
from qpm.inference.likelihood.plain import log_likelihood
from qpm.inference.posterior.result import Posterior
from qpm.language.model import Model
from qpm.solver.solve import solved
from qpm.solver.tails import is_normal

Estimator = Callable[[Model, pd.DataFrame, str], Posterior]  # takes a model, its sample and a label


@dataclass(frozen=True)
class Sampler:
    """An `Estimator` that calls `estimate` with these options."""

    options: Mapping[str, Any]

    def __call__(self, model: Model, sample: pd.DataFrame, label: str) -> Posterior:
        return estimate(model, sample, **self.options)


class Fit(NamedTuple):
    """A model's posterior, if it estimates anything, and its log evidence, which is NaN under heavy tails."""

    posterior: Posterior | None
    log_evidence: float
    log_evidence_se: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Design:
    """`base` is the user's model, with priors only on what is estimated again. `data` hold the expectations.

    `point` is one percentage point a year in the model's units. Without an `estimator` the new parameters
    stay at their priors' means.
    """

    base: Model
    drift: Drift
    inflation: str
    expectations: tuple[Expectation, ...]
    persistence: Value
    stderr: Value
    point: float
    data: pd.DataFrame
    sample: pd.DataFrame
    splits: tuple
    pinned: bool
    seed: int
    estimator: Estimator | None

    @cached_property
    def model(self) -> Model:
        """With the drifting target and the expectations."""
        drifting = with_drift(self.base, self.drift, self.persistence, self.stderr)
        held = not self.base.estimated
        return with_expectations(drifting, self.drift, self.inflation, self.expectations, others_held=held)

    @property
    def fixed(self) -> Design:
        """The same, expectations included, with a target that never leaves the official one."""
        return replace(self, persistence=0.0, stderr=0.0)

    def fit(self, label: str) -> Fit:
        """Estimate the model on the sample. With nothing to estimate, its evidence is its likelihood."""
        if self.model.estimated and self.estimator:
            posterior = self.estimator(self.model, self.sample, label)
            return Fit(posterior, posterior.log_evidence, posterior.log_evidence_se)
        if not is_normal(self.model):
            return Fit(None, math.nan, math.nan)
        return Fit(None, log_likelihood(self.model, self.sample), 0.0)

    def smooth(
        self, posterior: Posterior | None, draws: int = 0, data: pd.DataFrame | None = None
    ) -> History:
        """The history of the design's own data, or of other `data`."""
        return smooth(
            self.model,
            self.data if data is None else data,
            split=self.splits,
            pinned=self.pinned,
            posterior=posterior,
            draws=draws,
            seed=self.seed,
        )


def with_fair_start(design: Design) -> Design:
    """Leave out of the likelihood the first periods, in which the data place a random walk's level.

    A diffuse likelihood has an arbitrary constant, and the fixed target's has none. Given those periods,
    both are proper densities of the same observations.
    """
    drifting, fixed = (_levels_placed(each) for each in (design, design.fixed))
    rows = np.flatnonzero(drifting != fixed)
    options = design.base.options
    presample = max(options.presample, int(rows[-1]) + 1 if len(rows) else 0)
    return replace(design, base=replace(design.base, options=replace(options, presample=presample)))


def _levels_placed(design: Design) -> np.ndarray:
    """How many diffuse levels each period's observations pin down."""
    (filtered,) = filtered_parts(gather(solved(design.model), Sample(design.sample)))
    return np.asarray(filtered.fixes_level.sum(axis=1))
