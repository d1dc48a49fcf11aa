"""The joint log prior, compiled."""

import math

import numpy as np
from numpy.typing import NDArray

from kalman.jit import kernel


@kernel
def log_prior(table: NDArray[np.float64], theta: NDArray[np.float64], out: NDArray[np.float64]) -> None:
    """Fill `out` (n,) for draws `theta` (n, k). A row of `table` (k, 10) is a `Form`, then its support."""
    for draw in range(theta.shape[0]):
        total = 0.0
        for j in range(table.shape[0]):
            value = theta[draw, j]
            if not (table[j, 8] <= value <= table[j, 9] and abs(value) < math.inf):
                total = -math.inf
                break
            distance, power = value - table[j, 3], table[j, 7]
            total += table[j, 2]
            if table[j, 4] != 0.0:
                total += table[j, 4] * np.log(distance)
            if table[j, 5] != 0.0:
                total += table[j, 5] * np.log(table[j, 1] - value)
            if power == 2.0:
                total -= (distance / table[j, 6]) ** 2
            elif power != 0.0:
                total -= (distance / table[j, 6]) ** power
        out[draw] = total if abs(total) < math.inf else -math.inf
