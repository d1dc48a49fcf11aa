"""The joint log prior and its gradient, compiled.

Every family is one formula, that of `priors.families.Form`. With z = x - shift,

    log p(x) = constant + left log z + right log(high - x) - (z / scale)^power
"""

import math

import numpy as np
from numpy.typing import NDArray

from kalman.jit import kernel

# The columns of a table of priors: the fields of a `Form`, then the ends of the support.
LOW, HIGH, CONSTANT, SHIFT, LEFT, RIGHT, SCALE, POWER, LOWER, UPPER = range(10)


@kernel
def log_prior(
    table: NDArray[np.float64],
    theta: NDArray[np.float64],
    out: NDArray[np.float64],
    slopes: NDArray[np.float64],
) -> None:
    """Fill in `out` (n,) and its `slopes` (n, k) for draws `theta` (n, k). `table` has a row for each parameter."""
    for draw in range(theta.shape[0]):
        total = 0.0
        for j in range(table.shape[0]):
            value = theta[draw, j]
            if not (table[j, LOWER] <= value <= table[j, UPPER] and abs(value) < math.inf):
                total = -math.inf
                break
            left, right, scale, power = table[j, LEFT], table[j, RIGHT], table[j, SCALE], table[j, POWER]
            distance, room, slope = value - table[j, SHIFT], table[j, HIGH] - value, 0.0
            total += table[j, CONSTANT]
            if left != 0.0:
                total += left * np.log(distance)
                slope += left / distance
            if right != 0.0:
                total += right * np.log(room)
                slope -= right / room
            if power != 0.0:
                ratio = distance / scale
                term = ratio * ratio if power == 2.0 else ratio**power  # the normal's needs no slow power
                total -= term
                slope -= power * term / distance if distance else (power == 1.0) / scale
            slopes[draw, j] = slope
        out[draw] = total if abs(total) < math.inf else -math.inf
