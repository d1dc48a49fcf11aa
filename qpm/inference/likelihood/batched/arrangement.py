"""Which variables the fast filter carries, in what order, and which entries of their solution are always zero."""

import numpy as np
import pandas as pd

from kalman.batched.schedule import CARRIED, SIZE, Schedule, row_lists
from kalman.batched.unit_roots import UnitRoots
from kalman.recursions import FAINT
from kalman.simd.panels import PANEL
from kalman.start import leakage, unconditional
from qpm.inference.likelihood.batched.disturbances import Disturbances
from qpm.inference.likelihood.batched.knowledge import Knowledge
from qpm.inference.likelihood.measurement import Measurement
from qpm.inference.likelihood.state_space import filtered_rows
from qpm.solver.batched.solver import BatchSolver

_ROUNDING = 1e-11  # an entry of a solution, in balanced units, that counts as zero where zero is expected


class Arrangement:
    """The rows of the rules are the series that are no states, the states, and then any levels that are needed.

    The states are: those observed without error, those that shocks go on moving, those that come to be
    known in advance (as lags of the observed ones), and those that bear on no series, which the filter never sees.

    With `sparse`, what is zero in the reference is taken to be zero in every draw. The solver checks that.
    """

    def __init__(
        self, solver: BatchSolver, measurement: Measurement, frame: pd.DataFrame, *, sparse: bool
    ) -> None:
        reference, model = solver.reference, solver.reference.model
        size, options, data = len(reference.variables), model.options, frame.to_numpy(dtype=float)
        limits = _limits(solver, data) if sparse else np.full((size, size + len(model.shocks)), np.inf)
        reach = np.isinf(limits[:, :size]) & np.isin(np.arange(size), solver.ordering.lagged)
        observed = np.array([reference.index(name) for name in model.observables])
        exact = ~np.isin(np.arange(len(observed)), measurement.errors.sized)

        known, wide = np.zeros((len(data), size), dtype=bool), options.lik_init == 2
        known[:, observed] = exact & ~np.isnan(data)
        knowledge = Knowledge(solver.derivatives, reach, np.isinf(limits[:, size:]).any(axis=1))
        before, after = knowledge.through(known, wide=wide)
        self._order(observed, exact, solver.ordering.lagged, _ancestors(reach, observed), before[-1])
        rows, filtered = np.concatenate([self.joint[: self.top], self.states]), self.joint[self.top :]
        self.filtered = np.array([list(rows).index(row) for row in filtered_rows(reference)])

        transition = (reference.transition * reach)[np.ix_(self.states, self.states)]
        self.roots = UnitRoots(transition, solver.ordering.structure.largest - 9e-7)
        self.needs_levels = wide or options.prefilter
        if (
            self.needs_levels and self.roots.count
        ):  # a level along a unit root is set by those of all variables
            rows = np.concatenate([rows, np.arange(size)])
        columns = np.concatenate([self.states, np.arange(size, limits.shape[1])])
        self.choice = solver.choice(
            rows, self.states, np.column_stack([limits[np.ix_(rows, columns)], np.full(len(rows), np.inf)])
        )

        self.disturbances = Disturbances(model, measurement, self.joint, self.series)
        data, regime = np.array(data[:, self.series], order="C"), self.disturbances.regime
        self.schedule = Schedule(
            data,
            np.array(measurement.time, dtype=float),
            *row_lists(~np.isnan(data), before[:, filtered], after[:, filtered], regime, self.top),
            np.array(self.disturbances.pairs, dtype=np.int64, order="C"),
            np.array(reach[np.ix_(self.joint, filtered)][None], dtype=float, order="C"),
            int(options.presample),
            len(data),
            max(FAINT, leakage(transition, self.roots.basis)),
        )
        riccati, chandrasekhar = _work(self.schedule, self.top)
        uniform = not (self.roots.count or wide or regime.any() or np.isnan(data).any())
        self.low_rank = bool(uniform and chandrasekhar < riccati)
        # Multiplications for one draw, roughly: the filter's, and those of some eight doublings.
        doubling = 30 * len(self.states) ** 3
        self.work = len(data) * (chandrasekhar if self.low_rank else riccati) + doubling
        if not self.low_rank and (wide or not self.roots.count) and self.disturbances.one_a_series(model):
            unlike = np.isnan(data).any(axis=1) | (regime != regime[-1])
            head = int(max(np.flatnonzero(unlike).max(initial=0) + 1, options.presample))
            inversion = head * riccati + 3 * len(data) * self.schedule.reach.sum() + doubling
            if head < len(data) and 1.5 * inversion < len(data) * riccati:
                self.schedule, self.work = self.schedule._replace(head=head), inversion + doubling

    def _order(
        self,
        observed: np.ndarray,
        exact: np.ndarray,
        lagged: np.ndarray,
        needed: np.ndarray,
        lasting: np.ndarray,
    ) -> None:
        shared = exact & np.isin(observed, lagged)
        self.series = np.argsort(shared, kind="stable")  # the observables, with those that are states last
        self.top = int((~shared).sum())  # the row of the first state
        others = lagged[needed[lagged] & ~np.isin(lagged, observed[shared])]
        self.joint = np.concatenate(
            [observed[self.series], others[lasting[others]], others[~lasting[others]]]
        )
        self.states = np.concatenate(
            [self.joint[self.top :], lagged[~np.isin(lagged, self.joint[self.top :])]]
        )


def _work(schedule: Schedule, top: int) -> tuple[float, float]:
    """The multiplications in the last period by Riccati's recursions and by Chandrasekhar's."""
    size, hidden = schedule.periods[-1, [SIZE, CARRIED]]
    count, rows = schedule.data.shape[1], schedule.rows[-1, :size]
    entries = schedule.reach[0][np.ix_(rows, schedule.columns[-1, :hidden])].sum()
    riccati = (
        1.6 * entries * (hidden + 4) + count * (hidden + 4) ** 2 / 2 + count**2 * size / 2 + 3 * hidden**2
    )
    entries = schedule.reach[0, :size, count - top : size - top].sum()
    return riccati, -(-count // PANEL) * PANEL * (entries + 3.5 * count * (size - count / 2))


def _ancestors(reach: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Which variables have a past that bears on these rows."""
    needed = reach[rows].any(axis=0)
    while ((wider := needed | reach[needed].any(axis=0)) != needed).any():
        needed = wider
    return needed


def _limits(solver: BatchSolver, data: np.ndarray) -> np.ndarray:
    """For each entry of [transition | impact]: infinite, or the rounding error of one that is zero in the reference.

    To count as zero it must be so in the units that balance the equations, and beside the variables' own sizes.
    """
    reference, units = solver.reference, solver.ordering.units
    innovation = reference.impact @ reference.covariance @ reference.impact.T
    start = unconditional(reference.transition, reference.intercept, innovation, reference.centre)
    spreads = np.sqrt(np.abs(np.diag(start.variance)) + np.diag(innovation))
    trending = np.abs(start.diffuse).max(axis=1, initial=0.0) > 1e-8
    sizes = spreads + np.abs(start.mean) + trending * np.nanmax(np.abs(data))

    entries = np.abs(np.hstack([reference.transition, reference.impact]))
    strongest = (np.abs(reference.impact) / units[:, None]).max(axis=0)
    limits = (
        _ROUNDING * units[:, None] * np.concatenate([1 / units, np.where(strongest > 0, strongest, 1e-100)])
    )
    effects = entries * np.concatenate([sizes, reference.stderr])
    return np.where((entries < 0.1 * limits) & (effects <= 1e-10 * spreads[:, None]), limits, np.inf)
