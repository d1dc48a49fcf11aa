"""The numbers in force while a .mod file is read from top to bottom."""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from difflib import get_close_matches
from statistics import NormalDist

import numpy as np
from lark import Token

from qpm.errors import DataError, suggestion
from qpm.language import limits
from qpm.language.draft import PARAMETER, Draft
from qpm.language.macro.values import FUNCTIONS as MACRO_FUNCTIONS
from qpm.language.model import Source
from qpm.language.symbols import Expression, symbol
from qpm.language.syntax import arithmetic
from qpm.language.syntax.arithmetic import FUNCTIONS, Value
from qpm.language.syntax.expressions import Builder
from qpm.language.syntax.parsing import Node
from qpm.language.syntax.text import Passage

MATLAB_CONSTANTS = {
    "inf": math.inf, "Inf": math.inf, "INF": math.inf, "nan": math.nan, "NaN": math.nan, "pi": math.pi,
    "eps": 2.0**-52, "true": 1.0, "false": 0.0,
}  # fmt: skip

MATLAB_FUNCTIONS: dict[str, Callable[..., float]] = {
    **{name: MACRO_FUNCTIONS[name] for name in ("floor", "ceil", "round", "gamma")},
    "fix": math.trunc, "log2": math.log2, "log1p": math.log1p, "expm1": math.expm1, "gammaln": math.lgamma,
    "power": math.pow, "mod": operator.mod, "rem": math.fmod, "real": float,
    "norminv": lambda probability, mean=0.0, sd=1.0: NormalDist(mean, sd).inv_cdf(probability),
}  # fmt: skip


@dataclass
class Workspace:
    """Undeclared constants, and what skipped MATLAB code leaves in doubt."""

    draft: Draft
    constants: dict[str, float] = field(default_factory=dict)
    constant_sources: dict[str, Source] = field(default_factory=dict)
    used_constants: set[str] = field(default_factory=set)
    # The values of variables as `initval` and `steady` leave them; NaN where only a solver could tell.
    levels: dict[str, float] = field(default_factory=dict)
    solved_at: Source | None = None  # the first solving statement; later values are not the model's
    late_changes: dict[str, Source] = field(default_factory=dict)
    later: dict[str, float] = field(default_factory=dict)  # the values that those changes give
    arrays: dict[str, str] = field(default_factory=dict)  # the MATLAB arithmetic behind each, from numbers up
    path_faults: list[str] = field(default_factory=list)  # why a deterministic path cannot be given
    options: dict[str, Passage] = field(default_factory=dict)  # those that stay in force, with their values
    unread_options: list[str] = field(default_factory=list)  # notices, due if a command follows
    loader: Source | None = None  # the last MATLAB line that may have defined any name
    # For each open MATLAB `if` or loop: does its present branch run? None if we cannot tell.
    branches: list[bool | None] = field(default_factory=list)

    @property
    def runs(self) -> bool | None:
        return False if False in self.branches else None if None in self.branches else True

    def value(self, key: str) -> float:
        """A parameter's value at this point of the file."""
        return self.draft.given.get(key, self.later.get(key, self.draft.value(key)))

    def in_force(self) -> dict[str, float]:
        return {name: self.value(name) for name in self.draft.names(PARAMETER)}

    def number(self, node: Node, passage: Passage, *, in_matlab: bool = False) -> tuple[float, str]:
        """The value of an expression, and the reason if it is not a finite number."""
        builder = (_MatlabBuilder if in_matlab else _NumericBuilder)(passage, self)
        value = builder.build(node)
        if math.isfinite(value):
            return value, ""
        return value, builder.doubt or f"its formula at {passage.source} gives {value}"

    def formula(self, node: Node, passage: Passage) -> Expression:
        """An expression in the parameters, with constants replaced by their values."""
        builder = _FormulaBuilder(passage, self)
        value = builder.build(node)
        if isinstance(value, float) and not math.isfinite(value):
            raise passage.error(f"this has no value: {builder.doubt or 'it is not a finite number'}.")
        return arithmetic.lifted(value)

    def assign(self, key: str, value: float, because: str, passage: Passage) -> None:
        """Set a parameter, a `stderr` or a `corr`, if the statement comes before the first solution."""
        if self.solved_at and self.runs is not False:
            self.later[key] = value if self.runs else math.nan
            self.late_changes.pop(key, None)
            if self.later[key] != self.draft.values.get(key):
                self.late_changes[key] = passage.source
        if self.solved_at or self.runs is False:
            return
        if self.runs is None and value != self.draft.values.get(key):
            value, because = math.nan, f"set at {passage.source}, inside a MATLAB condition or loop"
        self.draft.assign(key, value, because)
        self._note_inputs(key, passage)

    def _note_inputs(self, key: str, passage: Passage) -> None:
        known = self.draft.worked_out_from
        names = set(re.findall(r"\w+", passage.content.split("=", 1)[-1]))
        inputs = (names & self.draft.parameters).union(*(known.get(name, ()) for name in names)) - {key}
        known[key] = frozenset(sorted(inputs)[:100])

    def set_constant(self, name: str, value: float, passage: Passage) -> None:
        if self.runs is not False:
            self.constants[name] = value if self.runs else math.nan
            self.constant_sources[name] = passage.source
            self.arrays.pop(name, None)
            if not (self.solved_at or math.isnan(value) or name in self.draft.parameters):
                self._note_inputs(name, passage)
        self.draft.other_names.add(name)

    def recipe(self, statement: Passage) -> str:
        """The statement, after whatever gives values to the names in it. Empty if that grows too long."""
        names = dict.fromkeys(re.findall(r"[A-Za-z][\w.]*", statement.content))
        numbers = {one: self.constants.get(one, self.value(one)) for one in names}
        lines = [self.arrays[one] for one in names if one in self.arrays]
        lines += [f"{one} = {value!r}" for one, value in numbers.items() if math.isfinite(value)]
        text = ";\n".join([*lines, statement.source.text])
        return text if len(text) < limits.STATEMENT_CHARACTERS // 10 else ""

    def array(self, name: str) -> list[float] | None:
        """The numbers in a MATLAB vector, if plain arithmetic gives them."""
        if name not in self.arrays:
            return None
        from qpm.data.readers.matlab.m_script import run_script  # slow to import, and seldom needed

        try:
            values, _ = run_script(self.arrays[name] + ";", self.draft.file)
            numbers = np.ravel(values[name]).astype(float)
        except (DataError, KeyError, ValueError):
            return None
        return numbers.tolist() if np.isfinite(numbers).all() else None


