"""A file's lines as a tree of directives, with each @#if and @#for matched to its end."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from qpm.errors import suggestion
from qpm.language import limits
from qpm.language.model import Source
from qpm.language.syntax.text import error_at

DIRECTIVE = re.compile(r"\s*@#\s*([A-Za-z]*)(.*)")
CONTINUED = re.compile(r"\\\\\s*(//.*)?$")
ENDS = {"if": "endif", "ifdef": "endif", "ifndef": "endif", "for": "endfor"}
PLAIN = ("define", "include", "includepath", "echo", "echomacrovars", "error", "line")
WORDS = (*ENDS, "elseif", "else", "endif", "endfor", *PLAIN)


@dataclass
class Directive:
    """`@#word argument`. A condition has the lines under it as `body`, then its @#elseif and @#else."""

    word: str
    argument: str
    source: Source
    body: list[Source | Directive] = field(default_factory=list)
    alternatives: list[Directive] = field(default_factory=list)

    @property
    def last_branch(self) -> Directive:
        return self.alternatives[-1] if self.alternatives else self


def outline(lines: Iterable[Source]) -> list[Source | Directive]:
    opened = [Directive("", "", Source())]
    for item in _items(iter(lines)):
        inner = opened[-1]
        if isinstance(item, Source) or item.word in PLAIN:
            inner.last_branch.body.append(item)
        elif item.word in ENDS:
            inner.last_branch.body.append(item)
            opened.append(item)
            if len(opened) > limits.MACRO_NESTING:
                raise error_at(
                    item.source, f"directives nest deeper than the limit of {limits.MACRO_NESTING}."
                )
        elif item.word == ENDS.get(inner.word):
            opened.pop()
        elif item.word.startswith("else") and inner.last_branch.word in ("if", "ifdef", "ifndef", "elseif"):
            inner.alternatives.append(item)
        else:
            still_open = (
                f" The @#{inner.word} of line {inner.source.line} is still open." if inner.word else ""
            )
            raise error_at(item.source, f"this @#{item.word} belongs to nothing.{still_open}")
    if len(opened) > 1:
        raise error_at(opened[-1].source, f"this @#{opened[-1].word} has no @#{ENDS[opened[-1].word]}.")
    return opened[0].body


def _items(lines: Iterator[Source]) -> Iterator[Source | Directive]:
    for line in lines:
        found = DIRECTIVE.match(line.text)
        if not found:
            yield line
            continue
        word, parts = found[1].lower(), [found[2]]
        if word not in WORDS:
            raise error_at(line, f"'@#{found[1]}' is not a macro directive.{suggestion(word, WORDS)}")
        while continued := CONTINUED.search(parts[-1]):
            parts[-1:] = [parts[-1][: continued.start()], next(lines, Source()).text]
        argument = " ".join(parts).strip()
        if word == "else" and re.match(r"if\b", argument):
            raise error_at(line, "write @#elseif as one word.")
        yield Directive(word, argument, line)
