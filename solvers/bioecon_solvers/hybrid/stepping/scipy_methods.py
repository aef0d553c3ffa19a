"""SciPy's DOP853 and BDF, one step at a time. A step leaves the changes of the state at Chebyshev nodes."""

import math

import casadi as ca
import numpy as np
from numpy.polynomial import chebyshev
from scipy.integrate import BDF, DOP853

from bioecon_solvers.core.symbolic import TINY, Array, Call, InPlace, rounding_of
from bioecon_solvers.hybrid.options import OPTIONS

# Shares of a step. They are enough to hold the dense output of either method exactly.
NODES = (chebyshev.chebpts2(15) + 1) / 2


def _trial_step(slope: ca.Function, rounding: ca.Function) -> ca.Function:
    """DOP853's end state, error norm and dense output at the nodes, from SciPy's coefficients.

    SciPy's own loop spends nearly all its time in Python, calling the equations once for each stage.
    """
    width = slope.numel_in(0)
    y, clock, numbers = ca.MX.sym("y", width), ca.MX.sym("clock", 2), ca.MX.sym("numbers", slope.numel_in(2))
    t, h, stages = clock[0], clock[1], [slope(y, clock[0], numbers)]

    def summed(weights: Array) -> ca.MX:
        return ca.horzcat(*stages) @ ca.DM(weights[..., : len(stages)].T)

    def add_stages(rows: Array, times: Array) -> None:
        for row, share in zip(rows, times.tolist(), strict=True):
            stages.append(slope(y + h * summed(row), t + share * h, numbers))

    add_stages(DOP853.A[1:], DOP853.C[1:])
    change = h * summed(DOP853.B)
    stages.append(last := slope(y + change, t + h, numbers))
    scale = OPTIONS.steps.atol + OPTIONS.steps.rtol * ca.fmax(ca.fabs(y), ca.fabs(y + change))
    # Shorter steps would not lessen the slope's rounding error. It is read at the start, which is trusted.
    scale += h * rounding(y, t, numbers)
    fifth, third = (ca.sumsqr(summed(weights) / scale) for weights in (DOP853.E5, DOP853.E3))
    error = h * fifth / ca.sqrt((fifth + 0.01 * third) * width + TINY)
    add_stages(DOP853.A_EXTRA, DOP853.C_EXTRA)
    terms = ca.horzcat(
        change, h * stages[0] - change, 2 * change - h * (last + stages[0]), h * summed(DOP853.D)
    )
    shapes = np.cumprod([1 - NODES if k % 2 else NODES for k in range(terms.size2())], axis=0)
    outputs = [ca.densify(part) for part in (y + change, error, terms @ ca.DM(shapes))]
    return ca.Function("trial", [y, clock, numbers], outputs)


class Explicit(InPlace):
    """`numbers` is read at every step. `changes` has a row for each node."""

    def __init__(self, inputs: list[ca.SX], slope: ca.SX, numbers: Array) -> None:
        self.y, self._ahead = np.zeros((2, slope.numel()))
        self._clock, self._error = np.zeros(2), np.zeros(1)
        self.changes = np.zeros((len(NODES), slope.numel()))
        parts = (ca.Function("slope", inputs, [ca.densify(part)]) for part in (slope, rounding_of(slope)))
        function = _trial_step(*parts)
        super().__init__(function, [self.y, self._clock, numbers], [self._ahead, self._error, self.changes])
        self.t = self._until = self._width = 0.0

    def begin(self, t: float, y: Array, until: float, first: float) -> None:
        self.t, self.y[:], self._until, self._width = t, y, until, first

    def step(self) -> bool:
        """False where no step is short enough. The rule for the next width is SciPy's."""
        shortest, most = 10 * math.ulp(self.t), 10.0
        width = max(self._width, shortest)
        while width >= shortest:
            end = min(self.t + width, self._until)
            self._clock[:] = self.t, (width := end - self.t)
            self.run()
            error = self._error.item()
            factor = 0.2 if math.isnan(error) else max(0.9 * (error + TINY) ** -0.125, 0.2)
            if error < 1:
                self.t, self.y[:], self._width = end, self._ahead, width * min(factor, most)
                return True
            width, most = width * factor, 1.0
        return False


class Stiff:
    """The same interface, with BDF and an exact Jacobian. LSODA, started at rest, misses the stiffness."""

    def __init__(self, inputs: list[ca.SX], slope: ca.SX, numbers: Array) -> None:
        self._slope, self._jacobian = Call(inputs, [slope]), Call(inputs, [ca.jacobian(slope, inputs[0])])
        self._numbers, self.t = numbers, 0.0
        self.y, self.changes = np.zeros(slope.numel()), np.zeros((len(NODES), slope.numel()))

    def begin(self, t: float, y: Array, until: float, first: float) -> None:
        def slope(time: float, state: Array) -> Array:
            return self._slope(np.concatenate([state, [time], self._numbers]))[0]

        def matrix(time: float, state: Array) -> Array:
            return self._jacobian(np.concatenate([state, [time], self._numbers]))[0].reshape(len(y), -1)

        self.t, self.y = t, y
        rtol, atol, first = OPTIONS.steps.rtol, OPTIONS.steps.atol, OPTIONS.steps.first_stiff * first
        self._solver = BDF(slope, t, y, until, first_step=first, rtol=rtol, atol=atol, jac=matrix)

    def step(self) -> bool:
        solver = self._solver
        solver.step()
        if solver.status == "failed" or solver.t == self.t:
            return False
        self.changes = solver.dense_output()(self.t + (solver.t - self.t) * NODES).T - self.y
        self.t, self.y = solver.t, solver.y.copy()
        return True
