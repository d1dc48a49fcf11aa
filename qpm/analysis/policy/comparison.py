"""Policy regimes side by side."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from qpm.analysis.uncertainty import captioned
from qpm.errors import InputError, suggestion
from qpm.language.model import Model
from qpm.language.symbols import Term, terms
from qpm.solver.optimal.expected import variability
from qpm.solver.optimal.planner import is_linear_quadratic
from qpm.solver.optimal.policy import mandate, optimal_policy, under_own_rule
from qpm.solver.optimal.result import LABELS, OptimalPolicy
from qpm.solver.optimal.rules import listed
from qpm.solver.optimal.simple import Coefficients


@dataclass(frozen=True, eq=False, repr=False)
class PolicyComparison:
    """One solution for each regime, all judged by the same loss."""

    model: Model
    policies: Mapping[str, OptimalPolicy]
    variables: tuple[str, ...]  # those of the loss, then the instruments

    def irf(self, horizon: int = 20, *, size: str = "unit") -> xr.DataArray:
        """Responses (regime, shock, horizon, variable)."""
        responses = [policy.irf(horizon, size=size) for policy in self.policies.values()]
        return xr.concat(responses, pd.Index(list(self.policies), name="regime", dtype=object))

    def to_frame(self) -> pd.DataFrame:
        """Losses and standard deviations, a row for each regime.

        `rule_shocks` is the part of `loss` that comes from shocks to the policy rule itself.
        """
        rows = {
            regime: _losses(policy) | standard_deviations(policy, self.variables)
            for regime, policy in self.policies.items()
        }
        return pd.DataFrame(rows).T.rename_axis("regime")

    def __repr__(self) -> str:
        return f"Policy regimes in {self.model.name}\n{self.to_frame().round(3)}"

    def _repr_html_(self) -> str:
        return captioned(f"Policy regimes in {self.model.name}", self.to_frame())


def compare_policies(
    model: Model,
    *,
    instrument: str | Sequence[str] | None = None,
    loss: str | None = None,
    discount: float | None = None,
    regimes: str | Sequence[str] | None = None,
    weights: Mapping[str, float] | None = None,
    drop: str | Sequence[str] | None = None,
    rule: str | Sequence[str] | None = None,
    coefficients: Coefficients = None,
) -> PolicyComparison:
    """Solve `model` under several policy regimes, and return them as a `PolicyComparison`.

    - `regimes`: those of `optimal_policy`, and "own" for the model's own rule. By default: the own rule if there is
      one, discretion, commitment, and a simple rule if `rule` or `coefficients` is given.
    - `instrument`, `loss`, `discount`, `weights`, `drop`: as in `optimal_policy`.
    """
    model, plan = mandate(model, instrument=instrument, loss=loss, discount=discount, weights=weights)
    tuned = rule is not None or coefficients is not None
    complete = len(model.equations) == len(model.variables)
    usual = ["own"] * complete + ["discretion", "commitment"] + ["simple"] * tuned
    if not complete and not is_linear_quadratic(model, plan):
        usual = [plan.regime]
    planned = replace(model, planner=plan)
    policies = {}
    for regime in checked_regimes(regimes, usual, allowed=list(LABELS)):
        if regime == "own":
            policies[regime] = under_own_rule(model, plan, listed(drop))
        elif regime == "simple":
            policies[regime] = optimal_policy(
                planned, regime=regime, drop=drop, rule=rule, coefficients=coefficients
            )
        else:
            policies[regime] = optimal_policy(planned, regime=regime, drop=drop)
    used = {name for name, _ in terms(plan.objective)} - set(plan.instruments)
    shown = (*(name for name in model.variables if name in used), *plan.instruments)
    return PolicyComparison(model, policies, shown)


def checked_regimes(given: str | Sequence[str] | None, usual: list[str], *, allowed: list[str]) -> list[str]:
    for regime in listed(given):
        if regime not in allowed:
            raise InputError(
                f"A regime here is one of {', '.join(allowed)}, not {regime!r}.{suggestion(regime, allowed)}"
            )
    return list(dict.fromkeys(listed(given))) or usual


def standard_deviations(policy: OptimalPolicy, variables: Sequence[str]) -> dict[str, float]:
    """Those of the variables, and of the change in each instrument."""
    count, moved = len(variables), len(policy.instruments)
    used = [Term(name, 0) for name in variables]
    used += [Term(name, lag) for name in policy.instruments for lag in (0, -1)]
    combinations = np.eye(count + moved, len(used))
    combinations[count:, count:] = np.kron(np.eye(moved), [1, -1])
    names = [*(f"sd {name}" for name in variables), *(f"sd change in {name}" for name in policy.instruments)]
    return dict(zip(names, variability(policy, used, combinations).tolist(), strict=True))


def _losses(policy: OptimalPolicy) -> dict[str, float]:
    if policy.objective is None:
        return {}
    loss, own = policy.loss, np.isin(policy.model.shocks, policy.rule_shocks)
    part = loss - replace(policy, stderr=policy.stderr * ~own).loss if own.any() else 0.0
    return {"loss": loss, "rule_shocks": part, "discounted_loss": policy.discounted_loss}
