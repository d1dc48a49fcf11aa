"""The story of the past: smoothed variables and shocks, and what explains them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from qpm.analysis import uncertainty
from qpm.analysis.history import cautions
from qpm.analysis.history.counterfactual import Counterfactual, alteration
from qpm.analysis.history.decomposition.contributions import Decomposable
from qpm.analysis.history.decomposition.groups import variable_names
from qpm.analysis.history.decomposition.story import Story
from qpm.analysis.history.information import InformationSet, Sample, drawn_information, gather, observed_data
from qpm.analysis.history.real_time import RealTime, first_estimates
from qpm.analysis.history.splits import Path, drawn_paths, smoothed_path, split_dates, unknown_levels
from qpm.analysis.history.treatments import Treatments, treatments_of
from qpm.analysis.judgment.checks import about_the_past, check_names
from qpm.analysis.judgment.entries import JudgmentLike, read_judgment
from qpm.analysis.judgment.entry import listed
from qpm.checks import check_seed, whole_number
from qpm.notices import notify
from qpm.solver.nonlinear.kinks import notice_kinks

if TYPE_CHECKING:
    from xarray import DataArray

    from qpm.inference.posterior.result import Posterior
    from qpm.language.model import Model
    from qpm.solver.solution import Solution

__all__ = ["History", "RealTime", "history_of", "smooth"]


@dataclass(frozen=True, eq=False, repr=False)
class History(Decomposable):
    """Smoothed `variables` and `shocks` by date, the observed `data`, and any `draws` (draw, date, variable).

    Where an observed series has no datum, its draws include its measurement error.
    """

    variables: pd.DataFrame
    shocks: pd.DataFrame
    data: pd.DataFrame
    draws: DataArray | None
    _evidence: InformationSet
    _path: Path
    _posterior: Posterior | None = None

    @property
    def solution(self) -> Solution:
        """The solution under which the estimates were made."""
        return self._evidence.solution

    @property
    def splits(self) -> tuple:
        """The dates on which a new part of the sample begins."""
        return self._evidence.sample.splits

    @cached_property
    def unknown(self) -> pd.DataFrame:
        """True, in a frame like `variables`, where no data determine a level: only its changes are estimated."""
        unknown = unknown_levels(self._evidence)[: len(self.variables)]
        return pd.DataFrame(unknown, self.variables.index, self.variables.columns)

    @property
    def standardized_shocks(self) -> pd.DataFrame:
        """The shocks, less any dated means, in units of their standard deviation on each date; 0 where that is 0."""
        stderr, means = (
            dated[: len(self.shocks)] for dated in (self._evidence.stderr, self._evidence.shock_means)
        )
        return (self.shocks - means) / np.where(stderr > 0, stderr, np.inf)

    def bands(self, coverage: float = 0.9) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The lower and upper edges that hold the share `coverage` of the draws; NaN for an `unknown` level."""
        lower, upper = uncertainty.bands_of(uncertainty.require_draws(self.draws), self.variables, coverage)
        return lower.mask(self.unknown), upper.mask(self.unknown)

    def real_time(self, variables: str | Sequence[str] | None = None) -> RealTime:
        """The estimates of `variables` (default: all) as they stood in each period, beside the smoothed ones."""
        model, final = self.solution.model, self.variables.mask(self.unknown)
        names = variable_names(model, variables)
        first = pd.DataFrame(first_estimates(self._evidence)[: len(final)], final.index, final.columns)
        return RealTime(model, first[names], final[names], self._is_simulated)

    def whole_against_split(
        self,
        variables: str | Sequence[str] | None = None,
        *,
        scaled: Model | None = None,
        tails: Model | None = None,
    ) -> Treatments:
        """`variables` (default: all) smoothed on the whole sample, with this history's splits, and pinned.

        `scaled`, this model after `scale_shocks`, adds the whole sample under its dated variances, and `tails`,
        this model after `heavy_tails` or `stochastic_volatility`, adds it under those.
        """
        names = variable_names(self.solution.model, variables)
        return treatments_of(self._evidence, len(self.variables), names, scaled, tails)

    def counterfactual(
        self,
        *,
        without: str | Sequence[str] | None = None,
        params: Mapping[str, float] | None = None,
        start: str | int | None = None,
        end: str | int | None = None,
        draws: int = 0,
        seed: int = 0,
    ) -> Counterfactual:
        """History run again from `start` (default: the first period), with the shocks that it had.

        The shocks, or the model's groups of shocks, named in `without` are zero from `start` to `end`. Other
        `params` hold from `start` on; the change is a surprise, and is believed to be for good. `draws`, fixed
        by `seed`, give bands of the difference, over the past shocks and any posterior.
        """
        model, index = self.solution.model, self.variables.index
        change = alteration(model, index, without, params, start, end)
        draws = whole_number("draws", draws, 0, uncertainty.MOST_DRAWS)
        variables = self.variables + change.difference(self._story)[..., 0]
        drawn = [change.difference(story) for story, _ in self._drawn_stories(draws, seed)]
        labelled = uncertainty.labelled(drawn, index, model) if draws else None
        return Counterfactual(
            model, variables, self.variables, labelled, index[change.first], self._is_simulated
        )

    def to_frame(self) -> pd.DataFrame:
        """Variables and shocks side by side."""
        return self.variables.join(self.shocks)

    def __repr__(self) -> str:
        return f"{self._heading}\n{self._latest.round(3)}"

    def _repr_html_(self) -> str:
        return uncertainty.captioned(self._heading, self._latest)

    @property
    def _heading(self) -> str:
        index = self.variables.index
        span = f"{index[0]} to {index[-1]}" if len(index) else "no periods"
        split = f", split at {', '.join(map(str, self.splits))}" if self.splits else ""
        draws = "" if self.draws is None else f", {len(self.draws):,} draws"
        return f"History of {self.solution.model.name}, {span}{split}{draws}"

    @property
    def _latest(self) -> pd.DataFrame:
        return self.variables.mask(self.unknown).tail(4).T

    @property
    def _is_simulated(self) -> bool:
        return bool(self.data.attrs.get("simulated"))

    @property
    def _story(self) -> Story:
        return self._story_given(self._evidence, self._path.as_draws())

    @property
    def _drawn_from(self) -> Posterior | None:
        return self._posterior

    def _story_given(self, evidence: InformationSet, path: Path) -> Story:
        return Story(evidence, path, 0, len(self.variables))


