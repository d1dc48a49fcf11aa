"""Which revision of the shocks delivers the conditions in force.

Conditions that name the same shocks and are learnt together form a group. A group uses its shocks on its
own dates, in the most likely mix (Waggoner and Zha 1999). A standard error is one more shock, which absorbs
a part of the gap. The groups are then solved together, since each one's shocks move the others' variables.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from kalman.start import lower_factor
from qpm.analysis.forecasting.plan import Timed
from qpm.analysis.judgment.entry import listed
from qpm.errors import InputError
from qpm.solver.solution import Solution

_RANK = 1e-10
_LAST_RESORT = 1e-6  # the weight of a named shock without variance: it acts only where no other can


def gain(
    solution: Solution,
    active: Sequence[Timed],
    effects: np.ndarray,
    stderr: np.ndarray,
    free: np.ndarray,
    now: int,
) -> np.ndarray:
    """The matrix (leads * shocks + conditions, conditions) from gaps to revisions of shocks and of errors.

    `effects` (conditions, leads, shocks) are those of expected shocks; `stderr` and `free` (leads, shocks)
    are the shocks' sizes and whether judgment has left them unset.
    """
    count = len(active)
    whole = np.hstack([effects.reshape(count, -1), np.eye(count)])
    groups: dict[tuple, list[int]] = {}
    for row, item in enumerate(active):
        groups.setdefault((frozenset(item.entry.shocks), item.known, item.entry.as_data), []).append(row)
    directions = np.zeros(whole.shape[::-1])
    for rows in groups.values():
        members = [active[row] for row in rows]
        errors = np.zeros((len(directions), len(rows)))
        errors[np.array(rows) - count, np.arange(len(rows))] = [item.entry.stderr for item in members]
        shocks = np.pad(_factor(solution, members, stderr, free, now), ((0, count), (0, 0)))
        _check_soft(members, whole[rows] @ shocks, errors.sum(axis=0), now)
        factor = np.hstack([shocks, errors])
        directions[:, rows] = factor @ _right_inverse(whole[rows] @ factor)
    return directions if len(groups) == 1 else directions @ _right_inverse(whole @ directions)


def _factor(
    solution: Solution, group: Sequence[Timed], stderr: np.ndarray, free: np.ndarray, now: int
) -> np.ndarray:
    """A square root, (leads * shocks, k), of the covariance of the shocks that a group may use."""
    named = group[0].entry.shocks
    allowed = np.isin(solution.model.shocks, named) if named else np.ones(stderr.shape[1], dtype=bool)
    blocks = []
    for lead in sorted({item.date - now for item in group}):
        used = np.flatnonzero(allowed & free[lead])
        sizes = stderr[lead, used]
        if named and not any(item.entry.stderr for item in group):
            sizes = np.where(sizes > 0, sizes, _LAST_RESORT * (sizes.max(initial=0.0) or 1.0))
        block = np.zeros((*stderr.shape, len(used)))
        block[lead, used] = sizes[:, None] * lower_factor(solution.correlation[np.ix_(used, used)])
        blocks.append(block.reshape(stderr.size, len(used)))
    return np.hstack(blocks)


def _check_soft(group: Sequence[Timed], reach: np.ndarray, errors: np.ndarray, now: int) -> None:
    """A soft condition that nothing can move, when first learnt, would be ignored in silence."""
    stuck = [
        item.entry
        for item, row, error in zip(group, reach, errors, strict=True)
        if error and not row.any() and item.known == now and not item.entry.as_data
    ]
    if stuck:
        raise InputError(f"No shock with a positive variance moves these on their dates:{listed(stuck)}")


def _right_inverse(matrix: np.ndarray) -> np.ndarray:
    """The pseudo-inverse, with a rank that does not depend on the units of the rows."""
    norms = np.linalg.norm(matrix, axis=1)
    norms[norms == 0] = 1.0
    return np.linalg.pinv(matrix / norms[:, None], rcond=_RANK) / norms


def undeliverable(missed: Sequence[Timed], settings: Sequence[Timed]) -> InputError:
    """The error for conditions that no revision of their shocks meets."""
    dates = {item.date for item in missed}
    taken = [item.entry for item in settings if item.date in dates]
    return InputError(
        f"These conditions cannot {'all ' if len(missed) > 1 else ''}be met:{listed(item.entry for item in missed)}\n"
        "Their shocks do not move them on those dates, or not independently of each other. Name other or more "
        "shocks, announce them earlier with `known`, or give them a `stderr`."
        + (f"\nShocks that are set cannot deliver a condition:{listed(taken)}" if taken else "")
    )
