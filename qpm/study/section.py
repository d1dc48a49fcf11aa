"""Sections: each is one table of a study file and one part of the report."""

from __future__ import annotations

import importlib
import pkgutil
from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any

from qpm.study import sections

if TYPE_CHECKING:
    from qpm.language.model import Model
    from qpm.report.blocks import Block
    from qpm.settings.table import StudyTable
    from qpm.study.run import Run


@dataclass(frozen=True)
class Section:
    """What a module of `qpm.study.sections` offers as its `SECTION`. The module's name is the table's.

    Sections run by rising `order`. `commands` are those, besides `run`, that include the section when the
    study has its table. `adjust` changes the model before it is estimated, whatever the command.
    """

    title: str
    _: KW_ONLY
    order: int
    settings: type[StudyTable]
    report: Callable[[Run, Any], Iterable[Block]]
    commands: tuple[str, ...] = ()
    adjust: Callable[[Run, Any, Model], Model] | None = None
    system_priors: Callable[[Run, Any], Iterable[Any]] | None = None


def section_names() -> list[str]:
    """The tables that a study may have besides its model and data."""
    return [module.name for module in pkgutil.iter_modules(sections.__path__) if module.name[0] != "_"]


def find_section(name: str) -> Section:
    """The section of this table."""
    return importlib.import_module(f"{sections.__name__}.{name}").SECTION
