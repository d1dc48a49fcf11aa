"""The coefficients of a simple rule that give the least loss."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from qpm.errors import InputError, ModelError, SolutionError, suggestion
from qpm.language.model import Model
from qpm.notices import notify
from qpm.solver.optimal.loss import with_weights
from qpm.solver.optimal.rules import find_rules, listed, own_names, with_rules

# Names; or for each name its starting value, or its (lower, upper) bounds.
Coefficients = str | Sequence[str] | Mapping[str, float | Sequence[float]] | None
WIDEST = 100.0  # the bound on a coefficient for which none is given


@dataclass(frozen=True, eq=False)
class Search:
    """A model with the rule to be tuned, and where to look for that rule's coefficients."""

    model: Model
    rows: tuple[int, ...]
    names: tuple[str, ...]
    start: np.ndarray
    bounds: np.ndarray  # (coefficients, 2)


def rule_search(
    model: Model,
    instruments: Sequence[str],
    drop: Sequence[str],
    rule: Sequence[str],
    coefficients: Coefficients,
) -> Search:
    """By default the rule is the model's own, and its coefficients are the parameters that only it has."""
    rows = find_rules(model, instruments, drop)
    given = coefficients if isinstance(coefficients, Mapping) else dict.fromkeys(listed(coefficients))
    if rule:
        if len(rule) != len(instruments):
            raise InputError(
                f"Give one rule for each of the {len(instruments)} instrument(s), not {len(rule)}."
            )
        model = with_weights(model, {name: 0.0 for name in given if name not in model.params})
        model = with_rules(model, rows, rule)
        rows = list(range(len(model.equations) - len(rule), len(model.equations)))
    elif len(rows) < len(instruments):
        raise ModelError(
            f"{model.name} has no policy rule to tune. Write one as `rule`, with its `coefficients`."
        )
    given = given or dict.fromkeys(own_names(model, rows, model.params))
    if not given:
        raise ModelError(
            f"The rule {model.equations[rows[0]].label} has no parameter of its own. "
            "Name its `coefficients`, or write a `rule`."
        )
    used = own_names(model, range(len(model.equations)), model.params)
    for name in given:
        if name not in used:
            raise ModelError(f"No equation of {model.name} has a parameter '{name}'.{suggestion(name, used)}")
    ranges = np.array([_range(name, given[name], model.params[name]) for name in given])
    return Search(model, tuple(rows), tuple(given), ranges[:, 0], ranges[:, 1:])


def best_coefficients(
    search: Search, loss_at: Callable[[np.ndarray], float], *, starts: Sequence[np.ndarray] = ()
) -> dict[str, float]:
    """Minimise `loss_at`, which is infinite where the rule gives no unique stable solution.

    Nelder and Mead's method copes with that wall. It is restarted until it finds nothing better.
    """
    from scipy.optimize import minimize

    best = _feasible_start(search, loss_at, starts)
    least = loss_at(best)
    scale = abs(least) or 1.0
    low, high = search.bounds.T

    def relative_loss(point: np.ndarray) -> float:
        inside = np.clip(point, low, high)  # the slope outside keeps the simplex from collapsing on a bound
        return loss_at(inside) / scale + 1e-3 * float(np.sum((point - inside) ** 2))

    for stride in (0.1, *[0.02] * 7):
        steps = np.minimum(stride * np.maximum(np.abs(best), 1.0), (high - low) / 4)
        simplex = np.vstack([best, best + np.diag(np.where(best + steps > high, -steps, steps))])
        options = {"initial_simplex": simplex, "xatol": 1e-4, "fatol": 1e-9, "maxfev": 400 * len(best)}
        best = np.clip(minimize(relative_loss, best, method="Nelder-Mead", options=options).x, low, high)
        earlier, least = least, loss_at(best)
        if earlier - least <= 1e-7 * scale:
            _notice_edges(search, best, loss_at)
            return dict(zip(search.names, best.tolist(), strict=True))
    at = ", ".join(f"{name} = {value:.4g}" for name, value in zip(search.names, best, strict=True))
    raise SolutionError(
        f"The search for a simple rule did not converge; it had reached {at}. Bound the coefficients."
    )


def _range(name: str, given: float | Sequence[float] | None, present: float) -> tuple[float, float, float]:
    try:
        numbers = np.atleast_1d(np.asarray(np.nan_to_num(present) if given is None else given, dtype=float))
    except (TypeError, ValueError):
        numbers = np.array([])
    if numbers.shape == (1,) and np.isfinite(numbers[0]):
        return numbers[0], min(-WIDEST, 2 * numbers[0]), max(WIDEST, 2 * numbers[0])
    if numbers.shape != (2,) or not numbers[0] < numbers[1]:
        raise InputError(
            f"The coefficient '{name}' takes a starting value or (lower, upper) bounds, not {given!r}."
        )
    low, high = np.nan_to_num(
        numbers, neginf=min(-WIDEST, numbers[1] - 1), posinf=max(WIDEST, numbers[0] + 1)
    )
    return float(np.clip(np.nan_to_num(present), low, high)), low, high


def _feasible_start(
    search: Search, loss_at: Callable[[np.ndarray], float], starts: Sequence[np.ndarray]
) -> np.ndarray:
    """The best of `starts`; failing those, of points spread over the usual range of such coefficients."""
    from scipy.stats import qmc

    low, high = search.bounds.T
    near_low, near_high = (
        np.clip(-0.5, low, np.maximum(high - 3.5, low)),
        np.clip(3.0, np.minimum(low + 3.5, high), high),
    )
    spread = qmc.Halton(len(low), scramble=False).random(512)
    points = np.vstack(
        [search.start, near_low + spread[:256] * (near_high - near_low), low + spread[256:] * (high - low)]
    )
    for batch in [np.array(starts), *np.split(points, range(32, len(points), 32))]:
        losses = [loss_at(point) for point in batch]
        if min(losses, default=math.inf) < math.inf:
            return batch[int(np.argmin(losses))]
    raise SolutionError(
        f"No values of {', '.join(search.names)} were found that give a unique stable solution with a finite loss. "
        "Give starting values in `coefficients`, and check that nothing in the loss has a unit root."
    )


def _notice_edges(search: Search, best: np.ndarray, loss_at: Callable[[np.ndarray], float]) -> None:
    for name, value, bounds, step in zip(
        search.names, best, search.bounds, 1e-4 * np.eye(len(best)), strict=True
    ):
        if np.abs(bounds - value).min() < 1e-4 * max(1.0, abs(value)):
            notify(f"The simple rule's {name} is at its bound, {value:.4g}.")
        elif max(loss_at(best + step), loss_at(best - step)) == math.inf:
            notify(
                f"The simple rule's {name} = {value:.4g} is at the edge of the region with a unique stable solution."
            )
