"""The solution of a model, to first order."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from qpm.language.model import Model


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """x_t = intercept + transition x_{t-1} + impact e_t + sum_{j>0} forward^j impact E_t e_{t+j}.

    x is in the model's own levels. `variables` names it: the model's variables first, then the auxiliary
    ones that longer leads and lags need. e holds the model's shocks, in their own units.
    """

    model: Model
    variables: tuple[str, ...]
    intercept: np.ndarray  # (n,)
    transition: np.ndarray  # (n, n)
    impact: np.ndarray  # (n, shocks)
    forward: np.ndarray  # (n, n)
    stderr: np.ndarray  # (shocks,)
    correlation: np.ndarray  # (shocks, shocks)
