"""What is wrong with a model's estimation although it will run. `qpm check` and `estimate` both say it."""

from collections.abc import Iterator

from qpm.language.completeness import in_equations, listed, mentioned
from qpm.language.model import Model
from qpm.solver.nonlinear.kinks import kinks_of


def estimation_cautions(model: Model) -> list[str]:
    """Every warning that the model's text alone gives cause for, a sentence or two each."""
    cautions = [*parameter_cautions(model), *prior_cautions(model)]
    if kinks := [kink.label for kink in kinks_of(model)]:
        cautions.append(
            f"The likelihood is that of the linearised model, which leaves out {listed(kinks, 3)}."
        )
    return cautions


def used_names(model: Model) -> set[str]:
    """The names that the solution or the likelihood reads."""
    formulas = [formula for _, formula in model.steady_state_model]
    formulas += [equation.steady for equation in model.equations if equation.steady is not None]
    formulas += [*model.observation_trends.values(), *(dated.stderr for dated in model.dated_stderrs)]
    if model.planner:
        formulas += [model.planner.objective, model.planner.discount]
    return in_equations(model) | mentioned(formulas)


def parameter_cautions(model: Model) -> Iterator[str]:
    """Formulas outside the model block are worked out once, so estimation does not move their results."""
    estimated, used = {entry.name for entry in model.estimated}, used_names(model)
    assigned, freed = {name for name, _ in model.steady_state_model}, set(model.steady.freed)
    for name, inputs in model.worked_out_from.items():
        moving = sorted(inputs & (estimated | freed))
        if moving and name not in estimated | assigned | freed and (name in used or " " in name):
            formula = (
                "make it a !link" if model.language == "iris" else f"write #{name} = ...; in the model block"
            )
            remedy = "" if " " in name else f" To let it follow, {formula}."
            yield f"'{name}' is worked out once from {listed(moving)}, and stays fixed in estimation.{remedy}"
    for name in sorted(estimated & assigned):
        yield f"'{name}' is estimated, but steady_state_model overwrites it."
    for name in sorted(estimated & freed):
        yield f"'{name}' is estimated, but it is also freed, so the steady state overwrites it."
    idle = [name for name in model.parameters if name in estimated - used]
    idle += [f"stderr {name}" for name in model.shocks if name not in used and f"stderr {name}" in estimated]
    if idle:
        yield f"Estimated, but in no equation, so the posterior will be the prior: {listed(idle)}."


def prior_cautions(model: Model) -> Iterator[str]:
    """Priors whose density is infinite at a bound."""
    for entry in model.estimated:
        if entry.prior.infinite_at:
            ends = " and ".join(f"{end:g}" for end in entry.prior.infinite_at)
            where = f" ({entry.source})" if entry.source.line else ""
            yield (
                f"The prior density of '{entry.name}'{where} is infinite at {ends}. It favours that bound over "
                "its mean; a smaller s.d. avoids this."
            )
