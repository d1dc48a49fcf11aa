"""One period's problem of holding the floor, and its two solutions."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qpm.analysis.forecasting.floor import complementarity
from qpm.analysis.forecasting.floor.complementarity import TOLERANCE

Method = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]
_CANCELLED = 1e-9


@dataclass(frozen=True, eq=False)
class FloorProblem:
    """Rows run over the periods ahead and, within each, the floored variables; pushes likewise.

    `free` (rows, draws) is the expected height above the floor without pushes, inf where there is no floor,
    and `response` (rows, pushes) the pushes' effect. Conditions add `shift` to the first and take `offset`
    from the second, as their shocks react. `fixed` (rows,) is the height that they dictate, or NaN.
    Without conditions these three are None.
    """

    free: np.ndarray
    response: np.ndarray
    shift: np.ndarray | None = None
    offset: np.ndarray | None = None
    fixed: np.ndarray | None = None

    def part(self, rows: int, pushes: int, draws: np.ndarray) -> FloorProblem:
        if self.shift is None or self.offset is None or self.fixed is None:
            return FloorProblem(self.free[:rows, draws], self.response[:rows, :pushes])
        free, shift = self.free[:rows, draws], self.shift[:rows, draws]
        return FloorProblem(
            free, self.response[:rows, :pushes], shift, self.offset[:rows, :pushes], self.fixed[:rows]
        )

    def solve(self, method: Method, planned: np.ndarray) -> np.ndarray:
        """Pushes (pushes, draws), given those `planned` before; NaN for a draw that has none."""
        bound = np.isfinite(self.free[:, 0])
        if self.shift is None or self.offset is None or self.fixed is None:
            return _on_rows(bound, method, self.response, self.free, planned)
        kept = np.zeros_like(planned)
        at_floor = np.abs(self.fixed[: len(planned)]) < TOLERANCE
        if at_floor.any():  # the floor does what it would do anyway, and the condition's shocks the rest
            kept[at_floor] = np.nan_to_num(_on_rows(bound, method, self.response, self.free, planned))[
                at_floor
            ]
        response = self.response - self.offset
        response[np.abs(response) < _CANCELLED * np.abs(self.response)] = 0.0
        free = self.free + self.shift + response @ kept
        return kept + _on_rows(bound & np.isnan(self.fixed), method, response, free, planned)


def _on_rows(
    rows: np.ndarray, method: Method, response: np.ndarray, free: np.ndarray, planned: np.ndarray
) -> np.ndarray:
    if rows.all():
        return method(response, free, planned)
    pushes, columns = np.zeros_like(planned), rows[: len(planned)]
    if columns.any():
        pushes[columns] = method(response[rows][:, columns], free[rows], planned[columns])
    return pushes


def anticipated(
    response: np.ndarray, free: np.ndarray, planned: np.ndarray, *, exhaustive: bool
) -> np.ndarray:
    """Pushes that the public foresees. Rows beyond the last push must clear the floor unaided."""
    size, pushes = response.shape[1], planned.copy()
    stale = ~complementarity.is_solution(response[:size], free[:size], planned)
    pushes[:, stale] = 0.0
    below = free[:size] < -TOLERANCE
    if (needed := stale & below.any(axis=0)).any():
        pushes[:, needed] = complementarity.solve_complementarity(
            response[:size], free[:size, needed], below[:, needed], exhaustive=exhaustive
        )
    return np.where((free[size:] + response[size:] @ pushes >= -TOLERANCE).all(axis=0), pushes, np.nan)


def by_surprise(response: np.ndarray, free: np.ndarray, planned: np.ndarray) -> np.ndarray:
    """Pushes in the present period alone. They are negative if that is what lifts the variable."""
    below = free < -TOLERANCE
    if not below.any():
        return np.zeros_like(planned)
    if response.size == 1 and response.all():
        return np.where(below, -free / response, 0.0)
    pushes = complementarity.guess_and_verify(response, free, below)
    if (open_ := np.isnan(pushes[0])).any():
        pushes[:, open_] = complementarity.solve_binding(response, free[:, open_], below[:, open_])
    return np.where((free + response @ pushes >= -TOLERANCE).all(axis=0), pushes, np.nan)
