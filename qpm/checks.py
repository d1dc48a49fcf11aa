"""Checks of the arguments that users give to functions."""

from numbers import Integral

from qpm.errors import InputError

MOST_EFFECTIVE_DRAWS = 1_000_000  # of a posterior: the chains are held in memory
MOST_EVALUATIONS = 10**12


def whole_number(name: str, value: object, lowest: int, highest: int | None = None) -> int:
    """An option that counts something."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        count = int(value)
        if lowest <= count and (highest is None or count <= highest):
            return count
    allowed = f", at least {lowest}" if highest is None else f" from {lowest} to {highest:,}"
    raise InputError(f"{name} should be a whole number{allowed}, not {value!r}.")


def check_seed(seed: object) -> int:
    """The seed of a random number generator."""
    return whole_number("seed", seed, 0)
