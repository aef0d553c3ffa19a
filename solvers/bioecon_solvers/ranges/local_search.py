"""A local search for the highest value in a box, for functions that are smooth except at kinks and jumps.

It takes quasi-Newton steps while the function is smooth. Where a kink or a jump stops it, it follows that
edge: a move along the function's own contour tells, in one reading, whether the edge gives way on that side.
"""

import enum
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bioecon_solvers.core.symbolic import Array
from bioecon_solvers.ranges.archive import Archive, Box, Steps
from bioecon_solvers.ranges.options import OPTIONS, SearchSettings

_LOCAL = OPTIONS.local
_GOLDEN = 0.381966
# A move of two coordinates that keeps the height, a way up from there, and the two, the steeper first.
Trade = tuple[Array, Array, tuple[int, int]]


class Stop(enum.Enum):
    """Why a local search ended."""

    CORNER = enum.auto()
    STATIONARY = enum.auto()
    FLAT = enum.auto()
    EDGE = enum.auto()
    OUTDONE = enum.auto()
    UNFINISHED = enum.auto()


@dataclass(frozen=True)
class LocalMaximum:
    point: Array
    height: float
    stop: Stop
    exact: bool


class LocalSearch:
    """Raises `sign` times one quantity. It works in positions, which run from 0 to 1 across the box."""

    def __init__(
        self, archive: Archive, box: Box, quantity: int, sign: int, tolerance: float, settings: SearchSettings
    ) -> None:
        self.archive, self.box, self.quantity, self.sign = archive, box, quantity, sign
        self.tolerance, self.settings = tolerance, settings
        self.spent, self.exact = 0, True
        self.matters = np.zeros(len(box.low), dtype=bool)
        self.budget = settings.budget * max(1, box.free.sum() / 4)

    def run(self, start: Array, rival: float) -> Steps[LocalMaximum]:
        """Search from a point, and give up where the height `rival` is clearly out of reach."""
        x, stop = yield from self._ascend(self.box.position(start), rival)
        return LocalMaximum(self.box.point(x), self._height(x), stop, self.exact)

    def _visit(self, *positions: Array) -> Steps[None]:
        self.spent += len(positions)
        yield [self.box.point(x) for x in positions]

    def _height(self, x: Array) -> float:
        value = float(self.archive[self.box.point(x)].values[self.quantity])
        return -np.inf if np.isnan(value) else self.sign * value

    def _alike(self, x: Array, y: Array) -> bool:
        return self.archive[self.box.point(x)].regime == self.archive[self.box.point(y)].regime

    def _slope(self, x: Array) -> Steps[Array]:
        """The gradient: exact where the reading has it, else by differences that stay in the regime."""
        yield from self._visit(x)
        known, box = self.archive[self.box.point(x)].slopes, self.box
        slope = np.full(len(x), np.nan) if known is None else self.sign * known[self.quantity]
        slope = np.where(box.free, slope * (box.high - box.low), 0.0)
        inward = np.diag(np.where(x > 0.5, -self.settings.step, self.settings.step))
        for steps in (inward, -inward):
            unknown = [i for i in np.flatnonzero(~np.isfinite(slope)) if 0 <= x[i] + steps[i, i] <= 1]
            self.exact &= not unknown
            yield from self._visit(*(x + steps[i] for i in unknown))
            for i in unknown:
                if self._alike(x, x + steps[i]):
                    rise = self._height(x + steps[i]) - self._height(x)
                    slope[i] = (
                        0.0 if abs(rise) < _LOCAL.rounding * abs(self._height(x)) else rise / steps[i, i]
                    )
        slope = np.where(np.isfinite(slope), slope, 0.0)
        self.matters |= slope != 0
        return slope

    def _room(self, x: Array, slope: Array) -> Array:
        """The step to the corner at which the slope points, but for coordinates that gain nothing."""
        room = np.where(slope > 0, 1 - x, -x)
        return np.where(room * slope > self.tolerance / max(len(x), 1), room, 0.0)

    def _ascend(self, x: Array, rival: float) -> Steps[tuple[Array, Stop]]:
        curvature: Array | None = None
        yield from self._visit(x)
        if not np.isfinite(self._height(x)):
            return x, Stop.FLAT
        slope = yield from self._slope(x)
        while self.spent < self.budget:
            step = self._room(x, slope)
            if self._height(x) + 2 * slope @ step < rival - self.tolerance:
                return x, Stop.OUTDONE
            if step.any() and curvature is not None:
                step = _newton_step(x, slope, curvature)
            if slope @ step <= self.tolerance:
                return x, self._kind(x, slope)
            y, blocked = yield from self._advance(x, step, float(slope @ step))
            if blocked:
                y, stop = yield from self._follow_edge(y, step, rival)
                if stop:
                    return y, stop
            fresh = yield from self._slope(y)
            smooth = not blocked and self._alike(x, y)
            curvature = _bfgs(curvature, y - x, slope - fresh) if smooth else None
            x, slope = y, fresh
        return x, Stop.UNFINISHED

    def _kind(self, x: Array, slope: Array) -> Stop:
        inside = self.box.free & (x > 0) & (x < 1)
        if np.abs(slope).sum() <= self.tolerance:
            return Stop.FLAT
        # A coordinate on which nothing depends may lie anywhere.
        return Stop.STATIONARY if self.matters[inside].any() else Stop.CORNER

    def _advance(self, x: Array, step: Array, promise: float) -> Steps[tuple[Array, bool]]:
        """A higher point along the step, and whether an edge is what stopped it."""
        end = _moved(x, step)
        yield from self._visit(end)
        gain = self._height(end) - self._height(x)
        if gain > _LOCAL.sufficient_gain * promise:
            return end, False
        if np.isfinite(gain) and self._alike(x, end):
            share = promise / (2 * (promise - gain))
            top = _moved(x, share * step)
            yield from self._visit(top)
            low, high = _LOCAL.parabola_fit
            if low < (self._height(top) - self._height(x)) / (promise * share / 2) < high:
                return top, False
        return (yield from self._highest_along(x, step, promise))

    def _highest_along(self, x: Array, step: Array, promise: float) -> Steps[tuple[Array, bool]]:
        """Golden-section search, which needs no smoothness."""

        def height(share: float) -> float:
            return self._height(_moved(x, share * step))

        yield from self._visit(_moved(x, 0 * step), _moved(x, step))
        left, best, right = 0.0, float(height(1.0) > height(0.0)), 1.0
        if best:
            yield from self._visit(_moved(x, 0.999 * step))
            if height(0.999) <= height(1.0):
                return _moved(x, step), False
        while (right - left) * promise > self.tolerance:
            far = left if best - left > right - best else right
            trial = best + _GOLDEN * (far - best)
            yield from self._visit(_moved(x, trial * step))
            if height(trial) > height(best):
                left, right = (left, best) if trial < best else (best, right)
                best = trial
            else:
                left, right = (trial, right) if trial < best else (left, trial)
            if left < best < right and height(best) - min(height(left), height(right)) <= self.tolerance / 8:
                break
        drop = height(best) - min(height(left), height(right))
        return _moved(x, best * step), best == 0 or drop > _LOCAL.edge_drop * promise * (right - left)

    def _follow_edge(self, x: Array, came: Array, rival: float) -> Steps[tuple[Array, Stop | None]]:
        """Move along the edge met in the direction `came`. Gives no Stop if the edge is left behind."""
        offset = max(_LOCAL.edge_offset, 10 * self.settings.step)
        while self.spent < self.budget:
            # The slope of either side will do, but that of a steep and curved one may show no way.
            for away in np.array([-1, 1]) * offset / np.abs(came).max():
                slope = yield from self._slope(_moved(x, away * came))
                if away < 0 and self._height(x) + 2 * slope @ self._room(x, slope) < rival - self.tolerance:
                    return x, Stop.OUTDONE
                trades = _trades(x, slope, self.box.free.nonzero()[0].tolist())
                if found := (yield from self._slide(x, slope, trades[: _LOCAL.most_pairs])):
                    break
            if found is None:
                return x, Stop.EDGE if len(trades) <= _LOCAL.most_pairs else Stop.UNFINISHED
            x, came, blocked = found
            if not blocked:
                return x, None
        return x, Stop.UNFINISHED

    def _slide(
        self, x: Array, slope: Array, trades: Sequence[Trade]
    ) -> Steps[tuple[Array, Array, bool] | None]:
        """A higher point, reached by trading one coordinate against another and rising back to the edge."""
        probes, (least, most) = [], _LOCAL.edge_probe
        for move, up, _ in trades:
            # The rise must exceed the slack that the search for the edge has left.
            reach = min(max(least, math.sqrt(4 * self.tolerance / (slope @ up))), most)
            probes.append(_moved(x, reach * (move + reach * up)))
        yield from self._visit(*probes)
        gains = np.array([self._height(probe) - self._height(x) for probe in probes])
        gaining = [k for k in np.argsort(-gains, kind="stable") if gains[k] > self.tolerance]
        for k in gaining[: _LOCAL.best_pairs]:
            move, _, pair = trades[k]
            moving = move != 0
            longest = (np.where(move > 0, 1 - x, -x)[moving] / move[moving]).min()
            for length in (longest, longest / 3, longest / 10, longest / 30):
                y = _moved(x, length * move)
                yield from self._visit(y)
                room = self._room(y, slope)
                axis = next((i for i in pair if room[i] and 0 < y[i] < 1), pair[0])
                step = np.where(np.arange(len(x)) == axis, room, 0.0)
                if not step.any() or self._height(y) + slope @ step <= self._height(x):
                    continue
                top, blocked = yield from self._highest_along(y, step, float(slope @ step))
                if self._height(top) > self._height(x) + gains[k]:
                    return top, step, blocked
        if len(gains) and gains.max() > self.tolerance:
            return probes[gains.argmax()], slope, False
        return None


