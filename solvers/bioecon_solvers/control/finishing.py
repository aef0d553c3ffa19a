"""Turns a draft into a checked optimum; or, where its arcs cannot be identified, into a fine mesh solution."""

from dataclasses import dataclass, replace

import numpy as np

from bioecon_solvers.control.checks import Check, feasibility, hamiltonian_shortfall, optimality
from bioecon_solvers.control.coarse import VISIBLE_DISCOUNTING
from bioecon_solvers.control.detection import Reading, switch_count
from bioecon_solvers.control.endings import AtRest, Ending, Repeating, size_of
from bioecon_solvers.control.mesh import first_cells, first_elements
from bioecon_solvers.control.model import Case
from bioecon_solvers.control.newton import Solution
from bioecon_solvers.control.plan import Plan
from bioecon_solvers.control.screening import Draft, NotSolved, drafted, refined
from bioecon_solvers.control.sharpening import sharpen, solve_once
from bioecon_solvers.control.singular import switching
from bioecon_solvers.control.survey import Survey
from bioecon_solvers.control.targets import Target, resting_places
from bioecon_solvers.control.timing import breaks
from bioecon_solvers.control.trajectory import Trajectory
from bioecon_solvers.control.walls import BadPlan, Hold
from bioecon_solvers.failure import Unbounded
from bioecon_solvers.symbolic import Array

_LEVELS = 3
_MOST_PHASES = 600
# In units of 1/discount. What lies beyond cannot change a value in double precision.
_LONGEST_HORIZON = 36.0
_AT_REST = 2e-6


@dataclass(frozen=True)
class Optimum:
    """`holds` is None where the arcs were not identified, and the plan is only read off a mesh."""

    path: Trajectory
    plan: Plan
    ending: Ending
    value: float
    checks: tuple[Check, ...]
    holds: list[dict[int, Hold]] | None
    chatters: bool = False

    @property
    def case(self) -> Case:
        return self.ending.case

    @property
    def window(self) -> float:
        return self.ending.window(self.path.end)

    @property
    def verified(self) -> bool:
        return self.holds is not None and all(check.passed for check in self.checks)


def finish(draft: Draft) -> Optimum:
    """Try for the exact solution from ever finer meshes."""
    if isinstance(draft.ending, AtRest) and _outgrows_discount(draft.ending.case, draft.path):
        raise Unbounded("profit grows as fast as it is discounted. Raise the discount rate or set a horizon.")
    drafts, failed = [draft], []
    hopeless = _enters_second_order_arc(draft)
    for level in range(_LEVELS + 1):
        draft = drafts[-1]
        try:
            plan = Reading(draft.ending.case, draft.cells).plan()
            # Among many controls, the first mesh seldom tells the switches apart.
            if hopeless or len(plan.phases) > _MOST_PHASES or (level == 0 and len(plan.phases[0].codes) > 3):
                raise BadPlan("it has too many arcs")
            optimum = exact(draft.ending, plan, draft.path)
            if optimum.verified or [check.name for check in optimum.checks if not check.passed] == [
                "longer horizon"
            ]:
                return optimum
            failed.append(optimum)
        except BadPlan:
            pass
        try:
            if level < _LEVELS:
                drafts.append(refined(draft, everywhere=level > 0))
        except NotSolved:
            break
    rough = _on_mesh([*drafts[:-1], _come_to_rest(drafts[-1])])
    possible = [optimum for optimum in failed if all(check.passed for check in optimum.checks[:3])]
    best = max(possible, key=lambda optimum: optimum.value, default=None)
    if best and best.value > rough.value - 1e-6 * size_of(rough.value) and not rough.chatters:
        return best
    return rough


def exact(ending: Ending, plan: Plan, path: Trajectory, close: bool = False) -> Optimum:
    """Solve a plan from a guess, and check the result. A `close` guess is a neighbouring case's solution."""
    case, edges = ending.case, path.edges if close else None
    if isinstance(ending, AtRest) and not close:
        ending, solution = _extended(ending, plan, path, _needed(ending, path), None)
    else:
        solution = sharpen(case, plan, path.at, ending.tail(), ending.window(plan.end), edges)
    for _ in range(5):
        if not isinstance(ending, AtRest) or _is_long_enough(ending, solution.trajectory):
            break
        path = solution.trajectory
        ending, solution = _extended(ending, solution.plan, path, _needed(ending, path), path.edges)
    optimum = _checked(ending, solution)
    near_misses = [
        check.value / check.tolerance for check in optimum.checks if check.name != "longer horizon"
    ]
    if 1 < max(near_misses) < 100:
        path = solution.trajectory
        finer = sharpen(
            case, solution.plan, path.at, ending.tail(), ending.window(path.end), path.edges, 10.0
        )
        optimum = _checked(ending, finer)
    return optimum


def _is_long_enough(ending: AtRest, path: Trajectory) -> bool:
    rests = ending.case.system.autonomous and ending.gap(path) < _AT_REST
    return rests or path.end * ending.case.discount >= _LONGEST_HORIZON * (1 - 1e-9)


