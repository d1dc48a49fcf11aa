"""MATLAB's indexing and functions, on arrays that always have two dimensions."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from qpm.data.readers.grid import MAX_CELLS

Index = np.ndarray | None  # None is the colon


def bounded(rows: int, columns: int) -> tuple[int, int]:
    if rows * columns > MAX_CELLS:
        raise ValueError(f"an array would have more than the limit of {MAX_CELLS:,} values")
    return rows, columns


def _positions(index: Index, size: int, highest: int | None = None) -> np.ndarray:
    """What an index picks of `size` items, counted from 0."""
    if index is None:
        return np.arange(size)
    flat, highest = index.ravel(order="F"), highest or size
    picks = np.flatnonzero(flat) + 1 if flat.dtype == bool else flat
    if not ((picks >= 1) & (picks <= highest) & (picks % 1 == 0)).all():
        raise IndexError(f"an index is outside 1 to {size}")
    return picks.astype(int) - 1


def picked(array: np.ndarray, indices: Sequence[Index]) -> np.ndarray:
    """x(i) or x(i, j)."""
    if len(indices) > 1:
        rows, columns = (_positions(index, size) for index, size in zip(indices, array.shape, strict=True))
        bounded(len(rows), len(columns))
        return array[np.ix_(rows, columns)]
    (index,) = indices
    values = array.ravel(order="F")[_positions(index, array.size)]
    if index is None:
        return values[:, None]
    if index.dtype != bool and (min(array.shape) > 1 or min(index.shape) > 1 or array.size == 1):
        return values.reshape(index.shape, order="F")
    return values[None] if len(array) == 1 else values[:, None]


def assigned(array: np.ndarray, indices: Sequence[Index], value: np.ndarray) -> np.ndarray:
    """The array after x(i) = value or x(i, j) = value. It grows by zeros, and [] deletes."""
    if value.shape == (0, 0):
        return _without(array, indices)
    if len(indices) == 1:
        may_grow = min(array.shape) <= 1
        places = _positions(indices[0], array.size, MAX_CELLS if may_grow else None)
        flat = np.pad(array.ravel(order="F"), (0, max(places.max(initial=-1) + 1 - array.size, 0)))
        if value.size not in (1, len(places)):
            raise ValueError(f"{value.size} values are assigned to {len(places)} places")
        flat = flat.astype(np.result_type(flat, value))
        flat[places] = value.ravel(order="F")
        return flat.reshape((1, -1) if len(array) <= 1 else (-1, array.shape[1]), order="F")
    sizes = array.shape if array.size else value.shape
    if not array.size and min(value.shape) == 1 and sum(index is None for index in indices) == 1:
        sizes = (value.size, value.size)
    rows, columns = (_positions(index, size, MAX_CELLS) for index, size in zip(indices, sizes, strict=True))
    block = bounded(len(rows), len(columns))
    if value.size > 1 and np.squeeze(value).shape != tuple(size for size in block if size != 1):
        raise ValueError("the two sides differ in size")
    needed = np.maximum(array.shape, [rows.max(initial=-1) + 1, columns.max(initial=-1) + 1])
    grown = np.zeros(bounded(*needed), np.result_type(array, value))
    grown[: array.shape[0], : array.shape[1]] = array
    grown[np.ix_(rows, columns)] = value.reshape(block) if value.size > 1 else value
    return grown


def _without(array: np.ndarray, indices: Sequence[Index]) -> np.ndarray:
    if len(indices) == 1:
        left = np.delete(array.ravel(order="F"), _positions(indices[0], array.size))
        return left[:, None] if array.shape[1] == 1 else left[None]
    rows, columns = indices
    if rows is not None and columns is not None:
        raise ValueError("only whole rows or columns can be deleted")
    side = 0 if columns is None else 1
    return np.delete(array, _positions(indices[side], array.shape[side]), axis=side)


def joined(parts: Sequence[Any], axis: int) -> Any:
    """[a, b] along axis 1, [a; b] along axis 0."""
    if all(isinstance(part, str) for part in parts) and (axis == 1 or len(parts) == 1):
        return "".join(parts)
    filled = [part for part in parts if part.size] or parts[:1]
    if len({part.shape[1 - axis] for part in filled}) > 1:
        raise ValueError("the parts between brackets differ in length")
    bounded(1, sum(part.size for part in filled))
    return np.concatenate(filled, axis=axis)


def _whole(value: np.ndarray) -> int:
    if value.size != 1 or value.item() % 1 or value.item() < 0:
        raise ValueError("a size or a dimension is not a whole number")
    return int(value.item())


def _axis(x: np.ndarray, dimension: np.ndarray | None = None) -> int:
    """Functions work down the columns, or along a lone row, unless a dimension is named."""
    return int(len(x) == 1) if dimension is None else (None, 0, 1)[_whole(dimension)]  # type: ignore[return-value]


def _shape(*sizes: np.ndarray) -> tuple[int, int]:
    """From (n), (rows, columns) or ([rows, columns])."""
    numbers = [_whole(size) for size in np.concatenate(sizes, axis=None)]
    rows, columns = numbers * 2 if len(numbers) == 1 else numbers
    return bounded(rows, columns)


def _reshape(x: np.ndarray, *sizes: np.ndarray) -> np.ndarray:
    shape = [-1 if not size.size else _whole(size) for size in sizes] if len(sizes) > 1 else _shape(*sizes)
    rows, columns = shape
    try:
        return x.reshape((rows, columns), order="F")
    except ValueError:
        wanted = " by ".join("any" if size < 0 else str(size) for size in shape)
        raise ValueError(f"{x.size} values cannot be reshaped to {wanted}") from None


def _repmat(x: np.ndarray, *sizes: np.ndarray) -> np.ndarray:
    down, across = _shape(*sizes)
    bounded(down * x.shape[0], across * x.shape[1])
    return np.tile(x, (down, across))


def _summary(function: Callable[..., Any], x: np.ndarray, *options: Any) -> np.ndarray:
    """mean(x), mean(x, 2) or mean(x, 'omitnan')."""
    words = [option for option in options if isinstance(option, str)]
    if words not in ([], ["omitnan"]):
        raise ValueError(f"the option '{words[-1]}' is not known")
    axis = _axis(x, *(option for option in options if not isinstance(option, str)))
    present = {"where": ~np.isnan(x)} if words else {}
    return function(x, axis=axis, keepdims=True, **present)


def _detrend(x: np.ndarray, degree: np.ndarray | str = "linear") -> np.ndarray:
    if len(x) == 1 < x.size:
        return _detrend(x.T, degree).T
    order = ("constant", "linear").index(degree) if isinstance(degree, str) else _whole(degree)
    bounded(len(x), order + 1)
    powers = np.vander(np.linspace(-1, 1, len(x)), order + 1)
    return x - powers @ (np.linalg.pinv(powers) @ x)


def _same_text(left: np.ndarray | str, right: np.ndarray | str) -> np.ndarray:
    return np.asarray(np.array(left, dtype=object) == np.array(right, dtype=object), dtype=bool)


def _find(x: np.ndarray) -> np.ndarray:
    return picked(np.arange(1.0, x.size + 1).reshape(x.shape, order="F"), [x != 0])


_ELEMENTWISE = ("log", "log10", "exp", "sqrt", "abs", "floor", "ceil", "isnan")
# Each takes just the arguments shown. NumPy would take a further one for the place of its result.
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: partial(lambda function, x: function(x * 1.0), getattr(np, name)) for name in _ELEMENTWISE},
    **{name: partial(_summary, getattr(np, name)) for name in ("mean", "sum", "any", "all")},
    "nanmean": lambda x: _summary(np.mean, x, "omitnan"),
    "std": lambda x: _summary(partial(np.std, ddof=1), x),
    "demean": lambda x: x - _summary(np.mean, x),
    "detrend": _detrend,
    "diff": lambda x, order=None: np.diff(x * 1.0, 1 if order is None else _whole(order), axis=_axis(x)),
    "cumsum": lambda x, dimension=None: np.cumsum(x, axis=_axis(x, dimension)),
    "cumprod": lambda x, dimension=None: np.cumprod(x, axis=_axis(x, dimension)),
    "length": lambda x: max(x.shape) if x.size else 0,
    "numel": lambda x: x.size,
    "size": lambda x, dimension=None: x.shape if dimension is None else x.shape[_axis(x, dimension)],
    "zeros": lambda *sizes: np.zeros(_shape(*sizes)),
    "ones": lambda *sizes: np.ones(_shape(*sizes)),
    "NaN": lambda *sizes: np.full(_shape(*sizes), np.nan),
    "nan": lambda *sizes: np.full(_shape(*sizes), np.nan),
    "reshape": _reshape,
    "repmat": _repmat,
    "transpose": lambda x: x.T,
    "flipud": lambda x: x[::-1],
    "fliplr": lambda x: x[:, ::-1],
    "find": _find,
    "strcmp": _same_text,
    "dates": lambda text: text + "",  # Dynare's, as in INIT__ = dates('1990Q1')
}
