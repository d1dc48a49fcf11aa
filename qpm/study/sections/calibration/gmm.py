"""`[gmm]`: equations estimated one at a time, and the model with their estimates."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from pydantic import Field

from qpm.errors import InputError, SolutionError
from qpm.inference.equation.settings import EquationSettings
from qpm.notices import notify
from qpm.report.blocks import Block, Chart, Finding, Heading, Table, Text
from qpm.settings.table import StudyTable
from qpm.study.run import Run
from qpm.study.section import Section
from qpm.study.sections.column_words import in_words
from qpm.study.tables.model_source import Define
from qpm.study.variants import with_shared_values

if TYPE_CHECKING:
    from qpm.inference.equation import EquationEstimate
    from qpm.language.model import Model


class Equation(StudyTable, EquationSettings):
    equation: str | None = None  # its tag or left side, if that is not the table's name
    defines: dict[str, Define] = Field(default={})
    apply: bool = False


class Settings(StudyTable):
    equations: dict[str, Equation] = Field(default={})


def adjust(run: Run, settings: Settings, model: Model) -> Model:
    """The model with the estimates of the equations that have `apply`."""
    owners: dict[str, str] = {}
    values: dict[str, float] = {}
    for name, table in settings.equations.items():
        if table.apply:
            result = _estimated(run, name, table)
            for parameter in set(result.names).intersection(result.params):
                if owners.setdefault(parameter, name) != name:
                    raise InputError(
                        f"{run.study.path}, [gmm]: '{owners[parameter]}' and '{name}' both estimate "
                        f"{parameter}, and both have apply = true. Keep it in one of them."
                    )
            values = {
                **result.params,
                **values,
                **{it: result.params[it] for it in owners if owners[it] == name},
            }
    return with_shared_values(values, base=run.written_model, to=model) if values else model


def report(run: Run, settings: Settings) -> Iterator[Block]:
    import pandas as pd

    from qpm.analysis.calibration.equations import estimate_every_equation
    from qpm.report.figures.inference.equations import fits_figure

    named = {name: _estimated(run, name, table) for name, table in settings.equations.items()}
    results = run.results.gmm = named or estimate_every_equation(run.written_model, run.sample)
    yield Finding(_verdict(results))
    yield Text(
        "Each equation is estimated alone, with realised values in place of expectations. A low p-value of J "
        "speaks against the equation or its instruments. A Cragg-Donald F below 10 marks weak instruments."
    )
    statistics = pd.DataFrame({name: result.statistics for name, result in results.items()}).T
    statistics = in_words(statistics.drop(columns=["adjusted_r2", "j_df"])).rename_axis("equation")
    yield Table("gmm_statistics", "Fit and tests", statistics.convert_dtypes())
    yield Chart("gmm_fit", "Actual and fitted values", fits_figure(list(results.values())))
    for result in results.values():
        yield from _equation_blocks(result)
    yield from _applied_blocks(run, settings)


def _estimated(run: Run, name: str, table: Equation) -> EquationEstimate:
    from qpm.analysis.calibration.equations import estimate_with_stand_ins

    done = run.results.gmm
    if name not in done:
        model, data = run.variant(defines=table.defines) if table.defines else run.written_model, run.data
        try:
            model = _retagged(model, table.equation or name, name)
            done[name] = estimate_with_stand_ins(model, data, name, run.sample.index, **table.options())
        except InputError as error:
            raise type(error)(f'{run.study.path}, [gmm.equations."{name}"]: {error}') from None
    return done[name]


def _retagged(model: Model, tag: str, name: str) -> Model:
    """The model in which only this equation is tagged, so that messages call it what the study does."""
    from qpm.inference.equation.choosing import find_equation

    chosen = find_equation(model, tag)
    equations = (replace(it, tags={"name": name} if it is chosen else {}) for it in model.equations)
    return replace(model, equations=tuple(equations))


def _verdict(results: Mapping[str, EquationEstimate]) -> str:
    from qpm.inference.equation.cautions import WEAK

    tested = {name: result.fit.j_test for name, result in results.items() if result.fit.j_test}
    rejected = [name for name, test in tested.items() if test.p_value < 0.05]
    weak = [name for name, result in results.items() if result.statistics["cragg_donald"] < WEAK]
    return (
        f"Equations estimated one at a time: {len(results)}."
        + f" At 5 percent the J test rejects {'; '.join(rejected) or 'none'}." * bool(tested)
        + f" The instruments are weak in {len(weak)}." * bool(weak)
    )


def _equation_blocks(result: EquationEstimate) -> Iterator[Block]:
    table = result.to_frame()
    if len(result.first_stage):
        table = table.join(result.first_stage)
    fixed = [f"{name} = {value:g}" for name, value in result.params.items() if name not in result.names]
    notes = {"Fixed": fixed, "Instruments": result.instruments}
    note = " ".join(f"{what}: {', '.join(items)}." for what, items in notes.items() if items)
    yield Heading(result.equation)
    yield Table(f"gmm_{result.equation}", result.heading, in_words(table), note=note, digits=3)
    if len(result.derived):
        name, note = f"gmm_{result.equation}_derived", "Standard errors are by the delta method."
        yield Table(name, "Derived parameters", in_words(result.derived), note=note, digits=3)


def _applied_blocks(run: Run, settings: Settings) -> Iterator[Block]:
    import pandas as pd

    from qpm.solver.solve import solve

    written = run.written_model
    estimated = adjust(run, settings, written)
    values = pd.DataFrame({"value": estimated.params, "before": written.params}).rename_axis("name")
    values = values[values["value"].notna() & (values["value"] != values["before"])]
    if values.empty:
        return
    try:
        solve(estimated)
        outcome = "With these values the model has a unique stable solution."
    except SolutionError as error:
        outcome = f"With the single-equation estimates the model cannot be solved. {error}"
        notify(outcome)
    yield Heading("The model with these estimates")
    yield Table("gmm_params", "Parameters that flow back into the model", values, note=outcome, digits=3)


SECTION = Section(
    "Single-equation estimates", settings=Settings, report=report, commands=("gmm",), adjust=adjust
)
