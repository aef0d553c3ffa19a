"""A margin without the denominators that cannot be negative, so that x/y > 0.5 is the surface x > 0.5·y."""

import math
from collections import Counter
from collections.abc import Sequence

import casadi as ca

from bioecon_solvers.hybrid.options import OPTIONS

# The power of each denominator, by its element_hash.
_Powers = Counter[int]


def _without_logarithm(margin: ca.SX) -> ca.SX:
    """log(a) > b is a > exp(b)."""
    if margin.is_op(ca.OP_NEG):
        return -_without_logarithm(margin.dep(0))
    sides = [margin.dep(0), margin.dep(1)] if margin.is_op(ca.OP_SUB) else [margin, ca.SX(0)]
    if not any(side.is_op(ca.OP_LOG) for side in sides):
        return margin
    left, right = (side.dep(0) if side.is_op(ca.OP_LOG) else ca.exp(side) for side in sides)
    return left - right


def _factors(node: ca.SX) -> list[tuple[ca.SX, int]]:
    """A product as its distinct factors and their powers."""
    if node.is_op(ca.OP_SQ) or (node.is_op(ca.OP_CONSTPOW) and node.dep(1).is_integer()):
        power = 2 if node.is_op(ca.OP_SQ) else int(node.dep(1))
        return [(factor, power * own) for factor, own in _factors(node.dep(0))]
    if node.is_op(ca.OP_NEG) or node.is_op(ca.OP_TWICE):
        return [(ca.SX.unary(node.op(), ca.SX(1)), 1), *_factors(node.dep(0))]
    if node.is_op(ca.OP_DIV):
        return [*_factors(node.dep(0)), (node.dep(1), -1)]
    if not node.is_op(ca.OP_MUL):
        return [(node, 1)]
    found = _factors(node.dep(0))
    for factor, power in _factors(node.dep(1)):
        at = next((k for k, (other, _) in enumerate(found) if ca.is_equal(other, factor, 8)), len(found))
        found[at : at + 1] = [(factor, power + sum(own for _, own in found[at : at + 1]))]
    return found


def _without_odd_powers(margin: ca.SX) -> ca.SX:
    """a³ > 0 is a > 0, which has a normal."""
    factors = _factors(margin)
    if not any(power > 1 and power % 2 for _, power in factors):
        return margin
    return math.prod(factor ** (1 if power > 1 and power % 2 else power) for factor, power in factors)


def without_denominators(margin: ca.SX, positive: Sequence[ca.SX]) -> ca.SX:
    """The margin times its denominators that are built from the `positive` symbols and positive numbers."""
    symbols, known = {symbol.element_hash() for symbol in positive}, dict[int, ca.SX]()

    def is_positive(node: ca.SX) -> bool:
        if node.is_leaf():
            return bool(float(node) > 0) if node.is_constant() else node.element_hash() in symbols
        rising = node.op() in (ca.OP_ADD, ca.OP_MUL, ca.OP_DIV, ca.OP_SQ, ca.OP_SQRT, ca.OP_TWICE, ca.OP_INV)
        if node.op() in (ca.OP_POW, ca.OP_CONSTPOW):
            return is_positive(node.dep(0))
        return rising and all(is_positive(node.dep(k)) for k in range(node.n_dep()))

    def times(node: ca.SX, powers: _Powers) -> ca.SX:
        for key, power in powers.items():
            node = node * known[key] ** power
        return node

    def divisor(node: ca.SX) -> tuple[ca.SX, _Powers]:
        """What is left of a divisor without its positive factors, and those."""
        if node.is_op(ca.OP_MUL) or node.is_op(ca.OP_SQ):
            (a, first), (b, second) = divisor(node.dep(0)), divisor(node.dep(node.n_dep() - 1))
            return a * b, first + second
        if node.is_constant() or not is_positive(node):
            return node, Counter()
        key = next((k for k, other in known.items() if ca.is_equal(other, node, 8)), node.element_hash())
        known[key] = node
        return ca.SX(1), Counter({key: 1})

    def fraction(node: ca.SX) -> tuple[ca.SX, _Powers]:
        if node.is_leaf():
            return node, Counter()
        operation = node.op()
        if operation in (ca.OP_DIV, ca.OP_INV):
            top, powers = fraction(node.dep(0) if operation == ca.OP_DIV else ca.SX(1))
            rest, more = divisor(node.dep(node.n_dep() - 1))
            return top / rest, powers + more
        if operation in (ca.OP_NEG, ca.OP_TWICE, ca.OP_SQ):
            top, powers = fraction(node.dep(0))
            return ca.SX.unary(operation, top), powers + powers if operation == ca.OP_SQ else powers
        if operation not in (ca.OP_MUL, ca.OP_ADD, ca.OP_SUB):
            return node, Counter()
        (a, first), (b, second) = fraction(node.dep(0)), fraction(node.dep(1))
        if operation == ca.OP_MUL:
            return a * b, first + second
        common = first | second
        return ca.SX.binary(operation, times(a, common - first), times(b, common - second)), common

    if ca.n_nodes(margin) > OPTIONS.modes.most_nodes:
        return margin
    margin = _without_odd_powers(margin)
    top, powers = fraction(_without_logarithm(margin))
    return top if powers else margin
