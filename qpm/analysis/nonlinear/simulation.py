"""The deterministic simulation that a Dynare file asks for."""

from __future__ import annotations

import html
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from qpm.checks import whole_number
from qpm.errors import InputError, ModelError
from qpm.language import parts
from qpm.language.completeness import listed, require_values
from qpm.language.model import Model
from qpm.language.structure import require_square
from qpm.notices import notify
from qpm.solver.nonlinear.deterministic import between_ends, by_surprises
from qpm.solver.nonlinear.foresight import closed

MOST_PERIODS = 20_000


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """The levels of `variables` and `shocks` in periods 1 to T, and the variables' `initial` values in period 0.

    `binding` has a column for each of OccBin's constraints. `linearized` says whether the equations were.
    """

    model: Model
    variables: pd.DataFrame
    shocks: pd.DataFrame
    initial: pd.Series
    binding: pd.DataFrame
    linearized: bool

    def to_frame(self) -> pd.DataFrame:
        """The variables and the shocks side by side."""
        return self.variables.join(self.shocks)

    @property
    def _title(self) -> str:
        equations = "linearised" if self.linearized else "own"
        return (
            f"Simulation of {self.model.name} on its {equations} equations, {len(self.variables):,} periods"
        )

    @property
    def _summary(self) -> pd.DataFrame:
        periods = sorted({min(period, len(self.variables)) for period in (1, 2, 4, 8, 20, np.inf)})
        return pd.concat([self.initial.rename(0), self.variables.loc[periods].T], axis=1).round(4)

    def __repr__(self) -> str:
        return f"{self._title}\n{self._summary}"

    def _repr_html_(self) -> str:
        return f"<p>{html.escape(self._title)}</p>{self._summary.to_html()}"


def simulate(model: Model, *, periods: int | None = None, linearize: bool | None = None) -> Simulation:
    """Return the path that the first `perfect_foresight_solver`, `simul` or `occbin_solver` of `model` asks for.

    `periods` takes the place of the file's own number. `linearize` says whether the equations are linearised
    within each regime. By default they are where Dynare does so: for OccBin, and under `linear_approximation`.
    """
    asked = asked_for(model, periods)
    if linearize not in (None, True, False):
        raise InputError(f"linearize should be True, False or None, not {linearize!r}.")
    require_values(replace(model, params={**model.params, **asked.params}))
    require_square(closed(model))

    occbin = asked.command == "occbin_solver"
    if linearize is None:
        linearize = occbin or "linear_approximation" in asked.options
    if occbin:
        course = by_surprises(model, asked, linearize=linearize)
    else:
        bounded = "lmmcp" in asked.options
        if not bounded and any(equation.bound for equation in model.equations):
            notify(
                f"{asked.source}: as in Dynare, the equations' bounds are not imposed without the option lmmcp."
            )
        course = between_ends(model, asked, linearize=linearize, bounded=bounded)
    index, names = pd.RangeIndex(1, asked.periods + 1, name="period"), list(model.variables)
    return Simulation(
        model,
        pd.DataFrame(course.states[:, : len(names)], index, names),
        pd.DataFrame(course.shocks, index, list(model.shocks)),
        pd.Series(course.initial[: len(names)], names, name="initial"),
        pd.DataFrame(course.binding, index, [one.name for one in model.constraints]),
        bool(linearize),
    )


def asked_for(model: Model, periods: int | None) -> parts.Simulation:
    """The file's simulation, over these periods if they are given. Raises if it cannot be run."""
    if not isinstance(model, Model):
        raise InputError(f"Expected a model from qpm.load_model(...), not {type(model).__name__}.")
    if (asked := model.simulation) is None:
        raise ModelError(
            f"{model.name} asks for no deterministic simulation: it has no perfect_foresight_solver, simul or "
            "occbin_solver. For shocks of your own choice, run an experiment or a forecast with method 'nonlinear'."
        )
    if asked.unsupported:
        raise ModelError("\n  ".join([f"The simulation of {model.name} cannot be run:", *asked.unsupported]))
    periods = whole_number("periods", asked.periods if periods is None else periods, 1, MOST_PERIODS)
    if late := [
        f"{shock.shock} in period {shock.period}" for shock in asked.shocks if shock.period > periods
    ]:
        raise InputError(
            f"The simulation has {periods:,} periods, and these shocks come later: {listed(late, 3)}."
        )
    return replace(asked, periods=periods)
