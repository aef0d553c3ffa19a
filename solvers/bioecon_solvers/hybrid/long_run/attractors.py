"""Where a path settles, and its discounted reward over an infinite time."""

import math
from collections.abc import Iterator

import numpy as np

from bioecon_solvers.core.failure import SolverFailure
from bioecon_solvers.core.forcing import ODD_PHASE
from bioecon_solvers.core.symbolic import TINY, Array
from bioecon_solvers.hybrid.equilibrium.rest import RestPoint, rest_near
from bioecon_solvers.hybrid.long_run.shooting import Orbit, polish
from bioecon_solvers.hybrid.options import OPTIONS
from bioecon_solvers.hybrid.simulation.arcs import PathPiece
from bioecon_solvers.hybrid.simulation.observers import crossings, nodes_of
from bioecon_solvers.hybrid.simulation.run import Event, Run
from bioecon_solvers.hybrid.switching.point import Point

Attractor = RestPoint | Orbit


def settle(
    run: Run, latest: float = math.inf, patience: float = 1.0, rates: bool = False
) -> Attractor | None:
    """Advance the run until it is close to an equilibrium or a periodic orbit, with its `rates` if asked.

    None if it finds neither by the `latest` time, or within that share of its usual effort.
    """
    timing = run.system.timing(run.setting, rates)
    budget = run.progress.work + patience * OPTIONS.settling.most_work
    span = OPTIONS.settling.unsettled_span * run.point.timescale
    last_change = min(timing.settles if timing.period < math.inf else span, latest)
    while run.t < last_change and run.progress.work < budget:
        run.advance(min(2 * run.t + span, last_change))
    if run.t < timing.settles:
        return None
    logged, run.events = run.events, []
    most = patience * OPTIONS.settling.most_returns
    try:
        for found in _forced(run, timing.period, latest, most) if timing.period else _free(run, latest, most):
            if found or run.t >= latest or run.progress.work > budget:
                return found
        return None
    finally:
        run.events = logged


def drifted(run: Run) -> float:
    """Follow a run that has not settled for as long as that is cheap, as it is in a slow drift. Its time."""
    budget = run.progress.work + OPTIONS.settling.drift_work
    last = run.t + OPTIONS.settling.drift_span * run.point.timescale
    while run.t < last and run.progress.work < budget:
        run.advance(min(OPTIONS.settling.drift_growth * run.t + run.point.timescale, last))
    return run.t


def _tolerance(returns: int) -> float:
    """How near a return must be to try Newton's method."""
    return OPTIONS.settling.near if returns < OPTIONS.settling.late else OPTIONS.settling.near_late


def _scale(sizes: Array, point: Point) -> Array:
    """What returns are compared by. Clocks do not count."""
    scale = np.maximum(sizes, OPTIONS.settling.least_scale * point.sizes) + TINY
    scale[point.clocks] = np.inf
    return scale


