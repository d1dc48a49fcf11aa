"""The log posterior of a model's estimated parameters."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from kalman.lanes import ALONE
from kalman.start import split_roots
from priors.joint import JointPrior
from qpm.errors import IndeterminacyError, InputError, ModelError, NoStableSolutionError, SolutionError
from qpm.inference.batch_likelihood import BatchLikelihood
from qpm.inference.fingerprint import fingerprint
from qpm.inference.likelihood import likelihood_sample, solution_likelihood
from qpm.inference.threads import in_chunks, worker_count
from qpm.language.model import Model
from qpm.solver.batch import BatchSolver
from qpm.solver.doubling import EXPLOSIVE, INDETERMINATE, SOLVED, UNDECIDED
from qpm.solver.solution import Solution
from qpm.solver.solve import as_observed, solve

_OUTSIDE, _UNSOLVED, _SINGULAR, _DISBELIEVED = 4.0, 5.0, 6.0, 7.0
_REASONS = {
    SOLVED: "",
    INDETERMINATE: "indeterminate",
    EXPLOSIVE: "no stable solution",
    _OUTSIDE: "outside the prior",
    _UNSOLVED: "no steady state or impossible values",
    _SINGULAR: "no prediction variance",
    _DISBELIEVED: "outside a system prior",
}


class Belief(Protocol):
    def log_density(self, solution: Solution) -> float: ...


def log_posterior(
    model: Model, data: pd.DataFrame, *, workers: int | None = None, system_priors: Sequence[Belief] = ()
) -> "Density":
    """The unnormalised log posterior of the parameters in the model's `estimated_params`.

    Batches of draws are shared among `workers` threads, by default one a core. A draw's value depends
    neither on that number nor on the draws beside it. A lone draw, (k,), takes a path of its own, which
    agrees with that up to rounding.
    """
    if not isinstance(model, Model):
        raise InputError(f"Expected a model from qpm.load_model(...), not {type(model).__name__}.")
    if not model.estimated:
        raise ModelError(f"{model.name} estimates nothing: give priors in an estimated_params block.")
    for entry in model.estimated:
        if entry.name in dict(model.steady_state_model):
            raise ModelError(
                f"{entry.source}: '{entry.name}' is estimated, but steady_state_model overwrites it."
            )
    return Density(
        as_observed(model), likelihood_sample(model, data), worker_count(workers), tuple(system_priors)
    )


class Density:
    """Call it with a draw (k,) for a float, or with draws (n, k) for an array, in the order of `names`.

    A draw outside the prior, or without a unique stable solution, gets -inf and is counted in `rejections`.
    So does one with a root within 1e-6 of the unit circle that the model does not have at other values.
    """

    names: tuple[str, ...]
    rejections: Counter[str]

    def __init__(self, model: Model, frame: pd.DataFrame, workers: int, beliefs: tuple[Belief, ...]) -> None:
        self.names = tuple(entry.name for entry in model.estimated)
        self.prior = JointPrior(self.names, [entry.prior for entry in model.estimated])
        self.start = _starting_values(model)
        self.rejections = Counter()
        self._model, self._frame, self._workers, self._beliefs = model, frame, workers, beliefs
        self._fast = None
        reference = self._reference()
        self._unit_roots = _unit_roots(reference)
        if model.planner is None:
            self._fast = BatchLikelihood(BatchSolver(reference, self.names), frame)

    def __repr__(self) -> str:
        sample = f"{self._frame.index[0]} to {self._frame.index[-1]}"
        return f"<Log posterior of {self._model.name}: {len(self.names)} parameters, {sample}>"

    @cached_property
    def fingerprint(self) -> str:
        return fingerprint(self._model, self._frame)

    def __call__(self, theta: ArrayLike) -> Any:
        draws = self._draws(theta)
        values = self.prior.log_density(draws)
        inside = np.flatnonzero(values > -np.inf)
        likelihoods, verdicts = self._evaluate(draws[inside], alone=np.ndim(theta) == 1)
        if self._beliefs:
            self._weigh(draws[inside], likelihoods, verdicts)
        values[inside] = np.where(verdicts == SOLVED, values[inside], 0.0) + likelihoods
        self.rejections.update(_REASONS[verdict] for verdict in verdicts[verdicts != SOLVED].tolist())
        return float(values[0]) if np.ndim(theta) == 1 else values

    def log_likelihood(self, theta: ArrayLike) -> Any:
        """The log likelihood alone, inside the prior's support or not."""
        values = self._evaluate(self._draws(theta), alone=np.ndim(theta) == 1)[0]
        return float(values[0]) if np.ndim(theta) == 1 else values

    def log_prior(self, theta: ArrayLike) -> Any:
        """The log density of the parameters' own priors, not renormalised to where the model solves."""
        self._draws(theta)
        return self.prior.log_density(theta)

    def reasons(self, theta: ArrayLike) -> list[str]:
        """Why each draw is rejected; empty for one that is not."""
        draws = self._draws(theta)
        inside, verdicts = self.prior.log_density(draws) > -np.inf, np.full(len(draws), _OUTSIDE)
        likelihoods, found = self._evaluate(draws[inside])
        if self._beliefs:
            self._weigh(draws[inside], likelihoods, found)
        verdicts[inside] = found
        return [_REASONS[verdict] for verdict in verdicts.tolist()]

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

    def _evaluate(self, draws: np.ndarray, *, alone: bool = False) -> tuple[np.ndarray, np.ndarray]:
        if self._fast is None or not len(draws):
            values, verdicts = np.empty(len(draws)), np.full(len(draws), UNDECIDED)
        elif alone:
            values, verdicts = self._fast(draws, ALONE)
        else:
            parts = in_chunks(self._fast, draws, self._workers, self._fast.solver.chunk)
            values, verdicts = parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts, strict=True))
        for draw in np.flatnonzero(verdicts == UNDECIDED):
            values[draw], verdicts[draw] = self._plain(draws[draw])
        return values, verdicts

    def _plain(self, draw: np.ndarray) -> tuple[float, float]:
        verdict = _UNSOLVED
        try:
            with np.errstate(all="ignore"):
                solution, verdict = self._solve(draw), _SINGULAR
                # A further unit root makes the filter diffuse along it, and that likelihood is on another scale.
                if _unit_roots(solution) > self._unit_roots and self._model.options.lik_init != 2:
                    return -np.inf, EXPLOSIVE
                value = solution_likelihood(solution, self._frame)
        except IndeterminacyError:
            return -np.inf, INDETERMINATE
        except NoStableSolutionError:
            return -np.inf, EXPLOSIVE
        except (ModelError, np.linalg.LinAlgError):
            return -np.inf, verdict
        return (value, SOLVED) if np.isfinite(value) else (-np.inf, _SINGULAR)

    def _solve(self, draw: np.ndarray) -> Solution:
        return solve(self._model.with_params(dict(zip(self.names, draw, strict=True))))

    def _weigh(self, draws: np.ndarray, values: np.ndarray, verdicts: np.ndarray) -> None:
        """Add the system priors to the values of the solved draws."""
        solved = np.flatnonzero(verdicts == SOLVED)
        found = self._fast.solver.solutions(draws[solved]) if self._fast else (None for _ in solved)
        for draw, solution in zip(solved, found, strict=True):
            whole = solution or self._solve(draws[draw])
            values[draw] += sum(belief.log_density(whole) for belief in self._beliefs)
            if not values[draw] > -np.inf:
                values[draw], verdicts[draw] = -np.inf, _DISBELIEVED

    def _reference(self) -> Solution:
        """A solution at which the likelihood exists. If there seems to be none, the first failure is raised."""
        failure = None
        for draw in self._candidates():
            try:
                solution = self._solve(draw)
                solution_likelihood(solution, self._frame)
            except SolutionError as error:
                failure = failure or error
            else:
                return solution
        assert failure is not None
        raise type(failure)(
            f"{failure}\nThat is at the starting values; no draw tried from the prior did better."
        )

    def _candidates(self) -> Iterator[np.ndarray]:
        """Points beside the start, which may itself be special (a root of one, a zero), then prior draws."""
        rng, (lower, upper) = np.random.default_rng(0), self.prior.support.T
        room = 1e-3 * np.maximum(np.abs(self.start), 1e-2)
        nearby = np.maximum(self.start - room, lower), np.minimum(self.start + room, upper)
        yield from rng.uniform(*nearby, (16, len(self.start)))
        yield self.start
        for _ in range(200):
            pairs = zip(self.prior.priors, self.start, strict=True)
            yield np.array([prior.sample(rng, 1)[0] if prior.proper else start for prior, start in pairs])


def _unit_roots(solution: Solution) -> int:
    return split_roots(solution.transition).shape[1]


def _starting_values(model: Model) -> np.ndarray:
    """The file's starting value, or the prior's mean, or the calibration: the first within the bounds."""
    values = []
    for entry in model.estimated:
        prior, (lower, upper) = entry.prior, entry.prior.support
        given = (entry.start, prior.mean, model.params[entry.name])
        usable = [
            value for value in given if value is not None and np.isfinite(value) and lower <= value <= upper
        ]
        values.append(
            usable[0] if usable else prior.quantile(0.5) if prior.proper else np.clip(0.5, lower, upper)
        )
    return np.array(values, dtype=float)
