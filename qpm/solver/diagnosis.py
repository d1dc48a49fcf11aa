"""Why a model has no unique stable solution, in terms of its own equations and variables."""

from collections.abc import Iterable, Iterator

import numpy as np

from qpm.errors import IndeterminacyError, NoStableSolutionError, SolutionError
from qpm.language.model import Model
from qpm.solver.linearization.linear_form import LinearSystem
from qpm.solver.pencil import balancing, build_pencil, largest_stable_root


def count_failure(model: Model, system: LinearSystem, explosive: int, needed: int) -> SolutionError:
    """The error for a wrong number of explosive roots."""
    count = f"{explosive} explosive root{'s' * (explosive != 1)} for {needed} forward-looking term"
    count += "s" * (needed != 1)
    blocks = list(_faulty_blocks(model, system))
    if explosive > needed:
        return NoStableSolutionError("\n".join([f"{model.name} has no stable solution: {count}.", *blocks]))
    hint = "A common cause is a policy rule that responds too weakly to inflation."
    headline = f"{model.name} is indeterminate (it has many stable solutions): {count}."
    return IndeterminacyError("\n".join([headline, *blocks, hint]))


def rank_failure(model: Model, system: LinearSystem) -> SolutionError:
    """The error for a right number of explosive roots in the wrong places."""
    headline = (
        f"{model.name} has no stable solution: the count of explosive roots is right, but the "
        "forward-looking variables cannot offset them (the rank condition fails)."
    )
    return NoStableSolutionError("\n".join([headline, *_faulty_blocks(model, system)]))


def singularity(model: Model, system: LinearSystem) -> SolutionError:
    """The error for equations that are not independent."""
    rows, columns = balancing(system.lead, system.current, system.lag)
    left, sizes, right = np.linalg.svd(
        rows * (0.7391 * system.lead + system.current + system.lag / 0.7391) * columns
    )
    null = sizes <= max(1e-12 * sizes[0], sizes[-1])
    equations = np.flatnonzero(np.abs(left[:, null]).max(axis=1) > 1e-6)
    weights = np.abs(right[null]).max(axis=0)
    free = [index for index in np.argsort(-weights, kind="stable") if weights[index] > 1e-6]
    return SolutionError(
        f"{model.name} is singular: its equations do not determine {_variables(system, free)}.\n"
        f"  These equations repeat one another or say nothing: {_equations(model, equations)}."
    )


def _faulty_blocks(model: Model, system: LinearSystem) -> Iterator[str]:
    """A description of each simultaneous block whose own root count is wrong."""
    from qpm.solver.linearization.blocks import triangular_blocks

    rows, columns = balancing(system.lead, system.current, system.lag)
    matrices = np.array([system.lead, system.current, system.lag]) * rows * columns
    for equations, variables in reversed(triangular_blocks(np.abs(matrices).sum(axis=0))):
        lead, current, lag = matrices[:, equations][:, :, variables]
        pencil = build_pencil(lead, current, lag)
        roots, states = pencil.roots(), len(pencil.lagged)
        stable = int((np.abs(roots) < largest_stable_root(model)).sum())
        if stable == states:
            continue
        culprits = roots[min(stable, states) : max(stable, states)]
        weights = _eigenvector(lead, current, lag, culprits[0])
        leading = [variables[index] for index in np.argsort(-weights) if weights[index] > 0.1 * weights.max()]
        moduli = ", ".join(f"{abs(root):.4g}" for root in culprits[:4])
        yield (
            f"  In the block of {_variables(system, variables)} the explosive roots are {abs(stable - states)} too "
            f"{'few' if stable > states else 'many'}. The root of modulus {moduli} should be "
            f"{'above' if stable > states else 'at most'} 1; it moves mainly {_variables(system, leading, 5)}.\n"
            f"    Its equations: {_equations(model, equations)}."
        )


def _eigenvector(lead: np.ndarray, current: np.ndarray, lag: np.ndarray, root: complex) -> np.ndarray:
    matrix = (lead * root + current) * root + lag if np.isfinite(root) else lead
    return np.abs(np.linalg.svd(matrix)[2][-1])


def _variables(system: LinearSystem, places: Iterable[int], limit: int = 10) -> str:
    return _listed(list(dict.fromkeys(system.variables[place].partition("(")[0] for place in places)), limit)


def _equations(model: Model, rows: Iterable[int]) -> str:
    """Named equations first. A system with other equations than the model's (a planner's) has numbers."""
    if len(model.equations) != len(model.variables):
        return _listed([f"number {row + 1}" for row in sorted(rows)], 6)
    own = [model.equations[row] for row in sorted(rows) if row < len(model.equations)]
    return _listed([equation.label for equation in sorted(own, key=lambda e: "name" not in e.tags)], 6)


def _listed(names: list[str], limit: int) -> str:
    return ", ".join(names[:limit]) + (f" and {len(names) - limit} more" if len(names) > limit else "")
