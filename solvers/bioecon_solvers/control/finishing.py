"""Turns a draft into the best optimum that can be made of it."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from bioecon_solvers.control.approximate import as_it_stands, on_mesh
from bioecon_solvers.control.direct.coarse import Draft, NotSolved, is_infeasible, refined
from bioecon_solvers.control.exact import exact
from bioecon_solvers.control.horizon.terminal import size_of
from bioecon_solvers.control.model.constraints import BadPlan
from bioecon_solvers.control.structure.arcs import Plan
from bioecon_solvers.control.structure.detection import Reading
from bioecon_solvers.control.structure.second_order import direct_entry, must_chatter, second_order_controls
from bioecon_solvers.control.verify.optimum import Optimum
from bioecon_solvers.stationary.conditions import FREE

_LEVELS = 3
_MOST_PHASES = 600


def finish(draft: Draft) -> Optimum:
    """Try for the exact solution from ever finer meshes."""
    drafts, failed = [draft], []
    for plan, source in _attempts(drafts):
        with suppress(BadPlan):
            optimum = exact(source.ending, plan, source.path)
            if all(check.passed or check.name == "longer horizon" for check in optimum.checks):
                return replace(optimum, chatters=must_chatter(optimum))
            failed.append(optimum)
    rough = on_mesh(drafts)
    possible = [optimum for optimum in failed if optimum.is_feasible]
    best = max(possible, key=lambda optimum: optimum.value, default=None)
    if best and best.value > rough.value - 1e-6 * size_of(rough.value) and not rough.chatters:
        return best
    return rough


def _refine(drafts: list[Draft]) -> bool:
    """Add a finer draft, if there can be one. Raises NotSolved if only a coarse mesh seemed feasible."""
    try:
        if len(drafts) <= _LEVELS:
            drafts.append(refined(drafts[-1], everywhere=len(drafts) > 1))
            return True
    except NotSolved as failure:
        if is_infeasible(str(failure)) and not as_it_stands(drafts[-1]).is_feasible:
            raise
    return False


def _attempts(drafts: list[Draft]) -> Iterator[tuple[Plan, Draft]]:
    """The plans to try, each with its draft. Finer drafts are added to the list as they are needed."""
    case, tried = (ending := drafts[0].ending).case, []
    # Among many controls, the first mesh seldom tells the switches apart.
    more = case.model.m <= 3 or _refine(drafts)
    while more:
        plan: Plan | None = Reading(case, drafts[-1].cells).plan()
        for control in np.flatnonzero(second_order_controls(ending, path := drafts[-1].path)).tolist():
            plan = plan and direct_entry(ending, path, plan, control)
        if plan and len(plan.phases) <= _MOST_PHASES:
            tried.append((plan, drafts[-1]))
            yield tried[-1]
        more = _refine(drafts)
    # Where the Legendre-Clebsch term is tiny, the error of collocation swamps it at a high degree.
    for plan, draft in tried[:-3:-1]:
        singular = any((case.linear & np.equal(phase.codes, FREE)).any() for phase in plan.phases)
        if singular and len(plan.phases) * case.model.n <= _MOST_PHASES:
            yield replace(plan, cautious=True), draft
