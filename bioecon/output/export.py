"""Tables into files, by extension."""

import io
import itertools
import math
import traceback
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from bioecon.errors import InputError
from bioecon.io.text import replacing
from bioecon.output.destinations import TABLE_SUFFIXES, TEXT_SUFFIXES, suffix_of
from bioecon.output.formats import pieces, records, shown

_SHEET_ROWS = 1_048_575
# Columns are fitted to this many rows, between these widths in characters.
_MEASURED_ROWS, _NARROWEST, _WIDEST = 200, 12, 80


def write_tables(tables: Mapping[str, pd.DataFrame], path: Path) -> None:
    """Write the first table; a workbook gets all of them, one a sheet."""
    suffix = suffix_of(path, TABLE_SUFFIXES)
    first = next(iter(tables.values()))
    with replacing(path) as scratch:
        if suffix == ".xlsx":
            _workbook(tables, scratch)
        elif suffix == ".parquet":
            mixed = [name for name in first if pd.api.types.infer_dtype(first[name]).startswith("mixed")]
            first.astype(dict.fromkeys(mixed, "string")).to_parquet(scratch, index=False)
        else:
            with scratch.open("w", encoding="utf-8") as file:
                file.writelines(pieces(TEXT_SUFFIXES[suffix], first))


def _cell(value: Any) -> Any:
    """What a sheet cannot hold goes in as text."""
    held = value is None or (isinstance(value, int | float) and math.isfinite(value))
    return value if held else str(value)


def _sheet(sheet: Any, frame: pd.DataFrame) -> None:
    sheet.freeze_panes(1, 0)
    for place, cells in enumerate(zip(frame.columns, *records(frame.head(_MEASURED_ROWS)), strict=True)):
        longest = max(len(shown(cell)) for cell in cells)
        sheet.set_column(place, place, min(max(longest + 2, _NARROWEST), _WIDEST))
    for place, row in enumerate(itertools.chain([frame.columns], records(frame))):
        for column, value in enumerate(row):
            sheet.write(place, column, _cell(value))


def _workbook(tables: Mapping[str, pd.DataFrame], path: Path) -> None:
    import xlsxwriter

    if any(len(frame) > _SHEET_ROWS for frame in tables.values()):
        raise InputError(
            f"a sheet holds at most {_SHEET_ROWS:,} rows. Write a .csv or .parquet file instead."
        )
    # Rows wait in files beside `path`, and are packed in memory: a failed packing would complain again later.
    options = {"strings_to_formulas": False, "strings_to_urls": False, "use_zip64": True}
    packed = io.BytesIO()
    book = xlsxwriter.Workbook(packed, options | {"constant_memory": True, "tmpdir": path.parent})
    for name, frame in tables.items():
        _sheet(book.add_worksheet(name), frame)
    try:
        book.close()
    except xlsxwriter.exceptions.FileCreateError as error:
        # The unfinished archive must close now, while `packed` is still open.
        traceback.clear_frames(error.args[0].__traceback__)
        raise error.args[0] from None
    path.write_bytes(packed.getbuffer())