def _needed(ending: AtRest, path: Trajectory) -> float:
    """The horizon by which the path should have come to rest."""
    longest = _LONGEST_HORIZON / ending.case.discount
    if not ending.case.system.autonomous:
        return longest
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
    if not case.system.autonomous:
        ending = AtRest(case, _followed(ending.target, end))
    longer = Plan((), end).with_phases(phase for phase in plan.phases if phase.start < cut)
    for time in breaks(case, end):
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
    states = resting_places(case.system, case.instance, case.scales, np.array([time / case.scales.rate]))
    targets = [other for state in states if (other := Target(case, state)).reachable]
    return min(targets, key=lambda other: np.abs(other.relative - target.relative).max(), default=target)


def _checked(ending: Ending, solution: Solution) -> Optimum:
    case, path = ending.case, solution.trajectory
    value = ending.value(path)
    survey = Survey(case, path, solution.plan, ending.window(path.end))
    checks = [*feasibility(survey, value), *optimality(survey, solution)]
    if isinstance(ending, AtRest):
        checks += [
            rest_check(ending, path),
            Check("longer horizon", _horizon_effect(ending, solution, value)),
        ]
    elif isinstance(ending, Repeating):
        checks.append(Check("longer horizon", ending.doubt(path) / size_of(value)))
    return Optimum(path, solution.plan, ending, value, tuple(checks), solution.holds)


def rest_check(ending: AtRest, path: Trajectory) -> Check:
    """The gap counts in full until the discount factor falls below 1e-6."""
    weight = min(1.0, 1e6 * np.exp(-ending.case.discount * ending.window(path.end)))
    return Check("steady state", ending.gap(path) * weight)


def _horizon_effect(ending: AtRest, solution: Solution, value: float) -> float:
    path = solution.trajectory
    try:
        later, longer = _extended(ending, solution.plan, path, 1.4 * path.end, path.edges, mend=False)
    except BadPlan:
        return np.inf
    return abs(later.value(longer.trajectory) - value) / size_of(value)


def _outgrows_discount(case: Case, path: Trajectory) -> bool:
    sample = path.at(path.end * np.array([0.4, 0.7]))
    middle, late = sample.local(case).reward * np.exp(-case.discount * sample.t)
    return not case.system.autonomous and bool(late > 0.9 * middle > 1e-6)


def _come_to_rest(draft: Draft) -> Draft:
    """The draft with a horizon on which it reaches its steady state, as far as IPOPT can see."""
    ending, path = draft.ending, draft.path
    if not isinstance(ending, AtRest) or rest_check(ending, path).passed:
        return draft
    end, cut = min(_needed(ending, path), VISIBLE_DISCOUNTING / ending.case.discount), ending.window(path.end)
    if end <= path.end:
        return draft
    later = first_cells(ending.case, end)
    try:
        return drafted(
            ending, np.r_[path.edges, later[later > 1.02 * path.end]], ending.target.approach(path, cut)
        )
    except NotSolved:
        return draft


def _on_mesh(drafts: list[Draft]) -> Optimum:
    draft = drafts[-1]
    case, path, value = draft.ending.case, draft.path, draft.value
    plan = Reading(case, draft.cells).plan()
    survey = Survey(case, path, plan, draft.ending.window(path.end))
    checks = feasibility(survey, value)
    if isinstance(draft.ending, AtRest):
        checks.append(rest_check(draft.ending, path))
    return Optimum(path, plan, draft.ending, value, tuple(checks), None, _chatters(drafts, survey))


def _chatters(drafts: list[Draft], survey: Survey) -> bool:
    """Do the switches multiply with the cells, or does theory rule out any arc where the controls are free?"""
    case = survey.case
    counts = [switch_count(draft.path.v[:, 0], case.v_low, case.v_high) for draft in drafts]
    if counts[-1] > max(2.5 * counts[0], 20) and counts[-1] > 1.4 * counts[len(counts) - 2]:
        return True
    convex = np.einsum("ijj->ij", switching(case, survey.sample).legendre).max() > 1e-9
    return (convex and hamiltonian_shortfall(survey) > 1e-4) or _enters_second_order_arc(drafts[-1])


def _enters_second_order_arc(draft: Draft) -> bool:
    """A singular arc of second order can only be entered through infinitely many switches, as Fuller showed."""
    case, sample = draft.ending.case, draft.path.each(np.array([0.5]))
    room = np.minimum(sample.v - case.v_low, case.v_high - sample.v)
    loose = (room > 0.02) & (sample.local(case).walls > 1e-4).all(axis=1, keepdims=True)
    flat = np.abs(np.einsum("ijj->ij", switching(case, sample).kelley)).max(axis=0) < 1e-14
    return bool((case.linear & flat & (loose.mean(axis=0) > 0.15) & (room < 1e-5).any(axis=0)).any())


def moved(optimum: Optimum, case: Case, target: Target | None) -> Optimum:
    """The optimum of a neighbouring case, continued into this one. Raises BadPlan if that fails."""
    ending = AtRest(case, target) if target else replace(optimum.ending, case=case)
    return exact(ending, optimum.plan, replace(optimum.path, discount=case.discount), close=True)
