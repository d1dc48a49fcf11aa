"""Running a round: its mean path, its fan, and the notices about them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from qpm.analysis.forecasting.fan import scaling
from qpm.analysis.forecasting.fan.draws import Drawing
from qpm.analysis.forecasting.fan.storage import Fan, draw_fan, periods_kept, spread
from qpm.analysis.forecasting.floor.bound import FloorReport
from qpm.analysis.forecasting.guards import horizon, judgment
from qpm.analysis.forecasting.guards.plausibility import Plausibility
from qpm.analysis.forecasting.guards.switch import GUARDED
from qpm.analysis.forecasting.plan import no_equilibrium
from qpm.analysis.forecasting.round import Central, Round, central_path
from qpm.notices import notify, without_notices
from qpm.solver.nonlinear.kinks import notice_kinks_in_draws

if TYPE_CHECKING:
    from qpm.inference.posterior.result import Posterior

FANS = ("linear", "simulated")


@dataclass(frozen=True, eq=False)
class FanOptions:
    """What `qpm.forecast` is told about the fan."""

    posterior: Posterior | None = None
    draws: int = 0
    seed: int = 0
    kind: str = "linear"
    errors: pd.DataFrame | None = None


class Outcome(NamedTuple):
    central: Central
    fan: Fan | None
    plausibility: Plausibility


def run_round(round_: Round, options: FanOptions, baseline: Plausibility | None = None) -> Outcome:
    """A scenario has a `baseline`, whose notices it does not repeat."""
    periods_kept(round_.past, round_.horizon, round_.year, len(round_.names), options.draws)
    central = central_path(round_)
    plausibility = Plausibility(round_, central)
    fan = _fan(round_, central, options) if options.draws else None
    _report_surprises(round_, central, fan)
    horizon.check_kinks(round_, central)
    if GUARDED.get():
        _guard(plausibility, baseline)
    return Outcome(central, fan, plausibility)


def _fan(round_: Round, central: Central, options: FanOptions) -> Fan:
    drawing = Drawing(round_, central, options.posterior, options.draws, options.seed)
    if round_.method == "nonlinear" and options.kind == "linear":
        linear = replace(round_, method="linear", judgment=round_.resolved, like=central.evidence)
        with without_notices():
            drawing = replace(drawing, round=linear, central=central_path(linear)).around(central)
    if options.errors is not None:
        drawing = replace(
            drawing, factors=scaling.factors(options.errors, spread(drawing), round_.solution.model)
        )
    fan = draw_fan(drawing)
    if drawing.round.method == "linear":
        notice_kinks_in_draws(round_.solution.model, fan.future[:2000].transpose(1, 2, 0))
    return fan


def _guard(plausibility: Plausibility, baseline: Plausibility | None) -> None:
    round_, central = plausibility.round, plausibility.central
    told = set() if baseline is None else set(baseline.round.resolved)
    entries = dict.fromkeys(entry for entry in round_.resolved if entry not in told)
    if entries:
        judgment.check_reach(round_, entries)
        judgment.check_effect(round_, entries)
    if plausibility.judged:
        largest = 0.0 if baseline is None else abs(baseline.in_stderrs(baseline.added)).max(initial=0.0)
        # Other parameters can make the baseline's announcement go wrong.
        is_same = baseline is not None and baseline.round.solution is round_.solution
        judgment.check_announcements(round_, central, entries if is_same else round_.resolved)
        judgment.check_shocks(plausibility, entries, above=largest)
    horizon.check_end(round_, central, None if baseline is None else (baseline.round, baseline.central))


def _report_surprises(round_: Round, central: Central, fan: Fan | None) -> None:
    """Tell the user where the floor is held by surprises without their having asked."""
    where = ["the mean path"] if central.future.surprised[0] else []
    if fan is not None and fan.surprise_share:
        where.append(f"{fan.surprise_share:.1%} of the draws")
    if where and round_.floor_treatment == "auto":
        notify(
            f"In {' and '.join(where)}, surprise policy shocks hold the floor if it is reached. "
            + no_equilibrium(round_.plan)
        )


def floor_report(round_: Round, central: Central, fan: Fan | None) -> FloorReport:
    plan, periods = round_.plan, round_.horizon
    index, names = plan.index[:periods], list(plan.floored)
    return FloorReport(
        round_.solution.model,
        pd.DataFrame(plan.levels[:periods, 0], index, names),
        pd.DataFrame(central.future.pushes[:periods, 0], index, names),
        "surprise" if central.future.surprised[0] else "anticipated",
        None if fan is None else pd.DataFrame(fan.at_floor, index, names),
        None if fan is None else fan.surprise_share,
        bool(round_.sample.data.attrs.get("simulated")),
    )
