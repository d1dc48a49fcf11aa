"""Starting a round from the last one."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from qpm.analysis.judgment.rolling import rolled
from qpm.data.dates import parse_period, periods_per_year
from qpm.errors import InputError
from qpm.files import PathLike, absolute, as_utf8, quoted, read_bytes
from qpm.notices import without_notices
from qpm.report.file_names import is_output_path
from qpm.settings.toml_text import toml_text
from qpm.study.file.copying import NewStudy, path_from, write_new
from qpm.study.file.overrides import data_files, with_data
from qpm.study.file.study import Study
from qpm.study.file.writing import named_files, study_content
from qpm.study.results.unfinished import Unfinished
from qpm.study.rounds.reopening import stored_study
from qpm.study.rounds.stored import INPUTS, LARGEST_FILE, STUDY, StoredRound, open_round
from qpm.study.run import Run

# The tables in which an `end` or a `quarter` at the edge of the data moves on with it.
_MOVING = ("data", "estimation", "nowcast", "cpi", "chain", "evaluation", "report")


def next_round(
    previous: PathLike, folder: PathLike, *, data: PathLike | None = None, start: str | None = None
) -> NewStudy:
    """Write the study of the next forecast round, as `qpm next` does. Nothing is overwritten.

    - `previous`: the results folder of the last round.
    - `folder`: where the new study goes, with copies of the last round's model, data and judgment.
    - `data`: the new data, as a file or a folder of files. Without them, bring the copies up to date.
    - `start`: the first period of the new forecast. By default it is the one after the last round's first, or
      the one after the new data if that is later.

    Dates at the edge of the data move on, judgment that is now past is dropped, the last posterior becomes the
    estimation's warm start, and the forecast is compared with the last. Returns the study's `path`, its
    `files`, and `notes` that list all of this.
    """
    stored, folder = open_round(previous), Path(folder)
    old = stored_study(stored)
    if "forecast" not in stored.tables or not isinstance(stored.table("forecast").index, pd.PeriodIndex):
        raise InputError(f"{stored.folder} holds no dated forecast, so no round can follow it.")
    if absolute(folder) == absolute(stored.folder) or absolute(folder).is_relative_to(
        absolute(stored.folder / INPUTS)
    ):
        raise InputError(f"{folder} belongs to the last round. Name another folder for the next.")
    stored.note_changes()
    study = old if data is None else with_data(old, [os.fspath(data)], main=None)
    since = stored.table("forecast").index[0]
    step = _Step(since, _first_period(study, since, start, has_new_data=data is not None))
    inputs = absolute(stored.folder / INPUTS)

    def name_of(path: Path) -> str:
        is_stored = absolute(path).is_relative_to(inputs)
        return path_from(inputs if is_stored else folder, path)

    content = study_content(study, name_of)
    notes = [f"The forecast starts in {step.start}, and is compared with that from {since}."]
    notes += _roll_dates(content, step)
    notes += _link(content, stored, folder)
    files = _carried_files(stored, old, study)
    for path in _judgment_files(study):
        name = name_of(path)
        if name in files:
            files[name], lines = rolled(path, step.start, since=since)
            notes += lines
    if data is None:
        stale = ", ".join(sorted(name_of(path) for path in data_files(study)))
        notes += [f"The data are still the last round's. Bring {stale} up to date."] * bool(stale)
    written = write_new(folder, {"study.toml": as_utf8(toml_text(content, like=old.text))} | files)
    return NewStudy(written[0], tuple(written), tuple(notes), _command(stored, study, folder))


@dataclass(frozen=True)
class _Step:
    """From the round whose forecast began in `since` to the one whose forecast begins in `start`."""

    since: pd.Period
    start: pd.Period

    def moved(self, date: str) -> str:
        """A date in the last round's final period of history, or later, moves on as far as the forecast does."""
        own = parse_period(date)
        if own.end_time < (self.since - 1).start_time or (
            own.freqstr[0] == "Y" and own.year < (self.since - 1).year
        ):
            return date
        months = (self.start - self.since).n * 12 // periods_per_year(self.since.freq)
        return str((own.asfreq("M", how="end") + months).asfreq(own.freq))


