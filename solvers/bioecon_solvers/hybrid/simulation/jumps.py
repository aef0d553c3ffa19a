"""What happens in an instant: pulses, collapses, and their effect on a small change of the start."""

import math

import casadi as ca
import numpy as np

from bioecon_solvers.core.extinction import FADED
from bioecon_solvers.core.failure import SolverFailure
from bioecon_solvers.core.symbolic import TINY, Array, Call
from bioecon_solvers.hybrid.options import OPTIONS
from bioecon_solvers.hybrid.switching.choice import place, undefined
from bioecon_solvers.hybrid.switching.modes import Mode
from bioecon_solvers.hybrid.switching.point import Point
from bioecon_solvers.hybrid.system import HybridSystem


def _jump(system: HybridSystem) -> Call:
    assert system.pulse
    taken, given = system.pulse.taken, system.pulse.given
    slopes = ca.jacobian(system.x - taken + given, ca.vertcat(system.x, system.t))
    return Call(system.frame, [taken, given, system.accrued(system.pulse.amounts), slopes])


def pulse(system: HybridSystem, point: Point) -> tuple[Array, Array, Array]:
    """The state after the pulse, what it adds to the totals, and its derivatives by state and time."""

    frame, n = point.frame(), len(point.x)
    # A condition such as x <= 0 needs the exact state, and a formula such as x/(x + y) may need the trace.
    for inputs in (np.concatenate([point.x, frame[n:]]), frame):
        taken, given, amounts, slopes = system.compiled(_jump)(inputs)
        if np.isfinite([*taken, *given, *amounts]).all():
            break
    else:
        raise undefined(system, frame)
    left = point.x - taken
    for i in np.flatnonzero(point.setting.floored):
        rounding = OPTIONS.events.emptied * point.x[i] or OPTIONS.events.trace_effect * frame[i - n - 1]
        if min(left[i], left[i] + given[i]) < -rounding:
            raise SolverFailure(
                f"the pulse at t = {point.t:.6g} is larger than the stock: it takes "
                f"{taken[i] - min(given[i], 0):.6g} of '{system.names[i]}', which is only {point.x[i]:.6g}. "
                "Lower the effort of the pulse, or cap it with min(...)."
            )
        left[i] = left[i] if left[i] > rounding else 0.0
    return left + given, amounts, slopes.reshape(n, n + 1)


def limits(mode: Mode, point: Point, totals: Array) -> list[int]:
    """Empty the states that are about to reach 0, and return those. Raises for one that has no bound."""
    system, frame, fallen = mode.system, point.frame(), []
    flow = mode.motion(frame).flow.tolist()
    for i, (x, speed) in enumerate(zip(point.x.tolist(), flow, strict=True)):
        sudden = abs(x) < OPTIONS.events.instant * point.timescale * abs(speed)
        start = abs(point.setting.start[i]) or 1.0
        exploding = sudden and x * speed > 0 and abs(x) > OPTIONS.events.rescale_at * start
        if exploding or abs(x) > OPTIONS.events.boundless * start:
            raise SolverFailure(
                f"'{system.names[i]}' blows up: it grows without bound near {place(system, frame)}. "
                "Check its growth for a missing limit or a wrong sign, or stop earlier."
            )
        if not point.setting.floored[i] or i in mode.empty:
            continue
        if speed < 0 and (sudden or x <= 0):
            if x > 0 and totals.size:
                totals += _last_of_totals(mode, point, i)
            point.x[i] = 0.0
            fallen.append(i)
        elif x < FADED * point.sizes[i]:
            point.x[i] = 0.0
    return fallen


def _last_of_totals(mode: Mode, point: Point, i: int) -> Array:
    """What accrues in the last instant of a collapse: infinite for a rate such as cost/x."""
    frame, shares = point.frame(), []
    for _ in range(2):
        flow, _, rates = mode.motion(frame)
        shares.append(rates * frame[i] / -flow[i])
        frame[i] /= OPTIONS.events.rescale_at
    with np.errstate(all="ignore"):
        power = np.log(np.abs(shares[0] / shares[1])) / math.log(OPTIONS.events.rescale_at)
        rest = np.where(power > OPTIONS.events.integrable, shares[0] / power, np.sign(shares[0]) * np.inf)
    rest[np.isnan(power)] = 0.0
    return np.concatenate([[rest[0] * max(math.exp(-point.setting.discount * point.t), TINY)], rest])


def delay(mode: Mode, frame: Array, guard: int | None, fallen: list[int]) -> Array:
    """How much later the event comes for a unit change of each state. Saltation matrices are made of this."""
    flow, _, slopes = mode.linearized(frame)
    n = len(flow)
    if guard is None and not fallen:
        return np.zeros(n)
    normal = np.eye(n + 1)[fallen[0]] if guard is None else slopes[guard]
    approach = normal[:n] @ flow + normal[n]
    return -normal[:n] / approach if approach else np.zeros(n)


def onto_slide(mode: Mode, frame: Array) -> Array:
    """What is left of a small change of the state once it has fallen back onto the mode's surfaces."""
    kept = np.eye(len(mode.system.names))
    if mode.leaders:
        _, normals, steps, _ = mode.slide(frame)
        kept -= steps @ np.linalg.solve(normals @ steps, normals)
    kept[mode.empty] = 0.0
    return kept
