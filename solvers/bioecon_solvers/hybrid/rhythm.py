"""How a system depends on time: not at all, with a period, or otherwise; and from which date on."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import casadi as ca
import numpy as np

from bioecon_solvers.hybrid.system import Call, HybridSystem, Setting, stack, uses
from bioecon_solvers.symbolic import Tape

_OPERATIONS = ("exp", "log", "sqrt", "tanh", "fabs", "sign", "fmin", "fmax", "lt", "le", "eq", "ne")
_LONGEST_COMMON_MULTIPLE = 400


@dataclass(frozen=True)
class Rhythm:
    """After `begin` the equations repeat with `period`: 0 if they are constant, infinite if they never do."""

    begin: float
    period: float


def _analyse(system: HybridSystem) -> tuple[Call, bool]:
    """The dates and the frequencies, from the numbers, and whether time enters in no other way."""
    t, variables = system.t, stack([system.x, system.t, system.selectors])
    dates, frequencies, rest = [], [], [system.flow, system.rates]
    for surface in system.surfaces:
        margin = surface.margin
        slope = ca.densify(ca.jacobian(margin, t))
        if uses(margin, t) and not uses(margin, system.x) and not uses(slope, t):
            dates.append(-ca.substitute(margin, t, ca.SX(0)) / slope)
            if slope.is_constant():
                rest = ca.substitute(rest, [surface.selector], [ca.SX(float(slope) > 0)])
        else:
            rest.append(margin)
    if system.pulse:
        rest += [system.pulse.taken, system.pulse.given, system.pulse.amounts]

    def wave(name: str, angle: ca.SX) -> ca.SX:
        slope = ca.densify(ca.jacobian(angle, t))
        if not uses(angle, t) or uses(slope, variables):
            return getattr(ca, name)(angle)
        frequencies.append(slope)
        return ca.SX.sym("wave")

    operations = {name: getattr(ca, name) for name in _OPERATIONS} | {"const": ca.SX}
    operations |= {"not": ca.logic_not, "and": ca.logic_and, "or": ca.logic_or}
    operations["if_else_zero"] = lambda condition, value: ca.if_else(condition, value, 0)
    operations |= {name: partial(wave, name) for name in ("sin", "cos")}
    symbols = stack([variables, system.p])
    (left,) = Tape(ca.Function("timed", [symbols], [stack(rest)])).replay([ca.vertsplit(symbols)], operations)
    return Call([system.p], [stack(dates), stack(frequencies)]), not uses(stack(left), t)


def calendar(system: HybridSystem, setting: Setting) -> tuple[list[float], list[float], bool]:
    """The dates, the angular frequencies, and whether time enters in no other way."""
    numbers, repeats = system.compiled("rhythm", lambda: _analyse(system))
    dates, frequencies = numbers(setting.p)
    return dates.tolist(), np.abs(frequencies).tolist(), repeats


def rhythm_of(system: HybridSystem, setting: Setting) -> Rhythm:
    dates, frequencies, repeats = calendar(system, setting)
    begin = max([0.0, *(date for date in dates if np.isfinite(date))])
    periods = [2 * math.pi / frequency for frequency in frequencies if frequency]
    periods += [setting.every] if setting.every < math.inf else []
    return Rhythm(begin, _common(periods) if repeats else math.inf)


def _common(periods: list[float]) -> float:
    common = max(periods, default=0.0)
    for period in periods:
        ratio = Fraction(common / period).limit_denominator(_LONGEST_COMMON_MULTIPLE)
        if abs(float(ratio) * period - common) > 1e-13 * common:
            return math.inf
        common *= ratio.denominator
    return common if common <= _LONGEST_COMMON_MULTIPLE * max(periods, default=0.0) else math.inf
