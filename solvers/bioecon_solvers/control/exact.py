"""Solves an arc sequence on a horizon that is long enough, and checks the result."""

from dataclasses import replace

import numpy as np

from bioecon_solvers.control.horizon.terminal import AtRest, Fading, Repeating, TerminalCondition, size_of
from bioecon_solvers.control.horizon.turnpike import Turnpike, late_states
from bioecon_solvers.control.model.mesh import first_elements
from bioecon_solvers.control.model.scaled import Case
from bioecon_solvers.control.model.trajectory import Trajectory
from bioecon_solvers.control.multiphase.newton import Solution
from bioecon_solvers.control.multiphase.residuals import Evaluation
from bioecon_solvers.control.multiphase.switching_times import optimize_switching_times, solve_once
from bioecon_solvers.control.options import OPTIONS
from bioecon_solvers.control.structure.arcs import ArcSequence, ArcsFailed
from bioecon_solvers.control.trace import Stage, attempt
from bioecon_solvers.control.verify.checks import Check, Checks, Criterion, feasibility, optimality
from bioecon_solvers.control.verify.optimum import Optimum
from bioecon_solvers.core.symbolic import TINY, Array

_HORIZON = OPTIONS.horizon


def exact(
    terminal: TerminalCondition, sequence: ArcSequence, path: Trajectory, close: bool = False
) -> Optimum:
    """Solve an arc sequence from a guess, and check the result.

    A `close` guess is a neighbouring case's solution.
    """
    case, edges = terminal.case, path.edges if close else None
    if isinstance(terminal, AtRest) and not close and not _is_discounted_away(case, path):
        terminal, solution = _extended(terminal, sequence, path, needed_horizon(terminal, path), None)
    else:
        solution = optimize_switching_times(
            case, sequence, path.at, terminal.valuation(), terminal.window(sequence.end), edges
        )
    for _ in range(_HORIZON.most_extensions):
        if not isinstance(terminal, AtRest) or _is_long_enough(terminal, solution.trajectory):
            break
        if _is_long_enough(terminal := _where_it_ends(terminal, path := solution.trajectory), path):
            break
        terminal, solution = _extended(
            terminal, solution.sequence, path, needed_horizon(terminal, path), path.edges
        )
    if isinstance(terminal, AtRest):
        terminal = _where_it_ends(terminal, solution.trajectory)
    optimum = checked(terminal, solution)
    worst = max(check.value / check.tolerance for check in optimum.checks.of_arcs)
    if 1 < worst < OPTIONS.refinement.near_miss:
        with attempt(Stage.NEAR_MISS) as step:
            path, until = solution.trajectory, terminal.window(solution.trajectory.end)
            finer = optimize_switching_times(
                case,
                solution.sequence,
                path.at,
                terminal.valuation(),
                until,
                path.edges,
                OPTIONS.refinement.extra_care,
            )
            step.outcome = str(optimum := checked(terminal, finer))
    return _with_matched_terminal_value(optimum)


def _where_it_ends(terminal: AtRest, path: Trajectory) -> AtRest:
    """The terminal condition at another steady state, if the path ends far nearer to that."""
    case, late = terminal.case, terminal.window(path.end)
    if not case.is_steady_by(late) or (gap := terminal.gap(path)) < _HORIZON.at_rest:
        return terminal
    turnpikes = [Turnpike(case, state) for state in late_states(case, late, path.at(late))]
    others = [AtRest(case, turnpike) for turnpike in turnpikes if turnpike.reachable]
    return min(
        [other for other in others if other.gap(path) < gap / 3] or [terminal], key=lambda e: e.gap(path)
    )


def _with_matched_terminal_value(optimum: Optimum) -> Optimum:
    """A seasonal terminal value is first priced from a rough path, whose error reaches into the window."""
    terminal, path = optimum.terminal, optimum.path
    if not (isinstance(terminal, Repeating) and np.isfinite(terminal.season) and optimum.verified):
        return optimum
    matched = Repeating.like(terminal.case, terminal.season, path)
    with attempt(Stage.MATCHED_VALUE, ArcsFailed):
        solution = solve_once(terminal.case, optimum.sequence, path.at, matched.valuation(), path.edges)
        if not solution.vanished and (better := checked(matched, solution)).verified:
            return better
    return optimum


def moved(optimum: Optimum, case: Case, turnpike: Turnpike | None) -> Optimum:
    """The optimum of a neighbouring case, continued into this one. Raises ArcsFailed if that fails."""
    terminal = AtRest(case, turnpike) if turnpike else replace(optimum.terminal, case=case)
    return exact(terminal, optimum.sequence, replace(optimum.path, discount=case.discount), close=True)


def _is_long_enough(terminal: AtRest, path: Trajectory) -> bool:
    rests = (
        terminal.case.is_steady_by(_HORIZON.steady_by * path.end) and terminal.gap(path) < _HORIZON.at_rest
    )
    return rests or _is_discounted_away(terminal.case, path)


