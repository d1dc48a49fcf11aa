"""Log likelihoods of many draws: by the fast path where that is sure, and by the plain one for the rest."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from kalman.simd.workspace import LanesError
from kalman.start import UNIT, split_roots
from qpm.errors import IndeterminacyError, ModelError, NoStableSolutionError
from qpm.inference.likelihood.plain import solution_likelihood
from qpm.inference.likelihood.threads import in_chunks
from qpm.language.model import Model
from qpm.solver.batched.availability import has_lanes, not_compiled, notice_no_lanes
from qpm.solver.batched.points import SteadyPoints
from qpm.solver.batched.verdicts import (
    EXPLOSIVE,
    IMPOSSIBLE,
    INDETERMINATE,
    PASSED,
    SINGULAR,
    UNDECIDED,
    UNREACHED,
)
from qpm.solver.pencil import largest_stable_root
from qpm.solver.solution import Solution
from qpm.solver.solve import solve

if TYPE_CHECKING:
    from qpm.inference.likelihood.batched.likelihood import BatchLikelihood

_WORTH_A_THREAD = 2e6  # multiplications that take about as long as the Python around a chunk's kernels


class Evaluated(NamedTuple):
    """A draw that has not PASSED has -inf and zero slopes. Slopes have no columns unless they were asked for."""

    values: np.ndarray  # (draws,)
    verdicts: np.ndarray  # (draws,)
    gradients: np.ndarray  # (draws, k), with NaN where reverse mode gives none
    by_scales: np.ndarray  # (draws, periods, shocks + observables): by the logs of any scales


class Paths:
    """`fast` is None if the model, or this installation, has no fast path."""

    def __init__(
        self,
        model: Model,
        frame: pd.DataFrame,
        names: Sequence[str],
        reference: Solution,
        points: SteadyPoints | None,
    ) -> None:
        self.model, self.frame, self.names, self.points = model, frame, names, points
        self._unit_roots = _unit_roots(reference)
        self.fast: BatchLikelihood | None = None
        if points and not points.declines and largest_stable_root(model) > UNIT and has_lanes():
            from qpm.inference.likelihood.batched.likelihood import BatchLikelihood
            from qpm.solver.batched.solver import BatchSolver

            self.fast = BatchLikelihood(BatchSolver(reference, names, points), frame)

    def __call__(
        self,
        draws: np.ndarray,
        workers: int,
        scales: np.ndarray | None = None,
        *,
        slopes: bool = False,
        alone: bool = False,
        exact: bool = True,
    ) -> Evaluated:
        """The arguments are those of `BatchLikelihood`. Unless `exact`, a stray draw has no slope, rather than NaN."""
        count, found = len(draws), None
        if (fast := self.fast) and count:

            def chunk(part: slice) -> tuple[np.ndarray, ...]:
                return fast(draws[part], None if scales is None else scales[part], slopes=slopes, alone=alone)

            try:
                parts = in_chunks(
                    chunk, count, workers, _WORTH_A_THREAD / fast.arrangement.work, fast.solver.chunk
                )
                found = Evaluated(
                    *(parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts, strict=True)))
                )
            except LanesError as error:
                self._give_up_lanes(error)
        if found is None:
            by_scales = np.zeros((count, 0, 0) if scales is None else scales.shape)
            found = Evaluated(
                np.empty(count),
                np.full(count, UNDECIDED),
                np.zeros((count, draws.shape[1] * slopes)),
                by_scales,
            )
        for draw in (found.verdicts == UNDECIDED).nonzero()[0]:
            found.values[draw], found.verdicts[draw] = self._plain(
                draws[draw], None if scales is None else scales[draw]
            )
            wanted = found.verdicts[draw] == PASSED and (exact or not self.fast)
            found.gradients[draw] = np.nan if wanted else 0.0
        return found

    def of_solutions(self, function: Callable[[Solution], float], draws: np.ndarray) -> np.ndarray:
        """`function` of each draw's solution, and -inf for a draw that has none."""
        values = np.full(len(draws), -np.inf)
        for draw, solution in enumerate(self._solutions(draws)):
            try:
                whole = solution or self._solve(draws[draw])
            except (ModelError, np.linalg.LinAlgError):
                continue
            values[draw] = function(whole) if whole else -np.inf
        return values

    def _solutions(self, draws: np.ndarray) -> Iterator[Solution | None]:
        return self.fast.solver.solutions(draws) if self.fast else (None for _ in draws)

    def _give_up_lanes(self, error: LanesError) -> None:
        self.fast = None
        notice_no_lanes(not_compiled(error))

    def _plain(self, draw: np.ndarray, scales: np.ndarray | None) -> tuple[float, float]:
        verdict = IMPOSSIBLE
        try:
            with np.errstate(all="ignore"):
                solution, verdict = self._solve(draw), SINGULAR
                if solution is None:
                    return -np.inf, UNREACHED
                # A further unit root makes the filter diffuse along it, and that likelihood is on another scale.
                if _unit_roots(solution) > self._unit_roots and self.model.options.lik_init != 2:
                    return -np.inf, EXPLOSIVE
                value = solution_likelihood(solution, self.frame, scales)
        except IndeterminacyError:
            return -np.inf, INDETERMINATE
        except NoStableSolutionError:
            return -np.inf, EXPLOSIVE
        except (ModelError, np.linalg.LinAlgError):
            return -np.inf, verdict
        return (value, PASSED) if np.isfinite(value) else (-np.inf, SINGULAR)

    def _solve(self, draw: np.ndarray) -> Solution | None:
        """None if the draw's steady state cannot be reached."""
        if self.points is None:
            return solve(self.model.with_params(dict(zip(self.names, draw, strict=True))))
        model = self.points.guided(draw)
        return solve(model) if model else None


def _unit_roots(solution: Solution) -> int:
    return split_roots(solution.transition).shape[1]
