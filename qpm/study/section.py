"""Sections: each is one table of a study file and one part of the report."""

from __future__ import annotations

import importlib
import pkgutil
from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass
from functools import cache
from typing import TYPE_CHECKING, Any

from qpm.study import sections

if TYPE_CHECKING:
    from qpm.language.model import Model
    from qpm.report.blocks import Block
    from qpm.settings.table import StudyTable
    from qpm.study.file.study import Study
    from qpm.study.run import Run

# The order of a report's parts, where `after` leaves it open. Any other section comes last.
_USUAL_ORDER = (
    *("data_check", "gmm", "trends", "ols", "prior_predictive"),
    *("estimation", "system_priors", "sensitivity", "comparison"),
    *("responses", "moments", "experiments", "simulation"),
    *("shock_scales", "heavy_tails", "stochastic_volatility", "history", "implied_target"),
    *("nowcast", "cpi", "chain", "forecast", "evaluation", "policy"),
)


@dataclass(frozen=True)
class Section:
    """What a module of `qpm.study.sections` offers as its `SECTION`. The module's name is the table's.

    `after` names the sections whose results this one uses, if the study has them. `commands` are those,
    besides `run`, that include the section when the study has its table. `adjust` changes the model before
    it is estimated, whatever the command. `check` refuses, before anything is estimated, what is wrong
    whatever the estimates will be; it may use `run.written_model` and `run.data`, but not `run.model`.
    """

    title: str
    _: KW_ONLY
    settings: type[StudyTable]
    report: Callable[[Run, Any], Iterable[Block]]
    after: tuple[str, ...] = ()
    commands: tuple[str, ...] = ()
    check: Callable[[Run, Any], None] | None = None
    adjust: Callable[[Run, Any, Model], Model] | None = None
    system_priors: Callable[[Run, Any], Iterable[Any]] | None = None


def section_names() -> list[str]:
    """The tables that a study may have besides its model and data."""
    return sorted(_modules())


def find_section(name: str) -> Section:
    """The section of this table."""
    return importlib.import_module(_modules()[name]).SECTION


def sections_of(study: Study) -> dict[str, Section]:
    """A study's sections by name, in the order in which they run."""
    ordered: dict[str, Section] = {}

    def place(name: str) -> None:
        if name in study.sections and name not in ordered:
            section = find_section(name)
            for earlier in section.after:
                place(earlier)
            ordered[name] = section

    for name in (*_USUAL_ORDER, *sorted(study.sections)):
        place(name)
    return ordered


@cache
def _modules() -> dict[str, str]:
    """Each module in a wing of `qpm.study.sections`, by its name."""
    found = {}
    for wing in pkgutil.iter_modules(sections.__path__, f"{sections.__name__}."):
        if wing.ispkg:
            for module in pkgutil.iter_modules(importlib.import_module(wing.name).__path__):
                if not module.name.startswith("_"):
                    found[module.name] = f"{wing.name}.{module.name}"
    return found
