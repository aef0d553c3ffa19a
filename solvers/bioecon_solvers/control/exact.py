"""Solves a plan on a horizon that is long enough, and checks the result."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from bioecon_solvers.control.direct.coarse import LONGEST_HORIZON
from bioecon_solvers.control.direct.collocation import VISIBLE_DISCOUNTING
from bioecon_solvers.control.horizon.terminal import AtRest, Ending, Fading, Repeating, size_of
from bioecon_solvers.control.horizon.turnpike import Target, late_states
from bioecon_solvers.control.model.constraints import BadPlan
from bioecon_solvers.control.model.mesh import first_elements
from bioecon_solvers.control.model.scaled import Case
from bioecon_solvers.control.model.trajectory import Trajectory
from bioecon_solvers.control.multiphase.newton import Solution
from bioecon_solvers.control.multiphase.residuals import Survey
from bioecon_solvers.control.multiphase.switching_times import sharpen, solve_once
from bioecon_solvers.control.structure.arcs import Plan
from bioecon_solvers.control.verify.checks import Check, feasibility, optimality
from bioecon_solvers.control.verify.optimum import Optimum
from bioecon_solvers.core.symbolic import Array

_AT_REST = 2e-6
FAR_FROM_REST = 0.1


def exact(ending: Ending, plan: Plan, path: Trajectory, close: bool = False) -> Optimum:
    """Solve a plan from a guess, and check the result. A `close` guess is a neighbouring case's solution."""
    case, edges = ending.case, path.edges if close else None
    if isinstance(ending, AtRest) and not close and not _is_discounted_away(case, path):
        ending, solution = _extended(ending, plan, path, needed_horizon(ending, path), None)
    else:
        solution = sharpen(case, plan, path.at, ending.tail(), ending.window(plan.end), edges)
    for _ in range(5):
        if not isinstance(ending, AtRest) or _is_long_enough(ending, solution.trajectory):
            break
        if _is_long_enough(ending := _where_it_ends(ending, path := solution.trajectory), path):
            break
        ending, solution = _extended(ending, solution.plan, path, needed_horizon(ending, path), path.edges)
    if isinstance(ending, AtRest):
        ending = _where_it_ends(ending, solution.trajectory)
    optimum = checked(ending, solution)
    near_misses = [
        check.value / check.tolerance for check in optimum.checks if check.name != "longer horizon"
    ]
    if 1 < max(near_misses) < 100:
        path = solution.trajectory
        finer = sharpen(
            case, solution.plan, path.at, ending.tail(), ending.window(path.end), path.edges, 10.0
        )
        optimum = checked(ending, finer)
    return _with_matched_tail(optimum)


def _where_it_ends(ending: AtRest, path: Trajectory) -> AtRest:
    """The ending at the steady state next to the path, if that is far nearer than the one that it aims at."""
    case, late = ending.case, ending.window(path.end)
    if not case.is_steady_by(late) or (gap := ending.gap(path)) < _AT_REST:
        return ending
    targets = [Target(case, state) for state in late_states(case, late, path.at(late))]
    others = [AtRest(case, target) for target in targets if target.reachable]
    return min(
        [other for other in others if other.gap(path) < gap / 3] or [ending], key=lambda e: e.gap(path)
    )


def _with_matched_tail(optimum: Optimum) -> Optimum:
    """A seasonal tail is priced from a rough path at first, whose error reaches back into the last season."""
    ending, path = optimum.ending, optimum.path
    if not (isinstance(ending, Repeating) and np.isfinite(ending.season) and optimum.verified):
        return optimum
    matched = Repeating.like(ending.case, ending.season, path)
    with suppress(BadPlan):
        solution = solve_once(ending.case, optimum.plan, path.at, matched.tail(), path.edges)
        if not solution.vanished and (better := checked(matched, solution)).verified:
            return better
    return optimum


def moved(optimum: Optimum, case: Case, target: Target | None) -> Optimum:
    """The optimum of a neighbouring case, continued into this one. Raises BadPlan if that fails."""
    ending = AtRest(case, target) if target else replace(optimum.ending, case=case)
    return exact(ending, optimum.plan, replace(optimum.path, discount=case.discount), close=True)


