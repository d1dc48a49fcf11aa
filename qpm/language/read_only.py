"""The mappings of a `Model`, which cannot be edited in place."""

from typing import Any, NoReturn

from qpm.errors import ModelError


class ImmutableError(ModelError, TypeError):
    """An attempt to edit a model in place."""


class ReadOnly(dict[str, Any]):
    """A dict to whatever reads, copies or pickles it."""

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise ImmutableError(
            "A model cannot be changed in place. For other values, write model = model.with_params({name: value})."
        )

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[type, tuple[dict[str, Any]]]:
        return ReadOnly, (dict(self),)


def read_only(mapping: dict[str, Any]) -> ReadOnly:
    """A read-only copy, and so of the dicts inside it."""
    return ReadOnly(
        {key: read_only(value) if type(value) is dict else value for key, value in mapping.items()}
    )