def _first_period(study: Study, since: pd.Period, start: str | None, *, has_new_data: bool) -> pd.Period:
    if start is not None:
        first = parse_period(start, since.freq)
        if first < since:
            raise InputError(f"The next round cannot start in {first}: the last one began in {since}.")
        return first
    if not has_new_data or study.data is None:
        return since + 1
    whole = replace(study, data=study.data.model_copy(update={"end": None}))
    with without_notices():  # the run will give them
        run = Run(whole, Unfinished(Path()))
        observed = [name for name in run.written_model.observables if name in run.data] or list(run.data)
    # A series or two may run ahead of the others, so the data end where most series do.
    ends = sorted(filter(None, (run.data[name].last_valid_index() for name in observed)))
    return max([since, *(end.asfreq(since.freq) for end in ends[(len(ends) - 1) // 2 :][:1])]) + 1


def _roll_dates(content: dict[str, Any], step: _Step) -> Iterator[str]:
    content["forecast"]["start"] = str(step.start)
    for key in ("title", "description"):
        if content[key]:
            content[key] = content[key].replace(str(step.since), str(step.start))

    def roll(table: dict[str, Any], place: str) -> Iterator[str]:
        for key, value in table.items():
            if isinstance(value, dict) and key not in ("titles", "series"):
                yield from roll(value, f"{place}.{key}")
            elif key in ("end", "quarter") and isinstance(value, str) and step.moved(value) != value:
                table[key] = step.moved(value)
                yield f"[{place}] {key} moves from {value} to {table[key]}."

    for name in _MOVING:
        yield from roll(content.get(name, {}), name)


def _link(content: dict[str, Any], stored: StoredRound, folder: Path) -> Iterator[str]:
    """Point the study at the last round, and take out what belonged to that round alone."""
    content["forecast"]["previous"] = path_from(folder, stored.folder)
    if "estimation" in content:
        content["estimation"].pop("warm_start", None)
        if stored.posterior_file:
            content["estimation"]["warm_start"] = path_from(folder, stored.posterior_file)
            yield "The estimation starts from the last round's posterior."
    report = content.get("report", {})
    if [report.pop(key) for key in ("commentary", "commentary_file") if key in report]:
        yield "The last round's commentary is left out."
    if content.get("cpi", {}).get("judgment"):
        yield f"The monthly judgment in {content['cpi']['judgment']} is as it was. Look it over."


def _carried_files(stored: StoredRound, old: Study, study: Study) -> dict[str, bytes]:
    """The last round's inputs by their names, without those that the new study has no use for."""
    assert stored.record.round is not None
    previous = study.sections["forecast"].previous
    spent = [previous, study.estimation.warm_start, study.report.commentary_file]
    needed = named_files(study.tables())
    for path in named_files(spent):
        needed.remove(path)
    dropped = {absolute(path) for path in named_files(old.tables())} - {absolute(path) for path in needed}
    files = {}
    for name in filter(is_output_path, stored.record.round.inputs.keys() - {STUDY}):
        path = absolute(stored.folder / name)
        if not any(path.is_relative_to(other) for other in dropped):
            files[name.removeprefix(f"{INPUTS}/")] = read_bytes(path, limit=LARGEST_FILE)
    return dict(sorted(files.items()))


def _judgment_files(study: Study) -> list[Path]:
    settings = study.sections["forecast"]
    given = [settings.judgment, *(scenario.judgment for scenario in settings.scenarios.values())]
    return list(dict.fromkeys(filter(None, given)))


def _command(stored: StoredRound, study: Study, folder: Path) -> str:
    """The command that runs the new round as the last was run."""
    words = f"qpm {stored.command} {quoted(folder)} --out {quoted(folder / 'results')}"
    if stored.record.calibrated:
        return f"{words} --calibrated"
    if stored.posterior_file and "estimation" not in study.sections:
        return f"{words} --posterior {quoted(stored.posterior_file)}"
    return words
