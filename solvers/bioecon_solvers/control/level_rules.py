"""The condition that a switching function is level where its singular arc begins or ends."""

import casadi as ca
import numpy as np

from bioecon_solvers.control.model import Case, Model
from bioecon_solvers.control.triplets import Product, Triplets
from bioecon_solvers.symbolic import Array, Batch


def _rates(model: Model) -> Batch:
    """d/dt of the switching functions, discounted, from the discounted costate."""
    costate, chosen = ca.SX.sym("costate", model.n), ca.SX.sym("chosen", model.m)
    hamiltonian = ca.exp(-model.discount * model.t) * model.reward + ca.dot(costate, model.flow)
    moving = ca.vertcat(model.t, model.z, costate)
    rates = ca.vertcat(1, model.flow, -ca.gradient(hamiltonian, model.z))
    rate = ca.jtimes(ca.jtimes(hamiltonian, model.v, chosen), moving, rates)
    arguments = ca.vertcat(model.z, model.v, model.t)
    outputs = [rate, ca.gradient(rate, arguments), ca.gradient(rate, costate)]
    return Batch([arguments, costate, chosen, model.clock, model.q], outputs)


class LevelRules:
    """Equations of a transcription, one for each (row, collocation point, control) in `rules`.

    Each point is the last of its element, with the quadrature weight `weight`.
    """

    def __init__(
        self, case: Case, rules: list[tuple[int, int, int]], gather: Triplets, size: int, weight: float
    ) -> None:
        self.case, self.weight = case, weight
        n, m = case.model.n, case.model.m
        self.rows, self.points, controls = np.array(rules, np.intp).reshape(-1, 3).T
        self.chosen = np.eye(m)[controls]
        self.arguments = self.points[:, None] * (n + m + 2) + np.arange(n + m + 1)
        self.duals = self.points[:, None] * n + np.arange(n)
        placed = Triplets()
        placed.add(np.arange(len(rules)), self.rows)
        self._product = Product(
            placed, (np.repeat(np.arange(len(rules)), n + m + 1), self.arguments.ravel()), gather
        )
        self.pattern = (
            np.concatenate([self._product.rows, np.repeat(self.rows, n)]),
            np.concatenate([self._product.columns, size + self.duals.ravel()]),
        )

    def linearize(self, arguments: Array, duals: Array, clock: Array) -> tuple[Array, Array]:
        """The residuals, and the Jacobian's values on `pattern`."""
        if not len(self.rows):
            return np.empty(0), np.empty(0)
        rate, by_argument, by_costate = self.case.model.compiled(_rates)(
            arguments[self.arguments],
            duals[self.duals] / self.weight,
            self.chosen,
            clock[self.points],
            self.case.q,
        )
        return rate[:, 0], np.concatenate(
            [self._product.values(by_argument.ravel()), by_costate.ravel() / self.weight]
        )
