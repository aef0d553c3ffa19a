"""The sliding segments of a system with one or two states, and the points at which they end."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import casadi as ca
import numpy as np

from bioecon_solvers.core.extinction import TRACE, VANISHING
from bioecon_solvers.core.symbolic import Array, Batch, stack
from bioecon_solvers.hybrid.options import OPTIONS
from bioecon_solvers.hybrid.switching.modes import Mode
from bioecon_solvers.hybrid.switching.point import Point
from bioecon_solvers.hybrid.switching.regions import all_modes

# The grid on which a surface is traced, in units of a state's size: finest near 1, and off round numbers.
_HALF_AXIS = np.exp(np.sinh(np.linspace(-3.7, 3.7, 200)) + 0.0123)
# A line that ends beyond this has left the grid.
_FAR = 0.1 * (0.999 * _HALF_AXIS[-1])
# The first tests are the pushes of the flows below and above. The others are guards of other surfaces.
_PUSHES = 2


@dataclass(frozen=True)
class End:
    """`kind` is visible, invisible or degenerate for a tangent point of the flow `above`, or below.

    Any other end is a point (with one state), an axis, a junction with another surface, or unbounded.
    """

    kind: str
    x: Array
    above: bool | None = None


@dataclass(frozen=True)
class Segment:
    surface: int
    attracting: bool
    ends: list[End]
    line: Array


def _tests(mode: Mode) -> Batch:
    """The margin, its gradient, what changes sign at an end, how each flow bends, and the pushes' sizes."""
    system, n = mode.system, len(mode.system.names)
    pushes = stack([mode.push, mode.push + mode.response])
    flows = (mode.base[:n], mode.base[:n] + mode.steps[:n, 0])
    bends = stack([system.along(pushes[side], flows[side]) for side in (0, 1)])
    others = [mode.guards[k] for k, j in enumerate(mode.owners) if j not in mode.leaders]
    slopes = ca.fabs(ca.jacobian(pushes, system.x))
    outputs = [mode.held, mode.normals, stack([pushes, *others]), bends, slopes @ ca.fabs(system.x)]
    return Batch([system.x, system.t, system.p], outputs)


class _Surface:
    """The surface of a mode that slides along just one."""

    def __init__(self, mode: Mode, point: Point) -> None:
        self._batch, self.point = mode.compiled(_tests), point
        self.floored, self.sizes = np.array(point.setting.floored), point.scales

    def evaluate(self, x: Array) -> list[Array]:
        return self._batch(x, [0.0], self.point.setting.p)

    def project(self, x: Array) -> Array:
        """The nearest points on the surface; NaN where there is none, as at a pole."""
        scale = np.where(self.floored, np.abs(x), np.maximum(np.abs(x), self.sizes))
        for _ in range(OPTIONS.roots.projections):
            held, normals, *_ = self.evaluate(x)
            step = held * normals * scale**2 / ((normals * scale) ** 2).sum(axis=1, keepdims=True)
            x = x - step
        settled = (np.abs(step) <= OPTIONS.roots.projected * scale).all(axis=1, keepdims=True)
        return np.where(settled, x, np.nan)

    def lines(self) -> list[Array]:
        """The surface as chains of points on it."""
        from contourpy import contour_generator

        sides = [[TRACE] if floored else -_HALF_AXIS[::-1] for floored in self.floored]
        axes = [size * np.append(side, _HALF_AXIS) for size, side in zip(self.sizes, sides, strict=True)]
        if len(axes) == 1:
            held = self.evaluate(axes[0][:, None])[0][:, 0]
            rows = np.flatnonzero((held[:-1] < 0) != (held[1:] < 0))
            lines = [np.array([[axes[0][i : i + 2].mean()]]) for i in rows]
        else:
            grid = np.stack(np.meshgrid(*axes), axis=-1)
            held = self.evaluate(grid.reshape(-1, 2))[0].reshape(grid.shape[:2])
            contours = contour_generator(axes[0], axes[1], np.ma.masked_invalid(held))
            lines = [np.asarray(line) for line in contours.lines(0.0)]
        return [line for line in map(self.project, lines) if np.isfinite(line).all()]

    def at(self, line: Array, position: float) -> Array:
        i = min(int(position), len(line) - 2)
        return self.project((line[i] + (position - i) * (line[i + 1] - line[i]))[None])

    def state(self, x: Array) -> bool | None:
        """Whether the surface attracts at this point, or None if paths cross it there."""
        _, _, tests, _, sizes = (part[0] for part in self.evaluate(x))
        pushed = (np.abs(tests[:_PUSHES]) > OPTIONS.roots.no_flow * sizes).all()
        slides = pushed and tests[0] * tests[1] < 0 and (tests[_PUSHES:] > 0).all()
        return bool(tests[0] > 0) if slides else None

    def end(self, x: Array, test: int | None) -> End:
        if test is None:
            far = np.abs(x[0]) > _FAR * self.sizes
            if far.any():
                return End("unbounded", np.where(far, np.copysign(np.inf, x[0]), x[0]))
            on_axis = self.floored & (x[0] < VANISHING * self.sizes)
            return End("axis" if on_axis.any() else "junction", np.where(on_axis, 0.0, x[0]))
        if test >= _PUSHES:
            return End("junction", x[0])
        _, _, _, bends, sizes = (part[0] for part in self.evaluate(x))
        outward = bends[test] * (1 if test else -1) * self.point.timescale
        flat = abs(outward) <= OPTIONS.roots.degenerate * sizes[test]
        return End("degenerate" if flat else "visible" if outward > 0 else "invisible", x[0], bool(test))


