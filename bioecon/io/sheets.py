"""A table of data with its header found and its numbers read, from a text file, a workbook or a DataFrame."""

import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from bioecon import limits
from bioecon.errors import InputError, suggestion
from bioecon.io import delimited, workbooks
from bioecon.io.delimited import SPACES, Row
from bioecon.io.numerals import Cell, is_missing, is_number, marks_shown, readings
from bioecon.io.text import read_bytes, text_of

Recognizer = Callable[[str], bool]

_HEADER_WITHIN = 200
_SUMMARY = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt|totale|totaal|mean|average|median)\b.{0,30}")
_UNIT = re.compile(r" ?(?:\(([^()]*)\)|\[([^][]*)\]) ?")


def without_unit(heading: str) -> str:
    return _UNIT.sub(" ", heading).strip()


def unit_of(heading: str) -> str:
    found = _UNIT.search(heading)
    return (found[1] or found[2] or "").strip() if found else ""


@dataclass
class DataSheet:
    """Headings, and rows of as many cells. `notes` says what was assumed or left out."""

    origin: str
    headings: list[str]
    rows: list[Row]
    separator: str = ""
    decimal_mark: str | None = None
    notes: list[str] = field(default_factory=list)
    _marks: dict[int, set[str]] = field(default_factory=dict)

    def place(self, row: Row) -> str:
        return f"{'line' if self.separator else 'row'} {row.line}"

    def refusal(self, row: Row, cause: str) -> InputError:
        return InputError(f"{self.origin}: {self.place(row)}: {cause}")

    def note(self, text: str) -> None:
        if (line := f"{self.origin}: {text}") not in self.notes:
            self.notes.append(line)

    def cells(self, column: int) -> list[Cell]:
        """The cells of a column that are not missing."""
        return [row.cells[column] for row in self.rows if not is_missing(row.cells[column])]

    def number(self, row: Row, column: int) -> float:
        """The number in a cell; NaN where it is missing."""
        cell = row.cells[column]
        if is_missing(cell):
            return math.nan
        found = readings(cell)
        if self.decimal_mark and self.decimal_mark not in found:
            found = {}
        if not found or not all(map(math.isfinite, found.values())):
            formula = str(cell).startswith("=")
            remedy = "Let a spreadsheet calculate and save the file." if formula else "Correct it."
            raise self.refusal(row, f"{self.headings[column]}: {cell!r:.60} is not a number. {remedy}")
        values = set(found.values())
        return values.pop() if len(values) == 1 else found[self._mark(row, column)]

    def _mark(self, row: Row, column: int) -> str:
        """The decimal mark of a cell such as 1,234: that of its column, else of its file."""
        if column not in self._marks:
            self._marks[column] = marks_shown(self.cells(column)) or self._file_marks
        marks, cell = self._marks[column], str(row.cells[column])
        if self.decimal_mark or len(marks) == 1:
            return self.decimal_mark or min(marks)
        if not marks and "." in cell and self.separator != ";":
            return "."
        if not marks and "," in cell and self.separator in (",", ";"):
            kind = "thousands separators" if self.separator == "," else "decimal marks"
            self.note(f"commas in numbers were taken to be {kind}.")
            return "." if self.separator == "," else ","
        small, large = sorted(readings(cell).values(), key=abs)
        raise self.refusal(
            row,
            f"{self.headings[column]}: '{cell}' may be {small:g} or {large:g}, and the file does not show "
            "which. Remove thousands separators and give one number a fourth decimal, or, with fit, "
            "give --decimal-mark.",
        )

    @cached_property
    def _file_marks(self) -> set[str]:
        columns = (self.cells(column) for column in range(len(self.headings)))
        return set().union(*(marks_shown(cells) for cells in columns if all(map(is_number, cells))))


