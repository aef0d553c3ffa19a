"""An optimum in the user's units."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np

from bioecon_solvers.control.model import LOWEST_LOG
from bioecon_solvers.control.optimum import Optimum
from bioecon_solvers.control.trajectory import Sample
from bioecon_solvers.stationary.conditions import HIGH, LOW
from bioecon_solvers.symbolic import Array

_FEWEST_ROWS = 400


@dataclass(frozen=True)
class Rows:
    """`clock` is a time inside the same branch of the equations as `t`, which may be on its edge."""

    t: Array
    clock: Array
    x: Array
    u: Array
    costate: Array


def value_of(optimum: Optimum) -> float:
    scales = optimum.case.scales
    return optimum.value * scales.reward / scales.rate


def in_units(optimum: Optimum, sample: Sample) -> Rows:
    case = optimum.case
    scales, instance = case.scales, case.instance
    u = np.where(sample.v <= case.v_low + 1e-12, instance.u_low, case.controls(sample.v))
    u = np.where(sample.v >= case.v_high * (1 - 1e-12 * np.sign(case.v_high)), instance.u_high, u)
    x = np.where(sample.t[:, None] == 0, instance.start, case.relative(sample.z) * scales.x)
    x = np.clip(x, instance.x_low, instance.x_high) if optimum.verified else x
    costate = sample.costate / case.units(sample.z) * scales.reward / (scales.rate * scales.x)
    t = np.where(sample.t >= case.horizon * (1 - 1e-14), instance.horizon, sample.t / scales.rate)
    return Rows(t, sample.clock / scales.rate, x, u, costate)


def path_rows(optimum: Optimum) -> Rows:
    """The path through its window. An instant at which a control may jump has a row for each side."""
    whole, window = optimum.path, optimum.window
    path = whole.up_to(window)
    count = len(path.widths)
    exact = optimum.holds is not None
    steps = max(-(-_FEWEST_ROWS // count), 8) if exact else 1
    fractions = np.tile(np.linspace(0, 1, steps + 1), (count, 1))
    fractions[-1] *= min((window - path.edges[-2]) / path.widths[-1], 1.0)
    kept = np.ones(fractions.shape, dtype=bool)
    if exact:
        kept[:-1, -1] = np.isin(
            np.arange(1, count), np.abs(path.edges[:, None] - optimum.plan.times).argmin(axis=0)
        )
    sample = path.within(np.nonzero(kept)[0], fractions[kept])
    rows = in_units(optimum, sample)
    # The equations do not see a state this small, so its costate means nothing.
    rows.costate[optimum.case.in_logs & (sample.z < LOWEST_LOG + 10)] = np.nan
    return rows


def arcs_of(optimum: Optimum) -> list[tuple[int, float, float, str]]:
    """(control, start, end, kind) for each arc. On a path that comes to rest, the last never ends."""
    case, plan = optimum.case, optimum.plan
    phases = [phase for phase in plan.phases if phase.start < optimum.window]
    times = [phase.start / case.scales.rate for phase in phases]

    def kind(index: int, control: int) -> str:
        phase = phases[index]
        if phase.codes[control] in (LOW, HIGH):
            return "min" if phase.codes[control] == LOW else "max"
        holding = [hold.control for hold in optimum.holds[index].values()] if optimum.holds else []
        if control in holding or (optimum.holds is None and phase.walls):
            return "boundary"
        return "singular" if case.linear[control] else "interior"

    repeats = hasattr(optimum.ending, "season")
    times.append(optimum.window / case.scales.rate if repeats else case.instance.horizon)
    arcs = []
    for control in range(case.model.m):
        kinds = [kind(index, control) for index in range(len(phases))]
        for name, group in groupby(range(len(phases)), key=kinds.__getitem__):
            members = list(group)
            arcs.append((control, times[members[0]], times[members[-1] + 1], name))
    return arcs
