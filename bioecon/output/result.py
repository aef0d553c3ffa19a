"""The one result type that every verb returns."""

import html
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING

import pandas as pd

from bioecon.errors import InputError, suggestion
from bioecon.guards import guarded
from bioecon.model.problem import Problem
from bioecon.output import formats
from bioecon.output.export import write_tables
from bioecon.runner.study import Findings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Drawing = Callable[[Problem, Findings], "Figure"]
_ROWS_IN_PREVIEW = 30


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """The tables that a verb found, with its warnings and its figure. Verbs make it; users do not.

    `result["path"]` is short for `result.tables["path"]`.

    Examples
    --------
    >>> import bioecon
    >>> result = bioecon.steady(bioecon.load("fin-whale"))
    >>> list(result.tables), result["reference"]["x"].round().tolist()
    (['steady', 'reference'], [200000.0, 220000.0, 40000.0])
    >>> result.save("whale.csv", "reference")
    """

    problem: Problem
    _findings: Findings
    _draw: Drawing = field(compare=False)

    @property
    def tables(self) -> Mapping[str, pd.DataFrame]:
        """Every table, by name. The first is the main one."""
        return MappingProxyType(self._findings.tables)

    @property
    def table(self) -> pd.DataFrame:
        """The main table."""
        return next(iter(self.tables.values()))

    @property
    def warnings(self) -> tuple[str, ...]:
        """What a reader of the tables must know, in plain words."""
        return self._findings.warnings

    @property
    def failures(self) -> int:
        """How many cases of a grid failed. Their rows give the cause in the column `error`."""
        return self._findings.failures

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self.tables:
            raise InputError(f"the result has no table '{name}'. {suggestion(str(name), self.tables)}")
        return self.tables[name]

    @guarded()
    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Draw the result's figure.

        Parameters
        ----------
        path
            Also save it here, as .png, .svg or .pdf.
        """
        from bioecon.output.figures import style

        with style.applied():
            figure = style.legible(style.marked(self._draw(self.problem, self._findings), self.problem))
        if path is not None:
            style.save(figure, Path(path))
        return figure

    @guarded()
    def save(self, path: str | os.PathLike[str], table: str | None = None) -> None:
        """Write a table to a file.

        Parameters
        ----------
        path
            Ends in .csv, .json, .md, .tex, .txt, .parquet or .xlsx.
        table
            The table's name. By default it is the main one, or all of them in a workbook.
        """
        write_tables({table: self[table]} if table else self.tables, Path(path))

    def _notes(self) -> list[str]:
        hidden = len(self.table) - _ROWS_IN_PREVIEW
        notes = [f"… and {hidden:,} more rows"] if hidden > 0 else []
        return [*notes, *(f"Warning: {text}" for text in self.warnings), f"Tables: {', '.join(self.tables)}"]

    def __repr__(self) -> str:
        return formats.plain(self.table.head(_ROWS_IN_PREVIEW)) + "\n".join(self._notes())

    def _repr_html_(self) -> str:
        cells = [map(formats.shown, row) for row in formats.records(self.table.head(_ROWS_IN_PREVIEW))]
        with pd.option_context("display.max_colwidth", None):
            table = pd.DataFrame(cells, columns=self.table.columns).to_html(index=False, border=0)
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in self._notes())
        title = html.escape(self.problem.title)
        # These classes keep a notebook from typesetting a user's dollar signs.
        return f'<div class="tex2jax_ignore mathjax_ignore"><b>{title}</b>{table}{notes}</div>'
