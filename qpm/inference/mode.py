"""The posterior mode of a model, which under flat priors is the maximum-likelihood estimate."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from estimation.modes.maximum import Maximum, find_maximum
from qpm.checks import check_seed
from qpm.inference.density import log_posterior
from qpm.inference.exploring import exploring
from qpm.language.completeness import listed
from qpm.language.model import Model
from qpm.notices import notify


@dataclass(frozen=True, eq=False, repr=False)
class Mode:
    """`params` are as `Model.with_params` takes them, and `covariance` is the inverse of minus the Hessian.

    `log_evidence` is Laplace's approximation. It is NaN where that does not apply: at a bound, without a
    definite Hessian, or under an improper prior.
    """

    params: Mapping[str, float]
    log_posterior: float
    log_likelihood: float
    log_evidence: float
    covariance: pd.DataFrame
    at_bound: tuple[str, ...]

    def to_frame(self) -> pd.DataFrame:
        """A row a parameter: the mode and its standard deviation."""
        columns = {"mode": list(self.params.values()), "sd": np.sqrt(np.diag(self.covariance))}
        return pd.DataFrame(columns, index=pd.Index(list(self.params), name="name"))

    def __repr__(self) -> str:
        table = self.to_frame().rename_axis(None).to_string(float_format="{:.4g}".format)
        return (
            f"Mode: log posterior {self.log_posterior:.4f}, log likelihood {self.log_likelihood:.4f}\n{table}"
        )


def find_mode(
    model: Model,
    data: pd.DataFrame,
    *,
    seed: int = 0,
    workers: int | None = None,
    system_priors: Sequence[Any] = (),
) -> Mode:
    """The highest point of the posterior, as a `Mode`, found by the search that `estimate` begins with.

    - `model`: a model with an `estimated_params` block. Without priors, the mode is that of the likelihood.
    - `data`: a column for each observed variable.
    - `seed`: for the draws of the prior from which climbs start.
    - `workers`: the threads that share each batch of draws, by default one a core.
    - `system_priors`: priors on the model's properties, each a `SystemPrior`.
    """
    rng = np.random.default_rng(check_seed(seed))
    density = log_posterior(model, data, workers=workers, system_priors=system_priors)
    with exploring(model, density) as target, threadpool_limits(1, user_api="blas"):
        found = find_maximum(target, rng)
    names, laplace = list(density.names), np.nan
    if target.proper and np.isfinite(found.covariance).all():
        laplace = found.log_density + np.linalg.slogdet(2 * np.pi * found.covariance)[1] / 2
    mode = Mode(
        params=dict(zip(names, found.theta.tolist(), strict=True)),
        log_posterior=found.log_density,
        log_likelihood=float(density.log_likelihood(found.theta[None])[0]),
        log_evidence=float(laplace),
        covariance=pd.DataFrame(found.covariance, index=names, columns=names),
        at_bound=tuple(name for name, is_at in zip(names, found.at_bound, strict=True) if is_at),
    )
    for doubt in _doubts(mode, found, [name for name in mode.at_bound if density.prior[name].infinite_at]):
        notify(doubt)
    return mode


def _doubts(mode: Mode, found: Maximum, unbounded: list[str]) -> list[str]:
    doubts = []
    if mode.at_bound:
        cause = f" The prior density of {listed(unbounded)} is infinite there." if unbounded else ""
        doubts.append(
            f"The mode lies at a bound of {listed(mode.at_bound)}.{cause} qpm.estimate needs no mode."
        )
    if not found.is_level:
        doubts.append(
            "The search for the mode ended on a slope, probably at the edge of the region where the model "
            "has a unique solution. The point is the highest found, and has no standard deviations."
        )
    elif np.isnan(found.covariance).all() and not found.at_bound.all():
        doubts.append("The Hessian at the mode is not definite: some parameters may not be identified.")
    return doubts
