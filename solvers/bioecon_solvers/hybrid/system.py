"""What the simulator is given: a flow that switches on surfaces, and pulses that make it jump."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import casadi as ca
import numpy as np

from bioecon_solvers.core.failure import SolverFailure
from bioecon_solvers.core.forcing import Forcing, Timing, common_period
from bioecon_solvers.core.symbolic import Array, stack, uses
from bioecon_solvers.core.system import Dynamics
from bioecon_solvers.hybrid.options import OPTIONS
from bioecon_solvers.hybrid.ratios import without_denominators

SurfaceKind = Literal["floor", "switch", "kink", "trigger"]


@dataclass(frozen=True, eq=False)
class SwitchingSurface:
    """`selector` is 1 where `margin` is positive, or zero unless `strict`. A kink is continuous."""

    margin: ca.SX
    selector: ca.SX
    strict: bool
    kind: SurfaceKind


class Switchboard:
    """Collects surfaces, so that each margin is smooth. The first are the floors: state i reaching 0."""

    def __init__(self, x: ca.SX, floored: Sequence[bool]) -> None:
        self._positive = list(itertools.compress(ca.vertsplit(x), floored))
        self.surfaces = [
            SwitchingSurface(state, ca.SX.sym("alive"), True, "floor") for state in ca.vertsplit(x)
        ]

    def select(self, margin: ca.SX, strict: bool, kind: SurfaceKind) -> ca.SX:
        """An expression in the selectors that is 1 where the margin is positive, and else 0."""
        for inner in reversed(self.surfaces):
            if uses(margin, inner.selector):
                # A margin that itself switches is one surface on each side of that switch.
                sides = [ca.substitute(margin, inner.selector, ca.SX(side)) for side in (1, 0)]
                return ca.if_else(inner.selector, *(self.select(side, strict, kind) for side in sides))
        if kind != "kink":
            margin = without_denominators(margin, self._positive)
        if margin.is_constant():
            return ca.SX(float(margin) > 0 or (float(margin) == 0 and not strict))
        for known in self.surfaces:
            if (known.strict, known.kind) == (strict, kind) and ca.is_equal(known.margin, margin, 8):
                return known.selector
        if sum(surface.kind != "floor" for surface in self.surfaces) >= OPTIONS.modes.most_surfaces:
            raise SolverFailure(
                f"the model has more than {OPTIONS.modes.most_surfaces} switching surfaces. "
                "Use fewer where, min, max and abs."
            )
        self.surfaces.append(SwitchingSurface(margin, ca.SX.sym("side"), strict, kind))
        return self.surfaces[-1].selector

    def trigger(self, margin: ca.SX, strict: bool, rate: ca.SX | None) -> ca.SX:
        """As `select`. Given the margin's `rate`, a condition that is only touched holds from its peak."""
        holds = self.select(margin, strict, "trigger")
        if rate is None or strict:
            return holds
        near = self.select(margin + OPTIONS.zero, False, "kink")
        return ca.if_else(holds, 1, ca.if_else(near, self.select(-rate, False, "kink"), 0))


@dataclass(frozen=True, eq=False)
class Pulse:
    """The state loses `taken` and gains `given`, and the totals gain `amounts`; none holds a selector.

    It comes when `fires`, an expression in the selectors, turns 1, or on the calendar of the HybridSetting.
    """

    taken: ca.SX
    given: ca.SX
    amounts: ca.SX
    fires: ca.SX


@dataclass(frozen=True, eq=False)
class HybridSystem(Dynamics):
    """dx/dt = flow(x, t, p, selectors).

    `rates` are integrated along the path. The totals are the first of them discounted, then all undiscounted.
    `watched` holds whatever else observers will read from it. `forcing` covers all but the rates, and
    `full_forcing` those too.
    """

    names: tuple[str, ...]
    surfaces: tuple[SwitchingSurface, ...]
    rates: ca.SX
    watched: ca.SX
    discount: ca.SX
    forcing: Forcing
    full_forcing: Forcing
    pulse: Pulse | None = None

    @property
    def selectors(self) -> ca.SX:
        return stack([surface.selector for surface in self.surfaces])

    @property
    def margins(self) -> ca.SX:
        return stack([surface.margin for surface in self.surfaces])

    @cached_property
    def ranges(self) -> ca.SX:
        """How far each state, and time, typically range."""
        return ca.SX.sym("range", self.x.numel() + 1)

    @property
    def frame(self) -> list[ca.SX]:
        """The inputs of a mode's functions. `Point.frame` gives their values."""
        return [self.x, self.t, self.p, self.ranges]

    def accrued(self, rates: ca.SX) -> ca.SX:
        """What these rates, or the amounts of a pulse, add to the totals."""
        return stack([rates[0] * ca.exp(-self.discount * self.t), rates]) if rates.numel() else rates

    @cached_property
    def autonomous(self) -> bool:
        """Whether the flow and the surfaces are free of time. The rates need not be."""
        return not uses(stack([self.flow, self.margins]), self.t)

    def timing(self, setting: "HybridSetting", rates: bool = False) -> Timing:
        """When the motion, and if asked its `rates` too, starts to repeat. The pulses' calendar counts."""
        own = (self.full_forcing if rates else self.forcing).timing(setting.numbers)
        if math.isinf(setting.every):
            return own
        period, season = (common_period([each, setting.every]) for each in (own.period, own.season))
        settles = own.settles if period < math.inf else math.inf
        return replace(own, settles=settles, period=period, season=season)


@dataclass(frozen=True)
class HybridSetting:
    """The numbers of one case. States marked in `floored` stop at 0; `every` is the pulses' calendar."""

    p: Array
    start: Array
    floored: tuple[bool, ...]
    most_events: int
    discount: float = 0.0
    every: float = math.inf
    backend: str | None = None

    @cached_property
    def numbers(self) -> Array:
        """As a Forcing takes them."""
        return np.concatenate([self.p, self.start])
