"""A harvest rule's value and risks as the subject of a band. A switch or a pulse leaves no exact slopes."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial

import numpy as np

from bioecon.analysis.policy import metrics
from bioecon.analysis.policy.inspection import SLACK
from bioecon.analysis.policy.remarks import Breach
from bioecon.analysis.policy.valuation import npv_of, require_finite_value, valuation_of
from bioecon.analysis.uncertainty.regimes import Regime, Statement
from bioecon.analysis.uncertainty.subjects import Found, Subject
from bioecon.model.problem import Problem
from bioecon.systems.hybrid import Rule
from bioecon_solvers.core.extinction import EXTINCT
from bioecon_solvers.core.failure import SolverFailure
from bioecon_solvers.core.symbolic import Array
from bioecon_solvers.ranges import Reading, SearchSettings

SETTINGS = SearchSettings(scan=128, budget=400, precision=1e-6, noise=1e-8, step=1e-4)


def floors_of(problem: Problem) -> Array:
    """The level above which each stock is safe: its `limit`, or a higher `min` other than 0. NaN if none."""
    stocks = problem.stocks.values()
    limits = np.array([stock.limit for stock in stocks], dtype=float)
    floors: Array = np.fmax(limits, [s.min if 0 != s.min > -math.inf else np.nan for s in stocks])
    return floors


def margins_of(problem: Problem, lowest: Array) -> Array:
    """How far each stock stays above its floor, as a share of it. It is positive where the stock is safe."""
    floors = floors_of(problem)
    starts = np.array([abs(stock.initial) or 1.0 for stock in problem.stocks.values()])
    # A stock may be held exactly on its limit, but one that reaches 0 is lost.
    margins: Array = (lowest - floors) / np.where(floors == 0, starts, np.abs(floors))
    return margins + np.where(floors == 0, -SLACK, SLACK)


def _regime(problem: Problem, lowest: Array, breaches: Iterable[Breach]) -> Regime:
    words = []
    for (name, stock), least in zip(problem.stocks.items(), lowest, strict=True):
        if stock.min >= 0 and stock.initial > 0 and least <= EXTINCT * stock.initial:
            words.append(Statement(name, "dies out"))
        if stock.limit is not None and least < stock.limit - SLACK * abs(stock.limit):
            words.append(Statement(name, "falls below its limit"))
    return (*words, *(Statement(breach.subject, breach.predicate) for breach in breaches))


def value_alone(rule: Rule, problem: Problem) -> Reading:
    return Reading(np.array([npv_of(problem, rule)]), ())


def _value_and_lowest(rule: Rule, problem: Problem) -> Reading:
    found = valuation_of(problem, rule)
    return Reading(np.r_[found.npv, found.lowest], _regime(problem, found.lowest, found.breaches))


def _every_measure(rule: Rule, columns: Sequence[str], problem: Problem) -> Reading:
    found = metrics.measure_rule(problem, rule)
    cells = found.by_column(problem)
    return Reading(
        np.array([cells[name] for name in columns]), _regime(problem, found.lowest, found.breaches)
    )


def each_with(read: Callable[[Problem], Reading]) -> Callable[[list[Problem], Array], list[Found]]:
    def attempted(problem: Problem) -> Found:
        try:
            return read(problem)
        except SolverFailure as failure:
            return failure

    return lambda problems, moves: [attempted(problem) for problem in problems]


def rule_subject(problem: Problem, rule: Rule, quantities: Sequence[str]) -> Subject:
    """The rule's row of `compare`. Its slower columns are computed only if they are among the quantities."""
    require_finite_value(problem)
    quick = ("npv", *(f"lowest.{name}" for name in problem.stocks))
    if set(quantities) <= set(quick):
        return Subject(quick, len(quick), each_with(partial(_value_and_lowest, rule)), SETTINGS)
    columns = tuple(dict.fromkeys([*quick, *metrics.columns_of(problem)]))
    return Subject(columns, len(quick), each_with(partial(_every_measure, rule, columns)), SETTINGS)
