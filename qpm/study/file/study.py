"""A study as plain, immutable data."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pydantic import Field, StrictBool, StrictInt

from qpm.report.look.house import Style
from qpm.settings.table import StudyTable
from qpm.study.tables.data_source import DataSource
from qpm.study.tables.estimation import EstimationSettings
from qpm.study.tables.model_source import ModelSource
from qpm.study.tables.report import ReportSettings

FORMAT = 1


class Header(StudyTable):
    """The keys of a study file that belong to no section."""

    format: StrictInt = FORMAT
    extends: str | None = None
    as_model_file: StrictBool = False
    title: str = ""
    description: str = ""
    seed: StrictInt = Field(default=1, ge=0)
    model: ModelSource | None = None
    data: DataSource | None = None
    report: ReportSettings = ReportSettings()
    style: Style = Style()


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
    report: ReportSettings = field(default_factory=ReportSettings)
    style: Style = field(default_factory=Style)
    is_model_file: bool = False  # whether a model file was given in place of a study file
    text: str = ""
    files: tuple[Path, ...] = ()  # the study file, and those that it extends

    @property
    def estimation(self) -> EstimationSettings:
        """The `[estimation]` table, or its defaults."""
        return self.sections.get("estimation") or EstimationSettings()

    def with_section(self, name: str, settings: StudyTable) -> Study:
        return replace(self, sections={**self.sections, name: settings})

    def tables(self) -> dict[str, Any]:
        """Every table by name."""
        own = {"model": self.model, "data": self.data}
        looks = {"report": self.report, "style": self.style}
        tables = {name: table for name, table in own.items() if table} | dict(self.sections)
        return tables | {name: table for name, table in looks.items() if table.model_fields_set}
