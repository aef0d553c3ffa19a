"""One smooth piece of a hybrid system: a side of each surface, or a slide along it."""

from collections.abc import Sequence
from functools import cached_property

import casadi as ca
import numpy as np

from bioecon_solvers.hybrid.system import Call, HybridSystem, stack, uses
from bioecon_solvers.symbolic import Array, Batch

# One code for each surface: BELOW, ABOVE, IGNORED, or SLIDE + k on the k-th slide. Surfaces that coincide
# share a slide, and the code is negated for one that faces the other way.
Sides = tuple[int, ...]
BELOW, ABOVE, SLIDE, IGNORED = 0, 1, 2, -1


def slides(code: int) -> bool:
    return abs(code) >= SLIDE


def frame_symbols(system: HybridSystem) -> list[ca.SX]:
    """The inputs of every Call here: x, t, p, then how far each state and time typically range."""
    ranges = system.compiled("ranges", lambda: ca.SX.sym("range", system.x.numel() + 1))
    return [system.x, system.t, system.p, ranges]


def sensitivity(system: HybridSystem, expression: ca.SX) -> ca.SX:
    """How much each entry changes over the typical ranges: the yardstick for calling it zero."""
    if not expression.numel():
        return expression
    slopes = ca.fabs(ca.jacobian(expression, ca.vertcat(system.x, system.t)))
    return ca.densify(ca.mtimes(slopes, frame_symbols(system)[3]))


def mode_of(system: HybridSystem, sides: Sides) -> "Mode":
    """The mode on these sides. Sides that differ only on surfaces without effect there share one."""

    def build() -> Mode:
        relevant = relevant_sides(system, sides)
        return system.compiled(("mode", relevant), lambda: Mode(system, relevant))

    return system.compiled(sides, build)


def relevant_sides(system: HybridSystem, sides: Sides) -> Sides:
    """The sides, with IGNORED for each surface that has no effect given those before it."""
    rest = stack([system.flow, system.rates, *([system.pulse.fires] if system.pulse else [])])
    kept = []
    for surface, code in zip(system.surfaces, sides, strict=True):
        matters = surface.kind == "floor" or slides(code) or uses(rest, surface.selector)
        kept.append(code if matters else IGNORED)
        if matters:
            values = (0, 1) if slides(code) else (code,)
            rest = stack([ca.substitute(rest, surface.selector, ca.SX(value)) for value in values])
            rest = stack(list({entry.element_hash(): entry for entry in ca.vertsplit(rest)}.values()))
    return tuple(kept)


