"""What users should know before they trust an equation's estimates."""

from collections.abc import Iterator, Sequence

from qpm.data.dates import position_label
from qpm.inference.equation.result import EquationEstimate
from qpm.inference.equation.specification import Specification
from qpm.notices import notify

WEAK = 10  # the rule of thumb of Staiger and Stock (1997)


def give_cautions(
    result: EquationEstimate,
    form: Specification,
    *,
    asked: tuple[str | None, str | None],
    repeated: Sequence[str],
) -> None:
    """Give a notice for a sample other than the one asked for, and for doubtful instruments."""
    for caution in (*_on_sample(result, *asked), *_on_method(result, form, repeated)):
        notify(f"{result.equation}: {caution}")


def _on_sample(result: EquationEstimate, start: str | None, end: str | None) -> Iterator[str]:
    first, last = result.sample[0], result.sample[-1]
    late = start is not None and position_label(result.periods, start, edge="start") != first
    early = end is not None and position_label(result.periods, end, edge="end") != last
    if late or early:
        yield f"the data, with the leads and lags needed, allow only the sample {first} to {last}."
    if len(holes := result.residuals.index[result.residuals.isna()]):
        yield f"missing values take {len(holes)} periods out of the sample, the first {holes[0]}."


def _on_method(result: EquationEstimate, form: Specification, repeated: Sequence[str]) -> Iterator[str]:
    if result.method == "ols" and form.longest_lead:
        yield "realised leads hold forecast errors, which bias OLS. GMM allows for them."
    if form.error_law:
        valid = f" With leads, instruments need a lag of {form.nearest_valid_lag} or more."
        yield (
            f"its error follows {form.error_law.label}, so the residual is that law's shock."
            + valid * bool(form.longest_lead and result.instruments)
        )
    if len(repeated):
        yield f"instruments that repeat the others were left out: {', '.join(repeated)}."
    if (strength := result.statistics["cragg_donald"]) < WEAK:
        yield (
            f"the instruments are weak (Cragg-Donald F {strength:.1f}, below {WEAK}), "
            "so the estimates lean towards OLS and their standard errors are too small."
        )
    if 3 * len(result.instruments) > len(result.sample):
        yield (
            f"{len(result.instruments)} instruments are many for {len(result.sample)} observations, "
            "so the J test will seldom reject."
        )
