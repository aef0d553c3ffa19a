"""How the equations depend on time: their seasons, and the instants at which they change branch."""

from collections.abc import Callable
from dataclasses import dataclass

import casadi as ca
import numpy as np

from bioecon_solvers.control.model import Case
from bioecon_solvers.failure import SolverFailure
from bioecon_solvers.symbolic import Array, Batch, Tape
from bioecon_solvers.system import System

_MOST_SAMPLES = 400_000
_OPERATIONS = {"not": "logic_not", "and": "logic_and", "or": "logic_or"}


@dataclass(frozen=True)
class Seasons:
    """The shortest period in the equations, and the one after which they all repeat. Infinite if none."""

    shortest: float
    common: float


def _angular_speeds(system: System) -> Batch:
    """d/dt of the argument of each sine and cosine."""
    angles: list[ca.SX] = []

    def noting(function: Callable[[ca.SX], ca.SX]) -> Callable[[ca.SX], ca.SX]:
        def call(angle: ca.SX) -> ca.SX:
            angles.append(ca.SX(angle))
            return function(angle)

        return call

    names = ("exp", "log", "sqrt", "tanh", "fabs", "fmin", "fmax", "lt", "le", *_OPERATIONS)
    operations = {name: getattr(ca, _OPERATIONS.get(name, name)) for name in names}
    operations |= {"sin": noting(ca.sin), "cos": noting(ca.cos), "const": ca.SX}
    operations["if_else_zero"] = lambda flag, value: ca.if_else(flag, value, 0)
    symbols = [system.x, system.u, system.t, system.clock, system.p]
    equations = ca.Function("equations", symbols, [ca.vertcat(system.flow, system.reward, system.margins)])
    Tape(equations).replay([ca.vertsplit(symbol) for symbol in symbols], operations)
    speeds = ca.jacobian(ca.vertcat(ca.SX(0, 1), *angles), ca.vertcat(system.t, system.clock))
    return Batch(symbols, [ca.sum2(speeds)])


def seasons(case: Case) -> Seasons:
    if case.system.autonomous:
        return Seasons(np.inf, np.inf)
    scales, time = case.scales, [1 / case.scales.rate]
    speeds = np.abs(
        case.system.compiled(_angular_speeds)(scales.x, scales.u, time, time, case.instance.p)[0][0]
    )
    periods = 2 * np.pi * scales.rate / speeds[speeds > 0]
    if not periods.size:
        return Seasons(np.inf, np.inf)
    for multiple in periods.max() * np.arange(1, 25):
        if np.allclose(multiple / periods, np.round(multiple / periods), rtol=0, atol=1e-7):
            return Seasons(float(periods.min()), float(multiple))
    return Seasons(float(periods.min()), float(periods.max()))


def _switches(system: System) -> Batch:
    return Batch([system.clock, system.p], [system.breaks])


def breaks(case: Case, end: float) -> Array:
    """The times inside (0, end) at which the equations change branch, in order."""
    if not case.system.breaks.numel():
        return np.empty(0)

    def signs(times: Array) -> Array:
        return np.sign(case.system.compiled(_switches)(times[:, None] / case.scales.rate, case.instance.p)[0])

    count = max(4000, 200 * end / seasons(case).shortest)
    if count > _MOST_SAMPLES:
        raise SolverFailure("the horizon spans too many seasons. Shorten it, or raise the discount rate.")
    times = np.unique(np.r_[np.linspace(0, end, int(count)), np.geomspace(1e-6 * end, end, 4000)])
    sampled = signs(times) > 0
    where, which = np.nonzero(sampled[1:] != sampled[:-1])
    low, high = times[where], times[where + 1]
    for _ in range(50):
        middle = (low + high) / 2
        unchanged = (signs(middle)[np.arange(len(which)), which] > 0) == sampled[where, which]
        low, high = np.where(unchanged, middle, low), np.where(unchanged, high, middle)
    found = np.sort(high[(high > 1e-10 * end) & (high < end * (1 - 1e-10))])
    return found[np.diff(found, prepend=0.0) > 1e-10 * end]
