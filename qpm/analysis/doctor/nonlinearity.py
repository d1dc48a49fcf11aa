"""The steady state that a nonlinear model is linearised at, and what linearising leaves out."""

from collections.abc import Iterator

from qpm.analysis.doctor.findings import Finding
from qpm.language.completeness import listed
from qpm.language.model import Model
from qpm.notices import without_notices
from qpm.solver.linearization.derivatives import differentiate
from qpm.solver.linearization.other_branches import differences, steady_states
from qpm.solver.linearization.steady_state import steady_path
from qpm.solver.nonlinear.kinks import kinks_of


def kink_findings(model: Model) -> Iterator[Finding]:
    """The kinks and constraints that the first-order solution does not see, and the file's own simulation."""
    if labels := [kink.label for kink in kinks_of(model)]:
        more = [f"and {len(labels) - 10} more"] if len(labels) > 10 else []
        lines = [
            "the first-order solution keeps to the steady state's side of any max, min, abs or constraint. It "
            "leaves out:",
            *(f"  {label}" for label in labels[:10] + more),
            "A linear path that crosses one gets a notice. Forecasts and experiments impose them with method "
            "'nonlinear'.",
        ]
        yield Finding("Kinks", "warning", "\n".join(lines))
    if simulation := model.simulation:
        asked = f"{simulation.source} asks for {simulation.command}"
        if simulation.unsupported:
            yield Finding("Simulation", "warning", "\n".join([f"{asked}, but:", *simulation.unsupported]))
        else:
            yield Finding("Simulation", "note", f"{asked}. qpm simulate gives that path.")


def steady_findings(model: Model) -> Iterator[Finding]:
    """For a model that solves: its balanced growth, its freed parameters, and any other steady state."""
    if model.planner is not None or differentiate(model).linear:
        return
    with without_notices():
        used = steady_path(model)
    if rates := [f"{name} {rate:+.4g}" for name, rate in used.growth.items() if abs(rate) > 1e-9]:
        yield Finding(
            "Steady state", "ok", f"a balanced growth path. Changes per period: {listed(rates, 12)}."
        )
    if freed := [f"{name} = {used.values[name]:.6g}" for name in model.steady.freed]:
        fixed = listed([*model.steady.levels, *model.steady.growth])
        yield Finding("Steady state", "ok", f"with {fixed} fixed, {listed(freed, 30)}.")
    for _, other in steady_states(model):
        if names := differences(model, used, other)[:3]:
            values = (
                f"{n} is {round(other.values[n], 6) + 0:g}, not {round(used.values[n], 6) + 0:g}"
                for n in names
            )
            yield Finding(
                "Steady state", "note", f"a kink allows another, which is not used: {'; '.join(values)}."
            )
