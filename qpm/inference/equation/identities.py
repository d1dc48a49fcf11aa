"""Variables that the data lack, written in those they have by the model's identities."""

from collections.abc import Collection, Iterable, Mapping

from qpm.language.model import Equation, Model
from qpm.language.symbols import Expression, Term, symbol, terms
from qpm.language.syntax.expressions import shifted


def definitions(model: Model, known: Collection[str], *, besides: Equation) -> dict[str, Expression]:
    """An expression in the `known` series for each variable that the equations without a shock determine.

    An equation defines the variable alone on its left. Failing that, one without parameters is solved for
    the only variable in it that is still unknown.
    """
    unobserved = set(model.shocks).difference(known)
    exact = [
        equation
        for equation in model.equations
        if equation is not besides and unobserved.isdisjoint(name for name, _ in terms(equation.residual))
    ]
    found: dict[str, Expression] = {}
    while step := _next_definition(model, exact, {*known, *found}):
        found[step[0]] = substituted(step[1], found, model)
    return found


def substituted(expression: Expression, defined: Mapping[str, Expression], model: Model) -> Expression:
    """The expression with each defined variable written out, at its lead or lag."""
    dated = {*model.variables, *model.shocks}
    moves = {
        symbol(name, shift): shifted(defined[name], shift, dated)
        for name, shift in terms(expression)
        if name in defined and shift is not None
    }
    return expression.xreplace(moves)


def without_shocks(expression: Expression, model: Model, known: Collection[str]) -> Expression:
    """The expression with the shocks that are not data at their steady state, which is zero as a rule."""
    absent = [found for found in terms(expression) if found.name in model.shocks and found.name not in known]
    return expression.xreplace({symbol(*found): model.initial_values.get(found.name, 0) for found in absent})


def unknown_terms(expression: Expression, model: Model, known: Collection[str]) -> list[Term]:
    """The model's variables in an expression that are not among the known series."""
    found = terms(expression)
    return [
        it for it in found if it.name in model.variables and it.name not in known and it.shift is not None
    ]


def _next_definition(
    model: Model, exact: Iterable[Equation], known: set[str]
) -> tuple[str, Expression] | None:
    rearranged = None
    for equation in exact:
        unknown = unknown_terms(equation.residual, model, known)
        if len(unknown) != 1:
            continue
        (name, shift), sought = unknown[0], symbol(*unknown[0])
        slope = equation.residual.diff(sought).expand()
        if not slope.is_Number or slope == 0:
            continue
        value = shifted(-equation.residual.xreplace({sought: 0}) / slope, -(shift or 0), model.variables)
        if equation.left == symbol(name):
            return name, value
        if rearranged is None and all(it.name not in model.params for it in terms(equation.residual)):
            rearranged = name, value
    return rearranged
