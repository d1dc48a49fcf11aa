"""Opening a results folder from Python."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

import qpm
from qpm.errors import InputError
from qpm.files import PathLike
from qpm.notices import notify
from qpm.report.cells import rows_of
from qpm.report.file_names import is_output_path, safe_name
from qpm.study.found import Found
from qpm.study.results.held import MEMBERS, Results
from qpm.study.rounds.reopening import carry_out, reopened, watched
from qpm.study.rounds.stored import RECORD, StoredRound, open_round

if TYPE_CHECKING:
    from qpm.report.blocks import Table
    from qpm.study.run import Run

_SAME = 1e-7  # other libraries or processors move the last digits


def load_round(folder: PathLike) -> Results:
    """Open a folder that a run wrote, wherever it has been moved.

    - `folder`: the run's `out`.

    Returns the results as `qpm.run` did. `tables`, `findings` and `posterior` are read as they were
    published. `history`, `forecast` and the others are worked out from the stored inputs when first asked
    for, with a notice if they do not come out as published. A folder of qpm 0.1.0 holds no inputs, so its
    `forecast` and `history` are only the published paths and bands.
    """
    return _Round(open_round(folder))


class _Round(Results):
    """Results that are fetched when they are first asked for."""

    def __init__(self, stored: StoredRound) -> None:
        record = stored.record
        self._stored = stored
        self.title = record.round.title if record.round else Path(record.study.replace("\\", "/")).stem
        self.folder, self.tables = stored.folder, stored
        self.files = tuple(stored.folder / name for name in (*filter(is_output_path, record.outputs), RECORD))
        self.findings = tuple(record.round.findings if record.round else ())
        self.notices = tuple(record.notices)

    def __getattribute__(self, name: str) -> Any:
        if name in MEMBERS and name not in vars(self):
            setattr(self, name, self._fetched(name))
        return super().__getattribute__(name)

    def _members(self) -> list[str]:
        stored = self._stored
        published = [name for name, table in _MAIN_TABLES.items() if table in stored.tables]
        found = stored.record.round.found if stored.record.round else published
        return list(dict.fromkeys([*(["posterior"] if stored.posterior_file else []), *found]))

    @cached_property
    def _run(self) -> Run:
        return reopened(self._stored)

    def _fetched(self, name: str) -> Any:
        stored = self._stored
        if name not in self._members():
            return getattr(Found(), name)
        if name == "posterior" and stored.posterior_file:
            from qpm.inference.posterior.result import load_posterior

            stored.note_changes()
            return load_posterior(stored.posterior_file)
        if stored.record.round is None:
            return _published(stored, name)
        run, section = self._run, stored.record.round.found[name]
        if section not in run.study.sections:
            raise InputError(f"{run.study.path} has lost its table [{section}].")
        if section not in run.done:
            with watched(stored):
                tables = carry_out(run, section)
            _compare(stored, tables)
        return getattr(run.results, name)


def _compare(stored: StoredRound, tables: list[Table]) -> None:
    """Tell the user of tables that do not come out as they were published."""
    taken: set[str] = set()
    named = {safe_name(table.name, taken): table.frame for table in tables}
    present = [name for name in named if (stored.folder / "tables" / f"{name}.csv").is_file()]
    if moved := [name for name in present if name in stored and not _same(named[name], stored.table(name))]:
        notify(
            f"Worked out again by qpm {qpm.__version__}, the round in {stored.folder} differs from what qpm "
            f"{stored.record.versions.get('qpm')} published in {', '.join(moved)}. Its `tables` are as published."
        )


def _same(now: pd.DataFrame, then: pd.DataFrame) -> bool:
    (_, *rows), labels = rows_of(now)
    cells = pd.DataFrame([row[labels:] for row in rows])
    one, other = (frame.apply(pd.to_numeric, errors="coerce").to_numpy(float) for frame in (cells, then))
    if not (one.size or other.size):
        return True
    return one.shape == other.shape and np.allclose(one, other, rtol=_SAME, atol=_SAME, equal_nan=True)


_MAIN_TABLES = {"history": "smoothed", "forecast": "forecast"}


@dataclass(frozen=True, eq=False, repr=False)
class Published:
    """A forecast or a history as qpm 0.1.0 published it: the variables' paths, the shocks and any 90% bands."""

    variables: pd.DataFrame
    shocks: pd.DataFrame
    _edges: tuple[pd.DataFrame, ...]

    @property
    def mean(self) -> pd.DataFrame:
        """The variables, under the name that a forecast gives them."""
        return self.variables

    def bands(self, coverage: float = 0.9) -> tuple[pd.DataFrame, ...]:
        """The lower and upper edges that were published."""
        if coverage != 0.9 or not self._edges:
            raise InputError(f"This folder holds {'only 90%' if self._edges else 'no'} bands, and no draws.")
        return self._edges

    def to_frame(self) -> pd.DataFrame:
        """The variables and the shocks side by side."""
        return self.variables.join(self.shocks)

    def __repr__(self) -> str:
        return f"As published\n{self.variables.round(3)}"

    def _repr_html_(self) -> str:
        return f"<p>As published</p>{self.variables.round(3).to_html(max_rows=20)}"


def _published(stored: StoredRound, member: str) -> Published:
    name = _MAIN_TABLES[member]
    frame = stored.table(name)
    edges = tuple(stored.table(edge) for edge in (f"{name}_q05", f"{name}_q95") if edge in stored.tables)
    if member == "history":
        return Published(frame, stored.get("smoothed_shocks", frame[[]]), edges)
    # The forecast's table has the shocks after the variables, and only other tables say where they start.
    others = edges[0] if edges else stored.get("smoothed", frame)
    variables = [column for column in frame.columns if column in others.columns]
    return Published(frame[variables], frame.drop(columns=variables), edges)
