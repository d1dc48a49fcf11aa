"""`[policy]`: optimal policy against the model's own rule, with a frontier, preferences and a robust rule."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from qpm.analysis.policy.comparison import PolicyComparison, compare_policies
from qpm.analysis.policy.frontier import policy_frontier
from qpm.analysis.policy.grid import describe
from qpm.analysis.policy.preferences import revealed_preferences
from qpm.analysis.policy.robust import robust_rule
from qpm.errors import InputError
from qpm.language.model import Model
from qpm.notices import notify
from qpm.report.blocks import Block, Chart, Finding, Heading, Table, Text
from qpm.report.figures.dynamics.policy import (
    comparison_figure,
    frontier_figure,
    preferences_figure,
    robust_figure,
)
from qpm.solver.optimal.result import LABELS
from qpm.study.run import Run
from qpm.study.section import Section
from qpm.study.tables.policy import FrontierSettings, PreferenceSettings, RobustSettings, Settings


def report(run: Run, settings: Settings) -> Iterator[Block]:
    if run.prior_model.planner is None and not (settings.instrument and settings.loss):
        raise InputError(
            f"{run.study.path}: optimal policy needs a planner_objective in the model, or a study with a table "
            '[policy] such as instrument = "i" and loss = "(pi - 2)^2 + 0.5*y^2 + 4*(i - i(-1))^2". '
            "`qpm new FOLDER --from segal` writes one to edit."
        )
    comparison = compare_policies(
        run.model,
        discount=settings.discount,
        regimes=settings.regimes,
        rule=settings.rule or None,
        coefficients=settings.coefficients,
        **settings.problem(),
    )
    run.results.policy = comparison
    brief = settings.brief and run.command != "policy"
    yield from _regimes(run, comparison, settings)
    yield from _rules(comparison, brief=brief)
    if brief:
        return
    if settings.frontier:
        yield from _frontier(run, settings, settings.frontier)
    if settings.preferences:
        yield from _preferences(run, settings, settings.preferences)
    if settings.robust:
        yield from _robust(run, settings, settings.robust)


def _regimes(run: Run, comparison: PolicyComparison, settings: Settings) -> Iterator[Block]:
    model, policies = comparison.model, comparison.policies
    weights = f", with {describe(settings.weights)}" if settings.weights else ""
    discount = next(iter(policies.values())).discount
    yield Text(
        f"The loss of a period is {settings.loss or 'the planner_objective of the model'}{weights}, and the "
        f"discount factor is {discount:g}. Under discretion the bank chooses afresh each period; under "
        "commitment it keeps promises that shape expectations."
    )
    if dropped := {label for policy in policies.values() for label in policy.dropped}:
        yield Text(f"Optimal policy takes the place of the equation {' and '.join(sorted(dropped))}.")
    table = comparison.to_frame().rename(index=LABELS)
    if "loss" in table:
        yield Finding(_verdict(table["loss"]))
    note = "Unconditional; the discounted loss starts from the steady state and is per period."
    table = table.rename(columns=lambda column: _heading(model, column))
    yield Table("policy_losses", "Losses and standard deviations", table, note=note, digits=3)
    if model.shocks:
        shown = settings.model_dump(include={"shocks", "variables", "horizon"})
        yield Chart(
            "policy_responses",
            "Responses to shocks of one unit",
            comparison_figure(comparison, period=run.period, **shown),
        )
        paths = comparison.irf(settings.horizon).to_series().unstack("variable", sort=False)
        yield Table("policy_responses", "Responses under each regime", paths, show=False)


def _verdict(losses: pd.Series) -> str:
    own = losses.get(LABELS["own"], np.nan)
    if len(losses) == 1 or not 0 < own < np.inf or not np.isfinite(losses).all():
        each = "; ".join(f"{regime.lower()} {loss:.3g}" for regime, loss in losses.items())
        return f"The mean loss of a period: {each}."
    changes = (
        (losses.drop(LABELS["own"]) / own - 1).rename({LABELS["simple"]: "the best simple rule"}).items()
    )
    each = ", ".join(
        f"{abs(change):.0%} {'higher' if change > 0 else 'lower'} under {regime.lower()}"
        for regime, change in changes
    )
    return f"Against the model's own rule, the bank's loss would be {each}."


def _rules(comparison: PolicyComparison, *, brief: bool) -> Iterator[Block]:
    policies = comparison.policies
    for regime, policy in policies.items():
        if policy.instruments and (regime != "own" or policy.coefficients):
            rule = pd.DataFrame(policy.rule).rename_axis("term")
            note = (
                "" if policy.coefficients else "The response to last period's state and this period's shocks."
            )
            title, show = (
                f"The rule: {LABELS[regime].lower()}",
                not brief and (regime in ("discretion", "simple") or len(policies) == 1),
            )
            yield Table(
                f"policy_rule_{regime}", title, rule[(rule != 0).any(axis=1)], note=note, digits=3, show=show
            )


def _heading(model: Model, column: str) -> str:
    if column.startswith("sd "):
        *words, name = column.split()
        return f"{model.long_names.get(name, name)}{', change' * (len(words) > 1)}: s.d."
    return {
        "loss": "Loss",
        "rule_shocks": "Of it, from the rule's shocks",
        "discounted_loss": "Discounted loss",
    }[column]


def _frontier(run: Run, settings: Settings, own: FrontierSettings) -> Iterator[Block]:
    options = {"grid": own.values(), "discount": settings.discount, **settings.problem()}
    frontier = run.results.frontier = policy_frontier(run.model, variables=own.variables, **options)
    yield Heading("The variability frontier")
    note = "The other weights of the loss are held, so a rule that moves the instrument more can lie inside."
    yield Chart(
        "policy_frontier",
        "What optimal policy reaches as the weights vary",
        frontier_figure(frontier),
        note=note,
    )
    yield Table("policy_frontier", "The variability frontier", frontier.to_frame(), show=False)


def _preferences(run: Run, settings: Settings, own: PreferenceSettings) -> Iterator[Block]:
    if len(settings.instrument) != 1 or settings.loss is None:
        raise InputError("[policy.preferences] needs one instrument and a loss in [policy].")
    run.say("Finding the preferences that policy reveals")
    options: dict[str, Any] = (
        settings.problem() | own.model_dump(exclude={"grid"}) | {"instrument": settings.instrument[0]}
    )
    found = revealed_preferences(
        run.model, run.data, grid=own.values(), discount=settings.discount, **options
    )
    run.results.preferences = found
    yield Heading("Revealed preferences")
    yield Text("For each set of weights, the optimal rule is given the smoothed state of every period.")
    yield Finding(
        f"From {found.actual.index[0]} to {found.actual.index[-1]} policy was nearest to optimal with "
        f"{describe(found.best)}: {found.distance.min():.2f} away on average, against {found.unchanged:.2f} for "
        "leaving the instrument unchanged."
    )
    yield Chart("policy_preferences", "Optimal against actual policy", preferences_figure(found))
    yield Table(
        "policy_preferences", "Mean distance from actual policy", found.distance.to_frame(), show=False
    )
    paths = pd.DataFrame({"actual": found.actual, "optimal": found.best_path})
    yield Table("policy_implied", "The instrument, actual and optimal at the best weights", paths, show=False)


def _robust(run: Run, settings: Settings, own: RobustSettings) -> Iterator[Block]:
    if not own.models and run.posterior is None:
        notify("The robust rule is skipped: it needs a posterior, or `models` in [policy.robust].")
        return
    run.say("Finding a robust simple rule")
    models = {name: run.load_model(source) for name, source in own.models.items()}
    options: dict[str, Any] = settings.problem() | {"loss": own.loss or settings.loss}
    found = run.results.robust_rule = robust_rule(
        models or run.model,
        **options,
        rule=own.rule or settings.rule,
        coefficients=settings.coefficients,
        posterior=None if models else run.posterior,
        draws=own.draws,
        seed=run.seed,
        criterion=own.criterion,
    )
    yield Heading("A robust simple rule")
    cases = f"{len(found.losses)} {'models' if models else 'posterior draws'}"
    yield Finding(
        f"The simple rule with the least {own.criterion} loss over {cases} has {describe(found.rule.round(2))}."
    )
    table = found.to_frame().rename(
        columns={"mean_loss": "Mean loss", "worst_loss": "Worst loss", "fails": "Share unsolved"}
    )
    yield Table("policy_robust", "The robust rule and its rivals", table, digits=3)
    note = "A cross marks a case in which a rule gives no unique stable solution."
    yield Chart("policy_robust", f"Losses in {cases}", robust_figure(found), note=note)
    yield Table("policy_robust_losses", "The loss of each rule in each case", found.losses, show=False)


SECTION = Section("Optimal policy", settings=Settings, report=report)
