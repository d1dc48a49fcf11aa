"""`[sensitivity]`: the posterior again, under other calibrations."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from pydantic import Field, StrictFloat

from qpm.errors import InputError
from qpm.notices import notify
from qpm.report.blocks import Block, Chart, Finding, Table, Text
from qpm.settings.table import StudyTable
from qpm.study.run import Run
from qpm.study.section import Section
from qpm.study.sections.column_words import in_words

if TYPE_CHECKING:
    from qpm.analysis.calibration.sensitivity import Sensitivity, Variants
    from qpm.inference.posterior.result import Posterior
    from qpm.language.model import Model


class Settings(StudyTable):
    variants: dict[str, dict[str, StrictFloat]] = Field(default={})
    scheduler: str | None = None


def adjust(run: Run, settings: Settings, model: Model) -> Model:
    """Change nothing, but refuse a faulty variant before any time is spent on estimation."""
    if settings.variants and run.is_adjusting_own_model:
        _variants(run, settings, model)
    return model


def _variants(run: Run, settings: Settings, model: Model) -> Variants:
    from qpm.analysis.calibration.sensitivity import checked_variants, trend_variants

    trends = run.study.sections.get("trends")
    try:
        options = trends.options() if trends else {}
        return checked_variants(model, settings.variants or trend_variants(model, run.sample, **options))
    except InputError as error:
        raise type(error)(f"{run.study.path}, [sensitivity]: {error}") from None


def report(run: Run, settings: Settings) -> Iterator[Block]:
    from qpm.analysis.calibration.sensitivity import reestimated, reestimated_on

    if run.calibrated:
        notify("[sensitivity] compares posteriors, so --calibrated leaves it out.")
        return
    model = run.prior_model
    variants = _variants(run, settings, model)
    baseline = run.posterior or run.estimate(model, name="sensitivity-0")

    def estimator(label: str, varied: Model) -> Posterior:
        run.say(label)
        return run.estimate(varied, name=f"sensitivity-{list(variants).index(label) + 1}", start=baseline)

    if settings.scheduler is None:
        run.results.sensitivity = reestimated(model, variants, baseline, estimator)
    else:
        options = run.study.estimation.sampler_options() | {"seed": run.seed, "workers": run.workers}
        options |= {"system_priors": run.system_priors, "start": baseline}
        run.results.sensitivity = reestimated_on(settings.scheduler, model, run.sample, variants, options)
    yield from _blocks(run.results.sensitivity)


def _blocks(result: Sensitivity) -> Iterator[Block]:
    import pandas as pd

    from qpm.report.figures.inference.calibration import sensitivity_figure

    shifts = result.shifts
    name, variant = shifts.abs().stack().idxmax()
    yield Finding(
        f"Under {shifts.shape[1]} other calibrations, {(shifts.abs().max(axis=1) > 1).sum()} of "
        f"{len(shifts)} posterior means move by more than one posterior standard deviation. The "
        f"largest move is {shifts.loc[name, variant]:+.1f}, of {name} under '{variant}'."
    )
    yield Text("The model is estimated again under each calibration, with the same priors and data.")
    yield Chart("sensitivity", "How the posterior means move", sensitivity_figure(result))
    note = "A calibration fitted to these data has used them twice, which flatters its evidence."
    yield Table(
        "sensitivity_summary", "Evidence and the largest moves", in_words(result.summary()), note=note
    )
    yield Table("sensitivity_means", "Posterior means", result.to_frame(), digits=3)
    yield Table("sensitivity_shifts", "Moves, in posterior standard deviations", shifts, show=False)
    values = pd.DataFrame(dict(result.variants)).rename_axis("name")
    values.insert(0, "Baseline", [result.model.params[it] for it in values.index])
    yield Table(
        "sensitivity_variants", "The calibrations", values, note="A blank is as in the baseline.", digits=3
    )


SECTION = Section(
    "Sensitivity to the calibration",
    settings=Settings,
    report=report,
    commands=("estimate",),
    adjust=adjust,
)
