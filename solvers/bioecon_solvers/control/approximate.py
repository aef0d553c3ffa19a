"""What is left where the arcs cannot be identified: a solution on a fine mesh."""

from dataclasses import replace

import numpy as np

from bioecon_solvers.control.direct.coarse import CoarseSolution, NotSolved, solve_coarse
from bioecon_solvers.control.direct.fuller import second_order_controls
from bioecon_solvers.control.direct.guesses import steered
from bioecon_solvers.control.exact import needed_horizon, rest_check
from bioecon_solvers.control.horizon.terminal import AtHorizon, AtRest, Fading
from bioecon_solvers.control.model.mesh import first_cells
from bioecon_solvers.control.model.scaled import Case
from bioecon_solvers.control.model.switching import switching
from bioecon_solvers.control.multiphase.residuals import Evaluation
from bioecon_solvers.control.options import OPTIONS
from bioecon_solvers.control.structure.detection import Detection, switch_count
from bioecon_solvers.control.trace import Stage, attempt
from bioecon_solvers.control.verify.checks import Checks, feasibility
from bioecon_solvers.control.verify.optimum import Optimum
from bioecon_solvers.control.verify.rivals import rivals_of
from bioecon_solvers.core.failure import SolverFailure
from bioecon_solvers.core.symbolic import TINY


def _come_to_rest(coarse: CoarseSolution) -> CoarseSolution:
    """The coarse solution with a horizon on which it reaches its steady state, as far as IPOPT can see."""
    terminal, path = coarse.terminal, coarse.path
    if not isinstance(terminal, AtRest) or rest_check(terminal, path).passed:
        return coarse
    end, cut = (
        min(needed_horizon(terminal, path), OPTIONS.horizon.visible / terminal.case.discount),
        terminal.window(path.end),
    )
    if end <= path.end:
        return coarse
    later = first_cells(terminal.case, end)
    with attempt(Stage.LONGER_START, NotSolved):
        return solve_coarse(
            terminal, np.r_[path.edges, later[later > 1.02 * path.end]], terminal.turnpike.approach(path, cut)
        )
    return coarse


def as_it_stands(coarse: CoarseSolution) -> Optimum:
    """The coarse solution with the checks that need no arcs."""
    case, path, value = coarse.terminal.case, coarse.path, coarse.value
    sequence = Detection(
        case, coarse.cells, literal=bool(second_order_controls(coarse.terminal, path).any())
    ).sequence()
    checks = feasibility(Evaluation(case, path, sequence, coarse.terminal.window(path.end)), value)
    if isinstance(coarse.terminal, AtRest):
        checks.append(rest_check(coarse.terminal, path))
    return Optimum(path, sequence, coarse.terminal, value, Checks(checks), None)


def on_mesh(solutions: list[CoarseSolution]) -> Optimum:
    """The finest of these coarse solutions. It chatters only where theory says so: finer meshes also ring."""
    rough = as_it_stands(_come_to_rest(solutions[-1]))
    case, evaluation = rough.case, Evaluation(rough.case, rough.path, rough.sequence, rough.window)
    counts = [switch_count(coarse.path.v[:, 0], case.v_low, case.v_high) for coarse in solutions]
    multiply = (
        counts[-1] > max(OPTIONS.search.more_switches * counts[0], OPTIONS.search.many_switches)
        and counts[-1] > OPTIONS.search.still_more_switches * counts[len(counts) - 2]
    )
    convex = np.einsum("ijj->ij", switching(case, evaluation.sample).legendre).max() > OPTIONS.forms.convex
    return replace(
        rough,
        chatters=bool(convex and multiply) or bool(second_order_controls(rough.terminal, rough.path).any()),
    )


def held_constant(case: Case) -> Optimum:
    """The path of the most promising constant controls, for when nothing else is ready."""
    end = min(case.horizon, OPTIONS.horizon.visible / (case.discount or TINY))
    terminal = AtHorizon(case) if end == case.horizon else Fading(case, np.zeros(2 * case.model.n))
    for rival in (rival for rival in rivals_of(case) if not rival.after):
        fixed = Case(case.system, replace(case.instance, u_low=rival.later, u_high=rival.later), case.scales)
        with attempt(Stage.RIVAL_START, NotSolved):
            guess = steered(fixed, fixed.rest)
            coarse = solve_coarse(replace(terminal, case=fixed), first_cells(case, end), guess)
            path = replace(coarse.path, v=np.broadcast_to(rival.course(case).later, coarse.path.v.shape))
            cells = replace(coarse.cells, trajectory=path, pushes=0 * coarse.cells.pushes)
            return as_it_stands(CoarseSolution(cells, terminal))
    raise SolverFailure("the time limit passed before any feasible path was found. Raise --time-limit.")
