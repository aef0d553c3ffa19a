"""Turns a draft into the best optimum that can be made of it."""

import numpy as np

from bioecon_solvers.control.approximate import enters_second_order_arc, on_mesh
from bioecon_solvers.control.detection import Reading
from bioecon_solvers.control.endings import AtRest, size_of
from bioecon_solvers.control.exact import exact
from bioecon_solvers.control.model import Case
from bioecon_solvers.control.optimum import Optimum
from bioecon_solvers.control.screening import Draft, NotSolved, refined
from bioecon_solvers.control.trajectory import Trajectory
from bioecon_solvers.control.walls import BadPlan
from bioecon_solvers.failure import Unbounded

_LEVELS = 3
_MOST_PHASES = 600


def finish(draft: Draft) -> Optimum:
    """Try for the exact solution from ever finer meshes."""
    if isinstance(draft.ending, AtRest) and _outgrows_discount(draft.ending.case, draft.path):
        raise Unbounded("profit grows as fast as it is discounted. Raise the discount rate or set a horizon.")
    drafts, failed = [draft], []
    hopeless = enters_second_order_arc(draft)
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
    rough = on_mesh(drafts)
    possible = [optimum for optimum in failed if all(check.passed for check in optimum.checks[:3])]
    best = max(possible, key=lambda optimum: optimum.value, default=None)
    if best and best.value > rough.value - 1e-6 * size_of(rough.value) and not rough.chatters:
        return best
    return rough


def _outgrows_discount(case: Case, path: Trajectory) -> bool:
    sample = path.at(path.end * np.array([0.4, 0.7]))
    middle, late = sample.local(case).reward * np.exp(-case.discount * sample.t)
    return not case.system.autonomous and bool(late > 0.9 * middle > 1e-6)