def _lag(states: Array, point: Point, tolerance: float) -> int | None:
    """After how many returns the last states repeat, twice in a row where there are enough."""
    scale = _scale(np.abs(states).max(axis=0), point)
    distances = (np.abs(states[-2::-1] - states[-1]) / scale).max(axis=1)[: len(states) // 2]
    for lag in (np.flatnonzero(distances < tolerance)[: OPTIONS.settling.most_lags] + 1).tolist():
        distance = (np.abs(states[-lag:] - states[-2 * lag : -lag]) / scale).max()
        if distance < OPTIONS.settling.lag_slack * tolerance:
            return int(lag)
    return None


def _orbit_at(run: Run, period: float, returns: int, forced: bool) -> Orbit | None:
    """The orbit of least period that the run is about to follow, from a period of that many returns."""
    orbit = polish(run.setting, run.point, period, forced)
    if orbit is None:
        return None
    point, sizes = run.point, run.point.scales
    away = np.abs(orbit.base.x - point.x)
    away[point.clocks] = 0.0
    if not orbit.stable:
        # Only a path that starts on such an orbit stays on it, or on one of a family around a centre.
        own = (point.x == 0) | (away <= OPTIONS.orbits.on_orbit * np.abs(point.x))
        signed = (away <= OPTIONS.orbits.on_orbit * sizes) & ~np.array(run.setting.floored)
        return orbit if (own | signed).all() else None
    if (away / sizes).max() > OPTIONS.orbits.reach:
        return None
    # A path that closes in from alternate sides first seems to repeat after twice the period.
    for parts in range(2, returns + 1):
        if returns % parts == 0 and _repeats(orbit, parts):
            if not (shorter := polish(run.setting, orbit.base, orbit.period / parts, forced)):
                return orbit
            return _orbit_at(run, shorter.period, returns // parts, forced) or shorter
    return orbit


def _repeats(orbit: Orbit, parts: int) -> bool:
    """Whether the orbit is a shorter one gone through several times."""
    base, pulses = orbit.base, orbit.pulses
    if len(pulses) >= parts:
        first, again = np.array(pulses[0].x), np.array(pulses[len(pulses) // parts].x)
    else:
        run = Run(base.system, base.setting, resume=base)
        run.advance(base.t + orbit.period / parts)
        first, again = base.x, run.point.x
    share = OPTIONS.orbits.repeats
    same = np.abs(again - first) <= share * np.maximum(np.abs(first), share * base.sizes)
    return bool(np.delete(same, base.clocks).all())


def _forced(run: Run, period: float, latest: float, most: float) -> Iterator[Attractor | None]:
    """Look at the path once a period."""
    first, count, batch = math.ceil(run.t / period) + ODD_PHASE, 0, OPTIONS.settling.first_seasons
    while count < most:
        states = []
        for k in range(count, count + batch):
            run.advance(min((first + k) * period, latest))
            states.append(run.point.x)
        run.events = []
        count, batch = count + batch, min(2 * batch, OPTIONS.settling.most_seasons)
        lag = _lag(np.array(states), run.point, _tolerance(count)) if run.t < latest else None
        yield _orbit_at(run, lag * period, lag, True) if lag else None


def _free(run: Run, latest: float, most: float) -> Iterator[Attractor | None]:
    """Look at the path at its pulses, or else where it comes back to where it was."""
    timescales = OPTIONS.settling.pulsed_span if run.system.pulse else OPTIONS.settling.first_span
    span, batch, returns = timescales * run.point.timescale, OPTIONS.settling.first_pulses, 0
    if not run.system.pulse:
        yield rest_near(run.mode, run.point)
    quiet = False
    for _ in range(OPTIONS.settling.most_looks):
        events: list[Event] = []
        run.events = events
        section = _Section(run) if quiet else None
        run.advance(min(run.t + span, latest), batch)
        pulses = [event for event in events if event.kind == "pulse"]
        if section:
            run.observer = section.inner
        returns += len(pulses) + (len(section.times) if section else 0)
        if len(pulses) == batch:
            lag = _lag(np.array([pulse.x for pulse in pulses]), run.point, _tolerance(returns))
            batch = min(batch * 3 // 2, OPTIONS.settling.most_pulses)
            if lag:
                run.advance(run.t + (pulses[-lag].t - pulses[-1 - lag].t) / 2)
            yield _orbit_at(run, pulses[-1].t - pulses[-1 - lag].t, lag, False) if lag else None
        else:
            span *= 2
            rest = None if pulses else rest_near(run.mode, run.point)
            yield rest or (section.orbit(_tolerance(returns)) if section and not pulses else None)
        quiet = not pulses
        if returns > most or span > OPTIONS.settling.longest_span * run.point.timescale:
            return


class _Section:
    """Notes when the path passes again through the plane that lies across it now."""

    def __init__(self, run: Run) -> None:
        self.run, self.inner, self.origin, self.began = run, run.observer, run.point.x.copy(), run.t
        self.scale = _scale(np.abs(self.origin), run.point)
        self.normal = run.mode.motion(run.point.frame()).flow / self.scale / self.scale
        self.times: list[float] = []
        self.states: list[Array] = []
        self.extent = 0.0
        run.observer = self

    def __call__(self, piece: PathPiece) -> None:
        def heights(times: Array) -> Array:
            return (piece.sample(times)[0] - self.origin) @ self.normal[:, None]

        if self.inner:
            self.inner(piece)
        times = nodes_of(piece)
        shifts = piece.sample(times)[0] - self.origin
        self.extent = max(self.extent, float(np.abs(shifts / self.scale).max()))
        under = shifts @ self.normal < 0
        rows = np.flatnonzero(under[:-1] & ~under[1:] & (times[:-1] > self.began))
        if rows.size and self.extent > OPTIONS.settling.least_extent:
            at = crossings(heights, times[rows], times[rows + 1], np.zeros_like(rows))
            self.times += at.tolist()
            self.states += list(piece.sample(at)[0])

    def orbit(self, tolerance: float) -> Orbit | None:
        if len(self.times) < 2:
            return None
        distances = np.abs((np.array(self.states[-2::-1]) - self.states[-1]) / self.scale).max(axis=1)
        lags = np.flatnonzero(distances < tolerance * min(self.extent, 1.0)) + 1
        if not lags.size:
            return None
        return _orbit_at(self.run, self.times[-1] - self.times[-1 - lags[0]], int(lags[0]), False)


def worth(run: Run) -> tuple[float, Attractor | None]:
    """The discounted reward from time 0 for ever, and the attractor if it came in sight in time."""
    discount = run.setting.discount
    attractor = settle(run, max(run.t, OPTIONS.settling.forgotten / discount), rates=True)
    previous, largest = math.nan, 0.0
    for _ in range(OPTIONS.settling.most_estimates):
        value = _estimate(run, attractor)
        largest = max(largest, abs(value), abs(run.totals[0]))
        if math.isinf(value) or abs(value - previous) <= OPTIONS.settling.value_tolerance * largest:
            return value, attractor
        previous = value
        run.advance(run.t + _wait(run, attractor))
    raise SolverFailure(
        "the discounted profit does not converge: it grows about as fast as the discount shrinks it. "
        "Give the problem a horizon, or a larger discount."
    )


def _estimate(run: Run, attractor: Attractor | None) -> float:
    """The reward so far, and the tail as if the path were on the attractor from now on."""
    discount, before = run.setting.discount, float(run.totals[0])
    if isinstance(attractor, Orbit) and math.isfinite(before):
        run.advance(run.t + attractor.period)
        return before + (float(run.totals[0]) - before) / -math.expm1(-discount * attractor.period)
    if isinstance(attractor, RestPoint):
        # The present rate, since that at the equilibrium need not exist: think of log(x) as x fades.
        rate = float(run.mode.motion(run.point.frame()).rates[0])
        return before + rate * math.exp(-discount * run.t) / discount
    run.advance(OPTIONS.settling.forgotten / discount)
    if not math.isfinite(earned := float(run.totals[0])):
        return earned
    # A profit that grows may hardly be discounted at all, so what is left is summed as a geometric series.
    season = run.system.timing(run.setting, rates=True).season
    span = math.ceil(2 / discount / season) * season if 0 < season < math.inf else 2 / discount
    totals = [earned]
    for _ in range(2):
        run.advance(run.t + span)
        totals.append(float(run.totals[0]))
    first, second = np.diff(totals).tolist()
    shrinks = first != 0 and 0 < second / first < 1 - OPTIONS.settling.value_tolerance
    return totals[-1] + (second * second / (first - second) if shrinks else 0.0)


def _wait(run: Run, attractor: Attractor | None) -> float:
    """A time in which the error of an estimate shrinks many times over."""
    discount, wait = run.setting.discount, OPTIONS.settling.wait
    if attractor is None or not attractor.stable:
        return 0.0
    if isinstance(attractor, RestPoint):
        return wait / (discount + attractor.decay)
    multiplier = np.clip(abs(attractor.multipliers[0]), OPTIONS.settling.least_multiplier, 1)
    rate = discount - math.log(multiplier) / attractor.period
    return (math.ceil(wait / rate / attractor.period) - 1) * attractor.period
