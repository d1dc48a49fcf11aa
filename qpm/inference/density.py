"""The log posterior of a model's estimated parameters."""

from collections import Counter
from collections.abc import Sequence
from copy import copy
from functools import cached_property, partial
from typing import Any, Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from priors.joint import JointPrior
from qpm.errors import InputError, ModelError
from qpm.inference.likelihood.differences import differenced
from qpm.inference.likelihood.paths import Evaluated, Paths
from qpm.inference.likelihood.plain import likelihood_sample
from qpm.inference.likelihood.reference import find_reference
from qpm.inference.likelihood.threads import worker_count
from qpm.inference.posterior.fingerprint import fingerprint
from qpm.inference.system_priors import SystemPrior, carried
from qpm.language.model import Model
from qpm.solver.batched.verdicts import DISBELIEVED, OUTSIDE, PASSED, REASONS
from qpm.solver.equilibrium import as_observed
from qpm.solver.linearization.known_states import starting_values
from qpm.solver.solution import Solution
from qpm.solver.tails import require_normal

_REVERSE_COST = 3.0  # of a value and its gradient by reverse mode, in evaluations


class Belief(Protocol):
    def log_density(self, solution: Solution) -> float: ...


def log_posterior(
    model: Model, data: pd.DataFrame, *, workers: int | None = None, system_priors: Sequence[Belief] = ()
) -> "Density":
    """The unnormalised log posterior of the parameters that `model` estimates, given `data`, as a `Density`.

    `system_priors` are added to those that the model's file states. Batches of draws are shared among
    `workers` threads, by default one a core. A draw's value depends neither on that number nor on the
    draws beside it. A lone draw, (k,), takes a path of its own, which agrees with that up to rounding.
    """
    if isinstance(model, Model):
        wanted = "a likelihood in closed form, a log posterior or its mode"
        require_normal(model, wanted, "qpm.estimate samples its posterior.")
    return Density(*checked(model, data, workers, system_priors))


def checked(
    model: Model, data: pd.DataFrame, workers: int | None, system_priors: Sequence[Belief]
) -> tuple[Model, pd.DataFrame, int, tuple[Belief, ...]]:
    """The arguments of a `Density`, from those of `log_posterior`."""
    if not isinstance(model, Model):
        raise InputError(f"Expected a model from qpm.load_model(...), not {type(model).__name__}.")
    if not model.estimated:
        where = "in an estimated_params block, or " if model.language == "dynare" else ""
        raise ModelError(
            f"{model.name} estimates nothing: give priors {where}with model.with_priors or in the study."
        )
    for entry in model.estimated:
        if entry.name in dict(model.steady_state_model):
            raise ModelError(
                f"{entry.source}: '{entry.name}' is estimated, but steady_state_model overwrites it."
            )
        if entry.name in model.steady.freed:
            raise ModelError(
                f"{model.name}: '{entry.name}' is estimated, but it is freed to fit the steady state."
            )
    own = [belief for belief in carried(model) if belief not in system_priors]
    return as_observed(model), likelihood_sample(model, data), worker_count(workers), (*system_priors, *own)