def _is_discounted_away(case: Case, path: Trajectory) -> bool:
    return path.end * case.discount >= _HORIZON.longest * (1 - OPTIONS.rounding.loose)


def needed_horizon(terminal: AtRest, path: Trajectory) -> float:
    """The horizon by which the path should have come to rest."""
    longest = _HORIZON.longest / terminal.case.discount
    if not terminal.case.is_steady_by(_HORIZON.steady_by * path.end):
        return min(2 * terminal.case.timing.settles, longest)
    if not len(terminal.turnpike.state.modes) and terminal.gap(path) < _HORIZON.arrived and path.order <= 3:
        return path.end
    wait = max(np.log(3 * terminal.gap(path) / _HORIZON.at_rest + TINY), 0.0) / terminal.turnpike.pace
    return float(min(path.end + wait / _HORIZON.kept_share, _HORIZON.most_growth * path.end, longest))


def _extended(
    terminal: AtRest,
    sequence: ArcSequence,
    path: Trajectory,
    end: float,
    edges: Array | None,
    mend: bool = True,
) -> tuple[AtRest, Solution]:
    """The solution on a longer horizon, whose last arc in the old window goes on to the new end."""
    case, cut = terminal.case, _HORIZON.last_part * terminal.window(path.end)
    if not case.is_steady_by(min(cut, _HORIZON.visible / case.discount)):
        terminal = AtRest(case, _followed(terminal.turnpike, end))
    longer = ArcSequence((), end, cautious=sequence.cautious, steady=sequence.steady).with_phases(
        phase for phase in sequence.phases if phase.start < cut
    )
    for time in case.breaks(end):
        longer = longer.with_phases(longer.cut(float(time), pinned=True)) if time >= cut else longer
    if edges is not None:
        later = first_elements(case, np.array([0.0, end]))
        edges = np.r_[
            edges[edges < cut], later[later > cut + OPTIONS.mesh.sliver * (cut - edges[edges < cut][-1])]
        ]
    guess = terminal.turnpike.approach(path, cut)
    if edges is not None and not mend:
        return terminal, solve_once(case, longer, guess, terminal.valuation(), edges)
    return terminal, optimize_switching_times(
        case, longer, guess, terminal.valuation(), terminal.window(end), edges
    )


def _followed(turnpike: Turnpike, time: float) -> Turnpike:
    """The turnpike of equations that drift, as they stand at a later time."""
    case = turnpike.case
    states = late_states(case, time)
    turnpikes = [other for state in states if (other := Turnpike(case, state)).reachable]
    return min(
        turnpikes, key=lambda other: np.abs(other.relative - turnpike.relative).max(), default=turnpike
    )


def checked(terminal: TerminalCondition, solution: Solution) -> Optimum:
    case, path = terminal.case, solution.trajectory
    value = terminal.value(path)
    evaluation = Evaluation(case, path, solution.sequence, terminal.window(path.end))
    checks = [*feasibility(evaluation, value), *optimality(evaluation, solution)]
    if isinstance(terminal, AtRest):
        checks += [
            rest_check(terminal, path),
            Check(Criterion.LONGER_HORIZON, _horizon_effect(terminal, solution, value)),
        ]
    elif isinstance(terminal, Repeating | Fading):
        checks.append(Check(Criterion.LONGER_HORIZON, terminal.doubt(path) / size_of(value)))
    return Optimum(path, solution.sequence, terminal, value, Checks(checks), solution.holds)


def rest_check(terminal: AtRest, path: Trajectory) -> Check:
    """The gap counts in full until the discount factor falls below 1e-6, or if the path is leaving."""
    window, gap = terminal.window(path.end), terminal.gap(path)
    earlier = terminal.turnpike.gaps(
        path.at(window * np.linspace(OPTIONS.verification.leaving_from, _HORIZON.window, 9)).z
    ).max()
    leaving = terminal.case.is_steady_by(OPTIONS.verification.leaving_from * window) and gap > max(
        earlier, _HORIZON.far_from_rest
    )
    weight = (
        1.0
        if leaving
        else min(1.0, OPTIONS.verification.full_weight * np.exp(-terminal.case.discount * window))
    )
    return Check(Criterion.STEADY_STATE, gap * weight)


def _horizon_effect(terminal: AtRest, solution: Solution, value: float) -> float:
    path = solution.trajectory
    with attempt(Stage.LONGER_HORIZON, ArcsFailed) as step:
        later, longer = _extended(
            terminal, solution.sequence, path, _HORIZON.lengthening * path.end, path.edges, mend=False
        )
        effect = abs(later.value(longer.trajectory) - value) / size_of(value)
        step.outcome = f"the value moves by {effect:.1e}"
        return effect
    return np.inf
