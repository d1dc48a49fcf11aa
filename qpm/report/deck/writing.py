"""From a `Deck` to the content of a .pptx file."""

import io
import math
import textwrap
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from typing import Any

from pptx.oxml import parse_xml
from pptx.oxml.ns import nsdecls
from pptx.util import Pt

from qpm.report.deck import tables
from qpm.report.deck.charts import add_charts, rgb
from qpm.report.deck.slides import ChartSlide, Deck, TableSlide, TextSlide
from qpm.report.deck.template import Box, Template, opened, remove_empty_placeholders
from qpm.report.deck.text import LINE_HEIGHT, clean, letters_across, lines_needed, write
from qpm.report.style import COLORS
from qpm.report.words import Paragraph

_TEXT_SIZE, _NOTE_SIZE, _SMALLEST_TITLE = 18, 11, 20  # points
_BOLD = 1.1  # how much wider such letters are
_NARROWEST_PANEL = Pt(270)
_GAP = 10  # points between paragraphs
_LOGO = (Pt(120), Pt(44))  # the most width and height


def written_deck(deck: Deck) -> bytes:
    """The file's content."""
    template = opened(deck.template, deck.house)
    _cover(template, deck)
    for slide in deck.slides:
        if isinstance(slide, ChartSlide):
            _charts(template, deck, slide)
        elif isinstance(slide, TableSlide):
            _table(template, deck, slide)
        else:
            _text(template, deck, slide)
    presentation, content = template.presentation, io.BytesIO()
    _, *titles = (drawn.shapes.title for drawn in presentation.slides)
    _shrink([title for title in titles if title is not None], template.title_size(template.layout), lines=1)
    for drawn in presentation.slides:
        remove_empty_placeholders(drawn)
    about = presentation.core_properties
    about.title, about.author, about.last_modified_by, about.comments = clean(deck.title)[:255], "", "qpm", ""
    about.created = about.modified = datetime.now(UTC)
    presentation.save(content)
    return content.getvalue()


def _cover(template: Template, deck: Deck) -> None:
    slide, title, below = template.add_slide(template.cover)
    _entitle(template, deck, slide, title, deck.title)
    if title is not None:
        _shrink([title], template.title_size(template.cover), lines=2)
    frame = _frame(slide, below, template.area)
    for text, paragraph in zip(deck.subtitle, _paragraphs(frame), strict=False):
        write(paragraph, text, 16, font=deck.house.font, is_users=True)
    _margins(template, deck, slide)


def _slide(template: Template, deck: Deck, title: str, *, continued: bool = False) -> tuple[Any, Any]:
    slide, heading, body = template.add_slide(template.layout)
    _entitle(template, deck, slide, heading, title + " (continued)" * continued)
    _margins(template, deck, slide)
    return slide, body


