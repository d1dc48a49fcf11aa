"""A bank's own style: the `[style]` table of a study, and the `style` of `qpm.plot`."""

from __future__ import annotations

import io
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import Field, field_validator

from qpm.errors import InputError
from qpm.files import PathLike, read_bytes
from qpm.notices import notify
from qpm.settings.complaints import checked_table
from qpm.settings.table import File, StudyTable
from qpm.settings.toml_file import TomlFile, read_toml

_LARGEST_LOGO = 10_000_000  # bytes
_LOGO_PIXELS = (1200, 300)  # enough for print, and small enough to put in every file


class Style(StudyTable):
    """Colours, of which the first is the main one; a font's name; a logo; and a template for the deck."""

    colors: list[str] = Field(default=[], max_length=24)
    font: str | None = None
    logo: File | None = None
    template: File | None = None

    @field_validator("colors")
    @classmethod
    def _as_hex(cls, colors: list[str]) -> list[str]:
        from matplotlib.colors import is_color_like, to_hex

        written = [f"#{color}" if re.fullmatch("[0-9a-fA-F]{6}", color) else color for color in colors]
        for color in written:
            if not is_color_like(color):
                raise ValueError(f'\'{color}\' is not a colour. Write one as "#1f5c99" or "navy"')
        return [to_hex(color) for color in written]

    @field_validator("font")
    @classmethod
    def _as_name(cls, font: str | None) -> str | None:
        if font is not None and not re.fullmatch(r"\w[\w .+-]{0,60}", font):
            raise ValueError('this should be the name of an installed font, such as "Arial"')
        return font


@dataclass(frozen=True)
class House:
    """A style with its files read. `logo` is a PNG file's content, and `has_font` says if figures can use it."""

    colors: tuple[str, ...] = ()
    font: str | None = None
    has_font: bool = False
    logo: bytes | None = None


def house_of(style: Style) -> House:
    """Read a style's logo, and look for its font."""
    has_font = style.font is not None and _is_installed(style.font)
    if style.font and not has_font:
        notify(f"The font '{style.font}' is not installed here, so figures are drawn in the usual one.")
    return House(tuple(style.colors), style.font, has_font, _logo(style.logo) if style.logo else None)


def read_style(given: Mapping[str, Any] | PathLike) -> Style:
    """A style from its keys, or from a study file or any TOML file with a `[style]` table."""
    if not isinstance(given, str | os.PathLike):
        return checked_table(Style, given, TomlFile(Path("the options")), ("style",))
    file = read_toml(Path(given))
    if "style" not in file.content:
        raise InputError(f"{given} has no [style] table.")
    return checked_table(Style, file.content["style"], file, ("style",))


def _is_installed(font: str) -> bool:
    from matplotlib.font_manager import fontManager

    return font.lower() in {name.lower() for name in fontManager.get_font_names()}


def _logo(path: Path) -> bytes:
    from PIL import Image

    content, png = read_bytes(path, limit=_LARGEST_LOGO), io.BytesIO()
    try:
        image = Image.open(io.BytesIO(content), formats=("PNG", "JPEG", "GIF", "BMP")).convert("RGBA")
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        raise InputError(f"The logo {path} cannot be read. Save it as a PNG or JPEG file.") from None
    image.thumbnail(_LOGO_PIXELS)
    image.save(png, "PNG")
    return png.getvalue()
