"""The path that a Dynare file's own commands ask for, between the two ends that it gives."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qpm.errors import SolutionError
from qpm.language.model import Boundary, Equation, Model, Simulation
from qpm.language.symbols import Expression, symbol, terms
from qpm.notices import held_notices, notify
from qpm.solver.equilibrium import equilibrium
from qpm.solver.linearization.branches import without_kinks
from qpm.solver.linearization.derivatives import differentiate
from qpm.solver.linearization.steady_state import steady_path, with_derived_params
from qpm.solver.nonlinear.equations import PathEquations
from qpm.solver.nonlinear.foresight import Foresight, Outlook, closed, file_limits, resting_state
from qpm.solver.nonlinear.kinks import kinks_of
from qpm.solver.nonlinear.newton import Path, solve_path
from qpm.solver.nonlinear.stack import Problem


class Course(NamedTuple):
    """What came to pass in periods 1 to T, and the state before."""

    initial: np.ndarray  # (n,)
    states: np.ndarray  # (T, n)
    shocks: np.ndarray  # (T, shocks)
    binding: np.ndarray  # (T, constraints)


def between_ends(model: Model, asked: Simulation, *, linearize: bool, bounded: bool) -> Course:
    """Perfect foresight, as in Dynare: the terminal values are fixed. News that comes later starts a new path."""
    zeros = dict.fromkeys((*closed(model).variables, *model.shocks), 0.0)
    initial = _values_at(asked.initial, zeros, model)
    terminal = _values_at(asked.terminal, initial, model) if asked.terminal else initial
    model = closed(_with(model, asked.params, terminal))
    constants = {**terminal, **with_derived_params(model).params}
    equations = PathEquations(first_order_form(model) if linearize else model, constants)
    place = equations.layout.place
    state = np.array(
        [
            initial[name] if asked.history is None else asked.history.get((name, lag or 0), 0.0)
            for name, lag in place
        ]
    )
    first, end = state, np.array([terminal[name] for name, _ in place])
    limits = file_limits(model, constants) if bounded else ()

    shocks = np.tile([terminal[name] for name in model.shocks], (asked.periods, 1))
    states = np.tile(end, (asked.periods + 2, 1))
    binding = np.zeros((asked.periods, len(model.constraints)), dtype=bool)
    states[0] = state
    for now in sorted({1, *(shock.learnt_in for shock in asked.shocks)}):
        for shock in asked.shocks:
            if shock.learnt_in == now:
                shocks[shock.period - 1, model.shocks.index(shock.shock)] = shock.value
        fixed = np.zeros((len(end), len(end)))
        problem = Problem(equations, states[now - 1].copy(), shocks[now - 1 :], end, fixed, limits, first=now)
        path = _solve(problem)
        states[now:], binding[now - 1 :] = path.states[1:], path.binding
    return Course(first, states[1:-1], shocks, binding)


def by_surprises(model: Model, asked: Simulation, *, linearize: bool) -> Course:
    """OccBin's simulation: from the steady state, with each period's shocks unforeseen."""
    solution = equilibrium(closed(_with(model, asked.params, (asked.terminal or asked.initial).values)))
    model = solution.model
    steady = steady_path(model).values
    foresight = Foresight(solution, PathEquations(first_order_form(model) if linearize else model, steady))
    shocks = np.zeros((asked.periods, len(model.shocks)))
    for shock in asked.shocks:
        shocks[shock.period - 1, model.shocks.index(shock.shock)] = shock.value
    rest = resting_state(solution)
    states, binding = foresight.unfold(Outlook(rest, shocks, first=1), asked.periods, announced=False)
    return Course(rest, states, shocks + [steady[name] for name in model.shocks], binding)


def first_order_form(model: Model) -> Model:
    """The model with each equation, in each regime, linearised around the reference regime's steady state."""
    moving = {*model.variables, *model.shocks}

    def tangent(residual: Expression) -> Expression:
        residual = without_kinks(residual)
        dated = [found for found in terms(residual) if found.name in moving and found.shift is not None]
        at_rest = {symbol(*found): symbol(found.name, None) for found in dated}
        moves = (residual.diff(term).xreplace(at_rest) * (term - rest) for term, rest in at_rest.items())
        return residual.xreplace(at_rest) + sum(moves)

    def straightened(equation: Equation) -> Equation:
        others = tuple(map(straightened, equation.alternatives))
        return replace(
            equation, left=tangent(equation.residual), right=0 * equation.right, alternatives=others
        )

    return replace(model, equations=tuple(map(straightened, model.equations)))


def _with(model: Model, params: Mapping[str, float], values: Mapping[str, float]) -> Model:
    """The model at a moment of its file. Values that the user has changed since hold at every moment."""
    then = {name: value for name, value in params.items() if name not in model.changed}
    guesses = {name: value for name, value in values.items() if name not in model.params}
    return replace(model, params={**model.params, **then}, initial_values=guesses, log_responses=False)


def _values_at(end: Boundary, before: dict[str, float], model: Model) -> dict[str, float]:
    values = {**before, **end.values}
    if not end.steady:
        return values
    found = _steady_values(closed(_with(model, end.params, values)))
    return {name: found[name] for name in values}


def _steady_values(model: Model) -> dict[str, float]:
    """Of the steady states that a kink allows, one at which the model solves, unless the file's guesses point away."""
    first = steady_path(model).values
    if differentiate(model).linear or not kinks_of(model):
        return first
    try:
        with held_notices() as notices:
            solved = equilibrium(model).model
    except SolutionError:  # a path between fixed ends may exist all the same
        return first
    other = steady_path(solved).values if notices else first
    guesses = {name: guess for name, guess in model.initial_values.items() if guess}
    if sum(abs(first[name] - guess) - abs(other[name] - guess) for name, guess in guesses.items()) < 0:
        return first
    for notice in notices:
        notify(notice)
    return other


def _solve(problem: Problem) -> Path:
    """From the terminal values, as Dynare does. A model that looks only back can also go a period at a time."""
    ends = [np.tile(end, (len(problem.shocks) + 2, 1)) for end in (problem.intercept, problem.initial)]
    try:
        return solve_path(problem, [*ends, ends[0]])
    except SolutionError:
        if (problem.equations.columns < problem.equations.size).any():
            raise
    guess = ends[1]
    for now in range(len(problem.shocks)):
        one = replace(
            problem, initial=guess[now], shocks=problem.shocks[now : now + 1], first=problem.first + now
        )
        guess[now + 1] = solve_path(one, [np.tile(guess[now], (3, 1)), ends[0][:3]]).states[1]
    return solve_path(problem, [guess])
