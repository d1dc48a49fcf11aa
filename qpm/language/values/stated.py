"""What is stated about a model beside its equations: its frequency, its columns and its steady state."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from qpm.errors import ModelError, suggestion
from qpm.language.completeness import listed
from qpm.language.model import Model, Source, SteadyPlan, parameter_value
from qpm.language.values.memory import ModelObject
from qpm.notices import notify

FREQUENCIES = {
    "annual": "annual",
    "yearly": "annual",
    "quarterly": "quarterly",
    "monthly": "monthly",
    "daily": "daily",
}
FREQUENCY_COMMENT = re.compile(
    rf"\s*(?://|%)+\s*frequency\s*:\s*({'|'.join(FREQUENCIES)})\.?\s*", re.IGNORECASE
)
STEADY_KEYS = ("fix", "fix_growth", "free")


def stated_frequency(lines: Sequence[Source]) -> str | None:
    """The frequency in a comment such as `// frequency: quarterly`, if the file's comments agree on one."""
    found = {
        FREQUENCIES[match[1].lower()] for line in lines if (match := FREQUENCY_COMMENT.fullmatch(line.text))
    }
    if len(found) > 1:
        notify(f"{lines[0].file} states several frequencies ({listed(sorted(found))}), so none is taken.")
    return found.pop() if len(found) == 1 else None


def with_data_rules(model: Model, *, frequency: str | None, prefix: str, no_data: Sequence[str]) -> Model:
    """The model with these options of `load_model`, checked against its observables."""
    if frequency is not None and str(frequency).lower() not in FREQUENCIES:
        raise ModelError(f"'{frequency}' is not a frequency. Use annual, quarterly, monthly or daily.")
    written = {logged: name for name, logged in model.log_variables.items()}
    observables = {written.get(name, name): name for name in model.observables}
    if not isinstance(prefix, str) or (prefix and not any(name.startswith(prefix) for name in observables)):
        raise ModelError(
            f"No observable of {model.name} starts with the prefix {prefix!r}. "
            f"They are: {listed(list(observables)) or 'none'}."
        )
    observables |= {name: name for name in model.observables}
    without = [no_data] if isinstance(no_data, str) else list(no_data)
    for name in without:
        if name not in observables:
            raise ModelError(
                f"In no_data: {model.name} does not observe '{name}'.{suggestion(name, observables)}"
            )
    return replace(
        model,
        frequency=model.frequency if frequency is None else FREQUENCIES[frequency.lower()],
        prefix=prefix,
        no_data=tuple(dict.fromkeys(observables[name] for name in without)),
    )


def with_steady_plan(model: Model, script: ModelObject, stated: Mapping[str, Any] | None) -> Model:
    """The model with the steady states that the user fixes, or else a script, and the parameters freed."""
    plan = _scripted(model, script) if stated is None else _stated(model, stated)
    # A freed parameter's value is known only once the steady state is. What it was given is a guess.
    guesses = dict(script.guesses) | {
        name: value for name, value in model.params.items() if math.isfinite(value)
    }
    plan = replace(
        plan, grows=script.grows, guesses={name: guesses[name] for name in plan.freed if name in guesses}
    )
    unknown = {
        parameter: f"the script frees it in order to fix '{variable}', but gives that no value"
        for variable, parameter in script.swaps
        if parameter in model.params and parameter not in plan.freed and stated is None
    }
    return replace(
        model,
        steady=plan,
        params={**model.params, **dict.fromkeys([*plan.freed, *unknown], math.nan)},
        unknown_because={**model.unknown_because, **unknown},
    )


def _scripted(model: Model, script: ModelObject) -> SteadyPlan:
    def own(name: str) -> str:
        return model.log_variables.get(name, name)

    swaps = [(own(variable), parameter) for variable, parameter in script.swaps if parameter in model.params]
    fixed = [*map(own, script.fixed), *(variable for variable, _ in swaps)]
    if idle := [name for name in script.fixed if own(name) not in model.initial_values]:
        notify(f"The script fixes the steady state of {listed(idle)}, but gives no value that could be read.")
    return SteadyPlan(
        levels={name: model.initial_values[name] for name in fixed if name in model.initial_values},
        growth={
            name: model.initial_growth[name]
            for name in map(own, script.fixed_growth)
            if name in model.initial_growth
        },
        freed=tuple(parameter for variable, parameter in swaps if variable in model.initial_values),
    )


def _stated(model: Model, stated: Mapping[str, Any]) -> SteadyPlan:
    if not isinstance(stated, Mapping) or not stated.keys() <= set(STEADY_KEYS):
        raise ModelError(
            'steady takes "fix", "fix_growth" and "free", as in {"fix": {"r": 1}, "free": ["beta"]}.'
        )
    levels, growth = (_fixed(model, stated.get(key) or {}, key) for key in ("fix", "fix_growth"))
    free = stated.get("free") or []
    freed = tuple(dict.fromkeys([free] if isinstance(free, str) else free))
    for name in freed:
        if name not in model.parameters:
            raise ModelError(
                f"In steady.free: {model.name} has no parameter '{name}'.{suggestion(name, model.parameters)}"
            )
        if any(entry.name == name for entry in model.estimated):
            raise ModelError(
                f"In steady.free: '{name}' is estimated, so the steady state cannot also decide it."
            )
    if len(freed) > len(levels) + len(growth):
        raise ModelError(
            f"steady frees {len(freed)} parameter(s), but fixes only {len(levels) + len(growth)} value(s)."
        )
    return SteadyPlan(levels, growth, freed)


def _fixed(model: Model, values: Mapping[str, Any], key: str) -> dict[str, float]:
    """The values under the model's own names: that of a log-variable is given as a level or a gross rate."""
    if not isinstance(values, Mapping):
        raise ModelError(f'steady.{key} maps variables to values, as in {{"r": 1}}.')
    fixed = {}
    for name, given in values.items():
        value, in_logs = parameter_value(name, given), name in model.log_variables
        if name not in model.variables and not in_logs:
            hint = suggestion(name, [*model.variables, *model.log_variables])
            raise ModelError(f"In steady.{key}: {model.name} has no variable '{name}'.{hint}")
        if not math.isfinite(value) or (in_logs and value <= 0):
            raise ModelError(
                f"In steady.{key}: '{name}' cannot be {value:g}." + " It is a log-variable." * in_logs
            )
        fixed[model.log_variables.get(name, name)] = math.log(value) if in_logs else value
    return fixed
