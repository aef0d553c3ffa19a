"""Periodic orbits by Newton's method on the flow, with multipliers from the variational equations."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bioecon_solvers.core.extinction import INVADER
from bioecon_solvers.core.failure import SolverFailure
from bioecon_solvers.core.symbolic import Array
from bioecon_solvers.hybrid.options import OPTIONS
from bioecon_solvers.hybrid.simulation.run import Event, Run
from bioecon_solvers.hybrid.switching.point import Point
from bioecon_solvers.hybrid.system import HybridSetting


@dataclass(frozen=True)
class Orbit:
    """One period from `base`, which lies between events. `totals` are those of that period.

    `multipliers` leave out the 1 along the path of a system without a clock, and come largest first.
    """

    base: Point
    period: float
    multipliers: NDArray[np.complex128]
    events: list[Event]
    totals: Array
    absent: list[int]

    @property
    def pulses(self) -> list[Event]:
        return [event for event in self.events if event.kind == "pulse"]

    @property
    def stable(self) -> bool:
        return bool(abs(self.multipliers[0]) < 1 - OPTIONS.orbits.stable)


def polish(setting: HybridSetting, guess: Point, period: float, forced: bool) -> Orbit | None:
    """The orbit near the guess, or None. The period of a `forced` system is given; any other is sought."""
    timeless = guess.system.full_forcing.timeless and not forced
    base = Point(guess.system, setting, guess.x, 0.0 if timeless else guess.t, like=guess)
    try:
        with np.errstate(all="ignore"):
            return _newton(base, period, forced)
    except (SolverFailure, np.linalg.LinAlgError):
        # A trial point may lie where the path cannot be followed, which only shows that the guess was poor.
        return None


def _newton(base: Point, period: float, forced: bool) -> Orbit | None:
    n, floored = len(base.x), np.array(base.setting.floored)
    least = INVADER * base.scales
    for _ in range(OPTIONS.orbits.iterations):
        base.x = np.where(floored, np.maximum(base.x, least), base.x)
        run = Run(base.system, base.setting, resume=base, log=True, tangent=True)
        run.advance(base.t + period)
        assert run.tangent is not None and run.events is not None
        scale = np.where(floored, np.maximum(base.x, least), np.maximum(run.point.sizes, least))
        monodromy = run.tangent * scale / scale[:, None]
        gone = floored & (np.maximum(base.x, run.point.x) < OPTIONS.orbits.absent * least)
        moves = ~gone
        moves[base.clocks] = monodromy[base.clocks] = monodromy[:, base.clocks] = 0
        gap = np.where(moves, (run.point.x - base.x) / scale, 0.0)
        velocity = np.zeros(n) if forced else run.mode.motion(run.point.frame()).flow * period / scale * moves
        if not forced and np.abs(velocity).max() < OPTIONS.orbits.least_speed:
            return None
        # The last row fixes the phase, or the period of a forced system.
        matrix = np.block([[monodromy - np.eye(n), velocity[:, None]], [velocity, float(forced)]])
        # Least squares leaves a neutral direction alone, as in a family of orbits around a centre.
        step = np.linalg.lstsq(matrix, np.append(-gap, 0.0), rcond=OPTIONS.orbits.neutral)[0]
        moved, period = base.x + scale * step[:n] * moves, period * (1 + step[n])
        if np.abs(gap).max() < OPTIONS.zero and np.abs(step).max() < OPTIONS.zero:
            across = np.eye(n) - np.outer(velocity, velocity) / (velocity @ velocity or 1.0)
            values = np.linalg.eigvals(across @ monodromy).astype(complex)
            values = values[np.argsort(-np.abs(values), kind="stable")]
            base.x = moved
            events = [event for event in run.events if event.t > base.t]
            return Orbit(base, period, values, events, run.totals, np.flatnonzero(gone).tolist())
        if not abs(step[n]) < OPTIONS.orbits.most_period_change:
            return None
        base.x = np.where(floored & (moved < OPTIONS.orbits.dying * base.x), 0.0, moved)
    return None
