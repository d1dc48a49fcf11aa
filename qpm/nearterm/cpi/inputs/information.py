"""What is known at the origin of an inflation forecast. Everything later is cut before any calculation."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from qpm.language.model import Model
from qpm.nearterm.cpi.inputs.basket import Basket, build_basket
from qpm.nearterm.cpi.inputs.season import Season, measure_season
from qpm.nearterm.cpi.structure import held_over_history
from qpm.nearterm.cpi.system import CORE, CpiSystem
from qpm.nearterm.frames import worked_out


@dataclass(frozen=True, eq=False)
class Information:
    """`frame` is in the model's names and units. It runs past `origin` if some columns lead the prices."""

    origin: pd.Period
    basket: Basket
    seasons: Mapping[str, Season]
    frame: pd.DataFrame

    def season(self, months: pd.PeriodIndex) -> pd.DataFrame:
        """Each component's season in these months, in percent."""
        return pd.DataFrame({name: season.over(months) for name, season in self.seasons.items()})

    def in_hindsight(self, origin: pd.Period) -> Information:
        """An earlier origin that keeps the seasons and gaps measured on all the data."""
        basket = Basket(*(part.loc[:origin] for part in vars(self.basket).values()))
        return Information(origin, basket, self.seasons, self.frame.loc[:origin])


def variable_of(system: CpiSystem, component: str) -> str:
    """The model's name for a component."""
    return system.core if component == CORE else component


def information(system: CpiSystem, model: Model, origin: pd.Period) -> Information:
    """Seasons, drivers and adjusted components, from the data published by `origin` alone."""
    basket = build_basket(system, origin)
    seasons = {name: _season(system, name, changes) for name, changes in basket.changes.items()}
    published = system.published(origin)
    drivers = worked_out(published, system.series)
    adjusted = {
        variable_of(system, name): 12 * (changes - seasons[name].over(changes.index))
        for name, changes in basket.changes.items()
    }
    frame = published.assign(**drivers).assign(**adjusted)
    frame = frame.drop(columns=list({*frame} & {*model.variables} - {*model.observables}))
    last = frame[[name for name in model.observables if name in frame]].last_valid_index()
    return Information(origin, basket, seasons, frame.loc[:last].assign(**held_over_history(model)))


def _season(system: CpiSystem, name: str, changes: pd.Series) -> Season:
    component = system.components.get(name)
    if component is not None and not component.seasonal:
        return Season()
    recent = changes.iloc[-12 * system.seasonal_years :] if system.seasonal_years else changes
    return measure_season(recent, holidays=system.holidays if component is None else component.holidays)
