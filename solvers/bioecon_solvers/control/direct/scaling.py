"""The scales in which a problem is solved: those of where its path will go, not only of where it starts."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bioecon_solvers.control.direct.guesses import steered
from bioecon_solvers.control.horizon.turnpike import late_states
from bioecon_solvers.control.model.forms import Form
from bioecon_solvers.control.model.scaled import Case
from bioecon_solvers.control.options import OPTIONS
from bioecon_solvers.core.failure import SolverFailure
from bioecon_solvers.core.symbolic import Array
from bioecon_solvers.core.system import Instance, System, own_sizes, scales_of
from bioecon_solvers.stationary import SteadyState, Verdict


def in_scales(system: System, instance: Instance, sizes: Array | None = None) -> Case:
    """The case in the scales measured at these states. A reward of 0 gets a scale of 1."""
    scales = scales_of(system, instance, sizes)
    return Case(system, instance, replace(scales, reward=scales.reward or 1.0))


def scaled(form: Form, states: Sequence[SteadyState] | None) -> tuple[Case, Sequence[SteadyState]]:
    """The form in the scales of its likely path, and the steady states that such a path may approach."""
    system, instance, sizes = form.system, form.instance, form.instance.start
    if not sizes.all():
        # A start at 0 says nothing of a state's size.
        sizes = np.where(sizes, sizes, np.delete(own_sizes(*form.given), form.clocks))
    scales = scales_of(system, instance, sizes)
    case = Case(system, instance, replace(scales, reward=scales.reward or 1.0))
    if instance.discount * instance.horizon > OPTIONS.horizon.underflow and np.isfinite(instance.horizon):
        raise SolverFailure("the horizon lies where the discount factor is 0 in any computer. Leave it out.")
    if np.isfinite(instance.horizon) and (case.horizon < OPTIONS.horizon.short or not system.autonomous):
        case = _at_full_size(case)
        return _with_salvage_scale(case) if not scales.reward else case, []
    if states is None:
        states = late_states(case, min(case.timing.settles, OPTIONS.horizon.visible / (case.discount or 1.0)))
    # The path may spend most of its time far above where it starts.
    best = [state for state in states[:1] if state.verdict.may_be_optimal]
    largest = np.abs([instance.start, *(state.x for state in best)]).max(axis=0)
    largest = np.where(largest > OPTIONS.rounding.strict * scales.x, largest, scales.x)
    wider = scales_of(system, instance, largest)
    # On a singular arc the optimum may move much faster than the unfished states do.
    quickest = (
        np.abs(best[0].modes).max(initial=0.0) / 2 if best and best[0].verdict is Verdict.MAXIMUM else 0.0
    )
    rate = np.clip(max(scales.rate, quickest), wider.rate, OPTIONS.scaling.quickening * wider.rate)
    wider = replace(wider, rate=float(rate), reward=wider.reward or 1.0)
    return Case(system, instance, wider), states


def _at_full_size(case: Case) -> Case:
    """The case in the sizes to which states grow that start small, and have no logarithm to follow them."""
    course = steered(case, np.minimum((case.rest + case.v_high) / 2, case.rest + OPTIONS.guesses.moderate))
    reached = np.abs(course(case.horizon * np.linspace(0.01, 1, 100) ** 2).z).max(axis=0)
    if not (grown := ~case.in_logs & (reached > OPTIONS.scaling.outgrown)).any():
        return case
    return in_scales(case.system, case.instance, case.scales.x * np.where(grown, reached, 1.0))


def _with_salvage_scale(case: Case) -> Case:
    """Where all the value lies at the horizon, that sets the scale."""
    z, end = np.where(case.in_logs, [[0.0], [-0.5]], [[1.0], [0.6]]), [0.0]
    size = np.abs(case.model.ends(z, end, end, case.q, np.zeros(3 * case.model.n))[0]).max()
    return Case(case.system, case.instance, replace(case.scales, reward=float(size) or 1.0))
