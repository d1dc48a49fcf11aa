"""The columns of a decomposition, each (periods, draws): by shock, by observed series or by equation."""

from __future__ import annotations

import numpy as np

from kalman.propagation import simulate
from qpm.analysis.history.decomposition.story import INITIAL, NONLINEAR, STEADY, Story
from qpm.analysis.history.decomposition.terms import CONSTANT, LinearForm, term_name
from qpm.analysis.history.splits import smoothed_path
from qpm.language.symbols import Term

ERROR, JUDGMENT, EARLIER, DATA_TREND = "measurement_error", "judgment", "earlier", "data_trend"
Columns = dict[str, np.ndarray]


def by_shock(story: Story, formula: LinearForm) -> Columns:
    """A column for each of the story's sources."""
    terms = [weight * story.parts(name, shift or 0) for (name, shift), weight in formula.weights.items()]
    parts = np.sum(terms, axis=0)
    columns = dict(zip(story.sources, np.moveaxis(parts, 1, 0), strict=True))
    columns[STEADY] += formula.constant + _offsets(story, formula)[:, None]
    return columns


def change_by_shock(story: Story, formula: LinearForm, row: int) -> Columns:
    """As `by_shock`, with all that happened up to `row` gathered in one column."""
    whole, later = by_shock(story, formula), by_shock(story.after(row), formula)
    columns = {}
    for source in story.sources:
        if source == INITIAL:
            pushed = [name for name in story.sources if name not in (INITIAL, STEADY, NONLINEAR)]
            columns[EARLIER] = whole[INITIAL] + sum(whole[name] - later[name] for name in pushed)
        else:
            columns[source] = whole[source] if source in (STEADY, NONLINEAR) else later[source]
    return columns


def by_series(story: Story, formula: LinearForm) -> Columns:
    """What each observed series, and any judgment, adds by departing from its steady state (Andrle 2013).

    The smoother is linear in the observations, so the columns add up. The story has one draw: the mean.
    """
    evidence, model = story.evidence, story.solution.model
    steady = _steady_observations(story)
    owners = np.array([*model.observables, *[""] * (steady.shape[1] - len(model.observables))])

    def given(series: str | None) -> np.ndarray:
        observations = np.where(owners == series, evidence.observations, steady)
        path = smoothed_path(evidence.with_observations(observations)).as_draws()
        return np.asarray(sum(by_shock(Story(evidence, path, 0, story.last), formula).values()))

    sources, base = by_shock(story, formula), given(None)
    columns = {series: given(series) - base for series in model.observables}
    rest = {name: sources[name] for name in sources if name not in model.shocks and name in _own(story)}
    has_means = evidence.shock_means.any()
    rest[STEADY] = sources[STEADY] if has_means or evidence.sample.at_rest else base
    if evidence.judgment or story.news or has_means:
        columns[JUDGMENT] = sum(sources.values()) - sum(columns.values()) - sum(rest.values())
    return columns | rest


def _own(story: Story) -> list[str]:
    """The sources that no observation stands for."""
    given_start = [INITIAL] * story.evidence.sample.at_rest
    return [*(source for news in story.news for source in news.sources), *given_start, NONLINEAR]


def _steady_observations(story: Story) -> np.ndarray:
    """What would have been observed on the steady path, with the holes that the observations have."""
    evidence, solution = story.evidence, story.solution
    pushes = np.tile(solution.intercept, (len(evidence.index), 1))
    states = simulate(solution.transition, pushes, story.steady_start[:, 0])
    steady = states @ evidence.space.design[:, : len(solution.variables)].T
    return np.where(np.isnan(evidence.observations), np.nan, steady)


def by_equation(story: Story, variable: str, equation: LinearForm) -> Columns:
    """A column for each term on the right of the equation, then for whatever pushes the variable off it."""
    model = story.solution.model
    columns, unexplained = {}, story.parts(variable)
    for found, weight in equation.weights.items():
        if found.name in model.shocks and not found.shift:
            columns[found.name] = weight * story.shock(found.name)
        else:
            state = f"{found.name}(0)" if found.name in model.shocks else found.name
            parts = weight * story.parts(state, found.shift or 0)
            columns[term_name(found)] = parts.sum(axis=1)
            unexplained = unexplained - parts
    columns[CONSTANT] = np.full((story.last, story.draws), equation.constant)
    if (trend := _offsets(story, LinearForm({Term(variable, 0): 1.0}))).any():
        columns[DATA_TREND] = np.tile(trend[:, None], story.draws)
    # The responses to shocks and to the initial state obey the equation. A floor or a revision need not.
    for place, source in enumerate(story.sources):
        if source not in (*model.shocks, INITIAL, STEADY):
            columns[source] = unexplained[:, place]
    return columns


def measurement_errors(story: Story, formula: LinearForm) -> Columns:
    """The column that takes the observed series in a formula to their data, if they have errors."""
    evidence, model = story.evidence, story.solution.model
    noisy = [
        name
        for name, variance in zip(model.observables, np.diag(evidence.space.noise), strict=False)
        if variance
    ]
    errors = {}
    for (name, shift), weight in formula.weights.items():
        if name in noisy and (shift or 0) <= 0:
            values = sum(by_shock(story, LinearForm({Term(name, 0): 1.0})).values())
            error = np.nan_to_num(evidence.sample.data[name].to_numpy()[: story.last, None] - values)
            errors[name, shift] = weight * np.pad(error, ((-(shift or 0), 0), (0, 0)))[: story.last]
    return {ERROR: np.asarray(sum(errors.values()))} if errors else {}


def _offsets(story: Story, formula: LinearForm) -> np.ndarray:
    """The means and linear trends that the filter takes out of the data, in a formula, (periods,)."""
    offsets, variables = story.evidence.offsets, story.solution.model.variables
    total, last = np.zeros(story.last), len(offsets) - 1
    if not story.last:
        return total
    # Beyond either end they go on as they do there.
    before, after = offsets[min(1, last)] - offsets[0], offsets[last] - offsets[max(last - 1, 0)]
    for (name, shift), weight in formula.weights.items():
        column, rows = variables.index(name), np.arange(story.last) + (shift or 0)
        beyond = np.minimum(rows, 0) * before[column] + np.maximum(rows - last, 0) * after[column]
        total += weight * (offsets[rows.clip(0, last), column] + beyond)
    return total
