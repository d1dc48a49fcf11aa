"""Which of a model's names a section shows."""

from collections.abc import Sequence

from qpm.errors import InputError, suggestion
from qpm.language.model import Model
from qpm.settings.table import StudyTable

# Keys that name the study model's variables, in whichever section they stand.
_VARIABLE_KEYS = ("variables", "gaps", "decompose", "by_series", "real_time", "compare")


def check_names(model: Model, section: str, settings: StudyTable) -> None:
    """Refuse a misspelt variable or shock in a section's lists, so that no estimation need come first."""
    # These check their own lists, which may name reporting series or measurement errors.
    if section in ("forecast", "heavy_tails", "stochastic_volatility"):
        return
    for key, names in settings:
        if isinstance(names, list) and key in (*_VARIABLE_KEYS, "shocks"):
            checked(names, model.shocks if key == "shocks" else model.variables, f"[{section}] {key}")


def checked(names: Sequence[str], known: Sequence[str], key: str) -> list[str]:
    """The names that the study's `key` lists, each once, if the model has them all."""
    for name in names:
        if name not in known:
            raise InputError(f"{key} names '{name}', which the model does not have.{suggestion(name, known)}")
    return list(dict.fromkeys(names))


def shown_variables(model: Model, names: Sequence[str], key: str, *, most: int) -> list[str]:
    """Those that the study or the model file lists; or else all if few, or the observables, or the first."""
    usual = model.variables if len(model.variables) <= most else model.observables or model.variables
    default = [name for name in model.shown if name in model.variables] or usual
    return checked(names, model.variables, key) or list(default[:most])
