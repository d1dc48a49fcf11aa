"""Newton's method over stacked time (Laffargue 1990, Boucekkine 1995, Juillard 1996), with homotopy."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qpm.errors import SolutionError
from qpm.language.completeness import listed
from qpm.notices import notify
from qpm.solver.nonlinear.stack import Problem, Residuals, Stack, date_text

_TOLERANCE = 1e-12  # of a residual, against the size of its equation's terms
_ROUNDING = 1e-10  # is accepted where no step improves on it
_BOLD, _CAREFUL = 1e3, 1.0  # how many times larger a step may make the residuals
_MOST_STAGES = 60
_SHORTEST_STAGE = 1e-3
_MOST_REGIMES = 300


@dataclass(frozen=True, eq=False)
class Path:
    """A solved `Problem`."""

    states: np.ndarray  # (periods + 2, n): the initial state, the periods, and the terminal state
    amounts: np.ndarray  # (conditions,)
    lifts: np.ndarray  # (periods, limits): how far each limit lifts its variable above its equation
    binding: np.ndarray  # (periods, constraints)


class _Attempt(NamedTuple):
    unknowns: np.ndarray  # the best that was met
    at: Residuals
    error: float

    @property
    def converged(self) -> bool:
        return self.error <= _ROUNDING


def solve_path(
    problem: Problem,
    guesses: Sequence[np.ndarray],
    *,
    amounts: np.ndarray | None = None,
    binding: np.ndarray | None = None,
    explain: bool = True,
) -> Path:
    """The path, sought from each of the `guesses` (periods + 2, n) in turn. Raises `SolutionError` without one.

    Homotopy sets out from the last guess, so that should be a path at rest. The regimes of any constraints
    are guessed and verified as in Guerrieri and Iacoviello (2015), from `binding` or from none that bind.
    To `explain` a failure takes further work, which the draws of a fan go without.
    """
    constraints = problem.equations.model.constraints
    if amounts is None:
        amounts = np.zeros(len(problem.conditions.targets) if problem.conditions else 0)
    if binding is None:
        binding = np.zeros((len(problem.shocks), len(constraints)), dtype=bool)
    starts = [np.concatenate([guess.ravel(), amounts]) for guess in guesses]
    tried: set[bytes] = set()
    circling = False
    for _ in range(_MOST_REGIMES):
        stack = Stack(problem, binding)
        with np.errstate(all="ignore"):
            found = _solve(stack, starts, explain=explain)
        wanted = problem.equations.next_regimes(stack.table(found.unknowns)) if constraints else binding
        if (wanted == binding).all():
            if stack.singular and (free := stack.undetermined(found.at)):
                notify(
                    f"{problem.equations.model.name}: the nonlinear path is one of many. In some periods no "
                    f"equation determines {listed(free)}, which there stays near its first guess."
                )
            return Path(stack.states(found.unknowns), found.unknowns[stack.cut :], found.at.lifts, binding)
        changes = np.argwhere(wanted != binding)
        if binding.tobytes() in tried:
            if circling:
                break
            tried, circling = set(), True
        tried.add(binding.tobytes())
        if circling:  # changing only the earliest regime ends a circle wherever the path is unique
            wanted = binding.copy()
            wanted[tuple(changes[0])] ^= True
        binding, starts = wanted, [found.unknowns, starts[-1]]
    unsettled = [
        f"'{constraints[one].name}' in {date_text(problem.first + int(when))}" for when, one in changes
    ]
    raise SolutionError(
        f"{problem.equations.model.name}: no path was found on which the constraints bind just where their "
        f"conditions say. These keep switching: {listed(unsettled, 5)}."
    )


def solves(problem: Problem, states: np.ndarray, binding: np.ndarray) -> bool:
    """Whether these states are the problem's path as they stand."""
    stack = Stack(problem, binding)
    amounts = np.zeros(len(problem.conditions.targets) if problem.conditions else 0)
    with np.errstate(all="ignore"):
        at = stack.evaluate(np.concatenate([states.ravel(), amounts]))
        return _error(at.values, at) <= _ROUNDING


def _solve(stack: Stack, starts: Sequence[np.ndarray], *, explain: bool) -> _Attempt:
    """Full steps first, since they cross kinks at which shortened ones stall; then homotopy; then short steps."""

    def anchored(start: np.ndarray) -> np.ndarray:
        return np.concatenate([stack.problem.initial, start[stack.size :]])

    if (attempt := _newton(stack, anchored(starts[0]), _BOLD)).converged:
        return attempt
    staged, reached = _homotopy(stack, starts[-1])
    if reached == 1:
        return staged
    others = [(staged.unknowns, _CAREFUL), (starts[0], _CAREFUL), *((start, _BOLD) for start in starts[1:])]
    for start, slack in others:
        if (attempt := _newton(stack, anchored(start), slack)).converged:
            return attempt
    nearest = anchored(staged.unknowns if reached else starts[0])
    if explain:
        nearest = _least_squares(stack, nearest)
        if (attempt := _newton(stack, nearest, _BOLD)).converged:
            return attempt
    raise SolutionError(_failure(stack, nearest, reached))