def from_frame(frame: Any, origin: str) -> DataSheet:
    """The sheet of a pandas DataFrame. A named index counts as a column."""
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    values = frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
    rows = [Row(line, [workbooks.cell_of(value) for value in row]) for line, row in enumerate(values, 1)]
    if not rows:
        raise InputError(f"{origin}: has no rows.")
    return DataSheet(origin, [str(name).strip() for name in frame.columns], rows)


def read_sheets(
    path: Path, most_bytes: int, most_lines: int, most_rows: int, known: Recognizer, names: Sequence[str] = ()
) -> list[DataSheet]:
    """The table of a text file; of a workbook, the named sheets, or else the one that looks most apt.

    `known` says whether a heading is one that the caller expects, which tells the header from a title.
    """
    data, origin = read_bytes(path, most_bytes), str(path)
    if not workbooks.is_workbook(data):
        text, notes = text_of(data, origin)
        rows, separator = delimited.split(text, origin, most_lines, most_rows)
        return [_filled(DataSheet(origin, [], rows, separator, notes=list(notes)), known)]
    book = workbooks.sheets_of(data, origin)
    if not book:
        raise InputError(f"{origin}: is empty.")
    for name in names:
        if name not in book:
            raise InputError(f"{origin}: has no sheet '{name}' with anything on it. {suggestion(name, book)}")
    scores = {name: _header(rows, known)[0][0] for name, rows in book.items()}
    chosen = list(dict.fromkeys(names)) or [max(scores, key=scores.__getitem__)]
    sheets = [_filled(DataSheet(f"{origin}, sheet {name}", [], book[name]), known) for name in chosen]
    if not names and (others := [name for name in book if scores[name] and name not in chosen]):
        sheets[0].note(f"only this sheet was read, not {', '.join(others)}.")
    return sheets


def _header(rows: list[Row], known: Recognizer) -> tuple[tuple[int, int], int]:
    """The merit and the position of the likeliest header above the numbers; the position -1 if none."""
    best, position, numeric_rows = (0, 0), -1, 0
    for index, row in enumerate(rows[:_HEADER_WITHIN]):
        filled = [cell for cell in row.cells[: limits.TABLE_COLUMNS] if cell != ""]
        numbers = sum(map(is_number, filled))
        numeric_rows = numeric_rows + 1 if numbers > 1 and is_number(filled[0]) and not row.comment else 0
        if numeric_rows > 1:
            break
        merit = (sum(known(str(cell)[:200]) for cell in filled), 0 if row.comment else len(filled))
        if not numbers and merit > best:
            best, position = merit, index
    return best, position


def _filled(sheet: DataSheet, known: Recognizer) -> DataSheet:
    """The sheet, whose rows are still those of the whole file, cut down to its table."""
    rows = sheet.rows
    if not rows:
        raise InputError(f"{sheet.origin}: is empty.")
    delimited.check_columns(sheet.origin, rows, "line" if sheet.separator else "row")
    position = _header_position(sheet, known)
    header = rows[position]
    sheet.rows = [row for row in rows[position + 1 :] if not row.comment and row.cells != header.cells]
    if not sheet.rows:
        raise sheet.refusal(header, "there are no rows of data below the header.")
    sheet.headings = [str(cell)[:200] for cell in header.cells]
    _align(sheet, known)
    delimited.check_cells(sheet.origin, len(sheet.headings) * len(sheet.rows))
    _square(sheet)
    if position:
        # In a header of two rows, a heading that spans both stands in the upper one.
        for column, upper in enumerate(rows[position - 1].cells[: len(sheet.headings)]):
            if not sheet.headings[column] and isinstance(upper, str) and known(upper[:200]):
                sheet.headings[column] = upper
    return sheet


def _header_position(sheet: DataSheet, known: Recognizer) -> int:
    rows = sheet.rows
    if sheet.separator == SPACES:
        # A title falls into words too, and some of them may be known.
        widths = Counter(len(row.cells) for row in rows if any(map(is_number, row.cells[:1])))
        width = max(widths, key=widths.__getitem__, default=0)
        fitting = [
            row if len(row.cells) == width else row._replace(cells=[]) for row in rows[:_HEADER_WITHIN]
        ]
        if (found := _header(fitting, known))[0][0]:
            return found[1]
    position = _header(rows, known)[1]
    if position < 0:
        raise sheet.refusal(rows[0], "the table has no header. Add a line that names its columns.")
    return position


