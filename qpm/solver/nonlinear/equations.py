"""A model's own equations and their slopes, in many periods at once."""

from collections.abc import Mapping
from functools import lru_cache
from itertools import combinations

import numpy as np
import symengine

from qpm.language.model import Equation, Model
from qpm.language.symbols import Expression, Term, symbol, terms
from qpm.solver.linearization.branches import dated_tape, margins, terms_of, without_kinks
from qpm.solver.linearization.derivatives import differentiate
from qpm.solver.linearization.layout import Layout

_ON_THE_EDGE = 1e-10  # a constraint's condition that is met or missed by less than this changes no regime


class PathEquations:
    """The equations in the layout of the first-order solution: one lead, one lag, and auxiliary variables.

    They read a `table` with a row for each period and the columns [lead | current | lag | shocks | regimes].
    Slopes come as entries at (`rows`, `columns`) of that table, sorted by row and then from lag to lead.
    """

    def __init__(self, model: Model, constants: Mapping[str, float]) -> None:
        """`constants` holds the parameters, and the steady state of whatever the equations refer to."""
        self.model, self.layout = model, differentiate(model).layout
        self.size = len(self.layout.names)
        self._tapes = tapes = _compiled(
            tuple(_in_all_regimes(equation, model) for equation in model.equations),
            tuple((one.name, one.bind, one.relax) for one in model.constraints),
            tuple((row, one.bound.variable) for row, one in enumerate(model.equations) if one.bound),
            self.layout,
            model.log_responses,
        )
        self.rows, self.columns = tapes.rows, tapes.columns
        self._constants = np.array([constants[name] for name, _ in tapes.constants], dtype=float)
        # Most equations of most models are linear. They are worked out once, as a matrix.
        straight = tapes.straight(self._constants)
        self._intercepts, self._slopes = straight[: self.size], straight[self.size :]
        self._matrix = np.zeros((tapes.width, self.size))
        self._matrix[self.columns, self.rows] = self._slopes

    def table(self, states: np.ndarray, shocks: np.ndarray, binding: np.ndarray) -> np.ndarray:
        """The table of the periods between the first and the last of `states`."""
        return np.hstack([states[2:], states[1:-1], states[:-2], shocks, binding])

    def __call__(self, table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The residuals (periods, equations) and the slopes (periods, entries)."""
        tapes = self._tapes
        residuals = table @ self._matrix + self._intercepts
        slopes = np.tile(self._slopes, (len(table), 1))
        if len(tapes.bent_rows):
            values = tapes.bent(self._inputs(table))
            residuals[:, tapes.bent_rows] = values[:, : len(tapes.bent_rows)]
            slopes[:, tapes.bent_entries] = values[:, len(tapes.bent_rows) :]
        return residuals, slopes

    def next_regimes(self, table: np.ndarray) -> np.ndarray:
        """Where each constraint should bind, (periods, constraints), given the path under the table's regimes."""
        count = len(self.model.constraints)
        binding = table[:, table.shape[1] - count :] > 0
        binds, relaxes, to_bind, to_relax = np.split(self._tapes.switches(self._inputs(table)), 4, axis=1)
        switches = np.where(binding, relaxes, binds) > 0
        return binding ^ (switches & (np.where(binding, to_relax, to_bind) > _ON_THE_EDGE))

    def _inputs(self, table: np.ndarray) -> np.ndarray:
        constants = np.broadcast_to(self._constants, (len(table), len(self._constants)))
        return np.hstack([table[:, self._tapes.read], constants])


def _regime(constraint: str) -> Expression:
    """The symbol that is 1 in the periods in which a constraint binds, and else 0."""
    return symbol(f"{constraint} binds")


def _in_all_regimes(equation: Equation, model: Model) -> Expression:
    """One residual that takes, in each period, the form of that period's regime."""
    if not equation.alternatives:
        return equation.residual
    tags = " ".join(form.tags.get(tag, "") for form in equation.alternatives for tag in ("bind", "relax"))
    names = [one.name for one in model.constraints if one.name in tags.replace(",", " ").split()]
    code = sum(2**place * _regime(name) for place, name in enumerate(names))
    forms = [
        (
            equation.in_regime(set(binding)).residual,
            symengine.Eq(code, sum(2 ** names.index(n) for n in binding)),
        )
        for count in range(1, len(names) + 1)
        for binding in combinations(names, count)
    ]
    return symengine.Piecewise(*forms, (equation.residual, True)) if forms else equation.residual


class _Tapes:
    """The compiled forms, which models that differ only in parameter values share."""

    def __init__(
        self,
        residuals: tuple[Expression, ...],
        constraints: tuple[tuple[str, Expression, Expression | None], ...],
        bounded: tuple[tuple[int, str], ...],
        layout: Layout,
        in_logs: bool,
    ) -> None:
        self._layout, self._in_logs = layout, in_logs
        self._regimes = {
            str(_regime(one[0])): layout.constant + place for place, one in enumerate(constraints)
        }
        self.width = layout.constant + len(constraints)
        forms = [self._prepared(residual) for residual in residuals]
        entries = {
            (row, layout.column(found)): form.diff(symbol(*found))
            for row, form in enumerate(forms)
            for found in terms(form)
            if self._moves(found) and found.name not in self._regimes
        }
        entries |= {(len(forms) + row, column): slope for row, column, slope in layout.definitions()}
        for row, name in bounded:  # at its bound, a variable takes the place of its equation
            entries.setdefault((row, layout.column(Term(name, 0))), symengine.Integer(0))
        size = len(layout.names)
        order = sorted(entries, key=lambda entry: (entry[0], -(entry[1] // size), entry[1]))
        self.rows, self.columns = np.array(order, dtype=np.int64).T

        bent = {row for (row, _), slope in entries.items() if any(map(self._moves, terms(slope)))}
        bent |= {row for row, form in enumerate(forms) if any(map(self._moves, terms_of(margins(form))))}
        self.bent_rows = np.array(sorted(bent), dtype=np.int64)
        self.bent_entries = np.flatnonzero(np.isin(self.rows, self.bent_rows))
        curved = [forms[row] for row in sorted(bent)] + [
            entries[entry] for entry in order if entry[0] in bent
        ]
        switches = self._switches(constraints)
        moving = [found for found in terms_of([*curved, *switches]) if self._moves(found)]
        self.constants = [found for found in terms_of([*forms, *switches]) if not self._moves(found)]
        self.read = np.array([self._regimes.get(t.name) or layout.column(t) for t in moving], dtype=np.int64)
        self.bent = dated_tape([*moving, *self.constants], curved)
        self.switches = dated_tape([*moving, *self.constants], switches)

        zero = symengine.Integer(0)
        intercepts = [
            zero if row in bent else form.xreplace({symbol(*t): zero for t in terms(form) if self._moves(t)})
            for row, form in enumerate(forms)
        ]
        intercepts += [zero] * (size - len(forms))
        slopes = [zero if entry[0] in bent else entries[entry] for entry in order]
        self.straight = dated_tape(self.constants, [*intercepts, *slopes])

    def _moves(self, found: Term) -> bool:
        dated = Term(found.name, 0) in self._layout.place or found.name in self._layout.shocks
        return found.name in self._regimes or (dated and found.shift is not None)

    def _prepared(self, expression: Expression) -> Expression:
        """With branches for kinks; and in the logs of the variables, if the solution is."""
        if self._in_logs:
            logged = [t for t in terms(expression) if self._moves(t) and t.name not in self._layout.shocks]
            names = [symbol(*found) for found in logged if found.name not in self._regimes]
            expression = expression.xreplace({name: symengine.exp(name) for name in names})
        return without_kinks(expression)

    def _switches(
        self, constraints: tuple[tuple[str, Expression, Expression | None], ...]
    ) -> list[Expression]:
        """Whether each constraint starts to bind; whether it stops; then how clear each of those verdicts is."""
        conditions = [self._prepared(bind) for _, bind, _ in constraints]
        conditions += [self._prepared(1 - bind if relax is None else relax) for _, bind, relax in constraints]
        return conditions + [symengine.Min(1, *map(symengine.Abs, margins(one))) for one in conditions]


_compiled = lru_cache(maxsize=16)(_Tapes)
