"""Excel workbooks to rows of cells.

python-calamine would read both formats, but gives an error value or an uncalculated formula as an empty cell,
and aborts the process where a small file spans more cells than memory holds.
"""

import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any

from bioecon import limits
from bioecon.errors import InputError
from bioecon.io.delimited import Row
from bioecon.io.numerals import Cell, tidy
from bioecon.model.reader import is_number

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SHEET_ROWS = 1_048_576


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


def cell_of(value: Any) -> Cell:
    """A value from a workbook or a DataFrame as a number or as text."""
    if is_number(value):
        return "" if value != value else float(value) if abs(value) < 1e300 else "inf"
    return "" if value is None else tidy(str(value))


def sheets_of(data: bytes, origin: str) -> dict[str, list[Row]]:
    """The rows of each visible sheet that holds anything."""
    found: dict[str, list[Row]] = {}
    room = _Room(origin)
    try:
        with warnings.catch_warnings():
            # These are about styles and extensions, which do not touch the values.
            warnings.simplefilter("ignore")
            for name, lines in _xlsx(data, origin) if data.startswith(_ZIP) else _xls(data):
                found[name] = list(room.rows(lines))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A damaged file makes these libraries raise errors of any kind.
        cause = f"cannot be read as an Excel workbook ({str(error)[:80] or type(error).__name__})"
        raise InputError(f"{origin}: {cause}. Save it as .xlsx or .csv, without a password.") from None
    return {name: rows for name, rows in found.items() if rows}


class _Room:
    """Counts empty cells too, since a tiny file can claim billions of them."""

    def __init__(self, origin: str) -> None:
        self.origin = origin
        self.left = limits.TABLE_CELLS

    def rows(self, lines: Iterable[Iterable[Any]]) -> Iterator[Row]:
        for number, line in enumerate(lines, 1):
            values = list(line)
            self.left -= len(values) + 1
            if self.left < 0 or number > _SHEET_ROWS:
                raise InputError(
                    f"{self.origin}: spans more than {limits.TABLE_CELLS:,} cells or {_SHEET_ROWS:,} rows, "
                    "which is the limit. Copy the table into a new workbook."
                )
            if values.count(None) == len(values):
                continue
            cells = [cell_of(value) for value in values]
            while cells and cells[-1] == "":
                cells.pop()
            if cells:
                yield Row(number, cells, str(cells[0]).startswith("# "))


def _xlsx(data: bytes, origin: str) -> Iterator[tuple[str, Iterable[Iterable[Any]]]]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > limits.WORKBOOK_UNPACKED_BYTES:
            raise InputError(
                f"{origin}: unpacks to more than {limits.WORKBOOK_UNPACKED_BYTES:,} bytes, which is the "
                "limit. Save the table alone, or as .csv."
            )
    values, formulas = (
        openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=computed, keep_links=False)
        for computed in (True, False)
    )
    for shown, typed in zip(values.worksheets, formulas.worksheets, strict=True):
        if shown.sheet_state == "visible":
            # Some programs state a wrong size, which would cut the table short.
            shown.reset_dimensions()
            typed.reset_dimensions()
            yield shown.title, map(_computed, shown.iter_rows(), typed.iter_rows(values_only=True))


def _computed(cells: Iterable[Any], typed: Iterable[Any]) -> list[Any]:
    """A formula that was never calculated stays a formula, so that it cannot pass for an empty cell."""
    pairs = zip(cells, typed, strict=True)
    return [text if cell.value is None and cell.data_type == "n" else cell.value for cell, text in pairs]


def _xls(data: bytes) -> Iterator[tuple[str, Iterable[Iterable[Any]]]]:
    import xlrd

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True)
    for sheet in book.sheets():
        if not sheet.visibility:
            yield sheet.name, (map(value, row) for row in sheet.get_rows())
