"""`[data_check]`: each series' span and gaps, and whether its units and season suit the model."""

from collections.abc import Iterator

from qpm.notices import notify
from qpm.report.blocks import Block, Chart, Finding, Table
from qpm.settings.table import StudyTable
from qpm.study.run import Run
from qpm.study.section import Section

_PANELS_A_FIGURE = 12
_MOST_FIGURES = 10
_HEADINGS = {"sd": "S.d.", "model_mean": "Model's mean", "model_sd": "Model's s.d."}


class Settings(StudyTable):
    pass


def report(run: Run, settings: Settings) -> Iterator[Block]:
    from qpm.analysis.doctor.data_check import check_data
    from qpm.report.figures.inference.data_check import data_figure

    model = run.prior_model if run.study.model else None
    run.results.data_check = result = check_data(
        model if model and model.observables else None, run.data, seed=run.seed
    )
    for name, fault in result.warnings if run.command != "data" else ():
        notify(f"The series '{name}' {fault}")
    for name, fault in result.warnings if run.command == "data" else ():
        yield Finding(f"The series '{name}' {fault}")
    table = result.table.rename(columns=lambda column: _HEADINGS.get(column, column.capitalize()))
    note = "The model's figures are those of samples of the same length, at its values before estimation."
    yield Table("data_check", "The data", table, note=note if result.model else "")
    names = list(result.data.columns)
    for first in range(0, len(names), _PANELS_A_FIGURE)[:_MOST_FIGURES]:
        yield Chart(
            "data", "The series", data_figure(result, variables=names[first : first + _PANELS_A_FIGURE])
        )
    yield Table("data", "The data as the model gets them", result.data, show=False)


SECTION = Section("Data", settings=Settings, report=report, commands=("estimate",))
