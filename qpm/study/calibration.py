"""What a user should hear about the model's own parameter values before they give way to estimates."""

import math
from collections.abc import Iterable

from qpm.errors import IndeterminacyError, NoStableSolutionError
from qpm.language.completeness import listed
from qpm.language.model import Model
from qpm.notices import notify
from qpm.solver.solve import solve


def require_solvable(model: Model) -> None:
    """Refuse a calibration with no unique stable solution, unless the file gives starting values with one."""
    if any(math.isnan(model.params[line.name]) for line in model.estimated):
        return
    try:
        solve(model)
    except (IndeterminacyError, NoStableSolutionError):
        starts = {line.name: line.start for line in model.estimated if line.start is not None}
        solve(model.with_params(starts))
        notify(f"{model.name} cannot be solved as calibrated, only at the starting values of its estimation.")


def warn_of_replaced(given: Iterable[str], estimated: Iterable[str]) -> None:
    """Say so if values that the user gave are estimated, and so have no effect."""
    if replaced := sorted(set(given) & set(estimated)):
        notify(
            f"The posterior takes the place of the values given for {listed(replaced)}. To keep a value, "
            "remove its prior, or pass --calibrated."
        )