class Density:
    """Call it with a draw (k,) for a float, or with draws (n, k) for an array, in the order of `names`.

    A draw outside the prior gets -inf. So does one without a unique stable solution, or with a root within 1e-6
    of the unit circle that the model does not have at other values; those are counted in `rejections`.
    """

    names: tuple[str, ...]
    rejections: Counter[str]

    def __init__(self, model: Model, frame: pd.DataFrame, workers: int, beliefs: tuple[Belief, ...]) -> None:
        self.names = tuple(entry.name for entry in model.estimated)
        self.prior = JointPrior(self.names, [entry.prior for entry in model.estimated])
        self.start = starting_values(model)
        self.rejections = Counter()
        self._model, self._frame, self._workers, self._beliefs = model, frame, workers, beliefs
        self._sloping = tuple(belief for belief in beliefs if not _is_level(belief))
        self._paths = Paths(model, frame, self.names, *find_reference(model, frame, self.prior, self.start))

    def __repr__(self) -> str:
        sample = f"{self._frame.index[0]} to {self._frame.index[-1]}"
        return f"<Log posterior of {self._model.name}: {len(self.names)} parameters, {sample}>"

    @cached_property
    def fingerprint(self) -> str:
        return fingerprint(self._model, self._frame)

    @property
    def gradient_cost(self) -> float:
        """Roughly what `value_and_gradient` costs, in evaluations. It comes from no clock."""
        return _REVERSE_COST if self._paths.fast and not self._sloping else 2.0 * len(self.names) + 2

    def __call__(self, theta: ArrayLike) -> Any:
        values = self._counted(self._posterior(self._draws(theta), alone=np.ndim(theta) == 1)).values
        return float(values[0]) if np.ndim(theta) == 1 else values

    def value_and_gradient(self, theta: ArrayLike, *, exact: bool = True) -> tuple[Any, np.ndarray]:
        """The log posterior at `theta`, a draw (k,) or draws (n, k), and its gradient in the same shape.

        The gradient is exact, by reverse mode. What that does not cover, such as a planner or a system prior,
        is differenced. A rejected draw gets -inf and zeros. A stray draw that the fast path leaves to the plain
        one is slow to difference; unless `exact` it gets its prior's gradient alone, which will do for a sampler.
        """
        draws, alone = self._draws(theta), np.ndim(theta) == 1
        values, verdicts, gradients, _ = self._counted(
            self._posterior(draws, slopes=True, alone=alone, exact=exact)
        )
        if len(lacking := np.isnan(gradients).any(axis=1).nonzero()[0]):
            own = draws[lacking]
            likelihood = differenced(
                lambda points: self._paths(points, self._workers).values, own, self.prior
            )
            gradients[lacking] = likelihood + self.prior.with_gradient(own)[1]
        if self._sloping and len(passed := np.flatnonzero(verdicts == PASSED)):
            gradients[passed] += differenced(
                lambda points: self._belief(self._sloping, points), draws[passed], self.prior
            )
        return (float(values[0]), gradients[0]) if alone else (values, gradients)

    def without_slopes(self) -> "Density | None":
        """The density less the system priors that must be differenced, if it then has a quick gradient; else None.

        The two share their `rejections`.
        """
        if not (self._sloping and self._paths.fast):
            return None
        level = copy(self)
        level._beliefs, level._sloping = tuple(filter(_is_level, self._beliefs)), ()
        return level

    def log_likelihood(self, theta: ArrayLike) -> Any:
        """The log likelihood alone at `theta`, inside the prior's support or not."""
        values = self._paths(self._draws(theta), self._workers, alone=np.ndim(theta) == 1).values
        return float(values[0]) if np.ndim(theta) == 1 else values

    def log_prior(self, theta: ArrayLike) -> Any:
        """The log density of the parameters' own priors at `theta`, not renormalised to where the model solves."""
        self._draws(theta)
        return self.prior.log_density(theta)

    def reasons(self, theta: ArrayLike) -> list[str]:
        """Why each draw of `theta` is rejected; empty for one that is not."""
        return [REASONS[verdict] for verdict in self._posterior(self._draws(theta)).verdicts.tolist()]

    def _draws(self, theta: ArrayLike) -> np.ndarray:
        try:
            draws = np.asarray(theta, dtype=float)
        except (TypeError, ValueError):
            raise InputError("A draw must be an array of numbers, in the order of density.names.") from None
        if draws.ndim not in (1, 2) or draws.shape[-1] != len(self.names):
            raise InputError(
                f"Expected {len(self.names)} values a draw, not an array of shape {draws.shape}."
            )
        return draws.reshape(-1, len(self.names))

    def _posterior(
        self,
        draws: np.ndarray,
        scales: np.ndarray | None = None,
        *,
        slopes: bool = False,
        alone: bool = False,
        exact: bool = True,
    ) -> Evaluated:
        """As `Paths` gives it, with the priors added. The gradients lack the system priors."""
        priors, prior_slopes = self.prior.with_gradient(draws)
        inside = priors > -np.inf
        evaluate = partial(self._paths, workers=self._workers, slopes=slopes, alone=alone, exact=exact)
        if inside.all():
            found = evaluate(draws, scales=scales)
        else:
            own = evaluate(draws[inside], scales=None if scales is None else scales[inside])
            found = Evaluated(*(np.zeros((len(draws), *part.shape[1:])) for part in own))
            for whole, part in zip(found, own, strict=True):
                whole[inside] = part
            found.verdicts[~inside] = OUTSIDE
        values, verdicts, gradients, by_scales = found
        values += priors
        if self._beliefs:
            passed = np.flatnonzero(verdicts == PASSED)
            values[passed] += self._belief(self._beliefs, draws[passed])
            doubted = passed[~(values[passed] > -np.inf)]
            values[doubted], verdicts[doubted], by_scales[doubted] = -np.inf, DISBELIEVED, 0.0
        if slopes:
            gradients += prior_slopes
            gradients[verdicts != PASSED] = 0.0
        return found

    def _counted(self, found: Evaluated) -> Evaluated:
        for verdict in found.verdicts.tolist():
            if verdict not in (PASSED, OUTSIDE):
                self.rejections[REASONS[verdict]] += 1
        return found

    def _belief(self, beliefs: tuple[Belief, ...], draws: np.ndarray) -> np.ndarray:
        return self._paths.of_solutions(
            lambda solution: sum(one.log_density(solution) for one in beliefs), draws
        )


def _is_level(belief: Belief) -> bool:
    """Whether it only sets bounds, and so has no slope."""
    return isinstance(belief, SystemPrior) and belief.prior.family in ("flat", "uniform")
