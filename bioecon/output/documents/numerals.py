"""Numbers for people: few digits, and the same decimals down a column."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from bioecon.output.documents.blocks import Column, Sheet

BLANK = "–"
_DIGITS = 4
_MOST_DECIMALS = 7
# Beside the largest number of its column, one this small is rounding error or as good as nothing.
_NOTHING = 1e-7
_WORDS = ((1e12, " trillion"), (1e9, " billion"), (1e6, " million"))


@dataclass(frozen=True)
class Shown:
    """A cell as text. A number also has the spreadsheet format that shows it likewise."""

    text: str
    format: str = ""


def _decimals(value: float, digits: int) -> int:
    return digits - 1 - math.floor(math.log10(abs(float(f"{value:.{digits - 1}e}")))) if value else 0


def _signed(text: str) -> str:
    return text.lstrip("-") if not text.strip("-0.,%") else text.replace("-", "−")


def _fixed(value: float, decimals: int, share: bool = False) -> Shown:
    pattern = "#,##0" + ("." + "0" * decimals if decimals else "")
    return Shown(_signed(f"{value:,.{decimals}{'%' if share else 'f'}}"), pattern + "%" * share)


def _scientific(value: float, digits: int) -> Shown:
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return Shown(f"{mantissa}e{int(exponent)}".replace("-", "−"), "0." + "0" * (digits - 1) + "E+00")


def spoken(value: float, digits: int = 3) -> str:
    """A number as a sentence gives it, as in 0.463, 133,000 or 408 million."""
    if not math.isfinite(value):
        return BLANK if math.isnan(value) else "−∞" if value < 0 else "∞"
    value = float(f"{value:.{digits - 1}e}")
    if value and not 1e-5 <= abs(value) < 1e15:
        return _scientific(value, digits).text
    size, word = next(((size, word) for size, word in _WORDS if abs(value) >= size), (1.0, ""))
    text = _fixed(value / size, max(_decimals(value / size, digits), 0)).text
    return (text.rstrip("0").rstrip(".") if "." in text else text) + word


def percent(share: float) -> str:
    return "less than 0.1%" if 0 < share < 0.001 else spoken(100 * share, 3 if share > 0.995 else 2) + "%"


def _amount(value: float, largest: float) -> Shown:
    common = max(_decimals(largest, _DIGITS), 0)
    if abs(value) <= _NOTHING * largest:
        return _fixed(0.0, 0)
    decimals = max(common, _decimals(value, 3 if abs(value) > 1e-3 * largest else 2))
    return (
        _fixed(value, decimals)
        if decimals <= _MOST_DECIMALS and largest < 1e15
        else _scientific(value, _DIGITS)
    )


def _cell(cell: Any, column: Column, largest: float) -> Shown:
    if isinstance(cell, bool | str):
        return Shown(cell if isinstance(cell, str) else "yes" if cell else "no")
    if cell is None or math.isnan(cell):
        return Shown("" if column.style == "text" else BLANK)
    if math.isinf(cell):
        return Shown(column.infinite if cell > 0 else "−∞")
    if column.style == "amount":
        return _amount(cell, largest)
    if column.style in ("ratio", "share"):
        return _fixed(cell, 1, share=True) if column.style == "share" else _fixed(cell, 2)
    if column.style == "tiny" and cell:
        return _scientific(cell, 2)
    if 1e3 <= abs(cell) < 1e15 and (cell == round(cell) or abs(cell) >= 1e5):
        return _fixed(cell, 0)
    return Shown(_signed(f"{cell:.6g}"), "General")


def _is_finite(cell: Any) -> bool:
    return isinstance(cell, int | float) and math.isfinite(cell)


def _sizes(sheet: Sheet) -> list[float]:
    cells = ([row[k] for row in sheet.rows] for k in range(len(sheet.columns)))
    return [max((abs(cell) for cell in column if _is_finite(cell)), default=0.0) for column in cells]


def in_round_units(sheet: Sheet) -> Sheet:
    """The table for print, with amounts of eight digits or more given in millions."""
    sizes: dict[tuple[str, str], float] = {}
    for column, size in zip(sheet.columns, _sizes(sheet), strict=True):
        sizes[column.heading, column.unit] = max(size, sizes.get((column.heading, column.unit), 0.0))
    large = [c.style == "amount" and sizes[c.heading, c.unit] >= 1e7 for c in sheet.columns]
    columns = [
        replace(c, unit=f"million {c.unit}".strip()) if big else c
        for c, big in zip(sheet.columns, large, strict=True)
    ]
    rows = [
        [cell / 1e6 if big and _is_finite(cell) else cell for cell, big in zip(row, large, strict=True)]
        for row in sheet.rows
    ]
    return replace(sheet, columns=columns, rows=rows)


def shown_rows(sheet: Sheet) -> list[list[Shown]]:
    sizes = _sizes(sheet)
    return [[_cell(*each) for each in zip(row, sheet.columns, sizes, strict=True)] for row in sheet.rows]


def texts_of(rows: Sequence[Sequence[Shown]]) -> list[list[str]]:
    return [[cell.text for cell in row] for row in rows]
