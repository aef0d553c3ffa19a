"""The cases of a study, one a row of a table."""

import os
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

from bioecon import limits
from bioecon.errors import InputError
from bioecon.io.delimited import Row
from bioecon.io.numerals import is_missing, is_number
from bioecon.io.sheets import DataSheet, from_frame, is_counter, is_summary, read_sheets, without_unit
from bioecon.io.text import announce
from bioecon.model.problem import Problem
from bioecon.model.queries import check_settable, structure_of

_LABELS = {"", "case", "scenario", "run", "id", "no", "name", "label", "description"}
_LABELS |= {"note", "notes", "remark", "remarks", "comment", "comments"}
_UNIT_CELL = re.compile(r"-?|\[.*\]|\([^-+*]*\)")
_DATE = re.compile(r"\d+([-/.])\d+\1\d+")
_FOOTNOTE = re.compile(r"(source|notes?)\b.*|\*.*", re.IGNORECASE)


def read_cases(source: Any, problem: Problem) -> list[dict[str, Any]]:
    """The settings in a file or a DataFrame, under the problem's own names."""
    structure = structure_of(problem)
    names = {*structure.numbers, *structure.parameters, *structure.formulas, *structure.definitions}
    names.add("alpha_cut")
    if isinstance(source, str | os.PathLike):
        known = {name.casefold() for name in names}
        (sheet,) = read_sheets(
            Path(source),
            limits.CASES_FILE_BYTES,
            2 * limits.CASES,
            limits.CASES,
            lambda text: without_unit(text).casefold() in known,
        )
        _drop_trimmings(sheet)
    elif len(source) > limits.CASES:
        raise InputError(f"cases: has more than {limits.CASES:,} rows, which is the limit.")
    else:
        sheet = from_frame(source, "cases")
    columns = _columns(sheet, names, problem)
    cases = [{name: _value(sheet, row, column) for name, column in columns.items()} for row in sheet.rows]
    for row, case in zip(sheet.rows, cases, strict=True):
        # The study checks every case, but cannot name its line. Mistyped text needs that most.
        if row is sheet.rows[0] or any(isinstance(value, str) for value in case.values()):
            try:
                problem.set(case)
            except InputError as error:
                raise sheet.refusal(row, str(error)) from None
    announce(sheet.notes)
    return cases


def _drop_trimmings(sheet: DataSheet) -> None:
    """Leave out a row of units at the top, and totals and footnotes at the bottom."""
    rows = sheet.rows
    if len(rows) > 1 and all(_UNIT_CELL.fullmatch(str(cell)) for cell in rows[0].cells):
        sheet.note(f"{sheet.place(rows.pop(0))} holds no values, and was left out.")
    labelled = sheet.headings[0].casefold() in _LABELS
    while (
        len(rows) > 1 and not labelled and (is_summary(rows[-1]) or _FOOTNOTE.match(str(rows[-1].cells[0])))
    ):
        sheet.note(f"{sheet.place(rows.pop())} holds totals or a note, and was left out.")


def _columns(sheet: DataSheet, names: Collection[str], problem: Problem) -> dict[str, int]:
    columns: dict[str, int] = {}
    for column, heading in enumerate(sheet.headings):
        name, cells = _name(sheet, heading, names), sheet.cells(column)
        if name not in names and name.casefold() in _LABELS:
            if not name and any(map(is_number, cells)) and not is_counter(cells):
                raise InputError(f"{sheet.origin}: column {column + 1} has numbers but no heading. Name it.")
            if name:
                sheet.note(f"the column '{heading}' sets nothing, and was left out.")
            continue
        try:
            check_settable(problem, name)
        except InputError as error:
            raise InputError(f"{sheet.origin}: column {column + 1}: {error}") from None
        if columns.setdefault(name, column) != column:
            raise InputError(f"{sheet.origin}: two columns set '{name}'. Remove one of them.")
    if not columns:
        raise InputError(f"{sheet.origin}: no column is headed by a parameter, an index or a dotted path.")
    return columns


def _name(sheet: DataSheet, heading: str, names: Collection[str]) -> str:
    bare = without_unit(heading)
    if bare in names:
        return bare
    alike = sorted(name for name in names if name.casefold() == bare.casefold())
    if len(alike) > 1:
        raise InputError(f"{sheet.origin}: the column '{heading}' may be {' or '.join(alike)}. Spell it so.")
    return alike[0] if alike else bare


def _value(sheet: DataSheet, row: Row, column: int) -> float | str:
    cell = row.cells[column]
    if is_missing(cell):
        raise sheet.refusal(
            row, f"{sheet.headings[column]}: has no value. Each case needs one in every column."
        )
    # A date would pass for arithmetic.
    numeric = is_number(cell) or _DATE.match(str(cell))
    return sheet.number(row, column) if numeric else cell
