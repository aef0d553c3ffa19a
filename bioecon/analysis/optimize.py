"""The optimal path, as tables that carry their own evidence."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby

import numpy as np

from bioecon.analysis.answer import Analysis, Answer, Cell, Outcome, Table, attempt
from bioecon.analysis.control_system import earnings, instance_of, require_profit, state_columns, system_of
from bioecon.analysis.stationary import cells, confirmed
from bioecon.errors import BioeconError
from bioecon.model.problem import Problem
from bioecon.model.structure import refusal
from bioecon_solvers.control.endings import AtRest, Repeating
from bioecon_solvers.control.exact import FAR_FROM_REST, rest_check
from bioecon_solvers.control.optimum import Optimum
from bioecon_solvers.control.readout import Rows, arcs_of, in_units, path_rows, value_of
from bioecon_solvers.control.solve import Memory, optimal_path
from bioecon_solvers.control.targets import Target
from bioecon_solvers.failure import SolverFailure, Unbounded
from bioecon_solvers.stationary.census import steady_states
from bioecon_solvers.stationary.conditions import Conditions
from bioecon_solvers.stationary.states import SteadyState
from bioecon_solvers.symbolic import Array

_CHUNK = 32
_EXPLANATIONS = {
    "chatters": "The true optimum chatters: it switches effort infinitely often, so no policy attains it. "
    "This is the best path on a fine mesh. A cost that rises with the square of effort would smooth it.",
    "approximate": "The arcs of the optimum could not be identified. This is the best path on a fine mesh, "
    "and Pontryagin's conditions are not confirmed for it.",
    "cycles": "The optimum cycles instead of settling. Long-run values are means over a cycle.",
}


def _check_inputs(problem: Problem) -> None:
    origin, structure = problem._origin, problem._structure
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


def _steady_states(problems: Sequence[Problem]) -> Sequence[Sequence[SteadyState] | None]:
    """Each problem's steady states, where one search can serve them all."""
    try:
        system = system_of(problems[0], "optimize", timeless=True)
        require_profit(problems[0], "optimize")
        if np.isinf(problems[0].horizon):
            found = steady_states(system.compiled(Conditions), [instance_of(problem) for problem in problems])
            return [census.states for census in found]
    except (BioeconError, SolverFailure):
        pass
    return [None] * len(problems)


def _solve(problems: Sequence[Problem], wanted: tuple[str, ...]) -> Iterator[Outcome]:
    memory: Memory | None = None

    def solved(problem: Problem, states: Sequence[SteadyState] | None) -> Answer:
        nonlocal memory
        system = system_of(problem, "optimize")
        _check_inputs(problem)
        try:
            optimum, memory = optimal_path(system, instance_of(problem), states, memory)
        except Unbounded as cause:
            raise refusal(problem._origin, "economics", f"unbounded profit: {cause}") from None
        return _answer(problem, _against_pyomo(problem, optimum))

    for _, group in groupby(problems, key=lambda problem: problem._structure):
        batch, memory = list(group), None
        for problem, states in zip(batch, _steady_states(batch), strict=True):
            yield attempt(problem, partial(solved, problem, states))


def _against_pyomo(problem: Problem, optimum: Optimum) -> Optimum:
    """The optimum, with its end checked against the steady state that the Pyomo system gives."""
    ending, system = optimum.ending, optimum.case.system
    if not (isinstance(ending, AtRest) and system.autonomous):
        return optimum
    state, _ = confirmed(problem, system.compiled(Conditions), ending.target.state)
    ending = AtRest(ending.case, Target(ending.case, state))
    fresh = rest_check(ending, optimum.path)
    return replace(
        optimum, ending=ending, checks=tuple(fresh if c.name == fresh.name else c for c in optimum.checks)
    )


def _status(optimum: Optimum) -> str:
    failed = ", ".join(check.name for check in optimum.checks if not check.passed)
    words = []
    if optimum.chatters:
        words.append("chatters")
    elif isinstance(optimum.ending, Repeating) and optimum.case.system.autonomous:
        words.append("cycles")
    if optimum.holds is None and not optimum.chatters:
        words.append("approximate")
    return "; ".join([*words, *([f"failed: {failed}"] if failed else [])]) or "optimal"


def _numbers(problem: Problem, optimum: Optimum, rows: Rows) -> Array:
    """The values of `state_columns` with shadow prices."""
    # At a break in the equations, each row speaks for its own side.
    inside = rows.t + 1e-9 * (rows.clock - rows.t)
    (earned,) = earnings(problem)(rows.x, rows.u, inside[:, None], optimum.case.instance.p)
    return np.hstack([rows.x, rows.u, earned, rows.costate])


def _long_run(problem: Problem, optimum: Optimum, last: Array) -> list[float]:
    ending, path = optimum.ending, optimum.path
    if isinstance(ending, AtRest) and optimum.case.system.autonomous:
        return [*cells(problem, [ending.target.state])[0], *ending.target.state.costate.tolist()]
    if isinstance(ending, Repeating):
        end = optimum.window
        edges = np.unique(path.edges.clip(end - ending.period(path, end), end))
        nodes, weights = np.polynomial.legendre.leggauss(5)
        times = edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2
        numbers = _numbers(problem, optimum, in_units(optimum, path.at(times.ravel())))
        last = np.average(numbers, axis=0, weights=np.outer(np.diff(edges), weights).ravel())
    return list(last.tolist())


def _warnings(problem: Problem, optimum: Optimum, status: str, long_run: Sequence[float]) -> tuple[str, ...]:
    warnings = [text for word, text in _EXPLANATIONS.items() if word in status]
    if not all(check.passed for check in optimum.checks):
        warnings.append("A check failed, so this result may be wrong. The table 'checks' gives the figures.")
    ending = optimum.ending
    autonomous = optimum.case.system.autonomous
    if autonomous and isinstance(ending, AtRest) and ending.gap(optimum.path) > FAR_FROM_REST:
        warnings.append(
            "The path is still far from the long-run state shown when the computation stops, "
            "so it is not confirmed that the path ends there."
        )
    for (name, stock), level, size in zip(
        problem.stocks.items(), long_run, optimum.case.scales.x, strict=False
    ):
        if stock.initial > 0 and stock.min >= 0 and level <= 1e-9 * size:
            warnings.append(
                f"On the optimal path {name} dies out. To keep it, set a floor with stocks.{name}.min."
            )
    return tuple(warnings)


def _answer(problem: Problem, optimum: Optimum) -> Answer:
    columns, rows, status = state_columns(problem, shadow=True), path_rows(optimum), _status(optimum)
    numbers = _numbers(problem, optimum, rows)
    long_run = _long_run(problem, optimum, numbers[-1])
    efforts = problem._structure.efforts
    arcs: list[list[Cell]] = [[efforts[j], start, end, kind] for j, start, end, kind in arcs_of(optimum)]
    checks: list[list[Cell]] = [
        [check.name, float(check.value), check.tolerance, check.passed] for check in optimum.checks
    ]
    tables = {
        "optimum": Table(("npv", "status", *columns), [[value_of(optimum), status, *long_run]]),
        "path": Table(("t", *columns), np.column_stack([rows.t, numbers]).tolist()),
        "arcs": Table(("effort", "start", "end", "kind"), arcs),
        "checks": Table(("check", "value", "tolerance", "passed"), checks),
    }
    return Answer(tables, _warnings(problem, optimum, status, long_run), optimum)


OPTIMIZE = Analysis("optimize", ("optimum", "path", "arcs", "checks"), _solve, _CHUNK)
