"""Reach a model's steady state from one at other parameters, where a search from the file's guesses does better."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from qpm.language.model import Model
from qpm.solver.linearization.continuation import Continuation
from qpm.solver.linearization.derivatives import Derivatives, guesses

Search = Callable[
    [Derivatives, np.ndarray], np.ndarray | None
]  # from a point of guesses to a steady state, if any


def starting_values(model: Model) -> np.ndarray:
    """Each estimated parameter's starting value, or its prior's mean, or its calibration: the first within bounds."""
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


def is_a_draw(model: Model) -> bool:
    """Whether estimated parameters have been changed. Its steady state is then followed, as in estimation."""
    return any(entry.name in model.changed for entry in model.estimated)


def followed(model: Model, derivatives: Derivatives, point: np.ndarray, search: Search) -> np.ndarray | None:
    """The unknowns at `point`, followed from the steady state at the starting values or at the file's own values.

    None if neither has one, or if the way is blocked.
    """
    for params in _landmarks(model):
        guess = derivatives.assigned(guesses(replace(model, params=params), derivatives.inputs))
        if np.array_equal(guess, point, equal_nan=True):
            continue
        continuation = _from(derivatives, guess.tobytes(), search)
        if continuation:
            target, held = point.copy(), continuation.held
            # A free level that the search moved stays where it was found, unless the file's block sets it anew.
            target[held] = np.where(point[held] == guess[held], continuation.known[held], point[held])
            with np.errstate(all="ignore"):
                points, reached = continuation(target[None])
            if reached[0]:
                return points[0, derivatives.unknowns]
    return None


def _landmarks(model: Model) -> Iterator[dict[str, float]]:
    own = {**model.params, **{name: value for name, value in model.changed.items() if np.isfinite(value)}}
    if model.estimated:
        names = [entry.name for entry in model.estimated]
        yield {**model.params, **dict(zip(names, starting_values(replace(model, params=own)), strict=True))}
    yield own


@lru_cache(maxsize=16)
def _from(derivatives: Derivatives, guess: bytes, search: Search) -> Continuation | None:
    """A search is made once for all the draws that start from it."""
    start = np.frombuffer(guess).copy()
    known = search(derivatives, start)
    return None if known is None else Continuation(derivatives, known, start)
