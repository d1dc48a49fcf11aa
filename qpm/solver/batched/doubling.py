"""Solve a group of draws at once by structure-preserving doubling (Anderson 1978; Chiang, Fan and Lin 2010).

Let s_t be the lagged variables, and w_t the led ones less `guess` s_{t-1}. The model says

    s_t = E s_{t-1} + Y w_{t+1}
    w_t = H s_{t-1} + F w_{t+1}

and each step doubles the number of periods that these span. E goes like the powers of the smallest roots,
F like the inverse powers of the others, and H tends to what `guess` lacks of the stable path.
"""

from typing import NamedTuple

import numpy as np

from kalman.simd.algebra import ADD, SET, add_scaled, copy, find_nonzeros, gather, nonzeros, product, settle
from kalman.simd.compiling import helper, lane_kernel
from kalman.simd.elimination import eliminate
from kalman.simd.groups import Group, clear, empty, indices, lane_count, open_group, packed, unpack
from kalman.simd.lanes import Lanes, anywhere, magnitude, spread, where
from kalman.simd.matrices import Indices, Matrix, as_indices
from qpm.solver.batched.verdicts import DENSER, EXPLOSIVE, INDETERMINATE, PASSED, UNDECIDED

DIVERGED = 1e30
CONSISTENT = 1e-11  # how far the solution may be from solving the model


class Structure(NamedTuple):
    """A model's system, [current | -lead | -lag | -shock | -constant], with its variables in the solver's order.

    Lead and lag hold only the columns of the led and lagged variables. The *rules* that solve it are
    [forward | transition | impact | intercept], in the same columns. Lists are matrices of one row.
    """

    places: np.ndarray  # (entries, 2): the row and column of each coefficient
    lagged: np.ndarray
    led: np.ndarray
    size: int  # variables
    sides: int  # columns of the rules
    largest: float  # the modulus below which a root is stable


class Choice(NamedTuple):
    """The part of the rules that is wanted."""

    rows: np.ndarray
    columns: np.ndarray
    limits: (
        np.ndarray
    )  # (rows, columns): infinite, or the size below which an entry is expected, and set to zero


@lane_kernel
def solve_lanes(
    space: np.ndarray,
    structure: Structure,
    coefficients: np.ndarray,
    guesses: np.ndarray,
    steps: int,
    choice: Choice,
    chosen: np.ndarray,
    wholes: np.ndarray,
    verdicts: np.ndarray,
) -> None:
    """Fill in the `chosen` rules, the whole ones unless `wholes` holds no draw, and verdicts (draws, 1, 1).

    `coefficients` are (draws, 1, entries). A draw has PASSED if its other roots are explosive; those of its
    transition have yet to be tested.
    """
    size, lagged, led = structure.size, as_indices(structure.lagged), as_indices(structure.led)
    places, states, ahead = as_indices(structure.places), lagged.columns, led.columns
    for first in range(0, len(verdicts), lane_count(space)):
        group = open_group(space, first)
        entries, path, verdict = packed(group, coefficients), packed(group, guesses), empty(group, 1, 1)
        system = empty(group, size, size + structure.sides)
        rules = system[:, size:]
        fill_system(group, system, entries, places, lagged, path)
        eliminate(group, system[:, : size + ahead + states])
        outcome = _improve(group, path, rules, lagged, led, structure.largest, steps)
        fill_system(group, system, entries, places, lagged, path)
        eliminate(group, system)
        passed = (outcome > UNDECIDED) * (outcome < INDETERMINATE)
        outcome = where(passed, _consistent(rules[:, ahead:], led, path), outcome)
        _add_later_constants(group, rules, led)

        part, denser = empty(group, chosen.shape[1], chosen.shape[2]), spread(group, 0.0)
        gather(part, rules, as_indices(choice.rows), as_indices(choice.columns))
        for i in range(part.rows):
            for j in range(part.columns):
                limit = choice.limits[i, j]
                if limit < np.inf:
                    denser = where(magnitude(part[i, j]) < limit, denser, 1.0)
                    part[i, j] = 0.0
        verdict[0, 0] = where(passed * outcome * denser, DENSER, outcome)
        unpack(group, verdicts, verdict)
        unpack(group, chosen, part)
        if len(wholes):
            unpack(group, wholes, rules)


@helper
def fill_system(
    group: Group, system: Matrix, entries: Matrix, places: Indices, lagged: Indices, path: Matrix
) -> None:
    """Today's equations, if tomorrow's led variables are expected to be `path` times today's lagged ones."""
    clear(system)
    for k in range(places.rows):
        system[places[k, 0], places[k, 1]] = entries[0, k]
    lead = system[:, system.rows : system.rows + path.rows]
    pattern = nonzeros(group, lead)
    for i in range(system.rows):
        for n in range(pattern[i, 0]):
            k = pattern[i, 1 + n]
            for j in range(path.columns):
                system[i, lagged[0, j]] -= lead[i, k] * path[k, j]


