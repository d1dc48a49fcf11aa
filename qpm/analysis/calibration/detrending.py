"""Gaps and trends from observed data, by the model's own identities and the HP filter.

Until nothing more can be learnt, the first of these steps that applies is taken:

1. An identity with one unknown series gives that series.
2. An identity whose two unknowns are a trend and a gap is split by the HP filter. A trend is an exogenous
   process. A gap has a steady state of zero, or enters by its change, and then the level is filtered.
3. An identity in the change of one unknown series gives its level, up to a constant.
4. The least persistent exogenous process that is still unknown is held at its steady state.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from priors.hp import hp_trend, usual_smoothing
from qpm.analysis.calibration.processes import exogenous_processes, names_in, resting_levels, slopes_of
from qpm.analysis.calibration.variables import model_variables
from qpm.data.dates import periods_per_year
from qpm.errors import DataError, InputError, suggestion
from qpm.inference.equation.choosing import behavioural_equations
from qpm.inference.equation.error_process import error_laws
from qpm.inference.equation.identities import unknown_terms, without_shocks
from qpm.inference.equation.realised import dated_terms, realised
from qpm.language.model import Equation, Model
from qpm.language.symbols import Expression, symbol, terms
from qpm.language.syntax.expressions import parse_expression
from qpm.notices import notify

TRENDLIKE = 0.9  # a process this persistent is not held at its steady state without a notice


@dataclass(eq=False)
class Detrended:
    """The model's variables as far as the data give them, and how each was obtained."""

    variables: pd.DataFrame
    origins: dict[str, str]
    series: dict[str, pd.Series] = field(default_factory=dict)  # by trend: what it is the HP trend of
    sources: dict[str, Expression] = field(default_factory=dict)  # the same, in the model's variables
    cumulated: set[str] = field(default_factory=set)  # known up to a constant
    held: set[str] = field(default_factory=set)
    weighted: list[str] = field(default_factory=list)  # built with parameters that are to be estimated
    spent: list[Equation] = field(default_factory=list)  # hold exactly, by construction


def detrend(
    model: Model,
    data: pd.DataFrame,
    *,
    trends: Mapping[str, str] | None = None,
    smoothing: float | None = None,
    estimated: Collection[str] = (),
) -> Detrended:
    """Build the variables. `trends` names the series behind a trend, where the identities should not.

    An equation that weighs its series by a parameter among those `estimated` is no identity.
    """
    estimated = set(estimated or [it.name for it in model.estimated])
    construction = _Construction(model, model_variables(model, data), trends or {}, smoothing, estimated)
    while construction.advance():
        pass
    for name, source in construction.asked.items():
        lacking = ", ".join(dict.fromkeys(construction.unknowns(source)))
        raise DataError(
            f"The series given for the trend '{name}' needs {lacking}, which the data do not give."
        )
    if slow := construction.held_trends():
        notify(
            f"No identity gives {', '.join(slow)}, held at the steady state though persistent. "
            "If one is a trend, name its series in `trends`."
        )
    return construction.found


