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
from bioecon_solvers.core.system import Instance, System, linearize, own_sizes, scales_of
from bioecon_solvers.stationary import SteadyState, Verdict


def in_scales(system: System, instance: Instance, sizes: Array | None = None) -> Case:
    """The case in the scales measured at these states. A reward of 0 gets a scale of 1."""
    scales = scales_of(system, instance, sizes)
    return Case(system, instance, replace(scales, reward=scales.reward or 1.0))


def scaled(form: Form, states: Sequence[SteadyState] | None) -> tuple[Case, Sequence[SteadyState]]:
    """The form in the scales of its likely path, and the steady states that such a path may approach."""
    system, instance = form.system, form.instance
    scales = scales_of(system, instance, _first_sizes(form))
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


def _first_sizes(form: Form) -> Array:
    """The start, unless it says nothing of a state's size: it is 0, or an inflow swamps it at once."""
    instance, sizes = form.instance, np.abs(form.instance.start)
    n, width = len(sizes), instance.u_high - instance.u_low
    if not sizes.all():
        sizes = np.where(sizes, sizes, np.delete(own_sizes(*form.given), form.clocks))
    span = min(instance.horizon, 1 / instance.discount if instance.discount else np.inf)
    times = span * np.linspace(0, 1, OPTIONS.scaling.inflow_times)
    # Slightly apart, since one state might be a maximum of growth.
    spread = np.linspace(0.8, 1.2, len(times))[:, None]
    rest = np.clip(0.0, instance.u_low, instance.u_high)
    middle = np.where(np.isfinite(width), instance.u_low + width / 2, rest)
    # Each round fills one more link of a chain.
    for _ in range(n):
        flow, by_x, _ = linearize(form.system, sizes * spread, middle, times, instance.p)
        modes = np.linalg.eigvals(np.nan_to_num(by_x[:, :n], posinf=0.0, neginf=0.0))
        filled = np.fmax.reduce(flow[:, :n]) / np.abs(modes).max(initial=1 / span)
        if not (swamped := np.isfinite(filled) & (filled > OPTIONS.scaling.swamped * sizes)).any():
            break
        sizes = np.where(swamped, filled, sizes)
    return sizes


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
