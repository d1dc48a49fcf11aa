"""A lower bound, as pushes on the variable's own equation: x = max(floor, what the equation prescribes)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from qpm.analysis.forecasting.reporting.display import Summarised
from qpm.analysis.judgment.entry import Entry
from qpm.errors import InputError
from qpm.language.model import Model
from qpm.solver.linearization.linear_form import linearize
from qpm.solver.optimal.rules import find_rules, own_equations
from qpm.solver.solution import Solution

TREATMENTS = ("auto", "anticipated", "surprise")
_NO_EFFECT = 1e-10


@dataclass(frozen=True, eq=False, repr=False)
class FloorReport(Summarised):
    """How the floor was held. The frames are by date and floored variable.

    `treatment` is that of the mean path, and `push` how far the floor lifts it above its own equation.
    `probability` is the share of draws at the floor, and `surprise_share` the share held by surprises.
    """

    model: Model
    level: pd.DataFrame
    push: pd.DataFrame
    treatment: str
    probability: pd.DataFrame | None
    surprise_share: float | None
    simulated: bool

    def to_frame(self) -> pd.DataFrame:
        parts = {"floor": self.level, "push": self.push, "probability": self.probability}
        found = {key: part for key, part in parts.items() if part is not None}
        return pd.DataFrame(
            {f"{name} {key}": part[name] for name in self.level for key, part in found.items()}
        )

    def _summary(self) -> tuple[str, pd.DataFrame]:
        share = (
            ""
            if self.surprise_share is None
            else f"; surprises hold it in {self.surprise_share:.1%} of draws"
        )
        return f"Floor, {self.treatment} in the mean path{share}", self.to_frame()


def push_impact(solution: Solution, floors: Sequence[Entry], names: Sequence[str]) -> np.ndarray:
    """The impact (n, names) of lifting each variable by 1 above its own equation.

    An equation without the variable, such as a constraint whose multiplier it is, gives way in the direction
    that lifts it. Under optimal policy the push acts on the instrument's first-order condition.
    """
    if solution.model.planner is not None:
        instruments = list(getattr(solution, "instruments", ()))
        if others := [name for name in names if name not in instruments]:
            raise InputError(f"Under optimal policy only an instrument can have a floor, not '{others[0]}'.")
        return solution.deviation[:, [instruments.index(name) for name in names]]  # type: ignore[attr-defined]
    system = linearize(solution.model)
    effects = np.linalg.inv(system.lead @ solution.transition + system.current)
    impact = np.zeros((len(effects), len(names)))
    for column, name in enumerate(names):
        tags = {entry.equation for entry in floors if entry.name == name and entry.equation}
        row, own = own_row(solution.model, name, sorted(tags)), system.variables.index(name)
        if system.current[row, own]:
            impact[:, column] = effects[:, row] * system.current[row, own]
        elif abs(effects[own, row]) > _NO_EFFECT * np.abs(effects[:, row]).max():
            impact[:, column] = effects[:, row] / effects[own, row]
        else:
            raise InputError(f"Equation {solution.model.equations[row].label} does not move '{name}'.")
    return impact


def own_row(model: Model, name: str, tags: Sequence[str]) -> int:
    """The equation that gives way to a floor on `name`: the one tagged, or else the variable's own."""
    rows = find_rules(model, [name], tags) if tags else own_equations(model, name)
    if len(rows) != 1:
        raise InputError(
            f"A floor on '{name}' replaces the equation that has it alone on the left, and {model.name} has "
            f"{len(rows) or 'none'}. Tag the rule, as in [name='rule'], and give `equation = \"rule\"` in a "
            "[[floor]] of the judgment."
        )
    return rows[0]
