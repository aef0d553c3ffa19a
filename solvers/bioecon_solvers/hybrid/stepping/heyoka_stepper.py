"""heyoka's Taylor integrator, which finds events as the roots of each step's polynomial."""

import math
from typing import Any

import casadi as ca
import heyoka as hy
import numpy as np

from bioecon_solvers.core.symbolic import HUGE, Array, Call, Tape, stack
from bioecon_solvers.hybrid.options import OPTIONS
from bioecon_solvers.hybrid.stepping.audit import Audit
from bioecon_solvers.hybrid.stepping.stepper import FAILED, PAUSED, REACHED, DenseOutput, Equations

_OPERATIONS: dict[str, Any] = {
    name: getattr(hy, name) for name in ("exp", "log", "sqrt", "sin", "cos", "tanh")
}
_OPERATIONS |= {"const": hy.expression, "sq": lambda a: a**2, "fabs": lambda a: hy.sqrt(a * a)}
_STOPS = {
    int(hy.taylor_outcome.time_limit): REACHED,
    int(hy.taylor_outcome.success): PAUSED,
    int(hy.taylor_outcome.err_nf_state): FAILED,
}

# Its warnings would go to standard output, and each is followed by a failure that is reported properly.
hy.set_logger_level_critical()


class HeyokaStepper:
    name, stride, price = "heyoka", 2000, 1

    def __init__(self, equations: Equations, optimized: bool) -> None:
        size = equations.state.numel()
        # heyoka would expand a product of two numbers as a series, so those are worked out beforehand.
        lean, symbols, values = ca.extract_parametric(
            stack([equations.slope, equations.guards]), equations.numbers
        )
        inputs = [equations.state, equations.time, stack([*symbols, equations.numbers])]
        function = ca.Function("equations", inputs, [ca.cse(ca.densify(lean))])
        self._numbers = Call([equations.numbers], [stack([*values, equations.numbers])])
        variables = [hy.expression(f"w{i}") for i in range(size)]
        numbers = [hy.par[i] for i in range(inputs[2].numel())]
        (outputs,) = Tape(function).replay([variables, [hy.time], numbers], _OPERATIONS)
        compact = function.n_instructions() > OPTIONS.steps.longest_unrolled
        self._taylor = hy.taylor_adaptive(
            list(zip(variables, outputs[:size], strict=True)),
            [0.0] * size,
            t_events=[hy.t_event(guard, direction=hy.event_direction.negative) for guard in outputs[size:]],
            tol=OPTIONS.steps.taylor_tolerance,
            compact_mode=compact,
            opt_level=2 if optimized else 0,
        )
        self.state: Array = self._taylor.state
        self._pars, self._series = self._taylor.pars, self._taylor.tc
        self._stops = _STOPS | {-k - 1: k for k in range(len(outputs) - size)}
        self._given = np.zeros(equations.numbers.numel())
        self._audit = self._auditor(equations)
        self.time, self.steps = 0.0, 0

    def _auditor(self, equations: Equations) -> Audit:
        """A series errs most at its far end, where it has nothing to agree with."""
        size, terms = self._series.shape
        series, last = ca.SX.sym("series", terms, size), ca.SX.sym("last", size)

        def curve(share: float, width: ca.SX) -> tuple[ca.SX, ca.SX]:
            value = rate = ca.SX.zeros(size)
            for k in reversed(range(terms)):
                value = value * (share * width) + series[k, :].T
                rate = rate * (share * width) + k * series[k, :].T if k else rate
            return last if share == 1 else value, rate

        symbols = [ca.vec(series), last, equations.numbers]
        return Audit(equations, symbols, [self._series.ravel(), self.state, self._given], curve, [1.0])

    def restart(self, numbers: Array) -> None:
        self._given[:] = numbers
        self._pars[:] = self._numbers(numbers)[0][: len(self._pars)]
        self._taylor.time = self.time = 0.0
        self._taylor.reset_cooldowns()
        self.steps, self._audit.longest = 0, math.inf

    def advance(self, until: float, kept: list[tuple[float, Array]] | None = None) -> int:
        taylor, audit, time = self._taylor, self._audit, self.time
        for _ in range(self.stride):
            room = max(until - time, 0.0)
            last = room <= audit.longest
            outcome, width = taylor.step(room if last else audit.longest, True)
            stop = self._stops[outcome.value]
            self.steps += 1
            # A series whose terms span too many orders of magnitude allows no step at all.
            if stop == FAILED or (stop == PAUSED and not width):
                return FAILED
            if not audit.passes(time, width):
                self.state[:], taylor.time = self._series[:, 0], time
                taylor.reset_cooldowns()
                continue
            if kept is not None:
                kept.append((time, self._series.copy()))
            self.time = time = taylor.time
            if audit.crossed >= 0:
                return audit.crossed
            if stop != PAUSED and (last or stop != REACHED):
                return stop
        return PAUSED

    def trace(self, until: float) -> tuple[int, DenseOutput]:
        kept: list[tuple[float, Array]] = []
        stop = self.advance(until, kept)
        starts, coefficients = map(np.array, zip(*kept or [(self.time, self._series)], strict=True))

        def states(times: Array) -> Array:
            step = np.maximum(np.searchsorted(starts, times, side="right") - 1, 0)
            # Powers of a long step overflow, but only where a polynomial solution has no terms left.
            with np.errstate(over="ignore"):
                powers = np.vander(times - starts[step], coefficients.shape[2], increasing=True)
            return np.einsum("tsk,tk->ts", coefficients[step], np.minimum(powers, HUGE))

        return stop, DenseOutput(np.append(starts, self.time), states)
