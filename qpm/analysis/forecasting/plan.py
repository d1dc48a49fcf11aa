"""Judgment about the future, laid out by the period in which the public learns it."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from qpm.analysis.judgment.checks import is_revised, learnt
from qpm.analysis.judgment.dating import MOST_PERIODS
from qpm.analysis.judgment.entry import Entry, Label, consecutive, listed, position
from qpm.errors import InputError
from qpm.notices import notify

SPELL_YEARS = 10  # how far ahead the public may expect the floor to bind
_LONGEST_SPELL = 120


class Timed(NamedTuple):
    """An entry in periods from the forecast's first. It is in force from `known` until before `until`."""

    entry: Entry
    date: int
    known: int
    until: int


@dataclass(frozen=True, eq=False)
class Plan:
    """`index` runs to the end of the forecast or of the judgment, whichever is later.

    `levels[t, h, f]` is the floor that the public expects in period t for `floored[f]`, h periods ahead.
    The `indirect` entries are about figures made from the path: calendar years and reporting series.
    """

    index: pd.Index
    conditions: tuple[Timed, ...]
    settings: tuple[Timed, ...]
    floors: tuple[Entry, ...]
    floored: tuple[str, ...]
    levels: np.ndarray
    spell: int
    indirect: tuple[Entry, ...] = ()

    def without_floors(self) -> Plan:
        return replace(self, floors=(), floored=(), levels=self.levels[..., :0])

    @property
    def leads(self) -> int:
        """One more than the furthest that anything is announced ahead."""
        return 1 + max((item.date - item.known for item in self.conditions + self.settings), default=0)

    @property
    def watched(self) -> list[str]:
        """The variables whose expected paths matter, the floored ones first."""
        return list(dict.fromkeys([*self.floored, *(item.entry.name for item in self.conditions)]))

    @property
    def doubted(self) -> list[Timed]:
        """The announcements that the public does not fully believe."""
        items = self.conditions + self.settings
        return [item for item in items if item.known < item.date and item.entry.credibility < 1]

    def credibility(self, shocks: Sequence[str]) -> np.ndarray:
        """(periods + leads, shocks): the public expects credibility^j of a shock that is j periods off."""
        credibility = np.ones((len(self.index) + self.leads, len(shocks)))
        users: dict[tuple[int, str], Entry] = {}
        for entry, date, known, _ in self.conditions + self.settings if self.doubted else ():
            for shock in entry.own_shocks(shocks) if known < date else ():
                other = users.setdefault((date, shock), entry)
                if other.credibility != entry.credibility:
                    raise InputError(
                        f"These announce {shock} for the same date, each with its own `credibility`:"
                        f"{listed([other, entry])}\nGive them one, or name other `shocks`."
                    )
                credibility[date, shocks.index(shock)] = entry.credibility
        return credibility

    @property
    def observations(self) -> tuple[Entry, ...]:
        return tuple(item.entry for item in self.conditions if item.entry.as_data)


def make_plan(
    entries: Sequence[Entry], first: Label, horizon: int, *, year: int, reported: Collection[str]
) -> Plan:
    """The plan for a forecast that begins in `first`, from the entries dated then or later and the floors.

    A `year` has so many periods, and the names `reported` are those of reporting series.
    """
    floors = tuple(entry for entry in entries if entry.kind == "floor")
    future = list(dict.fromkeys(entry for entry in entries if entry.kind != "floor" and entry.date >= first))
    origin = consecutive(first, 1)
    # An outside path may run on for years. What nobody foresees of that has no effect.
    future = [entry for entry in future if not entry.outside or position(origin, _begins(entry)) < horizon]
    if far := [entry for entry in future if position(origin, entry.date) >= MOST_PERIODS]:
        raise InputError(f"Judgment can reach {MOST_PERIODS} periods ahead. This lies further:{listed(far)}")
    if early := [entry for entry in future if learnt(entry) < first]:
        notify(
            f"The past is read as surprises, so the public learns this in {first}, not before:{listed(early)}"
        )
    future = [
        entry for entry in future if not is_revised(entry, [new for new in future if learnt(new) <= first])
    ]
    index = consecutive(first, max([horizon, *(position(origin, entry.date) + 1 for entry in future)]))
    indirect = tuple(entry for entry in future if entry.kind == "year" or entry.name in reported)
    if announced := [entry for entry in indirect if entry.known is not None or entry.as_data]:
        raise InputError(
            f"Surprises deliver a reporting series' value, so it takes no `known` or `as_data`:{listed(announced)}"
        )
    timed = [_timed(entry, future, index) for entry in future if entry not in indirect]
    floored = tuple(dict.fromkeys(entry.name for entry in floors))
    spell = min(SPELL_YEARS * year, _LONGEST_SPELL)
    conditions, settings = (
        tuple(item for item in timed if item.entry.kind == kind) for kind in ("fix", "shock")
    )
    levels = _levels(floors, floored, index, 2 * spell)
    plan = Plan(index, conditions, settings, floors, floored, levels, spell, indirect)
    _check_above_floor(plan)
    return plan


def _begins(entry: Entry) -> Label:
    """The first period in which an entry can move anything."""
    return entry.date.asfreq("Y").asfreq(entry.date.freq, "start") if entry.kind == "year" else learnt(entry)


def _timed(entry: Entry, others: Sequence[Entry], index: pd.Index) -> Timed:
    date = position(index, entry.date)
    revisions = [position(index, learnt(new)) for new in others if new.revises and is_revised(entry, [new])]
    return Timed(entry, date, max(0, position(index, learnt(entry))), min(revisions, default=date + 1))


def _levels(floors: Sequence[Entry], names: Sequence[str], index: pd.Index, ahead: int) -> np.ndarray:
    def period(date: Label) -> float:
        return -math.inf if date is None else position(index, date)

    now, levels = np.arange(len(index))[:, None], np.full((len(index), ahead, len(names)), -np.inf)
    for entry in sorted(floors, key=lambda entry: (period(entry.known), period(entry.date))):
        applies = (now >= period(entry.known)) & (now + np.arange(ahead) >= period(entry.date))
        levels[applies, names.index(entry.name)] = entry.value
    return levels


def _check_above_floor(plan: Plan) -> None:
    for item in plan.conditions:
        if item.entry.name in plan.floored and not item.entry.stderr and item.until > item.date:
            level = plan.levels[item.date, 0, plan.floored.index(item.entry.name)]
            if item.entry.value < level - 1e-9:
                raise InputError(f"{item.entry} conflicts with the floor of {level:g}.")


def no_equilibrium(plan: Plan) -> str:
    return (
        f"No equilibrium was found in which the public foresees the floor on {', '.join(plan.floored)} and "
        f"leaves it within {plan.spell} periods."
    )


def floor_conflict(plan: Plan) -> str:
    entries = [*plan.floors, *(item.entry for item in plan.conditions), *plan.indirect]
    return f"The floor cannot be held together with the conditions:{listed(entries)}"
