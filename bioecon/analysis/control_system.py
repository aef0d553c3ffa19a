"""A Problem as the smooth control system that the steady-state and path engines take."""

from dataclasses import replace

import casadi as ca
import numpy as np

from bioecon.model.graph import Branch, Graph, Lowering, column, graph_of, vector_of
from bioecon.model.problem import Problem
from bioecon.model.structure import refusal
from bioecon_solvers.symbolic import Array, Batch
from bioecon_solvers.system import Instance, System

_SMOOTH_SECTIONS = ("growth.", "catch.", "economics.", "constraints.", "final.")


def _uses(expression: ca.SX, symbols: ca.SX) -> bool:
    wanted = {symbol.element_hash() for symbol in ca.vertsplit(symbols)}
    return any(symbol.element_hash() in wanted for symbol in ca.symvar(expression))


class _Smooth(Lowering):
    """Notes where time changes a branch, and whether a stock or an effort does."""

    def __init__(self, graph: Graph) -> None:
        super().__init__(graph)
        self.clock = ca.SX.sym("clock")
        self.breaks: list[ca.SX] = []
        self.switched = False

    def _on_clock(self, margin: ca.SX) -> ca.SX | None:
        if _uses(margin, ca.vertcat(self.graph.x, self.graph.u)):
            return None
        margin = ca.substitute(margin, self.graph.t, self.clock)
        if _uses(margin, self.clock):
            self.breaks.append(margin)
        return margin

    def where(self, margin: ca.SX, strict: bool, if_true: Branch, if_false: Branch) -> ca.SX:
        timed = self._on_clock(margin)
        self.switched |= timed is None
        return super().where(margin if timed is None else timed, strict, if_true, if_false)

    def kink(self, function: str, *args: ca.SX) -> ca.SX:
        self._on_clock(args[0] if function == "abs" else args[0] - args[1])
        return super().kink(function, *args)


def _build(graph: Graph) -> System | str:
    """The system, or the key of the first formula that switches on a stock or an effort."""
    lowering = _Smooth(graph)
    for key in graph.structure.formulas:
        if key.startswith(_SMOOTH_SECTIONS) and not key.startswith("economics.release_cost"):
            lowering.entry(key)
            if lowering.switched:
                return key
    lowering = _Smooth(graph)
    flow, profit, margins = lowering.flow(), lowering.profit(), lowering.relations("constraints")
    breaks = column(lowering.breaks)
    terminal, final = lowering.entry("economics.terminal_value"), lowering.relations("final")
    return System(
        graph.x, graph.u, graph.t, lowering.clock, graph.p, flow, profit, *margins, terminal, *final, breaks
    )


def system_of(problem: Problem, verb: str, timeless: bool = False) -> System:
    """The problem's control system. `verb` names the question in a refusal."""
    graph = graph_of(problem)
    system = graph.compiled("system", lambda: _build(graph))
    if isinstance(system, str):
        cause = f"holds a where(...) on a stock or an effort, but {verb} needs smooth equations."
        remedy = "Use simulate, equilibria or compare, which treat the switch exactly, or remove the where."
        raise refusal(problem._origin, system, f"{cause} {remedy}")
    if timeless and not system.autonomous:
        structure = problem._structure
        timed = (k for k, node in structure.formulas.items() if "t" in structure.depends_on(node.names()))
        key = next(key for key in timed if key.startswith(_SMOOTH_SECTIONS))
        cause = f"depends on time, so there is no steady state for {verb} to find. Use optimize or simulate."
        raise refusal(problem._origin, key, cause)
    return system


def require_profit(problem: Problem, verb: str) -> None:
    formulas = problem._structure.formulas
    if not any(
        key.startswith(("economics.price.", "economics.cost.", "economics.profit")) for key in formulas
    ):
        if verb == "optimize" and "economics.terminal_value" in formulas:
            return
        raise refusal(
            problem._origin, "economics", f"{verb} needs a price and a cost, or a profit. Add them."
        )
    if not problem._structure.efforts:
        raise refusal(
            problem._origin, "efforts", f"{verb} needs an effort to choose, such as E = {{ max = 1 }}."
        )


def instance_of(problem: Problem) -> Instance:
    constants, structure = problem._values.constants, problem._structure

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


def yield_system(problem: Problem, system: System) -> System:
    """The system that maximizes the total catch instead of profit."""
    graph = graph_of(problem)
    return graph.compiled(
        "yield", lambda: replace(system, reward=ca.sum1(Lowering(graph).per_stock("catch")))
    )


def earnings(problem: Problem) -> Batch:
    """Profit and catches, from stocks, efforts, time and the parameter vector."""
    graph = graph_of(problem)

    def build() -> Batch:
        lowering = Lowering(graph)
        return Batch(
            [graph.x, graph.u, graph.t, graph.p], [ca.vertcat(lowering.profit(), lowering.per_stock("catch"))]
        )

    return graph.compiled("earnings", build)


def state_columns(problem: Problem, shadow: bool = False) -> tuple[str, ...]:
    """Stocks, efforts, `profit` and the catches; then the shadow prices if asked for."""
    stocks, efforts = problem._structure.stocks, problem._structure.efforts
    prefixes = ("catch", "shadow") if shadow else ("catch",)
    return (*stocks, *efforts, "profit", *(f"{prefix}.{name}" for prefix in prefixes for name in stocks))
