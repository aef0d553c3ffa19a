"""Finds the singular arcs of second order, about which a mesh rings and never comes to rest."""

import numpy as np

from bioecon_solvers.control.horizon.terminal import AtRest, TerminalCondition
from bioecon_solvers.control.model.constraints import first_row, reach
from bioecon_solvers.control.model.scaled import Case
from bioecon_solvers.control.model.switching import switching
from bioecon_solvers.control.model.trajectory import Sample, Trajectory
from bioecon_solvers.control.options import OPTIONS
from bioecon_solvers.core.symbolic import Mask
from bioecon_solvers.stationary import FREE


def _is_flat(case: Case, sample: Sample) -> Mask:
    """The linear controls that move a state, but that the Legendre-Clebsch term does not hold."""
    kelley = np.abs(np.einsum("ijj->ij", switching(case, sample).kelley)).max(axis=0)
    return case.linear & ~case.model.idle & (kelley < OPTIONS.fuller.flat)


def second_order_controls(terminal: TerminalCondition, path: Trajectory) -> Mask:
    """The controls that leave a bound for an unconstrained singular arc of second order."""
    case, sample = terminal.case, path.each(np.array([0.5]))
    room = np.minimum(sample.v - case.v_low, case.v_high - sample.v)
    met = sample.local(case).constraints < OPTIONS.fuller.met_on_mesh
    if isinstance(terminal, AtRest) and case.is_steady_by(path.end):
        # The Legendre-Clebsch term may vanish on the arc alone, and only its steady state is known exactly.
        sample, n, m = terminal.turnpike.sample, case.model.n, case.model.m
        loose = terminal.turnpike.state.active_set[n : n + m] == FREE
        met = sample.local(case).constraints < OPTIONS.fuller.met_at_rest
    else:
        loose = ((room > OPTIONS.fuller.interior) & ~met.any(axis=1, keepdims=True)).mean(
            axis=0
        ) > OPTIONS.fuller.free_share
        met = met[:1] & False
    if not (suspect := case.linear & loose & (room < OPTIONS.fuller.at_bound).any(axis=0)).any():
        return suspect
    for constraint in np.flatnonzero(met[0]):
        suspect &= first_row(reach(case, sample)[0, :, constraint], loose)[1] == 0
    return suspect & _is_flat(case, sample)
