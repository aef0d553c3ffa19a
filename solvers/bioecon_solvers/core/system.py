"""A controlled system in symbols, one numeric instance of it, and that instance's natural sizes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np

from bioecon_solvers.core.compiling import Compiling
from bioecon_solvers.core.extinction import VANISHING
from bioecon_solvers.core.failure import SolverFailure
from bioecon_solvers.core.forcing import Forcing
from bioecon_solvers.core.magnitudes import Magnitudes
from bioecon_solvers.core.symbolic import Array, Batch, Mask, Rows

# Controls are probed this share of their range off 0, where a root of one has no slope.
_OFF_REST = 1e-9
# The typical rate is at least this share of the discount rate, and of 1/horizon.
_LEAST_RATE = 0.1
# A state stays at 0 if its flow is at most so many times what stands in for it.
_NO_INFLOW = 1e6


@dataclass(frozen=True, eq=False)
class Dynamics(Compiling):
    """x' = `flow`, in the states `x`, time `t` and the numbers `p`. Controls or switches may enter it too."""

    x: ca.SX
    t: ca.SX
    p: ca.SX
    flow: ca.SX

    def along(self, expression: ca.SX, flow: ca.SX) -> ca.SX:
        """The rate of change of an expression on a path of that flow: its Lie derivative."""
        if not expression.numel():
            return expression
        return ca.densify(ca.jtimes(expression, ca.vertcat(self.x, self.t), ca.vertcat(flow, 1)))


@dataclass(frozen=True, eq=False)
class System(Dynamics):
    """Maximize the discounted integral of `reward` plus `terminal`, subject to x' = `flow`.

    `margins` are non-negative at all times and `final_margins` at the horizon; those flagged in `equalities`
    and `final_equalities` are zero. `clock` is time where it only selects a branch.
    """

    u: ca.SX
    clock: ca.SX
    reward: ca.SX
    margins: ca.SX
    equalities: tuple[bool, ...]
    terminal: ca.SX
    final_margins: ca.SX
    final_equalities: tuple[bool, ...]

    @cached_property
    def sizes(self) -> tuple[int, int, int]:
        """The numbers of states, controls and path constraints."""
        return self.x.numel(), self.u.numel(), self.margins.numel()

    @cached_property
    def autonomous(self) -> bool:
        equations = ca.vertcat(self.flow, self.reward, self.margins)
        return not any(ca.is_equal(s, time) for s in ca.symvar(equations) for time in (self.t, self.clock))

    @cached_property
    def forcing(self) -> Forcing:
        equations = ca.substitute(ca.vertcat(self.flow, self.reward, self.margins), self.clock, self.t)
        return Forcing(equations, self.x, self.flow, self.t, self.p)

    @cached_property
    def used_constants(self) -> Rows:
        """Where the numbers that matter stand, in a vector of all bounds, `p` and the discount rate."""
        equations = ca.vertcat(self.flow, self.reward, self.margins, self.terminal, self.final_margins)
        bounds = [True] * (2 * sum(self.sizes[:2]))
        return np.flatnonzero([*bounds, *ca.which_depends(equations, self.p, 1, False), True])


@dataclass(frozen=True)
class Instance:
    """The numbers of one problem."""

    p: Array
    start: Array
    x_low: Array
    x_high: Array
    u_low: Array
    u_high: Array
    discount: float
    horizon: float


@dataclass(frozen=True)
class Scales:
    """Typical sizes, which change with the user's units just as the quantities do."""

    x: Array
    u: Array
    margins: Array
    rate: float
    reward: float


def _linearization(system: System) -> Batch:
    values = ca.vertcat(system.flow, system.reward, system.margins)
    outputs = [values, ca.jacobian(values, system.x), ca.jacobian(values, system.u)]
    return Batch([system.x, system.u, system.t, system.clock, system.p], outputs, matrices=(1, 2))


def linearize(system: System, x: Array, u: Array, t: Array | float, p: Array) -> list[Array]:
    """The flow, reward and margins in one vector, and its derivatives by x and by u, at each row."""
    time = np.reshape(t, (-1, 1)) if np.ndim(t) else np.array([t])
    return system.compiled(_linearization)(x, u, time, time, p)


