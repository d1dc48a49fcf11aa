"""`[implied_target]`: the target that policy seems to have followed, and how much the data can tell of it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from qpm.analysis.history.information import observed_data
from qpm.analysis.target.design import Design, Sampler
from qpm.analysis.target.drift import plan_drift
from qpm.analysis.target.expectations import read_expectations, with_series
from qpm.analysis.target.findings import evidence_in_words, number
from qpm.analysis.target.implied import carry_out, checked_range, design_of
from qpm.analysis.target.result import ImpliedTarget
from qpm.errors import InputError
from qpm.inference.posterior.result import Posterior
from qpm.language.model import Model
from qpm.notices import notify, without_notices
from qpm.report.blocks import Block, Chart, Finding, Heading, Table, Text
from qpm.report.figures.past.implied_target import (
    implied_target_figure,
    paths_figure,
    power_figure,
    prior_figure,
)
from qpm.solver.tails import features, is_normal
from qpm.study.run import Run
from qpm.study.section import Section
from qpm.study.sections.past._switched_target import decomposition, effect_finding, estimates, switched_report
from qpm.study.tables.implied_target import TargetSettings as Settings

_ARGUMENTS = (
    *("target", "inflation", "expectations", "process", "equations"),
    *("persistence", "stderr", "others", "split", "pinned", "point"),
)


def check(run: Run, settings: Settings) -> None:
    if _uses_switch(run, settings):
        return
    model, data = run.written_model, run.data
    source = run.load_data(settings.expectations_data)
    try:
        with without_notices():  # the report gives them
            checked_range(settings.official_range)
            plan_drift(model, settings.target, settings.inflation, settings.equations)
            series = read_expectations(settings.expectations, model, 1.0)
            with_series(observed_data(model, data), source, series, run.sample.index)
    except InputError as error:
        raise type(error)(f"{run.study.path}, [implied_target]: {error}") from None


def report(run: Run, settings: Settings) -> Iterator[Block]:
    if _uses_switch(run, settings):
        yield from switched_report(run, settings)
        return
    if settings.defines:
        notify(
            f"[implied_target] defines is not used: '{settings.target}' is let drift without the model's switch."
        )
    design = _design(run, settings)
    result = carry_out(design, settings.draws, checked_range(settings.official_range), settings.lasting)
    # What is asked of the result after the run must leave no checkpoint in the run's folder.
    options = run.study.estimation.sampler_options() | {"seed": run.seed, "workers": run.workers}
    later = replace(design, estimator=design.estimator and Sampler(options))
    run.results.target, run.results.implied_target = replace(result, _design=later), result.history

    yield Text(_method(run, design))
    yield Finding(result.verdict)
    effect = effect_finding(result.history, design.inflation, [design.drift.shock], design.point)
    yield Finding(f"{effect.text} Their share in its variance is {result.share:z.0%}.")
    yield Chart("implied_target", "The implied target", implied_target_figure(result))
    yield Table("implied_target", "The implied target", result.to_frame(), show=False)
    if is_normal(result.model):
        real_time = result.real_time()
        both = pd.DataFrame({"first": real_time.first.iloc[:, 0], "final": result.path})
        yield Table("implied_target_real_time", "The target in real time", both, show=False)
    yield from decomposition(result.history, settings)
    if result.posterior is not None:
        yield from estimates(result.posterior)
    yield Heading("How much the data can tell")
    yield from _power(result)
    if settings.prior_factors:
        yield from _priors(result, settings.prior_factors, design.point)
    if design.expectations:
        yield from _premiums(result, design.point)
    if settings.evidence:
        yield from _evidence(result, design)


def _uses_switch(run: Run, settings: Settings) -> bool:
    is_parameter = settings.target in run.written_model.parameters
    if not settings.defines or settings.has_keys_of_a_drift:
        return False
    # The switch may itself turn the parameter into a variable.
    return not is_parameter or settings.target in run.variant(defines=settings.defines).variables


def _design(run: Run, settings: Settings) -> Design:
    def estimator(model: Model, sample: pd.DataFrame, label: str) -> Posterior:
        return run.estimate(model, sample, name=label)

    dates = run.study.estimation.start, run.study.estimation.end
    return design_of(
        run.model,
        run.data,
        expectations_data=settings.expectations_data and run.load_data(settings.expectations_data),
        sample=dates if any(dates) else None,
        seed=run.seed,
        estimator=None if run.calibrated else estimator,
        **{key: getattr(settings, key) for key in _ARGUMENTS},
    )


def _method(run: Run, design: Design) -> str:
    process = "a random walk" if design.persistence == 1 else "an AR(1) process"
    series = ", ".join(each.column for each in design.expectations)
    held = (
        "estimated too"
        if design.base.estimated
        else f"held at their {'estimates' if run.posterior else 'calibration'}"
    )
    return (
        f"Has the bank acted as if its target had moved? Here '{design.drift.official}' drifts as {process}, which "
        "the smoother infers from the data"
        + (
            f" and from these expectations of inflation: {series}. "
            if series
            else ", without observed expectations. "
        )
        + (f"The model's own parameters are {held}." if design.estimator else "No parameter is estimated.")
    )


def _power(result: ImpliedTarget) -> Iterator[Block]:
    power = result.power()
    title = "The chance that a lasting move shows"
    note = (
        "In samples simulated from the model at its estimates. A move shows if the 90% band leaves the old target on "
        "at least half of its dates."
    )
    yield Chart("implied_target_power", title, power_figure(power), note=note)
    yield Table("implied_target_power", title, power.to_frame(), show=False)


def _priors(result: ImpliedTarget, factors: list[float], point: float) -> Iterator[Block]:
    found, title = result.prior_sensitivity(factors), "The target under tighter and looser priors"
    lows, spread = found.table["lowest"], np.ptp(found.table["log_evidence"].to_numpy())
    within = f", within {spread:.1f} points of log evidence" if np.isfinite(spread) else ""
    yield Finding(
        f"Under tighter and looser priors the target's low lies between {number(lows.min(), point)} and "
        f"{number(lows.max(), point)}{within}."
    )
    yield Chart("implied_target_priors", title, prior_figure(found))
    note = "The prior of the size of the target's shock is multiplied by each factor."
    yield Table("implied_target_priors", title, found.table, note=note)
    yield Table("implied_target_prior_paths", f"{title}: paths", found.paths, show=False)


def _premiums(result: ImpliedTarget, point: float) -> Iterator[Block]:
    note = "Errors are taken as independent. Where they persist, the band is too narrow."
    yield Table(
        "implied_target_expectations", "The fit of expectations", result.expectation_errors(), note=note
    )
    if result.model.options.prefilter:  # the series have lost their levels
        return
    paths, title = result.premium_sensitivity(), "The target under other premiums in expectations"
    date = result.expectations.last_valid_index()
    central, less, more = (number(value, point) for value in paths.loc[date].iloc[:3])
    yield Finding(
        f"In {date}, the last date with expectations, the target of {central} would be {more} if each series held "
        f"half a point more of premium, and {less} with half a point less."
    )
    yield Chart("implied_target_premiums", title, paths_figure(paths, title))
    yield Table("implied_target_premiums", title, paths, show=False)


def _evidence(result: ImpliedTarget, design: Design) -> Iterator[Block]:
    if not is_normal(result.model):
        yield Text(f"With {features(result.model)} there is no log evidence, and no real-time estimate.")
        return
    table, title = result.evidence(), "A drifting against a fixed target"
    if design.model.estimated and not design.estimator:
        note = "Nothing was estimated, so these are log likelihoods at the priors' means, and not evidence."
        yield Table("implied_target_evidence", title, table, note=note)
        return
    yield Finding(
        evidence_in_words(table["log_bayes_factor"].iloc[0], float(np.hypot(*table["log_evidence_se"])))
    )
    note = "Both explain the same data, expectations included, and treat all other parameters alike."
    yield Table("implied_target_evidence", title, table, note=note)


SECTION = Section("The implied inflation target", settings=Settings, report=report, check=check)
