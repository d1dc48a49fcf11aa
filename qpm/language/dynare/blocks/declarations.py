"""`var`, `varexo`, `parameters` and their kin."""

import math
import re

from qpm.language.draft import PARAMETER, SHOCK, VARIABLE, Draft
from qpm.language.dynare.blocks.equations import Equations
from qpm.language.model import Equation
from qpm.language.symbols import symbol
from qpm.language.syntax import arithmetic
from qpm.language.syntax.parsing import Node, parse, tags_of
from qpm.language.syntax.text import Passage

KINDS = {"var": VARIABLE, "varexo": SHOCK, "varexo_det": SHOCK, "parameters": PARAMETER}
WORDS = {
    *KINDS,
    "trend_var",
    "log_trend_var",
    "predetermined_variables",
    "varobs",
    "change_type",
    "var_remove",
}
# A declaration that holds one of these has run on past its missing semicolon.
RESERVED = {"var", "varexo", "parameters", "model", "varobs", "shocks", "initval", "end"}


def read_declaration(passage: Passage, draft: Draft, equations: Equations) -> None:
    word, traits, *entries = parse(passage, "declaration").children
    word = word.lower()
    options = {trait.children[0].lower(): trait.children[1] for trait in traits.children} if traits else {}
    names = [entry.children[0] for entry in entries]
    for name in names:
        if name in RESERVED:
            before = passage.content[: name.start_pos].rstrip()
            raise passage.error(f"a semicolon seems to be missing before '{name}'.", len(before))
    if word in KINDS:
        _declare(entries, KINDS[word], passage, draft)
        for option, deflator in options.items():
            if option in ("deflator", "log_deflator") and deflator is not None and word == "var":
                equations.trends.deflate(names, deflator, passage, in_logs=option == "log_deflator")
            elif option == "log" and word == "var":
                _declare_logarithms(names, passage, draft, equations)
            else:
                raise passage.error(f"the option '{option}' of {word} is not supported.")
        if word == "varexo_det":
            draft.notices.append(f"{passage.source}: varexo_det are read as shocks whose size is zero.")
    elif word.endswith("trend_var"):
        growth = options.get("growth_factor" if word == "trend_var" else "log_growth_factor")
        if growth is None:
            raise passage.error("write trend_var(growth_factor=...) or log_trend_var(log_growth_factor=...).")
        equations.trends.declare(names, growth, passage, in_logs=word == "log_trend_var")
    elif word == "predetermined_variables":
        equations.predetermined.update(draft.declared(name, passage, VARIABLE) for name in names)
    elif word == "varobs":
        observed = [draft.declared(name, passage, VARIABLE) for name in names]
        draft.observables = list(dict.fromkeys(draft.observables + observed))
    else:
        kind = KINDS.get(next(iter(options), ""))
        if word == "change_type" and kind is None:
            raise passage.error("write change_type(var), change_type(varexo) or change_type(parameters).")
        _change(names, kind, passage, draft, equations)


def _declare(entries: list[Node], kind: str, passage: Passage, draft: Draft) -> None:
    for entry in entries:
        name, _tex, labels = entry.children
        draft.declare(name, kind, passage)
        tags = tags_of(labels)
        if tags.get("long_name", "").strip():
            draft.long_names[str(name)] = " ".join(tags["long_name"].split())
        if unit := tags.get("units", tags.get("unit")):
            draft.units[str(name)] = unit


def _declare_logarithms(names: list[str], passage: Passage, draft: Draft, equations: Equations) -> None:
    """`var(log) y` changes nothing to first order, but gives the variable LOG_y to a file that names it."""
    for name in names:
        if f"LOG_{name}" not in draft.kinds and re.search(rf"\bLOG_{name}\b", passage.text.content):
            draft.declare(f"LOG_{name}", VARIABLE, passage)
            equations.logarithms[str(name)] = passage.source


def add_logarithms(draft: Draft, equations: Equations) -> None:
    """Give each LOG_y its equation and its steady state, and put it after the declared variables."""
    for name, source in equations.logarithms.items():
        logarithm, formula = f"LOG_{name}", arithmetic.log(symbol(name))
        draft.kinds[logarithm] = draft.kinds.pop(logarithm)
        draft.equations.append(Equation(symbol(logarithm), formula, {"name": logarithm}, source))
        if draft.initial_values.setdefault(name, math.exp(draft.initial_values.get(logarithm, 0.0))) > 0:
            draft.initial_values[logarithm] = math.log(draft.initial_values[name])
        if name in dict(draft.steady_state_model):
            draft.steady_state_model.append((logarithm, formula))


def _change(names: list[str], kind: str | None, passage: Passage, draft: Draft, equations: Equations) -> None:
    """Declare names anew as another kind, or not at all."""
    for name in names:
        draft.declared(name, passage, VARIABLE, SHOCK, PARAMETER)
        draft.dated.discard(name)
        draft.parameters.discard(name)
        draft.values.pop(name, None)
        if kind is None:
            del draft.kinds[name]
        else:
            draft.kinds[str(name)] = kind
            draft.declare(name, kind, passage)
    equations.check_names(passage)
