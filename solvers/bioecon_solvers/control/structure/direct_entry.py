"""Singular arcs of second order, such as that of investment in a fleet that is fully used.

A bounded control can join one only through infinitely many switches (Fuller), each far shorter than the last.
Often all but the first are too short to matter. So the path is tried with a direct entry: one visit to the
other bound, and then the steady state's control. It counts as the optimum if further switches gain nothing.
"""

from dataclasses import replace

import numpy as np

from bioecon_solvers.control.horizon.terminal import AtRest, TerminalCondition
from bioecon_solvers.control.model.trajectory import Trajectory
from bioecon_solvers.control.options import OPTIONS
from bioecon_solvers.control.structure.arcs import STEADY, ArcSequence, Phase
from bioecon_solvers.core.symbolic import TINY
from bioecon_solvers.stationary import FREE, HIGH, LOW


def direct_entry(
    terminal: TerminalCondition, path: Trajectory, sequence: ArcSequence, control: int
) -> ArcSequence | None:
    """The sequence with a direct entry in place of the control's last free arc and its ringing."""
    case = terminal.case
    if not isinstance(terminal, AtRest):
        return None
    level, v = float(terminal.turnpike.v[control]), path.v[:, 0, control]
    # Between its turning points, this integral falls and rises by the lobes of the chattering.
    area = np.r_[0.0, np.cumsum((v - level) * path.widths)]
    at_bound = [k for k, phase in enumerate(sequence.phases) if phase.codes[control] != FREE]
    lengths = np.diff(sequence.times)
    last = max(
        (k for k in at_bound if lengths[k] > 3 * lengths[[j for j in at_bound if j > k]].sum()), default=None
    )
    if last is None:
        return None
    code = sequence.phases[last].codes[control]
    other, sign = LOW + HIGH - code, 1 if code == LOW else -1
    first = max(int(np.searchsorted(path.edges, sequence.times[last + 1])) - 2, 0)
    while first < len(v) - 1 and sign * (v[first] - level) < 0:
        first += 1
    stop = first + int(np.argmax(np.r_[sign * (v[first:] - level) < 0, True]))
    weights = np.abs(np.diff(area)[first:stop]) + TINY
    centre = (
        np.average((path.edges[:-1] + path.widths / 2)[first:stop], weights=weights)
        if stop > first
        else path.edges[first]
    )
    visit = weights.sum() / abs((case.v_low if other == LOW else case.v_high)[control] - level)
    start = max(centre - visit / 2, sequence.times[last] + 0.5 * lengths[last])
    resting = next(
        phase
        for phase in reversed(sequence.phases)
        if phase.start < max(OPTIONS.horizon.undistorted * path.end, start)
    )
    entry = [
        Phase(start, *resting.with_code(control, other).mode),
        Phase(start + visit, *resting.with_code(control, STEADY).mode),
    ]
    return replace(sequence, steady=tuple(terminal.turnpike.v.tolist())).with_phases(
        [*sequence.phases[: last + 1], *entry]
    )
