"""The presentation that slides are added to: the bank's template, or a plain one in the house's style."""

from __future__ import annotations

import copy
import io
import re
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from pptx import Presentation
from pptx.enum.shapes import PP_PLACEHOLDER as Kind
from pptx.opc.constants import RELATIONSHIP_TYPE
from pptx.oxml import parse_xml
from pptx.oxml.ns import nsdecls
from pptx.util import Inches

from qpm.errors import InputError
from qpm.files import read_bytes
from qpm.report.look.house import House
from qpm.report.style import INK, palette

_TITLES = (Kind.TITLE, Kind.CENTER_TITLE)
_BODIES = (Kind.BODY, Kind.OBJECT)
_MARGINS = (Kind.DATE, Kind.FOOTER, Kind.SLIDE_NUMBER)
_LARGEST_FILE, _LARGEST_UNPACKED = 100_000_000, 500_000_000  # bytes


class Box(NamedTuple):
    """A rectangle, in PowerPoint's units: 12,700 to a point."""

    left: int
    top: int
    width: int
    height: int


@dataclass(frozen=True)
class Template:
    """A presentation without slides, its layouts for the cover and for all others, and where content goes."""

    presentation: Any
    cover: Any
    layout: Any
    area: Box
    colors: tuple[str, ...]

    def title_size(self, layout: Any) -> float:
        """The size of a title's type on this layout, in points."""
        own = [
            size for it in _of_kind(layout, _TITLES) for size in it.element.xpath(".//a:lvl1pPr/a:defRPr/@sz")
        ]
        usual = layout.slide_master.element.xpath("p:txStyles/p:titleStyle/a:lvl1pPr/a:defRPr/@sz")
        return int([*own, *usual, "4400"][0]) / 100

    def add_slide(self, layout: Any) -> tuple[Any, Any, Any]:
        """A new slide, its title, and its placeholder for text. The last two are None if the layout has none."""
        slide = self.presentation.slides.add_slide(layout)
        titles, bodies = _of_kind(slide, _TITLES), _of_kind(slide, (Kind.SUBTITLE,)) or _bodies(slide)
        for margin in _of_kind(layout, (Kind.FOOTER, Kind.SLIDE_NUMBER)) if layout is self.layout else ():
            if margin.text_frame.text.strip():  # python-pptx leaves these out
                element = copy.deepcopy(margin.element)
                element.nvSpPr.cNvPr.set("id", str(1 + max((it.shape_id for it in slide.shapes), default=1)))
                slide.shapes.element.insert_element_before(element, "p:extLst")
        return slide, next(iter(titles), None), next(iter(bodies), None)


def remove_empty_placeholders(slide: Any) -> None:
    """They would ask to be filled in when the file is edited."""
    for shape in list(slide.placeholders):
        if not (shape.has_text_frame and shape.text_frame.text):
            shape.element.getparent().remove(shape.element)


def read_template(path: Path) -> bytes:
    """The content of a user's template, if it opens."""
    content = read_bytes(path, limit=_LARGEST_FILE)
    opened(content, House(), f"The template {path}")
    return content


def opened(content: bytes | None, house: House, name: str = "The template") -> Template:
    """The template with this content, or else ours."""
    if content is None:
        presentation = _plain(house)
    else:
        try:
            presentation = Presentation(_as_presentation(content))
            _remove_slides(presentation)
        except Exception:  # zipfile, lxml and python-pptx each have errors of their own
            raise InputError(
                f"{name} cannot be read. Save it in PowerPoint as a .pptx or .potx file."
            ) from None
    layouts = [layout for master in presentation.slide_masters for layout in master.slide_layouts]
    if not layouts:
        raise InputError(f"{name} has no slide layouts.")
    layout = min(layouts, key=_unfitness)
    covers = [it for it in layouts if _of_kind(it, (Kind.CENTER_TITLE, Kind.SUBTITLE))]
    colors = palette(house.colors or _accents(layout))
    return Template(presentation, (covers or [layout])[0], layout, _area(presentation, layout), colors)


def _of_kind(holder: Any, kinds: tuple[Kind, ...]) -> list[Any]:
    return [shape for shape in holder.placeholders if shape.placeholder_format.type in kinds]


def _bodies(holder: Any) -> list[Any]:
    """The placeholders for content, the largest first."""
    return sorted(_of_kind(holder, _BODIES), key=lambda shape: -(shape.width or 0) * (shape.height or 0))


def _unfitness(layout: Any) -> tuple[bool, bool, bool, int]:
    """Best is a title over one placeholder for any content, whatever the layout is called."""
    others = [it for it in layout.placeholders if it.placeholder_format.type not in (*_TITLES, *_MARGINS)]
    return (
        not _of_kind(layout, (Kind.TITLE,)),
        len(others) > 1,
        not _of_kind(layout, (Kind.OBJECT,)),
        len(others),
    )


