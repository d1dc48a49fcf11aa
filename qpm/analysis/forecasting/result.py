"""A forecast as users hold it."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from qpm.analysis.forecasting import explanation
from qpm.analysis.forecasting.changes.result import Changes
from qpm.analysis.forecasting.changes.steps import changes_between, changes_from_published
from qpm.analysis.forecasting.floor.bound import FloorReport
from qpm.analysis.forecasting.reporting.display import Summarised
from qpm.analysis.forecasting.reporting.judged import added
from qpm.analysis.forecasting.reporting.tables import Names, Tabulated
from qpm.analysis.forecasting.round import Round, on_baseline
from qpm.analysis.forecasting.running import FanOptions, Outcome, floor_report, run_round
from qpm.analysis.forecasting.scenarios import BASELINE, Scenarios, about
from qpm.analysis.history.decomposition.contributions import Decomposable
from qpm.analysis.history.decomposition.story import Story
from qpm.analysis.history.information import InformationSet
from qpm.analysis.history.smoothing import History, history_of
from qpm.analysis.history.splits import Path
from qpm.analysis.judgment.entries import FLOOR_OPTION, JudgmentLike, floor_judgment, read_judgment
from qpm.analysis.judgment.entry import Entry, listed
from qpm.errors import InputError
from qpm.files import PathLike, writing
from qpm.notices import notify, without_notices
from qpm.solver.solve import solved

if TYPE_CHECKING:
    from xarray import DataArray

    from qpm.inference.posterior.result import Posterior


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Tabulated, Summarised, Decomposable):
    """The `mean` path and its `shocks` by date, and any `draws` (draw, date, variable).

    `mean` is the path without random shocks; with a floor it is not the average of the draws.
    Draw k of `history` and draw k of the forecast are one path.
    """

    mean: pd.DataFrame
    shocks: pd.DataFrame
    draws: DataArray | None
    history: History
    floor: FloorReport | None
    _round: Round
    _outcome: Outcome
    _fan_options: FanOptions
    _previous: pd.DataFrame | None  # last round's path and shocks, for add-ons to them

    @property
    def simulated(self) -> bool:
        return bool(self.history.data.attrs.get("simulated"))

    @property
    def method(self) -> str:
        """How the mean path was solved: "linear" or "nonlinear"."""
        return self._round.method

    @property
    def fan(self) -> str | None:
        """How the draws were made: by the "linear" solution, or "simulated" with the nonlinear equations."""
        if self.draws is None:
            return None
        return self._fan_options.kind if self.method == "nonlinear" else "linear"

    @property
    def judgment(self) -> pd.DataFrame:
        """The judgment and floors in force, a row for each date of each item. Add-ons show their whole value."""
        keys = ("kind", "name", "date", "value", "stderr", "shocks", "known", "note")
        acting = set(self._outcome.plausibility.judged)
        entries = [entry for entry in self._round.resolved if not entry.outside or entry in acting]
        rows = [{key: getattr(entry, key) for key in keys} | {"date": _date_of(entry)} for entry in entries]
        frame = pd.DataFrame(rows, columns=list(keys), dtype=object).astype({"value": float, "stderr": float})
        if any(entry.credibility < 1 for entry in entries):
            frame.insert(7, "credibility", [entry.credibility for entry in entries])
        return frame.assign(shocks=frame["shocks"].map(", ".join))

    @property
    def plausibility(self) -> float:
        """The probability, under the model, of shocks at least as large as judgment implies; 1 without any."""
        return self._outcome.plausibility.probability

    def plausibility_by_item(self) -> pd.DataFrame:
        """A row for each item of judgment: its number of `values`, its largest shock, and its own `probability`."""
        return self._outcome.plausibility.by_item()

    def implied_shocks(self) -> pd.DataFrame:
        """The shocks that judgment adds: when each is `known`, its `value`, and how unusual it is."""
        return self._outcome.plausibility.implied_shocks()

    def scenarios(self, alternatives: Mapping[str, JudgmentLike | Forecast]) -> Scenarios[Forecast]:
        """This forecast beside `alternatives` by name, each a finished forecast or judgment to lay over this one's."""
        if BASELINE in alternatives:
            raise InputError(f"'{BASELINE}' is this forecast's name. Call the scenario something else.")
        forecasts = {BASELINE: self}
        for name, given in alternatives.items():
            with about(f"Scenario '{name}'"):
                forecasts[name] = given if isinstance(given, Forecast) else scenario_of(self, given)
        return Scenarios(forecasts)

    def changes_since(self, previous: Forecast, *, unrefitted: pd.DataFrame | None = None) -> Changes:
        """Split the change from the `previous` round's forecast into data, judgment, parameters and the model.

        `unrefitted` tells a refitted seasonal adjustment from revised data. It is what this round's formulas make
        of today's raw data, cut to the dates that the previous round had.
        """
        earlier = earlier_forecast(previous)
        if isinstance(earlier, pd.DataFrame):
            notify("Only the path of the previous round is known, so the change cannot be split by cause.")
            return changes_from_published(earlier, earlier.index[0], self._round, self.path)
        previous = earlier
        return changes_between(
            pinned_round(previous), pinned_round(self), previous.path, self.path, unrefitted=unrefitted
        )

    def write_template(self, path: PathLike, variables: Names = None) -> None:
        """Write to `path` a new .xlsx workbook in which to give judgment on these `variables`; by default all."""
        if not os.fspath(path).lower().endswith(".xlsx") or os.path.lexists(path):
            raise InputError(
                f"{path} should be the name of a new .xlsx file, so that no judgment is written over."
            )
        content = template_of(self, variables)
        with writing(path) as scratch:
            scratch.write_bytes(content)

    def to_frame(self) -> pd.DataFrame:
        """The mean path, any reporting series, and the shocks side by side."""
        return self.table().join(self.shocks)

    @cached_property
    def _story(self) -> Story:
        return explanation.central_story(self._round, self._central)

    @property
    def _drawn_from(self) -> Posterior | None:
        return self._fan_options.posterior

    def _story_given(self, evidence: InformationSet, path: Path) -> Story:
        return explanation.drawn_story(self._round, self._central, evidence, path)

    def _summary(self) -> tuple[str, pd.DataFrame]:
        index, draws = self.mean.index, "" if self.draws is None else f", {len(self.draws):,} draws"
        if self.method == "nonlinear":
            draws = ", nonlinear" + (draws and f"{draws} in a {self.fan} fan")
        shown = self.table().iloc[np.unique(np.linspace(0, len(index) - 1, 5).round().astype(int))]
        return f"Forecast of {self.solution.model.name}, {index[0]} to {index[-1]}{draws}", shown.T


