"""Sparse matrices as bare triplets. At these sizes SciPy's own spend most of their time on checks."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bioecon_solvers.core.symbolic import Array, Rows


def sums(places: Rows, values: Array, size: int) -> Array:
    """The total of the values at each place."""
    return np.bincount(places, values, size).astype(float, copy=False)


class Triplets:
    """Entries are added first, and the matrix is used afterwards. Repeated entries add up."""

    def __init__(self) -> None:
        self._parts: list[list[Any]] = [[np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0)]]

    def add(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike = 1.0) -> None:
        blank = np.zeros(np.broadcast(rows, columns, values).shape, np.intp)
        self._parts.append([(blank + np.asarray(part)).ravel() for part in (rows, columns, values)])

    @cached_property
    def entries(self) -> tuple[Rows, Rows, Array]:
        """Rows, columns and values, sorted by row."""
        rows, columns, values = map(np.concatenate, zip(*self._parts, strict=True))
        order = np.argsort(rows, kind="stable")
        return rows[order], columns[order], values[order]

    def times(self, vector: Array, height: int) -> Array:
        rows, columns, values = self.entries
        return sums(rows, values * vector[columns], height)

    def transposed_times(self, vector: Array, width: int) -> Array:
        rows, columns, values = self.entries
        return sums(columns, values * vector[rows], width)

    def in_rows(self, wanted: Rows) -> tuple[Rows, Rows, Array]:
        """Every entry of the wanted rows: the position of its row in `wanted`, its column and its value."""
        rows, columns, values = self.entries
        counts = np.bincount(rows, minlength=wanted.max(initial=0) + 1)
        ends, counts = np.cumsum(counts)[wanted], counts[wanted]
        source = np.repeat(np.arange(len(wanted)), counts)
        found = np.arange(len(source)) + (ends - np.cumsum(counts))[source]
        return source, columns[found], values[found]


class Product:
    """The pattern of leftᵀ · M · right, for a matrix M whose entries change but whose pattern does not."""

    def __init__(self, left: Triplets, pattern: tuple[Rows, Rows], right: Triplets) -> None:
        first, rows, factors = left.in_rows(pattern[0])
        second, self.columns, others = right.in_rows(pattern[1][first])
        self.rows, self._source, self._factors = rows[second], first[second], factors[second] * others

    def values(self, entries: Array) -> Array:
        return self._factors * entries[self._source]
