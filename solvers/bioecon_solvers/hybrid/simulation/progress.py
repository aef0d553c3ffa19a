"""Stops a path that would never end, long before it has used up its limits."""

from collections import deque

from bioecon_solvers.core.failure import SolverFailure
from bioecon_solvers.core.symbolic import TINY
from bioecon_solvers.hybrid.options import OPTIONS
from bioecon_solvers.hybrid.switching.choice import place
from bioecon_solvers.hybrid.switching.point import Point


class Progress:
    """Counts the events, and the work in steps of the fastest stepper."""

    def __init__(self, point: Point) -> None:
        self._point = point
        self.events = self.work = 0
        self._switches: deque[float] = deque(maxlen=OPTIONS.limits.chatter[-1][0])
        self._last_events = self._last_work = (0, point.t)

    def note_switch(self) -> None:
        """Refuse a path that chatters: many switches at once, or very many in a short time."""
        point, recent = self._point, self._switches
        recent.append(point.t)
        if any(
            len(recent) >= count and point.t - recent[-count] < span * point.timescale
            for count, span in OPTIONS.limits.chatter
        ):
            raise SolverFailure(
                f"switches pile up at {place(point.system, point.frame())}, as they do where a path "
                "winds round two switching surfaces with no unique motion along them. "
                "Move one threshold, or make one switch gradual."
            )

    def forecast(self, until: float) -> None:
        """Refuse to go on if the recent pace of events or of steps would pass a limit by that time."""
        now = self._point.t

        def expected(count: int, then: tuple[int, float]) -> float:
            return count + (count - then[0]) * (until - now) / max(now - then[1], TINY)

        if self.events - self._last_events[0] >= OPTIONS.limits.forecast_events:
            self.allow(expected(self.events, self._last_events), until)
            self._last_events = (self.events, now)
        if self.work - self._last_work[0] >= OPTIONS.limits.forecast_work:
            hopeless = OPTIONS.limits.hopeless * OPTIONS.limits.most_work
            if self.work > OPTIONS.limits.most_work or expected(self.work, self._last_work) > hopeless:
                raise SolverFailure(
                    f"the path is only at t = {now:.6g}, and would take too many steps to reach "
                    f"{until:.6g}. Shorten the time."
                )
            self._last_work = (self.work, now)

    def allow(self, events: float, until: float) -> None:
        if events > (most := self._point.setting.most_events):
            raise SolverFailure(
                f"events pile up: there would be about {events:.2g} by t = {until:.6g}, and the limit is "
                f"{most:,}. Shorten the time, or make pulses and switches less frequent."
            )
