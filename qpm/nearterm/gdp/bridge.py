"""One bridge equation: y_t = c + b x_t + u_t, with u_t = r_1 u_{t-1} + r_2 u_{t-2} + e_t if asked for."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from estimation.regression import Fit, RegressionError, ols
from qpm.nearterm.gdp.system import Bridge

FEWEST_QUARTERS = 12
TREND = "trend"
_SIGNS = {"+": 1, "-": -1, "any": 0}


@dataclass(frozen=True, eq=False)
class BridgeFit:
    """`predicted` (T,) holds one-step predictions of the outcome, and the nowcast last.

    `effects` is b (x - its sample mean) in the last quarter, and `carried` what past errors add to it.
    """

    fit: Fit
    regressors: tuple[str, ...]
    predicted: np.ndarray
    effects: Mapping[str, float]
    carried: float
    left_out: Mapping[str, str]

    @property
    def terms(self) -> list[str]:
        """The names of the coefficients."""
        orders = range(1, len(self.fit.coefficients) - len(self.regressors))
        return ["constant", *self.regressors, *(f"AR({order}) error" for order in orders)]


def outcome(level: np.ndarray, form: str) -> np.ndarray:
    """What is nowcast: the plain change, or 100 times the log change."""
    return np.diff(level if form == "change" else 100 * np.log(level), prepend=np.nan)


def fit_bridge(
    bridge: Bridge, level: np.ndarray, columns: Mapping[str, np.ndarray], *, window: int | None = None
) -> BridgeFit:
    """Estimate on all rows but the last, or the last `window` of them, and predict the last.

    A regressor is left out if it is not yet known, has too short a history, or gets the wrong sign.
    """
    trend = bridge.form == TREND
    explained = 100 * np.log(level) if trend else outcome(level, bridge.form)
    base = np.r_[np.nan, explained[:-1]] if trend else 0.0
    if window is not None:
        explained[: -window - 1] = np.nan
    candidates = {TREND: np.arange(len(level), dtype=float)} if trend else {}
    candidates |= {formula: columns[formula] for formula in bridge.regressors}
    left_out = {name: why for name, column in candidates.items() if (why := _unusable(column, explained))}
    while True:
        names = tuple(name for name in candidates if name not in left_out)
        design = np.column_stack([np.ones(len(level)), *(candidates[name] for name in names)])
        fit = _regress(explained, design, names, bridge.ar)
        signs = np.array([0, *(_SIGNS[bridge.regressors.get(name, "any")] for name in names)])
        agreement = np.nan_to_num(signs * fit.t_values[: len(signs)])
        if agreement.min() >= 0:
            break
        left_out[names[agreement.argmin() - 1]] = "wrong sign"
    slopes, persistence = np.split(fit.coefficients, [len(signs)])
    errors = np.nan_to_num(explained - design @ slopes)
    carried = np.convolve(errors, [0, *persistence])[: len(errors)]
    effects = slopes * (design[-1] - design[fit.used].mean(axis=0))
    by_name = dict(zip(names, effects[1:].tolist(), strict=True))
    predicted = design @ slopes + carried - base
    if trend:  # growth is the line's slope plus the return towards the line
        return BridgeFit(fit, names, predicted, {}, float(predicted[-1] - slopes[1]), left_out)
    return BridgeFit(fit, names, predicted, by_name, float(carried[-1]), left_out)


def _unusable(column: np.ndarray, explained: np.ndarray) -> str:
    if not np.isfinite(column[-1]):
        return "not yet known"
    return "too short" if np.isfinite(column + explained).sum() < FEWEST_QUARTERS else ""


def _regress(explained: np.ndarray, design: np.ndarray, names: tuple[str, ...], order: int) -> Fit:
    try:
        return ols(explained, design, ar=order)
    except RegressionError as failure:
        at_fault = [names[place - 1] for place in failure.columns if 0 < place <= len(names)]
        raise RegressionError(f"{failure}{': ' if at_fault else ''}{', '.join(at_fault)}") from None
