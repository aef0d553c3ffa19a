"""One table as text, in each format. A user's text stays text in all of them."""

import json
import math
import re
import textwrap
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import pandas as pd

from bioecon.output.latex import tabular

_WRAP = 60
_PAGE_ROWS = 20_000


def records(frame: pd.DataFrame) -> Iterator[list[Any]]:
    """Rows of plain Python values, with None for an empty cell."""
    for row in frame.itertuples(index=False, name=None):
        cells = (cell.item() if hasattr(cell, "item") else cell for cell in row)
        yield [None if cell is pd.NA or cell != cell else cell for cell in cells]


def shown(cell: Any) -> str:
    """A cell for people to read: numbers get seven significant digits."""
    if cell is None:
        return ""
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, float):
        return f"{cell:.0f}" if 1e7 <= abs(cell) < 1e13 else f"{cell + 0.0:.7g}"
    return str(cell)


def _numeric(frame: pd.DataFrame) -> list[bool]:
    return [dtype.kind in "fiu" for dtype in frame.dtypes]


def _texts(frame: pd.DataFrame) -> list[list[str]]:
    return [[str(name) for name in frame.columns], *([shown(c) for c in row] for row in records(frame))]


def plain(frame: pd.DataFrame) -> str:
    """Aligned columns, with long text wrapped inside its column."""
    rows = _texts(frame)
    wrapped = [[textwrap.wrap(cell, _WRAP) if len(cell) > _WRAP else [cell] for cell in row] for row in rows]
    widths = [max(len(line) for row in wrapped for line in row[i]) for i in range(frame.shape[1])]
    wrapped.insert(1, [["-" * width] for width in widths])
    aligners = [str.rjust if numeric else str.ljust for numeric in _numeric(frame)]
    lines = []
    for row in wrapped:
        for k in range(max(map(len, row), default=0)):
            parts = zip(row, aligners, widths, strict=True)
            lines.append("  ".join(align("".join(cell[k : k + 1]), width) for cell, align, width in parts))
    return "".join(line.rstrip() + "\n" for line in lines)


def _inert(cell: Any) -> Any:
    # A spreadsheet would run text that starts like a formula.
    return "'" + cell if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell


def csv(frame: pd.DataFrame) -> str:
    safe = frame.apply(lambda cells: cells if cells.dtype.kind in "fiub" else cells.map(_inert))
    return str(safe.rename(columns=_inert).to_csv(index=False, lineterminator="\n"))


def json_rows(frame: pd.DataFrame) -> str:
    """An array of row objects. JSON has no infinity, so that is written as the text "inf"."""
    lines = []
    for row in records(frame):
        cells = [str(cell) if isinstance(cell, float) and math.isinf(cell) else cell for cell in row]
        lines.append(json.dumps(dict(zip(frame.columns, cells, strict=True)), ensure_ascii=False))
    return "[\n" + ",\n".join(lines) + "\n]\n"


def escape_markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|$&~#])", r"\\\1", text).replace("\r", " ").replace("\n", " ")


def markdown_rows(rows: Sequence[Sequence[str]], numeric: Sequence[bool]) -> str:
    """A table whose first row is its heading."""
    head, *body = ([escape_markdown(cell) for cell in row] for row in rows)
    lines = [head, ["---:" if right else "---" for right in numeric], *body]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def markdown(frame: pd.DataFrame) -> str:
    return markdown_rows(_texts(frame), _numeric(frame))


def latex(frame: pd.DataFrame) -> str:
    """A booktabs table."""
    return tabular(_texts(frame), _numeric(frame))


FORMATS: dict[str, Callable[[pd.DataFrame], str]] = {
    "table": plain,
    "csv": csv,
    "json": json_rows,
    "markdown": markdown,
    "latex": latex,
}


def pieces(format: str, frame: pd.DataFrame) -> Iterator[str]:
    """The text a page at a time, since all of a long table would fill the memory.

    Pages of CSV, JSON and Markdown join into one table. Plain and LaTeX pages each have their own heading.
    """
    write, starts = FORMATS[format], range(0, max(len(frame), 1), _PAGE_ROWS)
    for start in starts:
        text = write(frame.iloc[start : start + _PAGE_ROWS])
        if format == "json":
            text = text if start == starts[-1] else text.removesuffix("\n]\n")
            text = "," + text.removeprefix("[") if start else text
        elif start:
            joins = format in ("csv", "markdown")
            text = text.removeprefix(write(frame.iloc[:0])) if joins else "\n" + text
        yield text
