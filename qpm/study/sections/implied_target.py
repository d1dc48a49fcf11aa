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
from qpm.inference.posterior import Posterior
from qpm.language.model import Model
from qpm.report.blocks import Block, Chart, Finding, Table, Text
from qpm.report.figures.history import decomposition_figure
from qpm.report.figures.implied_target import target_figure
from qpm.report.figures.posterior import posterior_figure
from qpm.report.names import long_name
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
    draws: int = Field(default=500, ge=0)
    groups: str | dict[str, list[str]] | None = None


def report(run: Run, settings: Settings) -> Iterator[Block]:
    model = _variant(run, settings)
    estimates = bool(model.estimated) and not run.calibrated
    posterior = run.estimate(model, name="implied_target") if estimates else None
    options = settings.model_dump(include={"split", "pinned", "draws"})
    history = smooth(model, run.data, posterior=posterior, seed=run.seed, **options)
    run.results["implied_target"] = history
    held = "their estimates" if run.posterior else "their calibration"
    yield Text(
        "Has the bank acted as if its target had moved? Here the policy rule aims at an unobserved target, "
        "which the smoother infers from the data. "
        + (f"Its parameters are estimated, with the others held at {held}." if posterior else "")
    )
    path = _path(history, settings.target)
    yield _path_finding(path, history.solution.steady_state[settings.target])
    if own_shocks := [shock for shock in model.shocks if shock not in run.model.shocks]:
        yield _effect_finding(history, settings.inflation, own_shocks)
    figure = target_figure(history, settings.target, settings.inflation)
    yield Chart("implied_target", "The implied target", figure)
    yield Table("implied_target", "The implied target", path, show=False)
    parts = history.decompose(settings.inflation, groups=settings.groups)
    title = f"{long_name(settings.inflation, model.long_names)}, by shock, with an implied target"
    figure = decomposition_figure(model, settings.inflation, parts, history.splits)
    yield Chart("implied_target_decomposition", title, figure)
    yield Table("implied_target_decomposition", title, parts, show=False)
    if posterior is not None:
        yield from _estimates(posterior)


def _estimates(posterior: Posterior) -> Iterator[Block]:
    title = "The target's parameters"
    yield replace(estimates_table(posterior), name="implied_target_estimates", title=title)
    note = "Where the two coincide, the data say little about how the target moves."
    figure = posterior_figure(posterior)
    yield Chart("implied_target_posterior", f"{title}: prior and posterior", figure, note=note)
    yield Table("implied_target_posterior", f"{title}: posterior", posterior.summary(), show=False)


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
    known = {name: value for name, value in run.model.params.items() if not pd.isna(value)}
    changed = {name: value for name, value in known.items() if value != written.params.get(name)}
    return replace(variant, params={**variant.params, **changed}, dated_stderrs=run.model.dated_stderrs)


def _path(history: History, target: str) -> pd.DataFrame:
    """The target, and the edges of its 90% band if there are draws."""
    path = history.variables[[target]]
    if history.draws is None:
        return path
    lower, upper = history.bands()
    return path.assign(q05=lower[target], q95=upper[target])


def _path_finding(path: pd.DataFrame, steady_state: float) -> Finding:
    target = path.iloc[:, 0]
    text = (
        f"The implied target is {target.iloc[-1]:.2f} in {target.index[-1]}. It was lowest in "
        f"{target.idxmin()}, at {target.min():.2f}, and highest in {target.idxmax()}, at {target.max():.2f}."
    )
    if "q05" not in path or pd.isna(steady_state):
        return Finding(text)
    apart = int(((path["q05"] > steady_state) | (path["q95"] < steady_state)).sum())
    verdict = f"at {apart} of {len(path)} dates excludes" if apart else "always includes"
    return Finding(f"{text} Its 90% band {verdict} the steady state of {steady_state:.2f}.")


def _effect_finding(history: History, inflation: str, shocks: list[str]) -> Finding:
    effect = history.decompose(inflation)[shocks].sum(axis=1).abs().max()
    return Finding(
        f"Shocks to the target moved inflation by at most {effect:.2f} points; inflation's own standard "
        f"deviation is {history.variables[inflation].std():.2f}."
    )


SECTION = Section("The implied inflation target", order=45, settings=Settings, report=report)
