"""Errors that follow an autoregression of their own: `y = b*x + u` with `u = rho*u(-1) + e`."""

from qpm.inference.equation.identities import substituted, unknown_terms
from qpm.inference.equation.realised import dated_terms
from qpm.language.model import Equation, Model
from qpm.language.symbols import Expression, symbol, terms


def has_shock(equation: Equation, model: Model) -> bool:
    return any(name in model.shocks for name, _ in terms(equation.residual))


def error_laws(model: Model) -> dict[str, Equation]:
    """The law of each variable that moves with its own lags and shocks alone, and enters one other equation."""
    variables = [unknown_terms(equation.residual, model, ()) for equation in model.equations]
    names = [{name for name, _ in found} for found in variables]
    return {
        found[0].name: equation
        for equation, found, own in zip(model.equations, variables, names, strict=True)
        if len(own) == 1
        and max(shift or 0 for _, shift in found) == 0
        and has_shock(equation, model)
        and sum(own <= others for others in names) == 2
    }


def quasi_difference(error: Expression, name: str, law: Equation, model: Model) -> Expression | None:
    """`error`, in which the series `name` is unknown, with that series' innovation in its place.

    For y - b x - u this is (y - b x) - rho (y(-1) - b x(-1)) - e. None unless both equations are linear in u.
    """
    unknown = symbol(name)
    loading, own = error.diff(unknown), law.residual.diff(unknown)
    if loading == 0 or dated_terms(loading, model) or dated_terms(own, model):
        return None
    implied = -error.xreplace({unknown: 0}) / loading
    return -loading * substituted(law.residual, {name: implied}, model) / own
