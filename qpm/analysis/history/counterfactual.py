"""History as it would have been without some shocks, or under other parameters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from kalman.propagation import simulate
from qpm.analysis import uncertainty
from qpm.analysis.history.decomposition.story import Story
from qpm.analysis.judgment.entry import position
from qpm.data.dates import position_label
from qpm.errors import InputError, SolutionError, suggestion
from qpm.inference.likelihood.state_space import offsets
from qpm.language.completeness import listed
from qpm.notices import notify, without_notices
from qpm.solver.solve import solved

if TYPE_CHECKING:
    from xarray import DataArray

    from qpm.language.model import Model
    from qpm.solver.solution import Solution


@dataclass(frozen=True, eq=False, repr=False)
class Counterfactual:
    """The `variables` as they would have been from `start` on, beside the `actual` ones, by date.

    Any `draws` (draw, date, variable) are of their `difference`.
    """

    model: Model
    variables: pd.DataFrame
    actual: pd.DataFrame
    draws: DataArray | None
    start: pd.Period | int
    simulated: bool

    @property
    def difference(self) -> pd.DataFrame:
        """The counterfactual less the actual history."""
        return self.variables - self.actual

    def bands(self, coverage: float = 0.9) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The lower and upper edges of the `difference` that hold the share `coverage` of the draws."""
        return uncertainty.bands_of(uncertainty.require_draws(self.draws), self.variables, coverage)

    def to_frame(self) -> pd.DataFrame:
        """The actual values, the counterfactual ones and their difference, side by side."""
        paths = {"actual": self.actual, "counterfactual": self.variables, "difference": self.difference}
        return pd.concat(paths, axis=1)

    def __repr__(self) -> str:
        return f"{self._heading}\n{self._summary.round(3)}"

    def _repr_html_(self) -> str:
        return uncertainty.captioned(self._heading, self._summary)

    @property
    def _heading(self) -> str:
        return f"Counterfactual history of {self.model.name}: averages from {self.start} on"

    @property
    def _summary(self) -> pd.DataFrame:
        return self.to_frame().loc[self.start :].mean().unstack(0, sort=False)


@dataclass(frozen=True)
class Alteration:
    """The `shocks` are zero in rows `first` to `last`, and `params` hold from `first` on."""

    shocks: tuple[str, ...]
    params: Mapping[str, float]
    first: int
    last: int

    def difference(self, story: Story) -> np.ndarray:
        """How the model's variables would have differed, (periods, variables, draws)."""
        solution, path, rows = story.solution, story.path, slice(self.first, story.last)
        size, count = len(solution.variables), len(solution.model.variables)
        other = self._other_solution(solution)
        shocks = path.shocks[: story.last].copy()
        shocks[self.first : self.last + 1, [solution.model.shocks.index(name) for name in self.shocks]] = 0.0
        before = path.states[self.first - 1] if self.first else path.initial
        # Revisions at a split are news about the past, and stay.
        pushes = other.impact @ shocks[rows] + other.transition @ path.revisions[rows, :size]
        states = simulate(other.transition, other.intercept[:, None] + pushes, before[:size])
        difference = np.zeros((story.last, count, story.draws))
        difference[rows] = (states - path.states[rows, :size])[:, :count]
        if self.params and solution.model.observation_trends:
            difference[rows] += self._other_trends(story, other)[..., None]
        return difference

    def _other_solution(self, solution: Solution) -> Solution:
        if not self.params:
            return solution
        try:
            other = solved(solution.model.with_params(self.params))
        except SolutionError as failure:
            raise type(failure)(f"Under the counterfactual's parameters: {failure}") from None
        if other.variables != solution.variables:
            raise InputError("This solution cannot be found again at other parameters. Leave out params.")
        return other

    def _other_trends(self, story: Story, other: Solution) -> np.ndarray:
        """What other slopes of `observation_trends` add from the first row on, (periods, variables)."""
        data, variables = story.evidence.sample.data, other.model.variables
        two_rows = data.reindex([data.index[0], data.index[0] + 1])
        with without_notices():
            change = (offsets(other, two_rows) - offsets(story.solution, two_rows)).diff().iloc[1]
        slopes = change.reindex(variables, fill_value=0.0).to_numpy()
        return np.arange(1, story.last - self.first + 1)[:, None] * slopes


def alteration(
    model: Model,
    index: pd.Index,
    without: str | Sequence[str] | None,
    params: Mapping[str, float] | None,
    start: str | int | None,
    end: str | int | None,
) -> Alteration:
    """The checked arguments of `History.counterfactual`."""
    if not (params is None or isinstance(params, Mapping | pd.Series)):
        raise InputError(f'params should map names to values, like {{"rho": 0.5}}, not {params!r}.')
    shocks, params = _shocks(model, without), {} if params is None else dict(params)
    model.with_params(params)
    if not shocks and not params:
        raise InputError("A counterfactual needs shocks to go `without`, or other `params`.")
    if end is not None and not shocks:
        raise InputError(
            "`end` is the last date without the shocks. Other `params` hold from `start` for good."
        )
    if sizes := [name for name in params if name not in model.parameters]:
        notify(f"A counterfactual keeps the shocks that happened, so {listed(sizes)} cannot change it.")
    if not len(index):
        raise InputError("There is no history to alter.")
    first = 0 if start is None else position(index, position_label(index, start, edge="start"))
    last = len(index) - 1 if end is None else position(index, position_label(index, end, edge="end"))
    if not 0 <= first <= last < len(index):
        raise InputError(f"`start` and `end` should lie, in this order, from {index[0]} to {index[-1]}.")
    return Alteration(shocks, params, first, last)


def _shocks(model: Model, without: str | Sequence[str] | None) -> tuple[str, ...]:
    """The shocks that are named, by themselves or by their group in a `shock_groups` block."""
    known: dict[str, Sequence[str]] = {}
    for groups in reversed(list(model.shock_groups.values())):
        known |= groups
    known |= {shock: [shock] for shock in model.shocks}
    given = [] if without is None else without if isinstance(without, list | tuple | set) else [without]
    names = [str(name) for name in given]
    for name in names:
        if name not in known:
            raise InputError(
                f"{model.name} has no shock or group of shocks '{name}'.{suggestion(name, known)}"
            )
    return tuple(dict.fromkeys(shock for name in names for shock in known[name]))
