"""A model under other names."""

import re
from collections.abc import Mapping
from dataclasses import replace

from qpm.language.model import Model
from qpm.language.symbols import Expression, symbol, term


def renamed(model: Model, changes: Mapping[str, str]) -> Model:
    """The model with each name in `changes` replaced, wherever it stands."""
    if not changes:
        return model

    def name(key: str) -> str:
        kind, space, rest = key.partition(" ")
        if space:
            return f"{kind} " + re.sub(r"\w+", lambda found: name(found[0]), rest)
        return changes.get(key, key)

    def names(listing: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(map(name, listing))

    def formula(old: Expression) -> Expression:
        if old is None:
            return None
        return old.xreplace(
            {found: symbol(name(term(found).name), term(found).shift) for found in old.free_symbols}
        )

    planner = model.planner and replace(
        model.planner,
        objective=formula(model.planner.objective),
        discount=formula(model.planner.discount),
        instruments=names(model.planner.instruments),
    )
    by_name = {
        field: {name(key): value for key, value in getattr(model, field).items()}
        for field in ("params", "long_names", "units", "initial_values", "declarations", "unknown_because")
    }
    return replace(
        model,
        variables=names(model.variables),
        shocks=names(model.shocks),
        observables=names(model.observables),
        shown=names(model.shown),
        equations=tuple(
            replace(one, left=formula(one.left), right=formula(one.right), steady=formula(one.steady))
            for one in model.equations
        ),
        estimated=tuple(replace(one, name=name(one.name)) for one in model.estimated),
        shock_groups={
            title: {label: names(shocks) for label, shocks in groups.items()}
            for title, groups in model.shock_groups.items()
        },
        steady_state_model=tuple((name(key), formula(value)) for key, value in model.steady_state_model),
        observation_trends={name(key): formula(value) for key, value in model.observation_trends.items()},
        dated_stderrs=tuple(
            replace(one, shock=name(one.shock), stderr=formula(one.stderr)) for one in model.dated_stderrs
        ),
        planner=planner,
        worked_out_from={},
        **by_name,  # type: ignore[arg-type]
    )
