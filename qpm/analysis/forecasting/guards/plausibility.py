"""How large the shocks are that judgment implies: one by one, by item, and all together."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from qpm.analysis.forecasting.indirect import own_periods
from qpm.analysis.forecasting.reporting.judged import figure
from qpm.analysis.forecasting.round import Central, Round, central_path, with_factors_of
from qpm.analysis.history.information import gather
from qpm.analysis.history.splits import smoothed_path
from qpm.analysis.judgment.entry import Entry, items_of
from qpm.errors import InputError
from qpm.notices import without_notices

_VISIBLE = 1e-9
_VISIBLE_IN_THE_PAST = 0.05  # standard deviations: judgment about the past moves every shock a little
ITEM_COLUMNS = ("values", "shock", "date", "in_stderrs", "probability")


@dataclass(frozen=True, eq=False)
class Plausibility:
    """The judgment of a round, against the sizes that the model gives its shocks."""

    round: Round
    central: Central

    @cached_property
    def judged(self) -> tuple[Entry, ...]:
        """The entries that act on the path."""
        plan = self.round.plan
        acting = {
            *self.round.observed_judgment,
            *plan.indirect,
            *(item.entry for item in plan.conditions + plan.settings),
        }
        return tuple(entry for entry in dict.fromkeys(self.round.resolved) if entry in acting)

    @cached_property
    def _unjudged(self) -> np.ndarray:
        """The shocks (periods, shocks) without judgment: the smoothed ones, then their means."""
        evidence = self.central.evidence
        if not evidence.judgment:
            return self.central.past.shocks
        unjudged = self.round.started(gather(self.round.solution, evidence.sample))
        return smoothed_path(with_factors_of(evidence, unjudged)).shocks

    @cached_property
    def added(self) -> np.ndarray:
        """What judgment adds to the shocks, (periods, shocks)."""
        return self.central.shocks(self.central.values.index).to_numpy() - self._unjudged

    def implied_shocks(self) -> pd.DataFrame:
        """A row for each shock that judgment adds, by the date it strikes and the date it becomes known."""
        central, origin = self.central, self.round.origin
        expected, stderr, past = central.future.expected, central.evidence.stderr, self.added[:origin]
        news = expected.copy()
        news[1:, :-1] -= expected[:-1, 1:]
        news[:, 0] -= self._unjudged[origin:]
        visible = np.abs(past) > _VISIBLE_IN_THE_PAST * stderr[:origin] + _VISIBLE
        found = [(date, date, shock, past[date, shock]) for date, shock in np.argwhere(visible)]
        for known, lead, shock in np.argwhere(np.abs(news) > _VISIBLE):
            found.append((origin + known + lead, origin + known, shock, news[known, lead, shock]))
        index, names = central.evidence.index, self.round.solution.model.shocks
        rows = [
            (index[date], index[known], names[shock], value, stderr[date, shock])
            for date, known, shock, value in sorted(found)
        ]
        frame = pd.DataFrame(rows, columns=["date", "known", "shock", "value", "stderr"])
        frame = frame.astype({"value": float, "stderr": float})
        frame["in_stderrs"] = frame["value"] / frame["stderr"]
        frame["probability"] = special.erfc(frame["in_stderrs"].abs() / np.sqrt(2))
        return frame.set_index("date")

    @cached_property
    def probability(self) -> float:
        """That of all the judgment together, or of its least likely item if that is lower.

        The item's is that of finding one so unlikely among as many as add any shock, so harmless ones hide nothing.
        """
        if not self.judged:
            return 1.0
        if (np.abs(self.added[self.central.evidence.stderr == 0]) > _VISIBLE).any():
            return 0.0
        together = special.chdtrc(
            len({entry.cell for entry in self.judged}), self._distance(self.judged, self.added)
        )
        items = self.by_item()["probability"]
        return float(min(together, _any_of(items.min(), max((items < 1 - 1e-6).sum(), 1))))

    def by_item(self, only: Collection[Entry] | None = None) -> pd.DataFrame:
        """For each item, or each that has one of `only`: its largest shock, and the probability of its shocks."""
        items = items_of(self.judged)
        chosen = [label for label, entries in items.items() if only is None or set(entries) & set(only)]
        for label in chosen:
            if label not in self._rows:
                self._rows[label] = self._item_row(items[label])
        frame = pd.DataFrame(
            [self._rows[label] for label in chosen], pd.Index(chosen, name="item"), list(ITEM_COLUMNS)
        )
        return frame.astype({"values": int, "in_stderrs": float, "probability": float})

    @cached_property
    def _rows(self) -> dict[str, tuple]:
        return {}

    def _item_row(self, entries: Sequence[Entry]) -> tuple:
        shocks = np.where(self._own_cells(entries), self._added_by(entries), 0.0)
        sizes, count = self.in_stderrs(shocks), len({entry.cell for entry in entries})
        date, shock = np.unravel_index(np.abs(sizes).argmax(), sizes.shape)
        largest = sizes[date, shock]
        # One wild value must not hide among an item's many mild ones.
        alone = _any_of(special.erfc(abs(largest) / np.sqrt(2)), count)
        probability = min(special.chdtrc(count, self._distance(entries, shocks)), alone)
        if abs(largest) < 1e-6:
            return count, "", None, 0.0, probability
        return (
            count,
            self.round.solution.model.shocks[shock],
            self.central.values.index[date],
            largest,
            probability,
        )

    def in_stderrs(self, shocks: np.ndarray) -> np.ndarray:
        """Shocks (periods, shocks) in their standard deviations; 0 where there is none to compare with."""
        stderr = self.central.evidence.stderr
        return np.asarray(shocks / np.where(stderr > 0, stderr, np.inf))

    def _own_cells(self, entries: Sequence[Entry]) -> np.ndarray:
        """The shocks (periods, shocks) that these entries set, or may use."""
        index, names = self.central.values.index, self.round.solution.model.shocks
        cells = np.zeros((len(index), len(names)), dtype=bool)
        for entry in entries:
            if entry.as_data or entry.date < self.round.first:  # an observation revises all shocks so far
                cells[index <= max(entry.date, self.round.first - 1)] = True
            else:
                cells |= np.outer(own_periods(entry, index), np.isin(names, entry.own_shocks(names)))
        return cells

    def _added_by(self, entries: Sequence[Entry]) -> np.ndarray:
        """Where other items may use the same shocks, an item adds what the path without it lacks."""
        others = [entry for entry in self.judged if entry not in entries]
        is_set = all(entry.kind == "shock" and entry.date >= self.round.first for entry in entries)
        if is_set or not (self._own_cells(entries) & self._own_cells(others)).any():
            return self.added
        rest = tuple(entry for entry in self.round.resolved if entry not in entries)
        treatment = self.round.floor_treatment.replace("anticipated", "auto")
        variant = replace(self.round, judgment=rest, floor_treatment=treatment, like=self.central.evidence)
        try:
            with without_notices():
                without = central_path(replace(variant, horizon=len(self.round.plan.index)))
        except InputError:  # the rest cannot stand alone
            return self.added
        index = self.central.values.index
        return np.asarray(self.central.shocks(index) - without.shocks(index))

    def _distance(self, entries: Sequence[Entry], shocks: np.ndarray) -> float:
        """The squared size of the entries' own shocks and misses.

        The other shocks are free, so each period's correlations count only among those that are used.
        """
        round_, path = self.round, self.central.path
        used = self._own_cells(entries) & (self.central.evidence.stderr > 0)
        sizes, distance = self.in_stderrs(shocks), 0.0
        for pattern in np.unique(used[used.any(axis=1)], axis=0):
            part = sizes[(used == pattern).all(axis=1)][:, pattern]
            precision = np.linalg.pinv(round_.solution.correlation[np.ix_(pattern, pattern)], hermitian=True)
            distance += float(np.sum(part @ precision * part))
        for entry in entries:
            if entry.kind != "shock" and entry.stderr:
                frame = (
                    self.central.values if entry.kind == "fix" and entry.name in self.central.values else path
                )
                outcome = figure(entry, round_.reporting, frame.to_numpy(), frame.index, list(frame.columns))
                distance += float((entry.value - outcome) / entry.stderr) ** 2
        return distance


def _any_of(probability: float, count: int) -> float:
    """The probability that at least one of `count` independent events happens."""
    return 1.0 if probability >= 1 else float(-np.expm1(count * np.log1p(-probability)))
