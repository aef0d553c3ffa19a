"""SciPy's DOP853, or BDF for stiff models, with a search for events inside every step."""

import math
import warnings
from dataclasses import replace
from itertools import pairwise

import casadi as ca
import numpy as np
from numpy.polynomial import chebyshev
from scipy.optimize import brentq

from bioecon_solvers.core.symbolic import TINY, Array, Call, rewritten, stack
from bioecon_solvers.hybrid.options import OPTIONS
from bioecon_solvers.hybrid.stepping.audit import Audit
from bioecon_solvers.hybrid.stepping.scipy_methods import NODES, Explicit, Stiff
from bioecon_solvers.hybrid.stepping.stepper import FAILED, PAUSED, REACHED, DenseOutput, Equations

_DEGREES = np.arange(len(NODES))
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(2 * NODES - 1, len(NODES) - 1))
# The dense output obeys the equations at both ends by design, so its defect is measured inside.
_TESTED = (0.27, 0.81)


class _Watch:
    """The guards along one step. Fill `step` with its start, width, first state and changes at the nodes."""

    def __init__(self, equations: Equations) -> None:
        size, count = equations.state.numel(), len(NODES)
        guards = ca.Function(
            "guards", [equations.state, equations.time, equations.numbers], [equations.guards]
        )
        time, start, width = ca.vertsplit(times := ca.SX.sym("times", 3))
        first, changes = ca.SX.sym("first", size), ca.SX.sym("changes", size, count)
        inputs = [times, first, ca.vec(changes), equations.numbers]

        at_nodes = guards(first + changes, start + width * ca.DM(NODES).T, equations.numbers)
        series = at_nodes @ ca.DM(_TO_SERIES.T)
        self._series = Call(inputs, [series, series[:, 0] - ca.sum2(ca.fabs(series[:, 1:]))])
        terms = [ca.SX(1), 2 * (time - start) / width - 1]
        while len(terms) < count:
            terms.append(2 * terms[1] * terms[-1] - terms[-2])
        state = first + changes @ (ca.DM(_TO_SERIES.T) @ stack(terms))
        self._guards = Call(inputs, [guards(state, time, equations.numbers)])

        self._point = np.zeros(stack(inputs).numel())
        self.span, self.first, flat, self.numbers = np.split(
            self._point[1:], np.cumsum([2, size, size * count])
        )
        self.changes = flat.reshape(count, size)

    def _guard(self, time: float, k: int) -> float:
        self._point[0] = time
        return float(self._guards(self._point)[0][k])

    def first_crossing(self) -> tuple[float, int] | None:
        """The time and index of the first guard to fall through zero, even if it is back by the end."""
        series, lower_bounds = self._series(self._point)
        found = []
        for k in [k for k, bound in enumerate(lower_bounds.tolist()) if bound <= 0]:
            shares = _monotone_parts(series.reshape(-1, len(NODES))[k])
            for low, high in pairwise((self.span[0] + self.span[1] * shares).tolist()):
                if self._guard(high, k) < 0:
                    if self._guard(low, k) > 0:
                        low = brentq(self._guard, low, high, (k,), TINY, OPTIONS.steps.event_time, disp=False)
                    found.append((low, k))
                    break
        return min(found, default=None)


def _monotone_parts(series: Array) -> Array:
    """Shares of the step between which a Chebyshev series does not turn."""
    if abs(series[1]) > 2 * np.abs(series[2:]) @ _DEGREES[2:] ** 2:
        return NODES[[0, -1]]
    slope = chebyshev.chebder(series)
    slope = chebyshev.chebtrim(slope, OPTIONS.steps.negligible_term * np.abs(slope).max())
    turns = chebyshev.chebroots(slope).real
    return np.sort(np.concatenate([NODES, (turns[np.abs(turns) < 1] + 1) / 2]))


def _state_at(shares: Array, firsts: Array, changes: Array) -> Array:
    """The states at these shares of their steps, one a row."""
    weights = np.cos(np.arccos(np.clip(2 * shares - 1, -1, 1))[:, None] * _DEGREES) @ _TO_SERIES
    return firsts + np.einsum("tk,tks->ts", weights, changes)


def _with_safe_roots(equations: Equations) -> ca.SX:
    """The slope, with a value where a state under a root is a trace below 0, as when it starts to fill."""

    def safe(operand: ca.SX) -> ca.SX:
        state, least = equations.state, -OPTIONS.steps.below_root
        return ca.substitute(operand, state, ca.if_else(state > least, ca.fabs(state), state))

    def power(base: ca.SX, exponent: ca.SX) -> ca.SX:
        rooted = ca.logic_and(base < 0, exponent != ca.floor(exponent))
        return ca.if_else(rooted, safe(base), base) ** exponent

    def root(a: ca.SX) -> ca.SX:
        return ca.sqrt(ca.if_else(a < 0, safe(a), a))

    return rewritten(equations.slope, {"sqrt": root, "pow": power, "constpow": power})


