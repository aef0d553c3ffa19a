"""A table as it is printed: in parts that each fit the width of a page."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from bioecon.output.documents.blocks import Column, Sheet
from bioecon.output.documents.numerals import in_round_units, shown_rows, texts_of

_PAGE_CHARACTERS = 112
_GUTTER = 2.5
_LONGEST_WORD = 16


@dataclass(frozen=True)
class Part:
    """Some columns of a table, with the columns that name its rows."""

    columns: Sequence[Column]
    rows: Sequence[Sequence[str]]

    @property
    def groups(self) -> list[tuple[str, int]]:
        """Each heading above the columns' own, with its span. Empty if there are none."""
        spans = [(name, len(list(members))) for name, members in groupby(c.group for c in self.columns)]
        return spans if any(name for name, _ in spans) else []


def _least_width(column: Column, cells: Sequence[str]) -> float:
    words = max(map(len, f"{column.heading} {column.unit} x".split()))
    longest = max(map(len, cells), default=0)
    body = min(longest, 26) if column.style == "text" else longest
    return max(min(words, _LONGEST_WORD) * 1.1, body) + _GUTTER


def parts_of(sheet: Sheet, characters: int = _PAGE_CHARACTERS) -> list[Part]:
    sheet = in_round_units(sheet)
    rows = texts_of(shown_rows(sheet))
    widths = [_least_width(column, [row[k] for row in rows]) for k, column in enumerate(sheet.columns)]
    keys, room = list(range(sheet.keys)), characters - sum(widths[: sheet.keys])
    chosen: list[list[int]] = [[]]
    for _, members in groupby(range(sheet.keys, len(widths)), key=lambda k: sheet.columns[k].group or k):
        group = list(members)
        # Columns under one heading stay together where they can.
        for unit in [group] if sum(widths[k] for k in group) <= room else [[k] for k in group]:
            if chosen[-1] and sum(widths[k] for k in chosen[-1] + unit) > room:
                chosen.append([])
            chosen[-1] += unit
    if len(chosen) > 1 and len(chosen[-1]) == 1 and sheet.columns[chosen[-1][0]].style != "text":
        # A tight fit reads better than one column in a table of its own.
        chosen[-2:] = [chosen[-2] + chosen[-1]]
    return [
        Part([sheet.columns[k] for k in keys + part], [[row[k] for k in keys + part] for row in rows])
        for part in chosen
    ]
