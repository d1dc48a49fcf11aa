"""Cutting a .mod file into statements and lines of MATLAB.

Which of the two comes next depends on the names declared so far, so the reader asks for one piece at a time.
"""

import re
from collections.abc import Iterator

from qpm.language import limits
from qpm.language.syntax.text import Passage, Text

COMMENT = r"(?://|%)[^\n]*|/\*(?s:.*?)\*/"
BLANK = re.compile(rf"(?:[\s;]+|{COMMENT})*+")
WORD = re.compile(r"[^\W\d]\w*")
IN_STATEMENT = re.compile(rf"""(?P<comment>{COMMENT})|'[^']*'|"[^"]*"|\$[^$]*\$|(?P<end>;)|(?P<open>/\*)""")
IN_MATLAB = re.compile(
    rf"""(?P<comment>{COMMENT}|\.\.\.[^\n]*\n)|(?<![\w)\]}}.'])'(?:[^'\n]|'')*+'|"[^"\n]*"|"""
    r"(?P<end>\n|\Z)|(?P<open>/\*)"
)
END_OF_VERBATIM = re.compile(r"^[ \t]*end[ \t]*;", re.MULTILINE | re.IGNORECASE)


class Scanner:
    def __init__(self, text: Text) -> None:
        self.text = text
        self.position = 0
        self.count = 0

    def next_word(self) -> str | None:
        """Move to what comes next and return its first word: empty if it has none, None at the end."""
        blank = BLANK.match(self.text.content, self.position)
        self.position = blank.end() if blank else self.position
        if self.position >= len(self.text.content):
            return None
        word = WORD.match(self.text.content, self.position)
        return word[0] if word else ""

    def ahead(self, pattern: str) -> bool:
        return bool(re.compile(pattern, re.IGNORECASE).match(self.text.content, self.position))

    def statement(self) -> Passage:
        """Everything up to the next semicolon."""
        return self._until_end(IN_STATEMENT)

    def matlab_line(self) -> Passage:
        return self._until_end(IN_MATLAB)

    def entries(self, opening: Passage) -> Iterator[Passage]:
        """The statements of a block, up to its `end;`."""
        while (word := self.next_word()) is not None:
            if word.lower() == "end" and self.ahead(r"end\s*\Z"):
                self.position = len(self.text.content)
                return
            entry = self.statement()
            if entry.content.strip().lower() == "end":
                return
            if word.lower() == "end" and not self.ahead(r"\s*="):
                raise entry.error("'end' needs a semicolon after it.", 3)
            if last := re.search(r"\send\Z", entry.content.rstrip()):
                before = entry.content[: last.start()].rstrip()
                raise entry.error("a semicolon is missing before 'end'.", len(before))
            yield entry
        raise opening.error("this block has no 'end;'.")

    def verbatim(self) -> Iterator[Passage]:
        """The lines of MATLAB in a verbatim block."""
        end = END_OF_VERBATIM.search(self.text.content, self.position)
        start, stop = end.span() if end else (len(self.text.content),) * 2
        while self.next_word() is not None and self.position < start:
            yield self.matlab_line()
        self.position = stop

    def _until_end(self, marks: re.Pattern[str]) -> Passage:
        content, start = self.text.content, self.position
        here = Passage(self.text, start, "")
        self.count += 1
        if self.count > limits.STATEMENTS:
            raise here.error(f"there are more statements than the limit of {limits.STATEMENTS:,}.")
        parts, copied = [], start
        for mark in marks.finditer(content, start):
            if mark.lastgroup == "open":
                raise here.error("this comment is never closed with */.", mark.start() - start)
            if mark.lastgroup == "comment":
                parts += [content[copied : mark.start()], re.sub(r"[^\n]", " ", mark[0])]
                copied = mark.end()
            elif mark.lastgroup == "end":
                self.position = mark.end()
                return Passage(self.text, start, "".join(parts) + content[copied : mark.start()])
        raise here.error("this statement has no semicolon at its end.")
