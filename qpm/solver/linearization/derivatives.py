"""Differentiate a model once, and lay it out with one lead and one lag."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import symengine

from qpm.language.model import Model
from qpm.language.symbols import Expression, Term, symbol, term, terms
from qpm.solver.linearization.branches import margins, terms_of, without_kinks
from qpm.solver.linearization.growth import Growth, find_growth, growth_name
from qpm.solver.linearization.layout import Layout
from qpm.solver.linearization.tape import Tape, compile_tape

ACCEPTED = 1e-5  # the largest residual of a steady state that a file gives, as in Dynare
_FREED_GUESS = 0.5  # for a parameter that is to be worked out and has no value yet

Slope = tuple[int, Term, Expression]  # an equation, a term in it, and the derivative


@dataclass(frozen=True, eq=False)
class Derivatives:
    """Tapes from a point, which holds the values of `inputs`: parameters, variables, shocks, rates of growth.

    `coefficients` gives the entries at (`rows`, `columns`) of [lead | current | lag | shock | constant].
    `static` gives the `static_count` residuals of the steady state, the model's own equations first, then
    entries that add up, at (`static_rows`, `static_columns`), to their Jacobian in the `unknowns`.
    """

    inputs: tuple[str, ...]
    levels: slice  # where the model's variables are in a point
    unknowns: np.ndarray  # where the steady state's are: freed parameters, rates of growth, then the levels
    growing: tuple[str, ...]  # the variables whose rates of growth end a point
    layout: Layout
    variables: tuple[str, ...]  # the auxiliary ones included
    equation_count: int  # likewise
    lagged: frozenset[str]  # those of them that appear with a lag
    led: frozenset[str]  # and with a lead
    linear: bool  # whether the coefficients need no steady state
    searches: bool  # whether they need one that the file does not give whole
    assigned: Tape  # a point -> the same point after the steady_state_model block
    coefficients: Tape
    rows: np.ndarray
    columns: np.ndarray
    static: Tape
    static_count: int
    static_rows: np.ndarray
    static_columns: np.ndarray
    curved: np.ndarray  # which of the unknowns are levels that enter some equation nonlinearly


class _Form(NamedTuple):
    """All that the derivatives depend on. Models that differ only in parameter values share it."""

    equations: tuple[tuple[Expression, Expression | None], ...]  # each residual, with its steady stand-in
    regimes: tuple[Expression, ...]  # the residuals and conditions of occasionally binding constraints
    params: tuple[str, ...]
    variables: tuple[str, ...]
    shocks: tuple[str, ...]
    block: tuple[tuple[str, Expression], ...]
    in_logs: bool
    at_rest: bool  # whether a steady state is wanted even if the equations are linear
    fixed: tuple[tuple[str, float], ...]
    freed: tuple[str, ...]


@lru_cache(maxsize=32)
def differentiate(model: Model, *, at_rest: bool = False) -> Derivatives:
    """The model's derivatives. With `at_rest`, a linear model too is taken around its steady state."""
    plan = model.steady
    form = _Form(
        equations=tuple((equation.residual, equation.steady) for equation in model.equations),
        regimes=tuple(_of_regimes(model)),
        params=tuple(model.params),
        variables=model.variables,
        shocks=model.shocks,
        block=tuple(model.steady_state_model),
        in_logs=model.log_responses,
        at_rest=at_rest or bool(plan.freed or plan.growth),
        fixed=tuple(plan.levels.items()),
        freed=tuple(plan.freed),
    )
    plain = _differentiate(form, Growth())
    if plain.linear or model.log_responses or len(model.equations) != len(model.variables):
        return plain
    point = plain.assigned(guesses(model, plain.inputs))
    if not plain.searches and np.abs(plain.static(point)[: plain.static_count]).max() <= ACCEPTED:
        return plain  # the file gives a steady state without growth
    growth = find_growth(model, dict(zip(plain.inputs, point, strict=True)))
    rates = tuple((growth_name(name), rate) for name, rate in plan.growth.items() if name in growth.growing)
    return _differentiate(form._replace(fixed=form.fixed + rates), growth)


def guesses(model: Model, inputs: tuple[str, ...]) -> np.ndarray:
    """The point that holds the model's parameters, and its file's guesses for all else."""
    plan = model.steady
    rates = {growth_name(name): rate for name, rate in {**model.initial_growth, **plan.growth}.items()}
    unset = {
        name: plan.guesses.get(name, _FREED_GUESS)
        for name in plan.freed
        if not np.isfinite(model.params[name])
    }
    given = {**model.initial_values, **plan.levels, **rates, **model.params, **unset}
    return np.array([given.get(name, 0.0) for name in inputs], dtype=float)


def _of_regimes(model: Model) -> list[Expression]:
    residuals = [other.residual for equation in model.equations for other in equation.alternatives]
    conditions = [side for one in model.constraints for side in (one.bind, one.relax) if side is not None]
    return residuals + conditions


