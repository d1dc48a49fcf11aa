"""`[gmm]`: equations estimated one at a time, and the model with their estimates."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from pydantic import Field

from qpm.errors import DataError, InputError, SolutionError, notify
from qpm.inference.equation_settings import EquationSettings
from qpm.report.blocks import Block, Chart, Finding, Heading, Table, Text
from qpm.settings.table import StudyTable
from qpm.study.carrying import carried
from qpm.study.column_words import in_words
from qpm.study.model_source import Define
from qpm.study.run import Run
from qpm.study.section import Section

if TYPE_CHECKING:
    import pandas as pd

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
    return carried(values, base=run.written_model, to=model) if values else model


def report(run: Run, settings: Settings) -> Iterator[Block]:
    import pandas as pd

    from qpm.report.figures.equations import fits_figure

    named = {name: _estimated(run, name, table) for name, table in settings.equations.items()}
    results = run.results["gmm"] = named or _every_equation(run)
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
    done = run.results.setdefault("gmm", {})
    if name not in done:
        model, data = run.variant(defines=table.defines) if table.defines else run.written_model, run.data
        try:
            done[name] = _estimate(run, _retagged(model, table.equation or name, name), data, name, table)
        except InputError as error:
            raise type(error)(f'{run.study.path}, [gmm.equations."{name}"]: {error}') from None
    return done[name]


def _estimate(run: Run, model: Model, data: pd.DataFrame, name: str, table: Equation) -> EquationEstimate:
    """Gaps and trends that the data lack are built by the HP filter, over the estimation sample."""
    from qpm.analysis.calibration.stand_ins import stand_ins
    from qpm.data.matching import match_columns
    from qpm.inference.equation import estimate_equation
    from qpm.inference.equation.choosing import find_equation
    from qpm.inference.equation.specification import AbsentSeriesError, Specification

    try:
        return estimate_equation(model, data, name, **table.options())
    except AbsentSeriesError:
        equation, data = find_equation(model, name), match_columns(data, model.variables)
        built = stand_ins(model, data.loc[run.sample.index], equation)
    data = data.join(built)
    data.attrs = run.data.attrs
    result = estimate_equation(model, data, name, **table.options())
    used = {found for found, _ in Specification.of(model, data, equation).series}
    listed = ", ".join(found for found in built if found in used) or "some instruments"
    notify(f"{name}: the data lack {listed}, built here as for priors from OLS, with the HP filter.")
    return result


def _retagged(model: Model, tag: str, name: str) -> Model:
    """The model in which only this equation is tagged, so that messages call it what the study does."""
    from qpm.inference.equation.choosing import find_equation

    chosen = find_equation(model, tag)
    equations = (replace(it, tags={"name": name} if it is chosen else {}) for it in model.equations)
    return replace(model, equations=tuple(equations))


def _every_equation(run: Run) -> dict[str, EquationEstimate]:
    """With no equation named: those that the data allow, by GMM on the usual instruments."""
    from qpm.analysis.calibration.processes import exogenous_processes
    from qpm.inference.equation.choosing import behavioural_equations, equation_name
    from qpm.inference.equation.identities import definitions

    model, data, results, failures = run.written_model, run.sample, {}, []
    unobserved = [
        law.equation
        for name, law in exogenous_processes(model).items()
        if name not in {*data.columns, *definitions(model, data.columns, besides=law.equation)}
    ]
    for name in (equation_name(it) for it in behavioural_equations(model) if it not in unobserved):
        try:
            results[name] = _estimate(run, model, data, name, Equation())
        except InputError as error:
            failures.append(str(error))
    if not results:
        advice = failures[:5] or [f"No equation of {model.name} has a name tag, or a parameter and a shock."]
        raise DataError("\n".join(["No equation can be estimated.", *advice]))
    for failure in failures:
        notify(f"Left out: {failure}")
    return results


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
    "Single-equation estimates", order=8, settings=Settings, report=report, commands=("gmm",), adjust=adjust
)
