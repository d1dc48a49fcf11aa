"""What lies behind a forecast, in the form that decompositions take."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from qpm.analysis.forecasting.projection import Paths, Projector
from qpm.analysis.forecasting.round import Central, Round, figures_of, scene_of, targets_of
from qpm.analysis.history.decomposition.story import News, Story
from qpm.analysis.history.information import InformationSet
from qpm.analysis.history.splits import Path, smoothed_path
from qpm.errors import InputError


def central_story(round_: Round, central: Central) -> Story:
    """The past's story carried forward, with the future's shocks, announced or not, and the floor."""
    story = _story(round_, central.evidence, central.past.as_draws(), central.projector, [central.future])
    if round_.method == "linear":
        return story
    return replace(story, actual=central.values.to_numpy()[: story.last])


def drawn_story(round_: Round, central: Central, evidence: InformationSet, past: Path) -> Story:
    """Each drawn past, carried on under the same judgment without random shocks."""
    if round_.method != "linear" or round_.initial is not None:
        raise InputError(
            "Bands on contributions need the linear method, and a past that is estimated from data."
        )
    projector, to_come = Projector(evidence, round_.plan), smoothed_path(evidence).shocks[..., None]
    project, futures = partial(projector.project, treatment=round_.floor_treatment), []
    for draw in range(past.states.shape[2]):
        states = past.states[..., [draw]]
        scene = scene_of(round_, evidence, states, to_come, None)
        if central.steering is None:
            futures.append(project(scene))
        else:
            figures, targets = figures_of(round_, evidence, states), targets_of(round_.plan, 1, None)
            futures.append(central.steering.project(project, scene, figures, targets))
    return _story(round_, evidence, past, projector, futures)


def _story(
    round_: Round, evidence: InformationSet, past: Path, projector: Projector, futures: Sequence[Paths]
) -> Story:
    """`past` has a last axis of draws, and each draw has one of the `futures`."""
    solution, origin = evidence.solution, round_.origin
    shocks, revisions = past.shocks.copy(), past.revisions.copy()
    shocks[origin:] = 0.0
    if origin and (fresh := list(getattr(solution, "fresh", ()))):
        revisions[origin, fresh] = -past.states[origin - 1, fresh]
    expected = np.stack([future.expected for future in futures], axis=-1)
    news = [News(solution.model.shocks, projector.shock_news.now, expected)]
    if round_.plan.floored:
        pushes = np.stack([future.pushes for future in futures], axis=-1)
        news.append(News(("floor",) * len(round_.plan.floored), projector.push_news.now, pushes))
    path = replace(past, shocks=shocks, revisions=revisions)
    return Story(evidence, path, origin, origin + round_.horizon, tuple(news))
