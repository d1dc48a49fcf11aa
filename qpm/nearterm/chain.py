"""The nowcast and the monthly forecast as soft conditions on the quarterly one."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import pandas as pd
from pydantic import StrictFloat, ValidationError

from qpm.analysis.forecasting.forecast import forecast
from qpm.analysis.forecasting.guards import unguarded
from qpm.analysis.history.information import observed_data
from qpm.analysis.judgment.entry import Entry
from qpm.checks import whole_number
from qpm.errors import DataError, InputError, suggestion
from qpm.language.model import Model
from qpm.nearterm.cpi.backtest.evaluation import CpiEvaluation
from qpm.nearterm.cpi.forecast import CpiForecast
from qpm.nearterm.frames import Tabular
from qpm.nearterm.gdp.backtest.evaluation import NowcastEvaluation
from qpm.nearterm.gdp.nowcast import Nowcast
from qpm.nearterm.readings import Reading, growth_reading, inflation_reading
from qpm.notices import notify
from qpm.settings.table import StudyTable

MOST_QUARTERS = 4


class Link(StudyTable):
    """variable = scale * rate + shift, where the rate is 400 times the quarter's log change."""

    variable: str
    scale: StrictFloat = 1.0
    shift: StrictFloat = 0.0


LinkLike: TypeAlias = Link | Mapping[str, Any] | str | None


@dataclass(frozen=True, eq=False, repr=False)
class Chain(Tabular):
    """Near-term figures in a quarterly model's units. Give `conditions` to `qpm.forecast` as its `judgment`."""

    conditions: list[Entry]
    _table: pd.DataFrame
    simulated: bool = False

    def to_frame(self) -> pd.DataFrame:
        """By variable and quarter: each figure, its standard error, and the forecast without and with them all."""
        return self._table.copy()

    def _shown(self) -> tuple[str, pd.DataFrame]:
        return f"Near-term conditions{' (simulated data)' * self.simulated}", self._table


def chain(
    model: Model,
    data: pd.DataFrame,
    *,
    nowcast: Nowcast | None = None,
    cpi: CpiForecast | None = None,
    growth: LinkLike = None,
    inflation: LinkLike = None,
    quarters: int = 2,
    nowcast_evaluation: NowcastEvaluation | None = None,
    cpi_evaluation: CpiEvaluation | None = None,
) -> Chain:
    """Turn a GDP nowcast and a monthly inflation forecast into noisy observations for a quarterly forecast.

    - `model`, `data`: the quarterly model and its data.
    - `nowcast`, `cpi`: results of `qpm.nowcast` and `qpm.forecast_cpi`. Either may be left out.
    - `growth`, `inflation`: the model's variable that each informs, if it is 400 times the quarter's log change.
      Otherwise `{"variable": "dy", "scale": 0.25, "shift": -0.3}` says that it is scale * that rate + shift.
    - `quarters`: of inflation to pass on, from the first that the data lack.
    - `nowcast_evaluation`, `cpi_evaluation`: the past errors, whose root mean square is each figure's standard
      error. By default each result's `evaluate()` is called.

    Returns a `Chain`, whose `conditions` are judgment for `qpm.forecast`.
    """
    quarters = whole_number("quarters", quarters, 1, MOST_QUARTERS)
    to_growth, to_inflation = checked_links(model, growth, inflation)
    _check_result("nowcast", nowcast, Nowcast, "growth", to_growth, data)
    _check_result("cpi", cpi, CpiForecast, "inflation", to_inflation, data)
    known = observed_data(model, data)
    first = known.last_valid_index() + 1
    if not isinstance(first, pd.Period) or not first.freqstr.startswith("Q"):
        raise DataError("The chain needs quarterly data with dates.")
    linked: list[tuple[Link, Reading]] = []
    if nowcast and to_growth:
        linked += _growth(known, first, to_growth, nowcast, nowcast_evaluation)
    if cpi and to_inflation:
        linked += _inflation(known, first, to_inflation, cpi, cpi_evaluation, quarters)
    conditions = [reading.condition(to.variable, scale=to.scale, shift=to.shift) for to, reading in linked]
    table = _table(model, data, first, [reading for _, reading in linked], conditions)
    return Chain(conditions, table, _is_simulated(data))