def _moved(x: Array, step: Array) -> Array:
    y = x + step
    return np.where(y < _LOCAL.on_face, 0.0, np.where(y > 1 - _LOCAL.on_face, 1.0, y))


def _trades(x: Array, slope: Array, free: Sequence[int]) -> list[Trade]:
    """Where some coordinate is off its bounds, a trade of two others adds nothing to their trades with it."""
    trades, unit = [], np.eye(len(x))
    for pair, sign in itertools.product(itertools.combinations(free, 2), (1, -1)):
        steep, gentle = sorted(pair, key=lambda i: -abs(slope[i]))
        if slope[steep] == 0:
            continue
        move = sign * (unit[gentle] - unit[steep] * slope[gentle] / slope[steep])
        up = unit[steep] * np.sign(slope[steep])
        if not (((x == 0) & (move + 1e-9 * up < 0)) | ((x == 1) & (move + 1e-9 * up > 0))).any():
            trades.append((move, up, (steep, gentle)))
    pivots = sorted((i for i in free if 0 < x[i] < 1 and slope[i]), key=lambda i: -abs(slope[i]))[:2]
    return [trade for trade in trades if not pivots or set(pivots).intersection(trade[2])]


def _bfgs(curvature: Array | None, step: Array, change: Array) -> Array | None:
    """The BFGS estimate of the downward curvature; None while the function does not bend down."""
    bend = float(step @ change)
    if bend <= _LOCAL.least_curvature * np.linalg.norm(step) * np.linalg.norm(change) or bend <= 0:
        return None
    if curvature is None:
        curvature = np.eye(len(step)) * 0.1 * bend / (step @ step)
    image = curvature @ step
    return curvature + np.outer(change, change) / bend - np.outer(image, image) / (step @ image)


def _newton_step(x: Array, slope: Array, curvature: Array) -> Array:
    """The top of the quadratic model within the box."""
    from scipy.optimize import lsq_linear

    size = np.abs(curvature).max()
    values, vectors = np.linalg.eigh(curvature / size)
    roots = np.sqrt(np.maximum(values, 1e-12))
    target = vectors.T @ slope / (size * roots)
    return lsq_linear(roots[:, None] * vectors.T, target, (-x, 1 - x), method="bvls", tol=1e-14).x
