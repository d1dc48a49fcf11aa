"""The arrays that a numeric MATLAB script assigns. The script is parsed, and only arithmetic is carried out."""

import re
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np
from lark import Lark, LarkError, Tree

from qpm.data.grid import MAX_CELLS
from qpm.errors import DataError

MAX_STATEMENTS = 20_000
_GRAMMAR = r"""
assignment: NAME [arguments] "=" range
arguments: "(" index ("," index)* ")"
?index: range | ":" -> every
?range: sum | sum ":" sum (":" sum)? -> span
?sum: product | sum SIGN product -> binary
?product: signed | product TIMES signed -> binary
?signed: power | SIGN signed -> sign
?power: atom | power POWER atom -> binary | power "'" -> turn
?atom: NUMBER -> number | NAME [arguments] -> use | "(" range ")"
SIGN: "+" | "-"
TIMES: /\.?[*\/]/
POWER: /\.?\^/
NUMBER: /([0-9]+(\.(?![*\/^])[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?/
NAME: /[A-Za-z_]\w*/
%ignore /[ \t]+/
"""
_HARMLESS = re.compile(
    r"(clc|close|format|disp|figure|plot|subplot|title|legend|hold|grid)\b[^=]*|clear( all)?"
)
_OPERATIONS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}


def _along(x: np.ndarray) -> int:
    return int(x.shape[0] == 1)


def _filled(value: float) -> Callable[..., np.ndarray]:
    return lambda rows, columns=None: np.full(
        _bounded(int(rows.item()), int((rows if columns is None else columns).item())), value
    )


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "log": lambda x: np.log(x),
    "exp": lambda x: np.exp(x),
    "sqrt": lambda x: np.sqrt(x),
    "diff": lambda x: np.diff(x, axis=_along(x)),
    "cumsum": lambda x: np.cumsum(x, axis=_along(x)),
    "mean": lambda x: np.mean(x, axis=_along(x), keepdims=True),
    "length": lambda x: max(x.shape),
    "size": lambda x, side: x.shape[int(side.item()) - 1],
    "zeros": _filled(0.0),
    "ones": _filled(1.0),
    "NaN": _filled(np.nan),
    "nan": _filled(np.nan),
}


def _bounded(rows: int, columns: int) -> tuple[int, int]:
    if rows * columns > MAX_CELLS:
        raise ValueError(f"an array would have more than the limit of {MAX_CELLS:,} values")
    return rows, columns


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, start="assignment", parser="lalr", maybe_placeholders=True)


def run_script(text: str, source: str) -> dict[str, np.ndarray | str]:
    """Each variable's last value: a 2-D array, or the text of a string."""
    script = _Script()
    for count, (line, statement) in enumerate(_statements(text)):
        if statement == "return":
            break
        try:
            if count >= MAX_STATEMENTS:
                raise ValueError(f"the file has more than the limit of {MAX_STATEMENTS:,} statements")
            with np.errstate(divide="raise", invalid="raise", over="raise"):
                script.run(statement)
        except (LarkError, ValueError, IndexError, TypeError, ArithmeticError, RecursionError) as failure:
            cause = (
                str(failure)
                if isinstance(failure, ValueError | IndexError | ArithmeticError)
                else "this is not plain arithmetic"
            )
            raise DataError(
                f"{source}, line {line} ({' '.join(statement[:50].split())}): {cause[:120]}. MATLAB code is not run: "
                "keep to numbers and arithmetic, or save the variables as a .mat file."
            ) from None
    return script.values


def _statements(text: str) -> Iterator[tuple[int, str]]:
    """Split at line ends, semicolons and commas outside brackets, without comments and continuations."""
    lines, inside = [], False
    for line in text.split("\n"):
        inside = inside or line.strip() == "%{"
        code = "" if inside else re.split("[%#]", line, maxsplit=1)[0]
        inside = inside and line.strip() != "%}"
        lines.append(code.partition("...")[0] + "\v" if "..." in code else code + "\n")
    code, depth, start, number = "".join(lines), 0, 0, 1
    for mark in re.finditer(r"[][(){};,\n]|\Z", code):
        depth += (mark[0] in ("[", "(", "{")) - (mark[0] in ("]", ")", "}"))
        if (depth <= 0 and mark[0] in ";,\n") or not mark[0]:
            piece = code[start : mark.end()]
            if statement := piece.replace("\v", " ").strip(" \t\n;,"):
                yield number, statement
            start, number = mark.end(), number + piece.count("\n") + piece.count("\v")


