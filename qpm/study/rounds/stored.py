"""What a results folder says of itself in `run.json`, and the tables that it published."""

from __future__ import annotations

import hashlib
import io
import json
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import BaseModel, ValidationError

from qpm.errors import InputError, suggestion
from qpm.files import PathLike, read_bytes
from qpm.notices import notify
from qpm.report.file_names import is_output_path

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1  # of run.json; keys may be added to it
ROUND_FORMAT = 1  # of its "round", and of the folder inputs/
RECORD = "run.json"
INPUTS = "inputs"
STUDY = f"{INPUTS}/study.toml"
POSTERIOR = "posterior.nc"
LARGEST_FILE = 2_000_000_000  # bytes
_DATE = re.compile(r"\d{4}(Q[1-4]|-\d\d(-\d\d)?)")


class RoundRecord(BaseModel):
    """The key "round" of `run.json`. Folders of qpm 0.1.0 have none."""

    format: int = ROUND_FORMAT
    title: str
    findings: list[str]
    estimated: bool  # whether the run made its posterior, or was given it
    inputs: dict[str, str]  # the SHA-256 of each file in inputs/
    found: dict[str, str]  # the section that gave each result
    labels: dict[str, list[str]]  # each table's leading columns: a frequency for dates, or else ""


class Record(BaseModel):
    """The keys of `run.json` that opening a folder needs."""

    command: str
    study: str
    calibrated: bool
    versions: dict[str, str]
    notices: list[str]
    outputs: dict[str, str]
    renamed: dict[str, str] = {}  # outputs whose usual name an input of the run had
    round: RoundRecord | None = None


@dataclass(frozen=True, eq=False)
class StoredRound(Mapping[str, "pd.DataFrame"]):
    """A results folder, and its tables by name. A file is read only when it is asked for."""

    folder: Path
    record: Record

    @property
    def has_inputs(self) -> bool:
        return self.record.round is not None

    @property
    def command(self) -> str:
        return self.record.command.removesuffix(" check")

    @property
    def posterior_file(self) -> Path | None:
        name = self._placed(POSTERIOR)
        return self.folder / name if name in self.record.outputs else None

    @property
    def tables(self) -> list[str]:
        paths = [name for name in (*self.record.outputs, *self.record.renamed) if is_output_path(name)]
        return [Path(name).stem for name in paths if name.startswith("tables/") and ".new" not in name]

    def _placed(self, name: str) -> str:
        """The path within the folder at which the run put this output."""
        other = self.record.renamed.get(name, name)
        return other if is_output_path(other) else name

    def table(self, name: str) -> pd.DataFrame:
        """A table as it was published, to the last digit."""
        if name not in self.tables:
            raise InputError(f"{self.folder} has no table '{name}'.{suggestion(name, self.tables)}")
        path = self.folder / (file := self._placed(f"tables/{name}.csv"))
        content = read_bytes(path, limit=LARGEST_FILE)
        self._note_change(file, content)
        try:
            return _frame(content, self.record.round.labels.get(name) if self.record.round else None)
        except (ValueError, IndexError):
            raise InputError(f"{path} is no longer a table as qpm wrote it.") from None

    def note_changes(self) -> None:
        """Give a notice for each stored input that is not as the run left it."""
        for name in (*(self.record.round.inputs if self.record.round else ()), self._placed(POSTERIOR)):
            # Not through read_bytes: a later round stores all that it reads there, and need not have these.
            with suppress(OSError):
                if is_output_path(name):
                    self._note_change(name, (self.folder / name).read_bytes())

    def _note_change(self, name: str, content: bytes) -> None:
        digest = (self.record.outputs | (self.record.round.inputs if self.record.round else {})).get(name)
        if digest and hashlib.sha256(content).hexdigest() != digest:
            notify(f"{self.folder / name} has been changed since the round was stored.")

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self.tables:
            raise KeyError(name)
        return self.table(name)

    def __iter__(self) -> Iterator[str]:
        return iter(self.tables)

    def __len__(self) -> int:
        return len(self.tables)

    def __bool__(self) -> bool:
        return True  # also without tables

    def __repr__(self) -> str:
        return f"The tables of {self.folder}: {', '.join(self.tables)}"


def round_folder(source: PathLike) -> Path | None:
    """The results folder that `source` is, or whose stored study it is. A folder's own study.toml wins."""
    path = Path(source)
    if os.path.isfile(path / RECORD) and not os.path.isfile(path / "study.toml"):  # noqa: PTH113
        return path
    inputs = path.parent if path.name == "study.toml" else path
    if inputs.name == INPUTS and os.path.isfile(inputs.parent / RECORD):  # noqa: PTH113
        try:
            return inputs.parent if STUDY in open_round(inputs.parent).record.outputs else None
        except InputError:
            return None
    return None


def open_round(folder: PathLike) -> StoredRound:
    """Read the record of a folder that a run wrote."""
    folder = Path(folder)
    if not os.path.isfile(folder / RECORD):  # noqa: PTH113 (Path.is_file raises for some names)
        fault = f"it has no {RECORD}" if os.path.isdir(folder) else "there is no such folder"  # noqa: PTH112
        raise InputError(f"{folder} is not a folder of results: {fault}.")
    try:
        content = json.loads(read_bytes(folder / RECORD, limit=LARGEST_FILE))
        if content["format"] > FORMAT or content.get("round", {}).get("format", 0) > ROUND_FORMAT:
            raise InputError(f"{folder} was written by a newer qpm. Upgrade qpm-toolkit to open it.")
        return StoredRound(folder, Record.model_validate(content))
    except (ValidationError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise InputError(f"{folder / RECORD} is damaged, or was not written by qpm.") from None


def labels_of(frame: Any) -> list[str]:
    """What `table` needs to know of a frame's index, which a CSV file does not say."""
    levels = (frame.index.get_level_values(level) for level in range(frame.index.nlevels))
    return [getattr(level, "freqstr", None) or "" for level in levels]


def _frame(content: bytes, labels: list[str] | None) -> pd.DataFrame:
    import pandas as pd

    text = pd.read_csv(io.BytesIO(content), encoding="utf-8-sig", dtype=object, keep_default_na=False)
    frame = pd.DataFrame({name: _typed(column) for name, column in text.items()})
    labels = labels or _guessed_labels(frame)
    levels = [
        pd.PeriodIndex(column.astype(str), freq=frequency) if frequency else column
        for frequency, (_, column) in zip(labels, frame.items(), strict=False)
    ]
    return frame.set_index(levels).iloc[:, len(labels) :]


def _typed(column: pd.Series) -> pd.Series:
    """Python reads a number back to its last digit, which some versions of pandas do not."""
    for kind in (int, float):
        with suppress(ValueError, OverflowError):
            return column.map(lambda cell, kind=kind: kind(cell or "nan"))
    return column


def _guessed_labels(frame: pd.DataFrame) -> list[str]:
    """For a folder of qpm 0.1.0: the first column, or all up to the one that gives the time."""
    leading = list(frame.columns[:3])
    times = [place for place, name in enumerate(leading) if name in ("date", "year", "horizon")]
    count = times[0] + 1 if times else 1
    first = str(frame.iloc[0, count - 1])
    frequency = "" if not _DATE.fullmatch(first) else "Q" if "Q" in first else "M" if len(first) == 7 else "D"
    return [""] * (count - 1) + [frequency]
