"""Names that are safe as files on every system, whatever text they came from."""

import re
from itertools import count

_RESERVED_ON_WINDOWS = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)
_OUTPUT_PATH = re.compile(r"((tables|figures)/)?\w[\w-]*(\.new\d*)?\.\w+", re.ASCII)


def safe_name(text: str, taken: set[str], *, length: int = 80) -> str:
    """ASCII letters, digits, `-` and `_` only, and unlike any name in `taken`, which gains it."""
    stem = re.sub(r"[^\w-]+", "_", text, flags=re.ASCII).strip("_-") or "unnamed"
    stem += "_" if _RESERVED_ON_WINDOWS.fullmatch(stem) else ""
    endings = ("" if number == 1 else f"-{number}" for number in count(1))
    names = (stem[: length - len(ending)] + ending for ending in endings)
    name = next(name for name in names if name.lower() not in taken)
    taken.add(name.lower())
    return name


def is_output_path(path: str) -> bool:
    """Whether a run could have written a file at this path within its folder."""
    first, *rest = re.split(r"[/\\]", path)
    if first == "inputs" and rest:  # users' files keep their own names
        return all(part.strip(". ") for part in rest)
    return _OUTPUT_PATH.fullmatch(path) is not None
