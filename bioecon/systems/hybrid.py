"""A Problem under a harvest rule, as the hybrid system that the simulator takes."""

import math
from dataclasses import dataclass

import casadi as ca
import numpy as np

from bioecon import limits
from bioecon.errors import InputError, suggestion
from bioecon.model.graph import Branch, Graph, Lowering, column, graph_of, vector_of
from bioecon.model.problem import Problem
from bioecon.model.queries import constants_of, harvest_of, origin_of, structure_of
from bioecon.model.structure import Harvest
from bioecon.systems.profit import has_formula, profit_rate, pulse_profit
from bioecon_solvers.core.abruptness import without_overflow
from bioecon_solvers.core.compiling import compiled
from bioecon_solvers.core.forcing import Forcing, clocks_of
from bioecon_solvers.core.symbolic import Array, uses
from bioecon_solvers.hybrid import OPTIONS, HybridSetting, HybridSystem, Pulse, SurfaceKind, Switchboard

# The name of one of the problem's policies, constant efforts in the problem's order, or None: no fishing.
Rule = str | tuple[float, ...] | None
# The relative error of the time at which a pulse is found.
_TIME_ROUNDING = 1e-13


@dataclass(frozen=True)
class Layout:
    """Where things are among the system's rates. The totals are the value, and then the same."""

    profit: int
    efforts: slice
    catches: slice
    stocks: slice

    def in_table_order(self, rates: Array, axis: int = -1) -> Array:
        """The efforts, the profit and the catches, as they follow the stocks in `state_columns`."""
        return np.asarray(rates.take(np.r_[self.efforts, self.profit, self.catches], axis))


def layout_of(problem: Problem) -> Layout:
    m, n = len(problem.efforts), len(problem.stocks)
    return Layout(0, slice(1, 1 + m), slice(1 + m, 1 + m + n), slice(1 + m + n, 1 + m + 2 * n))


def check_policy(problem: Problem, policy: str | None) -> None:
    if policy is not None and policy not in problem.policies:
        hint = suggestion(str(policy), problem.policies)
        raise InputError(f"{origin_of(problem)}: there is no policy '{policy}'. {hint}")


def is_impulsive(problem: Problem, rule: Rule) -> bool:
    harvest = harvest_of(problem, rule)
    return harvest is not None and harvest.pulsed


class _Switching(Lowering):
    """Makes a surface of each where, min, max and abs."""

    def __init__(
        self, graph: Graph, board: Switchboard, efforts: ca.SX | None = None, kind: SurfaceKind = "switch"
    ) -> None:
        super().__init__(graph, efforts)
        self.board, self.kind = board, kind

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
        slack = OPTIONS.zero * ca.mtimes(ca.fabs(ca.jacobian(margin, x)), ca.fabs(x))
        slack += _TIME_ROUNDING * ca.fabs(ca.jacobian(margin, self.graph.t) * self.graph.t)
        slack = ca.densify(ca.if_else(slack < math.inf, slack, 0))
        return super().where(margin - slack if strict else margin + slack, strict, if_true, if_false)


def _stopped_by_collapse(graph: Graph, rule: ca.SX, p: ca.SX) -> list[tuple[int, int]]:
    """The pairs of a stock and a fleet that cannot go on without it: a quota, or an effort such as Q/x."""
    catch, x, u = Lowering(graph).per_stock("catch"), graph.x, graph.u
    evaluate = ca.Function("rule", [x, graph.t, p], [rule])
    pairs = []
    # The rule is tried without each stock in turn, at numbers that are unlikely to be special to it.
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


def _pulse(graph: Graph, board: Switchboard, harvest: Harvest) -> tuple[Pulse, bool]:
    """The pulse, and whether a part of the profit flows between pulses."""
    at, u = _AtPulse(graph), graph.u
    taken, given = at.per_stock("catch"), at.per_stock(harvest.release)
    profit, flows = pulse_profit(at, given)
    amounts = column([profit, u, taken, ca.SX.zeros(graph.x.numel())])
    parts = ca.substitute([taken, given, amounts], [u], [at.per_effort(harvest.effort)])
    fires = ca.SX(0)
    if when := graph.structure.formulas.get(harvest.trigger):
        margin = _Switching(graph, board).lower(when)
        fires = board.trigger(margin, when.op in ("<", ">"), _wave_rate(graph, margin))
    return Pulse(parts[0], parts[1], parts[2], fires), flows


