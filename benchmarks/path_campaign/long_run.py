"""Follow a rule until its path repeats, or to the horizon, and measure it."""

import math
from dataclasses import dataclass

import numpy as np

from .expressions import function
from .flow import Flow
from .model import Array, Model, Unjudged

MOST_LAPS = 500
HIGHEST_ORDER = 4


@dataclass
class Cycle:
    """The last stretch of a flow: one period, or any stretch at rest, or all of a finite horizon."""

    flow: Flow
    npv: float  # of the whole path
    lowest_ever: Array
    period: float
    means: dict[str, float]
    laps: int = 0
    pulses: int = 0


def _lap(flow: Flow) -> None:
    model = flow.model
    triggered = model.trigger or model.section
    flow.run(flow.t + (model.period or (60.0 if triggered else 5.0)), stop_at_trigger=True)


def _same(now: Array, then: Array, tolerance: float) -> bool:
    # A tiny stock that grows has not settled.
    dying = (np.abs(now) < 1e-11) & (np.abs(now) <= np.abs(then) + 1e-19)
    return bool((dying | (np.abs(now - then) <= tolerance * np.abs(now))).all())


def _settle(flow: Flow) -> int:
    """The number of laps in a period."""
    model = flow.model
    last, lap = max(model.knots, default=0.0), model.period or 1.0
    flow.run(math.ceil(last / lap) * lap)
    seen = [flow.stocks]
    for _ in range(MOST_LAPS):
        _lap(flow)
        now, recent = flow.stocks, seen[: -HIGHEST_ORDER - 1 : -1]
        if any(_same(now, then, 1e-10 if flow.fine else 2e-9) for then in recent):
            return next(k for k, then in enumerate(recent, 1) if _same(now, then, 1e-6))
        seen.append(now)
    raise Unjudged("the reference path does not settle")


def measure(model: Model, fine: bool) -> Cycle:
    flow = Flow(model, fine)
    end = model.horizon or model.drifts_until
    if end:
        flow.run(end)
        scrap = function(["t", *model.stocks], model.terminal or "0")(end, *flow.stocks.tolist())
        npv = flow.totals["npv"] + math.exp(-model.discount * end) * scrap
        return Cycle(flow, npv, flow.lowest, end, {name: x / end for name, x in flow.totals.items()})
    laps = _settle(flow)
    start, before, lowest, pulses = flow.t, flow.totals, flow.lowest, len(flow.pulses)
    flow.lowest, flow.highest = flow.stocks, flow.stocks
    for _ in range(laps):
        _lap(flow)
    period = flow.t - start
    gains = {name: x - before[name] for name, x in flow.totals.items()}
    npv = before["npv"] - gains["npv"] / math.expm1(-model.discount * period)
    means = {name: x / period for name, x in gains.items()}
    return Cycle(flow, npv, np.minimum(lowest, flow.lowest), period, means, laps, len(flow.pulses) - pulses)


def multiplier(cycle: Cycle) -> float:
    """The modulus of the dominant Floquet multiplier, by differences of the return map."""
    flow = cycle.flow
    t, y, nudge = flow.t, flow.y.copy(), 1e-6 if flow.fine else 1e-5

    def image(shift: Array) -> Array:
        flow.t, flow.y = t, y.copy()
        flow.y[: flow.n] += shift
        for _ in range(cycle.laps):
            _lap(flow)
        return flow.stocks

    base = image(np.zeros(flow.n))
    jacobian = np.array([(image(shift) - base) / nudge for shift in nudge * np.eye(flow.n)])
    return float(np.abs(np.linalg.eigvals(jacobian)).max())
