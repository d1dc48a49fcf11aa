"""`[heavy_tails]`: Student-t shocks, and which periods were outliers in which of them."""

from __future__ import annotations

from collections.abc import Iterator

from qpm.analysis.volatilities import OUTLIER, Volatilities
from qpm.inference.tails.specification import heavy_tails
from qpm.report.blocks import Block, Chart, Finding, Table, Text
from qpm.report.figures.past.volatilities import FAINTEST, disturbance_name, volatilities_figure
from qpm.settings.table import StudyTable
from qpm.study.sections.past._tails import Feature

_NAMED, _LISTED = 3, 20  # outliers in the summary, and on the page


class Settings(StudyTable):
    shocks: list[str] | None = None
    df: float | dict[str, float] | None = None
    apply: bool = True


def blocks(found: Volatilities) -> Iterator[Block]:
    outliers = found.outliers.rename(index=lambda name: disturbance_name(found.model, name), level="shock")
    yield Text(
        "These shocks have Student's t distribution, so a crisis can be a few very large shocks and need not rewrite "
        f"the periods around it. An outlier is a shock of more than {OUTLIER:g} times its usual size at that date."
    )
    if outliers.empty:
        yield Finding("No shock was more likely an outlier than not.")
    else:
        largest = [
            f"{name} in {date} ({size:+.1f})" for (date, name), size in outliers["size"].head(_NAMED).items()
        ]
        yield Finding(f"The largest outliers, in multiples of the usual size: {'; '.join(largest)}.")
        shown = outliers.head(_LISTED).set_axis(["Times its usual size", "Probability"], axis=1)
        yield Table("outliers", "The largest outliers", shown.rename_axis(["Date", "Shock"]))
    note = f"A larger dot is a larger shock, and a stronger one a likelier outlier, from a chance of {FAINTEST:.0%}."
    yield Chart(
        "outliers", "Outliers by date and shock", volatilities_figure(found, kind="outliers"), note=note
    )
    yield Table("outlier_probabilities", "Probabilities of outliers", found.outlier_probability, show=False)


SECTION = Feature("heavy_tails", "df", heavy_tails, blocks).section(
    "Heavy tails", Settings, ("shock_scales",)
)
