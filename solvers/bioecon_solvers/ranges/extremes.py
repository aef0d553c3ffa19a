"""The extremes of several quantities over several boxes, from one archive: nested boxes get nested ranges."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bioecon_solvers.core.symbolic import Array, Rows
from bioecon_solvers.ranges.archive import Archive, Box
from bioecon_solvers.ranges.local_search import LocalMaximum, LocalSearch, SearchSettings, Stop

# A quantity's index, with 1 for its highest value or -1 for its lowest.
Goal = tuple[int, int]
_ROUNDS = 4
_MOST_REGIMES = 6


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
        rows.append(
            np.array(list(itertools.product((0.0, 1.0), repeat=len(free)))) if few else even[::2].round()
        )
        rows.append(np.clip(1.3 * even - 0.15, 0, 1) if len(free) > 1 else even)
    positions = np.full((sum(map(len, rows)), len(box.low)), 0.5)
    positions[:, free] = np.vstack(rows)
    return list(box.point(positions))


class Ranges:
    """Searches boxes for the goals. Whatever any search reads counts for every box that holds it."""

    def __init__(self, archive: Archive, goals: Sequence[Goal], care: SearchSettings) -> None:
        self.archive, self.goals, self.care = archive, goals, care
        self._boxes: dict[bytes, Box] = {}
        self._summits: dict[tuple[bytes, Goal], list[LocalMaximum]] = {}
        self._tolerances = np.empty(0)

    def search(self, boxes: Sequence[Box], hints: Sequence[Array] = ()) -> None:
        """The first box ever given gets the full scan, and its summits are tried in all later ones."""
        for group in ([*boxes[:1]], boxes[1:]) if not self._boxes else (boxes,):
            fresh = {key: box for box in group if (key := _key(box)) not in self._boxes}
            first = not self._boxes
            count = self.care.scan if first else self.care.scan // 8
            self.archive.add([*hints, *(p for box in fresh.values() for p in self._scan(box, count))])
            if first:
                self._tolerances = self._measured()
            self._boxes |= fresh
            peaks = self.care.starts if first else min(self.care.starts, 2)
            self._climb([(box, goal, peaks) for box in fresh.values() for goal in self.goals])
            if first:
                self.archive.add(self._across_from_summits(boxes[0]))
            self.settle()

    def settle(self) -> None:
        """LocalSearch on from any reading that lies outside a range."""
        for _ in range(_ROUNDS):
            pairs = itertools.product(self._boxes.values(), self.goals)
            if not (beaten := [(box, goal, 0) for box, goal in pairs if self._summit(box, goal) is None]):
                return
            self._climb(beaten)

    def extreme(self, box: Box, goal: Goal) -> Extreme:
        rows, heights = self._ranked(box, goal)
        if not len(rows):
            return Extreme(np.nan, np.full(len(box.low), np.nan), Stop.UNFINISHED, False)
        summit = self._summit(box, goal)
        found = Extreme(goal[1] * float(heights[0]), self.archive.points[rows[0]], Stop.UNFINISHED, False)
        if summit is None:
            return found
        ties = box.position(self.archive.points[rows[heights >= heights[0] - self._tolerances[goal[0]]]])
        lone = summit.stop is Stop.FLAT and np.ptp(ties, axis=0).max(initial=0.0) < 0.01
        return replace(found, stop=Stop.STATIONARY if lone else summit.stop, exact=summit.exact)

    def _scan(self, box: Box, count: int) -> list[Array]:
        points = spread_over(box, min(count, 8 + count // 4) if box.free.sum() == 1 else count)
        for key, widest in itertools.islice(self._boxes.items(), 1):
            for goal in self.goals:
                for summit in self._summits.get((key, goal), []):
                    position = widest.position(summit.point)
                    if summit.stop is not Stop.OUTDONE and summit.stop is not Stop.FLAT:
                        points += [box.point(position), np.clip(summit.point, box.low, box.high)]
        return points

    def _measured(self) -> Array:
        values = np.where(np.isfinite(self.archive.values), self.archive.values, np.nan)
        low, high = np.fmin.reduce(values, axis=0), np.fmax.reduce(values, axis=0)
        size = np.maximum(np.abs(low), np.abs(high))
        tolerances: Array = self.care.precision * (high - low) + self.care.noise * size
        return np.nan_to_num(tolerances) + 1e-300

    def _across_from_summits(self, box: Box) -> list[Array]:
        """Each summit with one coordinate at either end: a valley along an axis hides a second summit."""
        points = []
        for goal in self.goals if self.care.starts > 1 else ():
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

    def _summit(self, box: Box, goal: Goal) -> LocalMaximum | None:
        """The finished climb that no reading beats."""
        _, heights = self._ranked(box, goal)
        if not len(heights):
            return LocalMaximum(box.low, -np.inf, Stop.UNFINISHED, False)
        level = heights[0] - 20 * self._tolerances[goal[0]]
        summits = self._summits.get((_key(box), goal), [])
        equal = [s for s in summits if s.height >= level and s.stop is not Stop.OUTDONE]
        return min(equal, key=lambda summit: summit.stop.value, default=None)

    def _starts(self, box: Box, rows: Rows, peaks: int) -> list[int]:
        """The best reading, the best of each regime, and the best that are far from any better one."""
        if not peaks:
            return list(rows[:1])
        of_regime = {self.archive.readings[row].regime: row for row in rows[::-1]}
        starts = [row for row in rows if row in set(of_regime.values())][:_MOST_REGIMES]
        positions = box.position(self.archive.points[rows[:400]])
        apart = (
            k for k in range(1, len(positions)) if np.abs(positions[:k] - positions[k]).max(1).min() > 0.2
        )
        return list(dict.fromkeys([*starts, *(rows[k] for k in itertools.islice(apart, peaks - 1))]))

    def _climb(self, tasks: Sequence[tuple[Box, Goal, int]]) -> None:
        """The best starts go first, so that their summits spare the others a hopeless climb."""
        starts = [self._starts(box, self._ranked(box, goal)[0], peaks) for box, goal, peaks in tasks]
        for chosen in (slice(1), slice(1, None)):
            keys, searches = [], []
            for (box, goal, _), rows in zip(tasks, starts, strict=True):
                for row in rows[chosen]:
                    rival = -np.inf if chosen.start is None else self._ranked(box, goal)[1][0]
                    climb = LocalSearch(self.archive, box, *goal, self._tolerances[goal[0]], self.care)
                    searches.append(climb.run(self.archive.points[row], rival))
                    keys.append((_key(box), goal))
            for key, summit in zip(keys, self.archive.run(searches), strict=True):
                self._summits.setdefault(key, []).append(summit)


def _key(box: Box) -> bytes:
    return box.low.tobytes() + box.high.tobytes()
