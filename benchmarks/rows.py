"""Printing measurements beside their targets, and the units in which some are taken."""

import operator
import sys
from collections.abc import Iterable
from functools import cache

from threadpoolctl import threadpool_limits

import qpm
from benchmarks.baseline import Baseline
from benchmarks.timing import Row, in_turns, israel_data

SIGNS = {"<": operator.lt, "<=": operator.le, ">=": operator.ge}


def show(rows: Iterable[Row]) -> int:
    """Print the rows; return how many miss their target, which is a sign and a number."""
    missed = 0
    for what, figure, unit, target in rows:
        verdict = ""
        if target:
            sign, limit = target.split()
            met = SIGNS[sign](figure, float(limit))
            verdict, missed = f"{target:9}{'met' if met else 'MISSED'}", missed + (not met)
        number = f"{figure:,.0f}" if figure >= 100 else f"{figure:.3g}"
        print(f"{what:78} {number:>8} {unit:21} {verdict}".rstrip(), flush=True)
    return missed


def baseline_seconds() -> float:
    """The time of one evaluation of the Israel baseline, now."""
    with threadpool_limits(1):
        return in_turns({"": _israel_baseline()}, rounds=7)[""]


def peak_megabytes(*, children: bool) -> list[float]:
    """The most memory that this process has held, or any one that it has waited for; none on Windows."""
    if sys.platform == "win32":
        return []
    import resource

    usage = resource.getrusage(resource.RUSAGE_CHILDREN if children else resource.RUSAGE_SELF)
    return [usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6]


@cache
def _israel_baseline() -> Baseline:
    return Baseline(qpm.load_model("israel"), israel_data())
