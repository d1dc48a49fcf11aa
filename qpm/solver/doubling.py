"""Solve a group of draws at once by structure-preserving doubling (Anderson 1978; Chiang, Fan and Lin 2010).

Let s_t be the lagged variables, and w_t the led ones less `guess` s_{t-1}. The model says

    s_t = E s_{t-1} + Y w_{t+1}        `top` = [E Y]
    w_t = H s_{t-1} + F w_{t+1}        `bottom` = [H F]

and each step doubles the number of periods that these span. E goes like the powers of the smallest roots,
F like the inverse powers of the others, and H tends to what `guess` lacks of the stable path.
"""

import numpy as np

from kalman.jit import kernel
from kalman.lane_algebra import (
    ADD,
    SET,
    copy_columns,
    eliminate,
    lane_count,
    matrix,
    nonzeros,
    pack,
    product,
    settle,
    unpack,
)
from kalman.lanes import Lanes, anywhere, get, magnitude, put, spread, where
from qpm.solver.pencil import STABLE

UNDECIDED, SOLVED, INDETERMINATE, EXPLOSIVE = 0.0, 1.0, 2.0, 3.0
CONVERGED, DIVERGED, CONSISTENT = 1e-12, 1e30, 1e-11


@kernel
def solve_lanes(
    like: np.ndarray,
    values: np.ndarray,
    places: np.ndarray,
    size: int,
    lagged: np.ndarray,
    led: np.ndarray,
    guess: np.ndarray,
    steps: int,
    wanted: np.ndarray,
    rules: np.ndarray,
    verdicts: np.ndarray,
) -> None:
    """Fill in rules, (draws, wanted, [transition | forward | impact | intercept]), and (draws, 1, 1) verdicts.

    `values`, (draws, 1, entries), go to `places` of [-lag | -lead | -shock | -constant | current], where lag
    and lead hold only the columns `lagged` and `led`. SOLVED says that the other roots are explosive, and
    nothing yet of the transition's own.
    """
    states, ahead, sides = len(lagged), len(led), rules.shape[2]
    entries, system, verdict = (
        matrix(like, 1, len(places)),
        matrix(like, size, sides + size),
        matrix(like, 1, 1),
    )
    top, bottom, path = (
        matrix(like, states, states + ahead),
        matrix(like, ahead, states + ahead),
        matrix(like, ahead, states),
    )
    spare, chosen, level = (
        matrix(like, states, states + ahead),
        matrix(like, len(wanted), sides),
        matrix(like, ahead, 1 + ahead),
    )
    middle, work = matrix(like, states, states + ahead), matrix(like, ahead, states + 2 * ahead)
    spare_bottom = matrix(like, ahead, states + ahead)
    for first in range(0, len(values), lane_count(like)):
        pack(entries, values, first)
        for i in range(ahead):
            for j in range(states):
                put(path, i, j, guess[i, j])
        _respond(system, entries, places, lagged, path)
        for j in range(states + ahead):
            for i in range(states):
                put(top, i, j, get(system, lagged[i], j) * (1.0 / STABLE if j < states else 1.0))
            for i in range(ahead):
                value = get(system, led[i], j)
                put(bottom, i, j, value - guess[i, j] if j < states else value * STABLE)
        outcome = _double(top, bottom, spare, spare_bottom, middle, work, steps)
        solved = (outcome > UNDECIDED) * (outcome < INDETERMINATE)
        for i in range(ahead):
            for j in range(states):
                put(path, i, j, where(solved, get(bottom, i, j), 0.0) + guess[i, j])
        _respond(system, entries, places, lagged, path)
        put(verdict, 0, 0, where(solved, _consistent(system, led, path), outcome))
        _choose(chosen, system, wanted, led, states, level)
        unpack(rules, first, chosen)
        unpack(verdicts, first, verdict)


