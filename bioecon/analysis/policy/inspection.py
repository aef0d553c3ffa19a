"""Watches a path for its lowest stocks, for time below their limits or closed, and for broken constraints."""

import math

import casadi as ca
import numpy as np

from bioecon.analysis.policy.remarks import Bound, Breach, Overshoot
from bioecon.model.graph import Graph, Lowering, column, graph_of, vector_of
from bioecon.model.problem import Problem
from bioecon.model.queries import structure_of
from bioecon.systems.hybrid import layout_of
from bioecon_solvers.core.compiling import compiled
from bioecon_solvers.core.symbolic import TINY, Array, Batch
from bioecon_solvers.hybrid import Watch

# A bound counts as kept within this share of its size, since a rule may hold a stock exactly on it.
SLACK = 1e-7


def _relative_margins(graph: Graph, section: str) -> Batch:
    """Each relation's margin as a share of the size of its terms. That of an equality is never positive."""
    margins, equalities = Lowering(graph).relations(section)
    inputs, shares = ca.vertcat(graph.x, graph.u, graph.t), []
    for k, equal in enumerate(equalities):
        size = ca.mtimes(ca.fabs(ca.jacobian(margins[k], inputs)), ca.fabs(inputs)) + ca.fabs(margins[k])
        shares.append((-ca.fabs(margins[k]) if equal else margins[k]) / (size + TINY))
    return Batch([graph.x, graph.u, graph.t, graph.p], [column(shares)])


def _margins(problem: Problem, section: str) -> Batch:
    return compiled(graph_of(problem), _relative_margins, section)


def can_be_broken(problem: Problem) -> bool:
    """Whether the problem has a limit on its stocks, or a constraint."""
    bounded = any(0 != stock.min > -math.inf or stock.max < math.inf for stock in problem.stocks.values())
    return bounded or bool(structure_of(problem).constraints)


class Inspector(Watch):
    """An observer for any path of the problem. With `timed`, it also counts time below limits and closed."""

    def __init__(self, problem: Problem, timed: bool = True, slack: float = SLACK) -> None:
        self._slack = slack
        self.problem, self._n, self._m = problem, len(problem.stocks), len(problem.efforts)
        efforts, p = layout_of(problem).efforts, vector_of(problem)
        margins = _margins(problem, "constraints") if structure_of(problem).constraints else None

        def quantities(x: Array, t: Array, rates: Array) -> Array:
            u = rates[:, efforts]
            relations = margins(x, u, t, p) if margins else []
            return np.hstack([x, -x, u, -u, (u != 0).any(axis=1, keepdims=True), *relations])

        levels = np.full(2 * (self._n + self._m) + 1 + len(structure_of(problem).constraints), np.nan)
        if timed:
            limits = np.array([stock.limit for stock in problem.stocks.values()], dtype=float)
            levels[: self._n], levels[2 * (self._n + self._m)] = limits - SLACK * np.abs(limits), 0.5
        super().__init__(quantities, levels)

    @property
    def lowest_stocks(self) -> Array:
        return self.lowest[: self._n]

    @property
    def time_below_limits(self) -> Array:
        """NaN for a stock without a limit."""
        return np.where(np.isnan(self.levels), np.nan, self.below)[: self._n]

    @property
    def time_closed(self) -> float:
        return float(self.below[2 * (self._n + self._m)])

    def breaches(self, rates_are_bound: bool = True) -> list[Breach]:
        """Each bound or constraint that the path broke."""
        found, n, m = list[Breach](), self._n, self._m
        entries = [(name, s.min, s.max, i, n) for i, (name, s) in enumerate(self.problem.stocks.items())]
        if rates_are_bound:
            entries += [
                (name, e.min, e.max, 2 * n + k, m) for k, (name, e) in enumerate(self.problem.efforts.items())
            ]
        for name, low, high, at, stride in entries:
            least, most = float(self.lowest[at]), -float(self.lowest[at + stride])
            size = max((abs(v) for v in (low, high) if math.isfinite(v)), default=0.0) or abs(most - least)
            for bound, level, reached, sign in ((Bound.MIN, low, least, -1), (Bound.MAX, high, most, 1)):
                scale = abs(level) or size
                if sign * reached > sign * level + self._slack * scale:
                    found.append(Overshoot(name, bound, sign * (reached - level) / scale, level, reached))
        constraints = structure_of(self.problem).constraints
        return found + self._unmet(Bound.CONSTRAINT, constraints, self.lowest[2 * (n + m) + 1 :])

    def _unmet(self, bound: Bound, names: tuple[str, ...], margins: Array) -> list[Breach]:
        pairs = zip(names, margins.tolist(), strict=True)
        return [Breach(name, bound, -margin) for name, margin in pairs if margin < -self._slack]

    def final_breaches(self, x: Array) -> list[Breach]:
        """The same for the conditions at the horizon."""
        problem = self.problem
        if not (names := tuple(structure_of(problem).section("final"))):
            return []
        (margins,) = _margins(problem, "final")(x, np.zeros(self._m), [problem.horizon], vector_of(problem))
        return self._unmet(Bound.FINAL, names, margins[0])
