"""The optimal path as the subject of a band."""

import numpy as np

from bioecon.analysis.optimal.paths import OPTIMIZE
from bioecon.analysis.uncertainty.regimes import Statement, effort_words, stock_words
from bioecon.analysis.uncertainty.resting import state_rows, state_words
from bioecon.analysis.uncertainty.subjects import Found, Subject, chained
from bioecon.model.problem import Problem
from bioecon.runner.answer import Answer
from bioecon.systems.control import require_profit, state_columns, system_of
from bioecon_solvers.control import value_slopes
from bioecon_solvers.core.symbolic import Array
from bioecon_solvers.ranges import Reading, SearchSettings
from bioecon_solvers.stationary import Conditions

# A path costs as much as a hundred steady states, and is known to fewer digits.
_SETTINGS = SearchSettings(scan=16, starts=2, budget=80, precision=1e-5, noise=1e-7, step=1e-3)


def _reading(problem: Problem, found: Answer, moves: Array) -> Reading:
    optimum, (n, m) = found.detail, (len(problem.stocks), len(problem.efforts))
    value, _, *long_run = found.tables["optimum"].rows[0]
    values = np.array([value, *long_run], dtype=float)
    slopes = np.full((len(values), moves.shape[1]), np.nan)
    slopes[:1] = chained(value_slopes(optimum)[None], moves)
    if state := optimum.own_rest:
        conditions = optimum.case.system.compiled(Conditions)
        slopes[1:] = state_rows(conditions, [problem], [state], moves[None])[1][0]
        words = state_words(problem, state)
    else:
        words = stock_words(problem, values[1 : 1 + n]) + effort_words(problem, values[1 + n : 1 + n + m])
    if not (status := optimum.status).optimal:
        words.append(Statement("the status", f"is '{status}'", doubtful=True))
    return Reading(values, tuple(words), slopes)


def _read(problems: list[Problem], moves: Array) -> list[Found]:
    outcomes = zip(problems, OPTIMIZE.solve(problems, ("optimum",)), moves, strict=True)
    return [
        found if isinstance(found, Exception) else _reading(p, found, move) for p, found, move in outcomes
    ]


def optimum_subject(problem: Problem) -> Subject:
    """Shadow prices often peak where a regime ends and paths are slow to solve, so they come on request."""
    system_of(problem, "optimize")
    require_profit(problem, "optimize")
    columns = ("npv", *state_columns(problem, shadow=True))
    return Subject(columns, len(columns) - len(problem.stocks), _read, _SETTINGS)
