"""SciPy's DOP853, or LSODA for stiff models, with a search for events inside every step."""

import warnings
from typing import Any

import casadi as ca
import numpy as np
from numpy.polynomial import chebyshev
from scipy.integrate import DOP853, LSODA, OdeSolution
from scipy.optimize import brentq

from bioecon_solvers.hybrid.stepper import FAILED, PAUSED, REACHED, Curve, Equations
from bioecon_solvers.hybrid.system import Call, stack
from bioecon_solvers.symbolic import Array, Batch

_RELATIVE, _ABSOLUTE = 1e-12, 1e-14
_NODES = chebyshev.chebpts2(15)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))


class ScipyStepper:
    name, stride, price = "scipy", 200, 20

    def __init__(self, equations: Equations, stiff: bool) -> None:
        state, time, guards = equations.state, equations.time, equations.guards
        # The guards are integrated too, only so that no step is too long to resolve them.
        rates = ca.jtimes(guards, ca.vertcat(state, time), ca.vertcat(equations.slope, 1))
        extended = stack([state, ca.SX.sym("guard", guards.numel())])
        slope = stack([equations.slope, rates])
        inputs = [extended, time, equations.numbers]
        self._slope = Call(inputs, [slope])
        self._jacobian = Call(inputs, [ca.jacobian(slope, extended)]) if stiff else None
        self._guards = Batch([state, time, equations.numbers], [guards])
        self._width = extended.numel()
        self._point = np.zeros(self._width + 1 + equations.numbers.numel())
        self.state: Array = np.zeros(state.numel())
        self.time, self.steps = 0.0, 0
        if stiff:
            self.stride = 2000

    def restart(self, numbers: Array) -> None:
        self._point[self._width + 1 :] = numbers
        self.time, self.steps = 0.0, 0

    def advance(self, until: float) -> int:
        return self.trace(until)[0]

    def trace(self, until: float) -> tuple[int, Curve]:
        knots, size = [self.time], len(self.state)
        pieces: list[Any] = []
        stop = PAUSED if until > self.time else REACHED
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            solver = self._solver(until) if stop == PAUSED else None
            while solver and stop == PAUSED and len(pieces) < self.stride:
                solver.step()
                if solver.status == "failed" or not np.isfinite(solver.y).all() or solver.t == self.time:
                    break
                pieces.append(solver.dense_output())
                crossed = self._first_crossing(pieces[-1], self.time, solver.t)
                self.time, stop = crossed or (solver.t, REACHED if solver.status == "finished" else PAUSED)
                self.state[:] = (pieces[-1](self.time) if crossed else solver.y)[:size]
                knots.append(self.time)
        if stop == PAUSED and len(pieces) < self.stride:
            stop = FAILED
        self.steps += len(pieces)
        if len(knots) > 1 and knots[-1] == knots[-2]:
            del knots[-1], pieces[-1]
        if not pieces:
            still = self.state.copy()
            return stop, Curve(np.array(knots * 2), lambda times: np.tile(still, (len(times), 1)))
        return stop, Curve(np.array(knots), lambda times: OdeSolution(knots, pieces)(times)[:size].T)

    def _evaluate(self, call: Call, time: float, state: Array) -> Array:
        self._point[: self._width] = state
        self._point[self._width] = time
        return call(self._point)[0]

    def _solver(self, until: float) -> Any:
        start = np.concatenate([self.state, np.ones(self._width - len(self.state))])

        def slope(time: float, state: Array) -> Array:
            return self._evaluate(self._slope, time, state)

        speed = np.abs(slope(self.time, start)).max()
        if not np.isfinite(speed):
            return None
        # SciPy's own first step depends on the unit of time.
        first = min(1e-3 / (speed + 1e-300), 1e-3 * (until - self.time))
        options = {"rtol": _RELATIVE, "atol": _ABSOLUTE}
        if (jacobian := self._jacobian) is None:
            return DOP853(slope, self.time, start, until, first_step=first, **options)

        def matrix(time: float, state: Array) -> Array:
            return self._evaluate(jacobian, time, state).reshape(self._width, -1)

        return LSODA(slope, self.time, start, until, first_step=1e-6 * first, jac=matrix, **options)

    def _first_crossing(self, piece: Any, start: float, end: float) -> tuple[float, int] | None:
        """The time and index of the first guard to fall through zero, even if it is back by the end."""

        def guards(nodes: Array) -> Array:
            times = start + (end - start) * (nodes + 1) / 2
            return self._guards(piece(times)[: len(self.state)].T, times[:, None], numbers)[0]

        def guard(time: float, k: int) -> float:
            return float(self._guards(piece(time)[: len(self.state)], [time], numbers)[0][0, k])

        numbers = self._point[self._width + 1 :]
        series = _TO_SERIES @ guards(_NODES)
        found = []
        for k in np.flatnonzero(series[0] <= np.abs(series[1:]).sum(axis=0)).tolist():
            slope = chebyshev.chebder(series[:, k])
            turns = chebyshev.chebroots(chebyshev.chebtrim(slope, 1e-14 * np.abs(slope).max())).real
            nodes = np.sort(np.concatenate([_NODES, turns[np.abs(turns) < 1]]))
            for i in np.flatnonzero(guards(nodes)[1:, k] < 0)[:1].tolist():
                low, high = (start + (end - start) * (nodes[i : i + 2] + 1) / 2).tolist()
                inside = guard(low, k) > 0
                found.append(
                    (brentq(guard, low, high, (k,), 1e-300, 1e-15, disp=False) if inside else low, k)
                )
        return min(found, default=None)
