"""A check of a `.mat` file's structure and size. SciPy trusts both, and a damaged file can crash the process.

A file of level 5 is a header of 128 bytes and a run of elements, each with a tag that gives its type and size.
"""

import math
import struct
import zlib
from collections.abc import Iterator

from qpm.data.readers.grid import check_size
from qpm.data.readers.workbooks import MAX_UNPACKED
from qpm.errors import DataError

MAX_DEPTH = 50
_ARRAY, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CONTAINER_CLASSES, _SPARSE_CLASS, _OPAQUE_CLASS = {1, 2, 3, 16}, 5, 17
_COMPLEX_FLAG = 0x800


def check_layout(content: bytes, source: str) -> None:
    """Raise a ValueError if the elements do not fit together, and a DataError if they exceed a limit."""
    if 0 in content[:4]:  # level 4, which SciPy reads in plain Python
        return
    order, room, cells = "<" if content[126:128] == b"IM" else ">", MAX_UNPACKED, 0
    for kind, body in _elements(memoryview(content)[128:], order):
        if kind == _COMPRESSED:
            unpacked = zlib.decompressobj().decompress(body, room + 1)
            if (room := room - len(unpacked)) < 0:
                raise DataError(f"{source} unpacks to more than the limit of {MAX_UNPACKED / 1e6:g} MB.")
            ((kind, body),) = _elements(memoryview(unpacked), order)
        if kind != _ARRAY:
            raise ValueError("a variable is not an array")
        for size in _array_sizes(body, order, MAX_DEPTH):
            check_size(source, cells := cells + size)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    while data:
        kind, size = struct.unpack_from(f"{order}II", data)
        if kind >> 16:  # up to four bytes, inside the tag
            yield kind & 0xFFFF, data[4 : 4 + (kind >> 16)]
            size = 0
        elif 8 + size > len(data):
            raise ValueError("it is cut short")
        else:
            yield kind, data[8 : 8 + size]
        data = data[8 + size + (0 if kind == _COMPRESSED else -size % 8) :]


def _array_sizes(body: memoryview, order: str, depth: int) -> Iterator[int]:
    """The number of values in an array, and in each array inside it."""
    if not body:
        return
    if not depth:
        raise ValueError(f"structures are nested deeper than the limit of {MAX_DEPTH}")
    (_, flags), (_, shape), *parts = _elements(body, order)
    word, _ = struct.unpack(f"{order}II", flags)
    array_class, kinds = word & 0xFF, [kind for kind, _ in parts]
    if array_class != _OPAQUE_CLASS:
        if len(shape) < 8:
            raise ValueError("an array has no shape")
        yield math.prod(struct.unpack(f"{order}{len(shape) // 4}I", shape))
    if array_class not in (*_CONTAINER_CLASSES, _OPAQUE_CLASS):
        name_and_values = (4 if array_class == _SPARSE_CLASS else 2) + bool(word & _COMPLEX_FLAG)
        if len(kinds) != name_and_values or not _PLAIN_TYPES.issuperset(kinds):
            raise ValueError("an array is damaged")
    for kind, inner in parts:
        if kind == _ARRAY:
            yield from _array_sizes(inner, order, depth - 1)
