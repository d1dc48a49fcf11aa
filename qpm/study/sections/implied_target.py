"""`[implied_target]`: the target that policy seems to have followed, from a variant of the model.

The variant's own `estimated_params` are estimated; all other parameters stay at the study's estimates.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd
from pydantic import Field

from qpm.analysis.history import History, smooth
from qpm.errors import InputError
from qpm.language.model import Model
from qpm.report.blocks import Block, Chart, Finding, Table, Text
from qpm.report.figures.history import decomposition_figure
from qpm.report.figures.implied_target import target_figure
from qpm.report.figures.posterior import posterior_figure
from qpm.settings.table import Date, StudyTable
from qpm.study.choices import checked
from qpm.study.model_source import Define
from qpm.study.run import Run
from qpm.study.section import Section
from qpm.study.sections.estimation import estimates_table


class Settings(StudyTable):
    defines: dict[str, Define] = Field(min_length=1)
    target: str
    inflation: str
    split: list[Date] = Field(default=[])
    pinned: bool = False
    groups: str | None = None


def report(run: Run, settings: Settings) -> Iterator[Block]:
    model = _variant(run, settings)
    estimates = bool(model.estimated) and not run.calibrated
    posterior = run.estimate(model, name="implied_target") if estimates else None
    options = settings.model_dump(include={"split", "pinned"})
    history = smooth(model, run.data, posterior=posterior, draws=500, seed=run.seed, **options)
    run.results["implied_target"] = history
    held = (
        "the other parameters are held at their values above"
        if posterior
        else "all parameters are as calibrated"
    )
    yield Text(f"Here the policy rule aims at an unobserved target, which the smoother infers; {held}.")
    parts = history.decompose(settings.inflation, groups=settings.groups)
    yield from _findings(
        history, settings, [shock for shock in model.shocks if shock not in run.model.shocks]
    )
    yield Chart(
        "implied_target", "The implied target", target_figure(history, settings.target, settings.inflation)
    )
    figure = decomposition_figure(model, settings.inflation, parts, history.splits)
    yield Chart("implied_target_decomposition", "Inflation by shock, with an implied target", figure)
    if posterior is not None:
        yield replace(
            estimates_table(posterior), name="implied_target_estimates", title="The target's parameters"
        )
        figure = posterior_figure(posterior)
        yield Chart("implied_target_posterior", "The target's parameters: prior and posterior", figure)
        yield Table("implied_target_posterior", "The target's posterior", posterior.summary(), show=False)
    lower, upper = (edge[settings.target] for edge in history.bands())
    path = pd.DataFrame({settings.target: history.variables[settings.target], "q05": lower, "q95": upper})
    yield Table("implied_target", "The implied target", path, show=False)
    yield Table(
        "implied_target_decomposition", "Inflation by shock, with an implied target", parts, show=False
    )


def _variant(run: Run, settings: Settings) -> Model:
    """The model under the section's defines, with what the study has estimated or adjusted carried over."""
    variant, written = run.variant(defines=settings.defines), run.written_model
    checked([settings.target], variant.variables, "[implied_target] target")
    checked([settings.inflation], variant.variables, "[implied_target] inflation")
    same = [equation.residual for equation in variant.equations] == [
        old.residual for old in written.equations
    ]
    if same and run.study.model and not settings.defines.items() <= run.study.model.defines.items():
        raise InputError(f"[implied_target] defines change no equation of {written.name}. Check their names.")
    changed = {name: value for name, value in run.model.params.items() if value != written.params.get(name)}
    changed = {name: value for name, value in changed.items() if not pd.isna(value)}
    return replace(variant, params={**variant.params, **changed}, dated_stderrs=run.model.dated_stderrs)


def _findings(history: History, settings: Settings, own_shocks: list[str]) -> Iterator[Finding]:
    path = history.variables[settings.target]
    lower, upper = (edge[settings.target].iloc[-1] for edge in history.bands())
    yield Finding(
        f"The implied target is {path.iloc[-1]:.2f} in {path.index[-1]} (90% band {lower:.2f} to "
        f"{upper:.2f}). It was lowest in {path.idxmin()}, at {path.min():.2f}, and highest in "
        f"{path.idxmax()}, at {path.max():.2f}."
    )
    if own_shocks:
        part = history.decompose(settings.inflation)[own_shocks].sum(axis=1)
        yield Finding(
            f"Shocks to the target moved inflation by at most {part.abs().max():.2f}, against a standard "
            f"deviation of {history.variables[settings.inflation].std():.2f}."
        )


SECTION = Section("The implied inflation target", order=45, settings=Settings, report=report)
