"""`[comparison]`: the study's model against others, by log evidence."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from pydantic import StrictFloat

from qpm.errors import InputError
from qpm.notices import notify
from qpm.report.blocks import Block, Chart, Finding, Table, Text
from qpm.settings.table import File, StudyTable
from qpm.solver.tails import require_normal
from qpm.study.run import Run
from qpm.study.section import Section
from qpm.study.tables.model_source import Define, ModelSource

if TYPE_CHECKING:
    from qpm.language.model import Model


class Rival(StudyTable):
    """The study's model with other defines and params, or another file."""

    file: File | None = None
    defines: dict[str, Define] = {}
    params: dict[str, StrictFloat] = {}

    def load(self, run: Run) -> Model:
        if self.file is None:
            return run.adjusted(run.variant(defines=self.defines, params=self.params))
        return run.load_model(ModelSource(file=[self.file], defines=self.defines, params=self.params))


class Settings(StudyTable):
    name: str = "Baseline"
    models: dict[str, Rival] = {}
    fixed: bool | list[str] = False
    scheduler: str | None = None


def report(run: Run, settings: Settings) -> Iterator[Block]:
    from qpm.analysis.comparison import ranked, require_same_data, with_shared_priors
    from qpm.analysis.estimates import estimate_each
    from qpm.inference.density import log_posterior
    from qpm.report.figures.inference.comparison import comparison_figure

    if not settings.models or settings.name in settings.models:
        raise InputError(
            f"[comparison] needs a model to set against the study's own, '{settings.name}'. "
            'Add a table such as [comparison.models."Other"] with file, defines or params.'
        )
    if run.calibrated:
        notify("[comparison] compares posteriors, so --calibrated leaves it out.")
        return
    models = {settings.name: run.prior_model} | {
        label: rival.load(run) for label, rival in settings.models.items()
    }
    require_same_data(models, run.sample)
    for model in models.values():
        require_normal(model, "its log evidence", "Compare their forecasts with [evaluation].")
    posteriors, waiting = {}, {}
    for number, (label, model) in enumerate(with_shared_priors(models, {}, fixed=settings.fixed).items()):
        own = run.posterior if model is run.prior_model else None
        if own is not None and own.fingerprint == log_posterior(model, run.sample).fingerprint:
            posteriors[label] = own
        elif settings.scheduler is None:
            posteriors[label] = run.estimate(model, name=f"comparison-{number}")
        else:
            waiting[label] = model
    if settings.scheduler is not None:
        options = run.study.estimation.sampler_options() | {"seed": run.seed, "workers": run.workers}
        options["system_priors"] = run.system_priors
        posteriors |= estimate_each(waiting, run.sample, settings.scheduler, options)
    run.results.comparison = comparison = ranked({label: posteriors[label] for label in models})

    yield Finding(
        comparison.verdict + (" See the cautions under Model comparison." if comparison.cautions else "")
    )
    yield Text(
        "A model's evidence is the probability that it gave to the data before seeing them, averaged over "
        "its prior. A gap in log evidence below 1 is slight, above 3 strong, and above 5 very strong."
    )
    yield from map(Text, comparison.cautions)
    note = "Probabilities assume that the models were equally likely beforehand."
    yield Table("comparison", "Models by their evidence", comparison.to_frame(), note=note)
    yield Chart(
        "comparison",
        "Evidence against the best model",
        comparison_figure(comparison),
        note="Lines span two standard errors each way.",
    )


SECTION = Section("Model comparison", settings=Settings, report=report, commands=("estimate",))