def _least_squares(stack: Stack, unknowns: np.ndarray) -> np.ndarray:
    """Spread the residuals as thinly as they go. What is left then lies in the equations that are at fault."""
    at = stack.evaluate(unknowns)
    sizes, damping = at.sizes.copy(), 1e-2
    sizes[: stack.size] *= 1e-4  # the initial state is not to give way
    for _ in range(20):
        if (step := stack.factor(at._replace(sizes=sizes), damping)) is None:
            break
        trial = unknowns - step(at.values)
        there = stack.evaluate(trial)
        if np.linalg.norm(there.values / sizes) < np.linalg.norm(at.values / sizes):
            unknowns, at, damping = trial, there, damping / 2
        else:
            damping *= 4
    return unknowns


def _newton(
    stack: Stack, unknowns: np.ndarray, slack: float, left: np.ndarray | float = 0.0, iterations: int = 50
) -> _Attempt:
    """Bring the residuals to `left`."""
    at = stack.evaluate(unknowns)
    best = now = _Attempt(unknowns, at, _error(at.values - left, at))
    step, since_best = None, 0
    for _ in range(iterations):
        if now.error <= _TOLERANCE or now.error == np.inf or since_best > 12:
            break
        fresh = step is None
        if (step := step or stack.factor(now.at)) is None:
            break
        following = _along(stack, now, step(now.at.values - left), slack if fresh else _CAREFUL, left)
        if following is None and fresh:
            break
        following = following or now
        if best.converged and following.error > best.error / 2:  # only rounding is left
            break
        # The factors are the dear part of a step, and serve again as long as the error falls fast.
        step = step if following.error < now.error / 30 else None
        now, since_best = following, since_best + 1
        if now.error < best.error:
            best, since_best = now, 0
    return best


def _along(
    stack: Stack, now: _Attempt, step: np.ndarray, slack: float, left: np.ndarray | float
) -> _Attempt | None:
    """The longest of the step and its halves at which the equations have values that are not too far off."""
    allowed = slack * np.linalg.norm((now.at.values - left) / now.at.sizes)
    for length in 0.5 ** np.arange(12):
        unknowns = now.unknowns - length * step
        at = stack.evaluate(unknowns)
        if np.linalg.norm((at.values - left) / now.at.sizes) < allowed:
            return _Attempt(unknowns, at, _error(at.values - left, at))
    return None


def _error(residuals: np.ndarray, at: Residuals) -> float:
    error = float(np.abs(residuals / at.sizes).max())
    return error if np.isfinite(error) and np.isfinite(at.sizes).all() else np.inf


def _homotopy(stack: Stack, start: np.ndarray) -> tuple[_Attempt, float]:
    """Take away the start's residuals in stages. From a path at rest, that lets the disturbance grow from nothing.

    Returns the last stage that was solved, and the share of the way that it lies at.
    """
    at = stack.evaluate(start)
    found, reached, stage = _Attempt(start, at, np.inf), 0.0, 0.25
    for _ in range(_MOST_STAGES if np.isfinite(at.values).all() else 0):
        share = min(reached + stage, 1.0)
        attempt = _newton(stack, found.unknowns, _BOLD, (1 - share) * at.values, iterations=15)
        if attempt.converged:
            found, reached, stage = attempt, share, 1.5 * stage
        else:
            stage = (share - reached) / 3
        if reached == 1 or stage < _SHORTEST_STAGE:
            break
    return found, reached


def _failure(stack: Stack, unknowns: np.ndarray, reached: float) -> str:
    problem = stack.problem
    lines = [
        f"{problem.equations.model.name}: no nonlinear path was found from {date_text(problem.first)} on."
    ]
    lines += [
        "The largest residuals, at the nearest point:",
        *(f"  {line}" for line in stack.worst(unknowns)),
    ]
    if reached:
        lines.append(
            f"A path exists for {np.floor(100 * reached):.0f}% of the disturbance, that is of the shocks, the "
            "conditions and the distance from the steady state. The model may have none for more."
        )
    else:
        lines.append(
            "Look for the log or root of a negative number, for equations that do not determine a variable on "
            "some branch, or for a condition that its shocks cannot deliver."
        )
    return "\n".join(lines)
