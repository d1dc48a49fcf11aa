"""The grammar of transformations. A formula is parsed into a tree and never executed."""

from functools import cache, lru_cache

from lark import Lark, Token, Tree, UnexpectedInput

from qpm.errors import DataError

MAX_LENGTH = 20_000
MAX_DEPTH = 100

_GRAMMAR = r"""
?sum: product (SIGN product)*
?product: factor (TIMES factor)*
?factor: SIGN factor -> signed
       | atom ("^" | "**") factor -> power
       | atom
?atom: NUMBER -> number
     | TEXT -> text
     | NAME -> name
     | NAME "(" (argument ("," argument)*)? ")" -> call
     | "(" sum ")"
?argument: given | NAME "=" given -> keyword
?given: sum | "{" TEXT ":" sum ("," TEXT ":" sum)* "}" -> dated

SIGN: "+" | "-"
TIMES: /\*(?!\*)/ | "/"
NUMBER: /([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?/
NAME: /[^\W\d][\w.]*/ | /`[^`]+`/
TEXT: /"[^"]*"/ | /'[^']*'/
%ignore /[\s\u200e\u200f]+/
"""


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, start="sum", parser="lalr")


@lru_cache(maxsize=512)
def parse_formula(text: str) -> Tree:
    """The tree of a formula. Sums and products are flat, so only nesting adds depth."""
    if len(text) > MAX_LENGTH:
        raise DataError(f"the formula is longer than the limit of {MAX_LENGTH:,} characters.")
    try:
        tree = _parser().parse(text)
    except UnexpectedInput as failure:
        if getattr(getattr(failure, "token", None), "type", "") == "$END":
            raise DataError("the formula ends too early. Is a bracket or a term missing?") from None
        at = failure.pos_in_stream or 0
        raise DataError(
            f"'{text[at : at + 12]}' at character {at + 1} is not expected. "
            "Write a name with spaces or signs between backticks, like `real GDP`."
        ) from None
    level = [tree]
    for _ in range(MAX_DEPTH):
        level = [child for node in level for child in node.children if isinstance(child, Tree)]
    if level:
        raise DataError(f"the formula is nested deeper than the limit of {MAX_DEPTH}.")
    return tree


def name_of(node: Tree) -> str:
    """The name that a `name`, `call` or `keyword` node starts with."""
    token = node.children[0]
    assert isinstance(token, Token)
    return token.value.strip("`")