class Mode:
    """`flow` and `rates` hold while all `guards` are positive. `owners` gives each guard's surface.

    On slides they are Filippov's convex combination, `base + steps @ weights`, which keeps `held` at 0.
    """

    def __init__(self, system: HybridSystem, sides: Sides) -> None:
        self.system, self.sides = system, sides
        n = system.x.numel()
        self.empty = [i for i in range(n) if sides[i] != ABOVE]
        self.leaders = [sides.index(code) for code in sorted({code for code in sides if code >= SLIDE})]
        self.on_switch = any(system.surfaces[j].kind == "switch" for j in self.leaders)
        count = len(self.leaders)
        corners = [self._corner(stack([system.flow, system.rates]), up) for up in self._corners()]
        for corner in corners:
            corner[[i for i in self.empty if sides[i] == BELOW]] = 0
        self.base = corners[0]
        self.steps = ca.horzcat(ca.SX(self.base.numel(), 0), *(c - self.base for c in corners[1 : count + 1]))
        self._interaction = corners[-1] - self.base - ca.sum2(self.steps) if count else ca.SX(0)
        self.held = stack([system.surfaces[j].margin for j in self.leaders])
        self.normals = self._emptied(ca.jacobian(self.held, system.x))
        self.push = self._emptied(system.along(self.held, self.base[:n]))
        self.response = ca.mtimes(self.normals, self.steps[:n, :])
        self.weights = ca.densify(ca.solve(-self.response, self.push)) if count else stack([])
        blended = ca.densify(self.base + ca.mtimes(self.steps, self.weights))
        self.flow, self.rates = ca.vertsplit(blended, [0, n, blended.numel()])
        guards = [(j, guard) for j in range(len(sides)) for guard in self._guards(j) if not guard.is_zero()]
        self.owners, self.guards = [j for j, _ in guards], stack([guard for _, guard in guards])
        fires = system.pulse.fires if system.pulse else ca.SX(0)
        self.fires = any(float(self._corner(fires, up)) for up in self._corners())
        self._derivatives: list[tuple[ca.SX, Call]] = []

    def _corners(self) -> list[Sequence[int]]:
        """Which slides are on their upper side: none, then each alone, then all."""
        every = range(len(self.leaders))
        return [(), *((k,) for k in every), *([every] if len(every) > 1 else [])]

    def _corner(self, expression: ca.SX, up: Sequence[int], revived: int | None = None) -> ca.SX:
        values = [(abs(c) - SLIDE in up) == (c > 0) if slides(c) else c == ABOVE for c in self.sides]
        # What a rule asks of an empty state is a limit, as in a quota written Q/(q*x) * q*x.
        traces = [i for i in self.empty if values[i]]
        if revived is not None:
            values[revived] = True
        chosen = ca.substitute(expression, self.system.selectors, ca.SX(np.array(values, dtype=float)))
        return self._emptied(chosen, traces)

    def _emptied(self, expression: ca.SX, traces: Sequence[int] = ()) -> ca.SX:
        for i in self.empty:
            expression = ca.substitute(expression, self.system.x[i], ca.SX(1e-100 if i in traces else 0))
        return ca.densify(expression)

    def _guards(self, j: int) -> list[ca.SX]:
        code, surface = self.sides[j], self.system.surfaces[j]
        if j in self.leaders:
            weight = self.weights[self.leaders.index(j)]
            alone = len(self.leaders) == 1
            return [self.push, -self.push - self.response] if alone else [weight, 1 - weight]
        if code == IGNORED or slides(code) or (surface.kind == "floor" and code == ABOVE):
            return []
        if surface.kind == "floor":
            return [-self._inflow(j, revived) for revived in (None, j)]
        return [self._emptied(surface.margin if code == ABOVE else -surface.margin)]

    def _inflow(self, i: int, revived: int | None) -> ca.SX:
        base, *others = (self._corner(self.system.flow[i], up, revived) for up in self._corners())
        return base + sum((others[k] - base) * self.weights[k] for k in range(len(self.leaders)))

    def guard_rates(self, order: int, frame: Array) -> list[Array]:
        """That time derivative of the guards, and its yardstick."""
        while len(self._derivatives) <= order:
            known = self._derivatives
            rate = self.system.along(known[-1][0], self.flow) if known else self.guards
            known.append((rate, Call(frame_symbols(self.system), [rate, sensitivity(self.system, rate)])))
        return self._derivatives[order][1](frame)

    @cached_property
    def motion(self) -> Call:
        """The flow, its rate of change, the rates, and their yardsticks."""
        system = self.system
        outputs = [self.flow, system.along(self.flow, self.flow), self.rates, sensitivity(system, self.rates)]
        return Call(frame_symbols(system), outputs)

    @cached_property
    def linearized(self) -> Call:
        """The flow, its Jacobian, and the gradient of the guards by state and time."""
        x, t = self.system.x, self.system.t
        outputs = [self.flow, ca.jacobian(self.flow, x), ca.jacobian(self.guards, ca.vertcat(x, t))]
        return Call(frame_symbols(self.system), outputs)

    @cached_property
    def slide(self) -> Call:
        """`held`, its gradient, the steps in the flow and rates, and what the steps fail to add up to."""
        return Call(frame_symbols(self.system), [self.held, self.normals, self.steps, self._interaction])

    @cached_property
    def flow_at_weights(self) -> Call:
        """The flow, from a frame followed by the weight of each slide."""
        weights = ca.SX.sym("weight", len(self.leaders))
        flow = (self.base + ca.mtimes(self.steps, weights))[: len(self.system.names)]
        return Call([*frame_symbols(self.system), weights], [flow])

    @cached_property
    def rates_at(self) -> Batch:
        return Batch([self.system.x, self.system.t, self.system.p], [self.rates])
