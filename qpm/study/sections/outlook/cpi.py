"""`[cpi]`: monthly inflation by component."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from qpm.nearterm.cpi.backtest.benchmarks import MODEL, YEARLY_WALK
from qpm.nearterm.cpi.backtest.evaluation import HORIZONS, OUT_OF_SAMPLE, CpiEvaluation
from qpm.nearterm.cpi.forecast import CpiForecast
from qpm.report.blocks import Block, Chart, Finding, Heading, Table, Text
from qpm.report.figures.outlook import cpi as figures
from qpm.study.run import Run
from qpm.study.section import Section
from qpm.study.tables.cpi import CpiSettings, cpi_forecast, cpi_system
from qpm.study.tables.near_term import load_frames


def report(run: Run, settings: CpiSettings) -> Iterator[Block]:
    system = cpi_system(settings, run.study.model, load_frames(settings, run.load_data, {}))
    run.load_model(settings.model)  # so that the run records the file
    result = run.results.cpi = cpi_forecast(settings, system, seed=run.seed)
    yield from _forecast_blocks(result)
    yield from _equation_blocks(result)
    if settings.evaluation is not None:
        run.say("Forecasting inflation from past months")
        evaluation = run.results.cpi_evaluation = result.evaluate(**dict(settings.evaluation))
        yield from _evaluation_blocks(evaluation)
    if settings.experiments is not None:
        experiments = run.results.cpi_experiments = result.experiments()
        yield Heading("Experiments")
        note = (
            "Distances from the steady state, with the model file's own coefficients and all its components."
        )
        yield Chart(
            "cpi_experiments", "Responses to the shocks", figures.experiments_figure(experiments), note=note
        )
        yield Table("cpi_experiments", "The response of the first variable", experiments.summary())
        yield Table("cpi_responses", "Responses", experiments.to_frame(), show=False)


def _forecast_blocks(result: CpiForecast) -> Iterator[Block]:
    table, names = result.to_frame(), figures.component_names(result)
    last, ahead = table.iloc[-1], slice(result.origin + 1, None)
    band = (
        f" (90% band {last['yearly, 5%']:.1f} to {last['yearly, 95%']:.1f})" if "yearly, 5%" in last else ""
    )
    yield Finding(
        f"Prices are forecast to change by {table['monthly'].iloc[0]:.1f} percent in {table.index[0]}. "
        f"Year-on-year inflation goes from {result.headline('yearly')[result.origin]:.1f} percent to "
        f"{last['yearly']:.1f} in {table.index[-1]}{band}."
    )
    note = "The fan holds future shocks, but not the uncertainty of the coefficients or of the season."
    yield Chart("cpi", "The forecast and its components", figures.cpi_figure(result), note=note)
    yield Table("cpi", "Headline inflation, percent", table)
    for rate in ("monthly", "yearly"):
        parts = result.contributions(rate).assign(Headline=result.headline(rate)).rename(columns=names)
        yield Table(
            f"cpi_contributions_{rate}", f"Contributions to {rate} inflation, points", parts.loc[ahead]
        )
    yield Chart("cpi_components", "The components", figures.components_figure(result))
    yield Table("cpi_components", "Components, percent a month", result.components, show=False)
    yield Table("cpi_season", "Season and holidays, percent a month", result.season, show=False)
    weights = result.weights.loc[: result.origin]
    yield Table(
        "cpi_weights", "Weights", weights.groupby(weights.index.year).last().rename_axis("year"), show=False
    )
    if set(result.system.series) & set(result.model.observables):
        yield Chart("cpi_drivers", "The drivers", figures.drivers_figure(result))
    yield Table("cpi_model", "All the model's variables", result.outlook.mean, show=False)
    if len(shocks := result.outlook.implied_shocks()):
        yield Table("cpi_implied_shocks", "Shocks that the judgment implies", shocks)


def _equation_blocks(result: CpiForecast) -> Iterator[Block]:
    if not result.fitted.estimates:
        return
    rows = {
        name: {
            "sample": found.heading.partition(": ")[2],
            **found.statistics[["r2", "sigma", "durbin_watson", "j_p"]],
        }
        for name, found in result.fitted.estimates.items()
    }
    fits = pd.DataFrame.from_dict(rows, orient="index").rename_axis("equation")
    fits.columns = ["Method and sample", "R2", "Standard error", "Durbin-Watson", "p-value of J"]
    yield Heading("Equations")
    yield Table("cpi_fits", "Fit of the equations", fits)
    yield Table("cpi_equations", "Coefficients", result.equations(), digits=3)


def verdict(errors: pd.DataFrame) -> str:
    """How the model fares against each benchmark, from 12-month errors by origin and method."""
    rmse = (errors**2).mean() ** 0.5
    others = rmse.drop(MODEL)
    worse, rest = (
        ", ".join(f"{name} {value:.2f}" for name, value in others[kind].items()) or "none"
        for kind in (others > rmse[MODEL], others <= rmse[MODEL])
    )
    return (
        f"Out of sample, from origins {errors.index[0]} to {errors.index[-1]}, the RMSE of inflation over the "
        f"next 12 months is {rmse[MODEL]:.2f}. The model is better than: {worse}. No better than: {rest}."
    )


def _evaluation_blocks(evaluation: CpiEvaluation) -> Iterator[Block]:
    yield Heading("Past errors")
    errors = evaluation.errors(max(HORIZONS))
    if len(errors):
        yield Finding(verdict(errors.drop(columns=YEARLY_WALK)))  # over a year the two walks are one
    yield Text(
        "Out of sample, seasons, weights and gaps come from the data published by each origin, and the "
        "equations are estimated again every year. In sample they come from all the data. The data are "
        "today's vintage. At 1 and 3 months every benchmark is given the model's monthly seasonal factors."
    )
    note = (
        "Percent inflation over the next 1, 3 and 12 months, not annualised. The random walk repeats as many "
        "past months, and the yearly one the rate of the last twelve."
    )
    yield Table("cpi_errors", "Root mean squared errors", evaluation.table(), note=note)
    yield Table("cpi_scores", "All scores", evaluation.to_frame(), show=False)
    paths = evaluation.runs[OUT_OF_SAMPLE].paths.rename_axis("origin")
    yield Table("cpi_past", "Past forecasts by months ahead, percent a month", paths, show=False)
    yield Chart("cpi_hair", "Past forecasts and the outcome", figures.hair_figure(evaluation))


SECTION = Section("Monthly inflation", settings=CpiSettings, report=report, commands=("forecast",))
