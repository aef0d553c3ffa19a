"""What can be learnt from the pieces of a path as they go by: samples, extremes and crossings."""

from collections.abc import Callable

import numpy as np

from bioecon_solvers.core.symbolic import Array, Rows
from bioecon_solvers.hybrid.options import OPTIONS
from bioecon_solvers.hybrid.simulation.arcs import PathPiece

# The values of some quantities, a row for each of the given times.
Sampler = Callable[[Array], Array]
_WITHIN_STEP = np.linspace(0, 1, 8, endpoint=False)
_ZOOM = np.linspace(0, 1, 33)


def nodes_of(piece: PathPiece) -> Array:
    """Times close enough together that a smooth quantity turns at most once between neighbours."""
    knots = piece.knots
    return np.append((knots[:-1, None] + np.diff(knots)[:, None] * _WITHIN_STEP).ravel(), knots[-1])


def _zoomed(values: Sampler, low: Array, high: Array, columns: Rows) -> tuple[Array, Array]:
    times = low[:, None] + (high - low)[:, None] * _ZOOM
    rows = values(times.ravel()).reshape(len(low), len(_ZOOM), -1)
    return times, rows[np.arange(len(low)), :, columns]


def crossings(values: Sampler, low: Array, high: Array, columns: Rows) -> Array:
    """The time in each interval at which that column changes sign."""
    rows = np.arange(len(low))
    for _ in range(OPTIONS.steps.zooms):
        times, found = _zoomed(values, low, high, columns)
        first = np.argmax((found[:, 1:] < 0) != (found[:, :1] < 0), axis=1)
        low, high = times[rows, first], times[rows, first + 1]
    before, after = found[rows, first], found[rows, first + 1]
    with np.errstate(all="ignore"):
        return low + (high - low) * np.clip(np.nan_to_num(before / (before - after)), 0, 1)


def _minima(values: Sampler, low: Array, high: Array, columns: Rows) -> Array:
    rows = np.arange(len(low))
    for _ in range(OPTIONS.steps.zooms):
        times, found = _zoomed(values, low, high, columns)
        best = np.argmin(found, axis=1)
        low, high = times[rows, np.maximum(best - 1, 0)], times[rows, np.minimum(best + 1, len(_ZOOM) - 1)]
    return times[rows, best]


class Watch:
    """The lowest value of each quantity, and how long it lies below its level (NaN: do not count).

    `quantities(x, t, rates)` has a row for each time.
    """

    def __init__(self, quantities: Callable[[Array, Array, Array], Array], levels: Array) -> None:
        self.quantities, self.levels = quantities, levels
        self.lowest = np.full(len(levels), np.inf)
        self.below = np.zeros(len(levels))

    def __call__(self, piece: PathPiece) -> None:
        def values(times: Array) -> Array:
            x, rates, _ = piece.sample(times)
            return self.quantities(x, times[:, None], rates)

        times = nodes_of(piece)
        found = values(times)
        self.lowest = np.fmin(self.lowest, np.fmin.reduce(found))
        with np.errstate(invalid="ignore"):
            rows, columns = self._dips(found)
        if rows.size:
            deepest = _minima(
                values, times[np.maximum(rows - 1, 0)], times[np.minimum(rows + 1, len(times) - 1)], columns
            )
            times = np.sort(np.concatenate([times, deepest]))
            found = values(times)
            self.lowest = np.fmin(self.lowest, np.fmin.reduce(found))
        under = found < self.levels
        self.below += np.diff(times) @ (under[:-1] & under[1:])
        rows, columns = np.nonzero(under[:-1] != under[1:])
        if rows.size:
            at = crossings(lambda t: values(t) - self.levels, times[rows], times[rows + 1], columns)
            np.add.at(
                self.below, columns, np.where(under[rows, columns], at - times[rows], times[rows + 1] - at)
            )

    def _dips(self, found: Array) -> tuple[Rows, ...]:
        """The samples next to which a quantity may set a record, or dip under its level."""
        # The ends are continued as parabolas, which shows a minimum that lies just inside them.
        first, last = (3 * found[a] - 3 * found[b] + found[c] for a, b, c in ((0, 1, 2), (-1, -2, -3)))
        padded = np.vstack([first, found, last])
        left, right = padded[:-2] - found, padded[2:] - found
        reach = found - np.maximum(left, right)
        matters = (reach < self.lowest) | ((reach < self.levels) & (found >= self.levels))
        dips = (left >= 0) & (right >= 0) & (left + right > OPTIONS.steps.least_dip * np.abs(found))
        return np.nonzero(dips & matters)


class Recorder:
    """Rows of time, states, rates and totals: at the given times, and at both ends of every piece."""

    def __init__(self, times: Array | None = None) -> None:
        """Without times, the rows are as close as the steps call for."""
        self._times = times
        self._blocks: list[Array] = []

    def __call__(self, piece: PathPiece) -> None:
        start, end = piece.knots[0], piece.knots[-1]
        if self._times is None:
            times = nodes_of(piece) if end > start else piece.knots[:1]
        else:
            first, last = np.searchsorted(self._times, [start, end], side="right")
            times = np.concatenate([[start], self._times[first:last], [end]])
        self._blocks.append(np.column_stack([times, *piece.sample(times)]))

    @property
    def rows(self) -> Array:
        return np.vstack(self._blocks)
