"""The file from which an interrupted study resumes. docs/large-studies.md gives its layout.

It is only ever appended to, so whatever stops a run can spoil no more than its last line.
"""

import base64
import hashlib
import json
import os
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bioecon.errors import InputError
from bioecon.io.text import check_file, refusing, replacing
from bioecon.model.problem import Problem
from bioecon.runner.answer import Analysis
from bioecon.runner.blocks import Block, Column, Rows
from bioecon.runner.cases import CaseSet
from bioecon.version import __version__

FORMAT = 1
_KIND = "bioecon checkpoint"
_LONGEST_HEADING = 1_000_000
_SECONDS_BETWEEN_SYNCS = 2.0
_CHANGES = {
    "verb": "it was made by another verb",
    "problem": "the problem has changed",
    "cases": "the grid or the cases have changed",
    "options": "the verb's options have changed",
    "tables": "other tables were asked for",
}
# The tables that each verb had before checkpoints listed them as `all_tables`. Never add to this.
_FIRST_TABLES = {
    "bands": ["bands", "regimes", "tornado"],
    "bifurcate": ["bifurcations", "branches", "regimes", "basins"],
    "bionomic": ["bionomic"],
    "compare": ["compare"],
    "ensemble": ["ensemble", "runs"],
    "equilibria": ["equilibria", "sliding"],
    "optimize": ["optimum", "path", "arcs", "checks"],
    "orbit": ["orbit", "points"],
    "robust": ["robust", "tunings"],
    "simulate": ["path", "events", "totals"],
    "steady": ["steady", "reference"],
}


def _json(value: Any) -> str:
    def plain(other: Any) -> Any:
        return other.tolist() if hasattr(other, "tolist") else repr(other)

    return json.dumps(value, separators=(",", ":"), default=plain)


def _digest(value: Any) -> str:
    return hashlib.sha256(_json(value).encode()).hexdigest()


def identity(
    analysis: Analysis, options: Mapping[str, Any], problem: Problem, cases: CaseSet, wanted: Sequence[str]
) -> dict[str, Any]:
    """All that decides the results."""
    return {
        "verb": analysis.name,
        "problem": _digest(problem.to_dict()),
        "cases": _digest([cases.listed, cases.grid]),
        "options": options,
        "tables": list(wanted),
        "all_tables": list(analysis.tables),
    }


