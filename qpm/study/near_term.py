"""The near-term systems from Python. Each is described by a study file."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd

from qpm.data.reading import read_data
from qpm.errors import InputError, suggestion
from qpm.files import PathLike
from qpm.settings.complaints import checked_table
from qpm.settings.toml_file import TomlFile
from qpm.study.file import overrides
from qpm.study.file.reading import read_study, with_default_section
from qpm.study.file.study import Study
from qpm.study.tables.data_source import DataSource
from qpm.study.tables.near_term import load_frames

if TYPE_CHECKING:
    from qpm.nearterm.cpi.forecast import CpiForecast
    from qpm.nearterm.gdp.nowcast import Nowcast

Data: TypeAlias = PathLike | pd.DataFrame | Mapping[str, PathLike | pd.DataFrame] | None


def forecast_cpi(
    study: PathLike = "cpi",
    data: Data = None,
    *,
    end: str | None = None,
    horizon: int | None = None,
    judgment: Any = None,
    floor: Mapping[str, Any] | None = None,
    defines: Mapping[str, Any] | None = None,
    params: Mapping[str, float] | None = None,
    draws: int | None = None,
    seed: int | None = None,
) -> CpiForecast:
    """Forecast monthly inflation by component, as a study's table `[cpi]` says.

    - `study`: a study file or folder, or the name of a bundled one.
    - `data`: a folder with the study's files, or files or frames by key ("data", "prices", "weights").
    - `end`: the last month of prices to use.
    - `horizon`: months ahead.
    - `judgment`: a judgment file or mapping; components are in percent a month, with their season.
    - `floor`: lower bounds, such as `{"i": 0}`; `{}` lifts the study's.
    - `defines`, `params`: the model's macro variables, and parameters, which are then not estimated.
    - `draws`, `seed`: the number of paths in the fan, and their seed.

    Options left out are the study's. Returns a `CpiForecast`: the headline, its components and its fan.
    """
    from qpm.study.tables.cpi import cpi_forecast, cpi_system

    found, settings, frames = _opened(study, "cpi", data, end=end, horizon=horizon, floor=floor, draws=draws)
    model = settings.model or found.model
    varied = settings.model_copy(update={"model": model and model.varied(defines=defines, params=params)})
    system = cpi_system(varied, None, frames)
    return cpi_forecast(settings, system, seed=found.seed if seed is None else seed, judgment=judgment)


def nowcast(
    study: PathLike = "nowcast",
    data: Data = None,
    *,
    quarter: str | None = None,
    months: int | None = None,
    delays: Mapping[str, int] | None = None,
) -> Nowcast:
    """Nowcast GDP and its components, as a study's table `[nowcast]` says.

    - `study`: a study file or folder, or the name of a bundled one.
    - `data`: a folder with the study's files, or files or frames by key ("data", "indicators", "accounts").
    - `quarter`: by default the first that the national accounts lack. Later data are not used.
    - `months`: use no more than so many months of that quarter.
    - `delays`: by how many months each column named comes later than the others; `{}` lifts the study's.

    Options left out are the study's. Returns a `Nowcast`: each component, its equation and its indicators' parts.
    """
    from qpm.nearterm.gdp.nowcast import make_nowcast
    from qpm.study.tables.nowcast import nowcast_system

    _, settings, frames = _opened(study, "nowcast", data, quarter=quarter, months=months, delays=delays)
    return make_nowcast(nowcast_system(settings, frames), quarter=settings.quarter, months=settings.months)


def _opened(
    source: PathLike, table: str, data: Data, **options: Any
) -> tuple[Study, Any, dict[str, pd.DataFrame]]:
    study = with_default_section(read_study(source), table)
    if isinstance(data, str | os.PathLike):
        study, data = overrides.with_data(study, [os.fspath(data)], main=table), None
    settings = study.sections[table]
    given: Mapping[str, Any] = {} if data is None else data if isinstance(data, Mapping) else {"data": data}
    keys = [
        key for key, field in type(settings).model_fields.items() if field.annotation == DataSource | None
    ]
    for key in given.keys() - keys:
        raise InputError(
            f"[{table}] has no data called '{key}'.{suggestion(key, keys) or ' It has: ' + ', '.join(keys)}"
        )
    changes = {key: value for key, value in options.items() if value is not None}
    checked = checked_table(type(settings), changes, TomlFile(study.path.with_name("the options")), ())
    settings = settings.model_copy(update={key: getattr(checked, key) for key in changes})
    frames = {key: read_data(value) for key, value in given.items()}
    return study, settings, load_frames(settings, DataSource.load, frames)
