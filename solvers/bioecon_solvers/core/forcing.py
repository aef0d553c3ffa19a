"""How equations depend on time, read from their expressions: when they jump, settle and repeat.

A state that grows at a constant rate is a clock, and counts as time. Whatever must hold at all times is shown
by interval arithmetic, since samples would miss a brief or late event.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import casadi as ca
import numpy as np

from bioecon_solvers.core.abruptness import SHARES, abruptness, plain_stretches
from bioecon_solvers.core.compiling import Compiling
from bioecon_solvers.core.intervals import bounds_of
from bioecon_solvers.core.symbolic import Array, Batch, rewritten, stack, uses

# Stretches that cover all times, in any unit. The equations must have settled well before the last.
_AGES = np.r_[0.0, np.geomspace(1e-12, 1e18, 400)]
_LATEST = 1e15
# A term has settled once it stays within this share of its size.
_SETTLED = 1e-13
# Periods have a common multiple if it is at most so many of the longest, to this share of itself.
_LONGEST_COMMON_MULTIPLE, _COMMENSURATE = 400, 1e-13
# A product of waves can repeat up to this many times as often as the fastest of them.
_MOST_HARMONICS = 8
# A term repeats if it returns to within this share of its swing, or the second of its size.
_SAME_VALUE, _ROUNDING = 1e-9, 1e-12
# Each round of the search for dates cuts a stretch into so many. After the first rounds only signs count.
_PARTS, _ENCLOSING_ROUNDS, _ROUNDS, _MOST_STRETCHES = 16, 8, 14, 20_000
# Dates closer than this share of the span are one: a condition that is touched flickers by rounding.
_SAME_DATE = 1e-8
# Timings are kept for so many sets of numbers.
_REMEMBERED = 64
# This share of a period keeps clear of the pulses and switches that calendars put at round dates.
ODD_PHASE = 0.3819660112501051


@dataclass(frozen=True)
class Timing:
    """From `settles` on, the equations repeat with `period`, which is 0 if they are constant.

    Both are infinite if they never do. `season` is the least common period of their waves even then.
    `shortest` is the period of the fastest wave. By the time `events`, all that passes has passed.
    """

    settles: float
    period: float
    season: float
    shortest: float
    events: float

    @property
    def rate(self) -> float:
        """The inverse of the longest time that can count as typical."""
        return max(2 * math.pi / self.shortest, 1 / (self.events or math.inf))


def common_period(periods: list[float]) -> float:
    """The least common multiple: 0 of none, and infinite if there is none."""
    periods = [period for period in periods if period]
    common = longest = max(periods, default=0.0)
    for period in periods if longest < math.inf else ():
        ratio = Fraction(common / period).limit_denominator(_LONGEST_COMMON_MULTIPLE)
        if abs(float(ratio) * period - common) > _COMMENSURATE * common:
            return math.inf
        common *= ratio.denominator
    return common if common <= _LONGEST_COMMON_MULTIPLE * longest else math.inf


def clocks_of(flow: ca.SX, p: ca.SX) -> list[int]:
    """The states whose rate depends on the numbers alone."""
    rates = enumerate(ca.vertsplit(flow))
    return [i for i, rate in rates if not rate.is_zero() and all(uses(s, p) for s in ca.symvar(rate))]


class _Terms:
    """Functions of time and numbers, to evaluate at times or to enclose between them."""

    def __init__(self, terms: ca.SX, t: ca.SX, numbers: ca.SX) -> None:
        self.terms, self.t, self.numbers = terms, t, numbers

    @cached_property
    def at(self) -> Batch:
        return Batch([self.t, self.numbers], [self.terms])

    @cached_property
    def between(self) -> Batch:
        low, high = ca.SX.sym("low"), ca.SX.sym("high")
        return Batch([low, high, self.numbers], bounds_of(self.terms, self.t, low, high))

    @cached_property
    def abruptness(self) -> Batch:
        times = ca.SX.sym("times", len(SHARES))
        return Batch([times, self.numbers], [abruptness(self.terms, self.t, times.T)])


class Forcing(Compiling):
    """The time dependence of `equations`. Its numbers are `p`, then the start of the states `x`.

    `flow` shows which states are clocks. Any other symbol in the equations is free to vary.
    """

    def __init__(self, equations: ca.SX, x: ca.SX, flow: ca.SX, t: ca.SX, p: ca.SX) -> None:
        self.t, self.clocks = t, [i for i in clocks_of(flow, p) if uses(equations, x[i])]
        start = ca.SX.sym("start", x.numel())
        for i in self.clocks:
            equations = ca.substitute(equations, x[i], start[i] + flow[i] * t)
        self.numbers, self.equations = stack([p, start]), equations
        self.timeless = not uses(equations, t)
        self._timing: dict[bytes, Timing] = {}

    def _is_timed(self, expression: ca.SX) -> bool:
        """Whether it depends on time, and on nothing else that varies."""
        known = stack([self.t, self.numbers])
        return uses(expression, self.t) and all(uses(symbol, known) for symbol in ca.symvar(expression))

    def _drivers(self, expressions: ca.SX) -> _Terms:
        """The largest parts that depend on time alone. A divisor counts by its inverse, which may settle."""
        known, parts = stack([self.t, self.numbers]), []

        def divided(a: ca.SX, b: ca.SX) -> ca.SX | None:
            if not self._is_timed(b) or self._is_timed(a * b):
                return None
            parts.append(1 / b)
            return a * ca.SX.sym("inverse")

        rest = rewritten(expressions, {"div": divided})
        parts += ca.extract_parametric(rest, known, {"extract_trivial": True})[2]
        return _Terms(stack([part for part in parts if uses(part, self.t)]), self.t, self.numbers)

    @cached_property
    def margins(self) -> _Terms:
        """What changes sign where the equations change branch."""
        margins: list[ca.SX] = []

        def note(a: ca.SX, b: ca.SX | float = 0.0) -> None:
            margins.extend([a - b] if self._is_timed(a - b) else [])

        rewritten(self.equations, dict.fromkeys(("lt", "le", "fmin", "fmax", "fabs"), note))
        return _Terms(stack(margins), self.t, self.numbers)

    @cached_property
    def _used(self) -> list[int]:
        terms = self._drivers(self.equations).terms
        return [k for k, number in enumerate(ca.vertsplit(self.numbers)) if uses(terms, number)]

    def dates(self, numbers: Array, begin: float, end: float) -> Array:
        """The times inside the span at which a condition on time changes, or is touched, in order."""
        margins, span, found = self.margins, end - begin, [np.empty(0)]
        for k in range(margins.terms.numel()):
            low, width = np.array([begin]), span
            for done in range(_ROUNDS):
                width /= _PARTS
                edges = low[:, None] + width * np.arange(_PARTS + 1)
                low, high = edges[:, :-1].reshape(-1, 1), edges[:, 1:].reshape(-1, 1)
                if done < _ENCLOSING_ROUNDS and len(low) < _PARTS * _MOST_STRETCHES:
                    least, most = (bound[:, k] for bound in margins.between(low, high, numbers))
                    kept = (least <= 0) & (most >= 0) & (most > least)
                    near = low[kept, 0] + width / 2
                else:
                    above = margins.at(edges.reshape(-1, 1), numbers)[0][:, k].reshape(edges.shape) > 0
                    kept = (above[:, 1:] != above[:, :-1]).ravel()
                low = low[kept, 0]
            for cluster in np.split(near, np.flatnonzero(np.diff(near) > _SAME_DATE * span) + 1):
                if cluster.size:
                    room = _SAME_DATE * span / 2
                    crossed = low[(low > cluster[0] - room) & (low < cluster[-1] + room)]
                    found.append(crossed if crossed.size else np.array([cluster.mean()]))
        dates = np.sort(np.concatenate(found))
        dates = dates[(dates > begin + _SAME_DATE * span) & (dates < end - _SAME_DATE * span)]
        return dates[np.diff(dates, prepend=-np.inf) > _SAME_DATE * span]

    def timing(self, numbers: Array) -> Timing:
        if self.timeless:
            return Timing(0.0, 0.0, 0.0, math.inf, 0.0)
        if (key := numbers[self._used].tobytes()) not in self._timing:
            if len(self._timing) > _REMEMBERED:
                self._timing.clear()
            with np.errstate(all="ignore"):
                self._timing[key] = self._read(numbers)
        return self._timing[key]

    def _finally(self, signs: tuple[int, ...]) -> tuple[_Terms, _Terms, _Terms]:
        """Once the margins keep these signs (0: neither): the drivers, their trends and frequencies."""
        decided = [
            (m, sign) for m, sign in zip(ca.vertsplit(self.margins.terms), signs, strict=False) if sign
        ]
        speeds: list[ca.SX] = []

        def compared(a: ca.SX, b: ca.SX) -> ca.SX | None:
            return next((ca.SX(sign < 0) for m, sign in decided if ca.is_equal(m, a - b, 12)), None)

        def wave(angle: ca.SX) -> ca.SX | None:
            speed = ca.densify(ca.jacobian(angle, self.t))
            if speed.is_zero() or not all(uses(symbol, self.numbers) for symbol in ca.symvar(speed)):
                return None
            speeds.append(speed)
            return ca.SX.sym("wave")

        late = rewritten(self.equations, {"lt": compared, "le": compared})
        trends = self._drivers(rewritten(late, {"sin": wave, "cos": wave}))
        return self._drivers(late), trends, _Terms(stack(speeds), self.t, self.numbers)

    def _read(self, numbers: Array) -> Timing:
        ages = (_AGES[:-1, None], _AGES[1:, None], numbers)
        low, high = self.margins.between(*ages)
        signs = (low > 0).astype(int) - (high < 0)
        drivers, trends, speeds = self.compiled(Forcing._finally, tuple(signs[-1].tolist()))
        changing = np.hstack([(signs != signs[-1]) & (signs[-1] != 0), _unsettled(*trends.between(*ages))])
        ends = (_AGES[1:, None] * changing * (_AGES[:-1, None] > 0)).max(axis=0)
        settles, events = float(ends.max(initial=0.0)), float(ends[ends < _LATEST].max(initial=0.0))
        periods = [2 * math.pi / abs(speed) for speed in speeds.at([0.0], numbers)[0][0].tolist() if speed]
        season, shortest = common_period(periods), min(periods, default=math.inf)
        if settles > _LATEST or math.isinf(season):
            return Timing(math.inf, math.inf, season, shortest, events)
        period = self._least_period(drivers, numbers, settles, season, shortest) if periods else 0.0
        return Timing(settles, period, period, min(shortest, period or math.inf), events)

    def _least_period(
        self, drivers: _Terms, numbers: Array, begin: float, common: float, shortest: float
    ) -> float:
        """The least part of the waves' common period after which the drivers repeat, as cos² does."""
        begin += ODD_PHASE * shortest
        dates = self.dates(numbers, begin, begin + common)
        edges = np.union1d(np.linspace(begin, begin + common, 16 * round(common / shortest) + 1), dates)
        edges = plain_stretches(edges, lambda times: drivers.abruptness(times, numbers)[0][:, 0])
        times = (edges[:-1] + ODD_PHASE * np.diff(edges))[np.diff(edges) > _SAME_DATE * common, None]
        (values,) = drivers.at(times, numbers)
        spread, rounding = np.ptp(values, axis=0), _ROUNDING * np.abs(values).max(axis=0)
        if (spread <= rounding).all() and not dates.size:
            return 0.0
        for parts in range(_MOST_HARMONICS * round(common / shortest), 1, -1):
            change = np.abs(drivers.at(times + common / parts, numbers)[0] - values)
            if (change <= _SAME_VALUE * spread + rounding).all() and len(dates) % parts == 0:
                return common / parts
        return common


def _unsettled(low: Array, high: Array) -> Array:
    """For each age and term, whether its enclosure is still away from its last one."""
    peak = np.max(np.maximum(-low, high), axis=0, initial=0.0, where=np.isfinite(high - low))
    rounding = 4 * np.minimum(high[-1] - low[-1], _SETTLED * peak)
    # An enclosure may overstate the peak of a term that ends at 0, which must not excuse what is left of it.
    allowed = _SETTLED * np.maximum(np.abs(high[-1]), np.minimum(peak, 1.0)) + rounding
    return ~((high - low[-1] <= allowed) & (high[-1] - low <= allowed) & np.isfinite(allowed))
