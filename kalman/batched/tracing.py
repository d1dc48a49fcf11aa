"""Reverse-mode differentiation of the NumPy steps that lie between the kernels.

Those steps are written once. Given plain arrays they compute values alone. Given a `Traced` array, each
result remembers how a slope passes back to its sources. A *slope* of an array has its shape, and holds the
derivatives of the log likelihood by its entries. Draws, on the first axis, never mix.
"""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

Array = Any  # a NumPy array, or a Traced one
Pull = Callable[[np.ndarray], np.ndarray]  # from a result's slope to what it adds to a source's
_ages = itertools.count()


class Traced:
    """An array that knows its sources. It has the few operations of NumPy's that the likelihood needs."""

    __slots__ = ("age", "borrowed", "links", "ndim", "part", "shape", "slope", "value")
    __array_ufunc__ = None  # so that NumPy leaves `array + traced` to this class

    def __init__(self, value: np.ndarray, links: Sequence[tuple[Traced, Pull]] = (), part: Any = ...) -> None:
        self.value, self.shape, self.ndim = value, value.shape, value.ndim
        self.links, self.part, self.age = links, part, next(_ages)  # `part`: the index that took it out
        self.slope: Any = None
        self.borrowed = False  # whether `slope` is another's too, and so may not be written to

    def gain(self, part: Any, slope: np.ndarray, waiting: list[tuple[int, Traced]]) -> None:
        """Add to a part of the slope."""
        if self.slope is None:
            heapq.heappush(waiting, (-self.age, self))
            if part is ...:
                self.slope, self.borrowed = slope, True
            else:
                self.slope = np.zeros(self.shape)
                self.slope[part] = slope
            return
        if self.borrowed:
            self.slope, self.borrowed = self.slope.copy(), False
        self.slope[part] += slope

    def __len__(self) -> int:
        return len(self.value)

    def __getitem__(self, index: Any) -> Traced:
        """No entry may be taken twice."""
        return Traced(self.value[index], [(self, _same)], index)

    def __add__(self, other: Array) -> Array:
        return _broadcast(self.value + value_of(other), (self, _same), (other, _same))

    def __sub__(self, other: Array) -> Array:
        return _broadcast(self.value - value_of(other), (self, _same), (other, np.negative))

    def __rsub__(self, other: Array) -> Array:
        return _broadcast(other - self.value, (self, np.negative))

    def __mul__(self, other: Array) -> Array:
        left, right = self.value, value_of(other)
        return _broadcast(
            left * right, (self, lambda slope: slope * right), (other, lambda slope: slope * left)
        )

    __radd__, __rmul__ = __add__, __mul__

    def __matmul__(self, other: Array) -> Array:
        return _product(self, other)

    def __rmatmul__(self, other: Array) -> Array:
        return _product(other, self)

    @property
    def mT(self) -> Traced:
        return Traced(self.value.mT, [(self, lambda slope: slope.mT)])

    def reshape(self, *shape: int) -> Traced:
        return Traced(self.value.reshape(*shape), [(self, lambda slope: slope.reshape(self.shape))])

    def take(self, places: np.ndarray, axis: int) -> Traced:
        index: Any = (*[slice(None)] * (axis % self.ndim), places)
        value = self.value.take(places, axis)
        if len(set(places.tolist())) == len(places):
            return Traced(value, [(self, _same)], index)

        def pull(slope: np.ndarray) -> np.ndarray:
            total = np.zeros(self.shape)
            np.add.at(total, index, slope)
            return total

        return Traced(value, [(self, pull)])


def value_of(array: Array) -> np.ndarray:
    """The plain array."""
    return array.value if type(array) is Traced else array


def derived(value: np.ndarray, *links: tuple[Array, Pull]) -> Array:
    """`value`, traced if any source is. Each link is a source, and what the slope of `value` adds to its slope."""
    traced = [link for link in links if type(link[0]) is Traced]
    return Traced(value, traced) if traced else value


def joined(parts: Sequence[Array], axis: int) -> Array:
    """As `np.concatenate`."""
    links, start = [], 0
    for part in parts:
        index = (*[slice(None)] * (axis % part.ndim), slice(start, start + part.shape[axis]))
        links.append((part, lambda slope, index=index: slope[index]))
        start += part.shape[axis]
    return derived(np.concatenate([value_of(part) for part in parts], axis), *links)


def pull_back(known: Iterable[tuple[Array, np.ndarray]]) -> None:
    """From the slopes of some results, fill in `slope` of the traced arrays that have no sources."""
    waiting: list[tuple[int, Traced]] = []  # the youngest comes first, so that its slope is complete
    for array, slope in known:
        if type(array) is Traced:
            array.gain(..., slope, waiting)
    while waiting:
        _, array = heapq.heappop(waiting)
        for source, pull in array.links:
            source.gain(array.part, array.slope if pull is _same else pull(array.slope), waiting)


def _same(slope: np.ndarray) -> np.ndarray:
    return slope


def _product(left: Array, right: Array) -> Array:
    one, other = value_of(left), value_of(right)
    return derived(one @ other, (left, lambda slope: slope @ other.mT), (right, lambda slope: one.mT @ slope))


def _broadcast(value: np.ndarray, *links: tuple[Array, Pull]) -> Array:
    """As `derived`, where a source may have been repeated along its axes of length one."""

    def summed(source: Traced, pull: Pull) -> Pull:
        if source.shape == value.shape:
            return pull
        axes = tuple(axis for axis in range(value.ndim) if source.shape[axis] != value.shape[axis])
        return lambda slope: pull(slope).sum(axes, keepdims=True)

    return Traced(
        value, [(source, summed(source, pull)) for source, pull in links if isinstance(source, Traced)]
    )
