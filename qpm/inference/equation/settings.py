"""The options of `estimate_equation` as a table of a study file."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

_Date = Annotated[str, BeforeValidator(str)]


class EquationSettings(BaseModel):
    """How to estimate one equation."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    method: Literal["ols", "2sls", "gmm", "iterated"] = "gmm"
    instruments: list[str] | None = None
    estimate: list[str] | None = None
    fixed: dict[str, float] | list[str] = []
    start: _Date | None = None
    end: _Date | None = None
    constant: bool = False
    seasonal: bool | Literal["instruments"] = False
    hac_lags: int | None = Field(default=None, ge=0, le=1000)
    derived: dict[str, str] = {}

    def options(self) -> dict[str, Any]:
        """The keyword arguments of `estimate_equation`."""
        return {name: getattr(self, name) for name in EquationSettings.model_fields}
