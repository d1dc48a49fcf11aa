"""Parameter values estimated for a study's model, applied to a variant of it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from qpm.language.model import Model


def with_shared_values(values: Mapping[str, float], *, base: Model, to: Model) -> Model:
    """The model `to` with these values, except where it lacks the parameter or sets it apart from `base`."""
    if to is base:
        return to.with_params(values)
    shared = [name for name in values if name in to.params and to.params[name] == base.params.get(name)]
    return to.with_params({name: values[name] for name in shared})
