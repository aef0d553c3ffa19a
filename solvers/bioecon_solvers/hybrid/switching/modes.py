"""One smooth piece of a hybrid system: a side of each surface, or a slide along it."""

import itertools
from collections.abc import Container, Sequence
from functools import cached_property
from typing import NamedTuple

import casadi as ca
import numpy as np

from bioecon_solvers.core.compiling import Compiling
from bioecon_solvers.core.extinction import ALMOST_ZERO
from bioecon_solvers.core.symbolic import Array, Batch, Call, rounding_of, stack, uses
from bioecon_solvers.hybrid.options import OPTIONS
from bioecon_solvers.hybrid.system import HybridSystem

# One code for each surface: BELOW, ABOVE, IGNORED, or SLIDE + k on the k-th slide. Surfaces that coincide
# share a slide, and the code is negated for one that faces the other way.
Sides = tuple[int, ...]
BELOW, ABOVE, SLIDE, IGNORED = 0, 1, 2, -1


def slides(code: int) -> bool:
    return abs(code) >= SLIDE


def is_above(code: int, up: Container[int]) -> bool:
    """Whether that is the upper side of its surface, at the corner where the slides in `up` are up."""
    return (abs(code) - SLIDE in up) == (code > 0) if slides(code) else code == ABOVE


def sensitivity(system: HybridSystem, expression: ca.SX) -> ca.SX:
    """How much each entry changes over the typical ranges: the scale for calling it zero."""
    if not expression.numel():
        return expression
    slopes = ca.fabs(ca.jacobian(expression, ca.vertcat(system.x, system.t)))
    return ca.densify(ca.mtimes(slopes, system.ranges))


def change_over(system: HybridSystem, expression: ca.SX, share: float) -> ca.SX:
    """How much each entry changes over that share of the typical ranges, also where it has no slope."""
    if not expression.numel():
        return expression
    variables, ranges = ca.vertcat(system.x, system.t), system.ranges
    # Unequal shares, so that the changes in a difference do not cancel.
    shift = share * ranges * np.linspace(1, 0.5, variables.numel())
    change = ca.fabs(ca.substitute(expression, variables, variables + shift) - expression)
    return ca.if_else(change < np.inf, change, 0)


def noise_of(system: HybridSystem, expression: ca.SX) -> ca.SX:
    """How far rounding leaves each entry in doubt."""
    return rounding_of(expression) + change_over(system, expression, OPTIONS.modes.rounding)


def mode_of(system: HybridSystem, sides: Sides) -> "Mode":
    """The mode on these sides. Sides that differ only on surfaces without effect there share one."""
    return system.compiled(Mode, system.compiled(relevant_sides, sides))


def relevant_sides(system: HybridSystem, sides: Sides) -> Sides:
    """The sides, with IGNORED for each surface that has no effect given those before it."""
    rest = stack([system.flow, system.rates, system.watched, *([system.pulse.fires] if system.pulse else [])])
    kept = []
    for surface, code in zip(system.surfaces, sides, strict=True):
        matters = surface.kind == "floor" or slides(code) or uses(rest, surface.selector)
        kept.append(code if matters else IGNORED)
        if matters:
            values = (0, 1) if slides(code) else (code,)
            rest = stack([ca.substitute(rest, surface.selector, ca.SX(value)) for value in values])
            rest = stack(list({entry.element_hash(): entry for entry in ca.vertsplit(rest)}.values()))
    return tuple(kept)


def _bilinear_root(a: ca.SX, b: ca.SX, c: ca.SX, d: ca.SX) -> ca.SX:
    """The root of a + b·w₁ + c·w₂ + d·w₁·w₂ with a positive Jacobian, as an attracting corner has."""

    def cross(first: ca.SX, second: ca.SX) -> ca.SX:
        return first[0] * second[1] - first[1] * second[0]

    weights = []
    for own, other, sign in ((b, c, 1), (c, b, -1)):
        square, linear, constant = cross(own, d), cross(a, d) + cross(own, other), cross(a, other)
        root = sign * ca.sqrt(linear**2 - 4 * square * constant)
        # The two forms of the quadratic formula, weighted so that neither is used where it is 0/0.
        top = 2 * square * (root - linear) - 2 * constant * (linear + root)
        weights.append(top / (4 * square**2 + (linear + root) ** 2))
    return stack(weights)


class Motion(NamedTuple):
    flow: Array
    acceleration: Array
    rates: Array


class FlowSlopes(NamedTuple):
    flow: Array
    jacobian: Array
    normals: Array  # of the guards, by state and time


