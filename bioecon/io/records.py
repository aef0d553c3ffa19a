"""Yearly records of a fishery: the columns of one or several tables, each by year."""

import math
import os
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any

import bioecon_problems

from bioecon import limits
from bioecon.errors import InputError, suggestion
from bioecon.io.delimited import Row
from bioecon.io.headings import Role, role_of
from bioecon.io.numerals import Cell, is_missing, is_number, readings
from bioecon.io.sheets import (
    DataSheet,
    from_frame,
    is_counter,
    is_summary,
    read_sheets,
    unit_of,
    without_unit,
)

# A season such as 1986/87, a date in either order, or a year with a footnote mark.
_YEAR = re.compile(
    r"(?P<season>\d{4})\s?[-/]\s?(?:\d\d|\d{4})|(?P<date>\d{4})[-/.]\d\d?[-/.]\d\d?(?:[ T][\d:.]+)?"
    r"|\d\d?[-/.]\d\d?[-/.](?P<last>\d{4})|(?P<marked>\d{4})\s?[*†]+"
)
_LARGEST = 1e30


@dataclass(frozen=True, eq=False)
class Field:
    """One column of a table, whose numbers are read only if it is used."""

    sheet: DataSheet
    position: int
    rows: dict[int, Row] = field(repr=False)

    @property
    def heading(self) -> str:
        return self.sheet.headings[self.position]

    @property
    def name(self) -> str:
        return without_unit(self.heading) or self.heading

    @property
    def unit(self) -> str:
        return unit_of(self.heading)

    @property
    def role(self) -> Role:
        return role_of(self.heading)

    @property
    def numeric(self) -> bool:
        return any(map(is_number, self.sheet.cells(self.position)))

    @cached_property
    def values(self) -> dict[int, float]:
        """The numbers by year, without the gaps."""
        found = {year: self.sheet.number(row, self.position) for year, row in self.rows.items()}
        for year, value in found.items():
            if value < 0:
                raise self.refusal(
                    year, f"is negative ({value:g}). Correct it, or write NA if it is unknown."
                )
            if value > 0 and not 1 / _LARGEST < value < _LARGEST:
                raise self.refusal(year, f"{value:g} is out of range. Correct it, or change the unit.")
        return {year: value for year, value in sorted(found.items()) if not math.isnan(value)}

    def refusal(self, year: int, cause: str) -> InputError:
        return self.sheet.refusal(self.rows[year], f"{self.heading} of {year}: {cause}")

    def require(self, years: Sequence[int]) -> None:
        """Refuse a gap in these years."""
        for year in (year for year in years if year not in self.values):
            remedy = f"The fit needs '{self.heading}' for every year. Write 0 only if there was no fishing."
            if year in self.rows:
                raise self.refusal(year, f"is missing. {remedy}")
            nearest = min(self.rows, key=lambda other: (abs(other - year), -other))
            raise self.sheet.refusal(self.rows[nearest], f"the year {year} is missing. {remedy}")


@dataclass(frozen=True)
class Records:
    """Every column but the years."""

    sheets: tuple[DataSheet, ...]
    columns: tuple[Field, ...]

    @property
    def origin(self) -> str:
        return " and ".join(sheet.origin for sheet in self.sheets)

    @property
    def notes(self) -> list[str]:
        return [note for sheet in self.sheets for note in sheet.notes]

    def named(self, option: str, heading: str) -> Field:
        """The column that an option names."""
        found = [c for c in self.columns if c.heading == heading]
        found = found or [c for c in self.columns if _same(c.heading, heading)]
        if not found:
            hint = suggestion(heading, [column.heading for column in self.columns])
            raise InputError(f"{option} {heading}: {self.origin} has no such column. {hint}")
        if len(found) > 1:
            raise InputError(f"{option} {heading}: {len(found)} columns have that heading. Rename one.")
        return found[0]


def locate_data(source: str | os.PathLike[str]) -> Path:
    """The file that a path or the name of a bundled series stands for. A file of that name comes first."""
    bundled = {path.stem: path for path in Path(bioecon_problems.__file__).parent.glob("*.csv")}
    if os.path.exists(source):  # noqa: PTH110 (it answers False for any bad path)
        return Path(source)
    if str(source) not in bundled:
        raise InputError(f"{source}: there is no such file. The bundled series are: {', '.join(bundled)}.")
    return bundled[str(source)]