def _entitle(template: Template, deck: Deck, slide: Any, shape: Any, text: str) -> None:
    area = template.area
    frame = _frame(slide, shape, Box(area.left, area.top // 4, area.width, 3 * area.top // 4))
    size = _SMALLEST_TITLE if shape is None else None
    write(frame.paragraphs[0], text, size, font=deck.house.font, is_users=True)


def _shrink(titles: Sequence[Any], size: float, *, lines: int) -> None:
    """Keep the template's size of type if all these titles fit, or else give them all one that does."""
    measured = [title for title in titles if title.width]

    def fits(trial: float) -> bool:
        return all(lines_needed(title.text, title.width, _BOLD * trial) <= lines for title in measured)

    if size > _SMALLEST_TITLE and not fits(size):
        smaller = next(filter(fits, range(int(size), _SMALLEST_TITLE, -2)), _SMALLEST_TITLE)
        for title in titles:
            title.text_frame.paragraphs[0].runs[0].font.size = Pt(smaller)


def _margins(template: Template, deck: Deck, slide: Any) -> None:
    """The warning at the foot of a slide, and the logo at its head unless a template brings its own."""
    area, height = template.area, template.presentation.slide_height
    if deck.warning:
        top = min(area.top + area.height, height - Pt(24))
        frame = _frame(slide, None, Box(area.left, top, area.width * 2 // 3, Pt(24)))
        look = write(frame.paragraphs[0], deck.warning, _NOTE_SIZE, font=deck.house.font)
        look.italic, look.color.rgb = True, rgb(COLORS[3])
    if deck.house.logo and not deck.template:
        logo = slide.shapes.add_picture(io.BytesIO(deck.house.logo), 0, Pt(28))
        scale = min(_LOGO[0] / logo.width, _LOGO[1] / logo.height)
        logo.width, logo.height = int(scale * logo.width), int(scale * logo.height)
        logo.left = area.left + area.width - logo.width


def _frame(slide: Any, placeholder: Any, box: Box) -> Any:
    """The placeholder's text, or that of a new box if the layout has none."""
    frame = (slide.shapes.add_textbox(*box) if placeholder is None else placeholder).text_frame
    frame.word_wrap = True
    return frame


def _paragraphs(frame: Any) -> Iterator[Any]:
    yield frame.paragraphs[0]
    while True:
        yield frame.add_paragraph()


def _split_for_note(area: Box, note: str) -> tuple[Box, Box]:
    """The room above a note, and the note's."""
    height = Pt(lines_needed(note, area.width, _NOTE_SIZE) * _NOTE_SIZE * LINE_HEIGHT + 8) if note else 0
    rest = area.height - height
    return area._replace(height=rest), area._replace(top=area.top + rest, height=height)


def _note(deck: Deck, slide: Any, box: Box, note: str) -> None:
    if note:
        look = write(_frame(slide, None, box).paragraphs[0], note, _NOTE_SIZE, font=deck.house.font)
        look.color.rgb = rgb("#66717c")


def _charts(template: Template, deck: Deck, content: ChartSlide) -> None:
    room, foot = _split_for_note(template.area, content.note)
    parts = _evenly(content.panels, room.width // _NARROWEST_PANEL)
    for number, panels in enumerate(parts):
        slide, _ = _slide(template, deck, content.title, continued=number > 0)
        add_charts(slide, room, panels, template.colors, deck.house.font)
        _note(deck, slide, foot, content.note)


def _evenly(things: Sequence[Any], most: int) -> list[Sequence[Any]]:
    """As few parts of at most this length as will hold the things, of nearly equal lengths."""
    length = math.ceil(len(things) / math.ceil(len(things) / max(most, 1))) if things else 1
    return [things[first : first + length] for first in range(0, max(len(things), 1), length)]


def _table(template: Template, deck: Deck, whole: TableSlide) -> None:
    room, foot = _split_for_note(template.area, whole.note)
    continued = False
    for columns in _evenly(range(whole.labels, len(whole.header)), tables.most_numbers(whole, room)):
        part = tables.with_columns(whole, [*range(whole.labels), *columns])
        for rows, size in tables.pages(part, room):
            slide, _ = _slide(template, deck, whole.title, continued=continued)
            tables.add_table(slide, room, part, rows, size, template.colors[0], deck.house.font)
            _note(deck, slide, foot, whole.note)
            continued = True


def _text(template: Template, deck: Deck, content: TextSlide) -> None:
    area = template.area
    # A smaller type is better than a second slide for a line or two.
    size = next(
        (size for size in (_TEXT_SIZE, 16, 14) if len(_pages(content.paragraphs, area, size)) == 1), 16
    )
    for number, page in enumerate(_pages(content.paragraphs, area, size)):
        slide, body = _slide(template, deck, content.title, continued=number > 0)
        fills_area = body is not None and (body.left, body.top, body.width, body.height) == area
        frame = _frame(slide, body if fills_area else None, area)
        for part, paragraph in zip(page, _paragraphs(frame), strict=False):
            paragraph.space_before, paragraph.space_after = Pt(0), Pt(_GAP)
            bold = part.kind == "heading" or None
            write(paragraph, part.text, size, bold=bold, font=deck.house.font, is_users=content.is_users)
            if part.kind != "item" or not fills_area:
                _set_bullet(paragraph, part.kind == "item")


def _set_bullet(paragraph: Any, wanted: bool) -> None:
    settings = paragraph._p.get_or_add_pPr()
    indent = Pt(18) * wanted
    settings.attrib.update({"marL": str(indent), "indent": str(-indent)})
    settings.append(
        parse_xml(f'<a:buChar {nsdecls("a")} char="•"/>' if wanted else f"<a:buNone {nsdecls('a')}/>")
    )


def _pages(paragraphs: Sequence[Paragraph], area: Box, size: int) -> list[list[Paragraph]]:
    """Paragraphs by slide. One that is longer than a slide is cut between words."""
    width, line = area.width - Pt(42), Pt(size * LINE_HEIGHT)
    most = max(1, (area.height - Pt(_GAP + 8)) // line)
    pages: list[list[Paragraph]] = [[]]
    left = area.height - Pt(8)
    for whole in paragraphs:
        lines = textwrap.wrap(whole.text, letters_across(width, size), break_on_hyphens=False)
        for first in range(0, len(lines), most):
            piece = lines[first : first + most]
            height = len(piece) * line + Pt(_GAP)
            if pages[-1] and height + (2 * line if whole.kind == "heading" else 0) > left:
                pages.append([])
                left = area.height - Pt(8)
            pages[-1].append(Paragraph(whole.kind, whole.text if len(lines) <= most else " ".join(piece)))
            left -= height
    return pages
