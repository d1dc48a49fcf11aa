"""The equations of a model by name: their tag, or the variable on their left."""

from qpm.errors import ModelError, suggestion
from qpm.inference.equation.error_process import error_laws, has_shock
from qpm.language.model import Equation, Model
from qpm.language.symbols import terms


def tagged_equations(model: Model) -> dict[str, Equation]:
    """The equations that have a name tag, by that name."""
    return {equation.tags["name"]: equation for equation in model.equations if equation.tags.get("name")}


def behavioural_equations(model: Model) -> list[Equation]:
    """The tagged equations or, in a model without tags, those with a parameter and an error term."""
    if tagged := tagged_equations(model):
        return list(tagged.values())
    processes = error_laws(model)
    return [
        equation
        for equation in model.equations
        if any(name in model.params for name, _ in terms(equation.residual))
        and (has_shock(equation, model) or any(name in processes for name, _ in terms(equation.residual)))
    ]


def equation_name(equation: Equation) -> str:
    return equation.tags.get("name") or f"{equation.left} (line {equation.source.line})"


def find_equation(model: Model, name: str) -> Equation:
    """The equation with this name tag; or any tag, whatever the case; or this variable on its left."""
    wanted = str(name).strip().casefold()
    found = [it for it in model.equations if equation_name(it) == name]
    found = found or [it for it in model.equations if wanted in (tag.casefold() for tag in it.tags.values())]
    found = found or [it for it in model.equations if str(it.left) == name]
    if len(found) > 1:
        names = ", ".join(f"'{equation_name(it)}' ({it.source})" for it in found)
        raise ModelError(f"'{name}' could mean several equations: {names}.")
    if not found:
        known = list(tagged_equations(model)) or [str(it.left) for it in behavioural_equations(model)]
        hint = suggestion(name, known) or f" There are {', '.join(known[:20])}." * bool(known)
        raise ModelError(f"{model.name} has no equation tagged '{name}', or with it on the left.{hint}")
    return found[0]
