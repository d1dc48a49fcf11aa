"""The trade-off between the variability of two variables (Taylor 1979)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from qpm.analysis.policy.comparison import checked_regimes, standard_deviations
from qpm.analysis.policy.grid import Grid, grid_problem
from qpm.analysis.uncertainty import captioned
from qpm.errors import InputError, SolutionError, suggestion
from qpm.language.model import Model
from qpm.notices import notify
from qpm.solver.optimal.policy import under_own_rule


@dataclass(frozen=True, eq=False, repr=False)
class Frontier:
    """Unconditional standard deviations by regime and weights, and under the model's `own` rule if it has one."""

    model: Model
    variables: tuple[str, str]
    points: pd.DataFrame
    own: pd.Series | None

    def to_frame(self) -> pd.DataFrame:
        return self.points

    def __repr__(self) -> str:
        return f"Variability frontier of {self.model.name}\n{self.points.round(3)}"

    def _repr_html_(self) -> str:
        return captioned(f"Variability frontier of {self.model.name}", self.points)


def policy_frontier(
    model: Model,
    *,
    variables: Sequence[str],
    grid: Grid,
    instrument: str | Sequence[str] | None = None,
    loss: str | None = None,
    discount: float | None = None,
    regimes: str | Sequence[str] | None = None,
    weights: Mapping[str, float] | None = None,
    drop: str | Sequence[str] | None = None,
) -> Frontier:
    """The standard deviations that optimal policy reaches in `model` as the loss's weights vary, as a `Frontier`.

    - `variables`: the two whose standard deviations are set against each other.
    - `grid`: the values to try, by weight. The other weights stay at `weights`.
    - `regimes`: by default discretion and commitment.
    - `instrument`, `loss`, `discount`, `drop`: as in `optimal_policy`.
    """
    problem = grid_problem(
        model, grid, instrument=instrument, loss=loss, discount=discount, weights=weights, drop=drop
    )
    model = problem.model
    if isinstance(variables, str) or len(set(variables)) != 2 or len(variables) != 2:
        raise InputError(
            f"A frontier is between two variables, such as inflation and the gap, not {variables!r}."
        )
    for name in variables:
        if name not in model.variables:
            raise InputError(f"{model.name} has no variable '{name}'.{suggestion(name, model.variables)}")
    usual = ["discretion", "commitment"]
    rows = {
        (regime, *point): standard_deviations(policy, variables)
        for regime in checked_regimes(regimes, usual, allowed=[*usual, "timeless"])
        for point, policy in problem.solutions(regime)
    }
    points = pd.DataFrame(rows).T.rename_axis(["regime", *problem.points.names])
    own = None
    if len(model.equations) == len(model.variables):
        try:
            own = pd.Series(standard_deviations(under_own_rule(model, problem.plan, problem.drop), variables))
        except SolutionError as failure:
            notify(f"The model's own rule is left off the frontier. {failure}")
    return Frontier(model, (variables[0], variables[1]), points, own)
