"""Decompositions as users hold them, and the methods that give them to histories and forecasts."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from kalman.undetermined import is_free
from qpm.analysis import uncertainty
from qpm.analysis.history.decomposition.groups import Groups
from qpm.analysis.history.decomposition.story import STEADY, Story
from qpm.analysis.history.decomposition.tables import By, Per, Request, Table
from qpm.analysis.history.decomposition.terms import CONSTANT, find_equation
from qpm.analysis.history.information import InformationSet, drawn_information
from qpm.analysis.history.splits import Path, drawn_path, free_levels, smoothed_path
from qpm.checks import check_seed, whole_number
from qpm.data.dates import position_label
from qpm.errors import InputError

if TYPE_CHECKING:
    from xarray import DataArray

    from qpm.inference.posterior.result import Posterior
    from qpm.language.model import Model

_ROUNDING = 1e-10  # smaller contributions have no sign
_MOVED = 1e-6
_MOST_NUMBERS = 100_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Contributions:
    """The parts of a `variable`: their `mean` by date, which adds up, and their `draws` (draw, date, part).

    `mean` is at the central parameters. The draws of a part are NaN where it rests on an unknown level.
    """

    model: Model
    variable: str
    mean: pd.DataFrame
    draws: DataArray
    simulated: bool

    def bands(self, coverage: float = 0.9) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The lower and upper edges, shaped like `mean`, that hold the share `coverage` of each part's draws."""
        return uncertainty.bands_of(self.draws, self.mean, coverage)

    @property
    def probability_positive(self) -> pd.DataFrame:
        """The share of draws in which each part is above zero; NaN where it is zero in all, or unknown."""
        return pd.DataFrame(_share_positive(self.draws.values), self.mean.index, self.mean.columns)

    def average(
        self, start: str | int | None = None, end: str | int | None = None, *, coverage: float = 0.9
    ) -> pd.DataFrame:
        """A row for each part: its average from `start` to `end`, with a band of `coverage` and its sign."""
        index = self.mean.index
        first = None if start is None else position_label(index, start, edge="start")
        last = None if end is None else position_label(index, end, edge="end")
        rows = index.isin(self.mean.loc[first:last].dropna().index)
        if not rows.any():
            raise InputError(f"No contribution lies there: they run from {index[0]} to {index[-1]}.")
        summary = _summary(
            self.mean[rows].mean().to_numpy(), self.draws.values[:, rows].mean(axis=1), coverage
        )
        return pd.DataFrame(summary, self.mean.columns.rename("part"))

    def to_frame(self) -> pd.DataFrame:
        """A row for each date and part, with its value, its 90% band and the probability of its sign."""
        summary = _summary(self.mean.to_numpy().ravel(), self.draws.values.reshape(len(self.draws), -1), 0.9)
        names = [self.mean.index.name, "part"]
        return pd.DataFrame(
            summary, pd.MultiIndex.from_product([self.mean.index, self.mean.columns], names=names)
        )

    def __repr__(self) -> str:
        return f"{self._heading}\n{self.average(self.mean.index[-1]).round(3)}"

    def _repr_html_(self) -> str:
        return uncertainty.captioned(self._heading, self.average(self.mean.index[-1]))

    @property
    def _heading(self) -> str:
        return f"Contributions to {self.variable} in {self.mean.index[-1]}, from {len(self.draws):,} draws"


def _summary(mean: np.ndarray, draws: np.ndarray, coverage: float) -> dict[str, np.ndarray]:
    lower, upper = np.quantile(draws, uncertainty.band_edges(coverage), axis=0)
    return {"mean": mean, "lower": lower, "upper": upper, "probability_positive": _share_positive(draws)}


def _share_positive(draws: np.ndarray) -> np.ndarray:
    has_sign = (np.abs(draws) > _ROUNDING).any(axis=0)
    return np.where(has_sign, (draws > _ROUNDING).mean(axis=0), np.nan)


