"""The first equilibrium under a rule as the subject of a band. All slopes but the eigenvalues' are exact."""

from functools import partial

import casadi as ca
import numpy as np

from bioecon.analysis.policy import wording
from bioecon.analysis.policy.equilibria import between_pulses, paying_mode, points_of, rate_columns, rates_at
from bioecon.analysis.uncertainty.regimes import effort_words, stock_words
from bioecon.analysis.uncertainty.subjects import Found, Subject, chained
from bioecon.errors import SolveError
from bioecon.model.graph import graph_of
from bioecon.model.problem import Problem
from bioecon.systems.hybrid import layout_of
from bioecon_solvers.core.symbolic import Array, Batch
from bioecon_solvers.hybrid.balance import Equilibrium, balance_of
from bioecon_solvers.hybrid.equilibria import Equilibria, equilibria
from bioecon_solvers.hybrid.point import Point
from bioecon_solvers.ranges import Reading, SearchSettings
from bioecon_solvers.stationary import Implicit

_CARE = SearchSettings(scan=96, precision=1e-7, noise=1e-10)
_STABILITY = {True: [], False: ["the equilibrium is unstable"], None: ["its stability is undecided"]}


def _slopes(problem: Problem, rule: str | None, start: Point, found: Equilibrium, moves: Array) -> Array:
    """The derivatives of the stocks and of `rate_columns`."""
    graph, balance, x, layout = graph_of(problem), balance_of(found.mode), found.point.x, layout_of(problem)
    first = 2 * (len(x) + len(problem.efforts))
    given = np.append(balance.numbers(start), found.absent)
    shifts = np.zeros((len(given), moves.shape[1]))
    shifts[: graph.p.numel()] = moves[first : first + graph.p.numel()]
    implicit = graph.compiled(
        ("balance slopes", found.mode),
        lambda: Implicit(balance.unknowns, balance.given, balance.residual, balance.unknowns),
    )
    by_root = implicit(found.root[None], given[None], shifts[None])[0, : len(x)]
    stocks = np.where(start.setting.floored, x, start.yardsticks)[:, None] * by_root
    mode = paying_mode(problem, rule, found)
    system = mode.system
    inputs = [system.x, system.t, system.p]
    (rates,) = graph.compiled(
        ("rate slopes", mode),
        lambda: Batch(inputs, [ca.jacobian(mode.rates, ca.vertcat(system.x, system.p))], (0,)),
    )(x, [0.0], start.setting.p)
    rates = chained(rates[0], np.vstack([stocks, shifts[: system.p.numel()]]))
    return np.vstack([stocks, rates[layout.efforts], rates[:1], rates[layout.catches]])


def _reading(problem: Problem, rule: str | None, start: Point, listed: Equilibria, moves: Array) -> Reading:
    found = listed.found[0]
    x, rates = found.point.x, rates_at(problem, rule, found)
    eigenvalues = np.full(2 * len(x), np.nan)
    eigenvalues[: 2 * len(found.eigenvalues)] = np.c_[found.eigenvalues.real, found.eigenvalues.imag].ravel()
    unknown = np.full((len(eigenvalues), moves.shape[1]), np.nan)
    words = stock_words(problem, x) + (effort_words(problem, rates[: len(problem.efforts)]) if rule else [])
    words += [] if found.kind == "regular" else [f"the equilibrium is {found.kind}"]
    words += [*filter(None, [wording.region(found.mode)]), *_STABILITY[found.stable]]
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
    rule, stocks = between_pulses(problem, policy), problem.stocks
    points_of([problem], rule)
    plain = (*stocks, *rate_columns(problem))
    eigenvalues = (f"eigenvalue.{k + 1}.{part}" for k in range(len(stocks)) for part in ("real", "imag"))
    return Subject((*plain, *eigenvalues), len(plain), partial(_read, rule), _CARE)
