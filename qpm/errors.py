"""The errors and notices that users meet."""

from collections.abc import Iterable
from difflib import get_close_matches


class QpmError(Exception):
    """Any failure meant for users. A command ends with exit status 1, or 2 for an `InputError`."""


class InputError(QpmError):
    """A file, option or argument is at fault."""


class ModelError(InputError):
    """The model's text, parameters or priors are at fault."""


class DataError(InputError):
    """The data are at fault."""


class SolutionError(ModelError):
    """The model has no steady state, or no unique stable solution, at these parameters."""


class NoStableSolutionError(SolutionError):
    """More roots are explosive than the forward-looking variables can offset."""


class IndeterminacyError(SolutionError):
    """Many stable solutions exist."""


class QpmWarning(UserWarning):
    """Something users should know about a result. Commands print these, and reports list them."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return " Did you mean 'x'?" for the known name nearest to `name`, or nothing if none is near."""
    by_lower_case = {candidate.lower(): candidate for candidate in known}
    nearest = get_close_matches(str(name).lower(), by_lower_case, n=1)
    return f" Did you mean '{by_lower_case[nearest[0]]}'?" if nearest else ""
