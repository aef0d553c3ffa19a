"""Where a path is, and the sizes against which all tolerances are measured, so that units do not matter."""

import math
from collections.abc import Sequence

import casadi as ca
import numpy as np

from bioecon_solvers.core.extinction import TRACE
from bioecon_solvers.core.magnitudes import Magnitudes
from bioecon_solvers.core.symbolic import TINY, Array, Call, stack
from bioecon_solvers.hybrid.options import OPTIONS
from bioecon_solvers.hybrid.switching.choice import written_sides
from bioecon_solvers.hybrid.switching.modes import Mode, mode_of
from bioecon_solvers.hybrid.system import HybridSetting, HybridSystem


def _magnitudes(system: HybridSystem) -> Magnitudes:
    numbers = stack([system.p, system.t, system.selectors])
    return Magnitudes(system.x, numbers, stack([system.flow, system.margins]))


def _speeds(mode: Mode) -> Call:
    system = mode.system
    slopes = ca.jacobian(mode.flow, system.x)
    # Products around a loop of two states do not depend on the units of either.
    rates = [
        ca.vec(ca.sqrt(ca.fabs(slopes * slopes.T))),
        ca.fabs(mode.flow / system.x) * (ca.fabs(system.x) > OPTIONS.events.present),
    ]
    return Call(system.frame, [ca.vertcat(*map(ca.densify, rates))])


def own_points(system: HybridSystem, settings: Sequence[HybridSetting]) -> list["Point"]:
    """For each setting, a point at the sizes that the equations suggest. The start plays no part in it."""

    rest = [0.0, *[1.0] * len(system.surfaces)]
    sizes = system.compiled(_magnitudes)(np.array([[*setting.p, *rest] for setting in settings]))
    return [Point(system, setting, x, 0.0) for setting, x in zip(settings, sizes, strict=True)]


class Point:
    """A state and a time. `sizes` are the largest states seen so far, and `timescale` is a typical time."""

    def __init__(
        self, system: HybridSystem, setting: HybridSetting, x: Array, t: float, like: "Point | None" = None
    ):
        self.system, self.setting = system, setting
        self.x, self.t = np.array(x, dtype=float), t
        self.sizes: Array = np.abs(self.x) if like is None else like.sizes.copy()
        self.timescale: float = 1.0 if like is None else like.timescale
        if like is None:
            self._measure()

    @property
    def empty(self) -> list[int]:
        return [i for i, x in enumerate(self.x.tolist()) if x <= 0 and self.setting.floored[i]]

    @property
    def clocks(self) -> list[int]:
        """The states that only tell the time, and so neither settle nor repeat."""
        return self.system.full_forcing.clocks

    @property
    def scales(self) -> Array:
        """The sizes, with a guess for a state that has never left 0."""
        return np.where(self.sizes > 0, self.sizes, self.sizes.max() or 1.0)

    def moved(self, x: Array, t: float) -> "Point":
        return Point(self.system, self.setting, x, t, like=self)

    def frame(self) -> Array:
        """The input of a mode's functions."""
        states, ranges = self.x.tolist(), self.sizes.tolist()
        for i, floored in enumerate(self.setting.floored):
            if floored and states[i] > 0:
                ranges[i] = states[i]
            else:
                ranges[i] = max(ranges[i], abs(states[i])) or max(ranges) or 1.0
                states[i] = TRACE * ranges[i] if floored else states[i]
        span = self.timescale + OPTIONS.events.date_share * abs(self.t)
        return np.concatenate([[*states, self.t], self.setting.p, [*ranges, span]])

    def written_mode(self) -> Mode:
        return mode_of(self.system, tuple(written_sides(self.system, self.frame(), self.empty)[0]))

    def _measure(self) -> None:
        system, mode = self.system, self.written_mode()

        rates = [r for r in mode.compiled(_speeds)(self.frame())[0].tolist() if r < math.inf]
        rates.append(system.full_forcing.timing(self.setting.numbers).rate)
        self.timescale = 1 / (max(rates) or 1 / self.setting.every or self.setting.discount or 1.0)
        self.size_up(mode)

    def size_up(self, mode: Mode) -> None:
        """Note the present sizes. A state that has been 0 all along is as large as it is about to become."""
        np.maximum(self.sizes, np.abs(self.x), out=self.sizes)
        if not self.sizes.all():
            flow, change, _ = mode.motion(self.frame())
            expected = np.abs(flow) * self.timescale + np.abs(change) * self.timescale**2
            expected = np.nan_to_num(expected, posinf=0.0)
            rising = (self.sizes == 0) & (expected > OPTIONS.events.trace_effect)
            self.sizes = np.where(rising, expected, self.sizes)

    def return_to_slide(self, mode: Mode) -> None:
        """Undo the drift off the surfaces that the mode slides along."""
        if mode.leaders:
            frame = self.frame()
            held, normals, _, _ = mode.slide(frame)
            ranges = mode.ranges(frame).copy()
            ranges[mode.empty] = 0.0
            scaled = normals * ranges
            lengths = np.linalg.norm(scaled, axis=1) + TINY
            self.x -= ranges * np.linalg.lstsq(scaled / lengths[:, None], held / lengths)[0]
