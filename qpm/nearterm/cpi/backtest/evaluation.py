"""Errors of the inflation forecast beside its benchmarks, in sample and out of sample."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from qpm.analysis.evaluation.scoring import score_table
from qpm.errors import InputError
from qpm.nearterm.cpi.aggregation import compounded
from qpm.nearterm.cpi.backtest.benchmarks import MODEL
from qpm.nearterm.cpi.backtest.rolling import Rolling, in_sample, out_of_sample
from qpm.nearterm.cpi.inputs.basket import FEWEST_MONTHS
from qpm.nearterm.cpi.inputs.information import Information
from qpm.nearterm.cpi.system import CpiSystem
from qpm.nearterm.frames import Tabular
from qpm.nearterm.spans import evaluated_dates, scored_spans, side_by_side
from qpm.notices import notify
from qpm.solver.solution import Solution

OUT_OF_SAMPLE, IN_SAMPLE = "out of sample", "in sample"
HORIZONS = (1, 3, 12)


@dataclass(frozen=True, eq=False, repr=False)
class CpiEvaluation(Tabular):
    """Errors in percent inflation over the next 1, 3 and 12 months, with its season, not annualised."""

    runs: Mapping[str, Rolling]
    headline: pd.Series
    spans: tuple[object, ...] = ()
    simulated: bool = False

    def inflation(self, months: int) -> pd.Series:
        """Percent inflation over the `months` months up to each month."""
        return pd.Series(compounded(self.headline.to_numpy(), months), self.headline.index[months - 1 :])

    def errors(self, horizon: int, *, sample: str = OUT_OF_SAMPLE) -> pd.DataFrame:
        """Forecast less outcome by origin and method, for the origins at which every method has one."""
        if sample not in self.runs or horizon not in HORIZONS:
            raise InputError(
                f"The samples are {' and '.join(map(repr, self.runs))}, and the horizons {HORIZONS}."
            )
        forecasts = pd.DataFrame(
            {name: frame[horizon] for name, frame in self.runs[sample].forecasts.items()}
        )
        outcome = self.inflation(horizon).shift(-horizon).reindex(forecasts.index)
        return forecasts.dropna(axis=1, how="all").sub(outcome, axis=0).dropna()

    def to_frame(self) -> pd.DataFrame:
        """Scores by sample, span of origins, horizon and method. `p_value` tests each against the model."""
        tables = {}
        for sample, run in self.runs.items():
            errors = {horizon: self.errors(horizon, sample=sample) for horizon in HORIZONS}
            for span, origins in scored_spans(run.paths.index, self.spans).items():
                for horizon, frame in errors.items():
                    if len(within := frame[frame.index.isin(origins)]):
                        tables[sample, span, horizon] = score_table(within, benchmark=MODEL, horizon=horizon)
        return pd.concat(tables, names=["sample", "origins", "months"])

    def table(self, score: str = "rmse") -> pd.DataFrame:
        """One score, with the methods side by side."""
        return side_by_side(self.to_frame(), score)

    def _shown(self) -> tuple[str, pd.DataFrame]:
        return f"Root mean squared errors, percent{' (simulated data)' * self.simulated}", self.table()


def evaluate_cpi(
    system: CpiSystem,
    solution: Solution,
    known: Information,
    *,
    start: object = None,
    end: object = None,
    spans: Sequence[object] = (),
) -> CpiEvaluation:
    """Forecast from every month before the origin of `known`: by default from six years into the data.

    `solution` has the coefficients in use at that origin.
    """
    begun = known.basket.changes.index[0] - 1
    origins = evaluated_dates(
        start, end, earliest=begun + FEWEST_MONTHS, usual=begun + 2 * FEWEST_MONTHS, latest=known.origin - 1
    )
    runs = {
        OUT_OF_SAMPLE: out_of_sample(system, origins, HORIZONS),
        IN_SAMPLE: in_sample(system, solution, known, origins, HORIZONS),
    }
    if unused := runs[OUT_OF_SAMPLE].unused:
        notify(
            "Out of sample, the model file's coefficients stood in where an equation could not be estimated "
            f"or left the model unsolvable. Of {origins.year.nunique()} years: "
            f"{', '.join(f'{name} {count}' for name, count in unused.items())}."
        )
    return CpiEvaluation(runs, known.basket.headline, tuple(spans), system.simulated)
