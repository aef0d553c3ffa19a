"""The optimal path of each case."""

import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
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
from bioecon_solvers import control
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
    """Each problem's steady states, where one search can serve them all. Else each solve seeks its own."""
    with suppress(BioeconError, SolverFailure, deadline.OutOfTime):
        system = system_of(problems[0], "optimize", timeless=True)
        require_profit(problems[0], "optimize")
        if np.isinf(problems[0].horizon):
            with control.attempt(control.Stage.STEADY_STATES), deadline.until(stop):
                found = steady_states(system.compiled(Conditions), list(map(instance_of, problems)))
            return [enumeration.states for enumeration in found]
    return [None] * len(problems)


def _solve(time_limit: float, problems: Sequence[Problem], wanted: tuple[str, ...]) -> Iterator[Outcome]:
    warm_start: control.WarmStart | None = None

    def solved(
        problem: Problem, states: Sequence[SteadyState] | None, stop: float, earlier: list[control.Step]
    ) -> Answer:
        nonlocal warm_start
        system, instance = system_of(problem, "optimize"), instance_of(problem)
        _check_inputs(problem)
        simulator = RivalSimulator(problem)
        try:
            with control.recording() as steps:
                optimum, warm_start = control.optimal_path(
                    system, instance, simulator, states, warm_start, stop
                )
        except Unbounded as cause:
            opening = "" if isinstance(cause, Unlimited) else "unbounded profit: "
            raise refusal_of(problem, "economics", f"{opening}{cause}") from None
        except SolverFailure as cause:
            raise SolverFailure(f"{cause}{control.tried(steps, str(cause))}") from None
        if state := optimum.own_rest:
            optimum = control.with_rest(optimum, confirmed(system.compiled(Conditions), state)[0])
        return answer_of(problem, optimum, earlier + steps)

    for _, group in groupby(problems, key=structure_of):
        batch, warm_start, stop = list(group), None, time.monotonic() + time_limit
        with control.recording() as earlier:
            shared = _steady_states(batch, stop + (len(batch) - 1) * time_limit)
        for problem, states in zip(batch, shared, strict=True):
            stop = stop if len(batch) == 1 else time.monotonic() + time_limit
            yield attempt(problem, partial(solved, problem, states, stop, earlier))
            earlier = []


def optimization(time_limit: float) -> Analysis:
    """`time_limit` is in seconds, for each case."""
    if not (is_number(time_limit) and time_limit > 0):
        raise InputError(f"time_limit: must be a positive number of seconds, not {time_limit!r:.60}.")
    return Analysis(
        "optimize", ("optimum", "path", "arcs", "checks", "trace"), partial(_solve, time_limit), _CHUNK
    )


OPTIMIZE = optimization(limits.SOLVE_SECONDS)