class _NumericBuilder(Builder):
    def __init__(self, passage: Passage, workspace: Workspace) -> None:
        super().__init__(passage)
        self.workspace = workspace
        self.doubt = ""

    def unknown(self, because: str) -> float:
        self.doubt = self.doubt or because
        return math.nan

    def name(self, name: Token) -> Value:
        workspace, draft, here = self.workspace, self.workspace.draft, self.passage.source
        if name in draft.given:
            draft.other_names.add(str(name))
            return draft.given[name]
        if draft.kinds.get(name) == PARAMETER:
            if not math.isnan(value := workspace.value(name)):
                return value
            return self.unknown(
                draft.unknown_because.get(name, f"{here} uses '{name}', which has no value by then")
            )
        if name in draft.kinds:
            level = workspace.levels.get(name, 0.0)
            return self.unknown(f"{here} uses the steady state of '{name}'") if math.isnan(level) else level
        if name in workspace.constants:
            return self.constant(name)
        if name in MATLAB_CONSTANTS:
            return MATLAB_CONSTANTS[name]
        if workspace.loader or workspace.solved_at or name.type == "FIELD":
            return self.unknown(f"needs MATLAB code at {workspace.loader or here}")
        if draft.given:  # the values given may well replace whatever this name was to set
            return self.unknown(f"{here} uses '{name}', which is set nowhere")
        hint = suggestion(name, [*draft.parameters, *workspace.constants])
        raise self.passage.error(f"'{name}' is neither a parameter nor a constant set earlier.{hint}", name)

    def constant(self, name: str) -> float:
        workspace = self.workspace
        workspace.used_constants.add(name)
        if math.isnan(workspace.constants[name]):
            return self.unknown(f"needs '{name}' from MATLAB code at {workspace.constant_sources[name]}")
        return workspace.constants[name]

    def call(self, name: Token, arguments: list[Node]) -> Value:
        if name in self.workspace.draft.kinds:
            raise self.passage.error(f"'{name}' is not a function. For a product, write {name}*(...).", name)
        if name.lower() in FUNCTIONS and len(arguments) in FUNCTIONS[name.lower()][1]:
            return super().call(name, arguments)
        if name in MATLAB_FUNCTIONS:
            numbers = [self.build(argument) for argument in arguments]
            with suppress(TypeError, ValueError, ArithmeticError):
                return float(MATLAB_FUNCTIONS[name](*numbers))
        near = (
            [] if name in self.workspace.constants else get_close_matches(name, FUNCTIONS, n=1, cutoff=0.75)
        )
        hint = f" (a misspelling of '{near[0]}'?)" if near else ""
        return self.unknown(f"needs '{name}' from MATLAB at {self.passage.source}{hint}")


class _MatlabBuilder(_NumericBuilder):
    """MATLAB code sees its own copy of each parameter, which its lines may have changed."""

    def name(self, name: Token) -> Value:
        if name in self.workspace.constants and name not in self.workspace.draft.given:
            return self.constant(name)
        return super().name(name)


class _FormulaBuilder(_NumericBuilder):
    def name(self, name: Token) -> Value:
        return symbol(str(name)) if name in self.workspace.draft.parameters else super().name(name)
