"""Pontryagin's steady-state conditions, derived once for every active set of the constraints.

An active set gives each state, control and path constraint a code. An unknown that is held at a bound carries
that bound's multiplier instead, so all active sets share one square system.
"""

from dataclasses import dataclass
from functools import cached_property

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from bioecon_solvers.core.compiling import Compiling
from bioecon_solvers.core.extinction import VANISHING
from bioecon_solvers.core.symbolic import Array, Batch, Mask
from bioecon_solvers.core.system import Instance, Scales, System
from bioecon_solvers.stationary.options import OPTIONS

# A path constraint is FREE when inactive and LOW when active. ABSENT is a state that stays at 0 by itself.
FREE, LOW, HIGH, ABSENT = range(4)
ActiveSets = NDArray[np.int8]


@dataclass(frozen=True)
class Solutions:
    """Solutions in the user's units, one a row. `duals` are the scaled multipliers of the held items."""

    x: Array
    u: Array
    costate: Array
    multiplier: Array
    reward: Array
    margins: Array
    duals: Array


def constants(instance: Instance) -> Array:
    """What a setting needs to know of an instance."""
    low, high = (instance.x_low, instance.u_low), (instance.x_high, instance.u_high)
    return np.concatenate([*low, *high, instance.p, [instance.discount]])


def sizes(scales: Scales) -> Array:
    return np.concatenate([scales.x, scales.u, scales.margins, [scales.rate, scales.reward or 1.0]])


