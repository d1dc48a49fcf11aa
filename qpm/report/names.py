"""Words in place of symbols."""

from collections.abc import Mapping


def long_name(name: str, names: Mapping[str, str]) -> str:
    """The words for a variable, shock or parameter, a shock's `stderr` included."""
    if name not in names and name.startswith("stderr ") and name[7:] in names:
        return f"{names[name[7:]]}, s.d."
    return names.get(name, name)


def deviation_unit(unit: str) -> str:
    """The unit of a change in something: for a rate in percent, percentage points."""
    return "percentage points" if unit.startswith(("% a", "percent a")) else unit
