"""Instruments as users write them: `pi(-1)`, `y(-1..-4)`, `i(-1..-2) - pi(-1..-2)`."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from qpm.data.dates import periods_per_year
from qpm.data.filters import season
from qpm.errors import DataError, InputError
from qpm.language import limits
from qpm.language.symbols import Term, symbol

_RANGE = re.compile(r"\(\s*([+-]?\d{1,6})\s*(?:\.\.|:|to)\s*([+-]?\d{1,6})\s*\)")
USUAL_LAGS = 4


def written_out(instruments: Iterable[str]) -> list[str]:
    """One text for each lag of each range. Several ranges in one expression move together."""
    return list(dict.fromkeys(text for instrument in instruments for text in _each_lag(instrument)))


def usual_instruments(regressors: Sequence[Term], nearest: int) -> list[str]:
    """Four lags of each series in the equation, from `nearest` on, and any longer lag that it holds."""
    names = dict.fromkeys(name for name, _ in regressors)
    lags = [Term(name, -lag) for name in names for lag in range(nearest, nearest + USUAL_LAGS)]
    return [str(symbol(*it)) for it in dict.fromkeys([*lags, *regressors]) if (it.shift or 0) <= -nearest]


def seasonal_dummies(index: pd.Index) -> pd.DataFrame:
    """Dummies for all seasons but the last, in which each is -1: the effects sum to zero over a year."""
    count = periods_per_year(index) if isinstance(index, pd.PeriodIndex) else 0
    if count not in (4, 12):
        raise DataError("Seasonal dummies need quarterly or monthly dates.")
    seasons, word = season(index), "quarter" if count == 4 else "month"
    dummies = {f"{word} {one}": 1.0 * (seasons == one) - (seasons == count) for one in range(1, count)}
    return pd.DataFrame(dummies, index, dtype=np.float64)


def _each_lag(instrument: str) -> list[str]:
    pieces = _RANGE.split(instrument.strip())
    ends = [(int(first), int(last)) for first, last in zip(pieces[1::3], pieces[2::3], strict=True)]
    if any(abs(end) > limits.SHIFT for pair in ends for end in pair):
        raise InputError(f"The instrument '{instrument}' passes the limit of {limits.SHIFT} lags.")
    ranges = [range(a, b + 1) if a <= b else range(a, b - 1, -1) for a, b in ends]
    if len({len(lags) for lags in ranges}) > 1:
        raise InputError(f"The ranges in the instrument '{instrument}' differ in length.")
    if not ranges:
        return pieces
    texts = []
    for shifts in zip(*ranges, strict=True):
        marks = [f"({shift:+d})" if shift else "" for shift in shifts]
        texts.append("".join(text + mark for text, mark in zip(pieces[::3], [*marks, ""], strict=True)))
    return texts