class Decomposable:
    """A result that can tell its story: the central one, and that of any other paths of its past."""

    @property
    def _story(self) -> Story:
        raise NotImplementedError

    @property
    def _drawn_from(self) -> Posterior | None:
        raise NotImplementedError

    def _story_given(self, evidence: InformationSet, path: Path) -> Story:
        raise NotImplementedError

    def decompose(
        self,
        variable: str,
        *,
        groups: Groups = None,
        by: By = "shock",
        equation: str | int | None = None,
        since: str | int | None = None,
        per: Per = "period",
    ) -> pd.DataFrame:
        """Columns that add up to a `variable`, or to a linear formula such as "i - pi(+1)", by date.

        - `by="shock"`: the shocks, "initial", "steady_state", and any "revision" at a split or "floor".
        - `by="series"`: the observed series, any "judgment", and "steady_state".
        - `by="equation"`: the terms of the variable's equation, such as "pi(+1)", which is the expectation
          at that date. `equation` chooses another one, by its name or its number from 1.
        - `groups` sums columns: it maps labels to lists of names, or names a `shock_groups` block.
        - `since`: a date. The columns then add up to the change since it; by shock, what happened up to it
          is gathered in "earlier".
        - `per`: "period", "year" for the averages of calendar years, or "year_end".

        An observed series with a "measurement_error" gets that column too, and so adds up to its datum.
        """
        request, story = Request(variable, groups, by, equation, since, per), self._story
        return _frame(request.table(story), request, story.solution.model)

    def contributions(
        self,
        variable: str,
        *,
        groups: Groups = None,
        by: By = "shock",
        equation: str | int | None = None,
        since: str | int | None = None,
        per: Per = "period",
        draws: int = 1000,
        seed: int = 0,
    ) -> Contributions:
        """The result of `decompose` with the uncertainty of each column, as `Contributions`.

        `variable`, `groups`, `by`, `equation`, `since` and `per` are as there. The `draws`, fixed by `seed`,
        cover the past shocks and states and, if this result has a posterior, the parameters. By series only
        the parameters are in doubt. Shocks that are yet to come are not drawn.
        """
        import xarray as xr

        request, story = Request(variable, groups, by, equation, since, per), self._story
        central = request.table(story)
        mean = _frame(central, request, story.solution.model)
        most = min(uncertainty.MOST_DRAWS, _MOST_NUMBERS // max(mean.size, 1))
        draws = whole_number("draws", draws, 1, most)
        if by == "series" and self._drawn_from is None:
            raise InputError(
                "Contributions by series are in doubt only through the parameters: give a posterior."
            )
        batches = []
        for drawn, count in self._drawn_stories(draws, seed, with_states=by != "series"):
            table = request.table(drawn)
            values = table.values[:, [table.columns.index(name) for name in mean.columns]]
            batches.append(np.repeat(values, count // drawn.draws, axis=2))
        values = np.concatenate(batches, axis=2).transpose(2, 0, 1)
        unknown = _moves_with_free_levels(request, story, central)
        values[:, unknown[:, [central.columns.index(name) for name in mean.columns]]] = np.nan
        coordinates = {
            "draw": np.arange(len(values)),
            "date": mean.index.rename("date"),
            "part": list(mean.columns),
        }
        labelled = xr.DataArray(values, coordinates, tuple(coordinates))
        simulated = bool(story.evidence.sample.data.attrs.get("simulated"))
        return Contributions(story.solution.model, variable, mean, labelled, simulated)

    def _drawn_stories(
        self, draws: int, seed: int, *, with_states: bool = True
    ) -> Iterator[tuple[Story, int]]:
        """Stories under drawn parameters, each with the number of draws that it stands for."""
        rng = np.random.default_rng(check_seed(seed))
        for evidence, count in drawn_information(self._story.evidence, self._drawn_from, draws, seed):
            path = drawn_path(evidence, rng, count) if with_states else smoothed_path(evidence).as_draws()
            yield self._story_given(evidence, path), count


def _frame(table: Table, request: Request, model: Model) -> pd.DataFrame:
    """The first draw, with what a figure must know of it in `attrs`."""
    frame = pd.DataFrame(table.values[..., 0], table.index, table.columns)
    if request.since is not None:
        frame.attrs["since"] = str(request.since)
    if request.by == "equation":
        frame.attrs["equation"] = model.equations[
            find_equation(model, request.variable, request.equation)
        ].title
    is_idle = CONSTANT in frame and not (frame[CONSTANT].abs() > _ROUNDING * 1e-3).any()
    return frame.drop(columns=CONSTANT) if is_idle else frame


def _moves_with_free_levels(request: Request, story: Story, central: Table) -> np.ndarray:
    """The cells (rows, columns) that would be other, were the levels that no data determine other."""
    free = free_levels(story.evidence)
    if not is_free(free).any():
        return np.zeros(central.values.shape[:2], dtype=bool)
    # One shift with irregular weights stands for all the directions.
    shift = (free @ np.sqrt(np.arange(2, free.shape[2] + 2)))[..., None]
    path = replace(story.path, initial=story.path.initial + shift[0], revisions=story.path.revisions.copy())
    for split in story.evidence.sample.splits:
        row = story.evidence.index.get_loc(split)
        transition = story.evidence.space.transition
        path.revisions[row] += np.linalg.lstsq(
            transition, shift[row + 1] - transition @ shift[row], rcond=None
        )[0]
    count = len(story.solution.model.variables)
    actual = None if story.actual is None else story.actual + shift[1 : story.last + 1, :count, 0]
    shifted = replace(story, path=path, actual=actual)
    if request.by != "series":
        return np.asarray(np.abs(request.table(shifted).values - central.values)[..., 0] > _MOVED)
    # No series adds to such a level: the smoother leaves it in the steady state.
    by_shock = replace(request, by="shock", groups=None)
    moved = (by_shock.table(shifted).values - by_shock.table(story).values).sum(axis=1)
    return np.asarray((np.abs(moved) > _MOVED) & (np.array(central.columns) == STEADY))
