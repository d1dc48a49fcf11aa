"""IRIS's `!for`, `!if`, `!switch`, `!import` and `<expression>`, worked out by the macro language."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from qpm.errors import ModelError
from qpm.language import limits
from qpm.language.iris.fragments import LABEL, control_word, fragments
from qpm.language.macro.evaluation import Environment, parse_macro
from qpm.language.macro.values import MacroError, MacroValue, converted, truth, written
from qpm.language.model import Source
from qpm.language.syntax.text import error_at, read_lines

INTERPOLATION = re.compile(rf"{LABEL}|\$\[([^$]*)\]\$|<([^<>;=]*)>")
FOLLOWERS = {"for": ("do",), "if": ("then", "elseif", "else"), "switch": ("case", "otherwise"), "export": ()}
MATLAB_SIGNS = {"~=": "!=", "~": "!", "{": "[", "}": "]", "&": "&&", "|": "||", "'": '"'}
MATLAB_FUNCTIONS = {
    "strcmp": "a == b", "isequal": "a == b", "setdiff": "(array) a - (array) b", "union": "a | b", "intersect": "a & b",
    "ismember": "a in b",
}  # fmt: skip

Bindings = tuple[tuple[str, str], ...]  # each loop's control name, with its present item


@dataclass
class _Control:
    """A control word with what follows it; `!else` and the like are further clauses of the first word."""

    word: str
    source: Source
    items: list[Source | _Control] = field(default_factory=list)
    clauses: list[_Control] = field(default_factory=list)

    @property
    def heading(self) -> Source:
        """The word with its condition, for messages."""
        rest = [
            item.text for item in self.items[:1] if isinstance(item, Source) and item.line == self.source.line
        ]
        return replace(self.source, text="".join([self.source.text, *rest]))


class Preparser:
    def __init__(self, values: Mapping[str, object]) -> None:
        self.environment = Environment()
        try:
            self.environment.globals.update({name: converted(value) for name, value in values.items()})
        except MacroError as failure:
            raise ModelError(f"In defines: {failure}") from None
        for name, body in MATLAB_FUNCTIONS.items():
            self.environment.functions[name] = (["a", "b"], parse_macro(body, "expression"))
        self.mentioned: set[str] = set()
        self.characters = self.imports = 0

    def expand(self, lines: Sequence[Source], bindings: Bindings = (), depth: int = 0) -> Iterator[Source]:
        self.mentioned.update(name for line in lines for name in re.findall(r"\w+", line.text))
        return self._run(_outline(fragments(lines)), bindings, depth)

    def _run(self, items: Iterable[Source | _Control], bindings: Bindings, depth: int) -> Iterator[Source]:
        for item in items:
            source = item if isinstance(item, Source) else item.heading
            try:
                self.environment.spend(1 + len(bindings))
                if depth > limits.MACRO_NESTING:
                    raise MacroError(
                        f"loops, conditions and imports nest deeper than the limit of {depth - 1}."
                    )
                if isinstance(item, Source):
                    yield replace(item, text=self._interpolated(self._bound(item.text, bindings)))
                else:
                    yield from self._obey(item, bindings, depth + 1)
            except MacroError as failure:
                message = str(failure).replace("with @#define, or with defines=", "with defines= or -D")
                raise error_at(source, message) from None

    def _obey(self, control: _Control, bindings: Bindings, depth: int) -> Iterator[Source]:
        if control.word == "for":
            yield from self._loop(control, bindings, depth)
        elif control.word in ("if", "switch"):
            yield from self._run(self._chosen(control, bindings), bindings, depth)
        elif control.word != "export":
            self.imports += 1
            if self.imports > limits.INCLUDES:
                raise MacroError(f"there are more imports than the limit of {limits.INCLUDES:,}.")
            name = self._bound(control.source.text, bindings).partition("(")[2].strip(") '\"")
            try:
                lines = read_lines(Path(control.source.file).parent / name.replace("\\", "/"))
            except ModelError as failure:
                raise MacroError(f"cannot import {failure}") from None
            self.environment.spend(sum(1 + len(line.text) // 10 for line in lines))
            yield from self.expand(lines, bindings, depth)

    def _loop(self, control: _Control, bindings: Bindings, depth: int) -> Iterator[Source]:
        if len(control.clauses) != 1:
            raise MacroError("a loop reads: !for ?name = a, b, c !do ... !end")
        first = control.items[0] if control.items else None
        named = re.match(r"\s*(\?[^\s=!]*)\s*=", first.text) if isinstance(first, Source) else None
        items = list(control.items)
        if named and isinstance(first, Source):
            items[0] = replace(first, text=first.text[named.end() :])
        heading = " ".join(piece.text for piece in self._run(items, bindings, depth))
        for item in re.findall(r"[^\s,;]+", heading):
            self.environment.spend(1)
            yield from self._run(
                control.clauses[0].items, (*bindings, (named[1] if named else "?", item)), depth
            )

    def _chosen(self, control: _Control, bindings: Bindings) -> list[Source | _Control]:
        """The items under the first clause that holds."""
        clauses = [replace(control, items=list(control.items))]
        for clause in control.clauses:
            if clause.word == "then":
                clauses[-1] = replace(clauses[-1], items=clauses[-1].items + clause.items)
            else:
                clauses.append(clause)
        subject = None
        for clause in clauses:
            if clause.word in ("else", "otherwise"):
                return clause.items
            first, *rest = clause.items or [clause]
            if not isinstance(first, Source):
                raise MacroError(f"!{clause.word} needs a condition after it.")
            condition, _, remainder = first.text.partition(";")
            value = self._value(self._bound(condition, bindings))
            if clause.word == "switch":
                subject = value
            elif value == subject if clause.word == "case" else truth(value):
                return [replace(first, text=remainder), *rest]
        return []

    def _bound(self, text: str, bindings: Bindings) -> str:
        """The text with each loop's item in place of its control name, outermost and longest names first."""
        for name, item in sorted(bindings, key=lambda binding: -len(binding[0])) if "?" in text else ():
            stem = name[1:].strip("()")
            forms = {name: item}
            if stem:
                lower, upper = item.lower(), item.upper()
                forms |= {f"?.{stem}": lower, f"?[{stem}]": lower, f"?:{stem}": upper, f"?{{{stem}}}": upper}
            for form, value in forms.items():
                self._count(text.count(form) * len(value))
                text = text.replace(form, value)
        self._count(len(text))
        return text

    def _count(self, characters: int) -> None:
        self.characters += characters
        if self.characters > limits.EXPANDED_CHARACTERS:
            raise MacroError(
                f"the file expands beyond the limit of {limits.EXPANDED_CHARACTERS:,} characters."
            )

    def _interpolated(self, text: str) -> str:
        def value(found: re.Match[str]) -> str:
            if found[1] is None and found[2] is None:
                return found[0]
            result = self._value(found[1] or found[2] or "")
            listing = ", ".join(map(written, result if isinstance(result, list) else [result]))
            self._count(len(listing))
            return listing

        return INTERPOLATION.sub(value, text)

    def _value(self, text: str) -> MacroValue:
        translated = re.sub(r"~=|&&|\|\||[~{}&|']", lambda sign: MATLAB_SIGNS.get(sign[0], sign[0]), text)
        return self.environment.value(parse_macro(translated, "expression"))


def _outline(pieces: Iterable[Source]) -> list[Source | _Control]:
    opened = [_Control("", Source())]
    for piece in pieces:
        word, inner = control_word(piece), opened[-1]
        items = (inner.clauses[-1] if inner.clauses else inner).items
        if not word:
            items.append(piece)
        elif word in (*FOLLOWERS, "import", "include", "input"):
            control = _Control(word, piece)
            items.append(control)
            opened += [control] if word in FOLLOWERS else []
        elif word in FOLLOWERS.get(inner.word, ()):
            inner.clauses.append(_Control(word, piece))
        elif word == "end" and inner.word:
            opened.pop()
        else:
            raise error_at(piece, f"this !{word} belongs to nothing.")
    if len(opened) > 1:
        raise error_at(opened[-1].source, f"this !{opened[-1].word} has no !end.")
    return opened[0].items