class Conditions(Compiling):
    """The square system in `unknowns`, given a `setting`.

    With `drive`, each control stops where its entry is zero and looks no further ahead, so costates are 0.
    `plain_drive` is the same without guards against rounding, which algebra does not need.
    """

    def __init__(self, system: System, drive: ca.SX | None = None, plain_drive: ca.SX | None = None) -> None:
        self.system, self.plain_drive = system, plain_drive
        self.myopic = drive is not None
        n, m, k = system.sizes
        self.unknowns = ca.SX.sym("w", 2 * n + m + k)
        free, shadow = self.unknowns[: n + m + k, 0], self.unknowns[n + m + k :, 0]
        held, pins = ca.SX.sym("held", n + m + k), ca.SX.sym("pin", n + m)
        absent, in_logs = ca.SX.sym("absent", n), ca.SX.sym("log", n)
        size, discount = ca.SX.sym("size", n + m + k + 2), ca.SX.sym("discount")
        self.setting = ca.vertcat(held, pins, absent, in_logs, size, system.p, discount)
        rate, worth = size[-2], size[-1]

        loose = ca.vertcat(ca.if_else(in_logs, ca.exp(free[:n, 0]), free[:n, 0]), free[n : n + m, 0])
        point = ca.if_else(held[: n + m, 0], pins, size[: n + m, 0] * loose)
        # A living state is measured against itself, which keeps the equations of a rare one well scaled.
        unit = ca.vertcat(ca.if_else(in_logs, point[:n, 0], size[:n, 0]), size[n : n + m, 0])
        costate = shadow * worth / (rate * unit[:n, 0])
        margin_size = size[n + m : n + m + k, 0]
        multiplier = held[n + m :, 0] * free[n + m :, 0] * worth / margin_size

        variables = ca.vertcat(system.x, system.u)
        lam, mu = ca.SX.sym("lam", n), ca.SX.sym("mu", k)
        hamiltonian = system.reward + ca.dot(lam, system.flow) + ca.dot(mu, system.margins)
        slope = ca.gradient(hamiltonian, variables) - ca.vertcat(discount * lam, ca.SX(m, 1))
        if drive is not None:
            slope = ca.vertcat(-lam, drive)
        self._symbols, self._at = ca.vertcat(variables, lam, mu), ca.vertcat(point, costate, multiplier)
        self.slope, self.slope_symbols = slope, ca.vertcat(self._symbols, system.p, discount)
        self._hamiltonian, self._units = hamiltonian, (unit, margin_size, rate, worth)
        flow, reward, margins, slope = self._substituted(system.flow, system.reward, system.margins, slope)

        if self.myopic:
            slope[:n] *= rate
        self.residual = ca.vertcat(
            slope * unit / worth - held[: n + m, 0] * free[: n + m, 0],
            ca.if_else(held[n + m :, 0], margins / margin_size, free[n + m :, 0]),
            ca.if_else(absent, free[:n, 0], flow / (unit[:n, 0] * rate)),
        )
        inputs = [self.unknowns, self.setting]
        self.equations = Batch(inputs, [self.residual, ca.jacobian(self.residual, self.unknowns)], (1,))
        outputs = [point[:n, 0], point[n:, 0], costate, multiplier, reward, margins, held * free]
        self._points, self.solution = Batch(inputs, outputs), ca.vertcat(point, costate)

    def _substituted(self, *expressions: ca.SX) -> list[ca.SX]:
        return list(ca.substitute(list(expressions), [self._symbols], [self._at]))

    @cached_property
    def curvature(self) -> Batch:
        """The scaled Jacobians of the flow and the margins, and the Hessian of the Hamiltonian, in (x, u)."""
        system, (unit, margin_size, rate, worth) = self.system, self._units
        variables = ca.vertcat(system.x, system.u)
        hessian = ca.SX(variables.numel(), variables.numel())
        if not self.myopic:
            hessian = ca.hessian(self._hamiltonian, variables)[0]
        flow, margins, hessian = self._substituted(
            ca.jacobian(system.flow, variables), ca.jacobian(system.margins, variables), hessian
        )
        right = ca.diag(unit)
        outputs = [
            ca.diag(1 / (unit[: system.sizes[0], 0] * rate)) @ flow @ right,
            ca.diag(1 / margin_size) @ margins @ right,
            right @ hessian @ right / worth,
        ]
        return Batch([self.unknowns, self.setting], outputs, (0, 1, 2))

    def settings(self, active_sets: ActiveSets, known: Array, size: Array, signed: bool = False) -> Array:
        """One setting for each active set, from rows of `constants` and `sizes`.

        `signed` lets states turn negative.
        """
        n, m, _ = self.system.sizes
        known = np.broadcast_to(known, (len(active_sets), known.shape[-1]))
        size = np.broadcast_to(size, (len(active_sets), size.shape[-1]))
        low, high = known[:, : n + m], known[:, n + m : 2 * (n + m)]
        codes = active_sets[:, : n + m]
        pins = np.where(codes == FREE, 0.0, np.where(codes == HIGH, high, low))
        at_zero = (codes[:, :n] != FREE) & (pins[:, :n] == 0)
        pins[:, :n] += at_zero * VANISHING * size[:, :n]
        # A root of a control has no finite slope at 0 itself. A first entrant finds even a remnant untouched.
        trace = 1e-10 * VANISHING if self.myopic else OPTIONS.roots.idle_control
        pins[:, n:] += ((codes[:, n:] == LOW) & (pins[:, n:] == 0)) * trace * size[:, n : n + m]
        in_logs = (low[:, :n] >= 0) & ~at_zero & (not signed)
        return np.hstack(
            [active_sets != FREE, pins, codes[:, :n] == ABSENT, in_logs, size, known[:, 2 * (n + m) :]]
        )

    def growth_at_bounds(self, unknowns: Array, settings: Array, active_sets: ActiveSets) -> Array:
        """Each state's own scaled rate of growth, once the controls held near 0 are far nearer than it is.

        That matters where a control acts through its ratio to a vanishing state.
        """
        n, m, k = self.system.sizes
        settings = settings.copy()
        pins = settings[:, 2 * n + m + k :][:, :m]
        size = settings[:, 4 * n + 2 * m + k :][:, n : n + m]
        pins[(active_sets[:, n : n + m] == LOW) & (np.abs(pins) < 2 * OPTIONS.roots.idle_control * size)] *= (
            VANISHING
        )
        return np.einsum("ijj->ij", self.curvature(unknowns, settings)[0][..., :n])

    def logarithmic(self, settings: Array) -> Mask:
        """Which unknowns of each setting are logarithms."""
        n, m, k = self.system.sizes
        first = 3 * n + 2 * m + k
        mask = np.zeros((len(settings), 2 * n + m + k), dtype=bool)
        mask[:, :n] = (settings[:, first : first + n] > 0) & (settings[:, :n] == 0)
        return mask

    def points(self, unknowns: Array, settings: Array) -> Solutions:
        x, u, costate, multiplier, reward, margins, duals = self._points(unknowns, settings)
        return Solutions(x, u, costate, multiplier, reward[:, 0], margins, duals)
