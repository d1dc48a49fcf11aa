"""Which of a model's names a section shows."""

from collections.abc import Sequence

from qpm.errors import InputError, suggestion
from qpm.language.model import Model


def checked(names: Sequence[str], known: Sequence[str], key: str) -> list[str]:
    """The names that the study's `key` lists, each once, if the model has them all."""
    for name in names:
        if name not in known:
            raise InputError(f"{key} names '{name}', which the model does not have.{suggestion(name, known)}")
    return list(dict.fromkeys(names))


def shown_variables(model: Model, names: Sequence[str], key: str, *, most: int) -> list[str]:
    """Those that the study names; or else all if they are few, or the observables, or the first."""
    default = model.variables if len(model.variables) <= most else model.observables or model.variables
    return checked(names, model.variables, key) or list(default[:most])
