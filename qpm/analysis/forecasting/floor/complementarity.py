"""Linear complementarity: find push >= 0 with slack = free + response push >= 0 and push * slack = 0.

`response` (m, m) is shared by the columns of `free` (m, draws). There may be no solution, or several
(Holden 2023). The methods run from the quickest to the surest; each returns NaN where it finds none.
"""

import numpy as np

from kalman.jit import kernel

TOLERANCE = 1e-9
_GUESSES = 12


def solve_binding(response: np.ndarray, free: np.ndarray, binding: np.ndarray) -> np.ndarray:
    """The pushes (m, draws) that leave no slack where `binding`, and are zero elsewhere."""
    push = np.zeros_like(free)
    used, draws = np.flatnonzero(binding.any(axis=1))[:, None], np.flatnonzero(binding.any(axis=0))
    on = binding[used, draws].T
    systems = np.where(on[:, :, None] & on[:, None, :], response[used, used.T], np.eye(len(used)))
    sides = np.where(on, -free[used, draws].T, 0.0)[..., None]
    try:
        push[used, draws] = np.linalg.solve(systems, sides)[..., 0].T
    except np.linalg.LinAlgError:
        push[used, draws] = (np.linalg.pinv(systems) @ sides)[..., 0].T
    return push


def is_solution(response: np.ndarray, free: np.ndarray, push: np.ndarray) -> np.ndarray:
    slack = free + response @ push
    return ((push >= -TOLERANCE) & (slack >= -TOLERANCE) & ((push == 0) | (slack <= TOLERANCE))).all(axis=0)


def guess_and_verify(response: np.ndarray, free: np.ndarray, binding: np.ndarray) -> np.ndarray:
    """Revise a guess of the binding periods until it confirms itself (Guerrieri and Iacoviello 2015)."""
    found = np.full(free.shape, np.nan)
    size = len(free)
    workspace = np.empty((size, size + 1)), np.empty(size, dtype=np.int64), np.empty(size)
    _guesses(
        np.array(response, order="C"),
        np.array(free, order="C"),
        np.array(binding, order="C"),
        found,
        *workspace,
    )
    return found


@kernel
def _guesses(
    response: np.ndarray,
    free: np.ndarray,
    binding: np.ndarray,
    found: np.ndarray,
    system: np.ndarray,
    used: np.ndarray,
    push: np.ndarray,
) -> None:
    """Revise `binding` for each draw, and fill in its column of `found` if the guess comes true."""
    size, draws = free.shape
    for draw in range(draws):
        for _ in range(_GUESSES):
            count = 0
            for period in range(size):
                push[period] = 0.0
                if binding[period, draw]:
                    used[count] = period
                    count += 1
            for i in range(count):
                for j in range(count):
                    system[i, j] = response[used[i], used[j]]
                system[i, count] = -free[used[i], draw]
            _eliminate(system, count)
            for i in range(count):
                push[used[i]] = system[i, count]
            confirmed, exact = True, True
            for period in range(size):
                slack = free[period, draw]
                for j in range(count):
                    slack += response[period, used[j]] * push[used[j]]
                if binding[period, draw]:
                    binds = push[period] >= -TOLERANCE
                    exact = exact and slack >= -TOLERANCE and (push[period] == 0.0 or slack <= TOLERANCE)
                else:
                    binds = slack < -TOLERANCE
                confirmed = confirmed and binds == binding[period, draw]
                binding[period, draw] = binds
            if confirmed:
                for period in range(size if exact else 0):
                    found[period, draw] = push[period]
                break


@kernel
def _eliminate(system: np.ndarray, count: int) -> None:
    """Solve the first `count` rows for the column after them, in place. An unknown without a pivot is zero."""
    for column in range(count):
        best = column
        for row in range(column + 1, count):
            if abs(system[row, column]) > abs(system[best, column]):
                best = row
        for j in range(column, count + 1):
            system[column, j], system[best, j] = system[best, j], system[column, j]
        if system[column, column] != 0.0:
            for row in range(column + 1, count):
                factor = system[row, column] / system[column, column]
                for j in range(column + 1, count + 1):
                    system[row, j] -= factor * system[column, j]
    for row in range(count - 1, -1, -1):
        for j in range(row + 1, count):
            system[row, count] -= system[row, j] * system[j, count]
        pivot = system[row, row]
        system[row, count] = system[row, count] / pivot if pivot != 0.0 else 0.0


