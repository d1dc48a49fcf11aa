"""`[implied_target]` with `defines`: the model's file has a switch that lets its target move.

The variant's own `estimated_params` are estimated; all other parameters stay at the study's estimates.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from qpm.analysis.history.smoothing import History, smooth
from qpm.analysis.target.findings import band_in_words, number, path_in_words
from qpm.analysis.target.power import Power, power_of, spell_of
from qpm.errors import InputError
from qpm.inference.posterior.result import Posterior
from qpm.language.model import Model
from qpm.report.blocks import Block, Chart, Finding, Table, Text
from qpm.report.figures.inference.posterior import posterior_figure
from qpm.report.figures.past.history import decomposition_figure
from qpm.report.figures.past.implied_target import target_figure
from qpm.report.names import long_name
from qpm.study.run import Run
from qpm.study.sections.choices import checked
from qpm.study.sections.inference.estimation import estimates_table
from qpm.study.tables.implied_target import TargetSettings


def switched_report(run: Run, settings: TargetSettings) -> Iterator[Block]:
    model = _variant(run, settings)
    is_estimated = bool(model.estimated) and not run.calibrated
    posterior = run.estimate(model, name="implied_target") if is_estimated else None
    options = settings.model_dump(include={"split", "pinned", "draws"})
    history = smooth(model, run.data, posterior=posterior, seed=run.seed, **options)
    run.results.implied_target = history
    held = "their estimates" if run.posterior else "their calibration"
    yield Text(
        "Has the bank acted as if its target had moved? Here the policy rule aims at an unobserved target, "
        "which the smoother infers from the data. "
        + (f"Its parameters are estimated, with the others held at {held}." if posterior else "")
    )
    path, point = _path(history, settings.target), settings.point or 1.0
    own_shocks = [shock for shock in model.shocks if shock not in run.model.shocks]
    words = path_in_words(path[settings.target], point)
    steady_state = history.solution.steady_state[settings.target]
    if history.draws is not None and not pd.isna(steady_state):
        edges = path["q05"] - steady_state, path["q95"] - steady_state
        official = f"the steady state of {number(steady_state, point)}"
        words += " " + band_in_words(*edges, official, _power(run, settings, history, own_shocks))
    yield Finding(words)
    if own_shocks:
        yield effect_finding(history, settings.inflation, own_shocks, point)
    figure = target_figure(history, settings.target, settings.inflation)
    yield Chart("implied_target", "The implied target", figure)
    yield Table("implied_target", "The implied target", path, show=False)
    yield from decomposition(history, settings)
    if posterior is not None:
        yield from estimates(posterior)


def decomposition(history: History, settings: TargetSettings) -> Iterator[Block]:
    model = history.solution.model
    parts = history.decompose(settings.inflation, groups=settings.groups)
    title = f"{long_name(settings.inflation, model.long_names)}, by shock, with an implied target"
    figure = decomposition_figure(model, settings.inflation, parts, history.splits)
    yield Chart("implied_target_decomposition", title, figure)
    yield Table("implied_target_decomposition", title, parts, show=False)


def estimates(posterior: Posterior) -> Iterator[Block]:
    title = "The target's parameters"
    yield replace(estimates_table(posterior), name="implied_target_estimates", title=title)
    note = "Where the two coincide, the data say little about how the target moves."
    figure = posterior_figure(posterior)
    yield Chart("implied_target_posterior", f"{title}: prior and posterior", figure, note=note)
    yield Table("implied_target_posterior", f"{title}: posterior", posterior.summary(), show=False)


def effect_finding(history: History, inflation: str, shocks: list[str], point: float) -> Finding:
    effect = history.decompose(inflation)[shocks].sum(axis=1).abs().max()
    return Finding(
        f"Shocks to the target moved inflation by at most {number(effect, point)} points; inflation's own "
        f"standard deviation is {number(history.variables[inflation].std(), point)}."
    )


def _variant(run: Run, settings: TargetSettings) -> Model:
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


def _power(run: Run, settings: TargetSettings, history: History, shocks: list[str]) -> Power | None:
    """None unless one of the variant's own shocks moves the target at once."""
    solution = history.solution
    impacts = dict(zip(solution.model.shocks, solution.impact[solution.index(settings.target)], strict=True))
    moving = [shock for shock in shocks if abs(impacts[shock]) > 1e-9]
    if len(moving) != 1:
        return None
    spell = spell_of(history.variables.index, run.sample.index[-1], settings.lasting)
    return power_of(history, settings.target, moving[0], spell, point=settings.point or 1.0, seed=run.seed)
