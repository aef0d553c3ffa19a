"""The outcomes of neighbouring cases, by column: what a worker returns and a checkpoint stores."""

import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bioecon.errors import InputError
from bioecon.runner.answer import Answer, Outcome, Table
from bioecon_solvers.core.symbolic import Array

Column = Array | list[Any]
_ONE_EMPTY_ROW = Table((), [()])


@dataclass(frozen=True)
class Rows:
    """Part of one table. `cases` has the number of each row's case, counted from 0 across the study."""

    cases: list[int]
    columns: dict[str, Column]


@dataclass(frozen=True)
class Block:
    """The `count` cases from `first` on. A failed case has one empty row in each table.

    `errors` holds (case, whether its input was refused, message), and `warnings` (first case, cases, text).
    `headings` has the columns of each table as the answers gave them.
    """

    first: int
    count: int
    tables: dict[str, Rows]
    errors: list[tuple[int, bool, str]]
    warnings: list[tuple[int, int, str]]
    headings: list[tuple[str, tuple[str, ...]]] = field(default_factory=list)


def packed(first: int, outcomes: Iterable[Outcome], wanted: Sequence[str]) -> Block:
    parts: dict[str, list[tuple[int, Table]]] = {name: [] for name in wanted}
    errors, warned, case = [], dict[str, list[int]](), first - 1
    for case, outcome in enumerate(outcomes, first):
        if isinstance(outcome, Answer):
            for warning in outcome.warnings:
                warned.setdefault(warning, []).append(case)
        else:
            errors.append((case, isinstance(outcome, InputError), str(outcome)))
        for name, tables in parts.items():
            tables.append((case, outcome.tables[name] if isinstance(outcome, Answer) else _ONE_EMPTY_ROW))
    headings = dict.fromkeys((name, tuple(table.columns)) for name in parts for _, table in parts[name])
    warnings = [(cases[0], len(cases), text) for text, cases in warned.items()]
    rows = {name: _by_column(tables) for name, tables in parts.items()}
    return Block(first, case + 1 - first, rows, errors, warnings, list(headings))


def _by_column(parts: Sequence[tuple[int, Table]]) -> Rows:
    names = tuple(dict.fromkeys(name for _, table in parts for name in table.columns))
    cases = [case for case, table in parts for _ in range(len(table.rows))]
    if parts and all(
        isinstance(table.rows, np.ndarray) and tuple(table.columns) == names for _, table in parts
    ):
        return Rows(
            cases, dict(zip(names, np.concatenate([table.rows for _, table in parts]).T, strict=True))
        )
    rows: list[Sequence[Any]] = []
    for _, table in parts:
        if tuple(table.columns) == names:
            rows.extend(table.rows)
        else:
            rows += [[record.get(name, math.nan) for name in names] for record in table.records()]
    columns = zip(*rows, strict=True) if rows else [()] * len(names)
    return Rows(cases, {name: _compact(cells) for name, cells in zip(names, columns, strict=True)})


def _compact(cells: Sequence[Any]) -> Column:
    """Floats go into an array, and a text that repeats is kept once."""
    if set(map(type, cells)) <= {float, np.float64}:
        return np.array(cells, dtype=float)
    plain = (cell.item() if isinstance(cell, np.generic) else cell for cell in cells)
    return [sys.intern(cell) if type(cell) is str else cell for cell in plain]


def joined(parts: Sequence[Rows]) -> Mapping[str, Column]:
    """The columns of all parts, one below the other. A part that lacks one has empty cells there."""
    columns: dict[str, Column] = {}
    for name in dict.fromkeys(name for part in parts for name in part.columns):
        pieces = [p.columns[name] if name in p.columns else np.full(len(p.cases), np.nan) for p in parts]
        if all(isinstance(piece, np.ndarray) for piece in pieces):
            columns[name] = np.concatenate(pieces)
        else:
            columns[name] = [cell for p in pieces for cell in (p if isinstance(p, list) else p.tolist())]
    return columns
