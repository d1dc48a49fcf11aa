"""The public cases from the prior to a converged posterior: its accuracy, and its time against the allowance.

    python -m benchmarks.posteriors [CASE ...] [--seeds N]

Time is in evaluations of the Israel baseline, which is timed before and after each run. A case with no
reference is held to the agreement of its seeds. Where any seed gives notice that a parameter's standard
deviation rests on a few far draws, two further rows show the other parameters and that one's interval.
"""

import argparse
import time
import warnings
from collections.abc import Iterator
from itertools import permutations

import numpy as np
import pandas as pd

import qpm
from benchmarks.cases import CASES, are_at_hand
from benchmarks.rows import baseline_seconds, peak_megabytes, show
from benchmarks.timing import Row
from qpm.inference.posterior.checks import long_tailed

LIMITS = {"mean, in s.d.": 0.15, "s.d., as a share": 0.2, "log evidence": 0.15}


def errors(posterior, moments: pd.DataFrame, log_evidence: float) -> list[float]:
    """The worst of each kind, in the order of `LIMITS`."""
    found = posterior.summary().loc[moments.index]
    return [
        ((found["mean"] - moments["mean"]) / moments["sd"]).abs().max(),
        (found["sd"] / moments["sd"] - 1).abs().max(),
        abs(posterior.log_evidence - log_evidence),
    ]


def measure_case(name: str, seeds: int) -> Iterator[Row]:
    case = CASES[name]
    model, data = case.load()
    density = qpm.log_posterior(model, data)
    density.value_and_gradient([density.start])  # compiles
    posteriors, seconds, costs = [], [], []
    for seed in range(1, seeds + 1):
        before, began = baseline_seconds(), time.perf_counter()
        try:
            posteriors.append(qpm.estimate(model, data, seed=seed, progress=False))
        except qpm.ModelError as refusal:
            yield f"{name}: refused, '{str(refusal)[:40]}...', after", time.perf_counter() - began, "s", ""
            return
        seconds.append(time.perf_counter() - began)
        costs.append(2 * seconds[-1] / (before + baseline_seconds()))
    if case.reference:
        moments = pd.read_csv(case.reference, index_col=0)
        gaps, against = [errors(each, moments, case.log_evidence) for each in posteriors], "the reference"
    else:
        pairs = permutations(posteriors, 2)
        gaps, against = (
            [errors(one, other.summary(), other.log_evidence) for one, other in pairs],
            "other seeds",
        )
    yield f"{name}: converged", sum(each.converged for each in posteriors), "seeds", f">= {seeds}"
    yield f"{name}: median time", np.median(costs), "baseline evaluations", f"<= {case.allowance}"
    yield f"{name}: the same", np.median(seconds), "s", "< 600"
    yield f"{name}: median work", np.median([each.evaluations for each in posteriors]), "evaluations", ""
    sizes = [each.summary()[["ess_bulk", "ess_tail"]].min(axis=None) for each in posteriors]
    yield (
        f"{name}: effective draws of the slowest parameter",
        np.median(np.divide(sizes, seconds)),
        "a second",
        "",
    )
    shares = ", ".join(f"{share:.2f}" for share in posteriors[0].modes["share"])
    yield (
        f"{name}: modes ({shares}); log evidence {posteriors[0].log_evidence:.2f}",
        len(posteriors[0].modes),
        "",
        "",
    )
    for (kind, limit), worst in zip(LIMITS.items(), np.max(gaps, axis=0) if gaps else [], strict=False):
        yield f"{name}: worst {kind}, against {against}", worst, "", f"<= {limit}"
    yield from long_tail_rows(name, posteriors)


def long_tail_rows(name: str, posteriors: list) -> Iterator[Row]:
    names = sorted({parameter for each in posteriors for parameter in long_tailed(each)})
    if names and len(posteriors) > 1:
        summaries = [each.summary() for each in posteriors]
        others = pd.DataFrame([summary["sd"].drop(names) for summary in summaries])
        widths = pd.DataFrame([(summary["q95"] - summary["q05"])[names] for summary in summaries])
        for what, found in (("s.d. of the others", others), ("90% interval's width", widths)):
            worst = (found.max() / found.min() - 1).max()
            yield f"{name}: {len(names)} with long tails; worst {what}, between seeds", worst, "", "<= 0.2"


def measure(names=CASES, seeds: int = 3) -> Iterator[Row]:
    if are_at_hand():
        for name in names:
            yield from measure_case(name, seeds)
        yield from (("Peak memory so far", peak, "MB", "< 2000") for peak in peak_megabytes(children=False))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"any of {', '.join(CASES)}; by default all")
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", qpm.QpmWarning)
    raise SystemExit(min(show(measure(arguments.cases or CASES, arguments.seeds)), 1))
