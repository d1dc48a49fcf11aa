"""Follow a known steady state to other parameter values, for many draws at once and at a bounded cost.

Each draw tries Newton's method in one leap. If that does not contract, it walks along the straight line from the
known parameters to its own, in steps that grow while they succeed (Allgower and Georg, 1990).
"""

import numpy as np

from qpm.solver.linearization.derivatives import Derivatives
from qpm.solver.pencil import balancing

MOST_ROUNDS = 150  # Newton steps that one draw may take in all
_MOST_TRIES = 8  # Newton steps for one point of the line
_SHORTEST_STRIDE = 1e-4  # as a share of the line
_EXACT, _ROUGH = 1e-8, 1e-2  # the last Newton step, as a share of the levels: at the end, and on the way
_ROUNDING = 1e-15  # a residual, as a share of its equation's terms
_SINGULAR = 1e-11  # a singular value of the balanced Jacobian


class Continuation:
    """`known` is a point that holds a steady state, and `guess` the one from which that was searched for.

    Where the equations leave some unknowns free, as many are `held`, and the equations that are spare are only checked.
    """

    def __init__(self, derivatives: Derivatives, known: np.ndarray, guess: np.ndarray) -> None:
        self.derivatives, self.known = derivatives, known
        count, unknowns = derivatives.static_count, derivatives.unknowns
        self._places = derivatives.static_rows * len(unknowns) + derivatives.static_columns
        entries = np.nan_to_num(derivatives.static(known)[None, count:])
        # Units come from the terms' sizes, so that what cancels in a sum stays small.
        rows, columns = balancing(self._added_up(np.abs(entries))[0])
        left, sizes, right = np.linalg.svd(rows * self._added_up(entries)[0] * columns)
        rank = int((sizes > _SINGULAR).sum())
        untouched = np.where(known[unknowns] == guess[unknowns], 1.0, 1e-3)
        self._equations = np.delete(np.arange(count), _pivots(left[:, rank:].T))
        self._moving = np.delete(np.arange(len(unknowns)), _pivots(right[rank:] * untouched))
        self.moving, self.held = unknowns[self._moving], np.delete(unknowns, self._moving)
        self.one_of_many = bool((derivatives.curved & (np.abs(right[rank:]) > 1e-6).any(axis=0)).any())
        self._row_units, self._regular = rows[self._equations, 0], rank == count == len(unknowns)
        self._floors = np.where(np.abs(known[self.moving]) > 1e-10, 1e-3 * np.abs(known[self.moving]), 1e-3)

    def __call__(self, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Points (draws, inputs) with their unknowns at rest, and which draws were reached."""
        count, moving = len(targets), self.moving
        points, reached = targets.copy(), np.zeros(count, dtype=bool)
        # The last steady state that each draw has found: how far along the line, its levels, and their slope.
        done = np.zeros(count)
        anchor = np.tile(self.known[moving], (count, 1))
        slope = np.zeros((count, len(moving)))
        stride, tries, last, levels = np.ones(count), np.zeros(count), np.full(count, np.inf), anchor.copy()
        busy = np.arange(count)
        for _ in range(MOST_ROUNDS):
            if not len(busy):
                break
            left = (1 - done[busy]) - stride[busy]
            trial = targets[busy] + np.where(left[:, None], left[:, None] * (self.known - targets[busy]), 0.0)
            trial[:, moving] = before = levels[busy]
            step = self._newton_step(trial)
            levels[busy], tries[busy] = before - step, tries[busy] + 1
            scale = np.abs(before) + np.abs(before - step) + self._floors
            size = (np.abs(step) / scale).max(axis=1, initial=0.0)
            found = size < np.where(left, _ROUGH, _EXACT)
            # The first two steps may be of any size; later ones must shrink.
            contracts = size < np.where(tries[busy] > 2, last[busy], np.inf)
            failed = ~found & ~(contracts & (tries[busy] < _MOST_TRIES))
            last[busy], reached[busy] = size, found & (left == 0)
            # After a point on the way, stride further along the secant. After a failure, try a shorter stride.
            if (afresh := failed | (found & (left > 0))).any():
                on, back, both = busy[found & afresh], busy[failed], busy[afresh]
                slope[on] = (levels[on] - anchor[on]) / stride[on, None]
                anchor[on], done[on] = levels[on], done[on] + stride[on]
                stride[on], stride[back] = 2 * stride[on], stride[back] / 3
                stride[both] = np.minimum(stride[both], 1 - done[both])
                levels[both], tries[both] = anchor[both] + stride[both, None] * slope[both], 0
            busy = busy[~reached[busy] & ~(failed & (stride[busy] < _SHORTEST_STRIDE))]
        points[:, moving] = levels
        if not self._regular:
            reached &= (
                np.abs(self.derivatives.static(points)[:, : self.derivatives.static_count]).max(axis=1) < 1e-8
            )
        return points, reached

    def multipliers(self, points: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        """The slopes of the static tape's outputs that stand in for `slopes` of the points' moving unknowns.

        By the implicit function theorem, the unknowns move by minus the inverse Jacobian times the residuals' change.
        """
        outputs = self.derivatives.static(points)
        weights = np.zeros_like(outputs)
        weights[:, self._equations] = -self._row_units * _solved(
            self._jacobians(outputs).mT, slopes[:, self.moving]
        )
        return weights

    def _newton_step(self, points: np.ndarray) -> np.ndarray:
        outputs = self.derivatives.static(points)
        jacobians, residuals = self._jacobians(outputs), self._row_units * outputs[:, self._equations]
        # Where units differ widely, a step from residuals that are mere rounding may look large.
        terms = np.abs(jacobians) @ (np.abs(points[:, self.moving]) + self._floors)[..., None]
        residuals[
            (np.abs(residuals) < _ROUNDING * terms[..., 0]).all(axis=1) & np.isfinite(terms).all(axis=(1, 2))
        ] = 0.0
        return _solved(jacobians, residuals)

    def _jacobians(self, outputs: np.ndarray) -> np.ndarray:
        jacobians = self._added_up(outputs[:, self.derivatives.static_count :])
        if not self._regular:
            jacobians = jacobians[:, self._equations][..., self._moving]
        return self._row_units[:, None] * jacobians

    def _added_up(self, entries: np.ndarray) -> np.ndarray:
        shape = len(entries), self.derivatives.static_count, len(self.derivatives.unknowns)
        places = shape[1] * shape[2] * np.arange(shape[0])[:, None] + self._places
        return np.bincount(places.ravel(), entries.ravel(), shape[0] * shape[1] * shape[2]).reshape(shape)


def _pivots(vectors: np.ndarray) -> np.ndarray:
    """As many columns as there are rows, among which these are furthest from dependent."""
    from scipy.linalg import qr

    return qr(vectors, mode="r", pivoting=True)[1][: len(vectors)] if len(vectors) else np.zeros(0, dtype=int)


def _solved(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """The solution of each system, or NaN."""
    try:
        return np.linalg.solve(matrices, vectors[..., None])[..., 0]
    except np.linalg.LinAlgError:  # one singular matrix fails all
        if len(vectors) == 1:
            return np.full(vectors.shape, np.nan)
        return np.vstack([_solved(matrices[[draw]], vectors[[draw]]) for draw in range(len(vectors))])
