"""The optimal path of each case."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby

import numpy as np

from bioecon import limits
from bioecon.analysis.optimal.rivals import RivalSimulator
from bioecon.analysis.optimal.tables import answer_of
from bioecon.analysis.steady.shared import confirmed
from bioecon.errors import BioeconError, InputError
from bioecon.model.problem import Problem
from bioecon.model.queries import origin_of, refusal_of, structure_of
from bioecon.model.reader import is_number
from bioecon.model.structure import refusal
from bioecon.runner.answer import Analysis, Answer, Outcome, attempt
from bioecon.systems.control import instance_of, require_profit, system_of
from bioecon_solvers.control.exact import rest_check
from bioecon_solvers.control.horizon.terminal import AtRest
from bioecon_solvers.control.horizon.turnpike import Turnpike
from bioecon_solvers.control.solve import WarmStart, optimal_path
from bioecon_solvers.control.verify.optimum import Optimum
from bioecon_solvers.core import deadline
from bioecon_solvers.core.failure import SolverFailure, Unbounded, Unlimited
from bioecon_solvers.stationary import Conditions, SteadyState, steady_states

_CHUNK = 32


def _check_inputs(problem: Problem) -> None:
    origin, structure = origin_of(problem), structure_of(problem)
    require_profit(problem, "optimize")
    for name, stock in problem.stocks.items():
        if not stock.min <= stock.initial <= stock.max:
            cause = f"infeasible bounds: the start lies outside [{stock.min:g}, {stock.max:g}]."
            raise refusal(origin, f"stocks.{name}", f"{cause} Change initial, min or max.")
    if np.isfinite(problem.horizon):
        return
    for key in structure.formulas:
        if key.startswith(("final.", "economics.terminal_value")):
            raise refusal(origin, key, "applies at the horizon, but there is none. Set economics.horizon.")
    if problem.discount == 0:
        cause = "unbounded profit: with no discount and no horizon, the total has no finite value."
        raise refusal(
            origin, "economics.discount", f"{cause} Set one of them, or use steady for the long run."
        )


def _steady_states(problems: Sequence[Problem], stop: float) -> Sequence[Sequence[SteadyState] | None]:
    """Each problem's steady states, where one search can serve them all."""
    try:
        system = system_of(problems[0], "optimize", timeless=True)
        require_profit(problems[0], "optimize")
        if np.isinf(problems[0].horizon):
            with deadline.until(stop):
                found = steady_states(system.compiled(Conditions), list(map(instance_of, problems)))
            return [enumeration.states for enumeration in found]
    except (BioeconError, SolverFailure, deadline.OutOfTime):
        pass
    return [None] * len(problems)


def _solve(time_limit: float, problems: Sequence[Problem], wanted: tuple[str, ...]) -> Iterator[Outcome]:
    warm_start: WarmStart | None = None

    def solved(problem: Problem, states: Sequence[SteadyState] | None, stop: float) -> Answer:
        nonlocal warm_start
        system, simulator = system_of(problem, "optimize"), RivalSimulator(problem)
        _check_inputs(problem)
        try:
            optimum, warm_start = optimal_path(
                system, instance_of(problem), simulator, states, warm_start, stop
            )
        except Unbounded as cause:
            opening = "" if isinstance(cause, Unlimited) else "unbounded profit: "
            raise refusal_of(problem, "economics", f"{opening}{cause}") from None
        return answer_of(problem, _against_pyomo(problem, optimum))

    for _, group in groupby(problems, key=structure_of):
        batch, warm_start, stop = list(group), None, time.monotonic() + time_limit
        shared = _steady_states(batch, stop + (len(batch) - 1) * time_limit)
        for problem, states in zip(batch, shared, strict=True):
            stop = stop if len(batch) == 1 else time.monotonic() + time_limit
            yield attempt(problem, partial(solved, problem, states, stop))


def _against_pyomo(problem: Problem, optimum: Optimum) -> Optimum:
    """The optimum, with its end checked against the steady state that the Pyomo system gives."""
    terminal, system = optimum.terminal, optimum.case.system
    if not (isinstance(terminal, AtRest) and optimum.own_rest):
        return optimum
    state, _ = confirmed(system.compiled(Conditions), terminal.turnpike.state)
    terminal = AtRest(terminal.case, Turnpike(terminal.case, state))
    fresh = rest_check(terminal, optimum.path)
    checks = tuple(fresh if check.name == fresh.name else check for check in optimum.checks)
    return replace(optimum, terminal=terminal, rest=state, checks=checks)


def optimization(time_limit: float) -> Analysis:
    """`time_limit` is in seconds, for each case."""
    if not (is_number(time_limit) and time_limit > 0):
        raise InputError(f"time_limit: must be a positive number of seconds, not {time_limit!r:.60}.")
    return Analysis("optimize", ("optimum", "path", "arcs", "checks"), partial(_solve, time_limit), _CHUNK)


OPTIMIZE = optimization(limits.SOLVE_SECONDS)
