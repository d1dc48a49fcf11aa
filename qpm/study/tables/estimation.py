"""The `[estimation]` table."""

from typing import Any, Literal

from pydantic import Field

from qpm.checks import MOST_EFFECTIVE_DRAWS, MOST_EVALUATIONS
from qpm.settings.table import Date, File, StudyTable


class EstimationSettings(StudyTable):
    start: Date | None = None
    end: Date | None = None
    priors: Literal["model", "ols"] = "model"
    sampler: Literal["adaptive", "hmc", "smc", "metropolis", "emcee"] = "adaptive"
    modes: Literal["all", "main"] = "all"
    ess: float = Field(default=1000, gt=0, le=MOST_EFFECTIVE_DRAWS)
    r_hat: float = Field(default=1.01, gt=1)
    max_evaluations: int | None = Field(default=None, gt=0, le=MOST_EVALUATIONS)
    warm_start: File | None = None

    def sampler_options(self) -> dict[str, Any]:
        return self.model_dump(
            include={"sampler", "modes", "ess", "r_hat", "max_evaluations"}, exclude_none=True
        )
