"""A model under other names."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from qpm.language.model import Bound, Equation, Model
from qpm.language.symbols import Expression, symbol, term

KEYED_BY_NAME = (
    "params", "long_names", "units", "initial_values", "initial_growth", "declarations", "unknown_because",
    "changed", "covariances",
)  # fmt: skip


def renamed(model: Model, changes: Mapping[str, str]) -> Model:
    """The model with each name in `changes` replaced, wherever it stands, and without its simulation."""
    if not changes:
        return model

    def name(key: str) -> str:
        kind, space, rest = key.partition(" ")
        if space:
            return f"{kind} " + re.sub(r"\w+", lambda found: name(found[0]), rest)
        return changes.get(key, key)

    def names(listing: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(map(name, listing))

    def keyed(values: Mapping[str, Any]) -> dict[str, Any]:
        return {name(key): value for key, value in values.items()}

    def formula(old: Expression) -> Expression:
        if old is None:
            return None
        return old.xreplace(
            {found: symbol(name(term(found).name), term(found).shift) for found in old.free_symbols}
        )

    def equation(old: Equation) -> Equation:
        bound = old.bound and Bound(
            name(old.bound.variable), formula(old.bound.lower), formula(old.bound.upper)
        )
        return replace(
            old,
            left=formula(old.left),
            right=formula(old.right),
            steady=formula(old.steady),
            bound=bound,
            alternatives=tuple(map(equation, old.alternatives)),
        )

    planner = model.planner and replace(
        model.planner,
        objective=formula(model.planner.objective),
        discount=formula(model.planner.discount),
        instruments=names(model.planner.instruments),
    )
    by_name = {field: keyed(getattr(model, field)) for field in KEYED_BY_NAME}
    return replace(
        model,
        variables=names(model.variables),
        shocks=names(model.shocks),
        observables=names(model.observables),
        shown=names(model.shown),
        shown_shocks=names(model.shown_shocks),
        covarying=names(model.covarying),
        no_data=names(model.no_data),
        equations=tuple(map(equation, model.equations)),
        constraints=tuple(
            replace(one, bind=formula(one.bind), relax=formula(one.relax)) for one in model.constraints
        ),
        restrictions=tuple(
            replace(one, variable=name(one.variable), other=name(one.other)) for one in model.restrictions
        ),
        reporting=tuple(
            replace(one, name=name(one.name), expression=formula(one.expression)) for one in model.reporting
        ),
        dated_means=tuple(replace(one, shock=name(one.shock)) for one in model.dated_means),
        steady=replace(
            model.steady,
            freed=names(model.steady.freed),
            **{part: keyed(getattr(model.steady, part)) for part in ("levels", "growth", "guesses")},  # type: ignore[arg-type]
        ),
        simulation=None,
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