class _Construction:
    def __init__(
        self,
        model: Model,
        data: pd.DataFrame,
        trends: Mapping[str, str],
        smoothing: float | None,
        estimated: set[str],
    ) -> None:
        for name in trends:
            if name not in model.variables:
                raise InputError(f"{model.name} has no trend '{name}'.{suggestion(name, model.variables)}")
        per_year = periods_per_year(data.index) if isinstance(data.index, pd.PeriodIndex) else 4
        self.smoothing = usual_smoothing(per_year) if smoothing is None else smoothing
        self.model, self.levels, self.processes = model, resting_levels(model), exogenous_processes(model)
        self.asked = {name: parse_expression(text, model) for name, text in trends.items()}
        data = data.drop(columns=list(trends), errors="ignore")
        self.found = Detrended(data, dict.fromkeys(data.columns, "data"))
        self.trends: list[str] = []
        self.behavioural = behavioural_equations(model)
        self.weighted = [equation for equation in model.equations if self.has_weight(equation, estimated)]
        self.identities = [
            it for it in model.equations if not (names_in(it, model.shocks) and names_in(it, model.params))
        ]

    def advance(self) -> bool:
        return self.filter_asked() or self.solve() or self.split() or self.cumulate() or self.hold()

    def unknowns(self, expression: Expression) -> list[str]:
        return [name for name, _ in unknown_terms(expression, self.model, self.found.variables)]

    def open_identities(self, count: int) -> Iterator[tuple[Equation, dict[str, dict[int, float]]]]:
        """The identities that are linear in exactly `count` unknown series, with their coefficients."""
        for equation in self.identities:
            names = dict.fromkeys(self.unknowns(equation.residual))
            if equation in self.weighted and not self.defines_left(equation, list(names)):
                continue
            if len(names) == count and self.asked.keys().isdisjoint(names):
                slopes = {name: slopes_of(equation, name, self.model) for name in names}
                if all(any(found.values()) for found in slopes.values()):
                    yield equation, slopes

    def has_weight(self, equation: Equation, estimated: set[str]) -> bool:
        """Whether a parameter to be estimated multiplies a series, a process's own lags aside."""
        model = self.model
        estimated = estimated or (set(model.params) if equation in self.behavioural else set())
        series = [it for it in dated_terms(equation.residual, model) if not self.is_law_of(it.name, equation)]
        slopes = (equation.residual.diff(symbol(*found)) for found in series if found.name in model.variables)
        return any(name in estimated for slope in slopes for name, _ in terms(slope))

    def defines_left(self, equation: Equation, unknown: list[str]) -> bool:
        """One with estimated weights is an identity only if it defines its left side without error."""
        return unknown == [str(equation.left)] and not names_in(equation, self.found.held)

    def known_part(self, equation: Equation) -> Expression:
        unknown = unknown_terms(equation.residual, self.model, self.found.variables)
        return without_shocks(equation.residual.xreplace({symbol(*it): 0 for it in unknown}), self.model, ())

    def value(self, expression: Expression) -> pd.Series:
        return realised(expression, self.model, self.found.variables)

    def add(self, name: str, series: pd.Series, origin: str, equation: Equation | None = None) -> bool:
        self.found.variables[name], self.found.origins[name] = series, origin
        self.found.spent += [equation] if equation else []
        is_trend = name in self.found.series or any(self.is_law_of(it, equation) for it in self.trends)
        if is_trend and name in self.processes:  # an HP trend has no shocks, so its law gives what drives it
            self.trends.append(name)
            self.identities.append(self.processes[name].equation)
        return True

    def is_law_of(self, name: str, equation: Equation | None) -> bool:
        return name in self.processes and self.processes[name].equation is equation

    def is_random(self, name: str, equation: Equation) -> bool:
        return self.is_law_of(name, equation) and bool(names_in(equation, self.model.shocks))

    def filter_asked(self) -> bool:
        for name, source in self.asked.items():
            if not self.unknowns(source):
                del self.asked[name]
                self.found.series[name], self.found.sources[name] = self.value(source), source
                return self.add(name, self.filtered(self.value(source), name), f"HP trend of {source}")
        return False

    def solve(self) -> bool:
        for equation, slopes in self.open_identities(1):
            ((name, by_shift),) = slopes.items()
            if len(by_shift) == 1 and not self.is_random(name, equation):
                ((shift, slope),) = by_shift.items()
                self.found.cumulated |= {name for _ in names_in(equation, self.found.cumulated)}
                self.found.weighted += [name] * (equation in self.weighted)
                series = (-self.value(self.known_part(equation)) / slope).shift(shift)
                return self.add(name, series, f"from {_written(equation)}", equation)
        return False

    def split(self) -> bool:
        for equation, slopes in self.open_identities(2):
            gap, trend = sorted(
                slopes, key=lambda it: self.processes[it].root if it in self.processes else -1
            )
            rest = self.levels[gap]
            is_gap = np.isfinite(rest) if _is_change(slopes[gap]) else abs(rest) < 1e-8
            is_pair = trend in self.processes and is_gap and set(slopes[trend]) == {0}
            if not is_pair or self.is_random(gap, equation) or self.is_law_of(trend, equation):
                continue
            source = (-self.known_part(equation) / slopes[trend][0]).expand()
            if dated_terms(source, self.model) and (set(slopes[gap]) == {0} or _is_change(slopes[gap])):
                series = self.found.series[trend] = self.value(source)
                self.found.sources[trend] = source
                level = self.level_of(series, trend) if _is_change(slopes[gap]) else series
                cycle = level - self.filtered(level, trend)
                smooth = series - (cycle.diff() if _is_change(slopes[gap]) else cycle)
                scaled = round(rest, 8) + cycle * slopes[trend][0] / slopes[gap][0]
                self.add(gap, scaled, f"HP gap in {_written(equation)}")
                return self.add(trend, smooth, f"HP trend in {_written(equation)}", equation)
        return False

    def cumulate(self) -> bool:
        for equation, slopes in self.open_identities(1):
            ((name, by_shift),) = slopes.items()
            if _is_change(by_shift) and not self.is_random(name, equation):
                level = self.level_of(-self.value(self.known_part(equation)) / by_shift[0], name)
                self.found.cumulated.add(name)
                level += np.nan_to_num(self.levels[name]) - level.mean()
                return self.add(name, level, f"cumulated from {_written(equation)}", equation)
        return False

    def hold(self) -> bool:
        unknown = [name for name in self.processes if name not in {*self.found.variables, *self.asked}]
        for name in sorted(unknown, key=self.persistence):
            if np.isfinite(self.levels[name]):
                self.found.held.add(name)
                series = pd.Series(self.levels[name], self.found.variables.index)
                return self.add(name, series, "not in the data: held at its steady state")
        return False

    def held_trends(self) -> list[str]:
        """The persistent processes that were held, other than the error of an equation."""
        processes = error_laws(self.model)
        errors = [names_in(it, [*self.model.shocks, *processes]) for it in self.behavioural]
        held = [name for name in self.processes if name in self.found.held and [name] not in errors]
        return [name for name in held if self.persistence(name) >= TRENDLIKE]

    def persistence(self, name: str) -> float:
        return self.processes[name].persistence

    def filtered(self, series: pd.Series, name: str) -> pd.Series:
        try:
            return pd.Series(hp_trend(series.to_numpy(), self.smoothing), series.index)
        except ValueError as error:
            raise DataError(f"The trend '{name}' cannot be found: {error}.") from None

    def level_of(self, changes: pd.Series, name: str) -> pd.Series:
        """The running sum, from the first change to the last."""
        inside = changes.ffill().notna() & changes.bfill().notna()
        if (holes := inside & changes.isna()).any():
            notify(f"To build '{name}', {holes.sum()} missing changes were set to the mean of the others.")
        return changes.fillna(changes.mean()).cumsum().where(inside)


def _is_change(slopes: Mapping[int, float]) -> bool:
    return set(slopes) == {0, -1} and slopes[0] != 0 and bool(np.isclose(slopes[0], -slopes[-1], rtol=1e-12))


def _written(equation: Equation) -> str:
    return " ".join(equation.source.text.split()).rstrip(";") or f"{equation.left} = {equation.right}"