def checked_links(model: Model, growth: LinkLike, inflation: LinkLike) -> tuple[Link | None, Link | None]:
    """The two links, at least one of them given, each to a variable of the model."""
    if growth is None and inflation is None:
        raise InputError("The chain needs `growth` or `inflation`: the model's variable for either.")
    return _link(model, "growth", growth), _link(model, "inflation", inflation)


def _link(model: Model, key: str, given: LinkLike) -> Link | None:
    if given is None:
        return None
    try:
        link = Link.model_validate({"variable": given} if isinstance(given, str) else given)
    except ValidationError:
        raise InputError(
            f"`{key}` is a variable's name, or a mapping with `variable` and the numbers `scale` and `shift`, "
            f"not {given!r}."
        ) from None
    if link.variable not in model.variables:
        hint = suggestion(link.variable, model.variables)
        raise InputError(f"The chain's `{key}`: {model.name} has no variable '{link.variable}'.{hint}")
    if not link.scale:
        raise InputError(f"The chain's `{key}` has a `scale` of 0.")
    return link


def _is_simulated(data: pd.DataFrame) -> bool:
    return bool(getattr(data, "attrs", {}).get("simulated"))


def _check_result(
    name: str, result: Any, kind: type, key: str, link: Link | None, data: pd.DataFrame
) -> None:
    if link is None:
        if result is not None:
            notify(f"The chain does not use `{name}`, since `{key}` names no variable for it.")
    elif not isinstance(result, kind):
        raise InputError(f"For `{key}` the chain needs `{name}`, a {kind.__name__}.")
    elif result.simulated != _is_simulated(data):  # type: ignore[attr-defined]
        which = "the quarterly data" if _is_simulated(data) else f"those of `{name}`"
        raise DataError(
            f"Some of the data are real, but {which} are simulated. Replace them all; a command takes --data FOLDER."
        )


def _growth(
    known: pd.DataFrame, first: pd.Period, link: Link, nowcast: Nowcast, errors: NowcastEvaluation | None
) -> Iterator[tuple[Link, Reading]]:
    _require_same_round("The nowcast is of", nowcast.quarter, first)
    if _is_missing(known, link, nowcast.quarter):
        yield link, growth_reading(nowcast, errors or nowcast.evaluate(factors=0))
    else:
        notify(
            f"The quarterly data have {link.variable} for {nowcast.quarter} already, so its nowcast is not used."
        )


def _inflation(
    known: pd.DataFrame,
    first: pd.Period,
    link: Link,
    prices: CpiForecast,
    errors: CpiEvaluation | None,
    count: int,
) -> Iterator[tuple[Link, Reading]]:
    _require_same_round("The monthly inflation forecast starts in", prices.origin + 1, first)
    errors = errors or prices.evaluate()
    start = first - 1 if _is_missing(known, link, first - 1) else first
    for quarter in pd.period_range(start, periods=count):
        yield link, inflation_reading(prices, errors, quarter)


def _require_same_round(subject: str, date: pd.Period, first: pd.Period) -> None:
    if abs((date.asfreq("Q") - first).n) > 1:
        raise DataError(
            f"{subject} {date}, but the quarterly forecast starts in {first}. Bring them together with the "
            "`end` of the quarterly data and of the monthly forecast, and the nowcast's `quarter`."
        )


def _is_missing(known: pd.DataFrame, link: Link, quarter: pd.Period) -> bool:
    return link.variable not in known or pd.isna(known[link.variable].get(quarter))


def _table(
    model: Model, data: pd.DataFrame, first: pd.Period, readings: list[Reading], conditions: list[Entry]
) -> pd.DataFrame:
    horizon = max([1, *((reading.quarter - first).n + 1 for reading in readings)])

    def path(judgment: list[Entry]) -> pd.DataFrame:
        with unguarded():
            found = forecast(model, data, horizon=horizon, judgment=judgment, draws=0)
        return pd.concat([found.history.variables, found.mean])

    alone, combined = path([]), path(conditions)
    rows = [
        (
            *(entry.name, entry.date, reading.source, entry.value, entry.stderr, reading.count),
            *(frame.loc[entry.date, entry.name] for frame in (alone, combined)),
        )
        for reading, entry in zip(readings, conditions, strict=True)
    ]
    columns = ["variable", "quarter", "source", "value", "stderr", "past errors", "model alone", "combined"]
    return pd.DataFrame(rows, columns=columns).set_index(["variable", "quarter"])
