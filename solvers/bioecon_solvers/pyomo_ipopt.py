"""Solves a Pyomo model with IPOPT, through cyipopt where that is installed and else through CasADi.

Pyomo's own link to cyipopt needs the ASL library, which no wheel holds. Here CasADi gives the derivatives.
"""

import importlib.util
from typing import Any

import casadi as ca
import numpy as np
import pyomo.core as pyo

from bioecon_solvers.failure import SolverFailure
from bioecon_solvers.pyomo_casadi import Walker
from bioecon_solvers.symbolic import Array, Batch

_OPTIONS = {"print_level": 0, "sb": "yes", "tol": 1e-11, "bound_relax_factor": 0.0, "max_iter": 500}


def _bound(value: Any, default: float) -> float:
    return default if value is None else float(pyo.value(value))


class PyomoProgram:
    """A model's active objective and constraints, compiled. Bounds and parameters may still change."""

    def __init__(self, model: Any) -> None:
        walker = Walker()
        self._constraints = list(model.component_data_objects(pyo.Constraint, active=True))
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) > 1:
            raise SolverFailure("the Pyomo model has several active objectives. Deactivate all but one.")
        cost = sum((int(objective.sense) * walker.walk(objective.expr) for objective in objectives), ca.SX(0))
        bodies = ca.vertcat(ca.SX(0, 1), *(walker.walk(constraint.body) for constraint in self._constraints))
        self._variables, self._parameters = walker.variables, walker.parameters
        if not self._variables:
            raise SolverFailure("the Pyomo model has no free variable. Unfix one.")
        x, p = walker.symbols(self._variables), walker.symbols(self._parameters)
        factors = getattr(model, "scaling_factor", pyo.ComponentMap())
        self._unit = np.array([1 / factors.get(variable, 1.0) for variable in self._variables])
        self._weights = np.array([factors.get(constraint, 1.0) for constraint in self._constraints])
        cost *= factors.get(objectives[0], 1.0) if objectives else 1.0
        cost, bodies = ca.substitute([cost, bodies * self._weights], [x], [x * self._unit])
        self.solver = "cyipopt" if importlib.util.find_spec("cyipopt") else "casadi-ipopt"
        self._run = (_Cyipopt if self.solver == "cyipopt" else _CasadiIpopt)(x, p, cost, bodies)

    def solve(self) -> None:
        """Solve from the variables' present values, and store the solution in them."""
        variables, constraints = self._variables, self._constraints
        x, status = self._run(
            np.array([variable.value or 0.0 for variable in variables]) / self._unit,
            np.array([pyo.value(parameter) for parameter in self._parameters], dtype=float),
            np.array([_bound(variable.lb, -np.inf) for variable in variables]) / self._unit,
            np.array([_bound(variable.ub, np.inf) for variable in variables]) / self._unit,
            np.array([_bound(constraint.lower, -np.inf) for constraint in constraints]) * self._weights,
            np.array([_bound(constraint.upper, np.inf) for constraint in constraints]) * self._weights,
        )
        if status:
            raise SolverFailure(
                f"IPOPT did not solve the Pyomo model ({status}). "
                "Check that its constraints can all hold, or start its variables elsewhere."
            )
        for variable, value in zip(variables, x * self._unit, strict=True):
            variable.set_value(float(value), skip_validation=True)


class _CasadiIpopt:
    def __init__(self, x: ca.SX, p: ca.SX, cost: ca.SX, bodies: ca.SX) -> None:
        options = {"ipopt": _OPTIONS, "print_time": False, "show_eval_warnings": False}
        self.solver = ca.nlpsol("steady", "ipopt", {"x": x, "p": p, "f": cost, "g": bodies}, options)

    def __call__(self, start: Array, p: Array, *bounds: Array) -> tuple[Array, str]:
        solution = self.solver(x0=start, p=p, **dict(zip(("lbx", "ubx", "lbg", "ubg"), bounds, strict=True)))
        stats = self.solver.stats()
        return solution["x"].full().ravel(), "" if stats["success"] else stats["return_status"]


class _Cyipopt:
    """The callbacks that cyipopt asks for, under the names that it gives them."""

    def __init__(self, x: ca.SX, p: ca.SX, cost: ca.SX, bodies: ca.SX) -> None:
        multipliers, weight = ca.SX.sym("multiplier", bodies.numel()), ca.SX.sym("weight")
        jacobian = ca.jacobian(bodies, x)
        hessian = ca.tril(ca.hessian(weight * cost + ca.dot(multipliers, bodies), x)[0])
        self._patterns = [
            np.array(matrix.sparsity().get_triplet(), dtype=int) for matrix in (jacobian, hessian)
        ]
        self._values = Batch([x, p], [cost, bodies])
        self._slopes = Batch([x, p], [ca.gradient(cost, x), jacobian.nz[:]])
        self._curvature = Batch([x, p, multipliers, weight], [hessian.nz[:]])
        self._p = np.empty(0)

    def __call__(self, start: Array, p: Array, *bounds: Array) -> tuple[Array, str]:
        import cyipopt

        self._p = p
        problem = cyipopt.Problem(len(start), len(bounds[2]), self, *bounds)
        for name, value in _OPTIONS.items():
            problem.add_option(name, value)
        x, info = problem.solve(start)
        return x, "" if info["status"] in (0, 1, 6) else info["status_msg"].decode().rstrip(".")

    def objective(self, x: Array) -> float:
        return float(self._values(x, self._p)[0][0, 0])

    def constraints(self, x: Array) -> Any:
        return self._values(x, self._p)[1][0]

    def gradient(self, x: Array) -> Any:
        return self._slopes(x, self._p)[0][0]

    def jacobian(self, x: Array) -> Any:
        return self._slopes(x, self._p)[1][0]

    def jacobianstructure(self) -> Any:
        return tuple(self._patterns[0])

    def hessian(self, x: Array, multipliers: Array, weight: float) -> Any:
        return self._curvature(x, self._p, multipliers, [weight])[0][0]

    def hessianstructure(self) -> Any:
        return tuple(self._patterns[1])
