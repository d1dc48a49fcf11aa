"""Names that are declared to no purpose, lack a value, or will not behave as their author hopes."""

import math
from collections.abc import Iterator

from qpm.analysis.doctor.findings import Finding
from qpm.language.completeness import in_equations, listed, mentioned, missing_values_message
from qpm.language.model import Model


def used_names(model: Model) -> set[str]:
    """The names that the solution or the likelihood reads."""
    formulas = [formula for _, formula in model.steady_state_model]
    formulas += [equation.steady for equation in model.equations if equation.steady is not None]
    formulas += [*model.observation_trends.values(), *(dated.stderr for dated in model.dated_stderrs)]
    if model.planner:
        formulas += [model.planner.objective, model.planner.discount]
    return in_equations(model) | mentioned(formulas)


def name_findings(model: Model) -> Iterator[Finding]:
    if message := missing_values_message(model):
        yield Finding("Names", "error", message)
    warnings = [*_unused(model), *(Finding("Names", "warning", text) for text in _frozen(model))]
    yield from warnings
    used, dated = used_names(model), {entry.shock for entry in model.dated_stderrs}
    silent = [name for name in model.shocks if name in used - dated and model.params[f"stderr {name}"] == 0]
    if silent:
        yield Finding("Names", "note", f"these shocks have a standard deviation of zero: {listed(silent)}.")
    if not message and not warnings:
        yield Finding("Names", "ok", "every declared name is used and has a value.")


def _unused(model: Model) -> Iterator[Finding]:
    used = used_names(model)
    feeding = {name for inputs in model.worked_out_from.values() for name in inputs}
    idle = [name for name in model.parameters if name not in used | feeding]
    groups = {
        "unused shocks": [name for name in model.shocks if name not in used],
        "unused parameters": [name for name in idle if not math.isnan(model.params[name])],
        "parameters neither assigned nor used": [name for name in idle if math.isnan(model.params[name])],
    }
    for label, names in groups.items():
        if names:
            where = model.declarations.get(names[0])
            place = f" ({'the first is ' * (len(names) > 1)}declared at {where})" if where else ""
            harmless = label == "unused parameters"
            yield Finding("Names", "note" if harmless else "warning", f"{label}: {listed(names, 30)}{place}.")
    unknown = [key for key, value in model.params.items() if " " in key and math.isnan(value)]
    if unknown:
        because = model.unknown_because.get(unknown[0], "never assigned")
        text = f"no value for {listed(unknown)}: {because}. Only responses to shocks of 1.0 can be had."
        yield Finding("Names", "warning", text)


def _frozen(model: Model) -> Iterator[str]:
    """Formulas outside the model block are worked out once, so estimation does not move their results."""
    estimated, used = {entry.name for entry in model.estimated}, used_names(model)
    renewed = estimated | {name for name, _ in model.steady_state_model}
    for name, inputs in model.worked_out_from.items():
        moving = sorted(inputs & estimated)
        if moving and name not in renewed and (name in used or " " in name):
            remedy = "" if " " in name else f" To let it follow, write #{name} = ...; in the model block."
            yield f"'{name}' is worked out once from {listed(moving)}, and stays fixed in estimation.{remedy}"
    for name in sorted(estimated & {name for name, _ in model.steady_state_model}):
        yield f"'{name}' is estimated, but steady_state_model overwrites it."
