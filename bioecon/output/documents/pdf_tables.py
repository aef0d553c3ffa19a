"""One part of a table, fitted to the width of the PDF's page."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from reportlab import platypus
from reportlab.lib.enums import TA_CENTER, TA_LEFT, TA_RIGHT

from bioecon.output.documents.layout import Part
from bioecon.output.documents.pdf_text import BOLD, INK, SANS, SOFT, TINT, markup, style, width_of

_SIZE = 7.4
_PAD = 3.5
_LONGEST_WORD = 110.0


def _widths(part: Part, room: float) -> list[float]:
    """Every column gets what it cannot do without, and what is left goes to those that would wrap."""
    least, liked = [], []
    for k, column in enumerate(part.columns):
        cells = [row[k] for row in part.rows]
        words = f"{column.heading} {column.unit}".split()
        words += [word for cell in cells for word in cell.split()] if column.style == "text" else cells
        least.append(min(max((width_of(word, BOLD, _SIZE) for word in words), default=0), _LONGEST_WORD))
        whole = max(width_of(text, BOLD, _SIZE) for text in [column.heading, column.unit, *cells])
        share = width_of(column.group, BOLD, _SIZE) / sum(c.group == column.group for c in part.columns)
        liked.append(max(min(max(whole, share), 300.0), 30.0, least[-1]))
    low, high = np.array(least) + 2 * _PAD + 1, np.array(liked) + 2 * _PAD + 4
    widths = low + (high - low) * np.clip((room - low.sum()) / (high - low).sum(), 0, 1)
    return list((widths * min(1.0, room / widths.sum())).tolist())


def _text(text: str, font: str, alignment: int, below: str = "") -> Any:
    unit = f'<br/><font name="{SANS}" color="{SOFT}">{markup(below)}</font>' if below else ""
    return platypus.Paragraph(markup(text, font) + unit, style(_SIZE, font, alignment=alignment))


def table(part: Part, stressed: Sequence[int], room: float) -> Any:
    sides = [TA_LEFT if column.style == "text" else TA_RIGHT for column in part.columns]
    head = [[_text(c.heading, BOLD, side, c.unit) for c, side in zip(part.columns, sides, strict=True)]]
    rules: list[tuple[Any, ...]] = []
    if part.groups:
        head.insert(0, [])
        for name, span in part.groups:
            ends = (len(head[0]), 0), (len(head[0]) + span - 1, 0)
            head[0] += [_text(name, BOLD, TA_CENTER), *[""] * (span - 1)]
            if name:
                rules += [
                    ("SPAN", *ends),
                    ("LINEBELOW", *ends, 0.4, SOFT),
                    ("LINEBEFORE", ends[0], (ends[0][0], -1), 0.3, "#d5dae0"),
                ]
    body = [
        [
            _text(cell, BOLD if number in stressed else SANS, side)
            for cell, side in zip(row, sides, strict=True)
        ]
        for number, row in enumerate(part.rows)
    ]
    last = len(head) - 1
    rules += [("BACKGROUND", (0, len(head) + number), (-1, len(head) + number), TINT) for number in stressed]
    rules += [(f"{side}PADDING", (0, 0), (-1, -1), _PAD) for side in ("LEFT", "RIGHT")]
    rules += [(f"{side}PADDING", (0, 0), (-1, -1), 2) for side in ("TOP", "BOTTOM")]
    rules += [
        ("VALIGN", (0, 0), (-1, last), "BOTTOM"),
        ("VALIGN", (0, last + 1), (-1, -1), "TOP"),
        ("LINEBELOW", (0, last + 1), (-1, -1), 0.25, "#e0e4e8"),
        ("LINEABOVE", (0, 0), (-1, 0), 0.9, INK),
        ("LINEBELOW", (0, last), (-1, last), 0.5, INK),
        ("LINEBELOW", (0, -1), (-1, -1), 0.9, INK),
    ]
    return platypus.Table(
        head + body,
        _widths(part, room),
        style=rules,
        repeatRows=len(head),
        hAlign="LEFT",
        spaceAfter=5,
        splitInRow=len(part.rows) < 2,
    )
