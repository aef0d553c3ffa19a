"""A Problem as the smooth control system that the steady-state and path engines take."""

from dataclasses import replace

import casadi as ca
import numpy as np

from bioecon.model.graph import Branch, Graph, Lowering, column, graph_of, vector_of
from bioecon.model.problem import Problem
from bioecon.model.queries import constants_of, formulas_of, refusal_of, structure_of
from bioecon.systems.profit import has_profit, profit_rate
from bioecon_solvers.core.compiling import compiled
from bioecon_solvers.core.forcing import clocks_of
from bioecon_solvers.core.symbolic import Array, Batch, uses
from bioecon_solvers.core.system import Instance, System

_SMOOTH_SECTIONS = ("growth.", "catch.", "economics.", "constraints.", "final.")


class _Smooth(Lowering):
    """Lets a clock of its own choose each branch, and notes whether a stock or an effort does.

    A stock that only tells the time may choose one.
    """

    def __init__(self, graph: Graph) -> None:
        super().__init__(graph)
        self.clock, self.switched = ca.SX.sym("clock"), False
        clocks = clocks_of(Lowering(graph).flow(), graph.p)
        stocks = [stock for i, stock in enumerate(ca.vertsplit(graph.x)) if i not in clocks]
        self._moving = column([*(stocks or [graph.x]), graph.u])

    def where(self, margin: ca.SX, strict: bool, if_true: Branch, if_false: Branch) -> ca.SX:
        self.switched |= uses(margin, self._moving)
        return super().where(ca.substitute(margin, self.graph.t, self.clock), strict, if_true, if_false)


def _build(graph: Graph) -> System | str:
    """The system, or the key of the first formula that switches on a stock or an effort."""
    lowering = _Smooth(graph)
    for key in graph.structure.formulas:
        if key.startswith(_SMOOTH_SECTIONS) and not key.startswith("economics.release_cost"):
            lowering.entry(key)
            if lowering.switched:
                return key
    lowering = _Smooth(graph)
    flow, profit, margins = lowering.flow(), profit_rate(lowering), lowering.relations("constraints")
    terminal, final = lowering.entry("economics.terminal_value"), lowering.relations("final")
    return System(
        graph.x, graph.t, graph.p, flow, graph.u, lowering.clock, profit, *margins, terminal, *final
    )


def system_of(problem: Problem, verb: str, timeless: bool = False) -> System:
    """The problem's control system. `verb` names the question in a refusal."""
    graph = graph_of(problem)
    system = compiled(graph, _build)
    if isinstance(system, str):
        cause = f"holds a where(...) on a stock or an effort, but {verb} needs smooth equations."
        remedy = "Use simulate, equilibria or compare, which treat the switch exactly, or remove the where."
        raise refusal_of(problem, system, f"{cause} {remedy}")
    if timeless and not system.autonomous:
        structure = structure_of(problem)
        timed = (k for k, node in structure.formulas.items() if "t" in structure.depends_on(node.names()))
        key = next(key for key in timed if key.startswith(_SMOOTH_SECTIONS))
        cause = f"depends on time, so there is no steady state for {verb} to find. Use optimize or simulate."
        raise refusal_of(problem, key, cause)
    return system


def require_profit(problem: Problem, verb: str) -> None:
    if not has_profit(problem):
        if verb == "optimize" and "economics.terminal_value" in formulas_of(problem):
            return
        raise refusal_of(problem, "economics", f"{verb} needs a price and a cost, or a profit. Add them.")
    if not problem.efforts:
        raise refusal_of(problem, "efforts", f"{verb} needs an effort to choose, such as E = {{ max = 1 }}.")


def instance_of(problem: Problem) -> Instance:
    constants, structure = constants_of(problem), structure_of(problem)

    def gathered(section: str, field: str) -> Array:
        return np.array([constants[f"{section}.{name}.{field}"] for name in getattr(structure, section)])

    return Instance(
        p=vector_of(problem),
        start=gathered("stocks", "initial"),
        x_low=gathered("stocks", "min"),
        x_high=gathered("stocks", "max"),
        u_low=gathered("efforts", "min"),
        u_high=gathered("efforts", "max"),
        discount=problem.discount,
        horizon=problem.horizon,
    )


def _yielding(graph: Graph, system: System) -> System:
    return replace(system, reward=ca.sum1(Lowering(graph).per_stock("catch")))


def yield_system(problem: Problem, system: System) -> System:
    """The system that maximizes the total catch instead of profit."""
    return compiled(graph_of(problem), _yielding, system)


def _earnings(graph: Graph) -> Batch:
    lowering = Lowering(graph)
    return Batch(
        [graph.x, graph.u, graph.t, graph.p], [ca.vertcat(profit_rate(lowering), lowering.per_stock("catch"))]
    )


def earnings(problem: Problem) -> Batch:
    """Profit and catches, from stocks, efforts, time and the parameter vector."""
    return compiled(graph_of(problem), _earnings)


def state_columns(problem: Problem, shadow: bool = False) -> tuple[str, ...]:
    """Stocks, efforts, `profit` and the catches; then the shadow prices if asked for."""
    stocks, efforts = problem.stocks, problem.efforts
    prefixes = ("catch", "shadow") if shadow else ("catch",)
    return (*stocks, *efforts, "profit", *(f"{prefix}.{name}" for prefix in prefixes for name in stocks))
