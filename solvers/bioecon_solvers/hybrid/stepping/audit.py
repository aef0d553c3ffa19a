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
from bioecon_solvers.core.symbolic import Array, InPlace, rounding_of, stack
from bioecon_solvers.hybrid.options import OPTIONS
from bioecon_solvers.hybrid.stepping.stepper import Equations


class Audit(InPlace):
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
        allowed = OPTIONS.steps.defect * (1 + ca.fabs(state)) * damping
        # Nor can a defect be told from the slope's own rounding error, as in 1 - exp(-age) at birth.
        allowed += OPTIONS.steps.rounding_gain * width * rounding_of(slope)
        defects = [
            ca.fabs(curve(share, width)[1] - at(share, slope)) * width / at(share, allowed)
            for share in tested
        ]
        samples = [stack([curve(share, width)[0], start + share * width]) for share in SHARES.tolist()]
        hidden = abruptness(stack([slope, guards, equations.watched]), variables, ca.horzcat(*samples))
        speeds = ca.jtimes(guards, variables, stack([slope, 1]))
        room = guards + equations.noise + OPTIONS.steps.overshoot * width * ca.fabs(speeds)
        crossed = ca.mmax((at(1.0, room) < 0) * ca.DM(np.arange(guards.numel()) + 1)) if guarded else 0
        excess = ca.fmax(ca.fmax(ca.mmax(stack(defects)) ** 0.125, hidden), 2 * (crossed > 0))
        shortest = OPTIONS.steps.shortest * ca.fabs(equations.origin + start)
        shortest += OPTIONS.steps.shortest_at_start
        verdict = stack([ca.if_else(width > shortest, excess, 0), crossed - 1])
        function = ca.Function("audit", [clock, *symbols], [verdict], {"cse": True})
        times, found = np.zeros(2), np.zeros(2)
        super().__init__(function, [times, *arrays], [found])
        # Plain memory is several times quicker to index than an array.
        self._times: Any = times.data
        self._found: Any = found.data
        # The longest step to try next, and the guard that the last step was too short to stop at, or -1.
        self.longest, self.crossed = math.inf, -1

    def passes(self, start: float, width: float) -> bool:
        times, found = self._times, self._found
        times[0], times[1] = start, width
        self.run()
        if found[0] > 1:
            shortening = max(OPTIONS.steps.safety * found[0], 2.0)
            self.longest = width / min(shortening, OPTIONS.steps.most_shortening)
            return False
        self.longest *= OPTIONS.steps.recovery
        self.crossed = int(found[1])
        return True