def read_records(
    sources: Sequence[Any],
    year: str | None = None,
    expected: Collection[str] = (),
    sheet_names: Sequence[str] = (),
    decimal_mark: str | None = None,
) -> Records:
    """Read paths and DataFrames. `expected` holds unusual headings, which help to find the header."""

    def known(heading: str) -> bool:
        return bool(role_of(heading)) or any(_same(heading, other) for other in (*expected, year) if other)

    sheets: list[DataSheet] = []
    for number, source in enumerate(sources, 1):
        if isinstance(source, str | os.PathLike):
            if os.fspath(source).lower().endswith(".toml"):
                raise InputError(f"{source}: is a problem file, not data. To fit it, give it to --problem.")
            sheets += read_sheets(
                locate_data(source),
                limits.DATA_FILE_BYTES,
                limits.DATA_FILE_LINES,
                limits.DATA_FILE_LINES,
                known,
                sheet_names,
            )
        elif hasattr(source, "itertuples"):
            sheets.append(from_frame(source, "data" if len(sources) == 1 else f"data {number}"))
        else:
            raise InputError(f"data: takes paths or pandas DataFrames, not {type(source).__name__}.")
    if not sheets:
        raise InputError("data: give at least one file or DataFrame.")
    if year and not any(_same(heading, year) for sheet in sheets for heading in sheet.headings):
        raise InputError(f"--year {year}: there is no such column. {suggestion(year, sheets[0].headings)}")
    columns = []
    for sheet in sheets:
        sheet.decimal_mark = decimal_mark
        columns += _columns(sheet, year)
    return Records(tuple(sheets), tuple(columns))


def _same(heading: str, other: str) -> bool:
    return other.casefold().strip() in (heading.casefold(), without_unit(heading).casefold())


def _columns(sheet: DataSheet, year: str | None) -> list[Field]:
    _join_second_header(sheet)
    position = _year_column(sheet, year)
    rows = _by_year(sheet, position)
    sheet.rows = list(rows.values())
    columns = []
    for other, heading in enumerate(sheet.headings):
        cells = sheet.cells(other)
        if heading and other != position:
            columns.append(Field(sheet, other, rows))
        elif other != position and any(map(is_number, cells)) and not is_counter(cells):
            if sheet.separator:
                row = next(row for row in sheet.rows if is_number(row.cells[other]))
                raise sheet.refusal(
                    row, f"column {other + 1} has a number but no heading. Name or remove it."
                )
            sheet.note(f"column {other + 1} has no heading, and was left out.")
    return columns


def _join_second_header(sheet: DataSheet) -> None:
    """Text right below the header gives units, or the parts of a heading that spans columns."""
    cells = sheet.rows[0].cells
    if any(is_number(cell) or _year_of(cell) is not None for cell in cells):
        return
    spanning = ""
    for position, cell in enumerate(map(str, cells)):
        heading = sheet.headings[position]
        spans = not heading or sheet.headings[position + 1 : position + 2] == [""]
        spanning = heading or spanning
        if not is_missing(cell):
            text = f"{spanning} {cell}" if spans else f"{heading} ({cell.strip('()[]')})"
            sheet.headings[position] = cell if role_of(cell) and not role_of(heading) else text.strip()


def _year_column(sheet: DataSheet, year: str | None) -> int:
    headings = list(enumerate(sheet.headings))
    found = [k for k, heading in headings if year and _same(heading, year)]
    found = found or [k for k, heading in headings if without_unit(heading).casefold() == "year"]
    found = found or [k for k, heading in headings if role_of(heading) == "year"]
    if not found:
        # A column of successive calendar years can be nothing else.
        years = ([_year_of(cell) or 0 for cell in sheet.cells(k)] for k, _ in headings)
        found = [k for k, column in enumerate(years) if _successive(column)]
    if len(found) != 1:
        cause = "several columns may hold the year" if found else "no column holds the year"
        shown = ", ".join(heading for _, heading in headings[:20] if heading)
        raise InputError(f"{sheet.origin}: {cause}. Name it with --year. The headings are: {shown:.300}.")
    return found[0]


def _successive(years: list[int]) -> bool:
    return len(years) > 4 and 1700 < years[0] < 2200 and all(b == a + 1 for a, b in pairwise(years))


def _year_of(cell: Cell) -> int | None:
    if isinstance(cell, str) and (found := _YEAR.fullmatch(cell)):
        return int(next(group for group in found.groups() if group))
    whole = [value for value in readings(cell).values() if value.is_integer() and abs(value) < 1e5]
    return int(max(whole)) if whole else None


def _by_year(sheet: DataSheet, position: int) -> dict[int, Row]:
    rows: dict[int, Row] = {}
    for row in sheet.rows:
        cell = row.cells[position]
        year = _year_of(cell)
        if year is None:
            if is_summary(row):
                sheet.note(f"{sheet.place(row)} holds totals or means, and was left out.")
            elif any(map(is_number, row.cells)):
                cause = "the year is missing" if is_missing(cell) else f"{cell!r:.40} is not a year"
                raise sheet.refusal(row, f"{cause}. Each row of numbers needs a whole year, such as 1986.")
        elif rows.setdefault(year, row) is not row:
            cause = f"the year {year} is repeated from {sheet.place(rows[year])}."
            raise sheet.refusal(row, f"{cause} Give one row a year, and each fleet or index its own column.")
    if not rows:
        raise InputError(f"{sheet.origin}: the column '{sheet.headings[position]}' holds no years.")
    if max(rows) - min(rows) >= limits.DATA_YEARS:
        middle = sorted(rows)[len(rows) // 2]
        odd = max(rows, key=lambda year: abs(year - middle))
        cause = (
            f"with the year {odd}, the data span more than {limits.DATA_YEARS:,} years, which is the limit."
        )
        raise sheet.refusal(rows[odd], cause)
    return rows
