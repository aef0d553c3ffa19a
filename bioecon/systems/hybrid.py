"""A Problem under a harvest rule, as the hybrid system that the simulator takes."""

import math
from dataclasses import dataclass

import casadi as ca
import numpy as np

from bioecon import limits
from bioecon.errors import InputError, suggestion
from bioecon.model.graph import Branch, Graph, Lowering, column, graph_of, vector_of
from bioecon.model.problem import Problem
from bioecon.model.queries import constants_of, formulas_of, origin_of, structure_of
from bioecon_solvers.core.abruptness import without_overflow
from bioecon_solvers.core.forcing import Forcing, clocks_of
from bioecon_solvers.core.symbolic import uses
from bioecon_solvers.hybrid.system import ZERO, HybridSystem, Kind, Pulse, Setting, Switchboard

# The name of one of the problem's policies, constant efforts in the problem's order, or None: no fishing.
Rule = str | tuple[float, ...] | None


@dataclass(frozen=True)
class Layout:
    """Where things are among the system's rates. The totals are the value, and then the same."""

    profit: int
    efforts: slice
    catches: slice
    stocks: slice


def layout_of(problem: Problem) -> Layout:
    m, n = len(problem.efforts), len(problem.stocks)
    return Layout(0, slice(1, 1 + m), slice(1 + m, 1 + m + n), slice(1 + m + n, 1 + m + 2 * n))


def check_policy(problem: Problem, policy: str | None) -> None:
    if policy is not None and policy not in problem.policies:
        hint = suggestion(str(policy), problem.policies)
        raise InputError(f"{origin_of(problem)}: there is no policy '{policy}'. {hint}")


def is_impulsive(problem: Problem, rule: Rule) -> bool:
    formulas = formulas_of(problem)
    return isinstance(rule, str) and any(f"policies.{rule}.{key}" in formulas for key in ("when", "every"))


class _Switching(Lowering):
    """Makes a surface of each where, min, max and abs. With `efforts`, their names stand for those."""

    def __init__(
        self, graph: Graph, board: Switchboard, efforts: ca.SX | None = None, kind: Kind = "switch"
    ) -> None:
        super().__init__(graph)
        self.board, self.kind = board, kind
        if efforts is not None and efforts.numel():
            self._scope |= dict(zip(graph.structure.efforts, ca.vertsplit(efforts), strict=True))

    def where(self, margin: ca.SX, strict: bool, if_true: Branch, if_false: Branch) -> ca.SX:
        return ca.if_else(self.board.select(margin, strict, self.kind), if_true(), if_false())

    def kink(self, function: str, *args: ca.SX) -> ca.SX:
        first, second = (args[0], -args[0]) if function == "abs" else args
        larger = self.board.select(first if function == "abs" else first - second, True, "kink")
        return ca.if_else(larger, *((second, first) if function == "min" else (first, second)))


class _AtPulse(Lowering):
    """A pulse often comes on a surface, where the condition as written must decide, not a rounding error."""

    def where(self, margin: ca.SX, strict: bool, if_true: Branch, if_false: Branch) -> ca.SX:
        x = self.graph.x
        slack = ZERO * ca.mtimes(ca.fabs(ca.jacobian(margin, x)), ca.fabs(x))
        slack += 1e-13 * ca.fabs(ca.jacobian(margin, self.graph.t) * self.graph.t)
        slack = ca.densify(ca.if_else(slack < math.inf, slack, 0))
        return super().where(margin - slack if strict else margin + slack, strict, if_true, if_false)


def _stopped_by_collapse(graph: Graph, rule: ca.SX, p: ca.SX) -> list[tuple[int, int]]:
    """The pairs of a stock and a fleet that cannot go on without it: a quota, or an effort such as Q/x."""
    catch, x, u = Lowering(graph).per_stock("catch"), graph.x, graph.u
    evaluate = ca.Function("rule", [x, graph.t, p], [rule])
    pairs = []
    for i in range(x.numel()):
        from_nothing = ca.substitute(catch[i], x[i], ca.SX(0))
        efforts = evaluate(1.37 * (np.arange(x.numel()) != i), 0.3, np.linspace(0.4, 0.9, p.numel())).full()
        pairs += [(i, k) for k in range(u.numel()) if uses(from_nothing, u[k]) or np.isinf(efforts[k, 0])]
    return pairs


def _wave_rate(graph: Graph, margin: ca.SX) -> ca.SX | None:
    """The rate of a margin that rises and falls with time or a clock alone, as in cos(2*pi*t) >= 1."""
    growth = Lowering(graph).per_stock("growth")
    clocks = clocks_of(growth, graph.p)
    times = column([graph.t, *(graph.x[i] for i in clocks)])
    rate = ca.jtimes(margin, times, column([1, *(growth[i] for i in clocks)]))
    others = [graph.x[i] for i in range(graph.x.numel()) if i not in clocks]
    return rate if uses(rate, times) and not uses(margin, column(others)) else None


