"""The first equilibrium under a rule as the subject of a band. All slopes but the eigenvalues' are exact."""

from functools import partial

import casadi as ca
import numpy as np

from bioecon.analysis.policy import wording
from bioecon.analysis.policy.equilibria import between_pulses, eigenvalue_columns, points_of, rates_at
from bioecon.analysis.steady.pyomo_systems import Square
from bioecon.analysis.uncertainty.regimes import Statement, effort_words, stock_words
from bioecon.analysis.uncertainty.subjects import Found, Subject, chained
from bioecon.errors import SolveError
from bioecon.model.graph import graph_of
from bioecon.model.problem import Problem
from bioecon.systems.control import state_columns
from bioecon.systems.hybrid import layout_of, system_of
from bioecon_solvers.core.compiling import compiled
from bioecon_solvers.core.symbolic import Array, Batch
from bioecon_solvers.hybrid import Equilibria, Equilibrium, Mode, Point, equilibria
from bioecon_solvers.ranges import Reading, SearchSettings
from bioecon_solvers.stationary import Implicit

_SETTINGS = SearchSettings(scan=96, precision=1e-7, noise=1e-10)
_STABILITY = {
    True: [],
    False: [Statement("the equilibrium", "is unstable", doubtful=True)],
    None: [Statement("its stability", "is undecided")],
}


def _root_slopes(balance: Square) -> Implicit:
    return Implicit(balance.unknowns, balance.setting, balance.residual, balance.unknowns)


def _rate_slopes(mode: Mode) -> Batch:
    x, t, p = mode.system.x, mode.system.t, mode.system.p
    return Batch([x, t, p], [ca.jacobian(mode.rates, ca.vertcat(x, p))], (0,))


def _slopes(problem: Problem, rule: str | None, start: Point, found: Equilibrium, moves: Array) -> Array:
    """The derivatives of `state_columns`."""
    graph, balance, x, layout = graph_of(problem), found.balance, found.point.x, layout_of(problem)
    first = 2 * (len(x) + len(problem.efforts))
    given = np.append(balance.numbers(start), found.absent)
    shifts = np.zeros((len(given), moves.shape[1]))
    shifts[: graph.p.numel()] = moves[first : first + graph.p.numel()]
    by_root = compiled(balance, _root_slopes)(found.root[None], given[None], shifts[None])[0, : len(x)]
    stocks = np.where(start.setting.floored, x, start.scales)[:, None] * by_root
    system = system_of(problem, rule)
    (rates,) = found.in_system(system).mode.compiled(_rate_slopes)(x, [0.0], start.setting.p)
    rates = chained(rates[0], np.vstack([stocks, shifts[: system.p.numel()]]))
    return np.vstack([stocks, layout.in_table_order(rates, axis=0)])


def _reading(problem: Problem, rule: str | None, start: Point, listed: Equilibria, moves: Array) -> Reading:
    found = listed.found[0]
    x, rates = found.point.x, rates_at(problem, rule, found)
    eigenvalues = np.full(2 * len(x), np.nan)
    eigenvalues[: 2 * len(found.eigenvalues)] = np.c_[found.eigenvalues.real, found.eigenvalues.imag].ravel()
    unknown = np.full((len(eigenvalues), moves.shape[1]), np.nan)
    words = stock_words(problem, x) + (effort_words(problem, rates[: len(problem.efforts)]) if rule else [])
    words += [] if found.kind == "regular" else [Statement("the equilibrium", f"is {found.kind}")]
    words += [Statement("", region)] if (region := wording.region(found.mode)) else []
    words += _STABILITY[found.stable]
    slopes = np.vstack([_slopes(problem, rule, start, found, moves), unknown])
    return Reading(np.concatenate([x, rates, eigenvalues]), tuple(words), slopes, listed.proven)


def _read(rule: str | None, problems: list[Problem], moves: Array) -> list[Found]:
    starts = points_of(problems, rule)
    return [
        _reading(problem, rule, start, listed, move)
        if listed.found
        else SolveError("no equilibrium was found.")
        for problem, start, listed, move in zip(problems, starts, equilibria(starts), moves, strict=True)
    ]


def balance_subject(problem: Problem, policy: str | None) -> Subject:
    rule = between_pulses(problem, policy)
    points_of([problem], rule)
    plain = state_columns(problem)
    return Subject((*plain, *eigenvalue_columns(problem)), len(plain), partial(_read, rule), _SETTINGS)
