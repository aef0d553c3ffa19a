"""The steady states at which an infinite-horizon path may end, and the value that lies beyond its mesh."""

from contextlib import suppress
from dataclasses import replace

import casadi as ca
import numpy as np

from bioecon_solvers.control.model.scaled import Case
from bioecon_solvers.control.model.trajectory import Guess, Sample, Trajectory
from bioecon_solvers.control.options import OPTIONS
from bioecon_solvers.core.failure import SolverFailure
from bioecon_solvers.core.forcing import ODD_PHASE
from bioecon_solvers.core.symbolic import Array
from bioecon_solvers.core.system import Instance, Scales, System, own_scales
from bioecon_solvers.stationary import ABSENT, Conditions, SteadyState, multistart_states


def _averaged(system: System, count: int) -> System:
    """The system averaged over `count` instants, which become its last parameters."""
    instants = ca.SX.sym("instant", count)
    inputs, outputs = (
        [system.x, system.u, system.t, system.clock, system.p],
        [system.flow, system.reward, system.margins],
    )
    values = ca.Function("equations", inputs, outputs)(system.x, system.u, instants.T, instants.T, system.p)
    flow, reward, margins = (ca.sum2(value) / count for value in values)
    return replace(system, p=ca.vertcat(system.p, instants), flow=flow, reward=reward, margins=margins)


def frozen(case: Case, time: float) -> tuple[System, Instance]:
    """The problem with its equations as they stand at that time, or averaged over the season from then."""
    if case.system.autonomous:
        return case.system, case.instance
    season = case.timing.season
    shifts = (
        season * (np.arange(OPTIONS.horizon.instants) + ODD_PHASE) / OPTIONS.horizon.instants
        if 0 < season < np.inf
        else np.array([OPTIONS.rounding.loose])
    )
    instance = replace(case.instance, p=np.r_[case.instance.p, (time + shifts) / case.scales.rate])
    return case.system.compiled(_averaged, len(shifts)), instance


def _anchored(system: System) -> System:
    """The system with a pull towards an anchor. Their rates and places become its last parameters."""
    pull, anchor = (ca.SX.sym(name, system.sizes[0]) for name in ("pull", "anchor"))
    return replace(
        system, p=ca.vertcat(system.p, pull, anchor), flow=system.flow - pull * (system.x - anchor)
    )


def _likely_scales(system: System, instance: Instance, scales: Scales) -> list[Scales]:
    """A start far off scale hides steady states. So may the own sizes, if an event left a trace in them."""
    with suppress(SolverFailure):  # The equations may have no value at those sizes.
        own = own_scales(system, instance)
        if np.abs(np.log(own.x / scales.x)).max() > np.log(OPTIONS.horizon.other_scale):
            return [scales, own]
    return [scales]


def late_states(case: Case, time: float, near: Sample | None = None) -> list[SteadyState]:
    """The steady states of the equations `frozen` at that time. With `near`, only those reached from there.

    Among those is the nearest point of any curve of steady states, as a fleet that does not wear out has.
    """
    (system, instance), scales = frozen(case, time), case.scales

    def roots(system: System, instance: Instance, *point: Array, at: Scales = scales) -> list[SteadyState]:
        return multistart_states(system.compiled(Conditions), instance, at, *point)

    if near is None:
        return max(
            (roots(system, instance, at=at) for at in _likely_scales(system, instance, scales)), key=len
        )
    relative, u = case.relative(near.z[-1]), case.controls(near.v[-1])
    x, costate = (
        relative * scales.x,
        near.costate[-1] / case.units(near.z[-1]) * scales.reward / (scales.x * scales.rate),
    )
    found = roots(system, instance, x, u, costate)
    if any(
        np.abs(state.x / scales.x - relative).max() < OPTIONS.horizon.same_state
        for state in found
        if state.verdict.may_be_optimal
    ):
        return found
    pull = OPTIONS.horizon.pull * scales.rate * (np.abs(relative) > OPTIONS.horizon.same_state)
    others = roots(system.compiled(_anchored), replace(instance, p=np.r_[instance.p, pull, x]), x, u, costate)
    known = np.array([state.x for state in found]).reshape(-1, len(x))
    fresh = [
        state
        for state in others
        if (np.abs((known - state.x) / scales.x).max(axis=1) > OPTIONS.horizon.same_state).all()
    ]
    return found + [replace(state, anchored=True) for state in fresh]


class Turnpike:
    """A steady state in a case's terms."""

    def __init__(self, case: Case, state: SteadyState) -> None:
        self.case, self.state = case, state
        scales = case.scales
        self.relative, self.v = state.x / scales.x, case.scaled_controls(state.u)
        self.slope = np.nan_to_num(state.costate) * scales.x * scales.rate / scales.reward
        self.fading = case.in_logs & (state.active_set[: len(state.x)] == ABSENT)
        self.z = case.coordinates(state.x)
        decaying = -state.modes.real[state.modes.real < -OPTIONS.horizon.neutral * scales.rate] / scales.rate
        self.pace = float(np.clip(decaying.min(initial=1.0), OPTIONS.horizon.slowest_pace, 1.0))

    @property
    def reachable(self) -> bool:
        return self.state.verdict.may_be_optimal and not (self.case.absent & (self.state.x != 0)).any()

    @property
    def sample(self) -> Sample:
        """The steady state as one point of a path."""
        now, costate = np.zeros(1), self.slope * self.case.units(self.z)
        return Sample(
            now,
            now,
            self.z[None],
            self.v[None],
            costate[None],
            np.zeros((1, self.case.model.constraint_count)),
        )

    def gaps(self, z: Array) -> Array:
        """How far each row of states is from here: relatively for a living state, else by its scale."""
        apart = np.where(self.fading, self.case.relative(z), np.abs(z - self.z))
        return apart.max(axis=-1)

    def valuation(self, stiffness: float = 0.0) -> Array:
        """The model's terminal value.

        Stiffness keeps a rough solution from profiting by the terminal value's being linear.
        """
        size = np.where(self.case.in_logs & ~self.fading, self.relative, 1.0)
        bend = stiffness * (np.abs(self.slope) * size + 0.1 * np.abs(self.slope * size).max()) / size**2
        return np.concatenate([self.relative, self.slope, bend])

    def value_from(self, z: Array) -> float:
        """The current value of all that follows a state nearby, to first order in its distance."""
        staying = self.state.reward / self.case.scales.reward / self.case.discount
        return float(staying + self.slope @ (self.case.relative(z) - self.relative))

    def approach(self, path: Trajectory, leaving: float) -> Guess:
        """A guess that follows `path` until `leaving`, and then closes in."""
        case, origin = self.case, path.at(leaving, "left")
        decline = np.minimum(np.nan_to_num(origin.local(case).flow), -0.2 * self.pace)

        def guess(times: Array) -> Sample:
            known = path.at(np.minimum(times, leaving * (1 - OPTIONS.rounding.strict)))
            elapsed = np.maximum(times - leaving, 0.0)[:, None]
            left, later = np.exp(-self.pace * elapsed), elapsed > 0
            z = np.where(self.fading, known.z + decline * elapsed, self.z + (known.z - self.z) * left)
            costate = np.where(later, self.slope * case.units(z), known.costate)
            return Sample(times, times, z, self.v + (known.v - self.v) * left, costate, known.multiplier)

        return guess
