"""Names that are declared to no purpose, lack a value, or will not behave as their author hopes."""

import math
from collections.abc import Iterator

from qpm.analysis.doctor.findings import Finding
from qpm.inference.cautions import parameter_cautions, used_names
from qpm.language.completeness import listed, mentioned, missing_values_message
from qpm.language.model import Model
from qpm.language.symbols import Expression


def name_findings(model: Model) -> Iterator[Finding]:
    if message := missing_values_message(model):
        yield Finding("Names", "error", message)
    warnings = [*_unused(model), *(Finding("Names", "warning", text) for text in parameter_cautions(model))]
    yield from warnings
    used, dated = used_names(model), {entry.shock for entry in model.dated_stderrs}
    silent = [name for name in model.shocks if name in used - dated and model.params[f"stderr {name}"] == 0]
    if silent:
        yield Finding("Names", "note", f"these shocks have a standard deviation of zero: {listed(silent)}.")
    if not message and not warnings:
        yield Finding("Names", "ok", "every declared name is used and has a value.")


def _unused(model: Model) -> Iterator[Finding]:
    used = used_names(model) | mentioned(_off_the_solution(model))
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


def _off_the_solution(model: Model) -> Iterator[Expression]:
    """The formulas that only nonlinear paths and reports read."""
    for equation in model.equations:
        yield from (other.residual for other in equation.alternatives)
        if equation.bound:
            yield from (end for end in (equation.bound.lower, equation.bound.upper) if end is not None)
    yield from (side for one in model.constraints for side in (one.bind, one.relax) if side is not None)
    yield from (formula.expression for formula in model.reporting)
