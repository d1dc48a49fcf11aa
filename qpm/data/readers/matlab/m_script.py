"""The arrays that a numeric MATLAB script assigns. The script is parsed, and only arithmetic is carried out."""

import re
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from lark import LarkError, Tree

from qpm.data.readers.grid import MAX_CELLS
from qpm.data.readers.matlab.arrays import FUNCTIONS, Index, assigned, bounded, joined, picked
from qpm.data.readers.matlab.beside import Folder
from qpm.data.readers.matlab.syntax import Literals, Statement, parse, statements
from qpm.data.readers.text_files import decode
from qpm.errors import DataError

MAX_STATEMENTS = 20_000
_HARMLESS = re.compile(
    r"(clc|close|format|disp|display|fprintf|warning|save|addpath|pkg|figure|plot|subplot|title|legend|hold|grid"
    r"|axis|[xy]label|[xy]lim)\b[^=]*|clear( all)?"
)
_OPERATIONS = {
    **{"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power},
    **{"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal},
    **{"==": np.equal, "~=": np.not_equal, "!=": np.not_equal},
    **{"&": np.logical_and, "&&": np.logical_and, "|": np.logical_or, "||": np.logical_or},
}
_CONSTANTS = {"NaN": np.nan, "nan": np.nan, "NA": np.nan, "true": True, "false": False}
_ENDS = ("end", "endif", "endfor")
_FAULTS = (
    LarkError,
    ValueError,
    IndexError,
    TypeError,
    AttributeError,
    ArithmeticError,
    RecursionError,
    OSError,
)


def run_script(text: str, source: str) -> tuple[dict[str, Any], list[Path]]:
    """Each variable's last value (a 2-D array, or the text of a string), and the other files that were read."""
    script = _Script(Folder(Path(source).parent))
    script.follow(text, source)
    return script.values, list(dict.fromkeys(script.folder.read))


def _keyword(statement: Statement) -> str:
    return re.split(r"\W", statement.code[:20], maxsplit=1)[0]


def _branches(block: list[Statement], start: int) -> list[int]:
    """Where the `if` or `for` at `start` has its parts: itself, each `elseif` or `else`, and its `end`."""
    marks, depth = [start], 0
    for at in range(start + 1, len(block)):
        word = _keyword(block[at])
        if not depth and word in ("elseif", "else", *_ENDS):
            marks.append(at)
            if word in _ENDS:
                return marks
        else:
            depth += (word in ("if", "for", "while", "switch", "try")) - (word in _ENDS)
    raise ValueError("its `end` is missing")


class _Return(Exception):
    """The script has reached `return`."""


class _Script:
    """The variables so far. A structure's fields go by names such as data.gdp."""

    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        self.values: dict[str, Any] = {}
        self.literals = Literals()
        self.steps = self.work = 0

    def follow(self, text: str, source: str) -> None:
        try:
            self._run_block(list(statements(text, self.literals)), source)
        except _Return:
            return

    def _run_block(self, block: list[Statement], source: str) -> None:
        at = 0
        while at < len(block):
            statement = block[at]
            try:
                self._count_step()
                with np.errstate(divide="raise", invalid="raise", over="raise"):
                    if _keyword(statement) in ("if", "for"):
                        at = self._run_control(block, at, source)
                    else:
                        self._run(statement.code)
            except _FAULTS as failure:
                explained = isinstance(failure, ValueError | IndexError | ArithmeticError | OSError)
                cause = str(failure) if explained else "this is not plain arithmetic"
                raise DataError(
                    f"{source}, line {statement.line} ({statement.written}): {cause[:200]}. MATLAB code is not "
                    "run: keep to numbers and arithmetic, or save the variables as a .mat file."
                ) from None
            at += 1

    def _count_step(self) -> None:
        self.steps += 1
        if self.steps > MAX_STATEMENTS:
            raise ValueError(f"the file has more than the limit of {MAX_STATEMENTS:,} statements")

    def _run_control(self, block: list[Statement], start: int, source: str) -> int:
        """Follow an `if` or a `for`, and return the place of its `end`."""
        marks = _branches(block, start)
        if _keyword(block[start]) == "for":
            name, _, span = parse(block[start].code[3:], self.literals, "assignment").children
            for column in self._value(span).T:
                self._count_step()
                self.values[str(name)] = column[:, None]
                self._run_block(block[start + 1 : marks[-1]], source)
            return marks[-1]
        for first, last in pairwise(marks):
            word = _keyword(block[first])
            rest = block[first].code[len(word) :]
            if word == "else" and rest.strip():
                raise ValueError("`else` needs a line of its own")
            if word == "else" or ((test := self._evaluate(rest)).size and test.all()):
                self._run_block(block[first + 1 : last], source)
                break
        return marks[-1]

    def _run(self, code: str) -> None:
        if code == "return":
            raise _Return
        if re.fullmatch(r"clear(vars)?( +[A-Za-z]\w*)+", code) and code != "clear all":
            for name in code.split()[1:]:
                self._forget(name)
        elif _HARMLESS.fullmatch(code) or code in self.values:
            pass
        elif re.match(r"error *\(", code):
            raise ValueError("the script stops here with an error of its own")
        elif re.fullmatch(r"load\b[^=]+", code):
            self._load(code)
        elif re.fullmatch(r"[A-Za-z]\w*", code):  # another script
            path = self.folder.find(code, (".m",))
            self.follow(decode(self.folder.content(path), str(path)), str(path))
        elif several := re.fullmatch(r"\[([\w\s,~]+)\]\s*=(.*)", code, re.DOTALL):
            self._assign_several(several[1].replace(",", " ").split(), parse(several[2], self.literals))
        else:
            target, indices, value = parse(code, self.literals, "assignment").children
            self._assign(str(target), indices, self._value(value))

    def _load(self, code: str) -> None:
        """`load gdp.dat` or `load('gdp.dat')`, which names the variables itself."""
        if code[4:].lstrip().startswith("("):
            words = self._arguments(parse(code, self.literals).children[1])
        else:
            words = [self.literals.spelled(word) for word in code.split()[1:]]
        path, loaded = self.folder.load(*words)
        stem = re.sub(r"\W", "_", path.stem if path.stem[0].isalpha() else f"X{path.stem}")
        # On Windows the script may spell the file, and so the variable, in another case.
        spelled = re.search(re.escape(stem), " ".join(words), re.IGNORECASE)
        named = loaded if isinstance(loaded, dict) else {spelled[0] if spelled else stem: loaded}
        for name, value in named.items():
            self._assign(name, None, value)

    def _assign_several(self, names: list[str], call: Any) -> None:
        function, arguments = call.children if call.data == "use" else ("", None)
        results: list[Any]
        if function == "xlsread":
            results = [
                *self.folder.xlsread(*self._arguments(arguments)),
                "",
            ]  # the raw cells are of no use here
        elif function == "size" and len(names) == 2:
            results = np.hsplit(self._value(call), 2)
        else:
            results = [self._value(call)]
        if len(names) > len(results):
            raise ValueError(f"there are not {len(names)} results")
        for name, result in zip(names, results, strict=False):
            if name != "~":
                self._assign(name, None, result)

    def _assign(self, name: str, indices: Any, value: Any) -> None:
        if indices is not None:
            target = self.values.get(name, np.empty((0, 0)))
            self.values[name] = self._counted(assigned(target, self._indices(target, indices), value))
            return
        self._forget(name)
        if isinstance(value, dict):
            self.values |= {f"{name}.{field}": item for field, item in value.items()}
        else:
            self.values[name] = value

    def _forget(self, name: str) -> None:
        for known in [known for known in self.values if known == name or known.startswith(f"{name}.")]:
            del self.values[known]

    def _evaluate(self, code: str) -> Any:
        return self._value(parse(code, self.literals))

    def _arguments(self, arguments: Any, end: int | None = None) -> list[Any]:
        return [self._value(node, end) for node in arguments.children]

    def _indices(self, array: np.ndarray, arguments: Tree) -> list[Index]:
        nodes: list[Any] = arguments.children
        if len(nodes) > 2:
            raise ValueError("arrays have at most two dimensions")
        sizes = [array.size] if len(nodes) == 1 else array.shape
        return [
            None if node.data == "every" else self._value(node, size)
            for node, size in zip(nodes, sizes, strict=True)
        ]

    def _value(self, node: Any, end: int | None = None) -> Any:
        """`end` is what that word stands for inside an index."""
        value = self._compute(node, end)
        if isinstance(value, str | dict):
            return value
        array = np.atleast_2d(value)
        return self._counted(array if array.dtype.kind in "bO" else array.astype(float, copy=False))

    def _counted(self, array: np.ndarray) -> np.ndarray:
        self.work += array.size
        if self.work > 10 * MAX_CELLS:
            raise ValueError("the file computes more values than the limit allows")
        return array

    def _compute(self, node: Any, end: int | None) -> Any:
        parts = node.children
        if node.data == "number":
            return float(parts[0])
        if node.data == "use":
            return self._use(str(parts[0]), parts[1], end)
        values = [self._value(part, end) for part in parts if isinstance(part, Tree)]
        if node.data in ("row", "join"):
            return joined(values, axis=int(node.data == "row"))
        if node.data == "turn":
            return values[0].T
        if node.data == "sign":
            return values[0] == 0 if parts[0] in "~!" else values[0] * (-1.0 if parts[0] == "-" else 1.0)
        if node.data == "span":
            first, last = values[0].item(), values[-1].item()
            step = values[1].item() if len(values) == 3 else 1
            _, count = bounded(1, int(np.floor((last - first) / step + 1e-10)) + 1)
            return first + step * np.arange(count)
        if node.data != "binary":
            raise ValueError("a colon stands outside an index")
        return _operate(str(parts[1]), *values)

    def _use(self, name: str, arguments: Any, end: int | None) -> Any:
        value = self.values.get(name, self.literals.values.get(name))
        if value is not None:
            return value if arguments is None else picked(value, self._indices(value, arguments))
        if arguments is None and (name in _CONSTANTS or (name == "end" and end is not None)):
            return _CONSTANTS.get(name, end)
        functions = FUNCTIONS | {
            "load": lambda *words: self.folder.load(*words)[1],
            "xlsread": lambda *given: self.folder.xlsread(*given)[0],
            "dlmread": self.folder.dlmread,
            "csvread": lambda file, *corner: self.folder.dlmread(file, ",", *corner),
        }
        if arguments is None or name not in functions:
            raise ValueError(f"'{name}' is not a known array or function")
        return functions[name](*self._arguments(arguments, end))


def _operate(sign: str, left: np.ndarray, right: np.ndarray) -> np.ndarray:
    by_element = {
        "*": left.size == 1 or right.size == 1,
        "/": right.size == 1,
        "^": left.size == right.size == 1,
    }
    if not by_element.get(sign, True):
        raise ValueError(f"'{sign}' between arrays is matrix algebra")
    bounded(*np.broadcast_shapes(left.shape, right.shape))
    return _OPERATIONS[sign.lstrip(".")](left.astype(float), right.astype(float))
