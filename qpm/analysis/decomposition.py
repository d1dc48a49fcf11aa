"""Smoothed variables as sums of contributions, by shock or by observed series."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from kalman.smoother import simulate
from kalman.start import split_roots
from qpm.analysis.evidence import Evidence
from qpm.analysis.splits import Path, smoothed_path
from qpm.errors import InputError, suggestion
from qpm.language.model import Model

Groups = str | bool | Mapping[str, Sequence[str]] | None
OTHER = "Other"


def variable_index(model: Model, name: str) -> int:
    """Where a variable that a user names stands in the model."""
    if name not in model.variables:
        raise InputError(f"{model.name} has no variable '{name}'.{suggestion(name, model.variables)}")
    return model.variables.index(name)


def variable_names(model: Model, variables: str | Sequence[str] | None) -> list[str]:
    """One variable, several or all, as a checked list."""
    names = [variables] if isinstance(variables, str) else model.variables if variables is None else variables
    return [model.variables[variable_index(model, name)] for name in names]


def propagate(transition: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    """x_t = transition x_{t-1} + inputs[t] from x = 0, for inputs (T, n) or (T, n, k)."""
    return simulate(transition, inputs.copy(), np.zeros(inputs.shape[1:]))


def steady_start(transition: np.ndarray, intercept: np.ndarray, initial: np.ndarray) -> np.ndarray:
    """The steady state or, with unit roots, the point of the balanced path to which `initial` converges."""
    right, left = split_roots(transition), split_roots(transition.T)
    lasting = right @ np.linalg.solve(left.T @ right, left.T)
    fading = np.eye(len(transition)) - lasting
    return (
        np.linalg.solve(np.eye(len(transition)) - transition @ fading, fading @ intercept) + lasting @ initial
    )


def _steady_path(evidence: Evidence, path: Path) -> tuple[np.ndarray, np.ndarray]:
    space = evidence.space
    start = steady_start(space.transition, space.intercept, path.initial)
    inputs = np.tile(space.intercept, (len(path.states), 1))
    inputs[0] += space.transition @ start
    return start, propagate(space.transition, inputs)


def by_shock(evidence: Evidence, path: Path, variable: str) -> pd.DataFrame:
    """A column for each shock, then "initial", "steady_state" and, if the sample is split, "revision"."""
    model, transition = evidence.solution.model, evidence.space.transition
    row = variable_index(model, variable)
    start, steady = _steady_path(evidence, path)
    first = np.zeros_like(path.states)
    first[0] = transition @ (path.initial - start)
    pushes = evidence.space.impact * path.shocks[:, None, :]
    parts = propagate(transition, np.dstack([pushes, first, path.revisions @ transition.T]))[:, row]
    values = np.insert(parts, -1, evidence.values(steady)[:, row], axis=1)
    frame = pd.DataFrame(values, evidence.index, [*model.shocks, "initial", "steady_state", "revision"])
    return frame if evidence.sample.splits or path.revisions.any() else frame.iloc[:, :-1]


def by_series(evidence: Evidence, path: Path, variable: str) -> pd.DataFrame:
    """What each observed series, and any judgment, adds by departing from its steady state (Andrle 2013).

    The smoother is linear in the observations, so the columns add up.
    """
    row = variable_index(evidence.solution.model, variable)
    steady = _steady_path(evidence, path)[1] @ evidence.space.design.T
    steady[np.isnan(evidence.observations)] = np.nan
    names = list(evidence.sample.data.columns)
    sources = np.array(names + ["judgment"] * (steady.shape[1] - len(names)))

    def given(source: str) -> np.ndarray:
        observations = np.where(sources == source, evidence.observations, steady)
        return evidence.values(smoothed_path(replace(evidence, observations=observations)).states)[:, row]

    base = given("")
    parts = {str(source): given(source) - base for source in dict.fromkeys(sources)}
    return pd.DataFrame({**parts, "steady_state": base}, evidence.index)


def grouped(parts: pd.DataFrame, model: Model, groups: Groups, members: Sequence[str]) -> pd.DataFrame:
    """Sum the columns `members` by group. Those in no group make up "Other"; the rest stay as they are."""
    if groups is None or groups is False:
        return parts
    chosen = {
        label: [names] if isinstance(names, str) else list(names)
        for label, names in _chosen(model, groups).items()
    }
    rest = [name for name in parts.columns if name not in members]
    owners: dict[str, str] = {}
    for label, names in chosen.items():
        if label in rest:
            raise InputError(f"A group cannot be called '{label}': the decomposition has such a column.")
        for name in names:
            if name not in members:
                raise InputError(
                    f"Group '{label}' names '{name}', which is unknown.{suggestion(name, members)}"
                )
            if name in owners:
                raise InputError(f"'{name}' is in group '{owners[name]}' and again in '{label}'.")
            owners[name] = label
    if left_out := [name for name in members if name not in owners]:
        chosen[OTHER] = chosen.get(OTHER, []) + left_out
    return pd.DataFrame({label: parts[names].sum(axis=1) for label, names in chosen.items()}).join(
        parts[rest]
    )


def _chosen(model: Model, groups: Groups) -> Mapping[str, Sequence[str]]:
    if isinstance(groups, Mapping):
        return groups
    known = list(model.shock_groups)
    name = known[0] if groups is True and known else groups
    if not isinstance(name, str) or name not in known:
        hint = f"It has {', '.join(known)}." if known else 'Give them like {"Demand": ["e_demand"]}.'
        raise InputError(f"{model.name} has no shock groups called '{groups}'. {hint}")
    return model.shock_groups[name]