def history_of(
    evidence: InformationSet,
    path: Path,
    data: pd.DataFrame,
    draws: list[np.ndarray],
    posterior: Posterior | None = None,
) -> History:
    """The periods of `data`, which are the first of `evidence`, as a result, with the notices that go with it."""
    model, index = evidence.solution.model, data.index
    variables = pd.DataFrame(evidence.values(path.states[: len(index)]), index, list(model.variables))
    shocks = pd.DataFrame(path.shocks[: len(index)], index, list(model.shocks))
    labelled = uncertainty.labelled(draws, index, model) if draws else None
    history = History(variables, shocks, data, labelled, evidence, path, posterior)
    cautions.note_unknown_levels(history.unknown)
    cautions.note_idle_judgment(evidence, path)
    cautions.note_common_factor(evidence)
    return history


def smooth(
    model: Model | Solution,
    data: pd.DataFrame,
    *,
    split: str | Sequence[str] | None = None,
    pinned: bool = False,
    posterior: Posterior | None = None,
    judgment: JudgmentLike = None,
    draws: int | None = None,
    seed: int = 0,
    known_levels: bool = False,
) -> History:
    """Estimate every variable and shock of `model`, or of a solution, in every period from `data`.

    Each date of `split` begins a part of the sample whose data cannot change the estimates before it. A part
    starts from the distribution of the state at the end of the last or, if `pinned`, from its mean taken as
    certain. With a `posterior` the estimates are at its mean, and 1,000 draws of parameters and states give
    bands; `draws` alone gives bands for the states, and `seed` fixes them. `judgment` within the sample counts
    as further data. With `known_levels` the bands leave out the doubt about where unit roots started, as those of
    older versions of IRIS do; the estimates stay the same. Returns a `History`.
    """
    solution = uncertainty.central_solution(model, posterior, data)
    draws = (0 if posterior is None else 1000) if draws is None else draws
    draws = whole_number("draws", draws, 0, uncertainty.MOST_DRAWS)
    rng = np.random.default_rng(check_seed(seed))
    data = observed_data(solution.model, data)
    sample = Sample(data, split_dates(data, split), pinned, known_levels=known_levels)
    entries = read_judgment(judgment, sample.data.index, model=solution.model)
    check_names(entries, solution.model)
    past = about_the_past(entries, data, solution.model, before=data.index[-1] + 1)
    if later := [entry for entry in entries if entry.kind == "floor" or entry.date > data.index[-1]]:
        notify(
            f"Floors, and judgment dated after the data, are for a forecast. They are not used here:{listed(later)}"
        )
    evidence = gather(solution, sample, past)
    path = smoothed_path(evidence)
    paths = []
    for seen, count in drawn_information(evidence, posterior, draws, seed):
        paths.append(seen.with_errors(seen.values(drawn_paths(seen, rng, count)[0]), rng))
    history = history_of(evidence, path, sample.data, paths, posterior)
    states = history.variables - evidence.offsets
    notice_kinks(solution.model, states, history.shocks, what="The smoothed history")
    return history
