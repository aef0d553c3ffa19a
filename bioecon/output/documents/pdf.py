"""The document as a PDF."""

import io
import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

from reportlab import platypus
from reportlab.graphics import shapes
from reportlab.lib import colors
from reportlab.lib.pagesizes import A4

from bioecon.output.documents import pdf_tables
from bioecon.output.documents.blocks import Block, Document, Drawn, Formula, Paragraph, Picture, Sheet
from bioecon.output.documents.layout import parts_of
from bioecon.output.documents.pdf_text import BLUE, BOLD, INK, MONO, SANS, SOFT, TINT, markup, style
from bioecon.output.documents.typeset import Outline, outlines_of

_MARGIN = 46.0
# The frame keeps 6 points for itself on each side.
_WIDTH = A4[0] - 2 * _MARGIN - 12
_TALLEST_PICTURE = 600.0
_LABEL_WIDTH = 120.0
_ROWS_KEPT_TOGETHER = 18
_BOXES = {"advice": (BLUE, TINT), "warning": ("#d55e00", "#fdf1e7")}


def _note(text: str) -> Any:
    return platypus.Paragraph(markup(text), style(7.6, colour=SOFT, spaceAfter=7))


def _caption(number: str, title: str) -> Any:
    return platypus.Paragraph(f"<b>{number}.</b> {markup(title)}", style(8.6, spaceBefore=8, spaceAfter=4))


def _code(text: str) -> Any:
    lines = [part for line in text.splitlines() for part in textwrap.wrap(line, 110) or [" "]]
    return platypus.XPreformatted(markup("\n".join(lines), MONO), style(7, MONO, spaceAfter=8))


def _paragraph(block: Paragraph) -> Any:
    if block.kind == "code":
        return _code(block.text)
    text = (f"<b>{markup(block.lead, BOLD)}</b> " if block.lead else "") + markup(block.text)
    body = platypus.Paragraph(
        text,
        style(
            7.8 if block.kind == "remark" else 9, colour=SOFT if block.kind == "aside" else INK, spaceAfter=5
        ),
    )
    if block.kind not in _BOXES:
        return body
    edge, fill = _BOXES[block.kind]
    rules = [("BACKGROUND", (0, 0), (0, 0), fill), ("LINEBEFORE", (0, 0), (0, 0), 2.5, edge, 0)]
    rules += [(f"{side}PADDING", (0, 0), (0, 0), 5) for side in ("TOP", "BOTTOM")]
    gap = 6 * (block.kind == "warning")
    return platypus.Table([[body]], [_WIDTH], style=rules, spaceBefore=gap, spaceAfter=gap, splitInRow=1)


def _drawing(outline: Outline) -> Any:
    path = shapes.Path(fillColor=colors.HexColor(INK), strokeColor=None, fillMode=shapes.FILL_NON_ZERO)
    for command, points in outline.steps():
        {"M": path.moveTo, "L": path.lineTo, "C": path.curveTo, "Z": path.closePath}[command](*points)
    scale = min(0.92, (_WIDTH - _LABEL_WIDTH - 12) / outline.width)
    drawing = shapes.Drawing(outline.width * scale, outline.height * scale, path)
    drawing.scale(scale, scale)
    return drawing


def _formula(block: Formula) -> list[Any]:
    lines = [_drawing(outline) for outline in outlines_of(block)]
    if not lines:
        return [_note(block.label), _code(block.plain)]
    rows = [[_note(block.label) if k == 0 else "", line] for k, line in enumerate(lines)]
    rules = [("VALIGN", (0, 0), (-1, -1), "MIDDLE"), ("LEFTPADDING", (0, 0), (0, -1), 0)]
    return [platypus.Table(rows, [_LABEL_WIDTH, _WIDTH - _LABEL_WIDTH], style=rules, spaceAfter=3)]


def _units(block: Block, numbers: Mapping[str, int], drawn: Mapping[str, Drawn]) -> Iterator[list[Any]]:
    """The block as runs of flowables that belong on one page."""
    if isinstance(block, Sheet) and block.printed:
        units = [[pdf_tables.table(part, block.stressed, _WIDTH)] for part in parts_of(block)]
        units[0].insert(0, _caption(f"Table {numbers[block.name]}", block.title))
        units[-1].append(_note(block.note))
        yield from units
    elif isinstance(block, Picture):
        image = drawn[block.name]
        scale = min(_WIDTH / image.width, _TALLEST_PICTURE / image.height, 66.0)
        picture = platypus.Image(io.BytesIO(image.png), image.width * scale, image.height * scale)
        yield [_caption(f"Figure {numbers['figure ' + block.name]}", block.title), picture, _note(block.note)]
    elif isinstance(block, Formula):
        yield _formula(block)
    elif isinstance(block, Paragraph):
        yield [_paragraph(block)]


def _story(document: Document, drawn: Mapping[str, Drawn]) -> Iterator[Any]:
    yield platypus.Paragraph(markup(document.title, BOLD), style(17, BOLD, spaceAfter=3))
    yield _note(document.subtitle)
    numbers = document.numbers()
    for section in document.sections:
        heading = platypus.Paragraph(
            markup(section.title, BOLD), style(12.5, BOLD, BLUE, spaceBefore=14, spaceAfter=6)
        )
        heading.bookmark = section.name, section.title
        pending = [heading]
        for block in section.blocks:
            lengthy = len(block.rows) > _ROWS_KEPT_TOGETHER if isinstance(block, Sheet) else False
            for unit in _units(block, numbers, drawn):
                if lengthy or (isinstance(block, Paragraph) and block.kind == "code"):
                    yield from (platypus.CondPageBreak(130), *pending, *unit)
                else:
                    yield platypus.KeepTogether([*pending, *unit])
                pending = []


def pdf(document: Document, drawn: Mapping[str, Drawn]) -> bytes:
    def footer(canvas: Any, pages: Any) -> None:
        text = " · ".join(
            filter(None, [textwrap.shorten(document.title, 70, placeholder="…"), document.mark])
        )
        line = _note(text)
        line.wrapOn(canvas, _WIDTH - 30, 30)
        line.drawOn(canvas, _MARGIN + 6, 24)
        canvas.setFont(SANS, 7.6)
        canvas.drawRightString(A4[0] - _MARGIN - 6, 27, str(pages.page))

    def bookmark(flowable: Any) -> None:
        if hasattr(flowable, "bookmark"):
            name, title = flowable.bookmark
            pages.canv.bookmarkPage(name)
            pages.canv.addOutlineEntry(title, name)

    buffer, story = io.BytesIO(), list(_story(document, drawn))
    margins = {f"{side}Margin": _MARGIN for side in ("left", "right", "top", "bottom")}
    about = {"title": document.title, "author": "", "subject": document.subtitle, "creator": "bioecon"}
    pages = platypus.SimpleDocTemplate(
        buffer, pagesize=A4, lang="en", initialFontName=SANS, **margins, **about
    )
    pages.afterFlowable = bookmark
    pages.build(story, onFirstPage=footer, onLaterPages=footer)
    return buffer.getvalue()
