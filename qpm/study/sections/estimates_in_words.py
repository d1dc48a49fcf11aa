"""Estimates as a report's sentences give them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from qpm.report.names import long_name

if TYPE_CHECKING:
    import pandas as pd

    from qpm.language.model import Model


def rounded(*values: float) -> list[str]:
    """Numbers with the same decimals: at least one, and two digits of their range or of a lone value."""
    size = max(values) - min(values)
    if size <= 1e-6 * max(map(abs, values)):
        size = abs(values[0])
    decimals = max(1, 1 - math.floor(math.log10(size))) if size > 1e-9 else 1
    return [f"{value:z.{decimals}f}" for value in values]


def with_unit(number: str, unit: str) -> str:
    """As in "2.0% a year" and "0.5 percentage points". A unit that would not read so is left out."""
    if not unit or "," in unit or unit[0].isdigit():
        return number
    return f"{number}{'' if unit[0] == '%' else ' '}{unit}"


def values_in_words(
    model: Model, names: Sequence[str], values: pd.Series, edges: Sequence[pd.Series] = ()
) -> str:
    """Each variable's value with its unit and, given both `edges`, its 90% band."""

    def words(name: str) -> str:
        value, *band = rounded(values[name], *(edge[name] for edge in edges))
        text = f"{long_name(name, model.long_names)} {with_unit(value, model.units.get(name, ''))}"
        return f"{text} (90% band {band[0]} to {band[1]})" if len(set(band)) > 1 else text

    return "; ".join(map(words, names))
