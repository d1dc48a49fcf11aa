"""The parts of a `Model`: equations, priors, dated values and what its file's commands say."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Set
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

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
class Bound:
    """A complementarity condition: the equation holds while `variable` lies strictly between its bounds.

    At the lower bound the residual may be positive, and at the upper one negative.
    """

    variable: str
    lower: Expression | None = None
    upper: Expression | None = None


@dataclass(frozen=True)
class Equation:
    """`left = right`, with model-local variables already substituted."""

    left: Expression
    right: Expression
    tags: Mapping[str, str] = field(default_factory=dict)
    source: Source = field(default_factory=Source)
    steady: Expression | None = None  # the residual that stands in for this one in the steady state, if any
    exact: bool = False  # written with IRIS's `=#`: meant to hold as it is in nonlinear simulations
    bound: Bound | None = None
    # Its forms in OccBin's other regimes, each with the tags `bind` and `relax` that say when it holds.
    alternatives: tuple[Equation, ...] = ()

    def in_regime(self, binding: Set[str]) -> Equation:
        """The form of this equation that holds when just these constraints bind."""
        for form in self.alternatives:
            bound, relaxed = (set(re.findall(r"\w+", form.tags.get(tag, ""))) for tag in ("bind", "relax"))
            if bound <= binding and relaxed.isdisjoint(binding):
                return form
        return self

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
class DatedMean:
    """A shock's mean in one period, which is a date or a row as in `DatedStderr`."""

    shock: str
    period: str | int
    mean: float


@dataclass(frozen=True)
class Binding:
    """How a model's parameters are tied to data. An estimate fixes it, so that it holds under any cut."""

    first_row: str | int = (
        1  # the date that is row 1 of trends and of what is dated by row; undated: its label
    )
    means: tuple[
        tuple[str, float, float], ...
    ] = ()  # under prefilter: a series, its mean, its values' mean row


@dataclass(frozen=True)
class Restriction:
    """Bounds that a response or a moment must meet in at least one of some periods.

    A "response" is to one standard deviation of the shock `other`, and a "relative" one to 100 units; period 1
    is the impact. A "moment" is the correlation with the variable `other` so many periods later, or a variance.
    """

    kind: str
    variable: str
    other: str
    periods: range
    lower: float
    upper: float
    source: Source = field(default_factory=Source)

    @property
    def bounds(self) -> tuple[float, float]:
        """Those of `property`."""
        return (self.lower, self.upper) if len(self.periods) == 1 else (0.0, math.inf)

    @property
    def property(self) -> str:
        """What is bounded, as a system prior writes it. Over several periods, the best margin within the bounds."""
        return self._in_period(self.periods[0]) if len(self.periods) == 1 else self._best_margin(self.periods)

    def _best_margin(self, periods: range) -> str:
        if len(periods) > 1:
            half = len(periods) // 2
            return f"max({self._best_margin(periods[:half])}, {self._best_margin(periods[half:])})"
        value = self._in_period(periods[0])
        margins = [f"{value} - ({self.lower!r})"] * math.isfinite(self.lower)
        margins += [f"({self.upper!r}) - {value}"] * math.isfinite(self.upper)
        return f"min({margins[0]}, {margins[1]})" if len(margins) == 2 else (*margins, "1")[0]

    def _in_period(self, period: int) -> str:
        if self.kind != "moment":
            size = "100" if self.kind == "relative" else f"stderr({self.other})"
            return f"{size}*response({self.variable}, {self.other}, {period - 1})"
        if period == 0 and self.variable == self.other:
            return f"sd({self.variable})^2"
        later, earlier = (self.other, self.variable) if period > 0 else (self.variable, self.other)
        return f"correlation({later}, {earlier}, {abs(period)})"


@dataclass(frozen=True)
class MomentFilter:
    """The filter that `stoch_simul` puts before its moments: Hodrick-Prescott's, or else a band of periods."""

    smoothing: float = 0.0
    band: tuple[float, float] | None = None
    points: int = 512  # of the grid of frequencies

    def __str__(self) -> str:
        if self.band:
            return "a band-pass filter for {:g} to {:g} periods".format(*self.band)
        return f"the HP filter with a smoothing of {self.smoothing:g}"


@dataclass(frozen=True)
class Formula:
    """A series that is reported beside the model's own: IRIS's reporting equations and postprocessor.

    The expression may hold the model's names, earlier formulas, its own lags and series of the data.
    """

    name: str
    expression: Expression
    label: str = ""
    source: Source = field(default_factory=Source)


@dataclass(frozen=True)
class SteadyPlan:
    """Variables whose steady state is given, and parameters that are worked out in their place."""

    levels: Mapping[str, float] = field(default_factory=dict)
    growth: Mapping[str, float] = field(default_factory=dict)  # changes in each period
    freed: tuple[str, ...] = ()
    guesses: Mapping[str, float] = field(default_factory=dict)  # for those parameters
    grows: bool | None = None  # IRIS's option `growth`, where it is stated


@dataclass(frozen=True)
class EstimationOptions:
    """What a file's `estimation(...)` command says about the data and the likelihood."""

    datafile: str | None = None  # resolved against the model file's folder; may lack its extension
    xls_sheet: str | None = None
    xls_range: str | None = None
    first_obs: int = 1  # these two select rows when the data file is read, not in the likelihood
    nobs: int | None = None
    first_date: str | None = None  # and so do these, which `data(...)` gives
    last_date: str | None = None
    qz_criterium: float | None = None  # a root counts as stable below this modulus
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


@dataclass(frozen=True)
class Constraint:
    """One of OccBin's constraints. Each condition is an expression worth 1 where it holds, and else 0."""

    name: str
    bind: Expression
    relax: Expression | None = None  # without it, the constraint is relaxed wherever `bind` fails
    source: Source = field(default_factory=Source)


@dataclass(frozen=True)
class Boundary:
    """Variables and shocks as `initval` or `endval` leaves them.

    A name that is not listed is zero in `initval`, and keeps its initial value in `endval`.
    """

    values: Mapping[str, float] = field(default_factory=dict)
    steady: bool = False  # `steady` follows, so the variables' values are only guesses
    params: Mapping[str, float] = field(default_factory=dict)  # those that then differed from the model's


@dataclass(frozen=True)
class ShockValue:
    """A shock's value in one period of a simulation, and the period in which it becomes known."""

    shock: str
    period: int
    value: float
    learnt_in: int = 1


@dataclass(frozen=True)
class Simulation:
    """The first deterministic simulation that a Dynare file asks for. Its periods count from 1."""

    command: str
    periods: int
    initial: Boundary = field(default_factory=Boundary)
    terminal: Boundary | None = None
    history: Mapping[tuple[str, int], float] | None = None  # `histval`; what it does not list is zero
    shocks: tuple[ShockValue, ...] = ()
    params: Mapping[str, float] = field(default_factory=dict)  # those that then differed from the model's
    options: frozenset[str] = frozenset()  # the names of those given to the setup and the solver
    unsupported: tuple[str, ...] = ()  # why the path cannot be given, a message each
    source: Source = field(default_factory=Source)
