"""A MATLAB file, cut into its functions, their statements, and the parts of a call."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from qpm.language import limits
from qpm.language.dynare.matlab import CLOSING, OPENING, pieces, script_lines
from qpm.language.syntax.text import Passage

STRING = re.compile(r"""(?<![\w)\]}.'])'((?:[^'\n]|'')*+)'|"([^"\n]*)\"""")
TARGETS = re.compile(r"(?:\[(?P<several>[^]=]*)\]|(?P<one>[A-Za-z][\w.]*))\s*=(?!=)\s*")
CALL = re.compile(r"([A-Za-z][\w.]*)\s*(?:\((.*)\))?\s*", re.DOTALL)


@dataclass(frozen=True)
class Call:
    """`[outputs] = function(arguments)`. A bare name is a call without arguments."""

    outputs: list[str]
    function: str
    arguments: list[Passage]

    def options(self, after: int) -> dict[str, Passage]:
        """The named arguments that follow the first few: `'linear', true`, `'linear=', true` or `linear=true`."""
        found, rest = {}, iter(self.arguments[after:])
        for argument in rest:
            if named := re.match(r"(\w+)\s*=(?!=)", argument.content):
                found[named[1].lower()] = argument.part(named.end())
            elif (name := STRING.fullmatch(argument.content.strip())) and (value := next(rest, None)):
                found[(name[1] or name[2] or "").rstrip("= ").lower()] = value
        return found


@dataclass
class Body:
    """The statements of a script or a function."""

    heading: Call | None = None  # None for a script
    statements: list[Passage] = field(default_factory=list)


def call_in(statement: Passage) -> Call | None:
    """The call that a statement makes, if it is just one."""
    targets = TARGETS.match(statement.content)
    outputs = re.findall(r"[A-Za-z][\w.]*|~", targets["several"] or targets["one"] or "") if targets else []
    found = CALL.fullmatch(statement.content, targets.end() if targets else 0)
    if not found or (found[2] and not _is_balanced(found[2])):
        return None
    return Call(outputs, found[1], list(pieces(statement.part(*found.span(2)))) if found[2] else [])


def bodies(path: Path) -> list[Body]:
    """The file's script or main function, and then its other functions."""
    found = [Body()]
    open_bodies = [(found[0], 0)]  # each with the number of its blocks that are open
    for count, statement in enumerate(_statements(path)):
        if count > limits.STATEMENTS:
            raise statement.error(f"there are more statements than the limit of {limits.STATEMENTS:,}.")
        word = re.split(r"\W", statement.content, maxsplit=1)[0]
        body, depth = open_bodies[-1]
        if word == "function":
            heading = statement.part(len(statement.content) - len(statement.content[8:].lstrip()))
            found.append(Body(call_in(heading) or Call([], "", [])))
            open_bodies.append((found[-1], 0))
        elif word in (*CLOSING, "endfunction") and depth == 0 and body.heading:
            open_bodies.pop()
        else:
            opens = word in OPENING and not re.search(r"\send\s*$", statement.content)
            open_bodies[-1] = (body, depth + (opens or word == "arguments") - (word in CLOSING))
            body.statements.append(statement)
    return found if found[0].statements or len(found) == 1 else found[1:]


def _statements(path: Path) -> Iterator[Passage]:
    """A statement runs on to the next line while a square or curly bracket is open."""
    started: Passage | None = None
    for line in script_lines(path):
        if started:
            gap = line.offset - started.offset - len(started.content)
            line = replace(started, content=started.content + ";".ljust(gap) + line.content)
        bare = STRING.sub("", line.content)
        is_open = sum(map(bare.count, "[{")) > sum(map(bare.count, "]}"))
        started = line if is_open and len(line.content) < limits.STATEMENT_CHARACTERS // 10 else None
        if not started:
            yield from pieces(line)
    if started:
        raise started.error("this bracket is never closed.")


def _is_balanced(text: str) -> bool:
    depth = 0
    for bracket in re.findall(r"[()]", STRING.sub("", text)):
        depth += 1 if bracket == "(" else -1
        if depth < 0:
            return False
    return depth == 0
