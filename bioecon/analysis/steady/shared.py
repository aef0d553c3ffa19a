"""What `steady` and `bionomic` share: solving a chunk of cases, and the cells of a steady state."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby

import numpy as np

from bioecon.analysis.steady.pyomo_systems import confirm
from bioecon.errors import BioeconError
from bioecon.model.graph import vector_of
from bioecon.model.problem import Problem
from bioecon.model.queries import structure_of
from bioecon.runner.answer import Answer, Outcome, attempt
from bioecon.systems.control import earnings, instance_of
from bioecon_solvers.core.extinction import ALMOST_ZERO, RESIDUE
from bioecon_solvers.core.failure import SolverFailure
from bioecon_solvers.stationary import Conditions, Enumeration, SteadyState, with_least_control

_VECTORS = ("x", "u", "costate")
CHUNK = 512
# In a larger batch IPOPT would take most of the time, only to return Newton's roots unchanged.
MOST_CASES_CONFIRMED = 100


def together(
    solve: Callable[[Sequence[Problem]], Sequence[Outcome]], problems: Sequence[Problem]
) -> Iterator[Outcome]:
    """Solve neighbours of one structure in one call. If that fails, each case answers for itself."""
    for _, group in groupby(problems, key=structure_of):
        batch = list(group)
        try:
            yield from solve(batch)
        except (SolverFailure, BioeconError):
            yield from (attempt(problem, partial(_alone, solve, problem)) for problem in batch)


def _alone(solve: Callable[[Sequence[Problem]], Sequence[Outcome]], problem: Problem) -> Answer:
    (outcome,) = solve([problem])
    if isinstance(outcome, BioeconError):
        raise outcome
    return outcome


def confirmed(conditions: Conditions, state: SteadyState) -> tuple[SteadyState, str]:
    """The state as IPOPT solves its Pyomo system, and the solver's name. A degenerate root stays Newton's."""
    try:
        root, solver = confirm(conditions, state.unknowns, state.setting)
    except SolverFailure:
        return state, "newton"
    if not np.allclose(root, state.unknowns, rtol=1e-6, atol=1e-6):
        return state, "newton"
    point = conditions.points(root, state.setting)
    exact = {name: np.where(getattr(state, name) == 0, 0.0, getattr(point, name)[0]) for name in _VECTORS}
    return replace(state, **exact), solver  # type: ignore[arg-type]


def solved(
    problem: Problem, conditions: Conditions, states: Sequence[SteadyState], batch: int
) -> Iterator[tuple[SteadyState, list[float], str]]:
    """Each state with its `cells`, and the name of the solver that had the last word on it."""
    final, solvers = [], []
    for root in states:
        state, solver = confirmed(conditions, root) if batch <= MOST_CASES_CONFIRMED else (root, "newton")
        if state.arbitrary:
            # An effort that is free of cost and limit is shown at what just keeps its stock extinct.
            state = with_least_control(conditions.system, instance_of(problem), state)
        final.append(state)
        solvers.append(solver)
    return zip(final, cells(problem, final), solvers, strict=True)


def sharing(enumeration: Enumeration) -> tuple[str, ...]:
    text = "Some fleets are equally good, so they can share the effort in many ways. One way is listed."
    return (text,) if any(state.shared for state in enumeration.states) else ()


def cells(problem: Problem, states: Sequence[SteadyState]) -> list[list[float]]:
    """For each state, the values of `state_columns`."""
    if not states:
        return []
    x, u = np.array([state.x for state in states]), np.array([state.u for state in states])
    # An extinct stock is given a trace, so that a cost per unit of catch such as c/x has a value.
    (earned,) = earnings(problem)(np.where(x == 0, ALMOST_ZERO, x), u, [0.0], vector_of(problem))
    return np.hstack([x, u, np.where(np.abs(earned) < RESIDUE, 0.0, earned)]).tolist()
