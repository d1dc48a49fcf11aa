"""Words on slides. They are only ever the text of a run, never a field or a link."""

import textwrap
from typing import Any

from pptx.enum.text import PP_ALIGN
from pptx.util import Pt

from qpm.report.words import marked, starts_right_to_left
from qpm.report.xlsx import NOT_IN_XML

LINE_HEIGHT = 1.2  # of the type's size
LETTER_WIDTH = 0.56  # of the type's size: a little more than the average of usual fonts


def clean(text: str) -> str:
    """Text on one line, without the characters that the file cannot hold."""
    return NOT_IN_XML.sub(" ", text).replace("\r", " ").replace("\n", " ")


def write(
    paragraph: Any,
    text: str,
    size: float | None = None,
    *,
    bold: bool | None = None,
    font: str | None = None,
    is_users: bool = False,
) -> Any:
    """Add text to a paragraph, and give its font. The user's own runs in the direction of its first letter."""
    backward = is_users and starts_right_to_left(text)
    if backward:
        paragraph.alignment = PP_ALIGN.RIGHT
        paragraph._p.get_or_add_pPr().set("rtl", "1")
    run = paragraph.add_run()
    run.text = marked(clean(text), right_to_left=backward)
    run.font.size, run.font.bold, run.font.name = size and Pt(size), bold, font
    return run.font


def letters_across(width: int, size: float) -> int:
    """About how many letters fit in this width."""
    return max(1, int(width / Pt(size * LETTER_WIDTH)))


def lines_needed(text: str, width: int, size: float) -> int:
    """About how many lines a text takes. Only the program that shows the slide knows exactly."""
    return max(1, len(textwrap.wrap(text, letters_across(width, size))))
