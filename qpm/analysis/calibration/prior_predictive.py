"""What the priors say of a model's responses before any data are seen."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import xarray as xr

from priors.joint import JointPrior
from qpm.analysis.calibration.prior_table import warn_of_infinite_density
from qpm.analysis.responses import Responses, irf
from qpm.analysis.uncertainty import MOST_DRAWS
from qpm.checks import check_seed, whole_number
from qpm.errors import IndeterminacyError, InputError, ModelError, NoStableSolutionError
from qpm.language.model import Model
from qpm.notices import notify
from qpm.solver.solution import Solution
from qpm.solver.solve import solve

_TRIES_A_DRAW = 20
_MOST_NUMBERS = 50_000_000
_REASONS: dict[type, str] = {IndeterminacyError: "indeterminate", NoStableSolutionError: "no stable solution"}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PriorPredictive(Responses):
    """Responses under draws from the prior. `values` is their median, and `parameters` holds the draws.

    `outcomes` gives the share of the prior that is "solved", and of each way in which the rest fails.
    """

    wording: ClassVar[tuple[str, str]] = ("of the prior", "Median")
    priors: JointPrior
    parameters: pd.DataFrame
    outcomes: Mapping[str, float]

    def __repr__(self) -> str:
        shares = ", ".join(f"{share:.0%} {outcome}" for outcome, share in self.outcomes.items())
        return f"<Prior predictive responses of {self.model.name}; of the prior, {shares}>"


def prior_predictive(
    model: Model,
    *,
    horizon: int = 20,
    size: str = "unit",
    shocks: Sequence[str] | None = None,
    variables: Sequence[str] | None = None,
    system_priors: Sequence[Any] = (),
    draws: int = 400,
    seed: int = 0,
) -> PriorPredictive:
    """Impulse responses of `model` under draws from its prior, as a `PriorPredictive`.

    - `horizon`, `size`, `shocks`, `variables`: as in `irf`.
    - `system_priors`: with these, five times as many are drawn, and resampled with their densities as weights.
    - `draws`: how many to keep, of those with a unique stable solution. `seed` fixes them.
    """
    draws = whole_number("draws", draws, 2, MOST_DRAWS)
    rng, priors = np.random.default_rng(check_seed(seed)), proper_priors(model)
    warn_of_infinite_density(priors)
    outcomes: Counter[str] = Counter()
    thetas, paths, weights, like = [], [], [], None
    for theta, solution in prior_solutions(model, draws * (5 if system_priors else 1), rng, outcomes):
        if like is None:
            like = irf(solution, horizon=horizon, size=size, shocks=shocks, variables=variables).values
            rows = [model.shocks.index(name) for name in like["shock"].values]
            places = np.ix_(
                rows, range(horizon), [model.variables.index(it) for it in like["variable"].values]
            )
            if draws * like.size > _MOST_NUMBERS:
                raise InputError("So many responses would fill the memory. Name fewer shocks or variables.")
        thetas.append(theta)
        paths.append(solution.responses(horizon, size=size)[places])
        weights.append(sum(prior.log_density(solution) for prior in system_priors))
    assert like is not None
    kept = _resampled(np.array(weights), draws, rng) if system_priors else np.arange(len(paths))
    drawn = xr.DataArray(np.stack([paths[it] for it in kept]), coords=like.coords, dims=("draw", *like.dims))
    median = like.copy(data=np.median(drawn.values, axis=0))
    shares = {outcome: count / outcomes.total() for outcome, count in outcomes.most_common()}
    parameters = pd.DataFrame(np.array(thetas)[kept], columns=list(priors.names))
    return PriorPredictive(model, median, drawn, size, priors=priors, parameters=parameters, outcomes=shares)


def proper_priors(model: Model) -> JointPrior:
    """The model's priors, if they can be sampled."""
    if not model.estimated:
        where = "in an estimated_params block, or " if model.language == "dynare" else ""
        raise ModelError(
            f"{model.name} has no priors. Give some {where}with model.with_priors or in the study."
        )
    if improper := [it.name for it in model.estimated if not it.prior.proper]:
        raise ModelError(f"The flat priors of {', '.join(improper)} cannot be sampled without two bounds.")
    return JointPrior([it.name for it in model.estimated], [it.prior for it in model.estimated])


def prior_solutions(
    model: Model, count: int, rng: np.random.Generator, outcomes: Counter[str]
) -> Iterator[tuple[np.ndarray, Solution]]:
    """`count` draws from the prior that can be solved, with their solutions. `outcomes` counts all tried."""
    priors = proper_priors(model)

    def attempts() -> Iterator[tuple[np.ndarray, Solution]]:
        for theta in (row for _ in range(_TRIES_A_DRAW) for row in priors.sample(rng, count)):
            try:
                solution = solve(model.with_params(dict(zip(priors.names, theta, strict=True))))
            except ModelError as error:
                outcomes[_REASONS.get(type(error), "not solvable otherwise")] += 1
                if outcomes.total() >= 1000 and not outcomes["solved"]:
                    break
            else:
                outcomes["solved"] += 1
                yield theta, solution

    yield from islice(attempts(), count)
    if not outcomes["solved"]:
        worst = outcomes.most_common(1)[0][0]
        raise ModelError(f"None of {outcomes.total()} draws from the prior can be solved (mostly: {worst}).")
    if outcomes["solved"] < count:
        notify(f"Only {outcomes['solved']} of {outcomes.total()} draws from the prior can be solved.")


def _resampled(log_weights: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    if not np.isfinite(log_weights).any():
        raise ModelError("The system priors rule out every draw from the parameters' priors.")
    weights = np.exp(log_weights - log_weights.max())
    weights /= weights.sum()
    if (effective := 1 / (weights @ weights)) < count / 4:
        notify(
            f"The system priors leave about {effective:.0f} effective draws, so the prior's bands are rough."
        )
    return np.searchsorted(np.cumsum(weights), (rng.uniform() + np.arange(count)) / count)
