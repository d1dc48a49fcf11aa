"""Which variables the data leave no doubt about, whatever the parameters. The filter carries no variance for them.

A variable is known if it is observed without error, or if no shock and no unknown state moves it (a lag of an
observed one), or if it is the last unknown in an identity (the state behind `OBS_x = x`).
"""

import numpy as np

from qpm.solver.linearization.derivatives import Derivatives


class Knowledge:
    """`reach`, (variables, variables), and `shocked`, (variables,), say what the solution lets move each variable."""

    def __init__(self, derivatives: Derivatives, reach: np.ndarray, shocked: np.ndarray) -> None:
        self.reach, self.shocked, size = reach, shocked, len(shocked)
        written, fixed = np.zeros((2, size, derivatives.layout.constant + 1), dtype=bool)
        written[derivatives.rows, derivatives.columns] = True
        # An identity can be solved for a variable only if its coefficient is zero at no draw.
        fixed[derivatives.rows, derivatives.columns] = (
            np.nan_to_num(derivatives.coefficients.constants()) != 0
        )
        identities = ~written[:, :size].any(axis=1) & ~written[:, 3 * size : -1].any(axis=1)
        self._today, self._yesterday = (
            written[identities, size : 2 * size],
            written[identities, 2 * size : 3 * size],
        )
        self._solvable = fixed[identities, size : 2 * size]

    def through(self, exact: np.ndarray, *, wide: bool) -> tuple[np.ndarray, np.ndarray]:
        """Which variables are in doubt in each period, before its data and after them.

        `exact`, (periods, variables), marks what is observed without error. A `wide` first period has no identities.
        """
        before, after = np.ones((2, *exact.shape), dtype=bool)
        doubtful, met = np.ones(exact.shape[1], dtype=bool), {}
        for t, seen in enumerate(exact):
            if wide and t == 0:
                after[t] = doubtful = ~seen
                continue
            if (case := (seen.tobytes(), doubtful.tobytes())) not in met:
                met[case] = self._period(doubtful, seen)
            before[t], after[t] = met[case]
            doubtful = after[t]
        return before, after

    def _period(self, earlier: np.ndarray, seen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        before = self.shocked | self.reach[:, earlier].any(axis=1)
        after, usable = before & ~seen, ~self._yesterday[:, earlier].any(axis=1)
        while True:
            unknown = self._today[usable] & after
            pinned = (unknown & self._solvable[usable])[unknown.sum(axis=1) == 1].any(axis=0)
            if not pinned.any():
                return before, after
            after = after & ~pinned