def pinned_round(outlook: Forecast) -> Round:
    """A forecast's round, whose variants keep its outliers and volatilities."""
    return replace(outlook._round, like=outlook._central.evidence)


def earlier_forecast(previous: Any) -> Forecast | pd.DataFrame:
    """What stands for an earlier round: its forecast or, if no more is known of it, its path by date."""
    from qpm.data.reading import read_data

    if isinstance(previous, pd.DataFrame):
        with without_notices():
            return read_data(previous)
    found = getattr(previous, "forecast", previous)  # the results of a run will do
    if isinstance(found, Forecast):
        return found
    if isinstance(path := getattr(found, "mean", None), pd.DataFrame):  # as a folder without inputs has it
        return path
    raise InputError(f"Expected an earlier result of qpm.forecast, or its path, not {type(found).__name__}.")


def _date_of(entry: Entry) -> Any:
    return entry.date.asfreq("Y") if entry.kind == "year" else entry.date


def forecast_of(
    round_: Round,
    options: FanOptions | None = None,
    *,
    previous: pd.DataFrame | None = None,
    baseline: Forecast | None = None,
) -> Forecast:
    """Run a round, which may be a scenario of a `baseline`."""
    options = options or FanOptions()
    outcome = run_round(round_, options, None if baseline is None else baseline._outcome.plausibility)
    central, fan, index = outcome.central, outcome.fan, round_.plan.index[: round_.horizon]
    past, future = (None, None) if fan is None else fan.labelled()
    history = replace(
        history_of(central.evidence, central.past, round_.sample.data, [], options.posterior), draws=past
    )
    floor = floor_report(round_, central, fan) if round_.plan.floored else None
    mean, shocks = central.values.loc[index].copy(), central.shocks(index)
    return Forecast(mean, shocks, future, history, floor, round_, outcome, options, previous)


def on_previous(entries: Sequence[Entry], previous: pd.DataFrame | None, round_: Round) -> tuple[Entry, ...]:
    """The entries, with each add-on to the previous round laid on that round's path."""
    wanting = [entry for entry in entries if entry.add_to == "previous"]
    if wanting and previous is None:
        raise InputError(
            f"These are added to the previous round, so name that round with `previous`:{listed(wanting)}"
        )
    return tuple(entries) if previous is None else added(entries, "previous", previous, round_.reporting)


def scenario_of(
    baseline: Forecast,
    judgment: JudgmentLike,
    *,
    params: Mapping[str, float] | None = None,
    floor: Mapping[str, Any] | None = None,
    floor_treatment: str | None = None,
) -> Forecast:
    """The baseline's round with more judgment, and with any other parameters or floor in place of its own."""
    round_, index = baseline._round, baseline.mean.index
    model, kept = round_.solution.model, round_.resolved
    if floor is not None:
        kept = read_judgment(
            [floor_judgment(floor, index), [e for e in kept if e.item != FLOOR_OPTION]], index
        )
    own = read_judgment(judgment, index, model=model)
    round_.check_names(own)
    own = on_baseline(on_previous(own, baseline._previous, round_), round_)
    is_same_past = not params and not any(
        entry.as_data or (entry.kind != "floor" and entry.date < round_.first) for entry in own
    )
    scenario = replace(
        round_,
        solution=solved(model.with_params(params)) if params else round_.solution,
        judgment=read_judgment([kept, own], index),
        floor_treatment=floor_treatment or round_.floor_treatment,
        like=baseline._central.evidence if is_same_past else None,
    )
    return forecast_of(scenario, previous=baseline._previous, baseline=baseline)


def template_of(outlook: Forecast, variables: Names) -> bytes:
    """A judgment workbook for a forecast's dates."""
    from qpm.analysis.judgment.template import template

    names, is_dated = outlook._names(variables), isinstance(outlook.mean.index, pd.PeriodIndex)
    has_years = is_dated and not str(outlook.mean.index[0]).isdigit()
    years = outlook.table(names, by="calendar") if has_years else None
    return template(outlook.solution.model, outlook.table(names), years, outlook.long_names)
