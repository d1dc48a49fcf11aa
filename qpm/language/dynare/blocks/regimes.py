"""Occasionally binding constraints: OccBin's regimes, and complementarity conditions."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace

from qpm.language.draft import VARIABLE, Draft
from qpm.language.model import Bound, Constraint, Equation
from qpm.language.symbols import Expression
from qpm.language.syntax.text import Passage, error_at

Reader = Callable[[Passage], Expression]


def read_constraints(entries: Iterable[Passage], draft: Draft, expression: Reader) -> None:
    """`name 'floor'; bind i <= 0; relax wanted > 0;`, for each constraint."""
    stated: list[tuple[str, Passage, dict[str, Expression]]] = []
    for entry in entries:
        if named := re.fullmatch(r"""name\s*['"](\w+)['"]\s*""", entry.content):
            stated.append((named[1], entry, {}))
        elif stated and (part := re.match(r"(bind|relax|error_bind|error_relax)\b", entry.content)):
            stated[-1][2][part[1]] = expression(entry.part(part.end()))
        else:
            raise entry.error("a constraint reads: name 'floor'; bind i <= 0; relax i > 0;")
    for name, entry, conditions in stated:
        if "bind" not in conditions:
            raise entry.error(f"the constraint '{name}' needs a line that starts with 'bind'.")
        draft.constraints.append(Constraint(name, conditions["bind"], conditions.get("relax"), entry.source))
        draft.other_names.add(f"occbin_{name}_bind")


def with_regimes(equations: list[Equation], draft: Draft) -> list[Equation]:
    """The reference regime's equations, each with its forms in the other regimes."""
    others: dict[str, list[Equation]] = {}
    known = {constraint.name for constraint in draft.constraints}
    for equation in equations:
        named = re.findall(r"\w+", f"{equation.tags.get('bind', '')} {equation.tags.get('relax', '')}")
        if unknown := [name for name in named if known and name not in known]:
            raise error_at(equation.source, f"occbin_constraints has no constraint '{unknown[0]}'.")
        if "bind" in equation.tags:
            others.setdefault(equation.tags.get("name", ""), []).append(equation)
    reference = [equation for equation in equations if "bind" not in equation.tags]
    for name in others.keys() - {one.tags.get("name") for one in reference if "relax" in one.tags}:
        message = "this equation needs a partner with the same name tag and the tag relax."
        raise error_at(others[name][0].source, message)
    return [
        replace(one, alternatives=tuple(others.get(one.tags.get("name", ""), ())))
        if "relax" in one.tags
        else one
        for one in reference
    ]


def read_bound(condition: Passage, draft: Draft, expression: Reader) -> Bound:
    """`x > 0`, `x < cap` or `0 < x < cap`."""
    signs = list(re.finditer(r"[<>]=?", condition.content))
    starts, ends = [0, *(sign.end() for sign in signs)], [*(sign.start() for sign in signs), None]
    parts = [condition.part(start, end) for start, end in zip(starts, ends, strict=True)]
    places = [place for place, part in enumerate(parts) if draft.kinds.get(part.content.strip()) == VARIABLE]
    directions = {sign[0][0] for sign in signs}
    if len(places) != 1 or len(directions) != 1 or len(parts) > 3 or (len(parts) == 3 and places != [1]):
        raise condition.error("a complementarity condition reads x > 0, or x < cap, or 0 < x < cap.")
    (place,) = places
    before = expression(parts[place - 1]) if place > 0 else None
    after = expression(parts[place + 1]) if place + 1 < len(parts) else None
    lower, upper = (before, after) if directions == {"<"} else (after, before)
    return Bound(parts[place].content.strip(), lower, upper)
