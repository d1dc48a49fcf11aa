"""The `[model]` table."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from pydantic import Field, StrictBool, StrictFloat, field_validator

from qpm.notices import without_notices
from qpm.settings.table import File, StudyTable, or_bundled

if TYPE_CHECKING:
    from qpm.language.model import Model

Define = bool | int | float | str | list[int | float | str]


class Steady(StudyTable):
    """Steady states that are given, and parameters that are worked out in their place."""

    fix: dict[str, StrictFloat] = Field(default={})
    fix_growth: dict[str, StrictFloat] = Field(default={})
    free: list[str] = []


class ModelSource(StudyTable):
    """A model's files, its macro switches, and values and priors in place of its own."""

    file: list[File] = Field(min_length=1)
    defines: dict[str, Define] = Field(default={})
    params: dict[str, StrictFloat] = Field(default={})
    params_file: list[File] = []
    priors: dict[str, dict[str, str | StrictFloat] | Literal[False]] = Field(default={})
    priors_file: File | None = None
    frequency: Literal["annual", "quarterly", "monthly", "daily"] | None = None
    linear: StrictBool | None = None
    steady: Steady | None = None
    prefix: str = ""
    no_data: list[str] = []

    @field_validator("file", "params_file", mode="before")
    @classmethod
    def _one_or_several(cls, given: Any) -> Any:
        return [] if given is None else given if isinstance(given, list | tuple) else [given]

    @property
    def paths(self) -> list[Path]:
        return [or_bundled(file, ".mod") for file in self.file]

    @property
    def path(self) -> Path:
        """The first of the model's files."""
        return self.paths[0]

    def varied(
        self,
        *,
        defines: Mapping[str, Define] | None = None,
        params: Mapping[str, float] | None = None,
        params_files: Sequence[Path] = (),
    ) -> ModelSource:
        """The same with more defines, files of values and params. Each wins over what comes before it."""
        with without_notices():  # loading gives them
            overruled = read_params(params_files)
        kept = {name: value for name, value in self.params.items() if name not in overruled}
        more = {
            "defines": {**self.defines, **(defines or {})},
            "params": {**kept, **(params or {})},
            "params_file": [*self.params_file, *params_files],
        }
        return self.model_copy(update=more)

    def given_params(self) -> dict[str, float]:
        with without_notices():
            return {**read_params(self.params_file), **self.params}

    def load(self) -> Model:
        from qpm.language.loading import load_model

        model = load_model(
            self.paths,
            defines=self.defines or None,
            params=[*self.params_file, self.params],
            frequency=self.frequency,
            linear=self.linear,
            steady=self.steady.model_dump() if self.steady else None,
            prefix=self.prefix,
            no_data=self.no_data,
        )
        if self.priors_file:
            model = model.with_priors(self.priors_file)
        if self.priors:
            model = model.with_priors({name: prior or None for name, prior in self.priors.items()})
        return model


def read_params(paths: Path | Sequence[Path] | None) -> dict[str, float]:
    """The values in one or several tables of parameters."""
    if not paths:
        return {}
    from qpm.language.values.tables import given_values

    return given_values(paths)
