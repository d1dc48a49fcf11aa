"""The unique stable solution, by the generalised Schur decomposition (Blanchard and Kahn 1980, Klein 2000)."""

import numpy as np
import scipy.linalg
from scipy.linalg import lapack

from qpm.errors import ModelError
from qpm.language.model import Model
from qpm.solver.diagnosis import count_failure, rank_failure, singularity
from qpm.solver.linearization.linear_form import LinearSystem
from qpm.solver.pencil import Pencil, balancing, build_pencil, largest_stable_root, root_values
from qpm.solver.solution import Solution


def solve_system(model: Model, system: LinearSystem) -> Solution:
    """Solve `system`, or raise an error that names the roots, equations and variables at fault."""
    count, size = system.current.shape
    if count != size or not size:
        own = len(model.variables)
        raise ModelError(f"{model.name} has {count - size + own} equations for {own} variables.")
    rows, columns = balancing(system.lead, system.current, system.lag)
    lead, current, lag = (rows * matrix * columns for matrix in (system.lead, system.current, system.lag))
    if _reciprocal_condition(0.7391 * lead + current + lag / 0.7391) < 1e-14 and (
        _reciprocal_condition(current - 1.3247 * lead - lag / 1.3247) < 1e-14
    ):
        raise singularity(model, system)
    pencil = build_pencil(lead, current, lag)
    current[:, pencil.lagged] += lead[:, pencil.led] @ _saddle_path(model, system, pencil)
    if _reciprocal_condition(current) < 1e-15:
        raise rank_failure(model, system)
    responses = -columns[:, None] * np.linalg.solve(current, np.hstack([lag, lead, rows * system.shock]))
    transition, forward, impact = np.split(responses, [size, 2 * size], axis=1)
    return Solution(
        model=model,
        variables=system.variables,
        intercept=-columns * np.linalg.solve(current + lead, rows[:, 0] * system.constant),
        transition=transition / columns,
        impact=np.ascontiguousarray(impact),
        forward=forward / columns,
        stderr=system.stderr,
        correlation=system.correlation,
        centre=system.centre,
    )


def _saddle_path(model: Model, system: LinearSystem, pencil: Pencil) -> np.ndarray:
    """The matrix that gives x_t[led] from x_{t-1}[lagged] on the stable path."""
    states, largest = len(pencil.lagged), largest_stable_root(model)
    if not pencil.before.size:
        return np.zeros((0, 0))
    try:
        *_, alpha, beta, _, vectors = scipy.linalg.ordqz(
            pencil.before,
            pencil.after,
            sort=lambda a, b: np.abs(a) < largest * np.abs(b),
            check_finite=False,
        )
    except (ValueError, np.linalg.LinAlgError):
        raise singularity(model, system) from None
    roots = root_values(alpha, beta)
    explosive = int((~(np.abs(roots) < largest)).sum())
    if explosive != len(pencil.led):
        raise count_failure(model, system, explosive, len(pencil.led))
    if not states or not len(pencil.led):
        return np.zeros((len(pencil.led), states))
    if scipy.linalg.svdvals(vectors[states:, states:], check_finite=False)[-1] < 1e-10:
        raise rank_failure(model, system)
    return -np.linalg.solve(vectors[states:, states:].T, vectors[:states, states:].T)


def _reciprocal_condition(matrix: np.ndarray) -> float:
    factors, _, singular = lapack.dgetrf(matrix)
    return 0.0 if singular else float(lapack.dgecon(factors, np.abs(matrix).sum(axis=0).max())[0])
