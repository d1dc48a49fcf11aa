"""A solution under optimal policy."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from qpm.errors import ModelError
from qpm.solver.optimal.loss import Quadratic
from qpm.solver.solution import Solution

if TYPE_CHECKING:
    import pandas as pd

REGIMES = ("discretion", "commitment", "timeless", "simple")
LABELS = {
    "own": "The model's own rule",
    "discretion": "Discretion",
    "commitment": "Commitment",
    "timeless": "Timeless commitment",
    "simple": "Optimal simple rule",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class OptimalPolicy(Solution):
    """A `Solution` in which the instruments minimise a loss.

    `model` is the model under that policy, so solving it again at other parameters keeps the policy.
    The last of `variables` are Lagrange multipliers, named `multiplier[k]` after their equations.
    """

    regime: str
    instruments: tuple[str, ...]
    discount: float
    objective: Quadratic | None  # None for a file's objective that is not quadratic
    coefficients: tuple[str, ...] = ()  # the parameters of a simple rule
    dropped: tuple[str, ...] = ()  # the titles of the rules that it replaces
    rule_shocks: tuple[str, ...] = ()  # the shocks that move an instrument away from its rule
    deviation: np.ndarray | None = None  # (n, instruments): the impact of setting each 1 above its optimum
    fresh: tuple[int, ...] = ()  # the states that a plan made today sets to zero: earlier promises

    @property
    def rule(self) -> pd.Series | pd.DataFrame:
        """The instrument's response to a constant, last period's states and this period's shocks.

        Several instruments give a column each. A simple rule gives its own coefficients.
        """
        import pandas as pd

        if self.coefficients:
            return pd.Series(
                {name: self.model.params[name] for name in self.coefficients}, name="coefficient"
            )
        if not self.instruments:
            raise ModelError(
                f"{self.model.name} names no instrument. to_frame() has the rule of every variable."
            )
        rules = self.to_frame().loc[list(self.instruments)].T
        rules = rules.mask(rules.abs() < 1e-11, 0.0)
        return rules.iloc[:, 0] if len(self.instruments) == 1 else rules

    @property
    def loss(self) -> float:
        """The mean loss of a period in the long run; infinite if it follows a unit root."""
        from qpm.solver.optimal.expected import unconditional_loss

        return unconditional_loss(self, self._quadratic())

    @property
    def discounted_loss(self) -> float:
        """(1 - discount) times the expected sum of discounted losses, starting from the steady state."""
        from qpm.solver.optimal.expected import discounted_loss

        return discounted_loss(self, self._quadratic(), self.discount, self.fresh)

    def _quadratic(self) -> Quadratic:
        if self.objective is None:
            raise ModelError(f"The value of {self.model.name}'s objective needs a second-order solution.")
        return self.objective

    def __repr__(self) -> str:
        head = f"{LABELS[self.regime]} in {self.model.name}"
        if not self.instruments:
            return f"<{head}>"
        rule = self.rule.round(4)
        shown = rule[rule != 0].dropna(how="all").fillna(0.0)
        instead = f" in place of {', '.join(self.dropped)}" if self.dropped else ""
        return f"{head}, setting {', '.join(self.instruments)}{instead}\n{shown.to_string()}"
