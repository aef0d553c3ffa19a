"""The extremes of several quantities over several boxes, from one archive: nested boxes get nested ranges."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bioecon_solvers.core.symbolic import TINY, Array, Rows
from bioecon_solvers.ranges.archive import Archive, Box
from bioecon_solvers.ranges.local_search import LocalMaximum, LocalSearch, Stop
from bioecon_solvers.ranges.options import OPTIONS, SearchSettings

# A quantity's index, with 1 for its highest value or -1 for its lowest.
Goal = tuple[int, int]
_SCAN = OPTIONS.multistart


@dataclass(frozen=True)
class Extreme:
    """`value` is NaN where the quantity has none in the box. `exact` tells whether all slopes were."""

    value: float
    point: Array
    stop: Stop
    exact: bool


def spread_over(box: Box, count: int) -> list[Array]:
    """The centre, the corners if they are no more than `count`, and `count` even points, many on faces."""
    from scipy.stats import qmc

    free = np.flatnonzero(box.free)
    rows = [np.full((1, len(free)), 0.5)]
    if len(free) and count:
        even = qmc.Sobol(len(free), seed=0).random_base2(max(count - 1, 1).bit_length())[:count]
        few = 2 ** len(free) <= max(count, 2)
        corners = itertools.product((0.0, 1.0), repeat=len(free))
        rows.append(np.array(list(corners)) if few else even[::2].round())
        rows.append(
            np.clip((1 + 2 * _SCAN.overhang) * even - _SCAN.overhang, 0, 1) if len(free) > 1 else even
        )
    positions = np.full((sum(map(len, rows)), len(box.low)), 0.5)
    positions[:, free] = np.vstack(rows)
    return list(box.point(positions))


class Ranges:
    """Searches boxes for the goals. Whatever any search reads counts for every box that holds it."""

    def __init__(self, archive: Archive, goals: Sequence[Goal], settings: SearchSettings) -> None:
        self.archive, self.goals, self.settings = archive, goals, settings
        self._boxes: dict[bytes, Box] = {}
        self._maxima: dict[tuple[bytes, Goal], list[LocalMaximum]] = {}
        self._tolerances = np.empty(0)

    def search(self, boxes: Sequence[Box], hints: Sequence[Array] = ()) -> None:
        """The first box ever given gets the full scan, and its maxima are tried in all later ones."""
        for group in ([*boxes[:1]], boxes[1:]) if not self._boxes else (boxes,):
            fresh = {key: box for box in group if (key := _key(box)) not in self._boxes}
            first = not self._boxes
            count = self.settings.scan if first else self.settings.scan // _SCAN.thinning
            self.archive.add([*hints, *(p for box in fresh.values() for p in self._scan(box, count))])
            if first:
                self._tolerances = self._measured()
            self._boxes |= fresh
            peaks = self.settings.starts if first else min(self.settings.starts, _SCAN.later_starts)
            self._search_from([(box, goal, peaks) for box in fresh.values() for goal in self.goals])
            if first:
                self.archive.add(self._across_from_maxima(boxes[0]))
            self.settle()

    def settle(self) -> None:
        """Search on from any reading that lies outside a range."""
        for _ in range(_SCAN.rounds):
            pairs = itertools.product(self._boxes.values(), self.goals)
            if not (beaten := [(box, goal, 0) for box, goal in pairs if self._maximum(box, goal) is None]):
                return
            self._search_from(beaten)

    def extreme(self, box: Box, goal: Goal) -> Extreme:
        rows, heights = self._ranked(box, goal)
        if not len(rows):
            return Extreme(np.nan, np.full(len(box.low), np.nan), Stop.UNFINISHED, False)
        maximum = self._maximum(box, goal)
        found = Extreme(goal[1] * float(heights[0]), self.archive.points[rows[0]], Stop.UNFINISHED, False)
        if maximum is None:
            return found
        ties = box.position(self.archive.points[rows[heights >= heights[0] - self._tolerances[goal[0]]]])
        lone = maximum.stop is Stop.FLAT and np.ptp(ties, axis=0).max(initial=0.0) < _SCAN.plateau
        return replace(found, stop=Stop.STATIONARY if lone else maximum.stop, exact=maximum.exact)

    def _scan(self, box: Box, count: int) -> list[Array]:
        points = spread_over(box, min(count, 8 + count // 4) if box.free.sum() == 1 else count)
        for key, widest in itertools.islice(self._boxes.items(), 1):
            for goal in self.goals:
                for maximum in self._maxima.get((key, goal), []):
                    position = widest.position(maximum.point)
                    if maximum.stop is not Stop.OUTDONE and maximum.stop is not Stop.FLAT:
                        points += [box.point(position), np.clip(maximum.point, box.low, box.high)]
        return points

    def _measured(self) -> Array:
        values = np.where(np.isfinite(self.archive.values), self.archive.values, np.nan)
        low, high = np.fmin.reduce(values, axis=0), np.fmax.reduce(values, axis=0)
        size = np.maximum(np.abs(low), np.abs(high))
        tolerances: Array = self.settings.precision * (high - low) + self.settings.noise * size
        return np.nan_to_num(tolerances) + TINY

    def _across_from_maxima(self, box: Box) -> list[Array]:
        """Each maximum with one coordinate at either end: a valley along an axis hides a second maximum."""
        points = []
        for goal in self.goals if self.settings.starts > 1 else ():
            best = self.extreme(box, goal)
            if best.stop is not Stop.FLAT and np.isfinite(best.value):
                for axis, end in itertools.product(np.flatnonzero(box.free), (box.low, box.high)):
                    points.append(np.where(np.arange(len(end)) == axis, end, best.point))
        return points

    def _ranked(self, box: Box, goal: Goal) -> tuple[Rows, Array]:
        """The readings in the box that have a value, best first."""
        heights = goal[1] * self.archive.values[:, goal[0]]
        rows = np.flatnonzero(box.holds(self.archive.points) & ~np.isnan(heights))
        rows = rows[np.argsort(-heights[rows], kind="stable")]
        return rows, heights[rows]

    def _maximum(self, box: Box, goal: Goal) -> LocalMaximum | None:
        """The finished local search that no reading beats."""
        _, heights = self._ranked(box, goal)
        if not len(heights):
            return LocalMaximum(box.low, -np.inf, Stop.UNFINISHED, False)
        level = heights[0] - _SCAN.tie * self._tolerances[goal[0]]
        maxima = self._maxima.get((_key(box), goal), [])
        equal = [s for s in maxima if s.height >= level and s.stop is not Stop.OUTDONE]
        return min(equal, key=lambda maximum: maximum.stop.value, default=None)

    def _starts(self, box: Box, rows: Rows, peaks: int) -> list[int]:
        """The best reading, the best of each regime, and the best that are far from any better one."""
        if not peaks:
            return list(rows[:1])
        of_regime = {self.archive.readings[row].regime: row for row in rows[::-1]}
        starts = [row for row in rows if row in set(of_regime.values())][: _SCAN.most_regimes]
        positions = box.position(self.archive.points[rows[: _SCAN.candidates]])
        gaps = ((k, np.abs(positions[:k] - positions[k]).max(1).min()) for k in range(1, len(positions)))
        apart = (k for k, gap in gaps if gap > _SCAN.separation)
        return list(dict.fromkeys([*starts, *(rows[k] for k in itertools.islice(apart, peaks - 1))]))

    def _search_from(self, tasks: Sequence[tuple[Box, Goal, int]]) -> None:
        """The best starts go first, so that their maxima spare the others a hopeless search."""
        starts = [self._starts(box, self._ranked(box, goal)[0], peaks) for box, goal, peaks in tasks]
        for chosen in (slice(1), slice(1, None)):
            keys, searches = [], []
            for (box, goal, _), rows in zip(tasks, starts, strict=True):
                for row in rows[chosen]:
                    rival = -np.inf if chosen.start is None else self._ranked(box, goal)[1][0]
                    local = LocalSearch(self.archive, box, *goal, self._tolerances[goal[0]], self.settings)
                    searches.append(local.run(self.archive.points[row], rival))
                    keys.append((_key(box), goal))
            for key, maximum in zip(keys, self.archive.run(searches), strict=True):
                self._maxima.setdefault(key, []).append(maximum)


def _key(box: Box) -> bytes:
    return box.low.tobytes() + box.high.tobytes()
