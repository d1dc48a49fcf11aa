"""A first draw at which a model has a likelihood, from which the fast path takes its bearings."""

from collections.abc import Iterator
from itertools import chain, islice

import numpy as np
import pandas as pd

from priors.joint import JointPrior
from qpm.errors import SolutionError
from qpm.inference.likelihood.plain import solution_likelihood
from qpm.language.model import Model
from qpm.notices import without_notices
from qpm.solver.batched.points import SteadyPoints
from qpm.solver.linearization.derivatives import differentiate
from qpm.solver.linearization.steady_state import linearization_point
from qpm.solver.solution import Solution
from qpm.solver.solve import solve

_NEARBY, _FROM_PRIOR = 16, 200  # draws that are tried
_SEARCHES_FROM_PRIOR = 2  # of a steady state from the file's guesses, each of which may take seconds


def find_reference(
    model: Model, frame: pd.DataFrame, prior: JointPrior, start: np.ndarray
) -> tuple[Solution, SteadyPoints | None]:
    """A solution, and the steady states that follow from it unless there is a planner.

    If there seems to be none with a likelihood, the first failure is raised.
    """
    names, failure = prior.names, None
    searches = model.planner is None and differentiate(_at(model, prior, start)).searches
    guide = _first_steady_state(model, prior, start) if searches else None
    for draw in _candidates(prior, start):
        own = _at(model, prior, draw)
        if (guided := guide.guided(draw) if guide else own) is None:
            continue
        try:
            solution = solve(guided)
            solution_likelihood(solution, frame)
        except SolutionError as error:
            failure = failure or error
            continue
        with without_notices():
            return solution, None if model.planner else SteadyPoints(own, names, linearization_point(guided))
    raise _at_the_start(failure or SolutionError(f"{model.name}: no steady state was reached."))


def _first_steady_state(model: Model, prior: JointPrior, start: np.ndarray) -> SteadyPoints:
    """Search at a few draws only. From one steady state, those of all other draws are followed."""
    candidates, failure = _candidates(prior, start), None
    calibration = np.array([model.params[name] for name in prior.names])
    special = [start, np.where(np.isfinite(calibration), calibration, start)]
    for draw in chain(
        [next(candidates)], special, islice(candidates, _NEARBY, _NEARBY + _SEARCHES_FROM_PRIOR)
    ):
        own = _at(model, prior, draw)
        try:
            return SteadyPoints(own, prior.names, linearization_point(own))
        except SolutionError as error:
            failure = failure or error
    assert failure is not None
    raise _at_the_start(failure)


def _at(model: Model, prior: JointPrior, draw: np.ndarray) -> Model:
    return model.with_params(dict(zip(prior.names, draw, strict=True)))


def _at_the_start(failure: SolutionError) -> SolutionError:
    return type(failure)(
        f"{failure}\nThat is at the starting values; no draw tried from the prior did better."
    )


def _candidates(prior: JointPrior, start: np.ndarray) -> Iterator[np.ndarray]:
    """Points beside the start, which may itself be special (a root of one, a zero), then prior draws."""
    rng, (lower, upper) = np.random.default_rng(0), prior.support.T
    spreads = np.fmin([one.sd for one in prior.priors], 1.0)
    room = np.where(start == 0, 0.05 * spreads, 1e-3 * np.abs(start))
    yield from rng.uniform(
        np.maximum(start - room, lower), np.minimum(start + room, upper), (_NEARBY, len(start))
    )
    yield start
    for _ in range(_FROM_PRIOR):
        pairs = zip(prior.priors, start, strict=True)
        yield np.array([one.sample(rng, 1)[0] if one.proper else value for one, value in pairs])
