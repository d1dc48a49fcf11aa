"""`[evaluation]`: how the model would have forecast, against an AR(2), a random walk and a Bayesian VAR."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd
from pydantic import Field

from qpm.analysis.evaluation.backtest import LONGEST, MOST_CHAINS, Backtest
from qpm.analysis.evaluation.result import Evaluation
from qpm.analysis.uncertainty import MOST_DRAWS
from qpm.data.formulas.transform import two_sided
from qpm.language.model import Model
from qpm.notices import notify, without_notices
from qpm.report.blocks import Block, Chart, Finding, Heading, Table, Text
from qpm.report.figures.outlook.evaluation import estimates_figure, evaluation_figure, shown_horizons
from qpm.settings.table import Date, StudyTable
from qpm.study.found import Found
from qpm.study.run import Run
from qpm.study.section import Section

_MOST_PANELS = 12
_COLUMNS = {
    ("n", "model"): "Forecasts",
    ("bias", "model"): "Bias",
    ("rmse", "model"): "RMSE",
    ("rmse", "AR(2)"): "AR(2)",
    ("p_value", "AR(2)"): "p, AR(2)",
    ("rmse", "random walk"): "Random walk",
    ("p_value", "random walk"): "p, random walk",
    ("rmse", "Bayesian VAR"): "VAR",
    ("p_value", "Bayesian VAR"): "p, VAR",
}
_DENSITY_COLUMNS = {
    ("crps", "model"): "CRPS",
    ("crps", "AR(2)"): "AR(2)",
    ("crps", "random walk"): "Random walk",
    ("crps", "Bayesian VAR"): "VAR",
    ("coverage_50", "model"): "In 50% band",
    ("coverage_90", "model"): "In 90% band",
}


class Reestimate(StudyTable):
    start: Date | None = None
    end: Date | None = None
    scheduler: str | None = None
    chains: int | None = Field(default=None, ge=1, le=MOST_CHAINS)


class Settings(StudyTable):
    start: Date | None = None
    end: Date | None = None
    horizon: int = Field(default=8, ge=1, le=LONGEST)
    variables: list[str] | None = None
    draws: int = Field(default=1000, ge=0, le=MOST_DRAWS)
    reestimate: Reestimate | None = None


def check(run: Run, settings: Settings) -> None:
    """Refuse variables and origins that cannot be scored."""
    with without_notices():
        _in_sample(run, settings, run.written_model)
        if settings.reestimate:
            _repeated(run, settings, run.written_model, {})


def _in_sample(run: Run, settings: Settings, model: Model) -> Backtest:
    return Backtest(
        model, run.sample, **settings.model_dump(include={"start", "end", "horizon", "variables"})
    )


def _repeated(run: Run, settings: Settings, model: Model, options: dict) -> Backtest:
    assert settings.reestimate is not None
    first, last = run.sample.index[0], run.sample.index[-1]
    return Backtest(
        model,
        run.data.loc[first:],
        start=settings.reestimate.start,
        end=settings.reestimate.end or str(max(last - settings.horizon, first)),
        horizon=settings.horizon,
        variables=settings.variables,
        estimation=run.study.estimation.sampler_options() | options,
    )


def report(run: Run, settings: Settings) -> Iterator[Block]:
    result = _in_sample(run, settings, run.model).run(draws=settings.draws, seed=run.seed)
    run.results.evaluation = result
    yield Heading("In sample")
    yield Text(
        f"{_origins(result)} Each forecast knows the data up to its origin, but the model has "
        f"{'the posterior means of' if run.posterior else 'its calibrated values for'} the whole sample, "
        "on which the benchmarks are fitted too. The bands cover the state and future shocks."
    )
    yield from _results(result, "evaluation", "In sample")
    if settings.reestimate:
        backtest = _repeated(run, settings, run.prior_model, {"system_priors": run.system_priors})
        yield from _out_of_sample(run, backtest, settings.reestimate, settings.draws)


def _out_of_sample(run: Run, backtest: Backtest, settings: Reestimate, draws: int) -> Iterator[Block]:
    _note_hindsight(run)
    run.say(f"Estimating again at {len(backtest.origins)} origins from {backtest.origins[0]}")
    run.results.reestimate = result = backtest.run(
        draws=draws,
        seed=run.seed,
        workers=run.workers,
        executor=settings.scheduler,
        chains=settings.chains,
        model_at=lambda past: _model_at(run, past),
        say=run.say,
    )
    estimates = result.estimates
    assert estimates is not None
    yield Heading("Out of sample")
    yield Text(
        f"{_origins(result)} The model and the benchmarks are estimated again at each, on the data up to it; "
        f"the sampler converged at {estimates['converged'].sum()}. The bands cover the parameters too. "
        "The data are today's: they include revisions that no forecaster had at the time."
    )
    yield from _results(result, "out_of_sample", "Out of sample")
    yield Table("out_of_sample_estimates", "Posterior means at each origin", estimates, show=False)
    means = estimates.drop(columns=["converged", "evaluations", "minor_mode"])
    moved = (means.std(ddof=0) / means.abs().mean()).nlargest(6).index.tolist()
    yield Chart(
        "out_of_sample_estimates", "The estimates that moved most, by origin", estimates_figure(result, moved)
    )


def _model_at(run: Run, past: pd.DataFrame) -> Model:
    """The model with the priors and trends that the study would have drawn from the data up to an origin."""
    then = replace(run, results=Found(), say=lambda text: None)
    then.written_model, then.data, then.sample = (
        run.written_model,
        run.data.loc[: past.index[-1]],
        past,
    )
    with without_notices():
        return then.prior_model


def _note_hindsight(run: Run) -> None:
    if names := two_sided(run.study.data.series if run.study.data else {}):
        notify(
            f"The formulas for {', '.join(names)} use later data (a filter, a mean, an interpolation or a lead), "
            "and they were applied once, to the whole sample. To that extent the evaluation has hindsight."
        )


def _origins(result: Evaluation) -> str:
    return f"Forecasts start from {len(result.origins)} origins, {result.origins[0]} to {result.origins[-1]}."


def _results(result: Evaluation, name: str, words: str) -> Iterator[Block]:
    wide = result.scores.unstack("method").reindex(result.scores.index.droplevel("method").unique())
    horizons = wide.index.get_level_values("horizon")
    shown = wide[horizons.isin(shown_horizons(result))].rename_axis(["Variable", "Periods ahead"])
    variables = list(result.data.columns[:_MOST_PANELS])
    yield Finding(f"{words}, {_verdict(wide)}")
    note = "Bias is forecast less outcome. Each p is that of the Diebold-Mariano test of equal squared error."
    if result.summed:
        sums = "; ".join(f"{source} for {variable}" for variable, source in result.summed.items())
        note += f" The benchmarks forecast and then sum: {sums}."
    yield Table(f"{name}_errors", f"{words}: root mean squared errors", _picked(shown, _COLUMNS), note=note)
    yield Chart(
        f"{name}_rmse",
        f"{words}: root mean squared error by horizon",
        evaluation_figure(result, variables=variables, kind="rmse"),
    )
    yield Chart(
        f"{name}_hair",
        f"{words}: forecasts from each year's end",
        evaluation_figure(result, variables=variables),
    )
    if wide["crps", "model"].notna().any():
        note = "The continuous ranked probability score judges the whole distribution; lower is better."
        yield Table(
            f"{name}_densities",
            f"{words}: the quality of the bands",
            _picked(shown, _DENSITY_COLUMNS),
            note=note,
        )
        note = (
            "Right bands follow the diagonal. A curve that is steep in the middle means bands that are too wide, "
            "and one above the diagonal means forecasts that are too high."
        )
        figure = evaluation_figure(result, variables=variables, kind="pit")
        yield Chart(f"{name}_pit", f"{words}: probability integral transforms", figure, note=note)
    yield Table(name, f"{words}: all scores", result.scores, show=False)
    yield Table(f"{name}_forecasts", f"{words}: every forecast", result.forecasts, show=False)


def _picked(wide: pd.DataFrame, columns: dict[tuple[str, str], str]) -> pd.DataFrame:
    return wide[list(columns)].set_axis(list(columns.values()), axis=1)


def _verdict(wide: pd.DataFrame) -> str:
    rmse = wide["rmse"]
    wins = {rival: (rmse["model"] < rmse[rival]).sum() for rival in rmse.columns}
    cover = wide["coverage_90", "model"].dropna()
    bands = f" Its 90% bands held {cover.mean():.0%} of the outcomes." if len(cover) else ""
    return (
        f"the model's error is below the AR(2)'s in {wins['AR(2)']} of {rmse['model'].count()} pairs of "
        f"variable and horizon, below the random walk's in {wins['random walk']}, and below the Bayesian VAR's "
        f"in {wins['Bayesian VAR']}.{bands}"
    )


SECTION = Section("Forecast evaluation", settings=Settings, report=report, check=check)
