"""Notices a path that winds onto the corner of two surfaces, which takes infinitely many switches."""

import math
from collections import deque

import numpy as np

from bioecon_solvers.core.failure import SolverFailure
from bioecon_solvers.hybrid.options import OPTIONS
from bioecon_solvers.hybrid.switching.choice import ModeChoice, choose
from bioecon_solvers.hybrid.switching.corners import attracts
from bioecon_solvers.hybrid.switching.modes import SLIDE, Sides, mode_of
from bioecon_solvers.hybrid.switching.point import Point


class Winding:
    """`closing` tells whether the path is on its way to a corner that attracts, and `gap` how far from it."""

    def __init__(self) -> None:
        self._turn: deque[tuple[int, Point]] = deque(maxlen=4)
        self._count, self.gap, self.closing = 0, math.inf, False

    def arrival(self, surface: int, point: Point, sides: Sides) -> tuple[Point, ModeChoice] | None:
        """Note a crossing. Returns the point on the corner and the slide along it, once the path is there."""
        if len(self._turn) > 1 and (surface != self._turn[-2][0] or surface == self._turn[-1][0]):
            self._count, self.gap, self.closing = 0, math.inf, False
        self._turn.append((surface, point.moved(point.x, point.t)))
        self._count += 1
        if self._count % OPTIONS.modes.look_every:
            return None
        pair = [surface, self._turn[-2][0]]
        both = tuple(SLIDE + sorted(pair).index(j) if j in pair else code for j, code in enumerate(sides))
        mode, gaps = mode_of(point.system, both), []
        for _, crossing in self._turn:
            corner = crossing.moved(crossing.x, crossing.t)
            for _ in range(OPTIONS.modes.projections):
                corner.return_to_slide(mode)
            gaps.append(np.abs((corner.x - crossing.x) / mode.ranges(crossing.frame())).max())
        earlier, self.gap, self.closing = self.gap, float(max(gaps)), False
        if not self.gap < min(earlier, OPTIONS.modes.wound_in[-1][1]):
            return None
        try:
            choice = choose(point.system, corner.frame(), corner.empty, both)
        except SolverFailure:
            # The path is then left to pile up its switches, and is refused for that.
            return None
        self.closing = len(choice.mode.leaders) == 2 and bool(attracts(choice.mode, corner.frame()))
        arrived = any(self._count >= count and self.gap < gap for count, gap in OPTIONS.modes.wound_in)
        return (corner, choice) if self.closing and arrived else None