def _is_long_enough(ending: AtRest, path: Trajectory) -> bool:
    rests = ending.case.is_steady_by(0.7 * path.end) and ending.gap(path) < _AT_REST
    return rests or _is_discounted_away(ending.case, path)


def _is_discounted_away(case: Case, path: Trajectory) -> bool:
    return path.end * case.discount >= LONGEST_HORIZON * (1 - 1e-9)


def needed_horizon(ending: AtRest, path: Trajectory) -> float:
    """The horizon by which the path should have come to rest."""
    longest = LONGEST_HORIZON / ending.case.discount
    if not ending.case.is_steady_by(0.7 * path.end):
        return min(2 * ending.case.rhythm.settles, longest)
    if not len(ending.target.state.modes) and ending.gap(path) < 1e-3 and path.order <= 3:
        return path.end
    wait = max(np.log(3 * ending.gap(path) / _AT_REST + 1e-300), 0.0) / ending.target.pace
    return float(min(path.end + wait / 0.72, 6 * path.end, longest))


def _extended(
    ending: AtRest,
    plan: Plan,
    path: Trajectory,
    end: float,
    edges: Array | None,
    mend: bool = True,
) -> tuple[AtRest, Solution]:
    """The solution on a longer horizon, whose last arc in the old window goes on to the new end."""
    case, cut = ending.case, 0.9 * ending.window(path.end)
    if not case.is_steady_by(min(cut, VISIBLE_DISCOUNTING / case.discount)):
        ending = AtRest(case, _followed(ending.target, end))
    longer = Plan((), end, cautious=plan.cautious, steady=plan.steady).with_phases(
        phase for phase in plan.phases if phase.start < cut
    )
    for time in case.breaks(end):
        longer = longer.with_phases(longer.cut(float(time), pinned=True)) if time >= cut else longer
    if edges is not None:
        later = first_elements(case, np.array([0.0, end]))
        edges = np.r_[edges[edges < cut], later[later > cut + 0.3 * (cut - edges[edges < cut][-1])]]
    guess = ending.target.approach(path, cut)
    if edges is not None and not mend:
        return ending, solve_once(case, longer, guess, ending.tail(), edges)
    return ending, sharpen(case, longer, guess, ending.tail(), ending.window(end), edges)


def _followed(target: Target, time: float) -> Target:
    """The target of equations that drift, as they stand at a later time."""
    case = target.case
    states = late_states(case, time)
    targets = [other for state in states if (other := Target(case, state)).reachable]
    return min(targets, key=lambda other: np.abs(other.relative - target.relative).max(), default=target)


def checked(ending: Ending, solution: Solution) -> Optimum:
    case, path = ending.case, solution.trajectory
    value = ending.value(path)
    survey = Survey(case, path, solution.plan, ending.window(path.end))
    checks = [*feasibility(survey, value), *optimality(survey, solution)]
    if isinstance(ending, AtRest):
        checks += [
            rest_check(ending, path),
            Check("longer horizon", _horizon_effect(ending, solution, value)),
        ]
    elif isinstance(ending, Repeating | Fading):
        checks.append(Check("longer horizon", ending.doubt(path) / size_of(value)))
    return Optimum(path, solution.plan, ending, value, tuple(checks), solution.holds)


def rest_check(ending: AtRest, path: Trajectory) -> Check:
    """The gap counts in full until the discount factor falls below 1e-6, or if the path is leaving."""
    window, gap = ending.window(path.end), ending.gap(path)
    earlier = ending.target.gaps(path.at(window * np.linspace(0.4, 0.8, 9)).z).max()
    leaving = ending.case.is_steady_by(0.4 * window) and gap > max(earlier, FAR_FROM_REST)
    weight = 1.0 if leaving else min(1.0, 1e6 * np.exp(-ending.case.discount * window))
    return Check("steady state", gap * weight)


def _horizon_effect(ending: AtRest, solution: Solution, value: float) -> float:
    path = solution.trajectory
    try:
        later, longer = _extended(ending, solution.plan, path, 1.4 * path.end, path.edges, mend=False)
    except BadPlan:
        return np.inf
    return abs(later.value(longer.trajectory) - value) / size_of(value)