class ScipyStepper:
    name = "scipy"

    def __init__(self, equations: Equations, stiff: bool) -> None:
        equations = replace(equations, slope=_with_safe_roots(equations))
        state, time, guards = equations.state, equations.time, equations.guards
        # The guards are integrated too, only so that no step is too long to resolve them.
        rates = ca.jtimes(guards, ca.vertcat(state, time), ca.vertcat(equations.slope, 1))
        inputs = [stack([state, ca.SX.sym("guard", guards.numel())]), time, equations.numbers]
        slope = stack([equations.slope, rates])
        self._watch, self._slope = _Watch(equations), Call(inputs, [slope])
        self._method = (Stiff if stiff else Explicit)(inputs, slope, self._watch.numbers)
        self._audit = self._auditor(equations, stiff)
        self._ones = np.ones(guards.numel())
        self.state: Array = np.zeros(state.numel())
        self.time, self.steps = 0.0, 0
        self.stride, self.price = (2000, 40) if stiff else (400, 4)

    def _auditor(self, equations: Equations, stiff: bool) -> Audit:
        watch, size = self._watch, equations.state.numel()
        first, changes = ca.SX.sym("first", size), ca.SX.sym("changes", size, len(NODES))

        def curve(share: float, width: ca.SX) -> tuple[ca.SX, ca.SX]:
            value, rate = (
                changes @ chebyshev.chebval(2 * share - 1, chebyshev.chebder(_TO_SERIES, order, 2))
                for order in (0, 1)
            )
            return first + (changes[:, -1] if share == 1 else value), rate / width

        arrays = [watch.first, watch.changes.ravel(), watch.numbers]
        symbols = [first, ca.vec(changes), equations.numbers]
        return Audit(equations, symbols, arrays, curve, _TESTED, stiff, guarded=False)

    def restart(self, numbers: Array) -> None:
        self._watch.numbers[:] = numbers
        self.time, self.steps, self._audit.longest = 0.0, 0, math.inf

    def trace(self, until: float) -> tuple[int, DenseOutput]:
        steps: list[tuple[Array, Array, Array]] = []
        stop = self.advance(until, steps)
        if not steps:
            still = self.state.copy()
            return stop, DenseOutput(np.full(2, self.time), lambda times: np.tile(still, (len(times), 1)))
        spans, firsts, changes = map(np.array, zip(*steps, strict=True))

        def states(times: Array) -> Array:
            step = np.maximum(np.searchsorted(spans[:, 0], times, side="right") - 1, 0)
            return _state_at((times - spans[step, 0]) / spans[step, 1], firsts[step], changes[step])

        return stop, DenseOutput(np.append(spans[:, 0], self.time), states)

    def advance(self, until: float, steps: list[tuple[Array, Array, Array]] | None = None) -> int:
        if until <= self.time:
            return REACHED
        method, watch, audit, size = self._method, self._watch, self._audit, len(self.state)
        start = np.concatenate([self.state, self._ones])
        speed = float(np.abs(self._slope(np.concatenate([start, [self.time], watch.numbers]))[0]).max())
        if not math.isfinite(speed):
            return FAILED
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            # SciPy's own first step depends on the unit of time.
            first = min(OPTIONS.steps.first / (speed + TINY), OPTIONS.steps.first * (until - self.time))
            method.begin(self.time, start, until, first)
            bound = until
            for _ in range(self.stride):
                if not (method.step() and math.isfinite(method.changes.sum())):
                    return FAILED
                began, self.steps = self.time, self.steps + 1
                watch.span[:], watch.first[:] = (began, method.t - began), self.state
                watch.changes[:] = method.changes[:, :size]
                if not audit.passes(began, method.t - began):
                    self._begin(bound := min(began + audit.longest, until))
                    continue
                crossed = watch.first_crossing()
                self.time, stop = crossed or (method.t, REACHED if method.t >= until else PAUSED)
                if steps is not None and self.time > began:
                    steps.append((watch.span.copy(), watch.first.copy(), watch.changes.copy()))
                if not crossed:
                    self.state[:] = method.y[:size]
                elif self.time > began:
                    share = np.array([self.time - began]) / watch.span[1]
                    self.state[:] = _state_at(share, watch.first, watch.changes[None])[0]
                if stop != PAUSED:
                    return stop
                if self.time >= bound:
                    self._begin(bound := min(self.time + audit.longest, until))
        return PAUSED

    def _begin(self, until: float) -> None:
        self._method.begin(self.time, np.concatenate([self.state, self._ones]), until, until - self.time)
