"""What is left where the arcs cannot be identified: a solution on a fine mesh."""

from dataclasses import replace

import numpy as np

from bioecon_solvers.control.direct.coarse import CoarseSolution, NotSolved, solve_coarse
from bioecon_solvers.control.direct.collocation import VISIBLE_DISCOUNTING
from bioecon_solvers.control.exact import needed_horizon, rest_check
from bioecon_solvers.control.horizon.terminal import AtRest
from bioecon_solvers.control.model.mesh import first_cells
from bioecon_solvers.control.multiphase.residuals import Evaluation
from bioecon_solvers.control.multiphase.singular import switching
from bioecon_solvers.control.structure.detection import Detection, switch_count
from bioecon_solvers.control.structure.second_order import second_order_controls
from bioecon_solvers.control.verify.checks import feasibility
from bioecon_solvers.control.verify.optimum import Optimum


def _come_to_rest(coarse: CoarseSolution) -> CoarseSolution:
    """The coarse solution with a horizon on which it reaches its steady state, as far as IPOPT can see."""
    terminal, path = coarse.terminal, coarse.path
    if not isinstance(terminal, AtRest) or rest_check(terminal, path).passed:
        return coarse
    end, cut = (
        min(needed_horizon(terminal, path), VISIBLE_DISCOUNTING / terminal.case.discount),
        terminal.window(path.end),
    )
    if end <= path.end:
        return coarse
    later = first_cells(terminal.case, end)
    try:
        return solve_coarse(
            terminal, np.r_[path.edges, later[later > 1.02 * path.end]], terminal.turnpike.approach(path, cut)
        )
    except NotSolved:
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
    return Optimum(path, sequence, coarse.terminal, value, tuple(checks), None)


def on_mesh(solutions: list[CoarseSolution]) -> Optimum:
    """The finest of these coarse solutions. It chatters only where theory says so: finer meshes also ring."""
    rough = as_it_stands(_come_to_rest(solutions[-1]))
    case, evaluation = rough.case, Evaluation(rough.case, rough.path, rough.sequence, rough.window)
    counts = [switch_count(coarse.path.v[:, 0], case.v_low, case.v_high) for coarse in solutions]
    multiply = counts[-1] > max(2.5 * counts[0], 20) and counts[-1] > 1.4 * counts[len(counts) - 2]
    convex = np.einsum("ijj->ij", switching(case, evaluation.sample).legendre).max() > 1e-9
    return replace(
        rough,
        chatters=bool(convex and multiply) or bool(second_order_controls(rough.terminal, rough.path).any()),
    )
