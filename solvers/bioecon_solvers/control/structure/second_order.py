"""Singular arcs of second order, such as that of investment in a fleet that is fully used.

A bounded control can join one only through infinitely many switches (Fuller), each far shorter than the last.
Often all but the first are too short to matter. So the path is tried with a direct entry: one visit to the
other bound, and then the steady state's control. It counts as the optimum if further switches gain nothing.
"""

from dataclasses import replace

import numpy as np

from bioecon_solvers.control.horizon.terminal import AtRest, Ending
from bioecon_solvers.control.model.constraints import first_row, reach
from bioecon_solvers.control.model.scaled import Case
from bioecon_solvers.control.model.trajectory import Sample, Trajectory
from bioecon_solvers.control.multiphase.residuals import Survey
from bioecon_solvers.control.multiphase.singular import switching
from bioecon_solvers.control.structure.arcs import STEADY, Phase, Plan
from bioecon_solvers.control.verify.optimum import Optimum
from bioecon_solvers.core.roots import Mask
from bioecon_solvers.stationary.conditions import FREE, HIGH, LOW

_FLAT = 1e-14
# The value errs by the square of a switching function, relative to its terms, and must be right to 1e-6.
_LEVEL = 1e-3


def _is_flat(case: Case, sample: Sample) -> Mask:
    """The linear controls that move a state, but that the Legendre-Clebsch term does not hold."""
    kelley = np.abs(np.einsum("ijj->ij", switching(case, sample).kelley)).max(axis=0)
    return case.linear & ~case.model.idle & (kelley < _FLAT)


def second_order_controls(ending: Ending, path: Trajectory) -> Mask:
    """The controls that leave a bound for a singular arc of second order, on which no wall holds them."""
    case, sample = ending.case, path.each(np.array([0.5]))
    room = np.minimum(sample.v - case.v_low, case.v_high - sample.v)
    met = sample.local(case).walls < 1e-4
    if isinstance(ending, AtRest) and case.is_steady_by(path.end):
        # The Legendre-Clebsch term may vanish on the arc alone, and only its steady state is known exactly.
        sample, n, m = ending.target.sample, case.model.n, case.model.m
        loose = ending.target.state.face[n : n + m] == FREE
        met = sample.local(case).walls < 1e-8
    else:
        loose = ((room > 0.02) & ~met.any(axis=1, keepdims=True)).mean(axis=0) > 0.15
        met = met[:1] & False
    if not (suspect := case.linear & loose & (room < 1e-5).any(axis=0)).any():
        return suspect
    for wall in np.flatnonzero(met[0]):
        suspect &= first_row(reach(case, sample)[0, :, wall], loose)[1] == 0
    return suspect & _is_flat(case, sample)


def direct_entry(ending: Ending, path: Trajectory, plan: Plan, control: int) -> Plan | None:
    """The plan with the control's last free arc, and any ringing before it, replaced by a direct entry."""
    case = ending.case
    if not isinstance(ending, AtRest):
        return None
    level, v = float(ending.target.v[control]), path.v[:, 0, control]
    # Between its turning points, this integral falls and rises by the lobes of the chattering.
    area = np.r_[0.0, np.cumsum((v - level) * path.widths)]
    at_bound = [k for k, phase in enumerate(plan.phases) if phase.codes[control] != FREE]
    lengths = np.diff(plan.times)
    last = max(
        (k for k in at_bound if lengths[k] > 3 * lengths[[j for j in at_bound if j > k]].sum()), default=None
    )
    if last is None:
        return None
    code = plan.phases[last].codes[control]
    other, sign = LOW + HIGH - code, 1 if code == LOW else -1
    first = max(int(np.searchsorted(path.edges, plan.times[last + 1])) - 2, 0)
    while first < len(v) - 1 and sign * (v[first] - level) < 0:
        first += 1
    stop = first + int(np.argmax(np.r_[sign * (v[first:] - level) < 0, True]))
    weights = np.abs(np.diff(area)[first:stop]) + 1e-300
    centre = (
        np.average((path.edges[:-1] + path.widths / 2)[first:stop], weights=weights)
        if stop > first
        else path.edges[first]
    )
    visit = weights.sum() / abs((case.v_low if other == LOW else case.v_high)[control] - level)
    start = max(centre - visit / 2, plan.times[last] + 0.5 * lengths[last])
    resting = next(phase for phase in reversed(plan.phases) if phase.start < max(0.6 * path.end, start))
    entry = [
        Phase(start, *resting.with_code(control, other).mode),
        Phase(start + visit, *resting.with_code(control, STEADY).mode),
    ]
    return replace(plan, steady=tuple(ending.target.v.tolist())).with_phases(
        [*plan.phases[: last + 1], *entry]
    )


def must_chatter(optimum: Optimum) -> bool:
    """Whether the switching function, after a direct entry, is far enough from 0 for more switches to pay."""
    if not optimum.plan.steady:
        return False
    survey = Survey(optimum.case, optimum.path, optimum.plan, optimum.window)
    residuals = np.abs(survey.switching / survey.leverage)[survey.codes == STEADY]
    return bool(residuals.max(initial=0.0) > _LEVEL)
