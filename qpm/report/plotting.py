"""Any result to a figure."""

import importlib
import inspect
import pkgutil
from functools import singledispatch
from typing import Any

from matplotlib.figure import Figure

from qpm.errors import InputError, suggestion
from qpm.report import figures
from qpm.report.style import finish, house_style


@singledispatch
def draw(result: Any, **options: Any) -> Figure:
    """The figure of a result. Each module of `qpm.report.figures` registers its own."""
    raise InputError(f"There is no figure for a {type(result).__name__}: plot takes the results of qpm.")


def plot(result: Any, **options: Any) -> Figure:
    """Draw a result of qpm. The options depend on its kind; most take `variables=`.

    The figure shows itself in a notebook; elsewhere, save it with `figure.savefig("name.png")`.
    """
    for module in pkgutil.iter_modules(figures.__path__):
        importlib.import_module(f"{figures.__name__}.{module.name}")
    _check_options(result, options)
    with house_style():
        return finish(draw(result, **options), simulated=is_simulated(result))


def is_simulated(result: Any) -> bool:
    """Whether a result, or a frame, says that it rests on simulated data."""
    holders = (result, getattr(result, "data", None))
    marked = any(getattr(holder, "attrs", {}).get("simulated") for holder in holders)
    return marked or getattr(result, "simulated", False) is True


def _check_options(result: Any, options: dict[str, Any]) -> None:
    _, *known = inspect.signature(draw.dispatch(type(result))).parameters.values()
    if any(option.kind is option.VAR_KEYWORD for option in known):
        return
    names = [option.name for option in known]
    for name in options.keys() - names:
        hint = suggestion(name, names) or f" Its options: {', '.join(names) or 'none'}."
        raise InputError(f"The figure of a {type(result).__name__} has no option '{name}'.{hint}")
