"""The control problem without units, which is all that the rest of this package sees.

States `z` are logarithms where a state can never reach 0, so that a vanishing one stays accurate.
Controls are `v`; one that enters as a root, whose slope at 0 is infinite, is replaced by that root.
The path constraints are the finite bounds on the states, and then the problem's own.
"""

from dataclasses import astuple, dataclass
from functools import cached_property

import casadi as ca
import numpy as np

from bioecon_solvers.control.options import OPTIONS
from bioecon_solvers.core.abruptness import without_overflow
from bioecon_solvers.core.compiling import Compiling
from bioecon_solvers.core.extinction import VANISHING
from bioecon_solvers.core.forcing import Timing
from bioecon_solvers.core.symbolic import TINY, Array, Batch, Mask, rewritten, uses
from bioecon_solvers.core.system import Instance, Scales, System, linearize, stays_at_zero

LOWEST_LOG = float(np.log(VANISHING))


def _prepared(system: System, expressions: ca.SX) -> ca.SX:
    """Lets the clock choose the branch at a kink in time too, so that each side of it has its own slope."""

    def larger(a: ca.SX, b: ca.SX) -> ca.SX | None:
        timed = uses(a - b, system.t) and not uses(a - b, ca.vertcat(system.x, system.u))
        return ca.if_else(ca.substitute(a - b, system.t, system.clock) > 0, a, b) if timed else None

    def smaller(a: ca.SX, b: ca.SX) -> ca.SX | None:
        return None if (found := larger(-a, -b)) is None else -found

    if not system.autonomous:
        expressions = rewritten(
            expressions, {"fmax": larger, "fmin": smaller, "fabs": lambda a: larger(a, -a)}
        )
    return without_overflow(expressions, ca.fmin)


class ScaledModel(Compiling):
    """The symbols. `bounded` lists (state, side) for each finite bound: 1 a floor, -1 a ceiling."""

    def __init__(
        self,
        system: System,
        in_logs: tuple[bool, ...],
        bounded: tuple[tuple[int, int], ...],
        powers: tuple[float, ...],
    ) -> None:
        self.system, self.bounded = system, bounded
        n, m, k = system.sizes
        self.n, self.m = n, m
        self.z, self.v, self.t, self.clock = (
            ca.SX.sym("z", n),
            ca.SX.sym("v", m),
            ca.SX.sym("t"),
            ca.SX.sym("c"),
        )
        x_size, u_size, margin_size = ca.SX.sym("xs", n), ca.SX.sym("us", m), ca.SX.sym("gs", k)
        rate, worth, self.discount = ca.vertsplit(ca.SX.sym("s", 3))
        levels, final_size = ca.SX.sym("level", len(bounded)), ca.SX.sym("fs", system.final_margins.numel())
        self.q = ca.vertcat(
            system.p, x_size, u_size, margin_size, rate, worth, self.discount, levels, final_size
        )

        entries = list(zip(ca.vertsplit(self.z), in_logs, strict=True))
        self.relative = ca.vertcat(*(ca.exp(ca.fmax(z, LOWEST_LOG)) if log else z for z, log in entries))
        # The trace keeps a root of the control differentiable at 0.
        controls = [
            v if k == 1 else (v * v + OPTIONS.scaling.root_trace) ** (k / 2)
            for v, k in zip(ca.vertsplit(self.v), powers, strict=True)
        ]
        flow, reward, margins, terminal, final = ca.substitute(
            [
                *(_prepared(system, part) for part in (system.flow, system.reward, system.margins)),
                system.terminal,
                system.final_margins,
            ],
            [system.x, system.u, system.t, system.clock],
            [x_size * self.relative, u_size * ca.vertcat(*controls), self.t / rate, self.clock / rate],
        )
        unit = ca.vertcat(*(self.relative[i] if log else 1 for i, log in enumerate(in_logs)))
        self.flow, self.reward = ca.densify(flow / (x_size * unit * rate)), ca.densify(reward / worth)
        bounds = [side * (self.z[i] - levels[w]) for w, (i, side) in enumerate(bounded)]
        self.constraints = ca.densify(ca.vertcat(ca.SX(0, 1), *bounds, margins / margin_size))
        self.constraint_count = self.constraints.numel()
        self.equalities = np.array([False] * len(bounded) + list(system.equalities), dtype=bool)
        self.mixed = np.array(
            [ca.depends_on(w, self.v) for w in ca.vertsplit(self.constraints)[: self.constraint_count]], bool
        )
        self.timed = np.array(
            [uses(w, self.t) for w in ca.vertsplit(self.constraints)[: self.constraint_count]], bool
        )
        self.driven = uses(self.flow, self.t)
        self.idle = ~np.array(ca.which_depends(self.flow, self.v, 1, False), bool)
        self.constraint_rates = self.along_flow(self.constraints)

        # The terminal value values what lies beyond a truncated horizon: slope·gap − stiffness·gap²/2.
        self.terminal_value = ca.SX.sym("tail", n, 3)
        gap = self.relative - self.terminal_value[:, 0]
        beyond = ca.dot(self.terminal_value[:, 1], gap) - ca.dot(self.terminal_value[:, 2], gap * gap) / 2
        self.salvage = ca.exp(-self.discount * self.t) * (terminal * rate / worth + beyond)
        self.final = ca.densify(ca.vertcat(ca.SX(0, 1), final / final_size))

    def along_flow(self, expression: ca.SX) -> ca.SX:
        """The time derivative while the controls stand still."""
        moving = ca.vertcat(self.z, self.t)
        return ca.densify(ca.jacobian(expression, moving) @ ca.vertcat(self.flow, 1))

    @property
    def point(self) -> list[ca.SX]:
        return [self.z, self.v, self.t, self.clock, self.q]

    @cached_property
    def local(self) -> Batch:
        values = ca.vertcat(self.flow, self.reward, self.constraints)
        return Batch(self.point, [values, ca.jacobian(values, self.z), ca.jacobian(values, self.v)], (1, 2))

    @cached_property
    def reach(self) -> Batch:
        """How the controls move each constraint: directly, through its rate, and through its acceleration."""
        orders = (self.constraints, self.constraint_rates, self.along_flow(self.constraint_rates))
        return Batch(self.point, [ca.jacobian(order, self.v) for order in orders], (0, 1, 2))

    @cached_property
    def ends(self) -> Batch:
        outputs = [self.salvage, self.final, ca.jacobian(self.final, self.z)]
        return Batch([self.z, self.t, self.clock, self.q, ca.vec(self.terminal_value)], outputs, (2,))


