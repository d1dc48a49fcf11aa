"""Any result to a figure."""

import importlib
import inspect
import pkgutil
from collections.abc import Mapping
from functools import singledispatch
from typing import Any

from matplotlib.figure import Figure

from qpm.errors import InputError, suggestion
from qpm.files import PathLike
from qpm.report import figures
from qpm.report.look.date_axis import edge_of
from qpm.report.look.finishing import finish, show_dates
from qpm.report.look.house import House, house_of, read_style
from qpm.report.style import house_style


@singledispatch
def draw(result: Any, **options: Any) -> Figure:
    """The figure of a result. Each module of `qpm.report.figures` registers its own."""
    raise InputError(f"There is no figure for a {type(result).__name__}: plot takes the results of qpm.")


def plot(
    result: Any,
    *,
    start: Any = None,
    end: Any = None,
    title: str = "",
    style: Mapping[str, Any] | PathLike | None = None,
    **options: Any,
) -> Figure:
    """Draw a result of qpm.

    - `result`: what a function of qpm returned.
    - `start`, `end`: the first and last date to show, such as "2015Q1" or 2015.
    - `title`: a heading above the panels.
    - `style`: a house style with any of the keys "colors", "font" and "logo", or a TOML file with a `[style]`.
    - `options`: these depend on the kind of result; most take `variables=`.

    Returns a matplotlib figure. It shows itself in a notebook; elsewhere, use `figure.savefig("name.png")`.
    """
    for module in pkgutil.walk_packages(figures.__path__, f"{figures.__name__}."):
        importlib.import_module(module.name)
    _check_options(result, options)
    if edge_of(start, last=False) >= edge_of(end, last=True):
        raise InputError(f"start ({start}) is after end ({end}).")
    house = House() if style is None else house_of(read_style(style))
    # A figure that chooses its own dates, as a fan chart does, may have to reach further back.
    known = inspect.signature(draw.dispatch(type(result))).parameters
    dates = {key: date for key, date in {"start": start, "end": end}.items() if date is not None}
    taken = {key: date for key, date in dates.items() if key in known}
    with house_style():
        figure = draw(result, **options, **taken)
        if not show_dates(figure, start, end) and dates.keys() - taken.keys():
            raise InputError(f"The figure of this {type(result).__name__} has no dates from start to end.")
        return finish(figure, simulated=is_simulated(result), house=house, title=str(title), logo=house.logo)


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