def _along(surface: _Surface, index: int, line: Array) -> Iterator[Segment]:
    from scipy.optimize import brentq

    def value(position: float, test: int) -> float:
        return float(surface.evaluate(surface.at(line, position))[2][0, test])

    tests = surface.evaluate(line)[2]
    cuts: list[tuple[float, int | None]] = [(0.0, None), (len(line) - 1.0, None)]
    for i, test in np.argwhere((tests[:-1] < 0) != (tests[1:] < 0)).tolist():
        if value(i, test) * value(i + 1, test) < 0:
            cuts.append((brentq(value, i, i + 1, (test,), OPTIONS.roots.end_precision), test))
        else:
            cuts.append((i + float(abs(tests[i, test]) > abs(tests[i + 1, test])), test))
    cuts.sort(key=lambda cut: cut[0])
    for (start, first), (stop, last) in pairwise(cuts):
        attracting = surface.state(surface.at(line, (start + stop) / 2))
        if attracting is not None and stop - start > OPTIONS.roots.shortest_segment:
            points = np.vstack(
                [surface.at(line, start), line[int(start) + 1 : int(np.ceil(stop))], surface.at(line, stop)]
            )
            ends = [surface.end(points[:1], first), surface.end(points[-1:], last)]
            yield Segment(
                index, attracting, sorted(ends, key=lambda end: end.x.astype("f4").tolist()), points
            )


def _opened(surface: _Surface, line: Array) -> Array:
    """A closed line cut open at a point that paths cross, so that no segment is split."""
    if not np.array_equal(line[0], line[-1]):
        return line
    first = next((i for i in range(len(line) - 1) if surface.state(line[i : i + 1]) is None), 0)
    return np.vstack([line[first:-1], line[: first + 1]])


def segments(point: Point) -> list[Segment]:
    """The segments on which the flows of the two sides oppose each other, for the numbers of that point."""
    found: list[Segment] = []
    with np.errstate(all="ignore"):
        for mode in (mode for mode in all_modes(point) if len(mode.leaders) == 1):
            surface = _Surface(mode, point)
            for line in surface.lines():
                if len(line) > 1:
                    found += _along(surface, mode.leaders[0], _opened(surface, line))
                elif (attracting := surface.state(line)) is not None:
                    found.append(Segment(mode.leaders[0], attracting, [End("point", line[0])], line))
    return found
