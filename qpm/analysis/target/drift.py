"""Let a model's inflation target drift: implied = official + gap, and gap = persistence gap(-1) + shock."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Integral

import symengine

from qpm.analysis.history.decomposition.terms import find_equation
from qpm.analysis.target.values import Value, free_name, names_in, with_values
from qpm.errors import InputError, suggestion
from qpm.language.completeness import listed, needed_parameters
from qpm.language.model import Equation, Model
from qpm.language.symbols import Expression, symbol, terms
from qpm.notices import notify

Equations = str | int | Sequence[str | int] | None


@dataclass(frozen=True)
class Drift:
    """The model's own `official` target, the `rows` of the equations in which it drifts, and the new names."""

    official: str
    rows: tuple[int, ...]
    implied: str
    gap: str
    shock: str
    persistence: str


def plan_drift(model: Model, target: str, inflation: str, equations: Equations) -> Drift:
    """Check the user's names, and choose the equations and the names of what is added."""
    _check_names(model, target, inflation)
    rows = _rows(model, target, inflation, equations)
    _note_what_stays(model, target, inflation, rows)
    taken = names_in(model)
    # A file with a switch of its own may declare the persistence and leave it unused.
    idle = set(model.parameters) - {*needed_parameters(model), *(line.name for line in model.estimated)}
    return Drift(
        official=target,
        rows=tuple(rows),
        implied=free_name("target_implied", taken),
        gap=free_name("target_gap", taken),
        shock=free_name("e_target", taken),
        persistence=free_name("rho_target", taken - idle),
    )


def with_drift(model: Model, drift: Drift, persistence: Value, stderr: Value) -> Model:
    """The model in which the chosen equations have the implied target in place of the official one."""
    equations = [
        _aiming_at_implied(equation, drift) if row in drift.rows else equation
        for row, equation in enumerate(model.equations)
    ]
    official, implied, gap = symbol(drift.official), symbol(drift.implied), symbol(drift.gap)
    gap_before = symbol(drift.gap, -1)
    level, at_rest = official + gap, symengine.Integer(0)
    if in_logs(model):  # every variable must be positive, so the gap is a ratio
        level, at_rest = official * gap, symengine.Integer(1)
        gap, gap_before = symengine.log(gap), symengine.log(gap_before)
    process = symbol(drift.persistence) * gap_before + symbol(drift.shock)
    equations += [
        Equation(implied, level, {"name": "Implied target"}),
        # A random walk has no steady state of its own: it is linearised at the official target.
        Equation(gap, process, {"name": "Drift of the target"}, steady=gap if persistence == 1 else None),
    ]
    guess = model.params.get(drift.official, model.initial_values.get(drift.official, 0.0))
    block = ((drift.gap, at_rest), (drift.implied, official)) if model.steady_state_model else ()
    long_names = {
        drift.implied: "Implied target",
        drift.gap: "Implied less official target",
        drift.shock: "Inflation target shock",
        drift.persistence: "Persistence of the implied target",
    }
    unit = model.units.get(drift.official)
    drifting = replace(
        model,
        variables=(*model.variables, drift.implied, drift.gap),
        shocks=(*model.shocks, drift.shock),
        equations=tuple(equations),
        steady_state_model=(*model.steady_state_model, *block),
        initial_values={**model.initial_values, drift.implied: guess, drift.gap: float(at_rest)},
        long_names={**model.long_names, **long_names},
        units={**model.units, **({drift.implied: unit} if unit else {})},
        shock_groups={
            name: {**groups, free_name("Target", groups): (drift.shock,)}
            for name, groups in model.shock_groups.items()
        },
    )
    return with_values(drifting, {drift.persistence: persistence, f"stderr {drift.shock}": stderr})


def in_logs(model: Model) -> bool:
    """Whether the model is taken to the data in the logs of all its variables."""
    return model.options.loglinear or model.log_responses


def _aiming_at_implied(equation: Equation, drift: Drift) -> Equation:
    def moved(side: Expression) -> Expression:
        shifts = [shift for name, shift in terms(side) if name == drift.official and shift is not None]
        return side.xreplace({symbol(drift.official, by): symbol(drift.implied, by) for by in shifts})

    alternatives = tuple(_aiming_at_implied(other, drift) for other in equation.alternatives)
    return replace(
        equation, left=moved(equation.left), right=moved(equation.right), alternatives=alternatives
    )


