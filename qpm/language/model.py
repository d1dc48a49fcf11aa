"""A model as plain, immutable data."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from qpm.errors import ModelError, suggestion
from qpm.files import PathLike, recorded_reads
from qpm.language.keys import held_covariances, listed, parameter_value, product_of_sizes
from qpm.language.parts import (
    Binding,
    Bound,
    Boundary,
    Constraint,
    DatedMean,
    DatedStderr,
    Equation,
    EstimatedParameter,
    EstimationOptions,
    Formula,
    MomentFilter,
    Planner,
    Restriction,
    ShockValue,
    Simulation,
    Source,
    SteadyPlan,
)
from qpm.language.read_only import read_only
from qpm.language.symbols import Expression
from qpm.language.writing.display import model_html
from qpm.notices import notify

__all__ = [
    "Binding", "Bound", "Boundary", "Constraint", "DatedMean", "DatedStderr", "Equation", "EstimatedParameter",
    "EstimationOptions", "Formula", "Model", "MomentFilter", "Planner", "Restriction", "ShockValue",
    "Simulation", "Source", "SteadyPlan", "parameter_value",
]  # fmt: skip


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
    shown_shocks: tuple[str, ...] = ()  # its irf_shocks=
    moment_filter: MomentFilter | None = None  # and its hp_filter= or bandpass_filter
    declarations: Mapping[str, Source] = field(default_factory=dict)
    # Why a parameter is NaN, where the file says more than nothing: "MATLAB code sets it at a.mod:7".
    unknown_because: Mapping[str, str] = field(default_factory=dict)
    # For each value that the file gives by a formula, the parameters that the formula rests on.
    worked_out_from: Mapping[str, frozenset[str]] = field(default_factory=dict)
    # For each value that `with_params` has changed, what it was at first.
    changed: Mapping[str, float] = field(default_factory=dict)
    # Covariances that stay as they are while the two sizes move, each under the key of its correlation.
    covariances: Mapping[str, float] = field(default_factory=dict)
    covarying: tuple[str, ...] = ()  # the pairs that the file ties by a covariance, estimated or not
    restrictions: tuple[Restriction, ...] = ()

    language: str = "dynare"  # or "iris"; messages use its words
    files: tuple[str, ...] = ()  # every file that was read
    frequency: str | None = None  # "annual", "quarterly", "monthly" or "daily", where it is stated
    prefix: str = ""  # with "OBS_", the observable OBS_X may be the data's column X
    no_data: tuple[str, ...] = ()  # observables that are missing throughout
    binding: Binding | None = None  # None: the data say it
    dated_means: tuple[DatedMean, ...] = ()
    reporting: tuple[Formula, ...] = ()

    log_variables: Mapping[str, str] = field(default_factory=dict)  # IRIS's X is the variable log_X
    initial_growth: Mapping[str, float] = field(default_factory=dict)  # guesses of the steady change
    steady: SteadyPlan = field(default_factory=SteadyPlan)
    constraints: tuple[Constraint, ...] = ()
    simulation: Simulation | None = None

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
        """Return a copy with the values in `params`, a mapping from names, in place of the present ones."""
        params = dict(params)  # a pandas Series will do
        for name in params:
            if name not in self.params:
                raise ModelError(f"{self.name} has no parameter '{name}'.{suggestion(name, self.params)}")
        values = {name: parameter_value(name, value) for name, value in params.items()}
        if freed := [name for name in values if name in self.steady.freed and math.isnan(self.params[name])]:
            notify(f"The steady state of {self.name} works out {listed(freed)}, whatever value is given.")
        first = {name: self.params[name] for name in values} | dict(self.changed)
        new = {**self.params, **values}
        changed = {name: value for name, value in first.items() if value != new[name]}
        if not self.covarying:
            return replace(self, params=new, changed=changed)
        # A correlation that is given anew takes over from the file's covariance. Otherwise that stays.
        covarying = tuple(key for key in self.covarying if new[key] == self.params[key])
        covariances = {key: value for key, value in self.covariances.items() if key in covarying}
        for key, covariance in covariances.items():
            scale = product_of_sizes(key, new)
            new[key] = covariance / scale if scale else math.inf
        return replace(self, params=new, changed=changed, covariances=covariances, covarying=covarying)

    def with_priors(self, priors: Mapping[str, Mapping[str, float | str] | None] | PathLike) -> Model:
        """Return a copy in which these priors are added, or take the place of the model's own.

        `priors` maps a parameter, "stderr e" or "corr e, u" to its `family`, `mean` and `sd`, and if need be
        `lower`, `upper`, `start` and Dynare's `p3` and `p4`. None removes a prior, and so fixes the parameter
        at its present value. It may also be the path of a CSV or Excel table with those headings and `name`.
        """
        from qpm.language.values.priors import amended  # it reads tables, which is slow to import

        with recorded_reads() as files:
            estimated, params = amended(self, priors)
        covariances = held_covariances(self.covarying, self.covariances, params, estimated)
        return replace(
            self,
            estimated=tuple(estimated.values()),
            params=params,
            covariances=covariances,
            files=(*self.files, *map(str, files)),
        )

    def _repr_html_(self) -> str:
        names = {"Variables": self.variables, "Shocks": self.shocks, "Observables": self.observables}
        return model_html(
            repr(self)[1:-1], names, self.long_names, self.equations, self.params, self.estimated
        )
