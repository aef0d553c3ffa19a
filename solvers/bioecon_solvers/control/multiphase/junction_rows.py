"""The conditions that fix junction times, as equations of a transcription."""

import casadi as ca
import numpy as np

from bioecon_solvers.control.model.basis import Basis
from bioecon_solvers.control.model.scaled import Case, ScaledModel
from bioecon_solvers.control.multiphase.triplets import Product, Triplets
from bioecon_solvers.control.structure.junctions import Continuous, Level, Smooth
from bioecon_solvers.core.symbolic import Array, Batch, Rows

# A control within one phase: its bound, or the columns of its values in each element and their basis.
ControlPiece = float | tuple[Rows, Basis]


def _rates(model: ScaledModel) -> Batch:
    """A `chosen` switching function or its rate, discounted, from the discounted costate."""
    costate, chosen = ca.SX.sym("costate", model.n), ca.SX.sym("chosen", 2 * model.m)
    hamiltonian = ca.exp(-model.discount * model.t) * model.reward + ca.dot(costate, model.flow)
    moving = ca.vertcat(model.t, model.z, costate)
    rates = ca.vertcat(1, model.flow, -ca.gradient(hamiltonian, model.z))
    plain, changing = (ca.jtimes(hamiltonian, model.v, part) for part in ca.vertsplit(chosen, model.m))
    rate = plain + ca.jtimes(changing, moving, rates)
    arguments = ca.vertcat(model.z, model.v, model.t)
    outputs = [rate, ca.gradient(rate, arguments), ca.gradient(rate, costate)]
    return Batch([arguments, costate, chosen, model.clock, model.q], outputs)


class Rules:
    """Rules are added first, then closed, and then linearized. `ruled` marks their rows."""

    def __init__(self, case: Case, size: int) -> None:
        self.case, self.ruled = case, np.zeros(size, dtype=bool)
        self._linear, self._constant = Triplets(), np.zeros(size)
        self._levels: list[tuple[int, int, int]] = []

    def add(
        self,
        row: int,
        condition: Continuous | Smooth | Level,
        time: float,
        point: int,
        before: ControlPiece,
        after: ControlPiece,
    ) -> None:
        """`point` is the collocation point at the junction, with the control `before` and `after` it."""
        self.ruled[row], weight = True, np.exp(-self.case.discount * time)
        if isinstance(condition, Level):
            self._levels.append((row, point, condition.control + self.case.model.m * condition.derivative))
            return
        for piece, element, sign in ((before, -1, weight), (after, 0, -weight)):
            if isinstance(condition, Smooth):
                if condition.after == (element == 0) and isinstance(piece, tuple):
                    self._linear.add(row, piece[0][element], weight * piece[1].to_legendre[-1])
            elif isinstance(piece, tuple):
                self._linear.add(row, piece[0][element], sign * piece[1].at(np.array([-1.0 * element]))[0])
            else:
                self._constant[row] += sign * piece

    def close(self, gather: Triplets, quadrature: float) -> None:
        """Work out `pattern`. `quadrature` is the weight of an element's last point."""
        n, m, count = self.case.model.n, self.case.model.m, len(self._levels)
        self._rows, self._points, controls = np.array(self._levels, np.intp).reshape(-1, 3).T
        self._chosen, self._quadrature = np.eye(2 * m)[controls], quadrature
        self._arguments = self._points[:, None] * (n + m + 2) + np.arange(n + m + 1)
        self._duals = self._points[:, None] * n + np.arange(n)
        placed = Triplets()
        placed.add(np.arange(count), self._rows)
        self._product = Product(
            placed, (np.repeat(np.arange(count), n + m + 1), self._arguments.ravel()), gather
        )
        rows, columns, _ = self._linear.entries
        self.pattern = (
            np.concatenate([rows, self._product.rows, np.repeat(self._rows, n)]),
            np.concatenate([columns, self._product.columns, len(self.ruled) + self._duals.ravel()]),
        )

    def linearize(self, w: Array, arguments: Array, duals: Array, clock: Array) -> tuple[Array, Array]:
        """The residuals by row, and the Jacobian's values on `pattern`."""
        residuals, values = self._linear.times(w, len(w)) + self._constant, [self._linear.entries[2]]
        if self._levels:
            costates = duals[self._duals] / self._quadrature
            rate, by_argument, by_costate = self.case.model.compiled(_rates)(
                arguments[self._arguments], costates, self._chosen, clock[self._points], self.case.q
            )
            residuals[self._rows] = rate[:, 0]
            values += [self._product.values(by_argument.ravel()), by_costate.ravel() / self._quadrature]
        return residuals, np.concatenate(values)
