"""A stored round as a run again, on its own model, data, judgment and posterior."""

import shutil
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from qpm.errors import InputError
from qpm.files import absolute, recorded_reads
from qpm.notices import notify, without_notices
from qpm.report.blocks import Table
from qpm.report.style import house_style
from qpm.study.file.reading import read_study
from qpm.study.file.study import Study
from qpm.study.results.unfinished import Unfinished
from qpm.study.rounds.stored import STUDY, StoredRound
from qpm.study.run import Run
from qpm.study.section import find_section, sections_of
from qpm.study.selection import chosen_sections


def stored_study(stored: StoredRound) -> Study:
    """The study as it ran."""
    if not stored.has_inputs:
        raise InputError(
            f"{stored.folder} was written by qpm {stored.record.versions.get('qpm')}, before results held their "
            f"inputs, so it cannot be run again. Its study was {stored.record.study}."
        )
    return read_study(stored.folder / STUDY)


def take_posterior(run: Run, stored: StoredRound) -> None:
    """Have a run work at the round's posterior, or without one if the round did."""
    run.calibrated = stored.record.calibrated
    if stored.record.round and stored.record.round.estimated:
        run.earlier_estimate = stored.posterior_file
    else:
        run.posterior_file = stored.posterior_file


def reopened(stored: StoredRound, *, before: str | None = None) -> Run:
    """The round's run, with the sections done that the section `before` draws on. It writes nothing."""
    stored.note_changes()
    scratch = Path(tempfile.mkdtemp(prefix="qpm-"))  # for the checkpoints of a section's own estimation
    try:
        with watched(stored):
            run = Run(stored_study(stored), Unfinished(scratch), stored.command)
            run.hooks = sections_of(run.study)
            take_posterior(run, stored)
            if before is not None:
                carry_out_earlier(run, before)
    except BaseException:
        shutil.rmtree(scratch, ignore_errors=True)
        raise
    weakref.finalize(run, shutil.rmtree, scratch, ignore_errors=True)
    return run


@contextmanager
def watched(stored: StoredRound) -> Iterator[None]:
    """Drop the notices that the round gave in its day, and tell if it reads what it did not store."""
    with recorded_reads() as read, without_notices(), house_style():
        yield
    note_outsiders(stored, read)


def note_outsiders(stored: StoredRound, read: dict[Path, bytes]) -> None:
    """A model may include a file by its full path, which does not lead to the stored copy."""
    for path in read:
        if not path.is_relative_to(absolute(stored.folder)):
            notify(f"The round in {stored.folder} reads {path}, which is outside it and may have changed.")


def carry_out_earlier(run: Run, section: str) -> None:
    """Do the sections of the round whose results this one uses."""
    done_then = chosen_sections(run)
    for earlier in find_section(section).after:
        if earlier in done_then and earlier not in run.done:
            carry_out(run, earlier)


def carry_out(run: Run, section: str) -> list[Table]:
    """Do a section for its results, and give its tables."""
    carry_out_earlier(run, section)
    blocks = list(find_section(section).report(run, run.study.sections[section]))
    run.done.append(section)
    return [block for block in blocks if isinstance(block, Table)]
