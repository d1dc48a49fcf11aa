"""The `[model]` table."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from pydantic import Field, StrictFloat

from qpm.settings.table import File, StudyTable, or_bundled

if TYPE_CHECKING:
    from qpm.language.model import Model

Define = bool | int | float | str | list[int | float | str]


class ModelSource(StudyTable):
    """A model file, its macro switches, and values in place of its own."""

    file: File
    defines: dict[str, Define] = Field(default={})
    params: dict[str, StrictFloat] = Field(default={})
    params_file: File | None = None

    @property
    def path(self) -> Path:
        return or_bundled(self.file, ".mod")

    def varied(
        self, *, defines: Mapping[str, Define] | None = None, params: Mapping[str, float] | None = None
    ) -> ModelSource:
        """The same with more defines and params, which win over the present ones."""
        more = {"defines": {**self.defines, **(defines or {})}, "params": {**self.params, **(params or {})}}
        return self.model_copy(update=more)

    def given_params(self) -> dict[str, float]:
        return {**read_params(self.params_file), **self.params}

    def load(self) -> Model:
        from qpm.language.loading import load_model

        return load_model(self.path, defines=self.defines or None, params=self.given_params() or None)


def read_params(path: Path | None) -> dict[str, float]:
    """The values in a table of parameters."""
    if path is None:
        return {}
    from qpm.language.tables import given_values

    return dict(given_values(path))
