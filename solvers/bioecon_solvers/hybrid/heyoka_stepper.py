"""heyoka's Taylor integrator, which finds events as the roots of each step's polynomial."""

from typing import Any

import casadi as ca
import heyoka as hy
import numpy as np

from bioecon_solvers.hybrid.stepper import FAILED, PAUSED, REACHED, Curve, Equations
from bioecon_solvers.hybrid.system import Call, stack
from bioecon_solvers.symbolic import Array, Tape

_TOLERANCE = 1e-15
# Past this many operations, unrolled code takes seconds to compile.
_LONGEST_UNROLLED = 150
_OPERATIONS: dict[str, Any] = {
    name: getattr(hy, name) for name in ("exp", "log", "sqrt", "sin", "cos", "tanh")
}
_OPERATIONS |= {"const": hy.expression, "sq": lambda a: a**2, "fabs": lambda a: hy.sqrt(a * a)}
_STOPS = {
    int(hy.taylor_outcome.time_limit): REACHED,
    int(hy.taylor_outcome.step_limit): PAUSED,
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
        compact = function.n_instructions() > _LONGEST_UNROLLED
        self._taylor = hy.taylor_adaptive(
            list(zip(variables, outputs[:size], strict=True)),
            [0.0] * size,
            t_events=[hy.t_event(guard, direction=hy.event_direction.negative) for guard in outputs[size:]],
            tol=_TOLERANCE,
            compact_mode=compact,
            opt_level=2 if optimized else 0,
        )
        self.state: Array = self._taylor.state
        self._pars = self._taylor.pars
        self._propagate = self._taylor.propagate_until
        self._stops = _STOPS | {-k - 1: k for k in range(len(outputs) - size)}
        self.time, self.steps = 0.0, 0

    def restart(self, numbers: Array) -> None:
        self._pars[:] = self._numbers(numbers)[0][: len(self._pars)]
        self._taylor.time = self.time = 0.0
        self._taylor.reset_cooldowns()
        self.steps = 0

    def advance(self, until: float) -> int:
        outcome = self._propagate(until, self.stride)
        self.time = self._taylor.time
        self.steps += outcome[3]
        return self._stops[outcome[0].value]

    def trace(self, until: float) -> tuple[int, Curve]:
        taylor, knots, stop = self._taylor, [self.time], PAUSED
        series: list[Array] = []
        while stop == PAUSED and len(series) < self.stride:
            outcome, _ = taylor.step(max(until - knots[-1], 0.0), write_tc=True)
            stop = self._stops[outcome.value]
            knots.append(taylor.time)
            series.append(taylor.tc.copy())
        self.time = knots[-1]
        self.steps += len(series)
        starts, coefficients = np.array(knots[:-1]), np.array(series)

        def states(times: Array) -> Array:
            step = np.maximum(np.searchsorted(starts, times, side="right") - 1, 0)
            # Powers of a long step overflow, but only where a polynomial solution has no terms left.
            with np.errstate(over="ignore"):
                powers = np.vander(times - starts[step], coefficients.shape[2], increasing=True)
            result: Array = np.einsum("tsk,tk->ts", coefficients[step], np.minimum(powers, 1e300))
            return result

        return stop, Curve(np.array(knots), states)
