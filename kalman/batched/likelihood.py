"""Log likelihoods of many draws, and their slopes, by the quickest filter that applies."""

from collections.abc import Callable

import numpy as np

from kalman.batched.filters.chandrasekhar import chandrasekhar_forward
from kalman.batched.filters.chandrasekhar_reverse import chandrasekhar_reverse
from kalman.batched.filters.inversion import inversion_forward
from kalman.batched.filters.inversion_reverse import inversion_reverse
from kalman.batched.filters.riccati import riccati_forward
from kalman.batched.filters.riccati_reverse import riccati_reverse
from kalman.batched.joint_form import JointForm, packed_form, unpack_form, zero_form
from kalman.batched.schedule import Schedule
from kalman.simd.algebra import gather, mirror, scatter
from kalman.simd.compiling import lane_kernel
from kalman.simd.groups import empty, indices, lane_count, open_group, unpack, zeros
from kalman.simd.matrices import as_indices
from kalman.simd.workspace import as_input, run


def log_likelihoods(
    form: JointForm, schedule: Schedule, *, low_rank: bool, with_slopes: bool, alone: bool
) -> tuple[np.ndarray, JointForm]:
    """Values (draws,), NaN where only the plain filter can tell, and slopes, which hold no draw unless asked for.

    `low_rank` tries Chandrasekhar's recursions first, and a schedule with a short head tries inversion.
    A part that is the same for all draws may hold one alone.
    """
    first = _chandrasekhar if low_rank else _inversion if schedule.head < len(schedule.data) else _riccati
    values, slopes = _filtered(first, form, schedule, with_slopes, alone)
    if first is not _riccati and len(again := np.isnan(values).nonzero()[0]):
        rest = JointForm(*[part[again] if len(part) > 1 else part for part in form])
        values[again], others = _filtered(
            _riccati, rest, schedule._replace(head=len(schedule.data)), with_slopes, alone
        )
        for part, other in zip(slopes, others, strict=True) if with_slopes else ():
            part[again] = other
    return values, slopes


def _filtered(
    kernel: Callable[..., None], form: JointForm, schedule: Schedule, with_slopes: bool, alone: bool
) -> tuple[np.ndarray, JointForm]:
    form, count = JointForm(*map(as_input, form)), len(form.feed)
    values = np.empty((count, 1, 1))
    slopes = JointForm(*[np.empty((count, *part.shape[1:])) for part in form]) if with_slopes else _NO_SLOPES
    run(kernel, alone, form, schedule, values, slopes)
    return np.where(np.isfinite(values), values, np.nan)[:, 0, 0], slopes


_NO_SLOPES = JointForm(*[np.empty((0, 0, 0))] * len(JointForm._fields))


@lane_kernel
def _riccati(
    space: np.ndarray, forms: JointForm, schedule: Schedule, values: np.ndarray, slopes: JointForm
) -> None:
    for first in range(0, len(values), lane_count(space)):
        group, keep = open_group(space, first), len(slopes.feed) > 0
        form = packed_form(group, forms)
        book = indices(group, len(schedule.data), 2)
        value = empty(group, 1, 1)
        value[0, 0] = riccati_forward(group, form, schedule, book, keep)[0]
        unpack(group, values, value)
        if keep:
            found, nothing = zero_form(group, form), empty(group, 0, 0)
            riccati_reverse(group, form, schedule, book, found, nothing, nothing)
            unpack_form(group, slopes, found)


@lane_kernel
def _inversion(
    space: np.ndarray, forms: JointForm, schedule: Schedule, values: np.ndarray, slopes: JointForm
) -> None:
    for first in range(0, len(values), lane_count(space)):
        group, keep = open_group(space, first), len(slopes.feed) > 0
        form, book, value = packed_form(group, forms), indices(group, schedule.head, 2), empty(group, 1, 1)
        early, mean, lower = riccati_forward(group, form, schedule, book, keep)
        carried = as_indices(schedule.columns)[schedule.head :, : lower.rows]
        variance, kept = zeros(group, mean.columns, mean.columns), empty(group, lower.rows, lower.rows)
        mirror(kept, lower)
        scatter(variance, kept, carried, carried)
        late, inversion = inversion_forward(group, form, schedule, mean, variance)
        value[0, 0] = early + late
        unpack(group, values, value)
        if keep:
            found = zero_form(group, form)
            by_mean, by_variance = inversion_reverse(group, form, schedule, variance, inversion, found)
            gather(kept, by_variance, carried, carried)
            riccati_reverse(group, form, schedule, book, found, by_mean, kept)
            unpack_form(group, slopes, found)


@lane_kernel
def _chandrasekhar(
    space: np.ndarray, forms: JointForm, schedule: Schedule, values: np.ndarray, slopes: JointForm
) -> None:
    for first in range(0, len(values), lane_count(space)):
        group, keep = open_group(space, first), len(slopes.feed) > 0
        form = packed_form(group, forms)
        book = indices(group, len(schedule.data), 2)
        value = empty(group, 1, 1)
        value[0, 0] = chandrasekhar_forward(group, form, schedule, book, keep)
        unpack(group, values, value)
        if keep:
            unpack_form(group, slopes, chandrasekhar_reverse(group, form, schedule, book))
