"""A path through the modes of a hybrid system. The logic here serves every stepper."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bioecon_solvers.core import deadline
from bioecon_solvers.core.failure import SolverFailure
from bioecon_solvers.core.symbolic import TINY, Array
from bioecon_solvers.hybrid.options import OPTIONS
from bioecon_solvers.hybrid.simulation import jumps
from bioecon_solvers.hybrid.simulation.arcs import Arc, PathPiece, PulseMap
from bioecon_solvers.hybrid.simulation.progress import Progress
from bioecon_solvers.hybrid.simulation.winding import Winding
from bioecon_solvers.hybrid.stepping.stepper import FAILED, PAUSED, REACHED, Stepper, default_backend
from bioecon_solvers.hybrid.switching import choice
from bioecon_solvers.hybrid.switching.modes import IGNORED, Mode, slides
from bioecon_solvers.hybrid.switching.point import Point
from bioecon_solvers.hybrid.system import HybridSetting, HybridSystem


class Event(NamedTuple):
    """`kind` is cross, slide, leave, pulse or collapse, and `x` is the state before it."""

    t: float
    kind: str
    x: list[float]


class Run:
    """A path that can be advanced bit by bit. It keeps nothing that grows, unless `events` is a list.

    `observer` is shown every piece of the path. `tangent` is dx/dx0, across events too, if it was asked for.
    With `resume`, the path goes on from that point, and a condition that is already true does not fire.
    """

    def __init__(
        self,
        system: HybridSystem,
        setting: HybridSetting,
        *,
        resume: Point | None = None,
        log: bool = False,
        tangent: bool = False,
        observer: Callable[[PathPiece], None] | None = None,
    ) -> None:
        self.system, self.setting, self.observer = system, setting, observer
        x, t = (resume.x, resume.t) if resume else (setting.start, 0.0)
        self.point = point = Point(system, setting, x, t, like=resume)
        self.events: list[Event] | None = [] if log else None
        self.totals = np.zeros(system.rates.numel() + 1 if system.rates.numel() else 0)
        self.method = setting.backend or default_backend()
        self.pulses, self.progress = 0, Progress(point)
        # When the first pulse came that left its condition true, and when each state first collapsed.
        self.unspent: float | None = None
        self.collapses: dict[int, float] = {}
        # When the path was first put on a corner that it was winding onto, and from how far.
        self.wound_in: tuple[float, float] | None = None
        self._winding = Winding()
        self._earlier = np.zeros(system.rates.numel() + 1)
        self._last_pulse = -math.inf
        self._triggered = bool(system.pulse) and math.isinf(setting.every)
        self._dates = math.floor(point.t / setting.every + OPTIONS.events.near_date)
        self.tangent: Array | None = None
        if not resume and system.pulse and point.written_mode().fires:
            self._choice = choice.ModeChoice(mode := point.written_mode(), mode.sides)
            self._pulse()
        else:
            self._choice = choice.choose(system, point.frame(), point.empty, None)
            if not resume and self.mode.on_switch:
                self._note("slide")
            if not resume and self.mode.fires:
                self._pulse()
        if tangent:
            self.tangent = jumps.onto_slide(self.mode, point.frame())

    @property
    def mode(self) -> Mode:
        return self._choice.mode

    @property
    def t(self) -> float:
        return self.point.t

    def advance(self, until: float, pulses: float = math.inf) -> None:
        """Go on to that time, or for that many more pulses. A pulse that is due at `until` is made."""
        point, last_pulse = self.point, self.pulses + pulses
        if math.isinf(pulses):
            self.progress.allow((until - point.t) / self.setting.every, until)
        # A switch may end an arc at the very time of a pulse, which is then still due.
        while (point.t < until or self._is_due(until)) and self.pulses < last_pulse:
            deadline.check()
            self._arc(until, last_pulse)
            self.progress.forecast(until if math.isinf(pulses) else point.t)
        self._show_instant()

    def _is_due(self, until: float) -> bool:
        """Whether the calendar has another pulse by then."""
        return (self._dates + 1) * self.setting.every <= until + OPTIONS.events.same_time * abs(until)

    def _arc(self, until: float, last_pulse: float) -> None:
        """Follow the mode as far as it goes, and deal with what ends it."""
        point, mode = self.point, self.mode
        arc = mode.compiled(Arc, self.tangent is not None)
        began, made = point.t, self.pulses
        stop, stepper = self._integrate(arc, self.method, until, last_pulse)
        if stop == FAILED and self.method == "heyoka":
            # A Taylor series does not exist at a point such as the 0 of a square root.
            stop, stepper = self._integrate(arc, "scipy", until, last_pulse)
        if stop == REACHED:
            date = (self._dates + 1) * self.setting.every
            point.t = until if date > until - OPTIONS.events.same_time * abs(until) else date
            point.return_to_slide(mode)
            if self._is_due(until):
                self._dates += 1
                self._pulse()
            elif self._triggered and not mode.fires and point.written_mode().fires:
                # The condition has come true at this very time, which leaves its guard no room to fall.
                self._switch(self._nearest_guard(), False)
            return
        if self._triggered and stop >= 0 and point.t >= until - OPTIONS.events.same_time * abs(until):
            point.t = until
            if stop < len(arc.watched) and self._is_strict_trigger(mode.owners[arc.watched[stop]]):
                return
        if stop == PAUSED and self.pulses > made:
            return
        if stop == PAUSED:
            self._consider_stiffness(stepper, point.t - began, until)
        guard = arc.watched[stop] if 0 <= stop < len(arc.watched) else None
        self._switch(guard, stop == FAILED)
        if self.pulses == made:
            if guard is not None and not (mode.leaders or self.mode.leaders):
                self._follow_winding(mode.owners[guard])
            # An arc that ends only to be scaled afresh is no switch.
            if not self._winding.closing and (stop < len(arc.watched) or self.mode is not mode):
                self.progress.note_switch()

    def _nearest_guard(self) -> int | None:
        values, sizes, _ = self.mode.guard_rates(0, self.point.frame())
        return int(np.argmin(np.abs(values) / (sizes + TINY))) if len(values) else None

    def _is_strict_trigger(self, surface: int) -> bool:
        return self.system.surfaces[surface].kind == "trigger" and self.system.surfaces[surface].strict

    def _follow_winding(self, surface: int) -> None:
        """Put a path that has wound onto a corner on the slide along it."""
        point, winding = self.point, self._winding
        if self.system.surfaces[surface].kind == "switch" and (
            end := winding.arrival(surface, point, self._choice.sides)
        ):
            point.x, self._choice = end[0].x, end[1]
            self._note("slide")
            if self.tangent is not None:
                self.tangent = jumps.onto_slide(self.mode, point.frame()) @ self.tangent
            self.wound_in, self._winding = self.wound_in or (point.t, winding.gap), Winding()

    def _integrate(self, arc: Arc, method: str, until: float, last_pulse: float) -> tuple[int, Stepper]:
        """Load the stepper, run it, and take over its results."""
        point, n, origin = self.point, arc.n, self.point.t
        stepper, pulse_map = arc.stepper(method)
        frame, resting = point.frame(), [k in self._choice.resting for k in range(len(self.mode.owners))]
        given = np.concatenate([frame, [*self.setting.floored, point.timescale], self._earlier, resting])
        numbers, scales = arc.scaling(given)
        stepper.restart(numbers)
        state = stepper.state
        state[:n], state[n:] = frame[:n] / scales[:n], 0.0
        state[self.mode.empty] = 0.0
        if self.tangent is not None:
            state[arc.width :: n + 1] = 1.0
        if pulse_map:
            pulse_map.numbers[:], pulse_map.ledger[:-1], pulse_map.ledger[-1] = numbers, 0.0, self._last_pulse
        before = (self.pulses, self.progress.events, self._dates, len(self.events or ()))
        stop = self._repeat(arc, stepper, pulse_map, scales, until, last_pulse)
        self.progress.work += stepper.steps * stepper.price
        if stop == FAILED and method == "heyoka":
            return self._take_back(before), stepper
        point.x, point.t = state[:n] * scales[:n], min(origin + stepper.time, until)
        if arc.moving:
            gained = state[n : arc.width] * scales[n:]
            self.totals[arc.moving] += gained
            self._earlier[arc.moving] = np.abs(gained)
        if pulse_map:
            self.totals += pulse_map.ledger[:-1]
            self._last_pulse = float(pulse_map.ledger[-1])
        if self.tangent is not None:
            self.tangent = (state[arc.width :].reshape(n, n).T * scales[:n, None] / scales[:n]) @ self.tangent
        point.size_up(self.mode)
        return stop, stepper

    def _take_back(self, before: tuple[int, int, int, int]) -> int:
        self.pulses, self.progress.events, self._dates, logged = before
        if self.events:
            del self.events[logged:]
        return FAILED

    def _repeat(
        self,
        arc: Arc,
        stepper: Stepper,
        pulse_map: PulseMap | None,
        scales: Array,
        until: float,
        last_pulse: float,
    ) -> int:
        """Step, and make pulses for as long as they are plain. This loop sets the speed of pulse rules."""
        origin, every, events = self.point.t, self.setting.every, self.events
        step = (
            stepper.advance if self.observer is None else lambda end: self._traced(arc, stepper, scales, end)
        )
        end = min(until, (self._dates + 1) * every) - origin
        if pulse_map is None:
            return step(end)
        trigger, clock, record, fire = pulse_map.stop, pulse_map.clock, pulse_map.record, pulse_map.run
        # An observer cannot take back what it has seen, should a later step fail.
        most = int(min(last_pulse - self.pulses, 1 if self.observer else OPTIONS.limits.forecast_events))
        made, stop, latest = 0, PAUSED, (until - origin) * (1 - OPTIONS.events.near_date)
        while made < most:
            if (stop := step(end)) != trigger or stepper.time >= latest:
                break
            clock[0] = stepper.time
            fire()
            if not record[0]:
                break
            made, stop = made + 1, PAUSED
            if events is not None:
                _, t, *x = record.tolist()
                events.append(Event(t, "pulse", x))
            if trigger == REACHED:
                self._dates += 1
                end = min(until, (self._dates + 1) * every) - origin
        self.pulses += made
        self.progress.events += made
        return stop

    def _traced(self, arc: Arc, stepper: Stepper, scales: Array, end: float) -> int:
        stop, curve = stepper.trace(end)
        if self.observer and not (stop == FAILED and stepper.name == "heyoka"):
            self.observer(arc.piece(curve, self.point.t, scales, self.totals.copy(), self.setting.p))
        return stop

    def _show_instant(self) -> None:
        if self.observer:
            rates = self.mode.motion(self.point.frame()).rates
            self.observer(PathPiece.still(self.t, self.point.x, rates, self.totals))

    def _switch(self, guard: int | None, failed: bool) -> None:
        """Choose the mode again at the end of an arc, and note what changed."""
        system, point, old = self.system, self.point, self._choice
        point.return_to_slide(old.mode)
        frame, x = point.frame(), point.x.tolist()
        fallen = jumps.limits(old.mode, point, self.totals)
        for i in fallen:
            self.collapses.setdefault(i, point.t)
            self._note("collapse", x)
        self._choice = new = self._next_choice(bool(fallen))
        if failed and new.mode is old.mode:
            raise choice.undefined(system, frame)
        for kind in _changes(system, old.mode, new.mode):
            self._note(kind)
        delay = None
        if self.tangent is not None and new.mode is not old.mode:
            delay = jumps.delay(old.mode, frame, guard, fallen) @ self.tangent
            self.tangent = self.tangent + np.outer(old.mode.motion(frame).flow, delay)
        if new.mode.fires and not old.mode.fires:
            self._pulse(delay)
        if self.tangent is not None and delay is not None:
            self.tangent -= np.outer(self.mode.motion(point.frame()).flow, delay)

    def _next_choice(self, collapsed: bool) -> choice.ModeChoice:
        point, old = self.point, self._choice
        try:
            return choice.choose(self.system, point.frame(), point.empty, old.sides)
        except choice.Undefined:
            flow = old.mode.motion(point.frame()).flow
            if collapsed or not np.isfinite(flow).all():
                raise
        # Rounding can stop an arc just short of its surface, where a root on the far side has no value yet.
        lapse = OPTIONS.events.same_time * (point.timescale + abs(point.t))
        point.x, point.t = point.x + lapse * flow, point.t + lapse
        return choice.choose(self.system, point.frame(), point.empty, old.sides)

    def _pulse(self, delay: Array | None = None) -> None:
        system, point, old = self.system, self.point, self.mode
        self._show_instant()
        frame, before = point.frame(), point.x
        self._note("pulse")
        point.x, amounts, slopes = jumps.pulse(system, point)
        self.pulses += 1
        self.totals += amounts
        for i in point.empty:
            if before[i] > 0:
                self.collapses.setdefault(i, point.t)
                self._note("collapse", before.tolist())
        point.size_up(old)
        self._choice = choice.choose(system, point.frame(), point.empty, None)
        if not old.leaders and self.mode.on_switch:
            self._note("slide")
        if self.tangent is not None:
            later = 0 if delay is None else np.outer(slopes[:, -1], delay)
            self.tangent = slopes[:, :-1] @ self.tangent + later
        moved = np.abs((point.x - before) / old.ranges(frame)).max()
        crowded = (
            self._triggered and point.t - self._last_pulse < OPTIONS.events.shortest_gap * point.timescale
        )
        if crowded or (self.mode.fires and 0 < moved < OPTIONS.events.least_jump * OPTIONS.zero):
            raise SolverFailure(
                f"pulses pile up at {choice.place(system, frame)}: each follows the last at once. "
                "Let a pulse move the state further from its trigger, or use a threshold rule that slides."
            )
        self._last_pulse = point.t
        if self.mode.fires and self.unspent is None:
            self.unspent = point.t

    def _note(self, kind: str, x: list[float] | None = None) -> None:
        self.progress.events += 1
        if self.events is not None:
            self.events.append(Event(self.t, kind, x or self.point.x.tolist()))

    def _consider_stiffness(self, stepper: Stepper, elapsed: float, until: float) -> None:
        """Change to the stiff solver if stability, not accuracy, keeps the steps short."""
        step = elapsed / max(stepper.steps, 1)
        if until * stepper.price > OPTIONS.limits.stiff_work * step:
            jacobian = self.mode.linearized(self.point.frame()).jacobian
            if np.isfinite(jacobian).all() and -np.linalg.eigvals(jacobian).real.min() * step > 1:
                self.method = "stiff"


def _changes(system: HybridSystem, old: Mode, new: Mode) -> list[str]:
    kinds: dict[str, None] = {}
    for surface, was, now in zip(system.surfaces, old.sides, new.sides, strict=True):
        if surface.kind == "switch" and slides(was) != slides(now):
            kinds["leave" if slides(was) else "slide"] = None
        elif surface.kind == "switch" and was != now and IGNORED not in (was, now) and not slides(now):
            kinds["cross"] = None
    return list(kinds)
