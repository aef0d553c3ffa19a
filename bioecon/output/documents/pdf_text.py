"""Text for the PDF: its fonts, its styles, and markup in which a user's text stays text."""

import contextlib
import functools
from itertools import groupby
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import matplotlib as mpl
from anyascii import anyascii
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFError, TTFont

from bioecon.output import fonts

INK, SOFT, BLUE, TINT = "#1c2530", "#56616e", "#00568a", "#eaf3f9"
SANS, BOLD, MONO = "DejaVuSans", "DejaVuSans-Bold", "DejaVuSansMono"


def _register(name: str, file: str) -> frozenset[str]:
    font = TTFont(name, file)
    pdfmetrics.registerFont(font)
    return frozenset(map(chr, font.face.charToGlyph))


@functools.cache
def _own_letters() -> dict[str, frozenset[str]]:
    folder = Path(mpl.get_data_path(), "fonts", "ttf")
    letters = {name: _register(name, str(folder / f"{name}.ttf")) for name in (SANS, BOLD, MONO)}
    pdfmetrics.registerFontFamily(SANS, normal=SANS, bold=BOLD, italic=SANS, boldItalic=BOLD)
    return letters


@functools.cache
def _other_letters() -> dict[str, frozenset[str]]:
    letters = {SANS: _own_letters()[SANS]}
    for family, file in fonts.fallbacks().items():
        # Not every kind of font file can be embedded.
        with contextlib.suppress(TTFError):
            letters[family] = _register(family, file)
    return letters


def markup(text: str, font: str = SANS) -> str:
    """Each letter in a font that has it. One that no font has is spelt in Latin letters."""
    own, parts = _own_letters()[font], []

    def home(letter: str) -> str | None:
        if letter in own or letter.isspace():
            return font
        return next((name for name, letters in _other_letters().items() if letter in letters), None)

    for name, letters in groupby(text, key=home):
        run = "".join(letters)
        safe = escape(run if name else anyascii(run))
        parts.append(safe if name in (font, None) else f'<font name="{name}">{safe}</font>')
    return "".join(parts)


def width_of(text: str, font: str, size: float) -> float:
    """The width in points. Letters from other fonts are taken to be square, as most of them are."""
    own = _own_letters()[font]
    known = "".join(letter for letter in text if letter in own)
    return float(pdfmetrics.stringWidth(known, font, size)) + size * (len(text) - len(known))


def style(size: float, font: str = SANS, colour: str = INK, **look: Any) -> Any:
    _own_letters()
    return ParagraphStyle("text", fontName=font, fontSize=size, leading=1.4 * size, textColor=colour, **look)