def is_summary(row: Row) -> bool:
    """Whether the row holds totals or means, not data."""
    first = next((cell for cell in row.cells if cell != ""), "")
    return isinstance(first, str) and bool(_SUMMARY.fullmatch(first.casefold()))


def _align(sheet: DataSheet, known: Recognizer) -> None:
    """Mend a header that was not split like the rows below it."""
    if not sheet.separator:
        return
    widths = Counter(len(row.cells) for row in sheet.rows)
    width = max(widths, key=widths.__getitem__)
    named = [heading for heading in sheet.headings if heading]
    if sheet.separator == "\t":
        # Runs of tabs may only line the columns up. That is certain where no cell is left empty.
        packed = [row._replace(cells=[cell for cell in row.cells if cell != ""]) for row in sheet.rows]
        if all(len(row.cells) == len(named) for row in packed):
            sheet.headings, sheet.rows = named, packed
            return
    filled = max(sum(cell != "" for cell in row.cells) for row in sheet.rows)
    # Spaces may part the headings where tabs part the numbers.
    parts = [part for heading in named for part in re.split(" {2,}", heading)]
    words = [str(word) for word in delimited.words(" ".join(named))]
    parts = words if len(parts) < filled and all(known(word[:200]) for word in words) else parts
    if len(named) < len(parts) == filled and sheet.headings[: len(named)] == named:
        sheet.headings = parts
    elif width == len(sheet.headings) + 1 and is_counter([row.cells[0] for row in sheet.rows]):
        # R writes row numbers without a heading.
        sheet.headings.insert(0, "")
    elif width > len(sheet.headings) == 1 and sheet.separator == ",":
        sheet.rows = [row._replace(cells=[",".join(map(str, row.cells))]) for row in sheet.rows]
        sheet.separator = ";"


def is_counter(cells: Sequence[Cell]) -> bool:
    """Whether the cells just number the rows."""
    values = [readings(cell).get(".") for cell in cells]
    return len(values) > 1 and any(values == list(range(first, first + len(values))) for first in (0, 1))


def _square(sheet: DataSheet) -> None:
    """Give each row the header's width, and refuse those whose cells may have shifted."""
    width = len(sheet.headings)
    usual = Counter(len(row.cells) for row in sheet.rows).most_common(1)[0][0]
    for row in sheet.rows:
        cells, count = row.cells, len(row.cells)
        if count == width:
            continue
        if not any(map(is_number, cells if sheet.separator != SPACES else cells[:1])):
            cells[:] = [" ".join(map(str, cells))] if count > width or sheet.separator == SPACES else cells
        elif sheet.separator:
            _check_width(sheet, row, usual)
        elif count > width:
            sheet.note("cells to the right of the last heading were left out.")
        cells[:] = [*cells[:width], *[""] * (width - len(cells))]


def _check_width(sheet: DataSheet, row: Row, usual: int) -> None:
    width, count = len(sheet.headings), len(row.cells)
    cause = f"has {count} cells, but the header has {width}."
    if sheet.separator == SPACES:
        raise sheet.refusal(row, f"{cause} Write NA in each gap, and put no space in a heading or a number.")
    if count < width:
        if count < usual:
            sheet.note(f"{sheet.place(row)} {cause} The last ones were taken to be empty.")
        return
    parted = sheet.separator == "," and re.search(r"(^|,)\d{1,3},\d+,", ",".join(map(str, row.cells)))
    if any(cell != "" for cell in row.cells[width:]) or (count > usual and parted):
        remedy = (
            "A number with a comma in it needs quotes." if sheet.separator == "," else "Name each column."
        )
        raise sheet.refusal(row, f"{cause} {remedy}")
