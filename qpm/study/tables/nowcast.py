"""The table `[nowcast]`, and the system that it describes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated

import pandas as pd
from pydantic import Field, StrictInt

from qpm.errors import InputError
from qpm.nearterm.frames import require_frequency
from qpm.nearterm.gdp.backtest.evaluation import MOST_FACTORS
from qpm.nearterm.gdp.bridge import FEWEST_QUARTERS
from qpm.nearterm.gdp.system import Bridge, NowcastSystem
from qpm.notices import notify
from qpm.settings.table import Date
from qpm.study.tables.data_source import DataSource
from qpm.study.tables.near_term import EvaluationSettings, SystemTable, joined


class NowcastEvaluationSettings(EvaluationSettings):
    """`factors` is the number of factors in the cross-check; 0 leaves it out."""

    factors: StrictInt = Field(default=1, ge=0, le=MOST_FACTORS)


class NowcastSettings(SystemTable):
    """The table `[nowcast]`; docs/guides/nowcast.md describes its keys."""

    TABLE = "nowcast"
    indicators: DataSource | None = None
    accounts: DataSource | None = None
    earlier_data: DataSource | None = None
    earlier_accounts: DataSource | None = None
    series: dict[str, str] = Field(default={})
    delays: dict[str, Annotated[StrictInt, Field(ge=0, le=12)]] = Field(default={})
    uses: dict[str, Bridge] = Field(default={})
    imports: Bridge = Bridge()
    gdp: Bridge = Bridge()
    window: StrictInt | None = Field(default=None, ge=FEWEST_QUARTERS, le=4000)
    quarter: Date | None = None
    months: StrictInt = Field(default=3, ge=0, le=3)
    evaluation: NowcastEvaluationSettings | None = None


def nowcast_system(settings: NowcastSettings, frames: Mapping[str, pd.DataFrame]) -> NowcastSystem:
    """The system that the table describes."""
    if "accounts" not in frames:
        raise InputError(
            "[nowcast] needs quarterly `accounts`. Name the file, or give --data nowcast.accounts=FILE."
        )
    earlier = {key: code for key, code in (("earlier_accounts", "Q"), ("earlier_data", "M")) if key in frames}
    for key, code in earlier.items():
        require_frequency(frames[key], code, f"The data under `{key}`")
    monthly, delays = joined(frames, ("data", "indicators")), settings.delays
    if settings.study and (absent := [name for name in delays if name not in monthly]):
        # They may come from the other study, and be about columns that this one does without.
        notify(f"[nowcast] `delays` names columns that the monthly data lack: {', '.join(absent)}.")
        delays = {name: months for name, months in delays.items() if name not in absent}
    return NowcastSystem(
        monthly=monthly,
        delays=delays,
        accounts=frames["accounts"],
        uses=settings.uses,
        imports=settings.imports,
        gdp=settings.gdp,
        series=settings.series,
        window=settings.window,
        earlier=tuple(frames[key] for key in earlier),
    )