def _check_names(model: Model, target: str, inflation: str) -> None:
    for role, name, known, kind in (
        ("target", target, (*model.parameters, *model.variables), "parameter or variable"),
        ("inflation", inflation, model.variables, "variable"),
    ):
        if not isinstance(name, str):
            raise InputError(f"{role} should be the name of a {kind}, not {name!r}.")
        if name in model.log_variables:
            raise InputError(
                f"{role} names '{name}', a log-variable. Name '{model.log_variables[name]}', and give any "
                "expectations in logs too."
            )
        if name not in known:
            raise InputError(
                f"{role} names '{name}', but {model.name} has no such {kind}.{suggestion(name, known)}"
            )
    if target == inflation:
        raise InputError(f"target and inflation are both '{target}'. The target is what policy aims it at.")


def _rows(model: Model, target: str, inflation: str, equations: Equations) -> list[int]:
    """The equations in which the target drifts: by default all but those that define or measure it."""
    holding = [row for row in range(len(model.equations)) if target in _dated_names(model, row)]
    own = _own_row(model, target)
    usable = [row for row in holding if row != own]
    choices = "".join(f"\n  {row + 1}: {model.equations[row].label}" for row in usable[:8])
    if equations is None:
        rows = [row for row in usable if not _only_measures(model, row, target, inflation)]
        if not rows:
            raise InputError(f"No equation of {model.name} responds to '{target}', so it is no target.")
        return rows
    listing = equations if isinstance(equations, list | tuple) else [equations]
    rows = sorted({_row_of(model, equation, choices) for equation in listing})
    for row in rows:
        if row not in usable:
            fault = f"defines '{target}'" if row == own else f"does not hold '{target}'"
            raise InputError(
                f"Equation {model.equations[row].label} {fault}, so the target cannot drift there. "
                f"It can in:{choices or ' none'}"
            )
    if not rows:
        raise InputError(f"equations is empty. Leave it out, or choose among:{choices}")
    return rows


def _row_of(model: Model, equation: object, choices: str) -> int:
    """An equation is given by its name, its number from 1, or the variable that it determines."""
    names = [each.tags.get("name", "") for each in model.equations]
    if isinstance(equation, Integral) and not isinstance(equation, bool):
        if 1 <= int(equation) <= len(names):
            return int(equation) - 1
    elif isinstance(equation, str) and equation:
        if names.count(equation) == 1:
            return names.index(equation)
        if (row := _own_row(model, equation)) is not None:
            return row
    hint = suggestion(str(equation), filter(None, names))
    raise InputError(f"{model.name} has no one equation {equation!r}.{hint} Those with the target:{choices}")


def _own_row(model: Model, name: str) -> int | None:
    try:
        return find_equation(model, name) if name in model.variables else None
    except InputError:  # no one equation determines it
        return None


def _dated_names(model: Model, row: int) -> set[str]:
    return {name for name, shift in terms(model.equations[row].residual) if shift is not None}


def _only_measures(model: Model, row: int, name: str, inflation: str) -> bool:
    """Whether an equation only ties `name` to an observed series that nothing else uses: OBS_X = X."""
    others = (_dated_names(model, row) & set(model.variables)) - {name}
    if len(others) != 1 or not others <= set(model.observables) - {inflation}:
        return False
    return not any(others & _dated_names(model, at) for at in range(len(model.equations)) if at != row)


def _is_observed(model: Model, name: str, inflation: str) -> bool:
    rows = [row for row in range(len(model.equations)) if name in _dated_names(model, row)]
    return name in model.observables or any(_only_measures(model, row, name, inflation) for row in rows)


def _note_what_stays(model: Model, target: str, inflation: str, rows: list[int]) -> None:
    used = needed_parameters(model)
    if derived := [name for name in used if target in model.worked_out_from.get(name, ())]:
        notify(f"The file works out {listed(derived)} from '{target}'. Those values do not drift with it.")
    own = _own_row(model, target)
    has_shock = own is not None and _dated_names(model, own) & set(model.shocks)
    if has_shock and not _is_observed(model, target, inflation):
        notify(
            f"'{target}' already moves with a shock of its own, and is not observed. The drift comes on top, "
            "and the data can hardly tell the two apart."
        )
    for row in rows if target in model.parameters else ():
        name, *more = sorted(_dated_names(model, row) & set(model.variables)) or [inflation]
        if not more and name != inflation and _is_observed(model, name, inflation):
            notify(
                f"'{target}' sets '{name}', which is observed, so the drift will follow that series. For a "
                f"target apart from the announced one, name '{name}' as the target."
            )
