"""Judgment that has no effect, needs implausible shocks, or works backwards because it is announced."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from qpm.analysis.forecasting.guards.horizon import error_sizes
from qpm.analysis.forecasting.guards.plausibility import Plausibility
from qpm.analysis.forecasting.plan import Timed
from qpm.analysis.forecasting.projection import Projector
from qpm.analysis.forecasting.round import Central, Round, scene_of
from qpm.analysis.judgment.checks import learnt
from qpm.analysis.judgment.entry import Entry, items_of, listed
from qpm.errors import InputError
from qpm.notices import notify
from qpm.solver.tails import is_normal

IMPLAUSIBLE = 0.01  # the probability of an item's shocks
_LARGE = 4  # standard deviations
_EXPLOSIVE = 3  # times the effect of the same path as surprises
_NOTICEABLE = 0.01  # of a variable's standard deviation


def check_reach(round_: Round, entries: Collection[Entry]) -> None:
    """Judgment that the public learns only after the forecast ends moves nothing in it."""
    last, idle = round_.plan.index[round_.horizon - 1], []
    for entry in entries:
        if entry.kind == "floor":
            is_late = entry.known is not None and entry.known > last
        elif entry.kind == "year":
            is_late = entry.date.year > last.year
        else:
            is_late = learnt(entry) > last and not entry.as_data
        if is_late and not entry.outside:
            idle.append(entry)
    if idle:
        notify(
            f"This judgment lies beyond the horizon, which ends in {last}, and nobody foresees it, so it has no "
            f"effect. Lengthen the horizon, or announce it with `known`:{listed(idle)}"
        )
    outside = items_of(entry for entry in entries if entry.outside)
    for members in outside.values():
        if not any(round_.first <= entry.date and learnt(entry) <= last for entry in members):
            notify(
                f"{members[0].place}: the outside path of {members[0].name} has no value from {round_.first} to {last}."
            )


def check_effect(round_: Round, entries: Collection[Entry]) -> None:
    """A set shock that moves nothing, as when its coefficient is zero."""
    solution = round_.solution
    shocks = [entry for entry in entries if entry.kind == "shock" and entry.value]
    idle = [
        entry for entry in shocks if not solution.impact[:, solution.model.shocks.index(entry.name)].any()
    ]
    if idle and round_.method == "linear":
        notify(
            f"These shocks move nothing in {solution.model.name}, so the judgment has no effect:{listed(idle)}"
        )


def check_shocks(plausibility: Plausibility, entries: Collection[Entry], *, above: float = 0.0) -> None:
    """Judge each item on its own, and the largest shock of all if it is `above` so many standard deviations."""
    items = plausibility.by_item(entries)
    odd = items[items["probability"] < IMPLAUSIBLE]
    for label, item in odd.iterrows():
        chance = "below 0.01%" if item["probability"] < 1e-4 else f"of {item['probability']:.2%}"
        largest = f" The largest is {item['shock']}, {item['in_stderrs']:+.1f} standard deviations in {item['date']}."
        notify(
            f"The judgment '{label}' is implausible: the model gives the shocks that it needs a probability "
            f"{chance}.{largest if item['shock'] else ''}"
        )
    if len(odd) and not is_normal(plausibility.round.solution.model):
        notify(
            "Plausibility treats the shocks as normal, at their latest sizes. With heavy tails or drifting "
            "volatility, large shocks are likelier than it says."
        )
    sizes = plausibility.in_stderrs(plausibility.added)
    if sizes.size and np.abs(sizes).max() > max(
        _LARGE, above + 0.05, odd["in_stderrs"].abs().max() + 0.05 if len(odd) else 0
    ):
        date, shock = np.unravel_index(np.abs(sizes).argmax(), sizes.shape)
        notify(
            f"The judgment as a whole needs an implausible shock: {plausibility.round.solution.model.shocks[shock]} "
            f"is {sizes[date, shock]:+.1f} standard deviations in {plausibility.central.values.index[date]}."
        )


def check_announcements(round_: Round, central: Central, entries: Collection[Entry]) -> None:
    """Compare what each announced path does with what the same path would do as a run of surprises.

    The longer a path is held, the more the expectation of it does, until the effect passes through infinity and
    changes its sign.
    """
    paths: dict[tuple, list[Timed]] = {}
    for item in round_.plan.conditions:
        if item.entry.known is not None:
            paths.setdefault((item.entry.name, item.entry.shocks), []).append(item)
    for members in paths.values():
        if any(item.known < item.date and item.entry in entries for item in members):
            _check_announcement(round_, central, members)


def _check_announcement(round_: Round, central: Central, members: Sequence[Timed]) -> None:
    model, conditions = round_.solution.model, round_.plan.conditions
    kept = [item for item in conditions if item not in members]
    surprises = [item._replace(known=item.date) for item in members if item.until > item.date]
    try:
        without, announced, unannounced = (
            _path(round_, central, some) for some in (kept, conditions, kept + surprises)
        )
    except InputError:  # surprises come too late to deliver it, so there is nothing to compare with
        return
    sizes = error_sizes(round_.solution, len(round_.plan.index))
    if not sizes.any():
        sizes = np.ones_like(sizes)
    sizes[(sizes < 1e-9) | (np.array(model.variables) == members[0].entry.name)] = np.inf
    effect, usual = (announced - without) / sizes, (unannounced - without) / sizes
    if np.abs(effect).max() < _NOTICEABLE or np.abs(usual).max() < 1e-9:
        return
    ratio = np.linalg.norm(effect) / np.linalg.norm(usual)
    reverses = np.sum(effect * usual) < 0
    if not reverses and ratio < _EXPLOSIVE:
        return
    # The clearest example, among the observed series if they show it.
    shown = np.abs(effect) * ((effect * usual < 0) if reverses else 1)
    shown = shown * np.where(np.isin(model.variables, model.observables), 1.0, 0.25)
    date, column = np.unravel_index(shown.argmax(), shown.shape)
    dates = sorted(item.entry.date for item in members)
    verdict = (
        "reverses: its effects have the wrong sign"
        if reverses
        else f"explodes: its effects are {ratio:.0f} times as large"
    )
    notify(
        f"The announced path of {members[0].entry.name} from {dates[0]} to {dates[-1]} {verdict}, set against the same "
        f"path as surprises. It moves {model.variables[column]} in {round_.plan.index[date]} by "
        f"{(announced - without)[date, column]:+.2f}, and they by {(unannounced - without)[date, column]:+.2f}. "
        "Announce fewer periods, or let the later ones count for less with a lower `credibility`, such as 0.7."
    )


def _path(round_: Round, central: Central, conditions: Sequence[Timed]) -> np.ndarray:
    """The linear path (periods, variables) under these conditions, without floors."""
    plan = replace(round_.plan.without_floors(), conditions=tuple(conditions))
    past = central.past
    scene = scene_of(round_, central.evidence, past.states[..., None], past.shocks[..., None], None)
    places = {item.entry: row for row, item in enumerate(round_.plan.conditions)}
    scene = scene._replace(targets=scene.targets[[places[item.entry] for item in conditions]])
    states = Projector(central.evidence, plan).project(scene, "auto").states
    return states[:, : len(round_.solution.model.variables), 0]
