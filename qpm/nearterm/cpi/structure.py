"""What the inflation forecast needs to know about a model's equations."""

from qpm.errors import ModelError
from qpm.language.model import Equation, Model
from qpm.language.symbols import symbol, terms


def own_equations(model: Model) -> dict[str, Equation]:
    """For each variable, the equation that has it alone on the left."""
    variables = {symbol(name): name for name in model.variables}
    return {variables[equation.left]: equation for equation in model.equations if equation.left in variables}


def own_shocks(model: Model) -> dict[str, list[str]]:
    """The shocks in each variable's own equation, for the variables that have some."""
    found = {
        name: [term.name for term in terms(equation.right) if term.name in model.shocks]
        for name, equation in own_equations(model).items()
    }
    return {name: shocks for name, shocks in found.items() if shocks}


def held_over_history(model: Model) -> dict[str, float]:
    """The observables whose equation is tagged `history='0'`: they have that value in every past month."""
    held = {}
    for name, equation in own_equations(model).items():
        if "history" in equation.tags:
            try:
                held[name] = float(equation.tags["history"])
            except ValueError:
                raise ModelError(
                    f"The tag `history` of the equation {equation.label} must be a number."
                ) from None
    return held
