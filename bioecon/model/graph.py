"""A problem as CasADi expressions, with every plain number left symbolic."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from bioecon.model.expressions import ELEMENTARY, Node, evaluate, opposite_key
from bioecon.model.problem import Problem
from bioecon.model.queries import constants_of, structure_of
from bioecon.model.structure import Structure
from bioecon.model.values import flipped

Branch = Callable[[], ca.SX]


def column(entries: Sequence[Any]) -> ca.SX:
    """A dense column, also when there are no entries."""
    return ca.densify(ca.vertcat(ca.SX(0, 1), *entries))


class Graph:
    """The symbols of one structure. Whatever is compiled from them is kept with it.

    `x`, `u`, `t` and `p` are the stocks, the efforts, time and the numbers named by `structure.leaves`.
    """

    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        self.x = column([ca.SX.sym(name) for name in structure.stocks])
        self.u = column([ca.SX.sym(name) for name in structure.efforts])
        self.t = ca.SX.sym("t")
        self.p = column([ca.SX.sym(name) for name in structure.leaves])


@functools.lru_cache(maxsize=16)
def _graph(structure: Structure) -> Graph:
    return Graph(structure)


def graph_of(problem: Problem) -> Graph:
    return _graph(structure_of(problem))


def vector_of(problem: Problem) -> NDArray[np.float64]:
    """The value of `Graph.p` for this problem."""
    constants = constants_of(problem)
    return np.array([constants[name] for name in structure_of(problem).leaves])


class Lowering:
    """Turns formulas into CasADi expressions.

    A subclass overrides `where` and `kink` to see each switch, and only those of the formulas that it lowers.
    With `efforts`, the efforts' names stand for those.
    """

    def __init__(self, graph: Graph, efforts: ca.SX | None = None) -> None:
        self.graph, self.u = graph, graph.u if efforts is None else efforts
        self.structure = structure = graph.structure
        names = (*structure.stocks, *structure.efforts, "t", *structure.leaves)
        symbols = ca.vertsplit(ca.vertcat(graph.x, self.u, graph.t, graph.p))
        self._scope: dict[str, Any] = dict(zip(names, symbols, strict=True))
        self._functions: dict[str, Callable[..., Any]] = {name: getattr(ca, name) for name in ELEMENTARY}
        self._functions |= {name: functools.partial(self.kink, name) for name in ("abs", "min", "max")}
        self._functions |= {"number": ca.SX, "^": ca.power, "where": self.where}

    def where(self, margin: ca.SX, strict: bool, if_true: Branch, if_false: Branch) -> ca.SX:
        """The first branch where `margin` is positive, or zero unless `strict`; else the second."""
        return ca.if_else(margin > 0 if strict else margin >= 0, if_true(), if_false())

    def kink(self, function: str, *args: ca.SX) -> ca.SX:
        """`abs` of one argument, or `min` or `max` of two."""
        return {"abs": ca.fabs, "min": ca.fmin, "max": ca.fmax}[function](*args)

    def lower(self, node: Node) -> ca.SX:
        """The expression of a formula. That of a relation is its margin, positive where it holds."""
        named, pending = self.structure.named, [node]
        needed: set[str] = set()
        while pending:
            fresh = {name for name in pending.pop().names() if name not in self._scope} - needed
            needed |= fresh
            pending += [named[name] for name in fresh]
        for name in (name for name in self.structure.order if name in needed):
            self._scope[name] = evaluate(named[name], self._scope, self._functions)
            if not self.structure.variables[name]:
                mirror = flipped(self._scope, named[name].names())
                self._scope[opposite_key(name)] = evaluate(named[name], mirror, self._functions)
        return evaluate(node, self._scope, self._functions)

    def entry(self, key: str) -> ca.SX:
        """The formula at a dotted path; 0 where the problem has none."""
        node = self.structure.formulas.get(key)
        return ca.SX(0) if node is None else self.lower(node)

    def per_stock(self, key: str) -> ca.SX:
        """The entries of a table such as "growth" or "economics.price", one for each stock."""
        return column([self.entry(f"{key}.{name}") for name in self.structure.stocks])

    def per_effort(self, key: str) -> ca.SX:
        return column([self.entry(f"{key}.{name}") for name in self.structure.efforts])

    def flow(self) -> ca.SX:
        """d(stocks)/dt."""
        return self.per_stock("growth") - self.per_stock("catch")

    def relations(self, section: str) -> tuple[ca.SX, tuple[bool, ...]]:
        """The margins of "constraints" or "final", and which of them are equalities."""
        nodes = self.structure.section(section).values()
        return column([self.lower(node) for node in nodes]), tuple(node.op == "==" for node in nodes)
