"""Tables into files, by extension."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from bioecon.errors import InputError
from bioecon.model.text import replacing
from bioecon.report.destinations import TABLE_SUFFIXES, TEXT_SUFFIXES, suffix_of
from bioecon.report.formats import pieces

_SHEET_ROWS = 1_048_575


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


def _workbook(tables: Mapping[str, pd.DataFrame], path: Path) -> None:
    if any(len(frame) > _SHEET_ROWS for frame in tables.values()):
        raise InputError(
            f"a sheet holds at most {_SHEET_ROWS:,} rows. Write a .csv or .parquet file instead."
        )
    options = {"strings_to_formulas": False, "strings_to_urls": False}
    with pd.ExcelWriter(path, engine="xlsxwriter", engine_kwargs={"options": options}) as book:
        for name, frame in tables.items():
            frame.to_excel(book, sheet_name=name, index=False, freeze_panes=(1, 0))
            book.sheets[name].autofit()