@helper
def _improve(
    group: Group, path: Matrix, rules: Matrix, lagged: Indices, led: Indices, largest: float, steps: int
) -> Lanes:
    """From the `rules` that go with `path`, add what it lacks of the stable path. Returns the verdicts."""
    ahead, states = path.rows, path.columns
    e = empty(group, states, states)
    y = empty(group, states, ahead)
    h = empty(group, ahead, states)
    f = empty(group, ahead, ahead)
    # Time is rescaled so that roots below `largest` are the ones that die out.
    for i in range(states):
        for j in range(ahead):
            y[i, j] = rules[lagged[0, i], j]
        for j in range(states):
            e[i, j] = rules[lagged[0, i], ahead + j] * (1.0 / largest)
    for i in range(ahead):
        for j in range(ahead):
            f[i, j] = rules[led[0, i], j] * largest
        for j in range(states):
            h[i, j] = rules[led[0, i], ahead + j] - path[i, j]

    next_e = empty(group, states, states)
    next_f = empty(group, ahead, ahead)
    middle = empty(group, states, ahead + states)
    work = empty(group, ahead, 2 * ahead + states)
    pattern = indices(group, states + ahead, states + ahead + 1)
    square, solved_f, solved_he = work[:, :ahead], work[:, ahead : 2 * ahead], work[:, 2 * ahead :]
    verdict, alive = spread(group, UNDECIDED), spread(group, 1.0)
    for _ in range(steps):
        stable, unstable = settle(e, alive), settle(f, alive)
        # What H still lacks is of the order of F times E.
        now = where((unstable < 1e-6) * (unstable * stable < 1e-13), PASSED, UNDECIDED)
        now = where((unstable > DIVERGED) * (unstable > stable), INDETERMINATE, now)
        now = where((stable > DIVERGED) * (stable > unstable), EXPLOSIVE, now)
        verdict = where(alive, now, verdict)
        before, alive = alive, alive * (now < PASSED) * (stable + unstable < np.inf)
        if not anywhere(alive):
            break
        if anywhere(before - alive):  # a lane with E and F at zero keeps its H
            settle(e, alive)
            settle(f, alive)
            settle(y, alive)
            _keep(h, alive + (verdict > UNDECIDED) * (verdict < INDETERMINATE))

        # Solve (I - H Y) X = [F | H E].
        find_nonzeros(pattern, h)
        product(square, work, h, pattern, y, SET)
        product(solved_he, work, h, pattern, e, SET)
        copy(solved_f, f)
        for i in range(ahead):
            for j in range(ahead):
                square[i, j] = (1.0 if i == j else 0.0) - square[i, j]
        eliminate(group, work)
        # H <- H + F X_he and F <- F X_f.
        find_nonzeros(pattern, f)
        product(h, h, f, pattern, solved_he, ADD)
        product(next_f, work, f, pattern, solved_f, SET)
        # Y <- Y + E Y X_f and E <- E (E + Y X_he).
        find_nonzeros(pattern, y)
        product(middle[:, :ahead], work, y, pattern, solved_f, SET)
        product(middle[:, ahead:], e, y, pattern, solved_he, ADD)
        find_nonzeros(pattern, e)
        product(y, y, e, pattern, middle[:, :ahead], ADD)
        product(next_e, work, e, pattern, middle[:, ahead:], SET)
        e, next_e, f, next_f = next_e, e, next_f, f
    _keep(h, (verdict > UNDECIDED) * (verdict < INDETERMINATE))
    add_scaled(path, spread(group, 1.0), h)
    return verdict


@helper
def _keep(values: Matrix, lanes: Lanes) -> None:
    for i in range(values.rows):
        for j in range(values.columns):
            values[i, j] = where(lanes, values[i, j], 0.0)


@helper
def _consistent(transition: Matrix, led: Indices, path: Matrix) -> Lanes:
    """PASSED where the led variables do follow the path that they were expected to, and else UNDECIDED."""
    size, gap = spread(path, 1e-6), spread(path, 0.0)
    for i in range(path.rows):
        for j in range(path.columns):
            size += magnitude(path[i, j])
            gap += magnitude(transition[led[0, i], j] - path[i, j])
    return where(gap < CONSISTENT * size, PASSED, UNDECIDED)


@helper
def _add_later_constants(group: Group, rules: Matrix, led: Indices) -> None:
    """Add to the intercept what the constants of all later periods bring."""
    ahead, last = led.columns, rules.columns - 1
    level = empty(group, ahead, ahead + 1)
    for i in range(ahead):
        level[i, ahead] = rules[led[0, i], last]
        for j in range(ahead):
            level[i, j] = (1.0 if i == j else 0.0) - rules[led[0, i], j]
    eliminate(group, level)
    for i in range(rules.rows):
        for k in range(ahead):
            rules[i, last] += rules[i, k] * level[k, ahead]
