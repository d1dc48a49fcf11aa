"""Text on the page and on slides: minus signs, right-to-left names, and the user's commentary."""

import re
from dataclasses import dataclass

# Hebrew, Arabic and their neighbours, with their presentation forms.
_LETTER = "\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc"
# A name runs from one such letter to the last that follows it with no Latin letter, signed or decimal number
# or semicolon in between.
RIGHT_TO_LEFT = re.compile(rf"[{_LETTER}](?:(?:(?!\W[-−+]\d|\d[.,]\d)[^A-Za-z;{_LETTER}])*+[{_LETTER}])*")
SIGNED_NUMBER = re.compile(r"(?<![\w)])[-−+]\d+(?:[.,]\d+)*%?")


def with_minus_signs(text: str) -> str:
    """A hyphen before a number would be printed short, and could end a line."""
    return re.sub(r"(?<![\w)])-(?=\d)", "−", text)


def starts_right_to_left(text: str) -> bool:
    """Whether the first letter is of a script that runs from right to left."""
    first = re.search(r"[^\W\d_]", text)
    return bool(first and RIGHT_TO_LEFT.match(first[0]))


def marked(text: str, *, right_to_left: bool = False) -> str:
    """The text with invisible marks that keep a number's sign on its left beside a right-to-left word.

    Without them the number joins that word's run, and -5.8 reads 5.8-.
    """
    mark = "\N{LEFT-TO-RIGHT MARK}"
    if right_to_left:
        return SIGNED_NUMBER.sub(lambda found: f"{mark}{found[0]}\N{RIGHT-TO-LEFT MARK}", text)
    return RIGHT_TO_LEFT.sub(
        lambda found: found[0] + mark * bool(re.search(r"\d", text[found.end() :])), text
    )


@dataclass(frozen=True)
class Paragraph:
    """A piece of commentary: a "heading", an "item" of a list, or plain "text"."""

    kind: str
    text: str


def paragraphs(commentary: str) -> list[Paragraph]:
    """A line that starts with "# " is a heading, and one with "- " an item. A blank line ends a paragraph."""
    found: list[Paragraph] = []
    is_open = False
    for line in map(str.strip, commentary.splitlines()):
        if heading := re.fullmatch(r"#+\s+(.*)", line):
            found.append(Paragraph("heading", heading[1]))
        elif item := re.fullmatch(r"[-*•]\s+(.*)", line):
            found.append(Paragraph("item", item[1]))
        elif line and is_open:
            found[-1] = Paragraph(found[-1].kind, f"{found[-1].text} {line}")
        elif line:
            found.append(Paragraph("text", line))
        is_open = bool(line) and not heading
    return found
