"""A mode as scaled equations for a stepper, and the pulses that can be made without leaving them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import casadi as ca
import numpy as np

from bioecon_solvers.core.symbolic import HUGE, TINY, Array, Call, InPlace, stack, uses
from bioecon_solvers.hybrid.options import OPTIONS
from bioecon_solvers.hybrid.stepping import stepper
from bioecon_solvers.hybrid.stepping.stepper import REACHED, DenseOutput, Equations, Stepper
from bioecon_solvers.hybrid.switching.modes import ABOVE, BELOW, IGNORED, Mode, change_over, sensitivity
from bioecon_solvers.hybrid.system import Pulse


@dataclass(frozen=True, slots=True)
class PathPiece:
    """A smooth part of a path. `sample(times)` gives the states, the rates and the totals, a row a time."""

    knots: Array
    sample: Callable[[Array], tuple[Array, Array, Array]]

    @staticmethod
    def still(t: float, x: Array, rates: Array, totals: Array) -> "PathPiece":
        """One instant."""
        rows = [np.array([part]) for part in (x, rates, totals)]

        def sample(times: Array) -> tuple[Array, Array, Array]:
            states, speeds, sums = (row.repeat(len(times), axis=0) for row in rows)
            return states, speeds, sums

        return PathPiece(np.array([t, t]), sample)


class Arc:
    """The stepper's state is x, the totals that move, and optionally dx/dx0, each divided by its scale.

    Its guards are those of the mode that move, then one for each state that shrinks, then one for all growth.
    """

    def __init__(self, mode: Mode, with_tangent: bool) -> None:
        self.mode, self.system = mode, (system := mode.system)
        self.n = n = system.x.numel()
        accrued = ca.vertsplit(system.accrued(mode.rates)) if mode.rates.numel() else []
        self.moving = [k for k, rate in enumerate(accrued) if not rate.is_zero()]
        variables = ca.vertcat(system.x, system.t)
        self.watched = [k for k in range(len(mode.owners)) if uses(mode.guards[k], variables)]
        self.living = [i for i in range(n) if i not in mode.empty]
        self.width = width = n + len(self.moving)
        count = len(self.watched) + len(self.living)
        self._scale, self._origin = ca.SX.sym("scale", width), ca.SX.sym("t0")
        self._timescale = ca.SX.sym("timescale")
        gains, offsets = ca.SX.sym("gain", count), ca.SX.sym("offset", count)
        self._w, self._time = ca.SX.sym("w", width), ca.SX.sym("time")
        self._tangent = ca.SX.sym("tangent", n, n if with_tangent else 0)
        slope = self._scaled(stack([mode.flow, *(accrued[k] for k in self.moving)])) * (1 / self._scale)
        spread = ca.mtimes(ca.jacobian(slope[:n], self._w[:n]), self._tangent)
        guards = [*(self._scaled(mode.guards[k]) for k in self.watched), *(self._w[i] for i in self.living)]
        noise = stack([mode.guard_noise[k] for k in self.watched])
        noise = self._scaled(ca.substitute(noise, system.ranges, ca.fabs(variables)))
        rescaling = [OPTIONS.events.rescale_noise] * (len(self.living) + 1)
        self.equations = Equations(
            stack([self._w, ca.vec(self._tangent)]),
            self._time,
            stack([system.p, self._origin, self._timescale, self._scale, gains, offsets]),
            stack([slope, ca.vec(spread)]),
            stack([stack(guards) * gains + offsets, 1 - ca.sumsqr(self._w) * OPTIONS.events.rescale_at**-2]),
            stack([noise * gains[: len(self.watched), 0], *rescaling]),
            self._scaled(mode.watched),
            self._origin,
        )
        self._steppers: dict[str, tuple[Stepper, PulseMap | None]] = {}

    def _scaled(self, expression: ca.SX) -> ca.SX:
        x = self._w[: self.n] * self._scale[: self.n]
        return ca.substitute(
            expression, stack([self.system.x, self.system.t]), stack([x, self._origin + self._time])
        )

    @cached_property
    def scaling(self) -> Call:
        """The stepper's numbers and its scales, from a frame and the inputs named below."""
        system, mode, n = self.system, self.mode, self.n
        x, t, p, ranges = system.frame
        floored, timescale = ca.SX.sym("floored", n), ca.SX.sym("timescale")
        resting = ca.SX.sym("resting", len(mode.owners))
        earlier = ca.SX.sym("earlier", mode.rates.numel() + 1)

        def usable(size: ca.SX) -> ca.SX:
            return ca.if_else(ca.logic_and(size > TINY, size < HUGE), size, 1.0)

        def finite(size: ca.SX) -> ca.SX:
            return ca.if_else(size < HUGE, size, 0.0)

        scales = [usable(ranges[i]) for i in range(n)]
        typical = (ca.fabs(mode.rates) + finite(sensitivity(system, mode.rates))) * timescale
        scales += [usable(ca.fmax(typical[max(k - 1, 0)], earlier[k])) for k in self.moving]
        gains, offsets = [], []
        for k in self.watched:
            noise = mode.guard_noise[k]
            size = finite(sensitivity(system, mode.guards[k])) + noise / OPTIONS.zero
            reach = change_over(system, mode.guards[k], OPTIONS.events.nearby)
            gains.append(1 / usable(ca.mmax(stack([ca.fabs(mode.guards[k]), size, reach]))))
            # A guard that starts at zero must fall a little further to count, so every arc moves on.
            value, zero = mode.guards[k] * gains[-1], OPTIONS.zero * size * gains[-1]
            fall = OPTIONS.events.least_fall * size + noise + OPTIONS.events.underflow
            least = ca.fmax(-value, 0) + fall * gains[-1]
            offsets.append(ca.if_else(value > zero, 0, ca.fmax(least, 2 * zero * resting[k])))
        for i in self.living:
            gains.append(floored[i] / OPTIONS.events.rescale_at)
            lowest = ca.if_else(
                x[i] > scales[i] / 2, -(OPTIONS.events.rescale_at**-2), OPTIONS.events.below_zero
            )
            offsets.append(ca.if_else(floored[i], lowest, 1))
        numbers = stack([p, t, timescale, *scales, *gains, *offsets])
        return Call([x, t, p, ranges, floored, timescale, earlier, resting], [numbers, stack(scales)])

    def piece(self, curve: DenseOutput, origin: float, scales: Array, totals: Array, p: Array) -> PathPiece:
        """A stepper's curve in the system's own units."""

        def sample(times: Array) -> tuple[Array, Array, Array]:
            states = curve.states(np.clip(times - origin, *curve.knots[[0, -1]]))[:, : self.width] * scales
            sums = np.tile(totals, (len(times), 1))
            sums[:, self.moving] += states[:, self.n :]
            return states[:, : self.n], self.mode.rates_at(states[:, : self.n], times[:, None], p)[0], sums

        return PathPiece(origin + curve.knots, sample)

    def stepper(self, method: str) -> tuple[Stepper, "PulseMap | None"]:
        if method not in self._steppers:
            pulse = self.system.pulse
            made = stepper.build(method, self.equations, optimized=pulse is not None)
            repeats = pulse is not None and not self.mode.leaders and not self.mode.fires
            self._steppers[method] = made, self._pulse_map(made, pulse) if pulse and repeats else None
        return self._steppers[method]

    def _trigger(self, pulse: Pulse) -> int | None:
        """The stop at which the pulse comes, if that is plain to see."""
        if pulse.fires.is_zero():
            return REACHED
        known = [j for j, code in enumerate(self.mode.sides) if code != IGNORED]
        for stop, k in enumerate(self.watched):
            owner = self.mode.owners[k]
            flipped = [(self.mode.sides[j] == ABOVE) != (j == owner) for j in known]
            fires = ca.substitute(
                pulse.fires, self.system.selectors[known], ca.SX(np.array(flipped, dtype=float))
            )
            if fires.is_one() and self.system.surfaces[owner].kind == "trigger":
                return stop
        return None

    def _pulse_map(self, made: Stepper, pulse: Pulse) -> "PulseMap | None":
        if (stop := self._trigger(pulse)) is None:
            return None
        system, equations, n = self.system, self.equations, self.n
        w, scale = self._w[:n], self._scale[:n]
        left = w - self._scaled(pulse.taken) / scale
        after = left + self._scaled(pulse.given) / scale
        guards, flow = equations.guards, equations.slope[:n]
        booked, last = ca.SX.sym("booked", system.accrued(pulse.amounts).numel()), ca.SX.sym("last")
        now = self._origin + self._time
        clear = OPTIONS.events.clear / OPTIONS.events.rescale_at
        plain = [guards[k] > clear for k in range(guards.numel()) if k != stop]
        plain += [guard > clear for guard in ca.vertsplit(ca.substitute(guards, w, after))]
        plain += [after[i] == 0 for i in range(n) if self.mode.sides[i] == BELOW]
        plain += [ca.logic_or(left[i] > 0, left[i] == w[i]) for i in range(n)]
        amounts = self._scaled(system.accrued(pulse.amounts))
        plain += [ca.fabs(amount) < np.inf for amount in ca.vertsplit(amounts)] if amounts.numel() else []
        jump = ca.jacobian(after, w)
        if stop != REACHED:
            normal = ca.jacobian(guards[stop], w)
            approach = ca.mtimes(normal, flow) + ca.jacobian(guards[stop], self._time)
            plain.append(approach * self._timescale < -OPTIONS.events.grazing)
            plain.append(now - last > OPTIONS.events.shortest_gap * self._timescale)
            mismatch = ca.substitute(flow, w, after) - ca.mtimes(jump, flow) - ca.jacobian(after, self._time)
            jump += ca.mtimes(mismatch, normal) / approach
        done = ca.logic_all(stack(plain))
        state = stack([after, *ca.vertsplit(self._w)[n:], ca.vec(ca.mtimes(jump, self._tangent))])
        inputs = [equations.state, stack([booked, last]), self._time, equations.numbers]
        outputs = [
            ca.if_else(done, new, old)
            for new, old in zip((state, stack([booked + amounts, now])), inputs, strict=False)
        ]
        function = ca.Function(
            "pulse", inputs, [*map(ca.densify, outputs), stack([done, now, w * scale])], {"cse": True}
        )
        return PulseMap(function, made.state, stop)


class PulseMap(InPlace):
    """Makes, in one compiled call, a pulse after which the path is well inside the mode that it was in.

    `ledger` holds what such pulses added to the totals, and the time of the last. After `run()`, `record`
    holds whether the pulse was made, its time, and the state before it.
    """

    def __init__(self, function: ca.Function, state: Array, stop: int) -> None:
        self.stop = stop
        self.ledger, self.clock, self.numbers = (np.zeros(function.nnz_in(i)) for i in (1, 2, 3))
        self.record = np.zeros(function.nnz_out(2))
        # Writing over the inputs is safe: each output depends on its own input, which is read only once.
        inputs = [state, self.ledger, self.clock, self.numbers]
        super().__init__(function, inputs, [state, self.ledger, self.record])
