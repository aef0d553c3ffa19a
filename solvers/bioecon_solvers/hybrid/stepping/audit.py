"""A second look at every step, by evidence that the stepper's own rule for its length does not use.

The step's polynomial must obey the equations where it was not made to, no brief event may fit between its
samples, and each guard must still be positive at its end. A step that fails is taken again, shorter.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import casadi as ca
import numpy as np

from bioecon_solvers.core.abruptness import SHARES, abruptness
from bioecon_solvers.core.symbolic import Array, stack
from bioecon_solvers.hybrid.stepping.stepper import Equations

# The defect times the step, as a share of the state. It bounds the step's error, which is some 20 times less.
_DEFECT = 1e-9
# A step may end past a guard by this share of its length.
_OVERSHOOT = 1e-10
# A step that is this short, as a share of the time or near time 0, cannot be improved.
_SHORTEST, _SHORTEST_AT_START = 1e-14, 1e-60
_MOST_SHORTENING = 8.0


class Audit:
    """Reads a step from `arrays`, whose entries are `symbols`, and from `clock`: its start and its length.

    `curve(share, length)` is the state and its rate there. The defect is measured at the shares `tested`.
    Steps are not `guarded` where the stepper goes by the signs of the guards itself, and cuts them later.
    """

    def __init__(
        self,
        equations: Equations,
        symbols: Sequence[ca.SX],
        arrays: Sequence[Array],
        curve: Callable[[float, ca.SX], tuple[ca.SX, ca.SX]],
        tested: Sequence[float],
        stiff: bool = False,
        guarded: bool = True,
    ) -> None:
        state, time, guards, slope = equations.state, equations.time, equations.guards, equations.slope
        start, width = ca.vertsplit(clock := ca.SX.sym("clock", 2))
        variables = stack([state, time])

        def at(share: float, expressions: ca.SX) -> ca.SX:
            return ca.substitute(
                expressions, variables, stack([curve(share, width)[0], start + share * width])
            )

        # A stiff state forgets its defect long before the step ends.
        damping = 1 + width * ca.sum2(ca.fabs(ca.jacobian(slope, state))) if stiff else 1
        allowed = _DEFECT * (1 + ca.fabs(state)) * damping
        defects = [
            ca.fabs(curve(share, width)[1] - at(share, slope)) * width / at(share, allowed)
            for share in tested
        ]
        samples = [stack([curve(share, width)[0], start + share * width]) for share in SHARES.tolist()]
        hidden = abruptness(stack([slope, guards, equations.watched]), variables, ca.horzcat(*samples))
        speeds = ca.jtimes(guards, variables, stack([slope, 1]))
        room = guards + equations.noise + _OVERSHOOT * width * ca.fabs(speeds)
        crossed = ca.mmax((at(1.0, room) < 0) * ca.DM(np.arange(guards.numel()) + 1)) if guarded else 0
        excess = ca.fmax(ca.fmax(ca.mmax(stack(defects)) ** 0.125, hidden), 2 * (crossed > 0))
        shortest = _SHORTEST * ca.fabs(equations.origin + start) + _SHORTEST_AT_START
        verdict = stack([ca.if_else(width > shortest, excess, 0), crossed - 1])
        self._function = ca.Function("audit", [clock, *symbols], [verdict], {"cse": True})
        self._buffer, self._run = self._function.buffer()
        self._clock, self._verdict, self._arrays = np.zeros(2), np.zeros(2), arrays
        for i, array in enumerate([self._clock, *arrays]):
            if array.size:
                self._buffer.set_arg(i, array.data)
        self._buffer.set_res(0, self._verdict.data)
        # Plain memory is several times quicker to index than an array.
        self._times: Any = self._clock.data
        self._found: Any = self._verdict.data
        # The longest step to try next, and the guard that the last step was too short to stop at, or -1.
        self.longest, self.crossed = math.inf, -1

    def passes(self, start: float, width: float) -> bool:
        times, found = self._times, self._found
        times[0], times[1] = start, width
        self._run()
        if found[0] > 1:
            self.longest = width / min(max(1.2 * found[0], 2.0), _MOST_SHORTENING)
            return False
        self.longest *= 1.5
        self.crossed = int(found[1])
        return True
