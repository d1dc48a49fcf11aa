"""A model while it is being read. Every reader fills one in."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from qpm.errors import suggestion
from qpm.language import limits
from qpm.language.model import (
    Constraint,
    DatedStderr,
    Equation,
    EstimatedParameter,
    EstimationOptions,
    Formula,
    MomentFilter,
    Planner,
    Restriction,
    Simulation,
    Source,
    SteadyPlan,
)
from qpm.language.symbols import Expression, term
from qpm.language.syntax.text import Passage

VARIABLE, SHOCK, PARAMETER = "variable", "shock", "parameter"
GROWTH = "+i"  # among given values, "x+i" is the growth in IRIS's x = level + growth*1i


@dataclass
class Draft:
    """`values` and `covariances` are keyed as `Model.params` is; `given` are the user's values, which win."""

    name: str
    file: str
    given: Mapping[str, float]
    kinds: dict[str, str] = field(default_factory=dict)
    dated: set[str] = field(default_factory=set)
    parameters: set[str] = field(default_factory=set)
    declarations: dict[str, Source] = field(default_factory=dict)
    long_names: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    equations: list[Equation] = field(default_factory=list)
    operations: int = 0
    values: dict[str, float] = field(default_factory=dict)
    covariances: dict[str, tuple[float, Source]] = field(default_factory=dict)
    unknown_because: dict[str, str] = field(default_factory=dict)
    worked_out_from: dict[str, frozenset[str]] = field(default_factory=dict)
    initial_values: dict[str, float] = field(default_factory=dict)
    steady_state_model: list[tuple[str, Expression]] = field(default_factory=list)
    observables: list[str] = field(default_factory=list)
    estimated: dict[str, EstimatedParameter] = field(default_factory=dict)
    shock_groups: dict[str, dict[str, tuple[str, ...]]] = field(default_factory=dict)
    observation_trends: dict[str, Expression] = field(default_factory=dict)
    dated_stderrs: list[DatedStderr] = field(default_factory=list)
    options: EstimationOptions = field(default_factory=EstimationOptions)
    unsupported: list[str] = field(default_factory=list)
    planner: Planner | None = None
    log_responses: bool = False
    nocheck: bool = False
    shown: tuple[str, ...] = ()
    shown_shocks: tuple[str, ...] = ()
    moment_filter: MomentFilter | None = None
    irf_horizon: int | None = None
    restrictions: list[Restriction] = field(default_factory=list)
    language: str = "dynare"
    linear: bool | None = None  # IRIS's option, where it is known
    default_std: float | None = None
    reporting: list[Formula] = field(default_factory=list)
    log_variables: dict[str, str] = field(default_factory=dict)
    initial_growth: dict[str, float] = field(default_factory=dict)
    steady: SteadyPlan = field(default_factory=SteadyPlan)
    constraints: list[Constraint] = field(default_factory=list)
    simulation: Simulation | None = None
    other_names: set[str] = field(default_factory=set)  # undeclared names for which a value may be given
    notices: list[str] = field(default_factory=list)

    @property
    def folder(self) -> Path:
        return Path(self.file).parent

    def names(self, kind: str) -> list[str]:
        return [name for name, declared_as in self.kinds.items() if declared_as == kind]

    def declare(self, name: str, kind: str, passage: Passage) -> None:
        if self.kinds.get(name, kind) != kind:
            where = self.declarations[name]
            raise passage.error(f"'{name}' is already declared as a {self.kinds[name]}, at {where}.", name)
        if len(self.dated) >= 2 * limits.VARIABLES or len(self.parameters) >= limits.PARAMETERS:
            raise passage.error(
                f"the limits are {limits.VARIABLES:,} variables, as many shocks and "
                f"{limits.PARAMETERS:,} parameters.",
                name,
            )
        position = passage.offset + (getattr(name, "start_pos", None) or 0)
        self.declarations.setdefault(str(name), passage.text.locate(position)[0])
        self.kinds[str(name)] = kind
        (self.parameters if kind == PARAMETER else self.dated).add(str(name))

    def declared(self, name: str, passage: Passage, *kinds: str) -> str:
        """The name, checked to be of one of these kinds."""
        wanted = " or ".join(kinds)
        if name not in self.kinds:
            hint = suggestion(name, [known for kind in kinds for known in self.names(kind)])
            raise passage.error(f"'{name}' is not a declared {wanted}.{hint}", name)
        if self.kinds[name] not in kinds:
            raise passage.error(f"'{name}' is a {self.kinds[name]}, but a {wanted} is needed here.", name)
        return str(name)

    def pair(self, first: str, second: str, passage: Passage) -> str:
        """The key of the correlation of two shocks, or of two variables' measurement errors."""
        self.declared(first, passage, SHOCK, VARIABLE)
        self.declared(second, passage, self.kinds[first])
        if first == second:
            raise passage.error("a correlation needs two different names.", second)
        return self.correlation_key(first, second)

    def correlation_key(self, first: str, second: str) -> str:
        return "corr {}, {}".format(*sorted((first, second), key=list(self.kinds).index))

    def value(self, key: str) -> float:
        return self.given.get(key, self.values.get(key, math.nan))

    def assign(self, key: str, value: float, because: str = "") -> None:
        """Set a value. `because` says why, if it is not a finite number."""
        self.values[key] = value
        self.unknown_because.pop(key, None)
        if because and not math.isfinite(value):
            self.unknown_because[key] = because

    def is_linear(self) -> bool:
        """Whether no derivative of an equation depends on a variable or a shock of any period."""

        def moving(expression: Expression) -> list[Expression]:
            terms = {found: term(found) for found in expression.free_symbols}
            return [
                found for found, (name, shift) in terms.items() if name in self.dated and shift is not None
            ]

        residuals = (equation.residual for equation in self.equations)
        try:
            return not any(
                moving(residual.diff(found)) for residual in residuals for found in moving(residual)
            )
        except RuntimeError:
            return False