@dataclass(frozen=True)
class Local:
    """The equations and their first derivatives, one row a point."""

    flow: Array
    reward: Array
    constraints: Array
    by_z: Array
    by_v: Array

    def slopes(self, costate: Array, multiplier: Array) -> tuple[Array, Array, Array]:
        """The Hamiltonian's gradients in z and v, and the sizes of the terms that make up the second."""
        weights = np.hstack([costate, np.ones((len(costate), 1)), multiplier])[:, None, :]
        return (
            (weights @ self.by_z)[:, 0],
            (weights @ self.by_v)[:, 0],
            (np.abs(weights) @ np.abs(self.by_v))[:, 0],
        )


def _powers(system: System, instance: Instance, scales: Scales) -> Array:
    """For each control that may be 0, the k with which it enters as u^(1/k) there; mostly 1."""
    n, m, _ = system.sizes
    slopes = []
    for share in (1e-30, 1e-40):
        u = scales.u * np.where(np.eye(m), share, 0.3) + np.clip(0.0, instance.u_low, instance.u_high)
        by_u = linearize(system, 0.9 * scales.x, u, 0.37 / scales.rate, instance.p)[2][:, : n + 1]
        slopes.append(np.abs(np.einsum("jij->ji", by_u)).sum(axis=1) + TINY)
    exponents = np.nan_to_num(1 - np.log10(slopes[1] / slopes[0]) / 10, nan=1.0)
    rooted = (
        (instance.u_low == 0)
        & (exponents > OPTIONS.scaling.least_root)
        & (exponents < OPTIONS.scaling.greatest_root)
    )
    return np.where(rooted, np.round(1 / exponents.clip(OPTIONS.scaling.least_root), 6), 1.0)


