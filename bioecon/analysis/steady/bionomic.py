"""Open access: each fleet breaks even, or is idle and would lose, or is at its limit and still gains."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import compress

import casadi as ca
import numpy as np

from bioecon.analysis.steady.shared import CHUNK, sharing, solved, together
from bioecon.model.graph import Graph, Lowering, column, graph_of
from bioecon.model.problem import Problem
from bioecon.runner.answer import SEARCH, Analysis, Answer, Cell, Outcome, Table, searched
from bioecon.systems.control import instance_of, require_profit, state_columns, system_of
from bioecon.systems.profit import profit_terms
from bioecon_solvers.core.compiling import compiled
from bioecon_solvers.core.system import System
from bioecon_solvers.stationary import HIGH, Conditions, Enumeration, SearchCache, SteadyState, steady_states


def rents(graph: Graph, guarded: bool = True) -> ca.SX:
    """What one unit of each fleet's effort earns on average, at the prices that all fishing brings about.

    Unless `guarded`, rounding spoils it at tiny efforts.
    """
    (prices, gains, costs), u = profit_terms(Lowering(graph)), graph.u
    entries = []
    for fleet in range(u.numel()):
        averages = column([_average(gain, u[fleet], guarded) for gain in ca.vertsplit(gains)])
        entries.append(ca.dot(prices, averages) - costs[fleet])
    return column(entries)


def _average(gain: ca.SX, effort: ca.SX, guarded: bool) -> ca.SX:
    """What the effort adds to the gain, for each of its units."""
    marginal = ca.densify(ca.jacobian(gain, effort))
    quotient = (gain - ca.substitute(gain, effort, 0)) / effort
    if not guarded:
        return quotient
    if not ca.depends_on(marginal, effort):
        return marginal
    first, middle = (ca.substitute(marginal, effort, share * effort) for share in (0, 0.5))
    # A tiny effort is lost in the rounding of that difference, which then looks like breaking even.
    # Simpson's rule is exact to rounding while the marginal gain hardly changes.
    level = ca.fabs(middle - first) + ca.fabs(marginal - first) < 1e-3 * ca.fabs(first)
    return ca.if_else(effort == 0, marginal, ca.if_else(level, (first + 4 * middle + marginal) / 6, quotient))


def _unregulated(graph: Graph, system: System) -> Conditions:
    """Nobody enforces floors or constraints in an open fishery."""
    free = replace(system, margins=column([]), equalities=())
    return Conditions(free, rents(graph), rents(graph, guarded=False))


def open_access(
    problems: Sequence[Problem], cache: SearchCache | None = None
) -> tuple[Conditions, list[Enumeration]]:
    """The equilibria of each problem: first those that no extinct stock can invade, the fullest on top."""
    system, graph = system_of(problems[0], "bionomic", timeless=True), graph_of(problems[0])
    require_profit(problems[0], "bionomic")
    conditions = compiled(graph, _unregulated, system)
    instances = [
        replace(
            i, x_low=np.where(i.x_low >= 0, 0.0, -np.inf), x_high=np.full_like(i.x_high, np.inf), discount=0.0
        )
        for i in map(instance_of, problems)
    ]

    def order(state: SteadyState) -> tuple[float, ...]:
        return state.verdict, -int(np.count_nonzero(state.x)), -int(np.count_nonzero(state.u)), *state.x

    found = steady_states(conditions, instances, cache)
    return conditions, [replace(each, states=sorted(each.states, key=order)) for each in found]


def _warnings(problem: Problem, enumeration: Enumeration) -> tuple[str, ...]:
    if not enumeration.states:
        return (
            "There is no open-access equilibrium."
            if enumeration.proven
            else "No open-access equilibrium was found.",
        )
    lasting = [state for state in enumeration.states if not state.invaders]
    doomed = [name for i, name in enumerate(problem.stocks) if not any(state.x[i] for state in lasting)]
    if not (lasting and doomed) or not (len(doomed) == len(problem.stocks) or any(s.limit for s in lasting)):
        return ()
    lack = "keeps" if enumeration.proven else "was found that keeps"
    return (
        f"Open access ends only in extinction: no equilibrium without invaders {lack} {' or '.join(doomed)}.",
    )


def _answers(problems: Sequence[Problem]) -> list[Outcome]:
    conditions, found = open_access(problems)
    stocks, efforts = tuple(problems[0].stocks), tuple(problems[0].efforts)
    columns = (*state_columns(problems[0]), "active", "capped", "invaders", "solver", SEARCH)
    answers: list[Outcome] = []
    for problem, enumeration in zip(problems, found, strict=True):
        rows: list[list[Cell]] = []
        for state, numbers, solver in solved(problem, conditions, enumeration.states, len(problems)):
            active = compress(efforts, state.u != 0)
            capped = compress(efforts, state.active_set[len(stocks) :] == HIGH)
            names = map(", ".join, (active, capped, [stocks[i] for i in state.invaders]))
            rows.append([*numbers, *names, solver, searched(enumeration.complete)])
        warnings = _warnings(problem, enumeration) + sharing(enumeration)
        answers.append(Answer({"bionomic": Table(columns, rows)}, warnings))
    return answers


def _solve(problems: Sequence[Problem], wanted: tuple[str, ...]) -> Iterable[Outcome]:
    return together(_answers, problems)


BIONOMIC = Analysis("bionomic", ("bionomic",), _solve, CHUNK)
