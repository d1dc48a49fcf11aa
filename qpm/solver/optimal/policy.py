"""Optimal policy for a linear model and a quadratic loss."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import symengine

from qpm.checks import whole_number
from qpm.errors import InputError, ModelError, suggestion
from qpm.language.model import Model
from qpm.language.symbols import Expression
from qpm.solver.equilibrium import equilibrium
from qpm.solver.optimal.loss import evaluate, quadratic, read_loss, with_weights
from qpm.solver.optimal.planner import (
    MAX_ITERATIONS,
    Mandate,
    checked_discount,
    solve_planner,
    with_own_rules,
)
from qpm.solver.optimal.result import REGIMES, OptimalPolicy
from qpm.solver.optimal.rules import find_rules, listed, own_names
from qpm.solver.optimal.simple import Coefficients, Search, best_coefficients, rule_search
from qpm.solver.optimal.trial import Trial

__all__ = ["OptimalPolicy", "optimal_policy"]

DISCOUNT = 0.99


def optimal_policy(
    model: Model,
    *,
    instrument: str | Sequence[str] | None = None,
    loss: str | None = None,
    discount: float | None = None,
    regime: str | None = None,
    weights: Mapping[str, float] | None = None,
    drop: str | Sequence[str] | None = None,
    rule: str | Sequence[str] | None = None,
    coefficients: Coefficients = None,
    deviations: bool = False,
    max_iterations: int = MAX_ITERATIONS,
) -> OptimalPolicy:
    """The `OptimalPolicy` under which each `instrument` of `model` minimises E sum discount^t loss_t.

    `loss` is quadratic in the model's variables, in their own levels, with any leads and lags. It may use the
    model's parameters and the names in `weights`. Each instrument's own rule is dropped: the equation that has it
    alone on the left, or the one whose tag is in `drop`. `deviations=True` keeps that rule's shock, as a one-off
    departure from the optimum.

    `regime` is "discretion" (the default), "commitment", "timeless" or "simple". The last tunes the
    `coefficients` of the model's rule, or of a `rule` written here, for the least unconditional loss.
    `discount` defaults to 0.99. A file's own planner supplies whatever is not given. `max_iterations` limits the
    search for the solution under discretion.
    """
    model, plan = mandate(
        model, instrument=instrument, loss=loss, discount=discount, regime=regime, weights=weights
    )
    if plan.regime == "simple":
        search = rule_search(model, plan.instruments, listed(drop), listed(rule), coefficients)
        return _simple_rule(search, plan)
    if rule is not None or coefficients is not None:
        raise InputError(
            "`rule` and `coefficients` are for regime='simple'. To name the rule to drop, use `drop`."
        )
    max_iterations = whole_number("max_iterations", max_iterations, 1)
    rows = find_rules(model, plan.instruments, listed(drop)) if plan.instruments or drop else []
    rules = tuple(model.equations[row] for row in rows)
    plan = replace(plan, rules=rules, deviations=deviations, max_iterations=max_iterations)
    kept = tuple(equation for row, equation in enumerate(model.equations) if row not in rows)
    return solve_planner(replace(model, equations=kept, planner=plan))


def mandate(
    model: Model,
    *,
    instrument: str | Sequence[str] | None,
    loss: str | None,
    discount: float | None = None,
    regime: str | None = None,
    weights: Mapping[str, float] | None = None,
) -> tuple[Model, Mandate]:
    """The model with its own rules and the `weights`, and the checked problem that the options state."""
    if not isinstance(model, Model):
        raise InputError(f"Expected a model from qpm.load_model(...), not {type(model).__name__}.")
    own, model = model.planner, with_weights(with_own_rules(model), weights)
    if own is None and (loss is None or instrument is None):
        raise InputError(
            f"{model.name} has no planner_objective, so optimal policy needs an `instrument` and a `loss`, "
            'such as instrument = "i" and loss = "(pi - 2)^2 + 0.5*y^2 + 4*(i - i(-1))^2".'
        )
    plan = Mandate(own.objective, own.discount, own.instruments, own.regime) if own else _DEFAULTS
    if regime is not None and regime not in REGIMES:
        raise InputError(
            f"regime must be one of {', '.join(REGIMES)}, not {regime!r}.{suggestion(regime, REGIMES)}"
        )
    return model, Mandate(
        objective=plan.objective if loss is None else _convex_loss(loss, model),
        discount=plan.discount if discount is None else symengine.RealDouble(checked_discount(discount)),
        instruments=plan.instruments if instrument is None else listed(instrument),
        regime=regime or plan.regime,
    )


_DEFAULTS = Mandate(None, symengine.RealDouble(DISCOUNT), (), "discretion")


def _convex_loss(text: str, model: Model) -> Expression:
    loss = read_loss(text, model)
    rises, falls = quadratic(loss, model).curvature
    if falls or not rises:
        fault = "falls without limit: look for a negative weight" if falls else "squares no variable"
        raise ModelError(f"The loss '{text}' has no minimum. It {fault}.")
    return loss


def _simple_rule(search: Search, plan: Mandate) -> OptimalPolicy:
    trial = Trial(search.model, plan.objective, search.names)
    best = best_coefficients(search, lambda point: float(trial.losses(point)[0]))
    return _under_rule(
        search.model.with_params(best), replace(plan, regime="simple"), search.rows, search.names
    )


def under_own_rule(model: Model, plan: Mandate, drop: Sequence[str]) -> OptimalPolicy:
    """The model's ordinary solution, with the loss to judge it by."""
    rows = find_rules(model, plan.instruments, drop)
    if not rows:
        raise ModelError(f"{model.name} has no policy rule of its own.")
    return _under_rule(model, replace(plan, regime="own"), rows, own_names(model, rows, model.params))


def _under_rule(
    model: Model, plan: Mandate, rows: Sequence[int], coefficients: Sequence[str]
) -> OptimalPolicy:
    solution = equilibrium(model)
    return OptimalPolicy(
        **vars(solution),
        regime=plan.regime,
        instruments=plan.instruments,
        discount=evaluate(plan.discount, solution.model.params, "The discount factor"),
        objective=quadratic(plan.objective, solution.model).minimised,
        coefficients=tuple(coefficients),
        rule_shocks=tuple(own_names(model, rows, model.shocks)),
    )
