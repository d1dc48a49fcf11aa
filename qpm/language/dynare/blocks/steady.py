"""What a file says of its steady state: `initval`, `steady_state_model` and a `_steadystate.m`."""

import math
import os
import re
from collections.abc import Iterable
from itertools import islice

from lark import Token

from qpm.errors import ModelError, suggestion
from qpm.language.completeness import listed, mentioned
from qpm.language.draft import PARAMETER, SHOCK, VARIABLE
from qpm.language.dynare.matlab import WRITES_PARAMETERS, pieces, script_lines
from qpm.language.dynare.workspace import Workspace
from qpm.language.symbols import Expression
from qpm.language.syntax.arithmetic import Value, evaluated
from qpm.language.syntax.expressions import SymbolicBuilder
from qpm.language.syntax.parsing import Node, parse, unquoted
from qpm.language.syntax.text import Passage, error_at, read_lines

RETURNS_PARAMETERS = re.compile(r"\bparams\s*\([^=]{0,200}\)\s*=(?!=)")
SEARCH = re.compile(r"\s*(?:fsolve|fzero|csolve)\s*\((.*)\)\s*$", re.DOTALL)


def read_initial_values(entries: Iterable[Passage], workspace: Workspace) -> dict[str, float]:
    """The values in `initval` or `endval`. Up to the first solution they are the model's guesses too."""
    draft, values = workspace.draft, {}
    for entry in entries:
        name, formula = parse(entry, "assignment").children
        if workspace.runs is False:
            continue
        if draft.kinds.get(name) == PARAMETER:
            raise entry.error(f"'{name}' is a parameter; assign it outside this block.", name)
        name = draft.declared(name, entry, VARIABLE, SHOCK)
        value, because = workspace.number(formula, entry)
        values[name] = workspace.levels[name] = value
        if workspace.solved_at:
            continue
        draft.initial_values.pop(name, None)
        if math.isfinite(value):
            draft.initial_values[name] = value
        elif draft.kinds[name] == SHOCK:
            raise entry.error(f"the steady-state value of the shock '{name}' is unknown: {because}.")
    return values


def read_homotopy(entries: Iterable[Passage], workspace: Workspace) -> None:
    """`name, [from,] to;`. The steady state that follows leaves each name at its last value."""
    for entry in entries:
        subject, *formulas = parse(entry, "estimated_entry").children
        name = workspace.draft.declared(subject.children[0], entry, PARAMETER, SHOCK)
        if not formulas or formulas[-1] is None:
            raise entry.error("an entry reads: name, [first value,] last value;")
        value, because = workspace.number(formulas[-1], entry)
        if name in workspace.draft.parameters:
            workspace.assign(name, value, because, entry)
        elif not workspace.solved_at and math.isfinite(value):
            workspace.draft.initial_values[name] = workspace.levels[name] = value


class _NeedsMatlab(Exception):
    """An assignment calls a function that only MATLAB has, or rests on one that does."""


class _StepBuilder(SymbolicBuilder):
    unknown: set[str]

    def name(self, name: Token) -> Value:
        if name in self.unknown:
            raise _NeedsMatlab
        return super().name(name)

    def undeclared(self, name: Token) -> ModelError:
        hint = suggestion(name, self.fixed)
        return self.passage.error(
            f"'{name}' is neither declared nor assigned earlier in this block.{hint}", name
        )

    def unknown_function(self, name: Token) -> Value:
        raise _NeedsMatlab


def read_steady_state_model(entries: Iterable[Passage], workspace: Workspace) -> None:
    draft = workspace.draft
    known = {*draft.kinds, *(name for name, _ in draft.steady_state_model)}
    unknown: set[str] = set()
    for entry in entries:
        several = re.match(r"\[([^]]*)\]\s*=", entry.content)
        if several:
            names, formula = re.findall(r"\w+", several[1]), None
        else:
            name, tree = parse(entry, "assignment").children
            names, formula = [str(name)], _formula(tree, entry, known, unknown)
        if formula is not None:
            draft.steady_state_model.append((names[0], formula))
            unknown.discard(names[0])
        else:
            if not unknown:
                draft.notices.append(
                    f"{entry.source}: steady_state_model calls a MATLAB function, which is never run. "
                    "What depends on it is sought numerically."
                )
            unknown.update(names)
            for name in draft.parameters.intersection(names):
                draft.assign(name, math.nan, f"steady_state_model needs MATLAB for it at {entry.source}")
            unknown -= draft.given.keys() & draft.parameters
        known.update(names)


def _formula(tree: Node, entry: Passage, known: set[str], unknown: set[str]) -> Expression | None:
    builder = _StepBuilder(entry, (), known)
    builder.unknown = unknown
    try:
        return builder.expression(tree)
    except _NeedsMatlab:
        return None