@kernel
def _respond(
    system: np.ndarray, entries: np.ndarray, places: np.ndarray, lagged: np.ndarray, path: np.ndarray
) -> None:
    """Solve for today's variables, if tomorrow's led ones are expected to follow `path`."""
    sides = system.shape[1] - len(system)
    copy_columns(system, system, 0, 0)
    for k in range(len(places)):
        put(system, places[k, 0], places[k, 1], get(entries, 0, k))
    for i in range(len(system)):
        for k in range(len(path)):
            weight = get(system, i, len(lagged) + k)
            if anywhere(weight):
                for j in range(len(lagged)):
                    column = sides + lagged[j]
                    put(system, i, column, get(system, i, column) - weight * get(path, k, j))
    eliminate(system)


@kernel
def _double(
    top: np.ndarray,
    bottom: np.ndarray,
    next_top: np.ndarray,
    next_bottom: np.ndarray,
    middle: np.ndarray,
    work: np.ndarray,
    steps: int,
) -> Lanes:
    """Double until each lane has converged or diverged, leaving H in `bottom`; return the verdicts."""
    states, ahead, width = len(top), len(bottom), top.shape[1]
    verdict, alive, result = spread(top, UNDECIDED), spread(top, 1.0), bottom
    for _ in range(steps):
        stable, unstable = settle(top, 0, states, alive), settle(bottom, states, width, alive)
        now = where(unstable * (1.0 + stable) < CONVERGED, SOLVED, UNDECIDED)
        now = where((unstable > DIVERGED) * (unstable > stable), INDETERMINATE, now)
        now = where((stable > DIVERGED) * (stable > unstable), EXPLOSIVE, now)
        verdict = where(alive, now, verdict)
        before, alive = alive, alive * (now < SOLVED) * (stable + unstable < np.inf)
        if not anywhere(alive):
            break
        if anywhere(before - alive):
            settle(top, 0, width, alive)
            settle(bottom, states, width, alive)
            settle(bottom, 0, states, alive + (verdict > UNDECIDED) * (verdict < INDETERMINATE))
        product(work, bottom, nonzeros(bottom, 0, states), top, SET)
        for i in range(ahead):
            for j in range(ahead):
                put(work, i, width + j, (1.0 if i == j else 0.0) - get(work, i, states + j))
                put(work, i, states + j, get(bottom, i, states + j))
        eliminate(work)
        copy_columns(next_bottom, bottom, 0, states)
        product(next_bottom, bottom, nonzeros(bottom, states, width), work, ADD)
        copy_columns(middle, top, 0, states)
        product(middle, top, nonzeros(top, states, width), work, ADD)
        copy_columns(next_top, top, states, width)
        product(next_top, top, nonzeros(top, 0, states), middle, ADD)
        top, next_top, bottom, next_bottom = next_top, top, next_bottom, bottom
    copy_columns(result, bottom, 0, states)
    return verdict


@kernel
def _consistent(system: np.ndarray, led: np.ndarray, path: np.ndarray) -> Lanes:
    """Whether the led variables do follow the path that they were expected to."""
    size, gap = spread(path, 1e-6), spread(path, 0.0)
    for i in range(len(led)):
        for j in range(path.shape[1]):
            size += magnitude(get(path, i, j))
            gap += magnitude(get(system, led[i], j) - get(path, i, j))
    return gap < CONSISTENT * size


@kernel
def _choose(
    out: np.ndarray, system: np.ndarray, wanted: np.ndarray, led: np.ndarray, states: int, level: np.ndarray
) -> None:
    """Copy the wanted rows, and add to the intercept what the constants of all later periods bring."""
    last = out.shape[1] - 1
    for i in range(len(led)):
        put(level, i, 0, get(system, led[i], last))
        for j in range(len(led)):
            put(level, i, 1 + j, (1.0 if i == j else 0.0) - get(system, led[i], states + j))
    eliminate(level)
    for i in range(len(wanted)):
        for j in range(last + 1):
            put(out, i, j, get(system, wanted[i], j))
        for k in range(len(led)):
            put(out, i, last, get(out, i, last) + get(out, i, states + k) * get(level, k, 0))
