"""The story of the past: smoothed variables and shocks, and what explains them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from qpm.analysis import decomposition, uncertainty
from qpm.analysis.evidence import Evidence, Sample, gather, observed_data
from qpm.analysis.judgment.checks import about_the_past, check_names
from qpm.analysis.judgment.entries import JudgmentLike, read_judgment
from qpm.analysis.splits import Path, drawn_paths, filtered_states, smoothed_path, split_dates
from qpm.errors import InputError

if TYPE_CHECKING:
    from xarray import DataArray

    from qpm.inference.posterior import Posterior
    from qpm.language.model import Model
    from qpm.solver.solution import Solution


@dataclass(frozen=True, eq=False, repr=False)
class RealTime:
    """Each period's estimate from the data up to then (`first`) and from the whole sample (`final`).

    Both use today's parameters and today's vintage of the data.
    """

    model: Model
    first: pd.DataFrame
    final: pd.DataFrame
    simulated: bool

    def to_frame(self) -> pd.DataFrame:
        """For each variable, how the first estimates compare with the final ones."""
        revision = self.final - self.first
        with np.errstate(invalid="ignore", divide="ignore"):
            correlation = self.first.corrwith(self.final)
        return pd.DataFrame(
            {
                "mean_revision": revision.mean(),
                "rms_revision": np.sqrt((revision**2).mean()),
                "correlation": correlation,
                "same_sign": (np.sign(self.first) == np.sign(self.final)).mean(),
            }
        )

    def __repr__(self) -> str:
        return f"Real-time against final estimates of {self.model.name}\n{self.to_frame().round(3)}"


@dataclass(frozen=True, eq=False, repr=False)
class History:
    """Smoothed `variables` and `shocks` by date, the observed `data`, and any `draws` (draw, date, variable)."""

    variables: pd.DataFrame
    shocks: pd.DataFrame
    data: pd.DataFrame
    draws: DataArray | None
    _evidence: Evidence
    _path: Path

    @property
    def solution(self) -> Solution:
        return self._evidence.solution

    @property
    def splits(self) -> tuple:
        """The dates on which a new part of the sample begins."""
        return self._evidence.sample.splits

    @property
    def standardized_shocks(self) -> pd.DataFrame:
        """The shocks in units of their standard deviation on each date; 0 where that is 0."""
        stderr = self._evidence.stderr[: len(self.shocks)]
        return self.shocks / np.where(stderr > 0, stderr, np.inf)

    def bands(self, coverage: float = 0.9) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The lower and upper edges that hold this share of the draws."""
        return uncertainty.bands_of(uncertainty.require_draws(self.draws), self.variables, coverage)

    def decompose(
        self, variable: str, *, groups: decomposition.Groups = None, by: Literal["shock", "series"] = "shock"
    ) -> pd.DataFrame:
        """Columns that add up to a variable.

        By shock: the shocks, "initial", "steady_state" and, if the sample is split, "revision". By series:
        the observed series, any "judgment", and "steady_state". `groups` sums shocks or series: it names a
        `shock_groups` block of the model, or maps labels to lists of names.
        """
        model = self.solution.model
        if by == "shock":
            parts, members = decomposition.by_shock(self._evidence, self._path, variable), model.shocks
        elif by == "series":
            parts, members = decomposition.by_series(self._evidence, self._path, variable), model.observables
        else:
            raise InputError(f"by should be 'shock' or 'series', not {by!r}.")
        return decomposition.grouped(parts.iloc[: len(self.variables)], model, groups, members)

    def real_time(self, variables: str | Sequence[str] | None = None) -> RealTime:
        """Estimates as they stood in each period, beside the smoothed ones."""
        model, final = self.solution.model, self.variables
        names = decomposition.variable_names(model, variables)
        columns = [model.variables.index(name) for name in names]
        first = self._evidence.values(filtered_states(self._evidence))[: len(final), columns]
        simulated = bool(self.data.attrs.get("simulated"))
        return RealTime(model, pd.DataFrame(first, final.index, names), final[names], simulated)

    def to_frame(self) -> pd.DataFrame:
        """Variables and shocks side by side."""
        return self.variables.join(self.shocks)

    def __repr__(self) -> str:
        index = self.variables.index
        span = f"{index[0]} to {index[-1]}" if len(index) else "no periods"
        split = f", split at {', '.join(map(str, self.splits))}" if self.splits else ""
        draws = "" if self.draws is None else f", {len(self.draws):,} draws"
        return f"History of {self.solution.model.name}, {span}{split}{draws}\n{self.variables.tail(4).T.round(3)}"


def history_of(evidence: Evidence, path: Path, data: pd.DataFrame, draws: list[np.ndarray]) -> History:
    """The periods of `data`, which are the first of `evidence`, as a result."""
    model, index = evidence.solution.model, data.index
    variables = pd.DataFrame(evidence.values(path.states[: len(index)]), index, list(model.variables))
    shocks = pd.DataFrame(path.shocks[: len(index)], index, list(model.shocks))
    labelled = uncertainty.labelled(draws, index, model) if draws else None
    return History(variables, shocks, data, labelled, evidence, path)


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
) -> History:
    """Estimate every variable and shock in every period from the data.

    Each date of `split` begins a part of the sample whose data cannot change the estimates before it. A part
    starts from the distribution of the state at the end of the last or, if `pinned`, from its mean taken as
    certain. With a `posterior` the estimates are at its mean, and 1,000 draws of parameters and states give
    bands; `draws` alone gives bands for the states. `judgment` within the sample counts as further data.
    """
    solution = uncertainty.central_solution(model, posterior)
    draws = (0 if posterior is None else 1000) if draws is None else draws
    draws = uncertainty.whole_number("draws", draws, 0, uncertainty.MOST_DRAWS)
    rng = np.random.default_rng(uncertainty.whole_number("seed", seed, 0, 2**63))
    data = observed_data(solution.model, data)
    sample = Sample(data, split_dates(data, split), pinned)
    entries = read_judgment(judgment, sample.data.index)
    check_names(entries, solution.model)
    past = about_the_past(entries, data, solution.model, before=data.index[-1] + 1)
    evidence = gather(solution, sample, past)
    path = smoothed_path(evidence)
    paths = []
    for drawn, count in uncertainty.batches(solution, posterior, draws, seed):
        seen = evidence if drawn is solution else gather(drawn, sample, past)
        paths.append(seen.values(drawn_paths(seen, rng, count)[0]))
    return history_of(evidence, path, sample.data, paths)
