"""The nowcast of one quarter."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from qpm.data.dates import parse_period
from qpm.errors import DataError, InputError
from qpm.nearterm.frames import Tabular
from qpm.nearterm.gdp import variants
from qpm.nearterm.gdp.backtest.evaluation import NowcastEvaluation, evaluate_nowcast
from qpm.nearterm.gdp.checks import check_system
from qpm.nearterm.gdp.contributions import contributions
from qpm.nearterm.gdp.identity import Estimate, outcomes, solve_nowcast
from qpm.nearterm.gdp.information import Edge, Information, account_levels, information, ragged_edge
from qpm.nearterm.gdp.revisions import revision_statistics, revisions
from qpm.nearterm.gdp.system import DERIVED, GDP, NowcastSystem
from qpm.notices import notify


@dataclass(frozen=True, eq=False, repr=False)
class Nowcast(Tabular):
    """Growth is 100 times the log change on the quarter before; a `change` is in the accounts' own unit.

    `months` says how many months of the quarter each monthly column has; less than 0, it ends earlier still.
    """

    system: NowcastSystem
    quarter: pd.Period
    months: Edge
    known: Information
    estimate: Estimate

    @property
    def simulated(self) -> bool:
        return self.system.simulated

    @property
    def gdp(self) -> float:
        """GDP growth, in percent on the quarter before."""
        return self.estimate.values[GDP]

    @property
    def history(self) -> pd.DataFrame:
        """The outcomes of the quarters before."""
        return pd.DataFrame(outcomes(self.system, self.known.levels), self.known.quarters).dropna(how="all")

    def to_frame(self) -> pd.DataFrame:
        """Each nowcast beside the quarter before, and the outcome if the data have it.

        The discrepancy is the last equation's GDP less the one derived from the identity.
        """
        accounts = self.system.accounts
        actual = pd.DataFrame(outcomes(self.system, account_levels(self.system, accounts)), accounts.index)
        before, outcome = actual.reindex([self.quarter - 1, self.quarter]).to_numpy()
        table = pd.DataFrame(
            {"quarter before": before, "nowcast": self.estimate.values.values()}, actual.columns
        )
        table["outcome"] = outcome
        table.loc[DERIVED, ["quarter before", "outcome"]] = np.nan
        table.loc["discrepancy", "nowcast"] = self.gdp - self.estimate.values[DERIVED]
        return table.dropna(axis=1, how="all").rename_axis("series")

    def equations(self) -> pd.DataFrame:
        """Coefficients by equation and term, with the reason for any regressor that was left out."""
        rows: dict[tuple[str, str], tuple[object, ...]] = {}
        for name, bridge in self.estimate.fits.items():
            figures = zip(
                bridge.fit.coefficients, bridge.fit.standard_errors, bridge.fit.t_values, strict=True
            )
            rows |= {(name, term): (*row, "") for term, row in zip(bridge.terms, figures, strict=True)}
            rows |= {(name, term): (np.nan, np.nan, np.nan, why) for term, why in bridge.left_out.items()}
        index = pd.MultiIndex.from_tuples(rows, names=["equation", "term"])
        return pd.DataFrame(rows.values(), index, ["estimate", "se", "t", "left out"])

    def contributions(self) -> pd.DataFrame:
        """What each indicator adds to each nowcast. The columns add up to the nowcasts."""
        return contributions(self.system, self.estimate)

    def sensitivity(self) -> pd.DataFrame:
        """How far each nowcast moves when one indicator is dropped and the equations are estimated again."""
        return variants.changes_without_each(self.system, self.known, self.estimate)

    def error_effects(self) -> pd.DataFrame:
        """What an error of one unit in a component does to total uses, derived GDP and GDP."""
        return variants.error_effects(self.system, self.estimate)

    def revisions(self) -> pd.DataFrame:
        """Statistics of the revisions since the study's earlier vintage."""
        return revision_statistics(revisions(self.system))

    def evaluate(
        self,
        *,
        start: str | None = None,
        end: str | None = None,
        spans: str | Sequence[str] = (),
        factors: int = 1,
    ) -> NowcastEvaluation:
        """Nowcast earlier quarters, and return the one-step errors beside those of benchmarks.

        - `start`, `end`: the first and last quarter; by default from five years into the data.
        - `spans`: dates that each start a span that is also scored apart.
        - `factors`: of the factor model that is a cross-check; 0 leaves it out.
        """
        spans = [spans] if isinstance(spans, str) else spans
        return evaluate_nowcast(
            self.system, self.quarter, self.months, start=start, end=end, spans=spans, factors=factors
        )

    def _shown(self) -> tuple[str, pd.DataFrame]:
        return (
            f"Nowcast of {self.quarter}{' (simulated data)' * self.simulated}",
            self.to_frame().rename_axis(None),
        )


def make_nowcast(system: NowcastSystem, *, quarter: object = None, months: int = 3) -> Nowcast:
    """Nowcast `quarter` from at most `months` of its months. The default is the first without accounts."""
    if months not in (0, 1, 2, 3):
        raise InputError(f"`months` is how many months of the quarter to use, 0 to 3, not {months!r}.")
    check_system(system)
    target = _target(system, quarter)
    edge = ragged_edge(system, target, months=months)
    _notify_of_unused_months(system, target, edge, months)
    known = information(system, target, edge)
    estimate = solve_nowcast(system, known)
    unknown = {
        text for fit in estimate.fits.values() for text, why in fit.left_out.items() if why != "wrong sign"
    }
    if unknown:
        notify(f"The nowcast of {target} leaves out regressors that lack data: {', '.join(sorted(unknown))}.")
    return Nowcast(system, target, edge, known, estimate)


def _notify_of_unused_months(system: NowcastSystem, quarter: pd.Period, edge: Edge, months: int) -> None:
    """A delay suits a past quarter. For the present one, the file may have more than the delay allows."""
    if quarter in system.accounts[system.gdp.column].dropna().index:
        return
    at_hand = ragged_edge(replace(system, delays={}), quarter, months=months)
    if unused := [name for name in edge if at_hand[name] > edge[name]]:
        notify(
            f"The latest months of {', '.join(unused)} are left out of the nowcast of {quarter}, as their "
            "`delays` say. Lower these to use all that the data have."
        )


def _target(system: NowcastSystem, asked: object) -> pd.Period:
    complete = (
        system.accounts[[bridge.column for bridge in system.bridges.values() if bridge.column]].dropna().index
    )
    if not len(complete):
        raise DataError("No quarter has all the national accounts that the nowcast needs.")
    quarter = complete[-1] + 1 if asked is None else parse_period(asked, "Q")
    if not complete[0] + 1 < quarter <= complete[-1] + 1:
        raise DataError(
            f"A nowcast of {quarter} needs the accounts of the quarters before it, and they run from "
            f"{complete[0]} to {complete[-1]}."
        )
    lasts = sorted(system.monthly[name].last_valid_index().asfreq("Q") for name in system.columns)
    reached = lasts[(len(lasts) - 1) // 2] if lasts else quarter
    if asked is None and reached < quarter - 1:
        notify(
            f"The accounts run to {quarter - 1}, but half the indicators stop by {reached}, so that "
            "quarter is nowcast. Set `quarter` for another."
        )
        return reached
    return quarter
