"""From a finished draft to a checked `Model`."""

import math
from collections.abc import Mapping, Set
from dataclasses import replace

import numpy as np

from qpm.errors import ModelError, suggestion
from qpm.language import limits
from qpm.language.completeness import listed
from qpm.language.draft import GROWTH, PARAMETER, SHOCK, VARIABLE, Draft
from qpm.language.keys import held_covariances, members, own_key, product_of_sizes, sizes_move
from qpm.language.model import Model
from qpm.language.symbols import term
from qpm.language.syntax.text import error_at


def assemble(draft: Draft, *, tabled: Set[str]) -> Model:
    """The model. A `tabled` name came from a file of values, and earns only a notice if the model lacks it."""
    if not draft.equations:
        raise ModelError(f"{draft.file} holds no equations. They go between 'model;' and 'end;'.")
    params = _params(draft, tabled)
    model = Model(
        name=draft.name,
        variables=tuple(draft.names(VARIABLE)),
        shocks=tuple(draft.names(SHOCK)),
        equations=tuple(draft.equations),
        params=params,
        observables=tuple(draft.observables),
        estimated=tuple(draft.estimated.values()),
        long_names=draft.long_names,
        units=draft.units,
        shock_groups=draft.shock_groups,
        steady_state_model=tuple(draft.steady_state_model),
        initial_values=draft.initial_values,
        observation_trends=draft.observation_trends,
        dated_stderrs=tuple(draft.dated_stderrs),
        options=replace(draft.options, unsupported=tuple(draft.unsupported)),
        planner=draft.planner,
        worked_out_from={
            key: inputs
            for key, inputs in draft.worked_out_from.items()
            if inputs and key in params and key not in draft.given
        },
        log_responses=draft.log_responses,
        nocheck=draft.nocheck,
        shown=tuple(name for name in draft.shown if draft.kinds.get(name) == VARIABLE),
        shown_shocks=draft.shown_shocks,
        moment_filter=draft.moment_filter,
        covarying=tuple(key for key in draft.covariances if key in params and not _is_given(key, draft)),
        irf_horizon=draft.irf_horizon,
        declarations=draft.declarations,
        unknown_because=draft.unknown_because,
        restrictions=tuple(draft.restrictions),
        language=draft.language,
        reporting=tuple(draft.reporting),
        log_variables=draft.log_variables,
        initial_growth=draft.initial_growth,
        steady=draft.steady,
        constraints=tuple(draft.constraints),
        simulation=draft.simulation,
    )
    written = {key: covariance for key, (covariance, _) in draft.covariances.items()}
    model = replace(model, covariances=held_covariances(model.covarying, written, params, draft.estimated))
    _check_size(model, draft.file)
    _check_correlations(model, draft.file)
    if len(model.equations) > len(model.variables):  # with fewer, optimal policy can still close the model
        from qpm.language.structure import require_square  # SciPy is slow to import

        require_square(model)
    return model


def _params(draft: Draft, tabled: Set[str]) -> dict[str, float]:
    params = dict.fromkeys(draft.names(PARAMETER), math.nan)
    params |= {f"stderr {shock}": 0.0 for shock in draft.names(SHOCK)}
    params |= {
        name: entry.prior.mean if entry.start is None else entry.start
        for name, entry in draft.estimated.items()
    }
    params |= {
        key: value
        for key, value in draft.values.items()
        if not (key in draft.estimated and math.isnan(value))
    }
    given = _given(draft, params, tabled)
    params |= given
    for key, (covariance, source) in draft.covariances.items():
        scale = product_of_sizes(key, params)
        if abs(covariance) > scale * (1 + 1e-9) and key not in given and not sizes_move(key, draft.estimated):
            raise error_at(source, "this covariance implies a correlation beyond 1. Are both variances set?")
        params[key] = given.get(key, float(np.clip(covariance / scale, -1, 1)) if scale else 0.0)
    for key in [key for key in params if key.startswith("corr ")]:
        for name in members(key):
            params.setdefault(f"stderr {name}", 0.0)
    unobserved = set(draft.names(VARIABLE)) - set(draft.observables)
    for key in [key for key in params if " " in key and unobserved.intersection(members(key))]:
        draft.notices.append(f"{draft.file}: '{key}' is ignored: only observed variables have errors.")
        draft.estimated.pop(key, None)
        del params[key]
    return params


