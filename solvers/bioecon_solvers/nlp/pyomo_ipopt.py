"""Solves a Pyomo model with IPOPT, through cyipopt where that is installed and else through CasADi.

Pyomo's own link to cyipopt needs the ASL library, which no wheel holds. Here CasADi gives the derivatives.
"""

import importlib.util
import math
from collections.abc import Sequence
from typing import Any

import casadi as ca
import numpy as np
import pyomo.core as pyo

from bioecon_solvers.core.failure import SolverFailure
from bioecon_solvers.core.symbolic import Array, Batch
from bioecon_solvers.nlp.options import OPTIONS
from bioecon_solvers.nlp.pyomo_casadi import ToCasadi

_IPOPT = {"print_level": 0, "sb": "yes", **vars(OPTIONS.ipopt)}
# The kinds of component that are compiled, or that ask nothing of a solver. Names spare importing them all.
_HONOURED = {
    *("Var", "Param", "Expression", "Constraint", "Objective", "Block", "Suffix", "Set", "SetOf", "RangeSet"),
    *("BooleanVar", "BuildAction", "BuildCheck", "ContinuousSet", "ExternalFunction", "Port"),
}
# AMPL's way to state special ordered sets.
_SOS_SUFFIX = "sosno"


def _check_components(model: Any) -> None:
    for part in model.component_objects(active=True):
        kind = "SOS" if part.local_name == _SOS_SUFFIX and part.ctype is pyo.Suffix else part.ctype.__name__
        entries = part.values() if part.is_indexed() else [part]
        if kind not in _HONOURED and any(getattr(entry, "active", True) for entry in entries):
            raise SolverFailure(
                f"IPOPT cannot honour the {kind} component {part.name}. "
                "Deactivate it, or state it as ordinary constraints on continuous variables."
            )


def value_of(expression: Any, owner: Any, role: str = "") -> float:
    """The value of a Pyomo expression. A message names it as `role` and `owner`, if it has none."""
    try:
        value = float(pyo.value(expression, exception=False))
    except (ArithmeticError, TypeError, ValueError):
        value = math.nan
    if math.isnan(value):
        raise SolverFailure(f"{role}{owner.name} has no value. Set every parameter and fixed variable.")
    return value


def _relation(constraint: Any) -> tuple[Any, Any, Any]:
    """Its lower bound, body and upper bound."""
    try:
        return constraint.lower, constraint.body, constraint.upper
    except ValueError:
        raise SolverFailure(
            f"{constraint.name} has a variable in a bound of its range. Write it as two constraints."
        ) from None


def _bounds(parts: Sequence[Any]) -> Array:
    """The lower bounds of variables or constraints, and below them the upper ones."""
    pairs = []
    for part in parts:
        low, high = (
            none if end is None else value_of(end, part, "a bound of ")
            for end, none in ((part.lower, -math.inf), (part.upper, math.inf))
        )
        if low > high or low == math.inf or high == -math.inf:
            raise SolverFailure(
                f"no value lies between the bounds of {part.name}, {low:g} and {high:g}. Mend them."
            )
        pairs.append((low, high))
    return np.array(pairs).reshape(-1, 2).T


def scaling_factors(model: Any, parts: Sequence[Any]) -> Array:
    given = getattr(model, "scaling_factor", pyo.ComponentMap())
    for part in (part for part in parts if not 0 < given.get(part, 1.0) < math.inf):
        raise SolverFailure(f"the scaling_factor of {part.name} must be a positive number.")
    return np.array([given.get(part, 1.0) for part in parts], dtype=float)


class PyomoProgram:
    """A model's active objective and constraints, compiled. Bounds and parameters may still change."""

    def __init__(self, model: Any) -> None:
        _check_components(model)
        translator = ToCasadi()
        self._constraints = list(model.component_data_objects(pyo.Constraint, active=True))
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) > 1:
            raise SolverFailure("the Pyomo model has several active objectives. Deactivate all but one.")
        cost = sum(
            (int(objective.sense) * translator.walk(objective.expr) for objective in objectives), ca.SX(0)
        )
        bodies = ca.vertcat(ca.SX(0, 1), *(translator.walk(_relation(each)[1]) for each in self._constraints))
        self._variables, self._parameters = translator.variables, translator.parameters
        # Variables that nothing uses keep their values, but their bounds must be possible too.
        _bounds([each for each in model.component_data_objects(pyo.Var, active=True) if not each.fixed])
        if not self._variables:
            raise SolverFailure("the Pyomo model has no free variable. Unfix one.")
        x, p = translator.symbols(self._variables), translator.symbols(self._parameters)
        self._unit = 1 / scaling_factors(model, self._variables)
        self._weights = scaling_factors(model, self._constraints)
        cost *= float(scaling_factors(model, objectives).prod())
        cost, bodies = ca.substitute([cost, bodies * self._weights], [x], [x * self._unit])
        self.solver = "cyipopt" if importlib.util.find_spec("cyipopt") else "casadi-ipopt"
        self._run = (_Cyipopt if self.solver == "cyipopt" else _CasadiIpopt)(x, p, cost, bodies)

    def solve(self) -> None:
        """Solve from the variables' present values, and store the solution in them."""
        variables = self._variables
        low, high = _bounds(variables) / self._unit
        start = np.array([variable.value for variable in variables], dtype=float) / self._unit
        x, status = self._run(
            # A variable without a value starts at its typical size.
            np.where(np.isfinite(start), start, np.clip(1.0, low, high)),
            np.array([value_of(parameter, parameter) for parameter in self._parameters]),
            low,
            high,
            *_bounds(self._constraints) * self._weights,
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
        options = {"ipopt": _IPOPT, "print_time": False, "show_eval_warnings": False}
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
        for name, value in _IPOPT.items():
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
