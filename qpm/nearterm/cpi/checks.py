"""Faults in the inflation study, found before anything is estimated."""

from qpm.data.formulas.transform import series_in
from qpm.errors import InputError, suggestion
from qpm.inference.equation.choosing import find_equation
from qpm.language.model import Model
from qpm.language.symbols import terms
from qpm.nearterm.cpi.backtest.benchmarks import MEAN, MODEL, RANDOM_WALK
from qpm.nearterm.cpi.inputs.basket import matching
from qpm.nearterm.cpi.system import CORE, HEADLINE, CpiSystem
from qpm.nearterm.frames import require_frequency


def check_system(system: CpiSystem) -> None:
    """Raise an `InputError` that names the component, column or equation at fault."""
    require_frequency(system.data, "M", "The data of the inflation model")
    if system.weights is not None:
        require_frequency(system.weights, "Y", "The weights")
    _check_delays(system, _price_columns(system))
    for name in system.benchmarks.keys() & {MODEL, RANDOM_WALK, MEAN}:
        raise InputError(f"A benchmark cannot be called '{name}': the evaluation needs that name.")
    _check_equations(system, system.load({}, {}))


def check_components(system: CpiSystem) -> None:
    """Each component that has prices needs a variable of its own to forecast it."""
    model = system.load({}, {})
    for name in system.components.keys() & {CORE, HEADLINE, system.core}:
        raise InputError(f"A component cannot be called '{name}'.")
    for name in (system.core, *system.components):
        if name not in model.observables:
            raise InputError(
                f"{model.name} observes no variable '{name}', so it cannot forecast that component."
                f"{suggestion(name, model.observables)}"
            )


def _price_columns(system: CpiSystem) -> list[str]:
    owners = {system.headline: "the headline"}
    for name, component in system.components.items():
        for column in matching(component.prices, system.data):
            if column in owners:
                raise InputError(
                    f"The prices '{column}' would count twice: in {owners[column]} and in {name}."
                )
            owners[column] = name
    return list(owners)


def _check_delays(system: CpiSystem, prices: list[str]) -> None:
    inputs = {part for formula in system.series.values() for part in series_in(formula)} - set(system.series)
    for column in system.delays:
        if column in prices:
            raise InputError(f"`delays` names the prices '{column}', but delays are counted from the prices.")
        if column not in system.data and column not in inputs:
            hint = suggestion(column, system.data)
            raise InputError(f"`delays` names '{column}', which is not a column of the data.{hint}")


def _check_equations(system: CpiSystem, complete: Model) -> None:
    """Refuse an equation or a parameter that the model lacks even with all its components and drivers."""
    for name, options in system.equations.items():
        present = [term.name for term in terms(find_equation(complete, name).residual)]
        present = [term for term in present if term in complete.params]
        for parameter in options.get("estimate") or ():
            if parameter not in present:
                raise InputError(
                    f"The equation '{name}' has no parameter '{parameter}'.{suggestion(parameter, present)}"
                )
