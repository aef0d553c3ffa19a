"""The document as an Excel workbook: its opening words and contents, and then a sheet for each table."""

import functools
import io
import math
from collections.abc import Callable
from typing import Any

import xlsxwriter

from bioecon.output.documents.blocks import Column, Document, Paragraph, Sheet
from bioecon.output.documents.numerals import shown_rows

Looks = Callable[..., Any]
_HEADER_ROW = 2
_LINE = 15.0
_FRONT_WIDTH = 100


def _tab(sheet: Sheet) -> str:
    return sheet.name.replace("_", " ").capitalize().replace("Msy", "MSY")[:31]


def _lines(text: str, width: float) -> int:
    # Rows of wrapped text do not grow by themselves in every spreadsheet program.
    return max(1, math.ceil(1.12 * len(text) / width))


def _page_setup(tab: Any, mark: str) -> None:
    tab.set_landscape()
    tab.set_paper(9)
    tab.fit_to_pages(1, 0)
    tab.set_footer(f"&L{mark}&R&A, page &P")


def _front(tab: Any, document: Document, sheets: list[Sheet], looks: Looks) -> None:
    tab.hide_gridlines(2)
    tab.set_column(0, 0, 28)
    tab.set_column(1, 1, _FRONT_WIDTH)
    tab.write_string(0, 0, document.title, looks(bold=True, font_size=15))
    tab.write_string(1, 0, document.subtitle, looks(font_color="#56616e"))
    row = 3
    for block in document.sections[0].blocks:
        if isinstance(block, Paragraph):
            look = {"text_wrap": True, "valign": "top"}
            look["bg_color"] = "#fdf1e7" if block.kind == "warning" else "#eaf3f9"
            tab.write_string(row, 0, block.lead, looks(bold=True, **look))
            tab.write_string(row, 1, block.text, looks(**look))
            tab.set_row(row, _LINE * _lines(block.text, _FRONT_WIDTH) + 6)
            row += 1
    tab.write_string(row + 1, 0, "Sheets", looks(bold=True))
    for place, sheet in enumerate(sheets, row + 2):
        tab.write_url(place, 0, f"internal:'{_tab(sheet)}'!A1", string=_tab(sheet))
        tab.write_string(place, 1, sheet.title)


def _text_look(column: Column, place: int) -> dict[str, Any]:
    left = column.style == "text"
    return {"text_wrap": True, "align": "left" if left else "right", "indent": int(left and place > 0)}


def _table(tab: Any, sheet: Sheet, mark: str, looks: Looks) -> None:
    rows = shown_rows(sheet)
    widths = [
        min(max(12, min(len(column.full_caption) / 2 + 3, 24), *(len(row[k].text) + 3 for row in rows)), 60)
        for k, column in enumerate(sheet.columns)
    ]
    tab.write_string(0, 0, sheet.title, looks(bold=True, font_size=12))
    if mark:
        tab.write_string(1, 0, mark, looks(font_color="#b34e00"))
    for k, (column, width) in enumerate(zip(sheet.columns, widths, strict=True)):
        look = looks(bold=True, bottom=1, bg_color="#eaf3f9", **_text_look(column, k))
        tab.write_string(_HEADER_ROW, k, column.full_caption, look)
        tab.set_column(k, k, width)
    captions = zip(sheet.columns, widths, strict=True)
    tab.set_row(_HEADER_ROW, _LINE * max(_lines(c.full_caption, width - 3) for c, width in captions) + 4)
    for number, (cells, shown) in enumerate(zip(sheet.rows, rows, strict=True)):
        row, common = _HEADER_ROW + 1 + number, {"bold": number in sheet.stressed, "valign": "top"}
        for k, (cell, form, column) in enumerate(zip(cells, shown, sheet.columns, strict=True)):
            if form.format:
                tab.write_number(row, k, cell, looks(num_format=form.format, **common))
            elif cell is not None and cell == cell:
                tab.write_string(row, k, form.text, looks(**_text_look(column, k), **common))
    if sheet.note:
        row, last = _HEADER_ROW + len(rows) + 2, max(len(widths) - 1, 1)
        last = min(last, 7)
        tab.merge_range(
            row, 0, row, last, "", look := looks(text_wrap=True, valign="top", font_color="#56616e")
        )
        tab.write_string(row, 0, sheet.note, look)
        tab.set_row(row, min(_LINE * _lines(sheet.note, sum(widths[: last + 1])), 400))
    tab.freeze_panes(_HEADER_ROW + 1, sheet.keys)
    tab.repeat_rows(_HEADER_ROW)


def workbook(document: Document) -> bytes:
    sheets = [sheet for sheet in document.all(Sheet) if sheet.name != document.sections[0].name]
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        looks = functools.cache(lambda **look: book.add_format(look))
        book.set_properties({"title": document.title})
        _front(book.add_worksheet(document.sections[0].title), document, sheets, looks)
        for sheet in sheets:
            _table(book.add_worksheet(_tab(sheet)), sheet, document.mark, looks)
        for tab in book.worksheets():
            _page_setup(tab, document.mark)
    return buffer.getvalue()
