"""`[nowcast]`: this quarter's GDP and its components, from monthly indicators."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from qpm.nearterm.gdp.backtest.benchmarks import MEAN
from qpm.nearterm.gdp.backtest.evaluation import NowcastEvaluation
from qpm.nearterm.gdp.nowcast import Nowcast, make_nowcast
from qpm.nearterm.gdp.system import DERIVED, GDP
from qpm.report.blocks import Block, Chart, Finding, Heading, Table, Text
from qpm.report.figures.outlook.nowcast import (
    contributions_figure,
    histograms_figure,
    long_name,
    track_figure,
)
from qpm.study.run import Run
from qpm.study.section import Section
from qpm.study.tables.near_term import load_frames
from qpm.study.tables.nowcast import NowcastSettings, nowcast_system

_UNITS = "Growth is in percent on the quarter before; a plain change is in the accounts' own unit."


def report(run: Run, settings: NowcastSettings) -> Iterator[Block]:
    system = nowcast_system(settings, load_frames(settings, run.load_data, {}))
    result = run.results.nowcast = make_nowcast(system, quarter=settings.quarter, months=settings.months)
    yield Finding(
        f"The nowcast of GDP growth in {result.quarter} is {result.gdp:.1f} percent on the quarter before; "
        f"the identity alone gives {result.estimate.values[DERIVED]:.1f}."
    )
    yield from _nowcast_blocks(result)
    if settings.evaluation is not None:
        run.say("Nowcasting past quarters")
        evaluation = run.results.nowcast_evaluation = result.evaluate(**dict(settings.evaluation))
        yield from _evaluation_blocks(evaluation)
        yield from _specification_blocks(evaluation)
    if system.earlier:
        yield Heading("Revisions")
        note = "The present figure less the earlier vintage's, for quarterly growth or the regressor named."
        yield Table("nowcast_revisions", "Revisions between the two vintages", result.revisions(), note=note)


def _nowcast_blocks(result: Nowcast) -> Iterator[Block]:
    note = f"{_UNITS} The discrepancy is gdp less derived, which is uses less imports."
    yield Table("nowcast", f"Nowcast of {result.quarter}", result.to_frame(), note=note)
    months = pd.Series(result.months, name="months", dtype=int).rename_axis("column").to_frame()
    months["last month used"] = [
        str(result.quarter.asfreq("M", "start") + count - 1) for count in months["months"]
    ]
    months["delay"] = [result.system.delays.get(name, 0) for name in months.index]
    note = "Every equation is estimated on a history in which each indicator is cut in the same way."
    yield Table("nowcast_months", "Months of the quarter that are known", months, note=note)
    note = "An indicator contributes by its distance from its sample mean, in every equation it enters."
    yield Chart(
        "nowcast_contributions", "Contributions by indicator", contributions_figure(result), note=note
    )
    yield Table("nowcast_contributions", "Contributions by indicator", result.contributions(), show=False)
    yield Heading("Equations and sensitivity")
    yield Table("nowcast_equations", "Bridge equations", result.equations(), digits=3)
    changes = result.sensitivity().rename(index=long_name, columns=long_name)
    yield Table("nowcast_sensitivity", "Change in the nowcast when an indicator is dropped", changes)
    effects = result.error_effects()
    yield Table("nowcast_error_effects", "Effect of an error of one unit in a component", effects, digits=4)


def verdict(errors: pd.Series, of_mean: pd.Series) -> str:
    """Which nowcasts beat the historical mean, from the mean absolute errors of both by series."""
    beaten = errors < of_mean
    won, lost = (", ".join(map(long_name, errors.index[kind])) or "none" for kind in (beaten, ~beaten))
    return (
        f"the mean absolute error for GDP was {errors[GDP]:.2f}, against {of_mean[GDP]:.2f} for the historical "
        f"mean. Better than the mean: {won}. No better: {lost}."
    )


def _evaluation_blocks(evaluation: NowcastEvaluation) -> Iterator[Block]:
    yield Heading("Past errors")
    table, quarters = evaluation.table(), evaluation.actual.index
    whole = table.loc[table.index[0][0]].drop(DERIVED)
    yield Finding(
        f"From {quarters[0]} to {quarters[-1]}, with as many months as are known now, "
        f"{verdict(whole[evaluation.present], whole[MEAN])}"
    )
    yield Text(
        "Each past quarter is nowcast from the data before it and three or two of its months, less each "
        f"column's delay, with every equation estimated again. The data are today's vintage. {_UNITS}"
    )
    yield Table("nowcast_errors", "Mean absolute one-step errors", table)
    yield Table("nowcast_scores", "All scores", evaluation.to_frame(), show=False)
    past = pd.concat({"outcome": evaluation.actual, **evaluation.nowcasts}, names=["method", "quarter"])
    yield Table("nowcast_past", "Past nowcasts", past, show=False)
    yield Chart("nowcast_past", "Past nowcasts and outcomes", track_figure(evaluation))
    yield Chart("nowcast_histograms", "Errors: nowcast less outcome", histograms_figure(evaluation))


def _specification_blocks(evaluation: NowcastEvaluation) -> Iterator[Block]:
    note = (
        "Each row adds one regressor to those above it. A regressor with the wrong sign has no coefficient."
    )
    yield Table("nowcast_stepwise", "Regressors added one at a time", evaluation.stepwise(), note=note)
    errors = evaluation.sensitivity().rename(index=long_name, columns=long_name)
    yield Table("nowcast_dropped", "Mean absolute errors when an indicator is dropped", errors)


SECTION = Section("GDP nowcast", settings=NowcastSettings, report=report, commands=("forecast",))
