"""Fonts for the letters that matplotlib's own lacks, such as Chinese, Japanese and Korean ones."""

from contextlib import suppress
from functools import cache
from pathlib import Path

from matplotlib import rcParams
from matplotlib.font_manager import (
    FontEntry,
    FontProperties,
    findSystemFonts,
    fontManager,
    get_font,
)

_NOT_FOR_TEXT = ("last resort", "lastresort", "emoji")


def families_for(text: str) -> list[str]:
    """Return the font families that a text needs, the usual ones first."""
    found = (_font_with(letter) for letter in lacking(text))
    return [*rcParams["font.family"], *dict.fromkeys(font.name for font in found if font)]


def lacking(text: str) -> list[str]:
    """Return the letters that the usual font lacks."""
    if text.isascii():
        return []
    usual = get_font(fontManager.findfont(FontProperties()))
    return [c for c in dict.fromkeys(text) if c.isprintable() and not usual.get_char_index(ord(c))]


def undrawable(text: str) -> str:
    """Return the letters that no font on this computer has."""
    return "".join(letter for letter in lacking(text) if _font_with(letter) is None)


def is_true_type(text: str) -> bool:
    """Whether all of a text's fonts can go into a PDF as TrueType."""
    fonts = filter(None, map(_font_with, lacking(text)))
    return all(Path(font.fname).suffix.lower() == ".ttf" for font in fonts)


@cache
def _font_with(letter: str) -> FontEntry | None:
    for font in _fonts():
        with suppress(OSError, RuntimeError):
            if get_font(font.fname).get_char_index(ord(letter)):
                return font
    return None


@cache
def _fonts() -> list[FontEntry]:
    """Return one font of each family, sans-serif ones for all three scripts first."""
    known = {font.fname for font in fontManager.ttflist}
    for path in findSystemFonts():  # Matplotlib's list lacks what was installed after it was made.
        if path not in known:
            with suppress(OSError, RuntimeError, ValueError):
                fontManager.addfont(path)
    upright = [font for font in fontManager.ttflist if font.style == "normal"]
    upright.sort(key=lambda font: ("Sans CJK" not in font.name, font.weight != 400, font.name))
    families: dict[str, FontEntry] = {}
    for font in upright:
        if not any(word in font.name.lower() for word in _NOT_FOR_TEXT):
            families.setdefault(font.name, font)
    return list(families.values())
