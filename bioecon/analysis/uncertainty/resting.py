"""Steady states and open-access equilibria as subjects of a band, with exact slopes."""

from collections.abc import Sequence
from functools import partial

import casadi as ca
import numpy as np

from bioecon.analysis.steady.bionomic import open_access
from bioecon.analysis.steady.shared import cells
from bioecon.analysis.steady.verdicts import verdict
from bioecon.analysis.uncertainty.regimes import Statement, effort_words, stock_words
from bioecon.analysis.uncertainty.subjects import Found, Subject, chained
from bioecon.errors import SolveError
from bioecon.model.graph import Graph, Lowering, graph_of, vector_of
from bioecon.model.problem import Problem
from bioecon.model.queries import structure_of
from bioecon.systems.control import instance_of, require_profit, state_columns, system_of
from bioecon.systems.profit import profit_rate
from bioecon_solvers.core.compiling import compiled
from bioecon_solvers.core.extinction import ALMOST_ZERO
from bioecon_solvers.core.symbolic import Array, Batch
from bioecon_solvers.ranges import Reading, SearchSettings
from bioecon_solvers.stationary import (
    FREE,
    Conditions,
    Enumeration,
    SearchCache,
    StateSlopes,
    SteadyState,
    Verdict,
    steady_states,
)

_SETTINGS = SearchSettings(scan=128, noise=1e-10)
# A profit below this share of its terms is all rounding error.
_ROUNDING = 1e-10


def _earning_slopes(graph: Graph) -> Batch:
    lowering = Lowering(graph)
    earned = ca.vertcat(profit_rate(lowering), lowering.per_stock("catch"))
    slopes = [ca.jacobian(earned, ca.vertcat(graph.x, graph.u)), ca.jacobian(earned, graph.p)]
    return Batch([graph.x, graph.u, graph.t, graph.p], slopes, (0, 1))


def state_rows(
    conditions: Conditions, problems: Sequence[Problem], states: Sequence[SteadyState], moves: Array
) -> tuple[Array, Array]:
    """For each problem's state, `state_columns` with shadow prices, and their slopes."""
    n, m, _ = conditions.system.sizes
    own = conditions.compiled(StateSlopes)
    moves = moves[:, : -n - 1]
    by_point, by_costate = np.split(own(states, moves), [n + m], axis=1)
    values = np.array([[*cells(p, [s])[0], *s.costate] for p, s in zip(problems, states, strict=True)])
    x, u, p = values[:, :n], values[:, n : n + m], np.array([vector_of(problem) for problem in problems])
    earned_by_point, earned_by_p = compiled(graph_of(problems[0]), _earning_slopes)(
        np.where(x == 0, ALMOST_ZERO, x), u, [0.0], p
    )
    p_moves = moves[:, 2 * (n + m) : -1]
    with np.errstate(all="ignore"):
        earned = chained(np.concatenate([earned_by_point, earned_by_p], 2), np.hstack([by_point, p_moves]))
        # A profit that is all rounding error, as under open access, must not be searched for its extremes.
        terms = np.where(np.isfinite(p), np.abs(earned_by_p[:, 0] * p), 0.0).sum(axis=1)
    values[np.abs(values[:, n + m]) < _ROUNDING * terms, n + m] = 0.0
    slopes = np.concatenate([by_point, earned, by_costate], axis=1)
    return values, np.where(values[:, :, None] == 0, 0.0, slopes)


def state_words(problem: Problem, state: SteadyState) -> list[Statement]:
    codes = state.active_set[len(state.x) + len(state.u) :]
    binding = (
        name for name, code in zip(structure_of(problem).constraints, codes, strict=False) if code != FREE
    )
    bounds = stock_words(problem, state.x) + effort_words(problem, state.u)
    return bounds + [Statement(f"the constraint '{name}'", "binds") for name in binding]


def _readings(
    conditions: Conditions, problems: list[Problem], found: list[Enumeration], moves: Array
) -> list[Found]:
    lack = (
        "there is no open-access equilibrium." if conditions.myopic else "there is no optimal steady state."
    )
    readings: list[Found] = [SolveError(lack)] * len(problems)
    if solved := [case for case, enumeration in enumerate(found) if enumeration.states]:
        firsts = [found[case].states[0] for case in solved]
        rows = state_rows(conditions, [problems[case] for case in solved], firsts, moves[solved])
        count = len(state_columns(problems[0], shadow=not conditions.myopic))
        for case, state, values, slopes in zip(solved, firsts, *rows, strict=True):
            words = state_words(problems[case], state)
            if state.verdict is not Verdict.MAXIMUM:
                doubt = Statement("the verdict", f"is {verdict(state)}", doubtful=True)
                words.append(Statement("an extinct stock", "can invade") if conditions.myopic else doubt)
            readings[case] = Reading(values[:count], tuple(words), slopes[:count], found[case].proven)
    return readings


def _steady(cache: SearchCache, problems: list[Problem], moves: Array) -> list[Found]:
    conditions = system_of(problems[0], "steady", timeless=True).compiled(Conditions)
    found = steady_states(conditions, list(map(instance_of, problems)), cache)
    return _readings(conditions, problems, found, moves)


def _bionomic(cache: SearchCache, problems: list[Problem], moves: Array) -> list[Found]:
    conditions, found = open_access(problems, cache)
    # An open fishery knows no floors.
    moves[:, : conditions.system.sizes[0]] = 0.0
    return _readings(conditions, problems, found, moves)


def resting_subject(problem: Problem, verb: str) -> Subject:
    """The subject of "steady" or "bionomic"."""
    system_of(problem, verb, timeless=True)
    require_profit(problem, verb)
    columns = state_columns(problem, shadow=verb == "steady")
    return Subject(
        columns, len(columns), partial(_steady if verb == "steady" else _bionomic, SearchCache()), _SETTINGS
    )
