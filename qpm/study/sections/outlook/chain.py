"""`[chain]`: the nowcast and monthly inflation as soft conditions on the quarterly forecast."""

from __future__ import annotations

from collections.abc import Iterator

from pydantic import Field, StrictInt

from qpm.errors import InputError
from qpm.nearterm.chain import MOST_QUARTERS, Link, chain, checked_links
from qpm.report.blocks import Block, Finding, Table, Text
from qpm.settings.table import StudyTable
from qpm.study.run import Run
from qpm.study.section import Section


class Settings(StudyTable):
    growth: Link | None = None
    inflation: Link | None = None
    quarters: StrictInt = Field(default=2, ge=1, le=MOST_QUARTERS)


def check(run: Run, settings: Settings) -> None:
    checked_links(run.written_model, settings.growth, settings.inflation)
    for table, link in (("nowcast", settings.growth), ("cpi", settings.inflation)):
        if link and table not in run.study.sections:
            raise InputError(f"[chain] needs the study to have a table [{table}].")


def report(run: Run, settings: Settings) -> Iterator[Block]:
    found = run.results
    found.chain = chain(
        run.model,
        run.data,
        nowcast=found.nowcast if settings.growth else None,
        cpi=found.cpi if settings.inflation else None,
        growth=settings.growth,
        inflation=settings.inflation,
        quarters=settings.quarters,
        nowcast_evaluation=found.nowcast_evaluation,
        cpi_evaluation=found.cpi_evaluation,
    )
    found.conditions.extend(found.chain.conditions)
    table = found.chain.to_frame()
    moves = [
        f"{run.model.long_names.get(name, name)} in {quarter} from {row['model alone']:.1f} to "
        f"{row['combined']:.1f}"
        for (name, quarter), row in table.iterrows()
    ]
    yield Finding(f"The near-term figures move the forecast: {'; '.join(moves) or 'nothing'}.")
    yield Text(
        "Each near-term figure enters the quarterly model as a noisy observation. Its standard error is the "
        "root mean square of the errors that the same system made out of sample, with as many months known "
        "as now. The last two columns leave out any other judgment."
    )
    yield Table("chain", "Near-term conditions, in the quarterly model's units", table)


SECTION = Section(
    "Near-term conditions",
    after=("nowcast", "cpi"),
    settings=Settings,
    report=report,
    check=check,
    commands=("forecast",),
)