def take_steady_state(workspace: Workspace, *, follow_later: bool = False) -> None:
    """Do what `steady` does to the values that later statements read, as far as formulas allow."""
    draft = workspace.draft
    values = dict.fromkeys(draft.dated, 0.0) | draft.initial_values
    if workspace.solved_at and follow_later:
        values |= {
            name: workspace.levels.get(name, 0.0) for name in draft.names(SHOCK)
        } | workspace.in_force()
    else:
        values |= {name: draft.value(name) for name in draft.parameters}
    inputs: set[str] = set()
    assigned: set[str] = set()
    for name, formula in draft.steady_state_model:
        inputs |= mentioned([formula]) - assigned
        assigned.add(name)
        values[name] = evaluated(formula, values)
    for name in (assigned - inputs) & draft.parameters:
        if workspace.solved_at and follow_later:
            workspace.later[name] = values[name]
        else:
            draft.assign(name, values[name])
    for name in draft.names(VARIABLE):
        workspace.levels[name] = values[name] if name in assigned else math.nan


def note_overruled_values(workspace: Workspace) -> None:
    draft = workspace.draft
    overruled = [
        name
        for name in dict(draft.steady_state_model)
        if name in draft.parameters
        and name in draft.given
        and not math.isclose(draft.given[name], draft.values.get(name, math.nan), rel_tol=1e-6, abs_tol=1e-12)
    ]
    if overruled:
        draft.notices.append(
            f"{draft.file}: steady_state_model works out {listed(overruled)}, whatever value is given."
        )


def settle_nocheck(workspace: Workspace) -> None:
    """The check of the steady state stays off only if the file gives the whole point."""
    draft = workspace.draft
    draft.nocheck &= dict(draft.steady_state_model).keys() >= set(draft.names(VARIABLE))
    if not draft.nocheck or draft.is_linear():
        return
    values = dict.fromkeys(draft.dated, 0.0) | draft.initial_values
    values |= {name: draft.value(name) for name in draft.parameters}
    values |= workspace.levels
    if off := [one.label for one in draft.equations if abs(evaluated(one.residual, values)) > 1e-5]:
        draft.notices.append(
            f"steady_state_model does not solve {listed(off, 3)}. The file turns that check off, so the model "
            "is linearised at that point all the same."
        )


def read_steady_state_file(workspace: Workspace) -> None:
    """Take guesses from the plain formulas of NAME_steadystate.m, and note the parameters that it sets."""
    draft = workspace.draft
    path = draft.folder / f"{draft.name}_steadystate.m"
    if not os.path.isfile(path):  # noqa: PTH113  (Path.is_file raises on a name that is too long)
        return
    statements = [piece for line in script_lines(path) for piece in pieces(line)]
    draft.notices.append(
        f"{path} is MATLAB and is not run. The steady state is sought numerically, and parameters that "
        "this file would work out stay as you give them, in estimation too."
    )
    values = {name: draft.value(name) for name in draft.parameters}
    writes = any(
        WRITES_PARAMETERS.search(one.content) or RETURNS_PARAMETERS.search(one.content) for one in statements
    )
    for statement in statements:
        named = re.match(r"set_param_value\s*\(\s*'(\w+)'", statement.content)
        found = named or re.match(r"\[?\s*(\w+)(?:[\w\s,~]*\])?\s*=(?!=)", statement.content)
        if not found or re.match(r"\w+\s*=\s*(M_\.)?params\(", statement.content):
            continue
        name = found[1]
        if name in draft.parameters:
            if writes:
                draft.assign(name, math.nan, f"the steady-state file {path} would set it")
            if name in draft.given:
                continue
        values[name] = _guess(statement.part(found.end()), values)
        if draft.kinds.get(name) == VARIABLE and math.isfinite(values[name]):
            draft.initial_values[name] = values[name]


def _guess(formula: Passage, values: dict[str, float]) -> float:
    """The value of a plain formula. A search for a root stands for the point that it starts from."""
    if search := SEARCH.match(formula.content):
        formula = next(islice(pieces(formula.part(*search.span(1))), 1, None), formula)
    try:
        return evaluated(
            SymbolicBuilder(formula, (), values).expression(parse(formula, "expression")), values
        )
    except ModelError:
        return math.nan


def read_saved_values(command: Passage, workspace: Workspace) -> None:
    """`load_params_and_steady_state('file')`, whose file has a name and a value on each line."""
    draft = workspace.draft
    name = unquoted(command.content.partition("(")[2].rpartition(")")[0].strip())
    try:
        lines = read_lines(draft.folder / name)
    except ModelError as failure:
        if not draft.given:
            raise command.error(f"{failure} Give its values with params= or --params FILE.") from None
        draft.notices.append(f"{command.source}: {failure} The values that you gave stand in for it.")
        return
    for line in lines:
        key, value = (*line.text.split(), "", "")[:2]
        if key in draft.kinds:
            try:
                number = float(value)
            except ValueError:
                raise error_at(line, "a line of this file holds a name and a number.") from None
            if key in draft.parameters:
                workspace.assign(key, number, f"{line} gives it no value", command)
            elif math.isfinite(number):
                draft.initial_values[key] = workspace.levels[key] = number
