"""Which equations and variables the planner's choice turns on."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from qpm.errors import ModelError
from qpm.solver.linearization.linear_form import LinearSystem


class Reach(NamedTuple):
    """The equations that need a multiplier, and the variables that need a first-order condition."""

    rows: np.ndarray
    columns: np.ndarray


def reach_of_policy(system: LinearSystem, instruments: Collection[int], in_loss: Collection[int]) -> Reach:
    """Leave out what policy cannot move (a foreign block) and what merely follows (a price level).

    The first is the square part of the Dulmage-Mendelsohn decomposition of the equations.
    """
    pattern = (system.lead != 0) | (system.current != 0) | (system.lag != 0)
    rows, columns = _underdetermined(pattern)
    for place in instruments:
        if place not in columns:
            raise ModelError(
                f"'{system.variables[place]}' cannot be an instrument: the other equations determine it. "
                "Drop the one that sets it, or choose another instrument."
            )
    wanted = {*instruments, *in_loss}
    while follower := _follower(system, pattern, rows, columns - wanted):
        rows.remove(follower[0])
        columns.remove(follower[1])
    return Reach(np.array(sorted(rows), dtype=int), np.array(sorted(columns), dtype=int))


def _underdetermined(pattern: np.ndarray) -> tuple[set[int], set[int]]:
    partner = maximum_bipartite_matching(csr_array(pattern), perm_type="column")
    if (partner < 0).any():
        raise ModelError(
            "Without the instruments' rules, some equations outnumber the variables in them. "
            "Check that no equation is written twice."
        )
    rows: set[int] = set()
    columns = set(range(pattern.shape[1])) - set(partner.tolist())
    while fresh := set(np.flatnonzero(pattern[:, list(columns)].any(axis=1)).tolist()) - rows:
        rows |= fresh
        columns |= set(partner[list(fresh)].tolist())
    return rows, columns


def _follower(
    system: LinearSystem, pattern: np.ndarray, rows: set[int], candidates: set[int]
) -> tuple[int, int] | None:
    """A variable in one equation alone, which gives it a unique path that does not explode."""
    order = np.array(sorted(rows), dtype=int)
    for column in sorted(candidates):
        found = order[pattern[order, column]]
        if len(found) == 1:
            lead, current, lag = (
                abs(part[found[0], column]) for part in (system.lead, system.current, system.lag)
            )
            if (lead == 0 and lag <= current) or (lag == 0 and lead < current):
                return int(found[0]), column
    return None
