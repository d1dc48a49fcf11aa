"""A study as plain, immutable data."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pydantic import Field, StrictInt

from qpm.settings.table import StudyTable
from qpm.study.data_source import DataSource
from qpm.study.model_source import ModelSource
from qpm.study.section import find_section

FORMAT = 1


class Header(StudyTable):
    """The keys of a study file that belong to no section."""

    format: StrictInt = FORMAT
    title: str = ""
    description: str = ""
    seed: StrictInt = Field(default=1, ge=0)
    model: ModelSource | None = None
    data: DataSource | None = None


@dataclass(frozen=True)
class Study:
    """What to run: a model, data, and the settings of each section by the name of its table."""

    path: Path
    title: str
    description: str = ""
    seed: int = 1
    model: ModelSource | None = None
    data: DataSource | None = None
    sections: Mapping[str, Any] = field(default_factory=dict)

    @property
    def is_model_file(self) -> bool:
        """Whether a model file was given in place of a study file."""
        return self.model is not None and self.model.path == self.path

    @property
    def estimation(self) -> Any:
        """The `[estimation]` table, or its defaults."""
        return self.sections.get("estimation") or find_section("estimation").settings()

    def with_section(self, name: str, settings: StudyTable) -> Study:
        return replace(self, sections={**self.sections, name: settings})

    def in_order(self) -> list[str]:
        """The names of the sections, in the order in which they run."""
        return sorted(self.sections, key=lambda name: (find_section(name).order, name))

    def tables(self) -> dict[str, Any]:
        """Every table by name."""
        own = {"model": self.model, "data": self.data}
        return {name: table for name, table in own.items() if table} | dict(self.sections)
