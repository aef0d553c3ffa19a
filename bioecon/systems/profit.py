"""Profit: the problem's own formula, or else price times catch less cost times effort."""

import math

import casadi as ca

from bioecon.model.expressions import Node
from bioecon.model.graph import Lowering
from bioecon.model.problem import Problem
from bioecon.model.queries import formulas_of, structure_of, text_of
from bioecon.model.structure import Structure

_FORMULA, _PRICE, _COST = "economics.profit", "economics.price", "economics.cost"


def has_formula(structure: Structure) -> bool:
    """Whether the profit is given whole, and not by prices and costs."""
    return _FORMULA in structure.formulas


def has_profit(problem: Problem) -> bool:
    structure = structure_of(problem)
    return has_formula(structure) or bool(structure.section(_PRICE) or structure.section(_COST))


def has_value(problem: Problem) -> bool:
    """Whether a way of fishing has a finite present value."""
    if math.isfinite(problem.horizon):
        return has_profit(problem) or "economics.terminal_value" in formulas_of(problem)
    return has_profit(problem) and problem.discount > 0


def profit_terms(lowering: Lowering, catch: ca.SX | None = None) -> tuple[ca.SX, ca.SX, ca.SX]:
    """The prices, what they are paid for, and the cost of each effort. A formula is one gain at a price of 1.

    `catch` stands in for the problem's catches, where those are not taken as written.
    """
    if has_formula(lowering.structure):
        return ca.SX(1), lowering.entry(_FORMULA), lowering.per_effort(_COST)
    prices = lowering.per_stock(_PRICE)
    return prices, lowering.per_stock("catch") if catch is None else catch, lowering.per_effort(_COST)


def profit_rate(lowering: Lowering, catch: ca.SX | None = None) -> ca.SX:
    """The profit per unit of time, before discounting."""
    prices, gains, costs = profit_terms(lowering, catch)
    return ca.densify(ca.dot(prices, gains) - ca.dot(costs, lowering.u))


def pulse_profit(lowering: Lowering, released: ca.SX) -> tuple[ca.SX, bool]:
    """What a pulse earns, and whether some profit flows between pulses, such as an existence value."""
    profit, u, idle = profit_rate(lowering), lowering.u, ca.SX.zeros(lowering.u.numel())
    flows = has_formula(lowering.structure) and ca.substitute(lowering.per_stock("catch"), u, idle).is_zero()
    profit -= ca.substitute(profit, u, idle) if flows else 0
    return profit - ca.dot(lowering.per_stock("economics.release_cost"), released), flows


def written_profit(problem: Problem) -> tuple[Node, str]:
    """The profit rate in the user's own terms and order, as a formula and as text."""
    structure, terms, texts = structure_of(problem), [], []
    if has_formula(structure):
        return structure.formulas[_FORMULA], text_of(problem, _FORMULA)
    for name, price in structure.section(_PRICE).items():
        if catch := structure.formulas.get(f"catch.{name}"):
            terms.append(Node("*", (price, catch)))
            texts.append(f"+ ({text_of(problem, f'{_PRICE}.{name}')})*({text_of(problem, f'catch.{name}')})")
    for name, cost in structure.section(_COST).items():
        terms.append(Node("neg", (Node("*", (cost, Node("name", name=name))),)))
        texts.append(f"- ({text_of(problem, f'{_COST}.{name}')})*{name}")
    return Node("+", tuple(terms)) if terms else Node("number"), " ".join(texts).removeprefix("+ ") or "0"
