"""Integrate the efforts that `optimize` reports, to see that they give its stocks and its value.

Each interval starts from the reported stocks, since an open-loop replay of a saddle path drifts away. The
misses at the rows are summed, with their signs.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.interpolate import PchipInterpolator

from .expressions import controlled, function
from .model import Array, Model

LONGEST = 400.0  # of an infinite horizon, in natural time


@dataclass
class Replay:
    value: float  # with the terminal value, or with the last profit or season repeated for ever
    drift: Array  # the summed misses, by row and stock, as shares of each stock's size
    breach: float  # of a bound or constraint


def _efforts(t: Array, u: Array, cubic: bool) -> list[PchipInterpolator | None]:
    """For each interval, a curve through the rows between two jumps; or None, for a straight line."""
    curves: list[PchipInterpolator | None] = [None] * len(t)
    jumps = np.flatnonzero(np.diff(t) <= 1e-12 * np.maximum(1, t[1:])) + 1
    for a, b in pairwise([0, *jumps, len(t)]):
        if cubic and b - a > 2:
            curves[a:b] = [PchipInterpolator(t[a:b], u[a:b])] * (b - a)
    return curves


def replay(model: Model, t: Array, x: Array, u: Array, cubic: bool, splits: int) -> Replay:
    if not model.horizon:
        kept = max(
            2, int(np.searchsorted(t, min(LONGEST, model.drifts_until or 25 / model.discount), "right"))
        )
        t, x, u = t[:kept], x[:kept], u[:kept]
    rates, n, knots = controlled(model), len(model.stocks), np.unique(model.knots)
    gaps = ", ".join(f"({low}) - {name}" for name, low in model.constraints)
    shortfalls = function(["t", *model.stocks, *model.efforts], f"[{gaps}]")
    low, high = np.array(list(model.efforts.values())).T
    floors = np.array([-np.inf if name in model.signed else 0.0 for name in model.stocks])
    size = np.maximum(np.abs(x).max(axis=0), 0.01)
    breach = max(0.0, (np.maximum(low - u, u - high) / (high - low)).max(), ((floors - x) / size).max())
    u, misses = np.clip(u, low, high), np.zeros_like(x)
    value, earned = 0.0, {0.0: 0.0}  # the running value at each step
    misses[0] = x[0] - list(model.stocks.values())

    def slope(time: float, y: Array, effort: list[float]) -> Array:
        return np.array(rates(time, *y[:n].tolist(), *effort))

    for k, curve in enumerate(_efforts(t, u, cubic)[:-1]):
        start, end, y = t[k], t[k + 1], np.append(x[k], 0.0)
        if end > start:
            even = np.linspace(start, end, math.ceil((end - start) / min(0.2, model.step / 4)) + 1)
            edges = np.union1d(even, knots[(knots > start) & (knots < end)])
            places = np.arange(2 * splits * (len(edges) - 1) + 1) / (2 * splits)
            times = np.interp(places, np.arange(len(edges)), edges)
            line = u[k] + np.outer((times - start) / (end - start), u[k + 1] - u[k])
            efforts = np.clip(curve(times) if curve else line, low, high).tolist()
            for j in range(0, len(times) - 1, 2):
                now, h = float(times[j]), float(times[j + 2] - times[j])
                a = slope(now + 1e-6 * h, y, efforts[j])
                b = slope(now + h / 2, y + h / 2 * a, efforts[j + 1])
                c = slope(now + h / 2, y + h / 2 * b, efforts[j + 1])
                y = y + h / 6 * (a + 2 * (b + c) + slope(now + h - 1e-6 * h, y + h * c, efforts[j + 2]))
                earned[now + h] = value + y[n]
                breach = max([breach, *shortfalls(now + h, *y[:n].tolist(), *efforts[j + 2])])
        value, misses[k + 1] = value + y[n], x[k + 1] - y[:n]

    last = [float(t[-1]), *x[-1].tolist()]
    if model.horizon:
        scrap = function(["t", *model.stocks], model.terminal or "0")(*last)
        value += math.exp(-model.discount * t[-1]) * scrap
        for name, reserve in model.final:
            breach = max(breach, function(["t", *model.stocks], f"{reserve} - {name}")(*last))
    elif model.period:
        before = np.interp(t[-1] - model.period, list(earned), list(earned.values()))
        value += (value - before) / math.expm1(model.discount * model.period)
    else:
        value += rates(*last, *u[-1].tolist())[n] / model.discount
    return Replay(value, np.cumsum(misses, axis=0) / size, float(breach))