class Case:
    """One instance in the model's terms."""

    def __init__(self, system: System, instance: Instance, scales: Scales) -> None:
        self.system, self.instance, self.scales = system, instance, scales
        self._breaks: dict[float, Array] = {}
        n = system.sizes[0]
        invariant = stays_at_zero(system, instance, scales, np.eye(n, dtype=bool))
        self.in_logs: Mask = invariant & (instance.start > 0)
        # Such a state starts at 0 and stays there. A floor would only make the program degenerate.
        self.absent: Mask = invariant & (instance.start == 0)
        self.z_start = self.coordinates(instance.start)
        floorless = (self.in_logs | self.absent) & (instance.x_low <= 0)
        self.z_low = np.where(floorless, -np.inf, self.coordinates(instance.x_low))
        self.z_high = self.coordinates(instance.x_high)
        self.powers = _powers(system, instance, scales)
        self.v_low = np.where(
            np.isinf(instance.u_low), -OPTIONS.scaling.highest_control, self.scaled_controls(instance.u_low)
        )
        self.v_high = np.where(
            np.isinf(instance.u_high), OPTIONS.scaling.highest_control, self.scaled_controls(instance.u_high)
        )
        self.discount = instance.discount / scales.rate
        self.horizon = instance.horizon * scales.rate
        sides = ((1, self.z_low), (-1, self.z_high))
        bounded = tuple((i, side) for side, level in sides for i in range(n) if np.isfinite(level[i]))
        self.model = model = system.compiled(
            ScaledModel, tuple(self.in_logs.tolist()), bounded, tuple(self.powers.tolist())
        )
        levels = [(self.z_low if side > 0 else self.z_high)[i] for i, side in bounded]
        known = [
            instance.p,
            scales.x,
            scales.u,
            scales.margins,
            [scales.rate, scales.reward, self.discount],
            levels,
        ]
        self.q = np.concatenate([*known, np.ones(model.final.numel())])
        if model.final.numel():
            slopes = model.ends(np.where(self.in_logs, 0.0, 1.0), [1.0], [1.0], self.q, np.zeros(3 * n))[2][0]
            size = np.nan_to_num(np.abs(slopes)).max(axis=1)
            self.q[-len(size) :] = np.where(size > 0, size, 1.0)

    def worth(self, value: float) -> float:
        """A value in the user's units."""
        return value * self.scales.reward / self.scales.rate

    def coordinates(self, x: Array) -> Array:
        relative = x / self.scales.x
        return np.where(self.in_logs, np.log(np.maximum(relative, VANISHING)), relative)

    def scaled_controls(self, u: Array) -> Array:
        return np.where(
            self.powers == 1, u / self.scales.u, np.abs(u / self.scales.u) ** (1 / self.powers) + 1e-10
        )

    def controls(self, v: Array) -> Array:
        """Controls in the user's units."""
        return self.scales.u * np.where(self.powers == 1, v, np.abs(v) ** self.powers)

    def relative(self, z: Array) -> Array:
        """States as multiples of their scales."""
        return np.where(self.in_logs, np.exp(np.clip(z, LOWEST_LOG, 2 * OPTIONS.scaling.highest_log)), z)

    def units(self, z: Array) -> Array:
        """d(relative state)/dz."""
        return np.where(self.in_logs, self.relative(z), 1.0)

    def local(self, z: Array, v: Array, t: Array, clock: Array) -> Local:
        n = self.model.n
        values, by_z, by_v = self.model.local(z, v, t[:, None], clock[:, None], self.q)
        return Local(values[:, :n], values[:, n], values[:, n + 1 :], by_z, by_v)

    @cached_property
    def timing(self) -> Timing:
        given = self.system.forcing.timing(np.r_[self.instance.p, self.instance.start])
        return Timing(*(time * self.scales.rate for time in astuple(given)))

    @cached_property
    def season(self) -> float:
        """The period with which the equations repeat while the future still counts. Infinite if none."""
        timing = self.timing
        return (
            timing.period
            if timing.period and timing.settles * self.discount < OPTIONS.horizon.soon
            else np.inf
        )

    def is_steady_by(self, time: float) -> bool:
        """Whether the equations no longer depend on time by then."""
        return self.timing.period == 0 and self.timing.settles <= time

    def breaks(self, end: float) -> Array:
        """The times inside (0, end) at which the equations change branch, in order."""
        if end not in self._breaks:
            numbers, rate = np.r_[self.instance.p, self.instance.start], self.scales.rate
            self._breaks[end] = self.system.forcing.dates(numbers, 0.0, end / rate) * rate
        return self._breaks[end]

    @cached_property
    def rest(self) -> Array:
        """The controls nearest to doing nothing."""
        return np.clip(0.0, self.v_low, self.v_high)

    @cached_property
    def pace(self) -> float:
        """How much faster than the states' own rate the controls or the calendar can change things."""
        return float(np.clip(self.v_high.max() / 3, 1, OPTIONS.scaling.quickening)) * (
            1 if self.system.autonomous else OPTIONS.scaling.quickening
        )

    @cached_property
    def linear(self) -> Mask:
        """The controls in which the flow and the reward are linear."""
        n, m = self.model.n, self.model.m
        v = self.rest + 0.31 * np.vstack([np.ones(m), 1 + np.eye(m)])
        changes = np.zeros(m)
        for t in min(self.horizon, 1 / (self.discount or 1.0)) * np.array([0.013, 0.21, 0.47, 0.93]):
            times = np.full(m + 1, t)
            slopes = self.local(np.where(self.in_logs, -0.1, 0.9), v, times, times).by_v[:, : n + 1]
            changes += np.abs(np.einsum("jij->ji", slopes[1:] - slopes[0])).max(axis=1)
        return changes < OPTIONS.scaling.linear