def follow_path(response: np.ndarray, free: np.ndarray) -> np.ndarray:
    """Lemke's (1965) method: start from a floor too low to bind, and follow the solution as it rises."""
    size, count = free.shape
    # Variables 0..m-1 are slacks, m..2m-1 pushes, and 2m is how far the floor is lowered.
    columns = np.vstack([np.eye(size), -response.T, -np.ones(size)]).copy()
    bases = np.tile(np.arange(size, dtype=np.int64), (count, 1))
    ended = np.array(
        [_pivots(columns, free[:, draw].copy(), np.eye(size), bases[draw]) for draw in range(count)]
    )
    binding = (bases[:, :, None] == np.arange(size, 2 * size)).any(axis=1).T
    found = solve_binding(response, free, binding & ended)
    return np.where(ended & is_solution(response, free, found), found, np.nan)


@kernel
def _pivots(columns: np.ndarray, values: np.ndarray, inverse: np.ndarray, basis: np.ndarray) -> bool:
    """Change the `basis`, its `values` and its transposed `inverse`; return whether the floor reached its level."""
    size = len(values)
    entering = 2 * size
    for step in range(4 * size):
        column = np.zeros(size)
        for k in range(size):
            weight = columns[entering, k]
            if weight != 0.0:
                for i in range(size):
                    column[i] += weight * inverse[k, i]
        row, least = -1, np.inf
        for i in range(size):
            if (step == 0 or column[i] > 1e-11) and values[i] / abs(column[i]) < least:
                row, least = i, values[i] / abs(column[i])
        if row < 0:
            return False
        pivot = column[row]
        column[row] -= 1
        move = values[row] / pivot
        for k in range(size):
            values[k] -= column[k] * move
            weight = inverse[k, row] / pivot
            if weight != 0.0:
                for i in range(size):
                    inverse[k, i] -= weight * column[i]
        leaving = basis[row]
        basis[row] = entering
        if leaving == 2 * size:
            return True
        entering = (leaving + size) % (2 * size)
    return False


def search_all(response: np.ndarray, free: np.ndarray) -> np.ndarray:
    """Search every pattern of binding periods for one column `free` (m,), by Holden's mixed-integer program.

    It maximises a scale s with 0 <= push <= z and 0 <= s free + response push <= 1 - z for binary z.
    A solution exists if s > 0; the largest s gives the one with the smallest pushes and slacks.
    """
    from scipy.optimize import Bounds, LinearConstraint, milp

    size = len(free)
    unit, zero, scaled = np.eye(size), np.zeros((size, size)), free[:, None] / np.abs(free).max()
    rows = np.block([[0 * scaled, unit, -unit], [scaled, response, unit], [-scaled, -response, zero]])
    answer = milp(
        np.r_[-1.0, np.zeros(2 * size)],
        constraints=LinearConstraint(rows, ub=np.repeat([0.0, 1.0, 0.0], size)),
        integrality=np.repeat([0, 0, 1], [1, size, size]),
        bounds=Bounds(0, np.r_[1e3, np.ones(2 * size)]),
        options={"node_limit": 2000},
    )
    if answer.x is None or answer.x[0] < 1e-6:
        return np.full(size, np.nan)
    return guess_and_verify(response, free[:, None], answer.x[1 + size :, None] > 0.5)[:, 0]


def solve_complementarity(
    response: np.ndarray, free: np.ndarray, binding: np.ndarray, *, exhaustive: bool = False
) -> np.ndarray:
    """Pushes (m, draws), starting from the guess `binding`; NaN in columns where none is found."""
    push = guess_and_verify(response, free, binding)
    if (open_ := np.isnan(push[0])).any():
        push[:, open_] = follow_path(response, free[:, open_])
    for column in np.flatnonzero(np.isnan(push[0])) if exhaustive else ():
        push[:, column] = search_all(response, free[:, column])
    return push
