"""What is left where the arcs cannot be identified: a solution on a fine mesh."""

from dataclasses import replace

import numpy as np

from bioecon_solvers.control.direct.coarse import Draft, NotSolved, drafted
from bioecon_solvers.control.direct.collocation import VISIBLE_DISCOUNTING
from bioecon_solvers.control.exact import needed_horizon, rest_check
from bioecon_solvers.control.horizon.terminal import AtRest
from bioecon_solvers.control.model.mesh import first_cells
from bioecon_solvers.control.multiphase.residuals import Survey
from bioecon_solvers.control.multiphase.singular import switching
from bioecon_solvers.control.structure.detection import Reading, switch_count
from bioecon_solvers.control.structure.second_order import second_order_controls
from bioecon_solvers.control.verify.checks import feasibility
from bioecon_solvers.control.verify.optimum import Optimum


def _come_to_rest(draft: Draft) -> Draft:
    """The draft with a horizon on which it reaches its steady state, as far as IPOPT can see."""
    ending, path = draft.ending, draft.path
    if not isinstance(ending, AtRest) or rest_check(ending, path).passed:
        return draft
    end, cut = (
        min(needed_horizon(ending, path), VISIBLE_DISCOUNTING / ending.case.discount),
        ending.window(path.end),
    )
    if end <= path.end:
        return draft
    later = first_cells(ending.case, end)
    try:
        return drafted(
            ending, np.r_[path.edges, later[later > 1.02 * path.end]], ending.target.approach(path, cut)
        )
    except NotSolved:
        return draft


def as_it_stands(draft: Draft) -> Optimum:
    """The draft with the checks that need no arcs."""
    case, path, value = draft.ending.case, draft.path, draft.value
    plan = Reading(case, draft.cells, literal=bool(second_order_controls(draft.ending, path).any())).plan()
    checks = feasibility(Survey(case, path, plan, draft.ending.window(path.end)), value)
    if isinstance(draft.ending, AtRest):
        checks.append(rest_check(draft.ending, path))
    return Optimum(path, plan, draft.ending, value, tuple(checks), None)


def on_mesh(drafts: list[Draft]) -> Optimum:
    """The finest of these drafts. It chatters only where theory says so: finer meshes also ring."""
    rough = as_it_stands(_come_to_rest(drafts[-1]))
    case, survey = rough.case, Survey(rough.case, rough.path, rough.plan, rough.window)
    counts = [switch_count(draft.path.v[:, 0], case.v_low, case.v_high) for draft in drafts]
    multiply = counts[-1] > max(2.5 * counts[0], 20) and counts[-1] > 1.4 * counts[len(counts) - 2]
    convex = np.einsum("ijj->ij", switching(case, survey.sample).legendre).max() > 1e-9
    return replace(
        rough,
        chatters=bool(convex and multiply) or bool(second_order_controls(rough.ending, rough.path).any()),
    )
