"""The names in a decomposition: its variables, and groups of its columns."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

from qpm.errors import InputError, suggestion
from qpm.language.model import Model

Groups = str | bool | Mapping[str, Sequence[str]] | None
OTHER = "Other"


def variable_index(model: Model, name: str) -> int:
    """Where a variable that a user names stands in the model."""
    if name not in model.variables:
        raise InputError(f"{model.name} has no variable '{name}'.{suggestion(name, model.variables)}")
    return model.variables.index(name)


def variable_names(model: Model, variables: str | Sequence[str] | None) -> list[str]:
    """One variable, several or all, as a checked list."""
    names = [variables] if isinstance(variables, str) else model.variables if variables is None else variables
    return [model.variables[variable_index(model, name)] for name in names]


def grouped(parts: pd.DataFrame, model: Model, groups: Groups, members: Sequence[str]) -> pd.DataFrame:
    """Sum the columns `members` by group. Those in no group make up "Other"; the rest stay as they are."""
    if groups is None or groups is False:
        return parts
    members_of = group_members(list(parts.columns), model, groups, members)
    return pd.DataFrame({label: parts[names].sum(axis=1) for label, names in members_of.items()})


def group_members(
    columns: Sequence[str], model: Model, groups: Groups, members: Sequence[str]
) -> dict[str, list[str]]:
    """Each column of `grouped`, with the columns that it sums."""
    if groups is None or groups is False:
        return {name: [name] for name in columns}
    chosen = named_groups(model, groups)
    rest = [name for name in columns if name not in members]
    owners: dict[str, str] = {}
    for label, names in chosen.items():
        if label in rest:
            raise InputError(f"A group cannot be called '{label}': the decomposition has such a column.")
        for name in names:
            if name not in members:
                raise InputError(
                    f"Group '{label}' names '{name}', which is unknown.{suggestion(name, members)}"
                )
            if name in owners:
                raise InputError(f"'{name}' is in group '{owners[name]}' and again in '{label}'.")
            owners[name] = label
    if left_out := [name for name in members if name not in owners]:
        chosen[OTHER] = chosen.get(OTHER, []) + left_out
    return chosen | {name: [name] for name in rest}


def named_groups(model: Model, groups: Groups) -> dict[str, list[str]]:
    """The groups that a user gives, or those of the model's `shock_groups` block that they name."""
    if isinstance(groups, Mapping):
        for label, names in groups.items():
            if not isinstance(names, Iterable):
                raise InputError(f"Group '{label}' should be a list of names, not {names!r}.")
        return {label: [names] if isinstance(names, str) else list(names) for label, names in groups.items()}
    known = list(model.shock_groups)
    name = known[0] if groups is True and known else groups
    if not isinstance(name, str) or name not in known:
        hint = f"It has {', '.join(known)}." if known else 'Give them like {"Demand": ["e_demand"]}.'
        raise InputError(f"{model.name} has no shock groups called '{groups}'. {hint}")
    return {label: list(names) for label, names in model.shock_groups[name].items()}
