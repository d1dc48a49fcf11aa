"""Judgment about the future, laid out by the period in which the public learns it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from qpm.analysis.judgment.checks import is_revised, learnt
from qpm.analysis.judgment.entries import MOST_PERIODS
from qpm.analysis.judgment.entry import Entry, Label, consecutive, listed, position
from qpm.data.dates import periods_per_year
from qpm.errors import InputError, notify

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
    """

    index: pd.Index
    conditions: tuple[Timed, ...]
    settings: tuple[Timed, ...]
    floors: tuple[Entry, ...]
    floored: tuple[str, ...]
    levels: np.ndarray
    spell: int

    @property
    def leads(self) -> int:
        """One more than the furthest that anything is announced ahead."""
        return 1 + max((item.date - item.known for item in self.conditions + self.settings), default=0)

    @property
    def watched(self) -> list[str]:
        """The variables whose expected paths matter, the floored ones first."""
        return list(dict.fromkeys([*self.floored, *(item.entry.name for item in self.conditions)]))

    @property
    def observations(self) -> tuple[Entry, ...]:
        return tuple(item.entry for item in self.conditions if item.entry.as_data)


def make_plan(entries: Sequence[Entry], first: Label, horizon: int) -> Plan:
    """The plan for a forecast that begins in `first`, from the entries dated then or later and the floors."""
    floors = tuple(entry for entry in entries if entry.kind == "floor")
    future = list(dict.fromkeys(entry for entry in entries if entry.kind != "floor" and entry.date >= first))
    origin = consecutive(first, 1)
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
    timed = [_timed(entry, future, index) for entry in future]
    floored = tuple(dict.fromkeys(entry.name for entry in floors))
    spell = min(
        SPELL_YEARS * (periods_per_year(index) if isinstance(index, pd.PeriodIndex) else 4), _LONGEST_SPELL
    )
    conditions, settings = (
        tuple(item for item in timed if item.entry.kind == kind) for kind in ("fix", "shock")
    )
    plan = Plan(
        index, conditions, settings, floors, floored, _levels(floors, floored, index, 2 * spell), spell
    )
    _check_above_floor(plan)
    return plan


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