def _largest(values: Array, axis: Any = None) -> Any:
    return np.max(np.abs(values), axis=axis, initial=0.0, where=np.isfinite(values))


def scales_of(system: System, instance: Instance, x: Array | None = None) -> Scales:
    """Sizes measured near the start, or near the states `x`."""
    n = system.sizes[0]
    low, high = instance.u_low, instance.u_high
    size = np.abs(instance.start if x is None else x)
    for fallback in (_largest(np.array([instance.x_low, instance.x_high]), 0), _largest(size), 1.0):
        size = np.where(size > 0, size, fallback)
    span = 1 / instance.discount if instance.discount else 1.0
    times = min(instance.horizon, span) * np.array([0.0, 0.0137, 0.0719, 0.31, 0.67])
    # Slightly apart, since one point might be an equilibrium or a maximum of growth.
    states = size * np.array([1.0, 0.8, 1.2, 0.9, 1.1])[:, None]
    width = np.where(np.isfinite(high - low), high - low, 1.0)
    rest = np.clip(0.0, low, high)
    values, by_x, _ = linearize(system, states, rest + _OFF_REST * width, times, instance.p)
    if not np.isfinite(values[:, :n]).any(axis=0).all():
        raise SolverFailure(
            "the growth or the catch has no finite value at the start. "
            "Look for a division by zero, or the logarithm or root of a negative number."
        )
    rate = max(_largest(values[:, :n] / size), _largest(by_x[:, :n] * size / size[:, None]))
    rate = max(rate, _LEAST_RATE * instance.discount, _LEAST_RATE / instance.horizon) or 1.0
    control = width
    # A control whose effect saturates shows its size only after some rounds.
    for _ in range(4):
        _, _, by_u = linearize(system, states, rest + 0.5 * control, times, instance.p)
        power = _largest(by_u[:, :n] / size[:, None], (0, 1))
        natural = np.divide(rate, power, out=width.copy(), where=power > 0)
        control = np.where(high > low, np.minimum(natural, high - low), natural)
        control = np.where(control > 0, control, 1.0)
    values, by_x, by_u = linearize(system, states, rest + 0.5 * control, times, instance.p)
    reach = np.maximum(_largest(by_x * size, (0, 2)), _largest(by_u * control, (0, 2)))[n:]
    reach = np.where(reach > 0, reach, _largest(values, 0)[n:])
    margins = np.where(reach[1:] > 0, reach[1:], 1.0)
    return Scales(size, control, margins, float(rate), float(reach[0]))


def _magnitudes(system: System) -> Magnitudes:
    equations = ca.substitute(ca.vertcat(system.flow, system.reward), system.clock, system.t)
    return Magnitudes(ca.vertcat(system.x, system.u), ca.vertcat(system.p, system.t), equations)


def own_sizes(system: System, instance: Instance) -> Array:
    """The sizes of the states that the equations suggest, as they stand at time 0."""
    sizes = system.compiled(_magnitudes)(np.r_[instance.p, 0.0][None])[0, : system.sizes[0]]
    return np.maximum(
        np.minimum(sizes, np.where(instance.x_high > 0, instance.x_high, np.inf)), instance.x_low
    )


def own_scales(system: System, instance: Instance) -> Scales:
    """Sizes of a system that does not depend on time, in which its start plays no part."""
    return scales_of(system, instance, own_sizes(system, instance))


def stays_at_zero(system: System, instance: Instance, scales: Scales, absent: Mask) -> Mask:
    """For each row of `absent`: do those states stay at 0 together, whatever else happens?"""
    n, m, _ = system.sizes
    stays = np.ones(len(absent), dtype=bool)
    for shift in (0.37, 1.13):
        x = scales.x * np.where(absent, VANISHING, shift + 0.11 * np.cos(np.arange(n)))
        u = np.clip(0.0, instance.u_low, instance.u_high) + scales.u * (0.5 * shift + 0.01 * np.arange(m))
        flow = linearize(system, x, u, shift / scales.rate, instance.p)[0][:, :n]
        stays &= ((np.abs(flow) <= _NO_INFLOW * VANISHING * scales.rate * scales.x) | ~absent).all(axis=1)
    return stays