def _is_given(key: str, draft: Draft) -> bool:
    """Whether the user gives this correlation, however it is spelt."""
    written = (own_key(name, set(draft.dated)) for name in draft.given if name.startswith("corr"))
    return any(set(members(name)) == set(members(key)) for name in written)


def _given(draft: Draft, params: Mapping[str, float], tabled: Set[str]) -> dict[str, float]:
    """The user's values under the model's own keys."""
    given, unknown = {}, []
    fields = {name.rpartition(".")[2] for name in draft.other_names & draft.given.keys()}
    sized = {*draft.names(SHOCK), *draft.observables}
    for written, value in draft.given.items():
        name = written if written in params else own_key(written, sized)
        names = members(name)
        if name in params or (name.startswith("stderr ") and name[7:] in sized):
            given[name] = value
        elif name.startswith("corr ") and len(set(names)) == len(names) == 2 and sized.issuperset(names):
            given[draft.correlation_key(*names)] = value
        elif draft.kinds.get(name) == VARIABLE and written in tabled:
            draft.initial_values[name] = value
        elif name.endswith(GROWTH):
            if draft.kinds.get(name.removesuffix(GROWTH)) == VARIABLE:
                draft.initial_growth[name.removesuffix(GROWTH)] = value
            elif name.removesuffix(GROWTH) in params and value:
                raise ModelError(
                    f"'{name.removesuffix(GROWTH)}' is a parameter, so its value cannot be complex."
                )
        elif name not in draft.other_names and not (written in tabled and (name in fields or "." in name)):
            unknown.append(written)
    if refused := [
        name for name in unknown if name not in tabled or not (given or fields or draft.unknown_because)
    ]:
        hint = suggestion(refused[0], params)
        if draft.kinds.get(refused[0]) == SHOCK:
            hint = f" The size of that shock is 'stderr {refused[0]}'."
        raise ModelError(f"{draft.name} has no parameter '{refused[0]}'.{hint}")
    if unknown:
        hint = suggestion(unknown[0], params.keys() - given.keys())
        draft.notices.append(f"{draft.name} has no use for these given values: {listed(unknown)}.{hint}")
    for name, value in given.items():
        if name.startswith("stderr ") and value < 0:
            raise ModelError(f"'{name}' is given as {value:g}, but cannot be negative.")
    return given


def _check_size(model: Model, file: str) -> None:
    shifts = {name: [0, 0] for name in model.variables + model.shocks}
    for equation in model.equations:
        for name, shift in map(term, equation.left.free_symbols | equation.right.free_symbols):
            if shift and abs(shift) > limits.SHIFT:
                message = f"a lead or lag of '{name}' is beyond the limit of {limits.SHIFT} periods."
                raise error_at(equation.source, message)
            if shift:
                shifts[name][shift > 0] = max(shifts[name][shift > 0], abs(shift) - 1)
    size = len(model.variables) + sum(map(sum, shifts.values()))
    if max(size, len(model.shocks)) > limits.VARIABLES:
        raise ModelError(
            f"{file} has {len(model.shocks):,} shocks and, counting each further lead and lag, {size:,} "
            f"variables. The limit for each is {limits.VARIABLES:,}."
        )


def _check_correlations(model: Model, file: str) -> None:
    pairs = {key: value for key, value in model.params.items() if key.startswith("corr ")}
    position = {name: row for row, name in enumerate({name for key in pairs for name in members(key)})}
    matrix = np.eye(len(position))
    for key, value in pairs.items():
        row, column = (position[name] for name in members(key))
        matrix[row, column] = matrix[column, row] = np.nan_to_num(value, posinf=2, neginf=-2)
    if pairs and np.linalg.eigvalsh(matrix)[0] < -1e-8:
        values = listed([f"{key} = {value:g}" for key, value in pairs.items()])
        raise ModelError(f"{file}: no shocks can have these correlations: {values}.")
