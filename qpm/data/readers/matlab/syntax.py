"""A MATLAB script as statements, and a statement as a tree."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from lark import Lark, Tree

MAX_LENGTH = 10_000
_GRAMMAR = r"""
assignment: NAME [arguments] "=" either
arguments: "(" index ("," index)* ")"
?index: either | ":" -> every
?either: both | either OR both -> binary
?both: comparison | both AND comparison -> binary
?comparison: range | comparison COMPARE range -> binary
?range: sum | sum ":" sum (":" sum)? -> span
?sum: product | sum SIGN product -> binary
?product: signed | product TIMES signed -> binary
?signed: power | (SIGN | NOT) signed -> sign
?power: atom | power POWER exponent -> binary | power ("'" | ".'") -> turn
?exponent: atom | SIGN exponent -> sign
?atom: NUMBER -> number | NAME [arguments] -> use | "(" either ")" | "«" row (";" row)* "»" -> join
row: either ("," either)*
OR: /\|\|?/
AND: /&&?/
COMPARE.2: /[<>=~!]=|[<>]/
NOT: "~" | "!"
SIGN: "+" | "-"
TIMES: /\.?[*\/]/
POWER: /\.?\^/
NUMBER: /([0-9]+(\.(?![*\/^])[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?/
NAME: /[A-Za-z_]\w*(\.[A-Za-z]\w*)?/
%ignore /[ \t]+/
"""
# A quote that follows a value transposes it; any other opens a string.
_STRING_OR_END = re.compile(r"""(?<![\w)\]}.'])'(?:[^']|'')*'|"[^"]*"|[%#].*|\.\.\..*""")
# Between brackets a space parts two values, unless an operator stands free between them: [1 -2] against [1 - 2].
_GAP_OR_BRACKET = re.compile(r"(?<=[\w)»'.])[ \t]+(?=[\w(«]|\.\d|[-+~][\w(«.])|[()«»]")


@dataclass(frozen=True)
class Statement:
    line: int
    code: str  # with a name such as _3 in the place of each string
    written: str


class Literals:
    """The strings and tables of numbers that a script spells out, which its statements know as _0, _1..."""

    def __init__(self) -> None:
        self.values: dict[str, np.ndarray | str] = {}

    def keep(self, value: np.ndarray | str) -> str:
        name = f"_{len(self.values)}"
        self.values[name] = value
        return name

    def spelled(self, code: str, quote: str = "") -> str:
        """The code with its strings back in it."""
        return re.sub(r"\b_\d+\b", lambda name: f"{quote}{self.values.get(name[0], '')}{quote}", code)


def statements(text: str, literals: Literals) -> Iterator[Statement]:
    """Split at line ends, semicolons and commas outside brackets, without comments and continuations."""
    code, depth, start, number = "".join(_code_lines(text, literals)), 0, 0, 1
    for mark in re.finditer(r"[][(){};,\n]|\Z", code):
        depth += (mark[0] in ("[", "(", "{")) - (mark[0] in ("]", ")", "}"))
        if (depth <= 0 and mark[0] in ";,\n") or not mark[0]:
            piece = code[start : mark.end()]
            if bare := piece.replace("\v", " ").strip(" \t\n;,"):
                yield Statement(number, bare, " ".join(literals.spelled(bare[:50], "'")[:60].split()))
            start, number = mark.end(), number + piece.count("\n") + piece.count("\v")


def _code_lines(text: str, literals: Literals) -> Iterator[str]:
    """Each line's code. One that goes on in the next line ends in a vertical tab."""

    def replaced(match: re.Match[str]) -> str:
        if match[0][0] in "'\"":
            return literals.keep(match[0][1:-1].replace("''", "'"))
        return "\v" if match[0].startswith("...") else ""

    in_comment = False
    for line in text.split("\n"):
        in_comment = in_comment or line.strip() == "%{"
        code = "" if in_comment else _STRING_OR_END.sub(replaced, line)
        in_comment = in_comment and line.strip() != "%}"
        yield code if code.endswith("\v") else code + "\n"


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, start=["assignment", "either"], parser="lalr", maybe_placeholders=True)


def parse(code: str, literals: Literals, start: str = "either") -> Tree:
    """The tree of an expression or, if `start` says so, of an assignment."""
    code = re.sub(r"\{([^{}]*)\}", lambda match: _cells(match[1], literals), code)
    for _ in range(20):  # from the innermost brackets outward
        code = re.sub(r"\[([^][]*)\]", lambda match: _brackets(match[1], literals), code)
    if len(code) > MAX_LENGTH:
        raise ValueError("the statement is too long")
    return _parser().parse(code, start=start)


def _cells(body: str, literals: Literals) -> str:
    """A list of strings in braces. Whatever else braces hold is no data."""
    texts = [literals.values.get(name) for name in re.findall(r"[^\s,;]+", body)]
    if not all(isinstance(text, str) for text in texts):
        return literals.keep("")
    return literals.keep(np.array(texts, dtype=object, ndmin=2))


def _brackets(body: str, literals: Literals) -> str:
    """Plain numbers become one literal, however many they are. Other values are parted by commas."""
    lines = [bare for line in re.split("[;\n]", body) if (bare := line.strip(" \t,"))]
    try:
        rows = [[number(item) for item in line.replace(",", " ").split()] for line in lines]
    except ValueError as failure:
        if len(body) > MAX_LENGTH:
            item = str(failure).rpartition(": ")[2][:30]
            raise ValueError(f"{item} between brackets is not a number") from None
        return "«" + ";".join(map(_with_commas, lines)) + "»"
    if len({len(row) for row in rows}) > 1:
        raise ValueError("the rows between brackets differ in length")
    return literals.keep(np.array(rows) if rows else np.empty((0, 0)))


def _with_commas(row: str) -> str:
    depth = 0

    def replaced(match: re.Match[str]) -> str:
        nonlocal depth
        depth += (match[0] in "(«") - (match[0] in ")»")
        return "," if match[0].isspace() and not depth else match[0]

    return _GAP_OR_BRACKET.sub(replaced, row)


def number(text: str) -> float:
    """A number as MATLAB or Octave writes it."""
    if "_" in text:  # which Python takes for a separator of digits
        raise ValueError(f"not a number: {text!r}")
    return float("nan" if text == "NA" else re.sub(r"(?<=[\d.])[dD]", "e", text))
