"""A plain integrator for a model under its rule: one Filippov surface, pulses, and running totals."""

from bisect import bisect_right
from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy.integrate import DOP853, LSODA
from scipy.optimize import brentq

from .expressions import function, ruled, total_names
from .model import Array, Model, Surface, Unjudged

Guard = Callable[[float, Array], float]  # something happens as it stops being positive
MOST_STEPS = 60_000


class Flow:
    """`y` holds the stocks and then the totals. A fine flow halves the steps and tightens the tolerance."""

    def __init__(self, model: Model, fine: bool) -> None:
        self.model, self.fine, self.n = model, fine, len(model.stocks)
        self.t = 0.0
        self.y = np.array([*model.stocks.values(), *[0.0] * len(total_names(model))], dtype=float)
        self.lowest, self.highest = self.stocks, self.stocks
        self.pulses: list[tuple[float, Array]] = []  # the time, and the stocks before it
        self.sides: list[int] = []  # each side of the switch in turn; 0 is a slide
        self._rates, self._jumps = ruled(model), ruled(model, pulse=True)
        self._knots = sorted(set(model.knots))
        self._trigger = model.trigger or model.section
        self._surface = model.switch or self._trigger or Surface({}, "0")
        self._weights = np.array([self._surface.weights.get(name, 0.0) for name in model.stocks])
        self._level = function("t", self._surface.level)
        self._span, self._steps = (0.0, 0.0), 0
        if model.trigger and self._height(0.0, self.y) >= 0:
            self._pulse()

    @property
    def stocks(self) -> Array:
        return self.y[: self.n].copy()

    @property
    def totals(self) -> dict[str, float]:
        return dict(zip(total_names(self.model), self.y[self.n :].tolist(), strict=True))

    def run(self, until: float, stop_at_trigger: bool = False) -> None:
        every, slack = self.model.every, 1e-12 * max(1.0, until)
        while self.t < until - slack:
            k = bisect_right(self._knots, self.t + slack)
            due = every * (round(self.t / every + 1e-9 - 0.5) + 1) if every else np.inf
            end = min(until, due, *self._knots[k : k + 1])
            # Time is kept inside the span, so that a jump at its end is read from the proper side.
            self._span = (self.t + slack / 10, end - slack / 10)
            guarded = self._advance(end)
            if guarded and self._trigger:
                self._project()
                self._pulse()
                if stop_at_trigger:
                    return
            elif abs(self.t - due) <= 2 * slack:
                self._pulse()

    def _pulse(self) -> None:
        self.pulses.append((self.t, self.stocks))
        if self.model.pulsed:
            self.y = self.y + self._jumps(self.t, 0, *self.stocks.tolist())
        self._note(self.stocks[:, None])

    def _note(self, stocks: Array) -> None:
        self.lowest = np.minimum(self.lowest, stocks.min(axis=1))
        self.highest = np.maximum(self.highest, stocks.max(axis=1))

    def _height(self, t: float, y: Array) -> float:
        return float(self._weights @ y[: self.n] - self._level(t))

    def _project(self) -> None:
        self.y[0] = (self._level(self.t) - self._weights[1:] @ self.y[1 : self.n]) / self._weights[0]

    def _field(self, t: float, y: Array, side: int) -> Array:
        if side:
            return np.array(
                self._rates(min(max(t, self._span[0]), self._span[1]), side, *y[: self.n].tolist())
            )
        (upper, up), (lower, down) = self._push(t, y, 1), self._push(t, y, -1)
        return lower + down / (down - up) * (upper - lower)

    def _push(self, t: float, y: Array, side: int) -> tuple[Array, float]:
        """One side's field, and how fast it gains height over the surface."""
        field, level, h = self._field(t, y, side), self._level, 1e-3
        rise = (8 * (level(t + h) - level(t - h)) - (level(t + 2 * h) - level(t - 2 * h))) / (12 * h)
        return field, float(self._weights @ field[: self.n] - rise)

    def _side(self) -> int:
        height = self._height(self.t, self.y)
        if abs(height) > 1e-8:
            return 1 if height > 0 else -1
        self._project()
        up, down = (self._push(self.t, self.y, side)[1] for side in (1, -1))
        if up >= 0 >= down:
            raise Unjudged("the path is on a surface that repels")
        return 1 if up >= 0 else 0 if down > -1e-12 else -1

    def _mode(self) -> tuple[int, Guard | None]:
        if self._trigger:
            return 1, lambda t, y: -self._height(t, y)
        if not self.model.switch:
            return 1, None
        side = self._side()
        if self.sides[-1:] != [side]:
            self.sides.append(side)
        # The margins keep a guard positive at the point where its mode began.
        if side:
            return side, lambda t, y: side * self._height(t, y) + 1e-13
        return 0, lambda t, y: min(-self._push(t, y, 1)[1], self._push(t, y, -1)[1]) + 1e-9

    def _advance(self, end: float) -> bool:
        """Go to the end, or to the first root of the guard. True in the second case."""
        (side, guard), n = self._mode(), self.n
        rtol = 1e-12 if self.fine else 1e-10
        atol = np.where(np.arange(self.y.size) < n, rtol * (1e-3 if self.model.switch else 1e-8), rtol / 10)
        step = min(self.model.step, end - self.t) / (2 if self.fine else 1)
        solver = (LSODA if self.model.stiff else DOP853)(
            lambda t, y: self._field(t, y, side), self.t, self.y, end, max_step=step, rtol=rtol, atol=atol
        )
        slope, root = self._field(self.t, self.y, side)[:n], None
        while solver.status == "running" and root is None:
            self._steps += 1
            if solver.step() or self._steps > MOST_STEPS or not np.isfinite(solver.y).all():
                raise Unjudged("the reference integrator gave up")
            t, y, dense = solver.t, solver.y.copy(), None
            if guard:
                dense = solver.dense_output()
                root = _first_root(guard, dense, self.t, t)
                if root is not None:
                    t, y = root, dense(root)
            before, slope = slope, self._field(t, y, side)[:n]
            if (before * slope < -1e-20).any():  # a stock turns within the step
                self._note((dense or solver.dense_output())(np.linspace(self.t, t, 400))[:n])
            self.t, self.y = float(t), y
            self._note(y[:n, None])
        return root is not None


def _first_root(guard: Guard, dense: Callable[..., Array], start: float, end: float) -> float | None:
    times = np.linspace(start, end, 7)
    values = [guard(t, y) for t, y in zip(times.tolist(), dense(times).T, strict=True)]
    for (a, before), (b, after) in pairwise(zip(times, values, strict=True)):
        if before > 0 >= after:
            return float(brentq(lambda t: guard(t, dense(t)), a, b, xtol=1e-15))
    return None
