"""A model's posterior as the target of a sampler or a mode finder, and their failures as users meet them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np
import pandas as pd

from estimation.target import EstimationError, Gradient, NoFiniteDensityError, Target, UnboundedError
from qpm.errors import ModelError, QpmError
from qpm.inference.density import Density
from qpm.language.completeness import listed
from qpm.language.model import Model
from qpm.notices import notify
from qpm.solver.batched.verdicts import REASONS, UNREACHED

_PROBES = 512
_MATTERS = 0.005  # the share of them


@contextmanager
def exploring(model: Model, density: Density) -> Iterator[Target]:
    """Yield the target, and turn a failure to explore it into an error that names the cause."""
    for name, prior in zip(density.names, density.prior.priors, strict=True):
        if prior.differs_from_dynare:
            notify(
                f"The shifted {prior.family} prior of {name} has the mean that the file gives, {prior.mean:g}. "
                "Dynare 5.3 gives it another, so results will differ from Dynare's."
            )
    try:
        yield target_of(density)
    except NoFiniteDensityError:
        raise ModelError(
            f"{model.name} cannot be estimated: the starting values and every draw from the prior were "
            f"rejected ({by_reason(density.rejections)}). Run qpm check on the model, and review the priors."
        ) from None
    except UnboundedError as failure:
        names = listed([density.names[column] for column in failure.columns])
        raise ModelError(
            f"{model.name} has no posterior on these data: the likelihood rises without bound toward a zero of "
            f"{names}, faster than the prior falls. The model can then fit some combination of the series exactly. "
            "Look for series that are copies of each other or tied by an identity, or give priors that keep away "
            "from zero, such as inv_gamma_pdf."
        ) from None
    except EstimationError as failure:
        rejected = f" Rejected draws: {by_reason(density.rejections)}." if density.rejections else ""
        raise QpmError(f"The estimation of {model.name} failed: {failure}.{rejected}") from None


def target_of(density: Density) -> Target:
    """The density as samplers see it."""
    # Some files give a shock's size as a parameter in the equations. Its prior then gives it away.
    scales = [
        column
        for column, name in enumerate(density.names)
        if name.startswith("stderr ") or density.prior[name].family.startswith("inv_gamma")
    ]
    plainer = density.without_slopes()
    return Target(
        density.prior,
        density,
        start=density.start,
        rejections=lambda: density.rejections,
        gradient=Gradient(partial(density.value_and_gradient, exact=False), density.gradient_cost),
        scales=scales,
        sketch=None if plainer is None else target_of(plainer),
    )


def warn_of_copies(frame: pd.DataFrame) -> None:
    """Give a notice if observed series hold the very same numbers, which is nearly always a slip."""
    series = frame.loc[:, frame.nunique() > 2].T
    if copies := list(series.index[series.duplicated(keep=False)]):
        notify(f"These observed series are exact copies of one another: {listed(copies)}. Check the data.")


def warn_of_unreached(density: Density, draws: np.ndarray) -> None:
    """Give a notice if steady states that could not be reached lie right beside the draws (..., k)."""
    reason = REASONS[UNREACHED]
    if not density.rejections[reason]:
        return
    rows = draws.reshape(-1, draws.shape[-1])
    inner, outer = rows[np.random.default_rng(0).integers(len(rows), size=(2, _PROBES))]
    share = density.reasons(outer + 0.2 * (outer - inner)).count(reason) / _PROBES
    if share > _MATTERS:
        notify(
            f"The steady state could not be reached at {share:.0%} of points just beside the draws. They were "
            "rejected, so the posterior may be cut off there. Give the steady state in closed form, or better guesses."
        )


def by_reason(rejections: Counter[str]) -> str:
    return (
        ", ".join(f"{reason}: {count:,}" for reason, count in rejections.most_common()) or "no finite density"
    )
