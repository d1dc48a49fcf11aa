"""A model's posterior as the target of a sampler or a mode finder, and their failures as users meet them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral

from estimation.target import EstimationError, NoFiniteDensityError, Target
from qpm.errors import InputError, ModelError, QpmError, notify
from qpm.inference.density import Density
from qpm.language.model import Model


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
        yield Target(density.prior, density, start=density.start, rejections=lambda: density.rejections)
    except NoFiniteDensityError:
        raise ModelError(
            f"{model.name} cannot be estimated: the starting values and every draw from the prior were "
            f"rejected ({by_reason(density.rejections)}). Run qpm check on the model, and review the priors."
        ) from None
    except EstimationError as failure:
        rejected = f" Rejected draws: {by_reason(density.rejections)}." if density.rejections else ""
        raise QpmError(f"The estimation of {model.name} failed: {failure}.{rejected}") from None


def by_reason(rejections: Counter[str]) -> str:
    return (
        ", ".join(f"{reason}: {count:,}" for reason, count in rejections.most_common()) or "no finite density"
    )


def check_seed(seed: int) -> int:
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"seed must be a whole number, 0 or more, not {seed!r}.")
    return int(seed)