def _forcings(
    graph: Graph, harvest: Harvest | None, efforts: ca.SX, p: ca.SX, accounts: bool
) -> tuple[Forcing, Forcing]:
    """How the motion and its constraints depend on time, and how those and the accounts do."""
    plain = Lowering(graph)
    flow, jumps = plain.flow(), column([])
    if harvest and harvest.pulsed:
        efforts, flow = plain.per_effort(harvest.effort), plain.per_stock("growth")
        jumps = plain.per_stock(harvest.release) - plain.per_stock("catch")
        # A stock that pulses move is no clock.
        flow += ca.DM([not jump.is_zero() for jump in ca.vertsplit(jumps)]) * graph.x
    motion = [flow, jumps, plain.entry(harvest.trigger if harvest else "") > 0]
    motion += [plain.relations("constraints")[0]] if accounts else []
    money = [profit_rate(plain), plain.per_stock("economics.release_cost"), graph.u] if accounts else []
    flow, *parts = ca.substitute([flow, column(motion), column(motion + money)], [graph.u], [efforts])
    first, second = (Forcing(part, graph.x, flow, graph.t, p) for part in parts)
    return first, second


def _build(graph: Graph, harvest: Harvest | None, accounts: bool, floored: tuple[bool, ...]) -> HybridSystem:
    board, n, m = Switchboard(graph.x, floored), graph.x.numel(), graph.u.numel()
    alive = column([surface.selector for surface in board.surfaces])
    p, pulse, flows = graph.p, None, True
    if harvest is None:
        efforts = plain = ca.SX.sym("effort", m)
        p = column([p, efforts])
    elif harvest.pulsed:
        efforts = plain = ca.SX.zeros(m)
        pulse, flows = _pulse(graph, board, harvest)
    else:
        efforts, plain = (
            way.per_effort(harvest.effort) for way in (_Switching(graph, board), Lowering(graph))
        )
    efforts = ca.SX(efforts)
    for i, k in _stopped_by_collapse(graph, plain, p):
        efforts[k] = ca.if_else(alive[i], efforts[k], 0)
    lowering = _Switching(graph, board, efforts)
    growth = lowering.per_stock("growth")
    catch = ca.SX.zeros(n) if pulse else ca.if_else(alive, lowering.per_stock("catch"), 0)
    rates = watched = column([])
    if accounts:
        watched = _Switching(graph, board, efforts, "kink").relations("constraints")[0]
        profit = 0 if has_formula(graph.structure) and not flows else profit_rate(lowering, catch)
        rates = column([profit, efforts, catch, graph.x])
    elif pulse:
        pulse = Pulse(pulse.taken, pulse.given, rates, pulse.fires)
    discount = ca.SX.sym("discount")
    flow, p = column([growth - catch]), column([p, discount])
    forcings = _forcings(graph, harvest, plain, p, accounts)
    times = column([graph.t, *(graph.x[i] for i in forcings[1].clocks)])

    def least(exponent: ca.SX, cap: float) -> ca.SX:
        return lowering.kink("min", exponent, ca.SX(cap)) if uses(exponent, times) else exponent

    flow, rates, watched = (without_overflow(part, least) for part in (flow, rates, watched))
    names, surfaces = graph.structure.stocks, tuple(board.surfaces)
    return HybridSystem(
        graph.x, graph.t, p, flow, names, surfaces, rates, watched, discount, *forcings, pulse
    )


def _floored(problem: Problem) -> tuple[bool, ...]:
    return tuple(stock.min >= 0 for stock in problem.stocks.values())


def system_of(problem: Problem, rule: Rule, accounts: bool = True) -> HybridSystem:
    """The problem under the rule. Without `accounts` it has no rates: only the stocks move."""
    graph, policy = graph_of(problem), rule if isinstance(rule, str) else None
    check_policy(problem, policy)
    return compiled(graph, _build, harvest_of(problem, rule), accounts, _floored(problem))


def setting_of(problem: Problem, rule: Rule) -> HybridSetting:
    constants, structure, harvest = constants_of(problem), structure_of(problem), harvest_of(problem, rule)
    efforts = () if isinstance(rule, str) else rule or (0.0,) * len(structure.efforts)
    return HybridSetting(
        p=np.concatenate([vector_of(problem), [*efforts, problem.discount]]),
        start=np.array([constants[f"stocks.{name}.initial"] for name in structure.stocks]),
        floored=_floored(problem),
        most_events=limits.EVENTS,
        discount=problem.discount,
        every=constants[harvest.period] if harvest and harvest.period else math.inf,
    )
