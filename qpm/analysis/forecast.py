"""A forecast round: from data and judgment to a mean path and a fan."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from qpm.analysis import uncertainty
from qpm.analysis.evidence import Sample, observed_data
from qpm.analysis.forecasting.floor import TREATMENTS
from qpm.analysis.forecasting.result import Forecast, forecast_of
from qpm.analysis.forecasting.round import Round
from qpm.analysis.judgment.entries import MOST_PERIODS, JudgmentLike, floor_judgment, read_judgment
from qpm.analysis.judgment.entry import Label, consecutive, position
from qpm.analysis.splits import split_dates
from qpm.data.dates import parse_period, position_label
from qpm.errors import InputError

if TYPE_CHECKING:
    from qpm.inference.posterior import Posterior
    from qpm.language.model import Model
    from qpm.solver.solution import Solution

__all__ = ["Forecast", "forecast"]


def forecast(
    model: Model | Solution,
    data: pd.DataFrame | None = None,
    *,
    horizon: int = 12,
    start: str | None = None,
    posterior: Posterior | None = None,
    judgment: JudgmentLike = None,
    floor: Mapping[str, Any] | None = None,
    floor_treatment: Literal["auto", "anticipated", "surprise"] = "auto",
    split: str | Sequence[str] | None = None,
    pinned: bool = False,
    draws: int = 1000,
    seed: int = 0,
) -> Forecast:
    """Forecast `horizon` periods beyond the last observation, or from `start`, ignoring data from then on.

    Without data the forecast leaves from the steady state, in period 1 or in `start`. `judgment` is a TOML
    file, the same as a mapping, or a list of these. `floor` is a lower bound such as `{"i": 0.1}`. The public
    foresees it ("anticipated"), or surprise policy shocks hold it ("surprise"); "auto" uses surprises only
    on paths that have no equilibrium otherwise. The `draws` of the fan cover the state, future shocks and,
    with a `posterior`, the parameters; the mean path is then at the posterior mean. See `smooth` for splits.
    """
    horizon = uncertainty.whole_number("horizon", horizon, 1, MOST_PERIODS)
    draws = uncertainty.whole_number("draws", draws, 0, uncertainty.MOST_DRAWS)
    seed = uncertainty.whole_number("seed", seed, 0, 2**63)
    if floor_treatment not in TREATMENTS:
        raise InputError(
            f"floor_treatment should be one of {', '.join(TREATMENTS)}, not {floor_treatment!r}."
        )
    solution = uncertainty.central_solution(model, posterior)
    if data is None:
        first: Label = 1 if start is None else parse_period(start)
        empty = pd.DataFrame(
            index=consecutive(first, 0), columns=list(solution.model.observables), dtype=float
        )
        sample = Sample(empty, at_rest=True)
    else:
        past = _before(observed_data(solution.model, data), start)
        first, sample = past.index[-1] + 1, Sample(past, split_dates(past, split), pinned)
    index = consecutive(first, horizon)
    entries = read_judgment([floor_judgment(floor, index), judgment], index)
    return forecast_of(
        Round(solution, sample, first, horizon, entries, floor_treatment), posterior, draws, seed
    )


def _before(data: pd.DataFrame, start: object) -> pd.DataFrame:
    """The rows before `start`, or up to the last observation."""
    seen = data.index[data.notna().any(axis=1)]
    first: Label = seen[-1] + 1 if start is None else position_label(data.index, start)
    if first <= seen[0] or first > seen[-1] + MOST_PERIODS:
        raise InputError(f"A forecast cannot start in {first}: the data run from {seen[0]} to {seen[-1]}.")
    return data.reindex(consecutive(data.index[0], position(data.index, first)))
