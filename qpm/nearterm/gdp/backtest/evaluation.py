"""One-step errors of the nowcast beside its benchmarks."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from qpm.analysis.evaluation.scoring import score_table
from qpm.checks import whole_number
from qpm.errors import InputError
from qpm.nearterm.frames import Tabular
from qpm.nearterm.gdp import variants
from qpm.nearterm.gdp.backtest.benchmarks import MEAN, naive_nowcasts
from qpm.nearterm.gdp.backtest.rolling import Rolling, roll
from qpm.nearterm.gdp.bridge import FEWEST_QUARTERS
from qpm.nearterm.gdp.factor_model import factor_nowcasts
from qpm.nearterm.gdp.identity import outcomes
from qpm.nearterm.gdp.information import Edge, account_levels, published_edge
from qpm.nearterm.gdp.system import NowcastSystem
from qpm.nearterm.spans import evaluated_dates, scored_spans, side_by_side

FULL, PARTIAL, AS_NOW = "three months", "two months", "as now"
MOST_FACTORS = 5


@dataclass(frozen=True, eq=False, repr=False)
class NowcastEvaluation(Tabular):
    """`nowcasts[method]` and `actual` are quarters by series. The method `present` has today's edge."""

    nowcasts: Mapping[str, pd.DataFrame]
    actual: pd.DataFrame
    runs: Mapping[str, Rolling]
    present: str
    spans: tuple[object, ...] = ()
    simulated: bool = False

    def errors(self, method: str | None = None) -> pd.DataFrame:
        """Nowcast less outcome, by default of the bridges with as many months as are known now."""
        if method is not None and method not in self.nowcasts:
            raise InputError(f"{method!r} is not a method. Use one of {', '.join(map(repr, self.nowcasts))}.")
        nowcasts = self.nowcasts[method or self.present]
        return nowcasts - self.actual[nowcasts.columns]

    def to_frame(self) -> pd.DataFrame:
        """Scores by span, series and method. `p_value` tests equal accuracy with the mean."""
        errors = {method: self.errors(method) for method in self.nowcasts}
        by_series = {
            name: pd.DataFrame({method: frame[name] for method, frame in errors.items() if name in frame})
            for name in self.actual
        }
        tables = {
            (span, name): score_table(frame.loc[quarters], benchmark=MEAN, horizon=1)
            for span, quarters in scored_spans(self.actual.index, self.spans).items()
            for name, frame in by_series.items()
        }
        return pd.concat(tables, names=["span", "series"])

    def table(self, score: str = "mae") -> pd.DataFrame:
        """One score, with the methods side by side."""
        return side_by_side(self.to_frame(), score)[list(self.nowcasts)]

    def stepwise(self) -> pd.DataFrame:
        """Each equation with its regressors added one at a time: fit, Durbin-Watson and one-step errors."""
        return variants.stepwise({name: self.runs[name] for name in (FULL, PARTIAL)}, self.actual)

    def sensitivity(self) -> pd.DataFrame:
        """The mean absolute errors with each indicator dropped, on today's ragged edge."""
        return variants.errors_without_each(self.runs[self.present], self.actual)

    def _shown(self) -> tuple[str, pd.DataFrame]:
        return f"Mean absolute one-step errors{' (simulated data)' * self.simulated}", self.table()


def evaluate_nowcast(
    system: NowcastSystem,
    quarter: pd.Period,
    edge: Edge,
    *,
    start: object = None,
    end: object = None,
    spans: Sequence[object] = (),
    factors: int = 1,
) -> NowcastEvaluation:
    """Nowcast each quarter before `quarter` with three months, with two, and with `edge` if that differs.

    Three and two are the months of the timeliest columns. One with a delay has as many fewer.
    """
    factors = whole_number("factors", factors, 0, MOST_FACTORS)
    quarters = _quarters(system, quarter, start, end)
    edges: dict[str, Edge] = {FULL: published_edge(system, 3), PARTIAL: published_edge(system, 2)}
    present = next((name for name in edges if edges[name] == edge), AS_NOW)
    runs = {name: roll(system, quarters, cut) for name, cut in {**edges, present: edge}.items()}
    actual = pd.DataFrame(outcomes(system, account_levels(system, system.accounts)), system.accounts.index)
    nowcasts = {name: run.to_frame() for name, run in runs.items()}
    nowcasts |= naive_nowcasts(actual, quarters, window=system.window)
    if factors:
        found = factor_nowcasts(system, quarters, edges, factors=factors)
        nowcasts |= {f"factor model, {name}": frame for name, frame in found.items()}
    return NowcastEvaluation(nowcasts, actual.loc[quarters], runs, present, tuple(spans), system.simulated)


def _quarters(system: NowcastSystem, quarter: pd.Period, start: object, end: object) -> pd.PeriodIndex:
    """By default from five years after the accounts and half the indicators have begun."""
    firsts = sorted(system.monthly[name].first_valid_index().asfreq("Q") for name in system.columns)
    accounts = pd.DataFrame(account_levels(system, system.accounts), system.accounts.index).dropna().index[0]
    begun = max([accounts, *firsts[len(firsts) // 2 :][:1]])
    return evaluated_dates(
        start, end, earliest=begun + FEWEST_QUARTERS + 2, usual=begun + 20, latest=quarter - 1
    )