class Slide(NamedTuple):
    held: Array  # the margin of each slide
    normals: Array
    steps: Array  # what each switch, a column, does to the flow on average
    corners: Array  # the flow and the rates, a column for each corner


class Mode(Compiling):
    """`flow` and `rates` hold while all `guards` are positive. `owners` gives each guard's surface.

    On slides they are Filippov's convex combination, which keeps `held` at 0. That is
    `base + steps @ weights`, or multilinear in the weights where the switches are `interacting`.
    """

    def __init__(self, system: HybridSystem, sides: Sides) -> None:
        self.system, self.sides = system, sides
        n = system.x.numel()
        self.empty = [i for i in range(n) if sides[i] != ABOVE]
        self.leaders = [sides.index(code) for code in sorted({code for code in sides if code >= SLIDE})]
        self.on_switch = any(system.surfaces[j].kind == "switch" for j in self.leaders)
        count = len(self.leaders)
        # Which slides are on their upper side. Among many, only each alone and all together are tried.
        self.corners: list[tuple[int, ...]] = [(), *((k,) for k in range(count)), tuple(range(count))]
        if count <= OPTIONS.modes.most_blended:
            ups = itertools.product((False, True), repeat=count)
            self.corners = [tuple(k for k in range(count) if up[k]) for up in ups]
        self._values = [self._corner(stack([system.flow, system.rates]), up) for up in self.corners]
        for value in self._values:
            value[[i for i in self.empty if sides[i] == BELOW]] = 0
        self.base, self.steps = self._values[0], self._steps(self._values)
        self.interacting = 1 < count <= OPTIONS.modes.most_blended and self._interacts()
        self.held = stack([system.surfaces[j].margin for j in self.leaders])
        self.normals = self._emptied(ca.jacobian(self.held, system.x))
        self.push = self._emptied(system.along(self.held, self.base[:n]))
        self.response = ca.mtimes(self.normals, self.steps[:n, :])
        if self.interacting and count == 2:
            joint = ca.mtimes(self.normals, self._excess(self._values, 3)[:n])
            self.weights = _bilinear_root(self.push, self.response[:, 0], self.response[:, 1], joint)
        else:
            self.weights = ca.densify(ca.solve(-self.response, self.push)) if count else stack([])
        blended = self.blend(self.weights)
        self.flow, self.rates = ca.vertsplit(blended, [0, n, blended.numel()])
        guards = [(j, guard) for j in range(len(sides)) for guard in self._guards(j) if not guard.is_zero()]
        self.owners, self.guards = [j for j, _ in guards], stack([guard for _, guard in guards])
        self.watched = self._corner(system.watched, ())
        fires = system.pulse.fires if system.pulse else ca.SX(0)
        self.fires = any(float(self._corner(fires, up)) for up in self.corners)
        self._derivatives: list[tuple[ca.SX, Call]] = []

    @property
    def conditions(self) -> list[tuple[int, bool | None]]:
        """Each surface that matters here, and whether the mode lies above it. None is a slide along it."""
        codes = enumerate(self.sides)
        return [(j, None if slides(code) else code == ABOVE) for j, code in codes if code != IGNORED]

    def _steps(self, values: list[ca.SX]) -> ca.SX:
        alone = (values[self.corners.index((k,))] for k in range(len(self.leaders)))
        return ca.horzcat(ca.SX(values[0].numel(), 0), *(value - values[0] for value in alone))

    def _excess(self, values: list[ca.SX], corner: int) -> ca.SX:
        """What that corner has beyond the sum of the steps that lead to it."""
        return values[corner] - values[0] - ca.sum2(self._steps(values)[:, list(self.corners[corner])])

    def _interacts(self) -> bool:
        """Whether the switches fail to add up in the flow, for numbers that are nothing special."""
        n, symbols = len(self.system.names), stack([self.system.x, self.system.t, self.system.p])
        excess = [self._excess(self._values, k)[:n] for k, up in enumerate(self.corners) if len(up) > 1]
        evaluate = Call([symbols], [ca.horzcat(*excess), ca.horzcat(*self._values)[:n, :]])
        joint, values = (
            part.reshape(n, -1) for part in evaluate(0.6 + 0.3 * np.sin(1.0 + np.arange(symbols.numel())))
        )
        largest = np.abs(values).max(axis=1, keepdims=True)
        return not (np.abs(joint) <= OPTIONS.modes.no_effect * largest).all()

    def blend(self, weights: ca.SX, values: list[ca.SX] | None = None) -> ca.SX:
        """The flow and rates, or other values at the corners, with each switch up that share of the time."""
        values = values or self._values
        if not self.interacting:
            return ca.densify(values[0] + ca.mtimes(self._steps(values), weights))
        for k in reversed(range(len(self.leaders))):
            values = [
                low + weights[k] * (high - low) for low, high in zip(values[::2], values[1::2], strict=True)
            ]
        return ca.densify(values[0])

    def balances(self, weights: ca.SX) -> tuple[ca.SX, ca.SX]:
        """What vanishes at an equilibrium: the flow, and for each slide its margin."""
        flow = self.blend(weights)[: len(self.system.names)]
        # On its floor a state is absent already. The weight there must cancel what flows in.
        return flow, stack(
            [flow[j] if j < flow.numel() else self.held[k] for k, j in enumerate(self.leaders)]
        )

    def _corner(self, expression: ca.SX, up: Sequence[int], revived: int | None = None) -> ca.SX:
        values = [is_above(code, up) for code in self.sides]
        # What a rule asks of an empty state is a limit, as in a quota written Q/(q*x) * q*x.
        traces = [i for i in self.empty if values[i]]
        if revived is not None:
            values[revived] = True
        chosen = ca.substitute(expression, self.system.selectors, ca.SX(np.array(values, dtype=float)))
        return self._emptied(chosen, traces)

    def _emptied(self, expression: ca.SX, traces: Sequence[int] = ()) -> ca.SX:
        for i in self.empty:
            expression = ca.substitute(expression, self.system.x[i], ca.SX(ALMOST_ZERO if i in traces else 0))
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
        return self.blend(
            self.weights, [self._corner(self.system.flow[i], up, revived) for up in self.corners]
        )

    def guard_rates(self, order: int, frame: Array) -> list[Array]:
        """That time derivative of the guards, its scale, and the guards' own rounding error."""
        while len(self._derivatives) <= order:
            known = self._derivatives
            rate = self.system.along(known[-1][0], self.flow) if known else self.guards
            size = sensitivity(self.system, rate) + (0 if known else self.guard_noise / OPTIONS.zero)
            known.append((rate, Call(self.system.frame, [rate, size, self.guard_noise])))
        return self._derivatives[order][1](frame)

    @cached_property
    def guard_noise(self) -> ca.SX:
        return noise_of(self.system, self.guards)

    def ranges(self, frame: Array) -> Array:
        """The part of a frame that tells how far each state typically ranges."""
        return frame[-len(self.system.names) - 1 : -1]

    @cached_property
    def _motion(self) -> Call:
        return Call(self.system.frame, [self.flow, self.system.along(self.flow, self.flow), self.rates])

    def motion(self, frame: Array) -> Motion:
        return Motion(*self._motion(frame))

    @cached_property
    def _linearized(self) -> Call:
        x, t = self.system.x, self.system.t
        outputs = [self.flow, ca.jacobian(self.flow, x), ca.jacobian(self.guards, ca.vertcat(x, t))]
        return Call(self.system.frame, outputs)

    def linearized(self, frame: Array) -> FlowSlopes:
        flow, jacobian, normals = self._linearized(frame)
        return FlowSlopes(flow, jacobian.reshape(len(flow), -1), normals.reshape(-1, len(flow) + 1))

    @cached_property
    def _slide(self) -> Call:
        weights = ca.SX.sym("weight", len(self.leaders))
        steps = ca.jacobian(self.blend(weights)[: len(self.system.names)], weights)
        steps = ca.substitute(steps, weights, 0.5 + ca.SX.zeros(weights.shape))
        return Call(self.system.frame, [self.held, self.normals, steps, ca.horzcat(*self._values)])

    def slide(self, frame: Array) -> Slide:
        held, normals, steps, corners = self._slide(frame)
        count, ways = len(held), len(self.corners)
        return Slide(held, normals.reshape(count, -1), steps.reshape(-1, count), corners.reshape(-1, ways))

    @cached_property
    def at_weights(self) -> Call:
        """The flow and the rates, from a frame followed by the weight of each slide."""
        weights = ca.SX.sym("weight", len(self.leaders))
        blended = self.blend(weights)
        parts = ca.vertsplit(blended, [0, len(self.system.names), blended.numel()])
        return Call([*self.system.frame, weights], parts)

    @cached_property
    def rates_at(self) -> Batch:
        return Batch([self.system.x, self.system.t, self.system.p], [self.rates])
