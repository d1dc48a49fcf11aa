"""Differentiate a model once, and lay it out with one lead and one lag."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import symengine

from qpm.language.model import Model
from qpm.language.symbols import Expression, Term, symbol, term, terms
from qpm.solver.tape import Tape, compile_tape

_KINKS = (symengine.Abs, symengine.Max, symengine.Min, symengine.sign)


@dataclass(frozen=True, eq=False)
class Derivatives:
    """Tapes from a point, which holds the values of `inputs`: parameters, variables, then shocks.

    `coefficients` gives the entries at (`rows`, `columns`) of [lead | current | lag | shock | constant].
    `static` gives the equations' residuals, then entries that add up, at (`static_rows`,
    `static_columns`), to their Jacobian in the steady state.
    """

    inputs: tuple[str, ...]
    levels: slice  # where the model's variables are in a point
    variables: tuple[str, ...]  # the auxiliary ones included
    equation_count: int  # likewise
    lagged: frozenset[str]  # those of them that appear with a lag
    linear: bool  # whether the coefficients need no steady state
    assigned: Tape  # a point -> the same point after the steady_state_model block
    coefficients: Tape
    rows: np.ndarray
    columns: np.ndarray
    static: Tape
    static_rows: np.ndarray
    static_columns: np.ndarray
    static_shifts: np.ndarray
    curved: np.ndarray  # which of the model's variables enter some equation nonlinearly


def differentiate(model: Model) -> Derivatives:
    """The model's derivatives. Models that differ only in parameter values share them."""
    sides = tuple((equation.left, equation.right, equation.steady) for equation in model.equations)
    names = (tuple(model.params), model.variables, model.shocks)
    return _differentiate(sides, *names, tuple(model.steady_state_model), model.log_responses)


@lru_cache(maxsize=32)
def _differentiate(
    sides: tuple[tuple[Expression, Expression, Expression | None], ...],
    params: tuple[str, ...],
    variables: tuple[str, ...],
    shocks: tuple[str, ...],
    block: tuple[tuple[str, Expression], ...],
    in_logs: bool,
) -> Derivatives:
    inputs, moving = (*params, *variables, *shocks), {*variables, *shocks}
    residuals = [_without_kinks(left - right) for left, right, _ in sides]
    slopes = _slopes(dict(enumerate(residuals)), moving)
    steady = {row: _without_kinks(form) for row, (_, _, form) in enumerate(sides) if form is not None}
    curved = moving & _curved(residuals, slopes)
    linear = not curved and not in_logs
    dated = [entry for entry in slopes if entry[1].shift is not None]
    layout = _Layout(variables, shocks, [found for _, found, _ in dated])

    entries, constants = [], [[r] if linear or row in steady else [] for row, r in enumerate(residuals)]
    for row, found, slope in dated:
        if not linear and found.name not in shocks:
            level = symbol(found.name)
            slope = slope * level if in_logs else slope
            constants[row].append(-slope * (symengine.log(level) if in_logs else level))
        entries.append((row, layout.column(found), slope))
    entries += [(row, layout.constant, symengine.Add(*parts)) for row, parts in enumerate(constants)]
    entries += [(len(sides) + row, column, value) for row, column, value in layout.definitions()]

    place, size = {name: index for index, name in enumerate(variables)}, max(len(layout.names), 1)
    static = [entry for entry in slopes if entry[1].name in place and entry[0] not in steady]
    static += _slopes(steady, set(variables))
    at_rest = [steady.get(row, residual) for row, residual in enumerate(residuals)]
    return Derivatives(
        inputs=inputs,
        levels=slice(len(params), len(params) + len(variables)),
        variables=layout.names,
        equation_count=len(sides) + len(layout.auxiliary),
        lagged=frozenset(layout.names[c % size] for _, c, _ in entries if c // size == 2),
        linear=linear,
        assigned=compile_tape(inputs, [symbol(name) for name in inputs], block),
        coefficients=compile_tape(inputs, [value for _, _, value in entries]),
        rows=np.array([row for row, _, _ in entries], dtype=np.int64),
        columns=np.array([column for _, column, _ in entries], dtype=np.int64),
        static=compile_tape(inputs, [*at_rest, *(slope for _, _, slope in static)]),
        static_rows=np.array([row for row, _, _ in static], dtype=np.int64),
        static_columns=np.array([place[found.name] for _, found, _ in static], dtype=np.int64),
        static_shifts=np.array([found.shift or 0 for _, found, _ in static], dtype=np.int64),
        curved=np.array([name in curved for name in variables], dtype=bool),
    )


def _slopes(residuals: dict[int, Expression], names: set[str]) -> list[tuple[int, Term, Expression]]:
    return [
        (row, found, residual.diff(symbol(*found)))
        for row, residual in residuals.items()
        for found in terms(residual)
        if found.name in names
    ]


def _curved(residuals: list[Expression], slopes: list[tuple[int, Term, Expression]]) -> set[str]:
    """The names that a slope or a branch depends on, and those whose steady state is used."""
    branches = [branch for residual in residuals for branch in residual.atoms(symengine.Piecewise)]
    tests = [test for branch in branches for test in branch.args[1::2]]
    bent = [*tests, *(slope for _, _, slope in slopes)]
    at_rest = {found.name for _, found, _ in slopes if found.shift is None}
    return at_rest | {term(found).name for expression in bent for found in expression.free_symbols}


def _without_kinks(expression: Expression) -> Expression:
    """Write abs, sign, max and min as branches, which can be differentiated. At a kink abs is flat."""
    kinks = expression.atoms(*_KINKS)
    return expression.xreplace({kink: _branches(kink) for kink in kinks}) if kinks else expression


def _branches(kink: Expression) -> Expression:
    first, *others = (_without_kinks(part) for part in kink.args)
    if isinstance(kink, symengine.Abs | symengine.sign):
        size = first if isinstance(kink, symengine.Abs) else 1
        return symengine.Piecewise((size, first > 0), (-size, first < 0), (0, True))
    for other in others:
        wins = first > other if isinstance(kink, symengine.Max) else first < other
        first = symengine.Piecewise((first, wins), (other, True))
    return first


class _Layout:
    """The auxiliary variables that bring every lead and lag within one period, and each term's column."""

    def __init__(self, variables: tuple[str, ...], shocks: tuple[str, ...], used: list[Term]) -> None:
        self.shocks = {name: index for index, name in enumerate(shocks)}
        self.auxiliary = list(
            dict.fromkeys(
                Term(name, step)
                for name, shift in used
                if shift
                for step in range(0, shift, 1 if shift > 0 else -1)
                if step or name in self.shocks
            )
        )
        every = [*(Term(name, 0) for name in variables), *self.auxiliary]
        self.place = {found: index for index, found in enumerate(every)}
        self.names = (*variables, *(str(symbol(*t)) if t.shift else f"{t.name}(0)" for t in self.auxiliary))
        self.constant = 3 * len(every) + len(shocks)

    def column(self, found: Term) -> int:
        size, shift = len(self.place), found.shift or 0
        if shift > 0:
            return self.place[Term(found.name, shift - 1)]
        if shift < 0:
            return 2 * size + self.place[Term(found.name, shift + 1)]
        return 3 * size + self.shocks[found.name] if found.name in self.shocks else size + self.place[found]

    def definitions(self) -> list[tuple[int, int, Expression]]:
        """The entries of one equation for each auxiliary variable: it equals the term it is named for."""
        one, size = symengine.Integer(1), len(self.place)
        return [
            entry
            for row, found in enumerate(self.auxiliary)
            for entry in ((row, size + self.place[found], one), (row, self.column(found), -one))
        ]
