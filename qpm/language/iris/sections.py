"""A preparsed IRIS file, cut into its sections."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from qpm.errors import suggestion
from qpm.language import limits
from qpm.language.iris.fragments import LABEL
from qpm.language.model import Source
from qpm.language.syntax.text import Passage, Text, error_at

KEYWORD = re.compile(
    rf"{LABEL}|!!|!(?P<word>[A-Za-z]+(?:[-_:][A-Za-z]+)*)(?:\s*\((?P<attributes>\s*:[^()]*)\))?"
)
# The two ends of a range, each a name or an expression in square brackets, and the sign between its members.
RANGE = re.compile(r"(\b\w{1,60}+|\[[^][]{1,200}\])\s*([,+*])\s*\.\.\s*\2\s*(\w{1,60}+|\[[^][]{1,200}\])")
ALIASES = {
    "variables": "transition_variables", "shocks": "transition_shocks", "equations": "transition_equations",
    "anticipated_shocks": "transition_shocks", "unanticipated_shocks": "transition_shocks",
    "measurement_trends": "dtrends", "dtrends_equations": "dtrends", "allbut": "all_but",
    "postprocessor": "reporting_equations", "reporting": "reporting_equations",
}  # fmt: skip
READ = {
    "transition_variables", "transition_shocks", "transition_equations", "measurement_variables",
    "measurement_shocks", "measurement_equations", "exogenous_variables", "parameters", "log_variables",
    "all_but", "substitutions", "links", "dtrends", "reporting_equations", "preprocessor",
}  # fmt: skip
# These only name things for a script's plans and reports.
IDLE = re.compile(r"reporting|autoswap|autoexog|revisions|userdata|steady_autovalues")


@dataclass(frozen=True)
class Section:
    kind: str
    body: Passage
    attributes: tuple[str, ...] = ()  # as in !shocks(:tunes)


def sections(lines: Sequence[Source]) -> list[Section]:
    """The sections that bear on the model, with substitutions and lists written out."""
    definitions = {
        found[1]: " ".join(found[2].split())
        for section in _cut(lines)
        if section.kind == "substitutions"
        for entry in section.body.content.split(";")
        if (found := re.fullmatch(r"\s*(\w+)\s*:?=(.*)", entry, re.DOTALL))
    }
    return list(_cut(_listed(list(_with_ranges(_substituted(lines, definitions))))))


def _cut(lines: Sequence[Source]) -> Iterator[Section]:
    text = Text(lines)
    whole = Passage(text, 0, text.content)
    marks = [mark for mark in KEYWORD.finditer(text.content) if mark.lastgroup]
    marks = [mark for mark in marks if mark["word"] not in ("list", "ttrend")]
    for mark, end in zip(marks, [*(later.start() for later in marks[1:]), None], strict=False):
        word = "_".join(
            reversed(mark["word"].replace("-", "_").split(":"))
        )  # !variables:log is the older form
        kind = ALIASES.get(word, word)
        if kind in READ:
            yield Section(
                kind, whole.part(mark.end(), end), tuple(re.findall(r":[\w-]+", mark["attributes"] or ""))
            )
        elif not IDLE.search(kind):
            hint = suggestion(f"!{word}", [f"!{known}" for known in (*READ, *ALIASES)])
            raise whole.error(f"'!{mark['word']}' is not a supported IRIS keyword.{hint}", mark.start())


def _substituted(lines: Sequence[Source], definitions: dict[str, str]) -> Iterator[Source]:
    characters = 0
    for line in lines:
        text = line.text
        for _ in range(limits.MACRO_NESTING):
            names = [name for name in re.findall(rf"{LABEL}|\$(\w+)\$", text) if name]
            if not names:
                break
            for name in names:
                if name not in definitions:
                    raise error_at(line, f"'{name}' is not a substitution.{suggestion(name, definitions)}")
                characters += len(definitions[name]) + len(name)
            characters += len(text)
            if characters > limits.EXPANDED_CHARACTERS:
                raise error_at(
                    line, f"substitutions pass the limit of {limits.EXPANDED_CHARACTERS:,} characters."
                )
            text = re.sub(rf"{LABEL}|\$(\w+)\$", lambda found: definitions.get(found[1], found[0]), text)
        else:
            raise error_at(line, "a substitution on this line contains itself.")
        yield replace(line, text=text)


def _with_ranges(lines: Iterable[Source]) -> Iterator[Source]:
    """`a1 ,.., a3` is a1, a2, a3, and `[a1*b1] +..+ [a3*b3]` is a sum of three products."""
    characters = 0

    def written_out(found: re.Match[str]) -> str:
        nonlocal characters
        # Text and numbers take turns in each list. The numbers that differ count from one end to the other.
        first, last = (re.split(r"([0-9]{1,6})", "".join(found[end].split())) for end in (1, 3))
        spans = [int(b) - int(a) for a, b in zip(first[1::2], last[1::2], strict=False)]
        steps = max(map(abs, spans), default=0)
        if first[::2] != last[::2] or any(abs(span) not in (0, steps) for span in spans):
            raise error_at(line, "the two ends of a range should differ only in their numbers.")
        characters += steps * len(found[0])
        if characters > limits.EXPANDED_CHARACTERS:
            raise error_at(line, f"ranges pass the limit of {limits.EXPANDED_CHARACTERS:,} characters.")
        members = []
        for step in range(steps + 1):
            member = list(first)
            member[1::2] = [
                str(int(start) + step * span // (steps or 1))
                for start, span in zip(first[1::2], spans, strict=True)
            ]
            members.append("".join(member))
        return found[2].join(members)

    for line in lines:
        yield replace(line, text=RANGE.sub(written_out, line.text)) if ".." in line.text else line


def _listed(lines: list[Source]) -> list[Source]:
    """Names may be marked as in x`price; then !list(`price) stands for all of those."""
    members: dict[str, list[str]] = {}
    for line in lines:
        for name, kind in re.findall(r"\b(\w++)`(\w+)", line.text):
            members.setdefault(kind, []).append(name)
    listings = {kind: " ".join(dict.fromkeys(names)) for kind, names in members.items()}
    characters, result = 0, []
    for line in lines:
        characters += sum(len(listings.get(kind, "")) for kind in re.findall(r"!list\(`(\w+)\)", line.text))
        if characters > limits.EXPANDED_CHARACTERS:
            raise error_at(line, f"lists pass the limit of {limits.EXPANDED_CHARACTERS:,} characters.")
        text = re.sub(r"!list\(`(\w+)\)", lambda found: listings.get(found[1], ""), line.text)
        result.append(replace(line, text=re.sub(r"(?<=\w)`\w+", "", text)))
    return result


def entries(body: Passage) -> Iterator[tuple[str, Passage]]:
    """Each statement of a section with its description. Closing prose, such as a legend, is passed over."""
    start, label = 0, ""
    for mark in re.finditer(rf"{LABEL}|;", body.content):
        before = body.content[start : mark.start()]
        if mark[0] != ";" and not before.strip():
            start, label = mark.end(), description(mark[0])
        elif mark[0] == ";":
            if before.strip():
                yield label, body.part(mark.start() - len(before.lstrip()), mark.start())
            start, label = mark.end(), ""
    if "=" in (rest := body.content[start:]):
        raise body.error("this statement has no semicolon at its end.", start + len(rest.rstrip()))


def description(label: str) -> str:
    """A quoted description, without the TeX alias that may follow `!!`."""
    return label[1:-1].partition("!!")[0].strip()
