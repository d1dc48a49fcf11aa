"""Finding, and rewriting, the equations that set the instruments."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from qpm.errors import InputError, ModelError, suggestion
from qpm.language.model import Equation, Model, Source
from qpm.language.symbols import symbol, terms
from qpm.language.syntax.expressions import parse_expression


def listed(names: str | Sequence[str] | None) -> tuple[str, ...]:
    """One name, several or none, as a tuple."""
    return (names,) if isinstance(names, str) else tuple(() if names is None else names)


def own_equations(model: Model, variable: str) -> list[int]:
    """The positions of the equations that have `variable` alone on the left."""
    return [row for row, equation in enumerate(model.equations) if equation.left == symbol(variable)]


def find_rules(model: Model, instruments: Sequence[str], drop: Sequence[str] = ()) -> list[int]:
    """The positions of the instruments' rules: those that `drop` names, else each one's own equation.

    A model that is short of equations, as a planner's is, has that many fewer rules to find.
    """
    _check_instruments(model, instruments)
    needed = len(instruments) - (len(model.variables) - len(model.equations))
    rows = list(dict.fromkeys(_tagged(model, tag) for tag in drop))
    covered = {model.equations[row].left for row in rows}
    without = []
    for instrument in instruments if len(rows) < needed else ():
        own = [] if symbol(instrument) in covered else own_equations(model, instrument)
        if len(own) > 1:
            labels = " and ".join(model.equations[row].label for row in own)
            raise ModelError(f"'{instrument}' stands alone on the left of {labels}. {_NAME_IT}")
        rows += own
        without += [] if own or symbol(instrument) in covered else [instrument]
    if len(rows) < needed:
        raise ModelError(f"No equation of {model.name} has '{without[0]}' alone on the left. {_NAME_IT}")
    if len(rows) > needed:
        raise ModelError(
            f"{model.name} has {len(model.variables)} variables and, with {len(rows)} rule(s) dropped, "
            f"{len(model.equations) - len(rows)} equations. That takes "
            f"{len(instruments) + len(rows) - needed} instrument(s), not {len(instruments)}."
        )
    return rows


_NAME_IT = "Tag the policy rule, as in [name='rule'], and give that name, or 'line 12', as `drop`."


def with_rules(model: Model, rows: Sequence[int], texts: Sequence[str]) -> Model:
    """The model with the equations written in `texts` in place of those at `rows`."""
    kept = [equation for row, equation in enumerate(model.equations) if row not in rows]
    return replace(model, equations=(*kept, *(_equation(text, model) for text in texts)), planner=None)


def own_names(model: Model, rows: Collection[int], among: Iterable[str]) -> list[str]:
    """The names in `among` that the equations at `rows` mention, and no others do."""
    inside: set[str] = set()
    outside: set[str] = set()
    for row, equation in enumerate(model.equations):
        (inside if row in rows else outside).update(name for name, _ in terms(equation.residual))
    return [name for name in among if name in inside - outside]


def _equation(text: str, model: Model) -> Equation:
    left, sign, right = text.strip().removesuffix(";").partition("=")
    if not sign:
        raise InputError(f"A rule is an equation, such as 'i = a*i(-1) + b*pi', not '{text}'.")
    return Equation(parse_expression(left, model), parse_expression(right, model), source=Source(text=text))


def _check_instruments(model: Model, instruments: Sequence[str]) -> None:
    if not instruments or len(set(instruments)) < len(instruments):
        raise InputError(f"Name at least one instrument, and each once, not {list(instruments)}.")
    for name in instruments:
        if name not in model.variables:
            hint = suggestion(name, model.variables)
            raise ModelError(f"The instrument '{name}' is not a variable of {model.name}.{hint}")


def _tags(equation: Equation) -> tuple[str, ...]:
    return (*equation.tags.values(), f"line {equation.source.line}")


def _tagged(model: Model, tag: str) -> int:
    rows = [row for row, equation in enumerate(model.equations) if tag in _tags(equation)]
    if len(rows) > 1:
        raise ModelError(f"{len(rows)} equations of {model.name} are tagged '{tag}'. Give each its own name.")
    if not rows:
        known = [equation.tags["name"] for equation in model.equations if "name" in equation.tags]
        raise ModelError(f"No equation of {model.name} is tagged '{tag}'.{suggestion(tag, known)}")
    return rows[0]
