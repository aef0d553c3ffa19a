"""Values that can be attained: threshold rules, and a plain direct method."""

import math
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from .expressions import controlled, function
from .long_run import measure
from .model import Array, Model, Optimum, Surface

INTERVALS = 36
ITERATIONS = 40


def attained(model: Model) -> Optimum:
    """The value of the model's own rule."""
    rough, fine = (measure(model, fine).npv for fine in (False, True))
    return Optimum(fine, abs(fine - rough), exact=False)


def under_threshold(model: Model, level: str, above: float, below: float = 0.0) -> Model:
    surface = Surface({"x": 1}, level)
    return replace(model, switch=surface, rule={"E": f"where({surface.above}, {above}, {below})"})


def most_rapid_approach(model: Model, level: str) -> Optimum:
    """Go to the singular path at full speed. That is the optimum if the path can then be kept to."""
    rival = under_threshold(model, level, model.efforts["E"][1])
    rough, fine = measure(rival, False), measure(rival, True)
    sides = fine.flow.sides
    return Optimum(fine.npv, abs(fine.npv - rough.npv), exact=len(sides) <= 2 and sides[-1] == 0)


def _schedule(mesh: list[float], values: list[float]) -> str:
    if len(values) == 1:
        return repr(values[0])
    k = len(values) // 2
    return f"where(t < {mesh[k]!r}, {_schedule(mesh[:k], values[:k])}, {_schedule(mesh[k:], values[k:])})"


def direct(model: Model) -> Optimum:
    """Stepwise efforts by L-BFGS-B on Runge-Kutta steps. They are then valued by the careful integrator."""
    end = model.horizon or 8 / model.discount
    mesh = end * np.linspace(0, 1, INTERVALS + 1) ** (1 if model.horizon else 2)
    knots = np.unique([t for t in model.knots if 0 < t < end])
    mesh = np.union1d(mesh, knots[1::3])
    grid = np.union1d(mesh, np.concatenate([knots, np.arange(0, end, min(0.4, model.step / 2))]))
    steps = list(zip(grid, np.diff(grid), np.searchsorted(mesh, grid[:-1], "right") - 1, strict=False))
    low, high = (np.array(ends)[None, :, None] for ends in zip(*model.efforts.values(), strict=True))
    size, n = (len(mesh) - 1) * len(model.efforts), len(model.stocks)
    rates = controlled(model, vector=True)
    scrap = function(["t", *model.stocks], model.terminal or "0", vector=True)

    def efforts(shares: Array) -> Array:
        return low + (high - low) * shares.reshape(len(mesh) - 1, len(model.efforts), -1)

    def slope(t: float, y: Array, u: Array) -> Array:
        result = np.empty_like(y)
        for k, rate in enumerate(rates(t, *y[:n], *u)):
            result[k] = rate
        return result

    def loss(shares: Array) -> tuple[float, Array]:
        # Each column nudges one effort, so one sweep gives the whole gradient.
        nudges = np.where(shares > 0.5, -1e-7, 1e-7)
        u = efforts(shares[:, None] + np.column_stack([np.zeros(size), np.diag(nudges)]))
        y = np.tile(np.array([*model.stocks.values(), 0.0])[:, None], size + 1)
        for t, h, k in steps:
            a = slope(t + 1e-9 * h, y, u[k])
            b = slope(t + h / 2, y + h / 2 * a, u[k])
            c = slope(t + h / 2, y + h / 2 * b, u[k])
            y = y + h / 6 * (a + 2 * (b + c) + slope(t + h - 1e-9 * h, y + h * c, u[k]))
        value = y[n] + math.exp(-model.discount * end) * scrap(end, *y[:n])
        if not model.horizon:
            value = value + slope(end, y, u[-1])[n] / model.discount
        if not np.isfinite(value).all():
            return 1e9, np.zeros(size)
        return -value[0], -(value[1:] - value[0]) / nudges

    # Short and late intervals weigh little; without this scaling they would hardly move.
    weight = np.diff(mesh) * np.exp(-model.discount * mesh[:-1])
    scale = np.repeat(np.sqrt(weight / weight.max()), len(model.efforts))

    def scaled(z: Array) -> tuple[float, Array]:
        value, gradient = loss(z / scale)
        return value, gradient / scale

    options = {"maxfun": ITERATIONS, "ftol": 1e-10, "gtol": 1e-8}
    bounds = [(0.0, top) for top in scale]
    found = minimize(scaled, 0.25 * scale, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    best = efforts(np.clip(found.x / scale, 0, 1))[:, :, 0]
    rule = {name: _schedule(mesh.tolist(), best[:, k].tolist()) for k, name in enumerate(model.efforts)}
    worthless = None if model.horizon else 3 * end
    return attained(replace(model, rule=rule, knots=[*model.knots, *mesh.tolist()], drifts_until=worthless))
