"""Passages to syntax trees, with syntax errors that say what to mend."""

import re
from functools import cache
from pathlib import Path
from typing import Any

from lark import Lark, UnexpectedCharacters, UnexpectedInput, UnexpectedToken

from qpm.errors import ModelError
from qpm.language import limits
from qpm.language.syntax.text import Passage

Node = Any  # a lark Tree or Token, or None where an optional part is absent

RULES = [
    "expression", "declaration", "command", "assignment", "model_entry", "shock_entry", "estimated_entry",
    "trend_entry", "group_entry", "list_entry",
]  # fmt: skip
FORMS = {
    "declaration": "A declaration reads: var y $y$ (long_name='Output') pi;",
    "command": "A command reads: name(option, option=value) variable variable;",
    "assignment": "An assignment reads: name = expression;",
    "shock_entry": "Write var e; stderr 0.1; or var e = 0.01; or corr e, u = 0.5;",
    "estimated_entry": "An entry reads: name, [start, [lower, upper,]] beta_pdf, mean, sd;",
    "trend_entry": "An entry reads: name (expression);",
    "group_entry": "An entry reads: 'Group name' = shock, shock;",
    "list_entry": "Write periods 1:4, 6; and then values 0.5, (2*sigma);",
}
HINTS = {
    "**": "Powers are written with ^.",
    "{": "Leads and lags take round brackets: x(-1).",
    "[": "Use round brackets in expressions.",
    "@": "A macro directive must start its line.",
    "...": "A statement runs on to its semicolon without '...'.",
    "–": "This is a typographic dash; type a plain minus.",
    "—": "This is a typographic dash; type a plain minus.",
    "‘": "This is a typographic quotation mark; type a plain one.",
    "’": "This is a typographic quotation mark; type a plain one.",
    "×": "Products are written with *.",
}


@cache
def _parser() -> Lark:
    grammar = Path(__file__).with_name("grammar.lark").read_text(encoding="utf-8")
    return Lark(grammar, parser="lalr", start=RULES)


def parse(passage: Passage, rule: str) -> Node:
    """The syntax tree of a passage under one of `RULES`."""
    if len(passage.content) > limits.STATEMENT_CHARACTERS:
        raise passage.error(f"this is longer than the limit of {limits.STATEMENT_CHARACTERS:,} characters.")
    _check_nesting(passage)
    try:
        return _parser().parse(passage.content, start=rule)
    except UnexpectedInput as failure:
        raise _syntax_error(passage, rule, failure) from None


def _check_nesting(passage: Passage) -> None:
    depth = 0
    for bracket in re.finditer(r"[][()]", passage.content):
        depth += 1 if bracket[0] in "([" else -1
        if depth > limits.NESTING:
            raise passage.error(f"brackets nest deeper than the limit of {limits.NESTING}.", bracket.start())


def _syntax_error(passage: Passage, rule: str, failure: UnexpectedInput) -> ModelError:
    content = passage.content
    ended = isinstance(failure, UnexpectedToken) and failure.token.type == "$END"
    position = len(content.rstrip()) if ended else failure.pos_in_stream or 0
    unclosed = _unclosed_bracket(content[:position])
    if unclosed is not None and (ended or content[position] == "="):
        return passage.error("this bracket is never closed.", unclosed)
    if ended:
        return passage.error(f"something is missing here. {FORMS.get(rule, '')}".strip(), position)
    found = re.match(r"[\w.]+|.", content[position:], re.DOTALL)
    word = found[0][:30] if found else ""
    before = content[:position].rstrip()
    for mistake, hint in HINTS.items():
        start = position - 1 if mistake == "**" else position
        if content.startswith(mistake, start) and "\n" not in content[len(before) : position]:
            return passage.error(f"unexpected '{mistake}'. {hint}", start)
    if word == ")" and unclosed is None:
        return passage.error("this bracket closes nothing.", position)
    operand = not isinstance(failure, UnexpectedCharacters) and re.match(r"[\w(\[#]", word)
    if operand and re.search(r"[\w).]$", before):
        if "\n" in content[len(before) : position] and unclosed is None:
            return passage.error("a semicolon seems to be missing at the end of this line.", len(before))
        if rule in ("expression", "model_entry", "assignment"):
            return passage.error(f"an operator such as * is missing before '{word}'.", position)
    hint = "An equation has one '='. Is a semicolon missing?" if word == "=" else ""
    return passage.error(f"unexpected '{word}'. {FORMS.get(rule, hint)}".strip(), position)


def _unclosed_bracket(content: str) -> int | None:
    opened = []
    for mark in re.finditer(r"'[^']*'|\$[^$]*\$|[()]", content):
        if mark[0] == "(":
            opened.append(mark.start())
        elif mark[0] == ")" and opened:
            opened.pop()
    return opened[-1] if opened else None


def unquoted(token: str) -> str:
    return str(token[1:-1] if token[:1] in ("'", '"') else token)


def tags_of(node: Node) -> dict[str, str]:
    pairs = [tag.children for tag in node.children] if node else []
    return {key.lower(): unquoted(value or "") for key, value in pairs}
