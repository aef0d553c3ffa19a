"""What the simulator is given: a flow that switches on surfaces, and pulses that make it jump."""

import itertools
import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, TypeVar

import casadi as ca
import numpy as np

from bioecon_solvers.core.failure import SolverFailure
from bioecon_solvers.core.forcing import Forcing, Timing, common_period
from bioecon_solvers.core.symbolic import Array, stack, uses
from bioecon_solvers.hybrid.ratios import without_denominators

T = TypeVar("T")
Kind = Literal["floor", "switch", "kink", "trigger"]

# A quantity counts as zero within this share of what a change of all its inputs would do to it.
ZERO = 1e-9
# Stands for a state at 0, relative to its size, in formulas that have only a limit there: x*log(x).
TRACE = 1e-60
MOST_SURFACES = 200


@dataclass(frozen=True, eq=False)
class Surface:
    """`selector` is 1 where `margin` is positive, or zero unless `strict`. A kink is continuous."""

    margin: ca.SX
    selector: ca.SX
    strict: bool
    kind: Kind


class Switchboard:
    """Collects surfaces, so that each margin is smooth. The first are the floors: state i reaching 0."""

    def __init__(self, x: ca.SX, floored: Sequence[bool]) -> None:
        self._positive = list(itertools.compress(ca.vertsplit(x), floored))
        self.surfaces = [Surface(state, ca.SX.sym("alive"), True, "floor") for state in ca.vertsplit(x)]

    def select(self, margin: ca.SX, strict: bool, kind: Kind) -> ca.SX:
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
        if sum(surface.kind != "floor" for surface in self.surfaces) >= MOST_SURFACES:
            raise SolverFailure(
                f"the model has more than {MOST_SURFACES} switching surfaces. "
                "Use fewer where, min, max and abs."
            )
        self.surfaces.append(Surface(margin, ca.SX.sym("side"), strict, kind))
        return self.surfaces[-1].selector

    def trigger(self, margin: ca.SX, strict: bool, rate: ca.SX | None) -> ca.SX:
        """As `select`. Given the margin's `rate`, a condition that is only touched holds from its peak."""
        holds = self.select(margin, strict, "trigger")
        if rate is None or strict:
            return holds
        near = self.select(margin + ZERO, False, "kink")
        return ca.if_else(holds, 1, ca.if_else(near, self.select(-rate, False, "kink"), 0))


@dataclass(frozen=True, eq=False)
class Pulse:
    """The state loses `taken` and gains `given`, and the totals gain `amounts`; none holds a selector.

    It comes when `fires`, an expression in the selectors, turns 1, or on the calendar of the Setting.
    """

    taken: ca.SX
    given: ca.SX
    amounts: ca.SX
    fires: ca.SX


@dataclass(frozen=True, eq=False)
class HybridSystem:
    """dx/dt = flow(x, t, p, selectors).

    `rates` are integrated along the path. The totals are the first of them discounted, then all undiscounted.
    `watched` holds whatever else observers will read from it. `forcing` covers all but the rates, and
    `full_forcing` those too.
    """

    names: tuple[str, ...]
    x: ca.SX
    t: ca.SX
    p: ca.SX
    surfaces: tuple[Surface, ...]
    flow: ca.SX
    rates: ca.SX
    watched: ca.SX
    discount: ca.SX
    forcing: Forcing
    full_forcing: Forcing
    pulse: Pulse | None = None
    _compiled: dict[Hashable, Any] = field(default_factory=dict, repr=False)

    def compiled(self, key: Hashable, build: Callable[[], T]) -> T:
        """The result of `build()`, which runs once for each key."""
        if key not in self._compiled:
            self._compiled[key] = build()
        result: T = self._compiled[key]
        return result

    @property
    def selectors(self) -> ca.SX:
        return stack([surface.selector for surface in self.surfaces])

    @property
    def margins(self) -> ca.SX:
        return stack([surface.margin for surface in self.surfaces])

    def accrued(self, rates: ca.SX) -> ca.SX:
        """What these rates, or the amounts of a pulse, add to the totals."""
        return stack([rates[0] * ca.exp(-self.discount * self.t), rates]) if rates.numel() else rates

    def along(self, expression: ca.SX, flow: ca.SX) -> ca.SX:
        """The rate of change of an expression on a path of that flow."""
        if not expression.numel():
            return expression
        return ca.densify(ca.jtimes(expression, ca.vertcat(self.x, self.t), ca.vertcat(flow, 1)))


@dataclass(frozen=True)
class Setting:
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


def timing_of(system: HybridSystem, setting: Setting, rates: bool = False) -> Timing:
    """When the motion, and if asked its `rates` too, starts to repeat. The pulses' calendar counts."""
    own = (system.full_forcing if rates else system.forcing).timing(setting.numbers)
    if math.isinf(setting.every):
        return own
    period, season = (common_period([each, setting.every]) for each in (own.period, own.season))
    return replace(own, settles=own.settles if period < math.inf else math.inf, period=period, season=season)


class Call:
    """Expressions evaluated at one point, through buffers that spare CasADi's slow conversions."""

    def __init__(self, inputs: Sequence[ca.SX], outputs: Sequence[ca.SX]) -> None:
        columns = [ca.densify(ca.SX(output).T) for output in outputs]
        self._function = ca.Function("call", [stack(inputs)], [stack([ca.vec(c) for c in columns])])
        self._point = np.zeros(self._function.nnz_in(0))
        self._values = np.zeros(max(self._function.nnz_out(0), 1))
        self._buffer, self._run = self._function.buffer()
        if self._point.size:
            self._buffer.set_arg(0, self._point.data)
        self._buffer.set_res(0, self._values.data)
        ends = np.cumsum([0, *(c.numel() for c in columns)]).tolist()
        self._parts = [slice(*pair) for pair in itertools.pairwise(ends)]

    def __call__(self, point: Array) -> list[Array]:
        """The outputs, matrices flattened by rows, at the joined inputs."""
        self._point[:] = point
        self._run()
        values = self._values.copy()
        return [values[part] for part in self._parts]
