"""A forecast round: from data and judgment to a mean path and a fan."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from qpm.analysis import uncertainty
from qpm.analysis.forecasting import databank
from qpm.analysis.forecasting.fan.scaling import past_errors
from qpm.analysis.forecasting.floor.bound import TREATMENTS
from qpm.analysis.forecasting.guards.edge import check_edge, check_outlier
from qpm.analysis.forecasting.guards.switch import GUARDED
from qpm.analysis.forecasting.reporting.declaring import reporting_for
from qpm.analysis.forecasting.result import Forecast, earlier_forecast, forecast_of, on_previous
from qpm.analysis.forecasting.round import METHODS, Round
from qpm.analysis.forecasting.running import FANS, FanOptions
from qpm.analysis.history.information import Sample, observed_data
from qpm.analysis.history.splits import split_dates
from qpm.analysis.judgment.entries import MOST_PERIODS, JudgmentLike, floor_judgment, read_judgment
from qpm.analysis.judgment.entry import Label, consecutive, position
from qpm.checks import check_seed, whole_number
from qpm.data.dates import parse_period, position_label
from qpm.errors import InputError
from qpm.files import PathLike
from qpm.notices import notify, without_notices

if TYPE_CHECKING:
    from qpm.inference.posterior.result import Posterior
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
    initial: pd.DataFrame | PathLike | None = None,
    method: Literal["linear", "nonlinear"] = "linear",
    fan: Literal["linear", "simulated"] = "linear",
    errors: Any = None,
    reporting: Mapping[str, Any] | None = None,
    calendar: Mapping[str, str] | None = None,
    previous: Any = None,
    initial_shocks: Literal["anticipated", "surprise"] | None = None,
) -> Forecast:
    """Forecast with a `model`, or its solution, and return the mean path and a fan as a `Forecast`.

    - `data`: the observed series. Without these or `initial`, the forecast leaves from the steady state.
    - `initial`: in place of data, a databank with the lags of the variables before the first period. With
      `initial_shocks`, its shocks in the forecast's periods are used too, as "anticipated" or as a "surprise".
    - `horizon`, `start`: how many periods, and the first. By default that follows the last observation; later
      data are ignored.
    - `posterior`: the mean path is at its mean, and the fan covers the parameters too.
    - `judgment`: a TOML file, a workbook, a DataFrame of dates by variables, a mapping, or a list of these.
    - `previous`: the earlier forecast, or its path, for judgment that is added to it.
    - `floor`: a lower bound such as `{"i": 0.1}`. By `floor_treatment` the public foresees it ("anticipated"), or
      surprise policy shocks hold it ("surprise"); "auto" uses surprises only on paths with no equilibrium otherwise.
    - `split`, `pinned`: as in `smooth`.
    - `draws`, `seed`: the fan's paths, which cover the state, future shocks and measurement errors.
    - `errors`: past forecast errors to scale the fan to: an evaluation, or their RMSE by horizon and variable.
    - `method`: "nonlinear" solves the model's own equations. `fan` then lays "linear" draws around that path, or
      solves each draw too ("simulated").
    - `reporting`: further series by name, each a formula such as "level(pi, cpi)", or a mapping with a `formula`,
      `long_name` and `units`.
    - `calendar`: what a series is, where the model does not show it, for its figure by calendar year: "growth",
      "period_growth", "level", "log_level", "average", "end" or "sum".
    """
    horizon = whole_number("horizon", horizon, 1, MOST_PERIODS)
    draws = whole_number("draws", draws, 0, uncertainty.MOST_DRAWS)
    seed = check_seed(seed)
    choices = (
        ("floor_treatment", floor_treatment, TREATMENTS),
        ("method", method, METHODS),
        ("fan", fan, FANS),
    )
    for name, choice, allowed in choices:
        if not isinstance(choice, str) or choice not in allowed:
            raise InputError(f"{name} should be one of {', '.join(allowed)}, not {choice!r}.")
    if initial is None and not getattr(getattr(model, "model", model), "observables", True):
        data, initial = None, data  # all that data can be to a model that observes nothing
    if initial_shocks is not None and (initial is None or initial_shocks not in databank.SHOCK_TREATMENTS):
        raise InputError(
            "initial_shocks goes with a databank as initial, and is 'anticipated' or 'surprise'."
        )
    solution = uncertainty.central_solution(model, posterior, data)
    errors = None if errors is None else past_errors(errors, solution.model)
    if errors is not None and not draws:
        notify("There are no draws, so the past errors scale no fan.")
    round_ = round_of(
        solution,
        data,
        initial,
        start=start,
        horizon=horizon,
        split=split,
        pinned=pinned,
        reporting=reporting,
        calendar=calendar,
    )
    index, earlier = consecutive(round_.first, horizon), _path_of(previous, round_.first)
    banked = (
        []
        if initial is None
        else databank.databank_shocks(solution, round_.reporting.data, round_.first, initial_shocks)
    )
    entries = read_judgment([floor_judgment(floor, index), banked, judgment], index, model=solution.model)
    round_.check_names(entries)
    entries = on_previous(entries, earlier, round_)
    round_ = replace(round_, judgment=entries, floor_treatment=floor_treatment, method=method)
    if GUARDED.get() and data is not None:
        check_edge(round_.sample.data, round_.first, start_is_given=start is not None)
    outlook = forecast_of(round_, FanOptions(posterior, draws, seed, fan, errors), previous=earlier)
    if GUARDED.get():
        check_outlier(outlook.history)
    return outlook


def round_of(
    solution: Solution,
    data: pd.DataFrame | None,
    initial: pd.DataFrame | PathLike | None,
    *,
    start: object,
    horizon: int,
    split: object = None,
    pinned: bool = False,
    reporting: Mapping[str, Any] | None = None,
    calendar: Mapping[str, str] | None = None,
) -> Round:
    """A round without judgment: what it starts from, and what it reports."""
    model, known = solution.model, None
    if data is not None and initial is not None:
        raise InputError(
            "Give either data, from which the starting point is estimated, or initial, which states it."
        )
    if data is None and split is not None:
        notify("There are no data to smooth, so the split has no effect.")
    if data is not None:
        observed = observed_data(model, data)
        past = _before(observed, start)
        first, sample = past.index[-1] + 1, Sample(past, split_dates(past, split), pinned)
        columns = _columns(data) if reporting or model.reporting else pd.DataFrame()
        if observed.loc[first:].notna().any(axis=None):  # a forecast of the past may not see what followed
            columns = columns.loc[: first - 1] if len(columns) else columns
    else:
        columns, first = pd.DataFrame(), 1 if start is None or initial is not None else parse_period(start)
        if initial is not None:
            columns = databank.read_databank(initial)
            known, first = databank.initial_conditions(solution, columns, start)
        empty = pd.DataFrame(index=consecutive(first, 0), columns=list(model.observables), dtype=float)
        empty.attrs = {"simulated": True} if columns.attrs.get("simulated") else {}
        sample = Sample(empty, at_rest=True)
    round_ = Round(solution, sample, first, horizon, (), "auto", initial=known)
    index = consecutive(first - round_.past, round_.past + horizon)
    return replace(
        round_, reporting=reporting_for(solution, columns, reporting, calendar, index, round_.past)
    )


def _columns(data: pd.DataFrame) -> pd.DataFrame:
    """All the data's series, whose notices have been given already."""
    from qpm.data.reading import read_data

    with without_notices():
        return read_data(data)


def _path_of(previous: Any, first: Label) -> pd.DataFrame | None:
    """An earlier round's series and shocks by date."""
    if previous is None:
        return None
    path = earlier_forecast(previous)
    if isinstance(path, Forecast):
        path = path.path.join(pd.concat([path.history.shocks, path.shocks]))
    if getattr(path.index, "freqstr", "") != getattr(first, "freqstr", ""):
        raise InputError("The two rounds should have data of the same frequency.")
    return path


def _before(data: pd.DataFrame, start: object) -> pd.DataFrame:
    """The rows before `start`, or up to the last observation."""
    seen = data.index[data.notna().any(axis=1)]
    first: Label = seen[-1] + 1 if start is None else position_label(data.index, start)
    if first <= seen[0] or first > seen[-1] + MOST_PERIODS:
        raise InputError(f"A forecast cannot start in {first}: the data run from {seen[0]} to {seen[-1]}.")
    return data.reindex(consecutive(data.index[0], position(data.index, first)))
