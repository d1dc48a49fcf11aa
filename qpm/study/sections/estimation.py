"""`[estimation]`: the posterior against the prior, and whether the sampler converged."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, Literal

from pydantic import Field

from qpm.report.blocks import Block
from qpm.settings.table import Date, StudyTable
from qpm.study.run import Run
from qpm.study.section import Section


class Settings(StudyTable):
    start: Date | None = None
    end: Date | None = None
    priors: Literal["model", "ols"] = "model"
    sampler: str | None = None
    ess: int = Field(default=1000, ge=10, le=1_000_000)

    def sampler_options(self) -> dict[str, Any]:
        return self.model_dump(include={"sampler", "ess"}, exclude_none=True)


def report(run: Run, settings: Settings) -> Iterator[Block]:
    yield from ()


SECTION = Section("Estimation", order=20, settings=Settings, report=report)