def _pulse(graph: Graph, board: Switchboard, policy: str) -> tuple[Pulse, bool]:
    """The pulse, and whether the profit has a part that flows between pulses, such as an existence value."""
    at, key, u = _AtPulse(graph), f"policies.{policy}", graph.u
    taken, given, profit = at.per_stock("catch"), at.per_stock(f"{key}.release"), at.profit()
    idle = ca.SX.zeros(u.numel())
    flows = "economics.profit" in graph.structure.formulas and ca.substitute(taken, u, idle).is_zero()
    profit -= ca.substitute(profit, u, idle) if flows else 0
    profit -= ca.dot(at.per_stock("economics.release_cost"), given)
    amounts = column([profit, u, taken, ca.SX.zeros(graph.x.numel())])
    parts = ca.substitute([taken, given, amounts], [u], [at.per_effort(f"{key}.effort")])
    fires = ca.SX(0)
    if when := graph.structure.formulas.get(f"{key}.when"):
        margin = _Switching(graph, board).lower(when)
        fires = board.trigger(margin, when.op in ("<", ">"), _wave_rate(graph, margin))
    return Pulse(parts[0], parts[1], parts[2], fires), flows


def _forcings(
    graph: Graph, policy: str | None, efforts: ca.SX, p: ca.SX, impulsive: bool, accounts: bool
) -> tuple[Forcing, Forcing]:
    """How the motion and its constraints depend on time, and how those and the accounts do."""
    plain, key = Lowering(graph), f"policies.{policy}"
    flow, jumps = plain.flow(), column([])
    if impulsive:
        efforts, flow = plain.per_effort(f"{key}.effort"), plain.per_stock("growth")
        jumps = plain.per_stock(f"{key}.release") - plain.per_stock("catch")
        # A stock that pulses move is no clock.
        flow += ca.DM([not jump.is_zero() for jump in ca.vertsplit(jumps)]) * graph.x
    motion = [flow, jumps, plain.entry(f"{key}.when") > 0]
    motion += [plain.relations("constraints")[0]] if accounts else []
    money = [plain.profit(), plain.per_stock("economics.release_cost"), graph.u] if accounts else []
    flow, *parts = ca.substitute([flow, column(motion), column(motion + money)], [graph.u], [efforts])
    first, second = (Forcing(part, graph.x, flow, graph.t, p) for part in parts)
    return first, second


def _build(
    graph: Graph, policy: str | None, impulsive: bool, accounts: bool, floored: tuple[bool, ...]
) -> HybridSystem:
    board, n, m = Switchboard(graph.x, floored), graph.x.numel(), graph.u.numel()
    alive = column([surface.selector for surface in board.surfaces])
    p, pulse, earns = graph.p, None, True
    if policy is None:
        efforts = plain = ca.SX.sym("effort", m)
        p = column([p, efforts])
    elif impulsive:
        efforts = plain = ca.SX.zeros(m)
        pulse, earns = _pulse(graph, board, policy)
    else:
        efforts, plain = (
            way.per_effort(f"policies.{policy}.effort") for way in (_Switching(graph, board), Lowering(graph))
        )
    efforts = ca.SX(efforts)
    for i, k in _stopped_by_collapse(graph, plain, p):
        efforts[k] = ca.if_else(alive[i], efforts[k], 0)
    lowering = _Switching(graph, board, efforts)
    growth = lowering.per_stock("growth")
    catch = ca.SX.zeros(n) if impulsive else ca.if_else(alive, lowering.per_stock("catch"), 0)
    rates = watched = column([])
    if accounts:
        watched = _Switching(graph, board, efforts, "kink").relations("constraints")[0]
        if "economics.profit" in graph.structure.formulas:
            profit = lowering.entry("economics.profit") if earns else 0
        else:
            profit = ca.dot(lowering.per_stock("economics.price"), catch)
            profit -= ca.dot(lowering.per_effort("economics.cost"), efforts)
        rates = column([profit, efforts, catch, graph.x])
    elif pulse:
        pulse = Pulse(pulse.taken, pulse.given, rates, pulse.fires)
    discount = ca.SX.sym("discount")
    flow, p = column([growth - catch]), column([p, discount])
    forcings = _forcings(graph, policy, plain, p, impulsive, accounts)
    times = column([graph.t, *(graph.x[i] for i in forcings[1].clocks)])

    def least(exponent: ca.SX, cap: float) -> ca.SX:
        return lowering.kink("min", exponent, ca.SX(cap)) if uses(exponent, times) else exponent

    flow, rates, watched = (without_overflow(part, least) for part in (flow, rates, watched))
    surfaces = tuple(board.surfaces)
    return HybridSystem(
        graph.structure.stocks,
        graph.x,
        graph.t,
        p,
        surfaces,
        flow,
        rates,
        watched,
        discount,
        *forcings,
        pulse,
    )


def _floored(problem: Problem) -> tuple[bool, ...]:
    return tuple(constants_of(problem)[f"stocks.{name}.min"] >= 0 for name in problem.stocks)


def system_of(problem: Problem, rule: Rule, accounts: bool = True) -> HybridSystem:
    """The problem under the rule. Without `accounts` it has no rates: only the stocks move."""
    graph, policy = graph_of(problem), rule if isinstance(rule, str) else None
    check_policy(problem, policy)
    floored = _floored(problem)
    return graph.compiled(
        ("hybrid", policy, accounts, floored),
        lambda: _build(graph, policy, is_impulsive(problem, rule), accounts, floored),
    )


def setting_of(problem: Problem, rule: Rule) -> Setting:
    constants, structure = constants_of(problem), structure_of(problem)
    efforts = () if isinstance(rule, str) else rule or (0.0,) * len(structure.efforts)
    return Setting(
        p=np.concatenate([vector_of(problem), [*efforts, problem.discount]]),
        start=np.array([constants[f"stocks.{name}.initial"] for name in structure.stocks]),
        floored=_floored(problem),
        most_events=limits.EVENTS,
        discount=problem.discount,
        every=constants.get(f"policies.{rule}.every", math.inf) if isinstance(rule, str) else math.inf,
    )
