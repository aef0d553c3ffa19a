"""Square systems of equations as Pyomo models, solved by IPOPT."""

from typing import Protocol

import casadi as ca
import numpy as np

from bioecon_solvers.core.compiling import compiled
from bioecon_solvers.core.symbolic import Array


class Square(Protocol):
    """`residual(unknowns, setting) = 0`, scaled to about 1."""

    unknowns: ca.SX
    setting: ca.SX
    residual: ca.SX


class _SquareSystem:
    def __init__(self, system: Square) -> None:
        import pyomo.core as pyo

        from bioecon_solvers.nlp import PyomoProgram, to_pyomo

        unknowns, given, residual = system.unknowns, system.setting, system.residual
        self.model = model = pyo.ConcreteModel()
        model.unknown = pyo.Var(range(unknowns.numel()))
        model.given = pyo.Param(range(given.numel()), mutable=True, initialize=0.0, within=pyo.Reals)
        leaves = [list(model.unknown.values()), list(model.given.values())]
        model.equations = pyo.ConstraintList()
        for expression in to_pyomo([unknowns, given], leaves, residual):
            if not isinstance(expression, float):
                model.equations.add((expression, 0.0))
        self.program = PyomoProgram(model)


def confirm(system: Square, start: Array, given: Array) -> tuple[Array, str]:
    """The root from `start`, and which IPOPT ran. Raises SolverFailure if it finds none."""
    square = compiled(system, _SquareSystem)
    for variable, value in zip(square.model.unknown.values(), start.tolist(), strict=True):
        variable.set_value(value)
    square.model.given.store_values(dict(enumerate(given.tolist())), check=False)
    square.program.solve()
    return np.array([variable.value for variable in square.model.unknown.values()]), square.program.solver
