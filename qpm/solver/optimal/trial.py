"""The loss under trial values of a simple rule's coefficients."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qpm.errors import ModelError, SolutionError
from qpm.language.model import Model
from qpm.language.symbols import Expression, terms
from qpm.solver.equilibrium import equilibria, equilibrium
from qpm.solver.optimal.expected import unconditional_loss
from qpm.solver.optimal.loss import Quadratic, quadratic
from qpm.solver.solution import Solution


@dataclass(frozen=True, eq=False)
class Trial:
    """A model with coefficients `names` to try; at its own parameters, or at each row of `theta` for `drawn`."""

    model: Model
    objective: Expression
    names: tuple[str, ...]
    drawn: tuple[str, ...] = ()
    theta: np.ndarray | None = None

    def __post_init__(self) -> None:
        if not any(self.model.params[f"stderr {shock}"] for shock in self.model.shocks):
            raise ModelError(
                f"A simple rule depends on the sizes of shocks, and {self.model.name} gives none."
            )

    def losses(self, point: np.ndarray) -> np.ndarray:
        """The unconditional loss of each draw; all are infinite if one has no unique stable solution."""
        try:
            solutions = self._solutions(dict(zip(self.names, point, strict=True)))
            return np.array([unconditional_loss(each, self._loss(each.model)) for each in solutions])
        except (SolutionError, np.linalg.LinAlgError):
            return np.full(1 if self.theta is None else len(self.theta), math.inf)

    def each_loss(self, point: np.ndarray) -> np.ndarray:
        """The same, infinite only for the draws at fault."""
        if self.theta is None:
            return self.losses(point)
        return np.concatenate([replace(self, theta=row[None]).losses(point) for row in self.theta])

    def _solutions(self, values: dict[str, float]) -> list[Solution]:
        model = self.model.with_params(values)
        if self.theta is None:
            return [equilibrium(model)]
        kept = [place for place, name in enumerate(self.drawn) if name not in values]
        return equilibria(model, [self.drawn[place] for place in kept], self.theta[:, kept])

    def _loss(self, model: Model) -> Quadratic:
        return (not model.log_responses and self._fixed_loss) or quadratic(self.objective, model).minimised

    @cached_property
    def _fixed_loss(self) -> Quadratic | None:
        varying = {*self.names, *self.drawn, *(name for name, _ in self.model.steady_state_model)}
        varying -= set(self.model.variables)
        if any(name in varying or shift is None for name, shift in terms(self.objective)):
            return None
        return quadratic(self.objective, self.model).minimised
