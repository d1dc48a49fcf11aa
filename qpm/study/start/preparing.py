"""From a command's arguments to a run that has not done anything yet."""

import os
from pathlib import Path

from qpm.errors import InputError
from qpm.files import PathLike
from qpm.study.file.overrides import Overrides, data_files
from qpm.study.file.reading import read_study
from qpm.study.results.unfinished import Unfinished
from qpm.study.rounds.reopening import stored_study, take_posterior
from qpm.study.rounds.stored import StoredRound, open_round, round_folder
from qpm.study.run import Run
from qpm.study.section import sections_of
from qpm.study.selection import COMMANDS, with_implied_sections


def stored_round(source: PathLike | None) -> StoredRound | None:
    """The round that `source` is, if it is a folder of results."""
    folder = None if source is None else round_folder(source)
    return None if folder is None else open_round(folder)


def prepared_run(
    source: PathLike | StoredRound | None,
    changes: Overrides,
    *,
    command: str,
    folder: Path,
    posterior: PathLike | None = None,
    calibrated: bool = False,
) -> Run:
    """The run that a command asks for. It keeps unfinished work in `folder`."""
    if calibrated and (posterior is not None or command == "estimate"):
        raise InputError("--calibrated means no posterior, so it goes with neither --posterior nor estimate.")
    main, default_study = COMMANDS[command]
    if isinstance(source, StoredRound):
        source.note_changes()
        written = stored_study(source)
    else:
        source = source if source is not None else _first_model(changes) or default_study
        written = read_study(source, or_data=command == "data")
    study = changes.applied(written, main=main)
    run = Run(study, Unfinished(folder), command, calibrated=calibrated)
    run.given_files = data_files(study) - data_files(written)
    if posterior is not None:
        run.posterior_file = Path(posterior)
        run.given_files.add(run.posterior_file)
    elif isinstance(source, StoredRound) and not calibrated:
        _reuse_posterior(run, source, changes)
    run.study = changes.with_keys(with_implied_sections(run), main=main)
    run.hooks = sections_of(run.study)
    return run


def _first_model(changes: Overrides) -> PathLike | None:
    """With no study, `--model` stands for one."""
    files = changes.model
    return files if isinstance(files, str | os.PathLike) else next(iter(files or ()), None)


def _reuse_posterior(run: Run, stored: StoredRound, changes: Overrides) -> None:
    """A stored round keeps its posterior, unless the user asks for what would give another."""
    if run.command == "estimate" and stored.command != "estimate":
        return
    take_posterior(run, stored)
    if changes.bear_on_estimates:
        run.earlier_estimate = None
