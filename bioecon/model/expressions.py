"""Expression trees, and their evaluation in any arithmetic."""

import math
import operator
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

ELEMENTARY = ("exp", "log", "sqrt", "sin", "cos", "tanh")
RELATIONS = ("<", "<=", ">", ">=", "==")


@dataclass(frozen=True, slots=True)
class Node:
    """One operation and its arguments.

    `op` is "number", "name", "opposite", "+", "*", "^", "neg", "inv", a relation or a function. Sums and
    products hold all their terms, so that a long one stays shallow; "inv" marks a divisor in a product.
    """

    op: str
    args: tuple["Node", ...] = ()
    number: float = 0.0
    name: str = ""

    def walk(self) -> Iterator["Node"]:
        """This node and all below it."""
        pending = [self]
        while pending:
            node = pending.pop()
            yield node
            pending.extend(node.args)

    def names(self) -> set[str]:
        """Every name that the expression mentions."""
        return {node.name for node in self.walk() if node.name}


def opposite_key(name: str) -> str:
    """The name under which a scope holds the value of `opposite(name)`."""
    return f"opposite({name})"


def _compare(node: Node, scope: Mapping[str, Any], functions: Mapping[str, Callable[..., Any]]) -> Any:
    left, right = (evaluate(arg, scope, functions) for arg in node.args)
    return right - left if node.op.startswith("<") else left - right


def evaluate(node: Node, scope: Mapping[str, Any], functions: Mapping[str, Callable[..., Any]]) -> Any:
    """The value of `node`. A relation's value is its margin, which is positive where it holds.

    `functions` holds the elementary functions, "^", "abs", "min", "max", and
    "where", which is called as `where(margin, strict, if_true, if_false)` with the last two unevaluated.
    """
    op, args = node.op, node.args
    if op == "number":
        return functions["number"](node.number)
    if op == "name":
        return scope[node.name]
    if op == "opposite":
        return scope.get(opposite_key(node.name), scope[node.name])
    if op == "neg":
        return -evaluate(args[0], scope, functions)
    if op in RELATIONS:
        return _compare(node, scope, functions)
    if op == "where":
        return functions["where"](
            _compare(args[0], scope, functions),
            args[0].op in ("<", ">"),
            lambda: evaluate(args[1], scope, functions),
            lambda: evaluate(args[2], scope, functions),
        )
    value = evaluate(args[0], scope, functions)
    if len(args) == 1:
        return functions[op](value)
    for arg in args[1:]:
        if arg.op == "inv":
            value = value / evaluate(arg.args[0], scope, functions)
        else:
            combine = _CHAINS.get(op) or functions[op]
            value = combine(value, evaluate(arg, scope, functions))
    return value


def _choose(
    margin: float, strict: bool, if_true: Callable[[], float], if_false: Callable[[], float]
) -> float:
    return if_true() if margin > 0 or (margin == 0 and not strict) else if_false()


_CHAINS: Mapping[str, Callable[..., Any]] = {"+": operator.add, "*": operator.mul}
_FLOATS: Mapping[str, Callable[..., Any]] = {
    **{name: getattr(math, name) for name in ELEMENTARY},
    "number": float,
    "^": math.pow,
    "abs": abs,
    "min": min,
    "max": max,
    "where": _choose,
}


def calculate(node: Node, scope: Mapping[str, float]) -> float:
    """The value of `node` as a float. Raises ValueError, with the cause, where it has none."""
    try:
        value: float = evaluate(node, scope, _FLOATS)
    except ZeroDivisionError:
        raise ValueError("divides by zero") from None
    except OverflowError:
        raise ValueError("is too large to compute") from None
    except ValueError:
        raise ValueError("takes a logarithm, a root or a power that has no real value") from None
    if math.isnan(value):
        raise ValueError("is not a number")
    return value
