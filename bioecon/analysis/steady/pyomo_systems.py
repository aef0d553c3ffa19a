"""Square systems of equations as Pyomo models, solved by IPOPT."""

from collections.abc import Hashable

import casadi as ca
import numpy as np

from bioecon.model.graph import Graph
from bioecon_solvers.core.symbolic import Array


class _SquareSystem:
    def __init__(self, unknowns: ca.SX, given: ca.SX, residual: ca.SX) -> None:
        import pyomo.core as pyo

        from bioecon_solvers.nlp import PyomoProgram, to_pyomo

        self.model = model = pyo.ConcreteModel()
        model.unknown = pyo.Var(range(unknowns.numel()))
        model.given = pyo.Param(range(given.numel()), mutable=True, initialize=0.0, within=pyo.Reals)
        leaves = [list(model.unknown.values()), list(model.given.values())]
        model.equations = pyo.ConstraintList()
        for expression in to_pyomo([unknowns, given], leaves, residual):
            if not isinstance(expression, float):
                model.equations.add((expression, 0.0))
        self.program = PyomoProgram(model)


def confirm(
    graph: Graph, key: Hashable, system: tuple[ca.SX, ca.SX, ca.SX], start: Array, given: Array
) -> tuple[Array, str]:
    """Solve a square system from `start`. Returns the root, and which IPOPT ran.

    `system` is (unknowns, given symbols, residual), scaled to about 1. Its Pyomo model is built once for
    each `key`. Raises SolverFailure if IPOPT finds no root.
    """
    square = graph.compiled(("pyomo", key), lambda: _SquareSystem(*system))
    for variable, value in zip(square.model.unknown.values(), start.tolist(), strict=True):
        variable.set_value(value)
    square.model.given.store_values(dict(enumerate(given.tolist())), check=False)
    square.program.solve()
    return np.array([variable.value for variable in square.model.unknown.values()]), square.program.solver