class Checkpoint:
    """`blocks` are those that the file held at the start, and `notes` what its reader must know.

    What a verb has gained since the file was begun does not stop it from resuming. An option at its default
    counts as absent, and a newer table has no rows for the cases that were stored without it.
    """

    def __init__(self, path: Path, study: Mapping[str, Any], defaults: Mapping[str, Any], count: int) -> None:
        self.path, self._study, self._defaults, self._count = path, study, defaults, count
        self.blocks: list[Block] = []
        self.notes: list[str] = []
        self._synced = time.monotonic()
        with refusing(path, "read"):
            self._begun = path.exists() and (not path.is_file() or path.stat().st_size > 0)
            if self._begun:
                self._read()
        if sum(block.count for block in self.blocks) < count:
            check_file(path)

    def _read(self) -> None:
        if not self.path.is_file():
            self._check(None)
        with self.path.open("rb") as file:
            tables = self._check(_parsed(file.readline(_LONGEST_HEADING)))
            end = 0
            for block in sorted(self._whole_blocks(file, tables), key=lambda block: block.first):
                # Two runs at once may both have written a block.
                if block.first >= end:
                    self.blocks.append(block)
                    end = block.first + block.count
        for name in self._study["tables"]:
            if lacking := sum(block.count for block in self.blocks if name not in block.tables):
                cause = f"{self.path} holds {lacking:,} of the cases from before there was such a table"
                self.notes.append(f"The table '{name}' lacks rows: {cause}.")

    def _check(self, heading: Any) -> list[str]:
        """Refuse the file unless it holds this study. Returns the tables that all its blocks have."""
        if not isinstance(heading, dict) or heading.get("kind") != _KIND:
            raise InputError(f"{self.path}: is not a checkpoint, and is left as it is. Choose another name.")
        if heading.get("format") != FORMAT:
            raise InputError(f"{self.path}: was written by a newer bioecon. Upgrade to resume from it.")
        known = heading.get("all_tables")
        known = known if isinstance(known, list) else _FIRST_TABLES.get(self._study["verb"], [])
        tables = [name for name in self._study["tables"] if name in known]
        stored = {**heading, "options": self._unusual(heading.get("options"))}
        asked = {**self._study, "options": self._unusual(self._study["options"]), "tables": tables}
        for key, change in _CHANGES.items():
            if _json(stored.get(key)) != _json(asked[key]):
                remedy = "Undo that, or delete this file to start afresh."
                raise InputError(f"{self.path}: cannot resume from this checkpoint: {change}. {remedy}")
        if (version := heading.get("version")) != __version__:
            self.notes.append(f"Some cases were computed by bioecon {version}, and read from {self.path}.")
        return tables

    def _unusual(self, options: Any) -> dict[str, Any] | None:
        """The options that are not at their defaults."""
        if not isinstance(options, dict):
            return None
        given, usual = json.loads(_json([options, self._defaults]))
        return {
            name: given[name] for name in sorted(given) if name not in usual or given[name] != usual[name]
        }

    def _whole_blocks(self, lines: Iterable[bytes], tables: Sequence[str]) -> Iterator[Block]:
        """A damaged line is passed over, and so its cases are computed again."""
        for line in lines:
            try:
                block = _decoded(_parsed(line))
                within = 0 <= block.first < block.first + block.count <= self._count
            except (AttributeError, KeyError, TypeError, ValueError):
                continue
            if within and block.tables.keys() >= set(tables):
                yield block

    def add(self, block: Block) -> None:
        if not self._begun:
            heading = {"kind": _KIND, "format": FORMAT, "version": __version__, **self._study}
            with replacing(self.path) as scratch:
                scratch.write_text(_json(heading), encoding="ascii")
            self._begun = True
        with refusing(self.path), self.path.open("ab") as file:
            # The line break comes first, to end whatever an interrupted write has left.
            file.write(b"\n" + _json(_encoded(block)).encode())
            if time.monotonic() - self._synced > _SECONDS_BETWEEN_SYNCS:
                file.flush()
                os.fsync(file.fileno())
                self._synced = time.monotonic()


def _parsed(line: bytes) -> Any:
    try:
        return json.loads(line)
    except (ValueError, RecursionError):
        return None


def _encoded(block: Block) -> dict[str, Any]:
    def stored(cells: Column) -> Any:
        return cells if isinstance(cells, list) else base64.b64encode(cells.astype("<f8").tobytes()).decode()

    tables = {
        name: {"cases": rows.cases, "columns": {key: stored(cells) for key, cells in rows.columns.items()}}
        for name, rows in block.tables.items()
    }
    record = {"first": block.first, "count": block.count, "errors": block.errors, "warnings": block.warnings}
    return record | {"tables": tables}


def _decoded(record: Mapping[str, Any]) -> Block:
    def restored(cells: Any) -> Column:
        return cells if isinstance(cells, list) else np.frombuffer(base64.b64decode(cells), "<f8")

    first, count, tables = int(record["first"]), int(record["count"]), {}
    errors = [(int(case), bool(refused), str(text)) for case, refused, text in record["errors"]]
    warnings = [(int(case), int(cases), str(text)) for case, cases, text in record["warnings"]]
    for name, table in record["tables"].items():
        columns = {key: restored(cells) for key, cells in table["columns"].items()}
        tables[name] = rows = Rows(list(map(int, table["cases"])), columns)
        named = {*rows.cases, *(entry[0] for entry in (*errors, *warnings))}
        uneven = any(len(cells) != len(rows.cases) for cells in columns.values())
        if uneven or not all(first <= case < first + count for case in named):
            raise ValueError("the block contradicts itself")
    return Block(first, count, tables, errors, warnings)
