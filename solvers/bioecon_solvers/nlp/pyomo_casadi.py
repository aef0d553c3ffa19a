"""Expressions between CasADi and Pyomo, in both directions."""

import functools
import operator
from collections.abc import Callable, Sequence
from typing import Any

import casadi as ca
import pyomo.core as pyo
from pyomo.core.expr import numeric_expr as numeric
from pyomo.core.expr import relational_expr as relational

from bioecon_solvers.core.failure import SolverFailure
from bioecon_solvers.core.symbolic import Tape


def _truth(relation: Any) -> Any:
    return pyo.Expr_if(relation, 1.0, 0.0)


_TO_PYOMO: dict[str, Callable[..., Any]] = {
    **{name: getattr(pyo, name) for name in ("exp", "log", "sqrt", "sin", "cos", "tanh")},
    "fabs": abs,
    "fmin": lambda a, b: pyo.Expr_if(a <= b, a, b),
    "fmax": lambda a, b: pyo.Expr_if(a >= b, a, b),
    "sign": lambda a: _truth(a >= 0) - _truth(a <= 0),
    "lt": lambda a, b: 1.0 - _truth(a >= b),
    "le": lambda a, b: _truth(a <= b),
    "eq": lambda a, b: _truth(a == b),
    "ne": lambda a, b: 1.0 - _truth(a == b),
    "not": lambda a: _truth(a == 0),
    "if_else_zero": lambda flag, a: pyo.Expr_if(flag == 0, 0.0, a),
}

_TO_CASADI: tuple[tuple[Any, Callable[..., Any]], ...] = (
    (numeric.SumExpression, lambda *terms: functools.reduce(operator.add, terms or [0.0])),
    (numeric.ProductExpression, operator.mul),
    (numeric.DivisionExpression, operator.truediv),
    (numeric.PowExpression, ca.power),
    (numeric.NegationExpression, operator.neg),
    (numeric.AbsExpression, ca.fabs),
    (numeric.Expr_ifExpression, ca.if_else),
    (relational.EqualityExpression, ca.eq),
)


def to_pyomo(symbols: Sequence[ca.SX], components: Sequence[Sequence[Any]], expression: ca.SX) -> list[Any]:
    """The entries of `expression`, with each symbol replaced by its Pyomo component."""
    function = ca.Function("pyomo", list(symbols), [ca.densify(expression)])
    return Tape(function).replay(components, _TO_PYOMO)[0]


class ToCasadi:
    """Walks Pyomo expressions into CasADi. Free variables and all other leaves become symbols."""

    def __init__(self) -> None:
        self.variables: list[Any] = []
        self.parameters: list[Any] = []
        # Each node is kept with its result, so that its id cannot be reused.
        self._done: dict[int, tuple[Any, ca.SX]] = {}

    def symbols(self, leaves: Sequence[Any]) -> ca.SX:
        return ca.vertcat(ca.SX(0, 1), *(self._done[id(leaf)][1] for leaf in leaves))

    def walk(self, root: Any) -> ca.SX:
        pending = [root]
        while pending:
            node = pending[-1]
            if id(node) in self._done:
                pending.pop()
            elif not (hasattr(node, "is_expression_type") and node.is_expression_type()):
                self._done[id(node)] = (node, self._leaf(node))
            elif waiting := [arg for arg in node.args if id(arg) not in self._done]:
                pending += waiting
            else:
                self._done[id(node)] = (node, _combine(node, [self._done[id(a)][1] for a in node.args]))
        return ca.SX(self._done[id(root)][1])

    def _leaf(self, node: Any) -> Any:
        if not hasattr(node, "is_variable_type") or node.is_constant():
            return float(pyo.value(node))
        free = node.is_variable_type() and not node.fixed
        if free and not node.is_continuous():
            raise SolverFailure(
                f"the variable {node.name} is discrete, but IPOPT needs continuous ones. Fix it."
            )
        (self.variables if free else self.parameters).append(node)
        return ca.SX.sym("leaf")


def _below(left: ca.SX, right: ca.SX, strict: bool) -> ca.SX:
    return ca.lt(left, right) if strict else ca.le(left, right)


def _combine(node: Any, args: list[ca.SX]) -> ca.SX:
    if node.is_named_expression_type():
        return args[0]
    for kind, operation in _TO_CASADI:
        if isinstance(node, kind):
            return operation(*args)
    if isinstance(node, relational.InequalityExpression):
        return _below(args[0], args[1], node.strict)
    if isinstance(node, relational.RangedExpression):
        return ca.logic_and(*map(_below, args, args[1:], node.strict))
    if isinstance(node, numeric.UnaryFunctionExpression) and hasattr(ca, node.getname()):
        return getattr(ca, node.getname())(args[0])
    raise SolverFailure(f"the Pyomo expression '{node.getname()}' is not supported. Write it another way.")