def _area(presentation: Any, layout: Any) -> Box:
    width, height = presentation.slide_width, presentation.slide_height
    for body in _bodies(layout)[:1]:
        if (body.width or 0) > width / 2 and (body.height or 0) > height / 3:
            return Box(body.left, body.top, body.width, body.height)
    bottoms = [(title.top or 0) + (title.height or 0) for title in _of_kind(layout, _TITLES)]
    top = max((bottom for bottom in bottoms if 0 < bottom < 0.4 * height), default=int(0.18 * height))
    return Box(int(0.05 * width), top, int(0.9 * width), int(0.9 * height) - top)


def _as_presentation(content: bytes) -> io.BytesIO:
    """A .potx file differs from a .pptx in one word, for which python-pptx would refuse it."""
    changed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as given, zipfile.ZipFile(changed, "w") as written:
        if sum(part.file_size for part in given.infolist()) > _LARGEST_UNPACKED:
            raise ValueError("too large")
        for name in given.namelist():
            part = given.read(name)
            if name == "[Content_Types].xml":
                part = part.replace(b"presentationml.template.main", b"presentationml.presentation.main")
            written.writestr(name, part)
    return changed


def _remove_slides(presentation: Any) -> None:
    """A template is often last quarter's deck, whose slides must not come along."""
    root = presentation.element
    # Sections and custom shows list slides too, and PowerPoint would offer to repair the file.
    for listing in root.xpath("p:custShowLst | p:extLst/p:ext[*[local-name()='sectionLst']]"):
        listing.getparent().remove(listing)
    for slide in root.xpath("p:sldIdLst/p:sldId"):
        slide.getparent().remove(slide)
        presentation.part.rels.pop(slide.rId)


def _theme(master: Any) -> Any:
    return master.part.part_related_by(RELATIONSHIP_TYPE.THEME)


def _accents(layout: Any) -> list[str]:
    found = re.findall(rb'<a:accent\d>\s*<a:srgbClr val="(\w{6})"', _theme(layout.slide_master).blob)
    return [f"#{color.decode()}" for color in found[:6]]


def _plain(house: House) -> Any:
    """python-pptx's own template, made wide, with two layouts, and the house's colours and font as its theme."""
    presentation: Any = Presentation()
    presentation.slide_width, presentation.slide_height = Inches(13.333), Inches(7.5)
    presentation.element.sldSz.attrib.pop("type", None)
    master = presentation.slide_master
    cover, _, *unused = master.slide_layouts
    for layout in unused:
        master.slide_layouts.remove(layout)
    title, body, date, footer, number = master.placeholders
    for shape, inches in [
        (title, (0.5, 0.3, 10.5, 0.85)),
        (body, (0.5, 1.25, 12.33, 5.7)),
        (date, (7.0, 7.0, 2.0, 0.35)),
        (footer, (9.0, 7.0, 2.8, 0.35)),
        (number, (11.83, 7.0, 1.0, 0.35)),
        *zip(cover.placeholders, [(0.9, 1.9, 11.5, 1.6), (0.9, 3.6, 11.5, 2.6)], strict=False),
    ]:
        shape.left, shape.top, shape.width, shape.height = map(Inches, inches)
    (heading,) = master.element.xpath("p:txStyles/p:titleStyle/a:lvl1pPr")
    heading.set("algn", "l")
    heading.find("{*}defRPr").attrib.update({"sz": "2600", "b": "1"})
    heading.find("{*}defRPr/{*}solidFill/{*}schemeClr").set("val", "accent1")
    larger = f'<a:lvl1pPr {nsdecls("a")}><a:defRPr sz="3600"/></a:lvl1pPr>'
    cover.placeholders[0].element.xpath(".//a:lstStyle")[0].append(parse_xml(larger))
    subtitle = cover.placeholders[1].element.xpath(".//a:lvl1pPr")[0]
    subtitle.set("algn", "l")
    subtitle.find("{*}defRPr").clear()  # its grey is too faint
    theme = _theme(master)
    text = theme.blob.decode()
    colors = {"dk1": INK} | {
        f"accent{place + 1}": color for place, color in enumerate(palette(house.colors)[:6])
    }
    for role, color in colors.items():
        text = re.sub(
            f"<a:{role}>.*?</a:{role}>", f'<a:{role}><a:srgbClr val="{color[1:]}"/></a:{role}>', text
        )
    theme._blob = text.replace('typeface="Calibri"', f'typeface="{house.font or "Calibri"}"').encode()
    return presentation