@lru_cache(maxsize=32)
def _differentiate(form: _Form, growth: Growth) -> Derivatives:
    params, variables, shocks = form.params, form.variables, form.shocks
    rates = tuple(map(growth_name, growth.growing))
    inputs, moving = (*params, *variables, *shocks, *rates), {*variables, *shocks}
    residuals = [without_kinks(residual) for residual, _ in form.equations]
    slopes = _slopes(dict(enumerate(residuals)), moving)
    curved = moving & _curved(residuals, slopes)
    linear = not (curved or form.in_logs or form.at_rest)
    dated = [found for _, found, _ in slopes] + terms_of(form.regimes)
    dated = [found for found in dated if found.name in moving and found.shift is not None]
    layout = Layout(variables, shocks, dated)
    entries = _coefficients(form, growth, layout, residuals, slopes, linear=linear)

    unknowns = (*form.freed, *rates, *variables)
    at_rest, jacobian = _static(form, growth, residuals, slopes)
    size, place = max(len(layout.names), 1), {name: index for index, name in enumerate(unknowns)}
    used = [column for _, column, _ in entries] + [layout.column(found) for found in dated]
    given_whole = {name for name, _ in form.block} >= set(variables) and not form.freed
    return Derivatives(
        inputs=inputs,
        levels=slice(len(params), len(params) + len(variables)),
        unknowns=np.array([inputs.index(name) for name in unknowns], dtype=np.int64),
        growing=growth.growing,
        layout=layout,
        variables=layout.names,
        equation_count=len(residuals) + len(layout.auxiliary),
        lagged=frozenset(layout.names[column % size] for column in used if column // size == 2),
        led=frozenset(layout.names[column] for column in used if column < size),
        linear=linear,
        searches=not linear and not given_whole,
        assigned=compile_tape(inputs, [symbol(name) for name in inputs], form.block),
        coefficients=compile_tape(inputs, [value for _, _, value in entries]),
        rows=np.array([row for row, _, _ in entries], dtype=np.int64),
        columns=np.array([column for _, column, _ in entries], dtype=np.int64),
        static=compile_tape(inputs, [*at_rest, *(slope for _, _, slope in jacobian)]),
        static_count=len(at_rest),
        static_rows=np.array([row for row, _, _ in jacobian], dtype=np.int64),
        static_columns=np.array([place[name] for _, name, _ in jacobian], dtype=np.int64),
        curved=np.array([name in curved for name in unknowns], dtype=bool),
    )


def _coefficients(
    form: _Form,
    growth: Growth,
    layout: Layout,
    residuals: list[Expression],
    slopes: list[Slope],
    *,
    linear: bool,
) -> list[tuple[int, int, Expression]]:
    """The entries (row, column, value) of the linear system, whose variables are levels and not deviations."""
    # A residual is zero at the steady state, unless none is used or another equation stands in for it there.
    constants = [
        [residual] if linear or steady is not None else []
        for residual, (_, steady) in zip(residuals, form.equations, strict=True)
    ]
    entries = []
    for row, found, slope in slopes:
        if found.shift is None:
            continue
        if not linear and found.name not in form.shocks:
            level = symbol(*found)
            slope = slope * level if form.in_logs else slope
            constants[row].append(-slope * (symengine.log(level) if form.in_logs else level))
        entries.append((row, layout.column(found), slope))
    entries += [(row, layout.constant, symengine.Add(*parts)) for row, parts in enumerate(constants)]
    entries += [(len(residuals) + row, column, value) for row, column, value in layout.definitions()]
    return [(row, column, _on_path(value, growth, 0)) for row, column, value in entries]


def _static(
    form: _Form, growth: Growth, residuals: list[Expression], slopes: list[Slope]
) -> tuple[list[Expression], list[tuple[int, str, Expression]]]:
    """The residuals of the steady state, and entries (row, unknown, slope) that add up to their Jacobian."""
    steady = {row: without_kinks(other) for row, (_, other) in enumerate(form.equations) if other is not None}
    forms = dict(enumerate(residuals)) | steady
    variables = set(form.variables)
    by_row: dict[int, list[Slope]] = {row: [] for row in forms}
    kept = [entry for entry in slopes if entry[1].name in variables and entry[0] not in steady]
    for entry in kept + _slopes(steady, variables) + _slopes(forms, set(form.freed)):
        by_row[entry[0]].append(entry)

    at_rest: list[Expression] = []
    jacobian: list[tuple[int, str, Expression]] = []
    for row, date in [(row, 0) for row in forms] + [(row, 1) for row in growth.repeated]:
        for _, (name, shift), slope in by_row[row]:
            slope = _on_path(slope, growth, date)
            jacobian.append((len(at_rest), name, slope))
            if name in growth.growing and (periods := date + (shift or 0)):
                jacobian.append((len(at_rest), growth_name(name), periods * slope))
        at_rest.append(_on_path(forms[row], growth, date))
    # An anchor's residual is always zero, so no step of Newton's method moves it.
    held = [(name, symengine.Integer(0)) for name in growth.anchors]
    for name, residual in held + [(name, symbol(name) - value) for name, value in form.fixed]:
        jacobian.append((len(at_rest), name, symengine.Integer(1)))
        at_rest.append(residual)
    return at_rest, jacobian


def _on_path(expression: Expression, growth: Growth, date: int) -> Expression:
    """The expression at a date of the balanced path, in the levels of date 0 and the rates of growth."""
    moved = {
        symbol(name, shift): symbol(name) + (date + (shift or 0)) * symbol(growth_name(name))
        for name, shift in (terms(expression) if growth.growing else ())
        if name in growth.growing
    }
    return expression.xreplace(moved) if moved else expression


def _slopes(residuals: Mapping[int, Expression], names: set[str]) -> list[Slope]:
    return [
        (row, found, residual.diff(symbol(*found)))
        for row, residual in residuals.items()
        for found in (terms(residual) if names else ())
        if found.name in names
    ]


def _curved(residuals: list[Expression], slopes: list[Slope]) -> set[str]:
    """The names that a slope or a branch depends on, and those whose steady state is used."""
    tests = [margin for residual in residuals for margin in margins(residual)]
    bent = [*tests, *(slope for _, _, slope in slopes)]
    at_rest = {found.name for _, found, _ in slopes if found.shift is None}
    return at_rest | {term(found).name for expression in bent for found in expression.free_symbols}
