"""An IRIS file without its comments, cut at the words that steer the preparser."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from qpm.language.model import Source

LABEL = r"""'[^'\n]*'|"[^"\n]*\""""
COMMENT = re.compile(rf"{LABEL}|=[ \t]*#|(?P<block>[%#]\{{|/\*)|(?P<line>%|\.\.\.|//|(?<![=?n])#)")
CONTROL = re.compile(
    rf"{LABEL}|(?P<word>!(?:for|do|if|then|elseif|else|switch|case|otherwise|end)\b"
    r"|!(?:import|include|input|export)\s*\([^()]*\))"
)


def fragments(lines: Iterable[Source]) -> Iterator[Source]:
    """Pieces of lines: each control word alone, and the text between them."""
    for line in _uncommented(lines):
        start = 0
        for found in CONTROL.finditer(line.text):
            if found.lastgroup:
                yield from _unless_blank(replace(line, text=line.text[start : found.start()]))
                yield replace(line, text=found[0])
                start = found.end()
        yield from _unless_blank(replace(line, text=line.text[start:]))


def control_word(fragment: Source) -> str:
    found = CONTROL.fullmatch(fragment.text)
    return re.split(r"\W", fragment.text[1:])[0] if found and found.lastgroup else ""


def _unless_blank(fragment: Source) -> Iterator[Source]:
    if fragment.text.strip():
        yield fragment


def _uncommented(lines: Iterable[Source]) -> Iterator[Source]:
    closing = ""
    for line in lines:
        kept, position = [], 0
        while position < len(line.text):
            if closing:
                end = line.text.find(closing, position)
                if end < 0:
                    break
                position, closing = end + 2, ""
            found = next((mark for mark in COMMENT.finditer(line.text, position) if mark.lastgroup), None)
            kept.append(line.text[position : found.start() if found else None])
            if found is None or found.lastgroup == "line":
                break
            position, closing = found.end(), "*/" if found[0] == "/*" else found[0][0] + "}"
        yield replace(line, text=" ".join(kept))
