"""The keys of `Model.params` and their values: "beta", "stderr e" and "corr e, u"."""

import math
import re
from collections.abc import Collection, Iterable, Mapping, Sequence

from qpm.errors import ModelError


def listed(names: Sequence[str], most: int = 12) -> str:
    """Names for a message, cut short if there are many."""
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def members(key: str) -> list[str]:
    """The shocks or variables in a key such as "stderr e" or "corr e, u"."""
    return re.split(r"[\s,]+", key.strip())[1:]


def own_key(name: str, sized: set[str]) -> str:
    """IRIS's std_e and corr_e__u as our keys; any other name as it is."""
    kind, _, rest = name.partition("_")
    if kind == "std" and rest in sized:
        return f"stderr {rest}"
    if kind == "corr" and sized.issuperset(rest.split("__")):
        return "corr " + ", ".join(rest.split("__"))
    return name


def parameter_value(name: str, value: object) -> float:
    try:
        return float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        raise ModelError(f"The value of '{name}' must be a number, not {repr(value)[:40]}.") from None


def product_of_sizes(pair: str, params: Mapping[str, float]) -> float:
    """What turns the correlation under this key into a covariance."""
    return math.prod(params.get(f"stderr {name}", 0.0) for name in members(pair))


def sizes_move(pair: str, estimated: Collection[str]) -> bool:
    """Whether a size in the pair is estimated while their correlation is not."""
    return pair not in estimated and any(f"stderr {name}" in estimated for name in members(pair))


def held_covariances(
    pairs: Iterable[str], known: Mapping[str, float], params: Mapping[str, float], estimated: Collection[str]
) -> dict[str, float]:
    """The covariances of those pairs whose sizes move: as `known`, or else as they stand in `params`."""
    values = {pair: known.get(pair, params[pair] * product_of_sizes(pair, params)) for pair in pairs}
    return {pair: value for pair, value in values.items() if value and sizes_move(pair, estimated)}
