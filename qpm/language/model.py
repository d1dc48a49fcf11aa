"""A model as plain, immutable data."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from qpm.errors import ModelError, suggestion
from qpm.language.read_only import read_only
from qpm.language.symbols import Expression

if TYPE_CHECKING:
    from priors.distributions import Prior


@dataclass(frozen=True)
class Source:
    """Where something was written."""

    file: str = ""
    line: int = 0
    text: str = ""

    def __str__(self) -> str:
        return f"{self.file}:{self.line}"


@dataclass(frozen=True)
class Equation:
    """`left = right`, with model-local variables already substituted."""

    left: Expression
    right: Expression
    tags: Mapping[str, str] = field(default_factory=dict)
    source: Source = field(default_factory=Source)
    steady: Expression | None = None  # the residual that stands in for this one in the steady state, if any

    @property
    def residual(self) -> Expression:
        return self.left - self.right

    @property
    def title(self) -> str:
        """Its name, or else its first words, in quotes."""
        return "'{}'".format(self.tags.get("name") or self.source.text.strip()[:60] or f"{self.left} = ...")

    @property
    def label(self) -> str:
        """The equation as messages name it."""
        return f"{self.title} ({self.source})" if self.source.line else self.title


@dataclass(frozen=True)
class EstimatedParameter:
    """One line of `estimated_params`. The prior holds the bounds; `name` is a key of `Model.params`."""

    name: str
    prior: Prior
    start: float | None = None
    source: Source = field(default_factory=Source)


@dataclass(frozen=True)
class DatedStderr:
    """A shock's standard deviation in one period, as an expression in the keys of `Model.params`.

    `period` is a date such as "2020Q2", or a row of the data counted from 1, as Dynare counts.
    """

    shock: str
    period: str | int
    stderr: Expression


@dataclass(frozen=True)
class EstimationOptions:
    """What a file's `estimation(...)` command says about the data and the likelihood."""

    datafile: str | None = None  # resolved against the model file's folder; may lack its extension
    xls_sheet: str | None = None
    xls_range: str | None = None
    first_obs: int = 1  # these two select rows when the data file is read, not in the likelihood
    nobs: int | None = None
    presample: int = 0
    prefilter: bool = False
    lik_init: int = 1  # 1 and 3: unconditional, diffuse along unit roots; 2: a variance of 10
    loglinear: bool = False  # the likelihood is that of the solution in the logs of all variables
    logdata: bool = False  # with loglinear: the data are in logs already
    # What the file asks of the likelihood that cannot be done, a message each. The model still solves.
    unsupported: tuple[str, ...] = ()


@dataclass(frozen=True)
class Planner:
    """A file's `planner_objective`, to be minimised (a Ramsey objective keeps the file's sign)."""

    objective: Expression
    discount: Expression
    instruments: tuple[str, ...]
    regime: str  # "discretion", "commitment", or "timeless" as under Dynare's ramsey_model


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """Equations, parameters and priors.

    `params` holds every declared parameter (NaN if never assigned), `stderr <shock>` for every shock,
    `stderr <observable>` for measurement errors, and `corr <a>, <b>` for the correlated pairs of either,
    each pair in order of declaration.
    """

    name: str
    variables: tuple[str, ...]
    shocks: tuple[str, ...]
    equations: tuple[Equation, ...]
    params: Mapping[str, float]
    observables: tuple[str, ...] = ()
    estimated: tuple[EstimatedParameter, ...] = ()
    long_names: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    shock_groups: Mapping[str, Mapping[str, tuple[str, ...]]] = field(default_factory=dict)
    # Assignments in order, to variables, parameters or scratch names, each as the symbol of its name.
    steady_state_model: tuple[tuple[str, Expression], ...] = ()
    # The file says nocheck: that block gives the point of linearisation, whether or not it is a steady state.
    nocheck: bool = False
    # Guesses for the steady state of variables, and steady-state values of shocks.
    initial_values: Mapping[str, float] = field(default_factory=dict)
    observation_trends: Mapping[str, Expression] = field(default_factory=dict)
    dated_stderrs: tuple[DatedStderr, ...] = ()
    options: EstimationOptions = field(default_factory=EstimationOptions)
    planner: Planner | None = None
    log_responses: bool = False  # the solution is in the logs of all variables
    shown: tuple[str, ...] = ()  # the variables that the file's first solving command lists
    irf_horizon: int | None = None  # and its irf=
    declarations: Mapping[str, Source] = field(default_factory=dict)
    # Why a parameter is NaN, where the file says more than nothing: "MATLAB code sets it at a.mod:7".
    unknown_because: Mapping[str, str] = field(default_factory=dict)
    # For each value that the file gives by a formula, the parameters that the formula rests on.
    worked_out_from: Mapping[str, frozenset[str]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if type(value) is dict:
                object.__setattr__(self, name, read_only(value))

    def __repr__(self) -> str:
        return (
            f"<Model {self.name}: {len(self.variables)} variables, {len(self.shocks)} shocks, "
            f"{len(self.parameters)} parameters, {len(self.observables)} observed, "
            f"{len(self.estimated)} estimated>"
        )

    @property
    def parameters(self) -> tuple[str, ...]:
        """The declared parameters: the keys of `params` less standard deviations and correlations."""
        return tuple(name for name in self.params if " " not in name)

    def with_params(self, params: Mapping[str, float]) -> Model:
        """A copy with these values in place of the present ones."""
        params = dict(params)  # a pandas Series will do
        for name in params:
            if name not in self.params:
                raise ModelError(f"{self.name} has no parameter '{name}'.{suggestion(name, self.params)}")
        values = {name: parameter_value(name, value) for name, value in params.items()}
        return replace(self, params={**self.params, **values})


def parameter_value(name: str, value: object) -> float:
    try:
        return float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        raise ModelError(f"The value of '{name}' must be a number, not {repr(value)[:40]}.") from None