def _matrix(body: str) -> np.ndarray:
    rows = [row for line in re.split("[;\n]", body) if (row := line.replace(",", " ").split())]
    if len({len(row) for row in rows}) > 1:
        raise ValueError("the rows between brackets differ in length")
    try:
        return np.array(
            [[float("nan" if item == "NA" else re.sub("[dD]", "e", item)) for item in row] for row in rows],
            ndmin=2,
        )
    except ValueError as failure:
        raise ValueError(
            f"{str(failure).rpartition(': ')[2][:30]} between brackets is not a number"
        ) from None


class _Script:
    """The variables so far."""

    def __init__(self) -> None:
        self.values: dict[str, np.ndarray | str] = {}
        self.literals: list[np.ndarray] = []
        self.work = 0

    def run(self, statement: str) -> None:
        if words := re.fullmatch(r"(\w+)\s*=\s*(?:(?:dates\()?['\"]([^'\"]*)['\"]\)?|\{[^{}]*\})", statement):
            self.values[words[1]] = words[2] or ""
        elif re.fullmatch(r"clear(vars)?( [A-Za-z]\w*)+", statement) and statement != "clear all":
            self.values = {
                name: value for name, value in self.values.items() if name not in statement.split()[1:]
            }
        elif not _HARMLESS.fullmatch(statement):
            bare = re.sub(r"\[([^][]*)\]", self._keep, statement)
            if len(bare) > 10_000:
                raise ValueError("the statement is too long")
            name, arguments, value = _parser().parse(bare).children
            self._assign(str(name), arguments, self._value(value, None))

    def _keep(self, match: re.Match[str]) -> str:
        self.literals.append(_matrix(match[1]))
        return f" _{len(self.literals) - 1} "

    def _assign(self, name: str, arguments: Any, value: np.ndarray) -> None:
        if arguments is None:
            self.values[name] = value.copy()
            return
        target = self._array(name)
        where = self._positions(target, arguments)
        target[where] = value.item() if value.size == 1 else value.reshape(target[where].shape)

    def _array(self, name: str) -> np.ndarray:
        value = self.literals[int(name[1:])] if name.startswith("_") else self.values.get(name)
        if not isinstance(value, np.ndarray):
            raise ValueError(f"'{name}' is not a known array or function")
        return value

    def _positions(self, array: np.ndarray, arguments: Tree) -> tuple[np.ndarray, ...]:
        nodes: list[Any] = arguments.children
        sizes = [array.size] if len(nodes) == 1 else array.shape
        picks = []
        for node, size in zip(nodes, sizes, strict=True):
            pick = np.arange(1.0, size + 1) if node.data == "every" else self._value(node, size).ravel()
            if not ((pick >= 1) & (pick <= size) & (pick % 1 == 0)).all():
                raise IndexError(f"an index is outside 1 to {size}")
            picks.append(pick.astype(int) - 1)
        if len(picks) == 2:
            _bounded(*map(len, picks))
            return np.ix_(*picks)
        as_row = array.shape[0] == 1 and nodes[0].data != "every"
        return np.unravel_index(picks[0].reshape((1, -1) if as_row else (-1, 1)), array.shape, order="F")

    def _value(self, node: Any, end: int | None) -> np.ndarray:
        value = np.atleast_2d(np.asarray(self._compute(node, end), dtype=float))
        self.work += value.size
        if self.work > 10 * MAX_CELLS:
            raise ValueError("the file computes more values than the limit allows")
        return value

    def _compute(self, node: Any, end: int | None) -> Any:
        parts = node.children
        if node.data == "number":
            return float(parts[0])
        if node.data == "use":
            return self._use(str(parts[0]), parts[1], end)
        values = [self._value(part, end) for part in parts if isinstance(part, Tree)]
        if node.data == "turn":
            return values[0].T
        if node.data == "sign":
            return -values[0] if parts[0] == "-" else values[0]
        if node.data == "span":
            first, step, last = (
                values[0].item(),
                values[1].item() if len(values) == 3 else 1,
                values[-1].item(),
            )
            return first + step * np.arange(_bounded(1, int(np.floor((last - first) / step + 1e-10)) + 1)[1])
        left, right = values
        scalar = {
            "*": left.size == 1 or right.size == 1,
            "/": right.size == 1,
            "^": left.size == right.size == 1,
        }
        if not scalar.get(str(parts[1]), True):
            raise ValueError(f"'{parts[1]}' between arrays is matrix algebra")
        _bounded(*np.broadcast_shapes(left.shape, right.shape))
        return _OPERATIONS[parts[1][-1]](left, right)

    def _use(self, name: str, arguments: Tree | None, end: int | None) -> Any:
        if name not in self.values:
            if arguments is None and (name in ("NaN", "nan", "NA") or (name == "end" and end is not None)):
                return end if name == "end" else np.nan
            if arguments is not None and name in _FUNCTIONS:
                return _FUNCTIONS[name](*(self._value(part, end) for part in arguments.children))
        array = self._array(name)
        return array if arguments is None else array[self._positions(array, arguments)]
