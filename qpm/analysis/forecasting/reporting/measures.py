"""Which of a model's variables are rates of growth, and so have a calendar-year growth of their own."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from qpm.language.model import Model
from qpm.language.symbols import symbol, term, terms

_CHANGE = re.compile(r"growth|inflation|depreciation|appreciation|change", re.IGNORECASE)
_ANNUALISED = re.compile(r"annuali[sz]ed|\bsaar\b|annual rate|\bq.?o?.?q\b.*(\bp\.?a\b|@ ?ar)", re.IGNORECASE)
_SOMETHING_ELSE = re.compile(
    r"\by.?o?.?y\b|year.(on|over).year|interest|expect|target|premium|contribution|shock|gap", re.IGNORECASE
)


class Measure(NamedTuple):
    """A series' figure for a calendar year is the `kind` of figure of the series `source`."""

    kind: str
    source: str


def is_growth_in_words(words: str) -> bool:
    """Whether a long name and unit say that a series is an annualised rate of change."""
    return bool(_CHANGE.search(words) and _ANNUALISED.search(words) and not _SOMETHING_ELSE.search(words))


def measures_of(model: Model, per_year: int, stated: Mapping[str, str]) -> dict[str, Measure]:
    """The measures that are `stated`, and those that a model's own words and identities show."""
    words = {
        name: f"{model.long_names.get(name, '')} {model.units.get(name, '')}" for name in model.variables
    }
    found = {name: Measure("growth", name) for name in model.variables if is_growth_in_words(words[name])}
    identities = list(_identities(model))
    rate_of: dict[str, str] = {}
    for name, other, weights in identities:
        # As in dy = 4*(y - y(-1)).
        if per_year > 1 and any(_equal(weights, {0: size, -1: -size}) for size in (per_year, 100 * per_year)):
            found[name], rate_of[other] = Measure("growth", name), name
    found |= {name: Measure(kind, name) for name, kind in stated.items()}
    for name, other, weights in identities if per_year > 1 else ():
        # A rate over the last year, as in pi4 = (pi + ... + pi(-3))/4 or pi4 = p - p(-4), has its quarterly rate's.
        source = None
        if _equal(weights, dict.fromkeys(range(0, -per_year, -1), 1 / per_year)):
            source = other
        elif any(_equal(weights, {0: size, -per_year: -size}) for size in (1, 100)):
            source = rate_of.get(other)
        if source and name not in stated and found.get(source) == Measure("growth", source):
            found[name] = found[source]
    return found


def _identities(model: Model) -> Iterator[tuple[str, str, dict[int, float]]]:
    """Equations that make one variable a fixed sum of another's lags: the two names, and the weight by shift."""
    variables = set(model.variables)
    for equation in model.equations:
        left, used = terms(equation.left), terms(equation.right)
        if len(left) != 1 or left[0].name not in variables or left[0].shift != 0:
            continue
        if len({found.name for found in used}) != 1 or used[0].name not in variables - {left[0].name}:
            continue
        own = equation.left.diff(symbol(left[0].name))
        slopes = {
            term(found).shift: equation.right.diff(found) / own for found in equation.right.free_symbols
        }
        if None not in slopes and all(slope.is_number for slope in slopes.values()):
            yield left[0].name, used[0].name, {shift or 0: float(slope) for shift, slope in slopes.items()}


def _equal(weights: Mapping[int, float], wanted: Mapping[int, float]) -> bool:
    return set(weights) == set(wanted) and all(math.isclose(weights[key], wanted[key]) for key in wanted)
