"""Problems for `optimize` with one stock, which are solved by a most rapid approach."""

import math
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from .expressions import function
from .ingredients import BUMPS, JUMPING, LONG_TAILED, STEPS, Draw, shape
from .long_run import measure
from .model import Array, Case, Model, Optimum, Unjudged
from .rivals import attained, most_rapid_approach, under_threshold


def _schaefer(d: Draw) -> tuple[Model, float, float]:
    r, c = d.real(0.5, 1.5), d.real(0.03, 0.35)
    model = Model({"x": d.real(0.1, 1.1)}, {"x": f"{r}*x*(1 - x)"}, catch={"x": "E*x"}, price={"x": "1"})
    model.efforts, model.cost = {"E": (0.0, d.real(1.2 * r, 4 * r))}, {"E": f"{c}"}
    model.discount = d.log(0.03, 0.3)
    return model, r, c


def _golden_rule(r: object, c: object, discount: float, inflation: object = 0) -> str:
    """Clark's singular stock for logistic growth. `c` is cost over price, `inflation` is p'/p."""
    b = f"(1 + {c} - ({discount} - {inflation})/{r})"
    return f"(({b} + sqrt({b}^2 + 8*{c}*{discount}/{r}))/4)"


def _number(text: str) -> float:
    return float(function((), text)())


def schaefer(d: Draw, verb: str) -> Case:
    model, r, c = _schaefer(d)
    level = _number(_golden_rule(r, c, model.discount))
    starts = {"free start": model.stocks["x"], "start at rest": 1.0, "rare start": d.log(1e-6, 1e-2)}
    model.stocks["x"] = d.option({**starts, "start at the optimum": level})
    early, long_run = replace(model), level
    if d.chance(0.5, "late change"):
        extra = d.real(0.1, 0.8)
        model.knots = []
        late = shape(d, model, STEPS, d.real(30, 60) // model.discount, d.log(0.1, 2), LONG_TAILED)
        model.growth = {"x": f"{r}*x*(1 - (1 + {extra}*{late})*x)"}
        long_run = _number(_golden_rule(r, c * (1 + extra), model.discount)) / (1 + extra)
    return Case(
        model, solve=lambda: replace(most_rapid_approach(early, repr(level)), long_run={"x": long_run})
    )


def moving_target(d: Draw, verb: str) -> Case:
    """Seasons and trends in growth and price."""
    model, r, c = _schaefer(d)
    kind = d.named("seasonal growth", "seasonal price", "price trend", "price trend", "trend and season")
    rate, price, inflation, rise = f"{r}", "1", "0", 0.0
    period, swing = d.pick(1.0, 2.0, 5.0), d.real(0.1, 0.7)
    wave = f"2*pi*t/{period}"
    if kind == "seasonal price":
        swing = float(f"{swing * period * r / 80:.3g}")
        price, inflation = f"exp({swing}*sin({wave}))", f"({swing}*2*pi/{period}*cos({wave}))"
    elif kind != "price trend":
        rate = f"({r}*(1 + {swing}*sin({wave})))"
    if kind != "price trend":
        model.period, model.step, model.discount = period, period / 3, d.real(0.15, 0.3)
    if "trend" in kind:
        share = d.pick(0.2, 0.5, 0.8, 0.95) if kind == "price trend" else d.real(0.1, 0.4)
        if d.chance(0.15, "price outruns the discount"):
            share = d.real(1.05, 1.5)
        rise = float(f"{share * model.discount:.4g}")
        price, inflation = f"exp({rise}*t)", f"{rise}"
        model.drifts_until = 21 / abs(model.discount - rise)
        model.step = 10.0 if kind == "price trend" else model.step
    model.growth, model.price = {"x": f"{rate}*x*(1 - x)"}, {"x": price}
    if rise > model.discount:
        return Case(model, solve=lambda: Optimum(outcome="unbounded"))
    level = _golden_rule(rate, f"({c}/{price})", model.discount, inflation)
    return Case(model, solve=lambda: most_rapid_approach(model, level))


def concave_cost(d: Draw, verb: str) -> Case:
    """Switching ever faster between no effort and full effort pays only the chord of the cost."""
    model, r, c = _schaefer(d)
    top = model.efforts["E"][1]
    bend = d.option(
        {
            "power cost": f"E^{d.pick(0.5, 0.7, 0.9)}",
            "saturating cost": f"E/({d.real(0.3, 2)} + E)",
            "log cost": f"log(1 + {d.real(1, 5)}*E)",
            "parabolic cost": f"(E - {d.real(0.1, 0.45) / top:.3g}*E^2)",
            "bulk discount": f"min(E, {0.1 * r:.3g} + 0.4*E)",
        }
    )
    cost = f"{c * top / function('E', bend)(top):.3g}*{bend}"
    chord = function("E", cost)(top) / top
    relaxed, level = replace(model, cost={"E": repr(chord)}), _golden_rule(r, chord, model.discount)
    model.price, model.cost, model.profit = {}, {}, f"E*x - {cost}"
    return Case(model, solve=lambda: replace(most_rapid_approach(relaxed, level), outcome="chatters"))


def depensation(d: Draw, verb: str) -> Case:
    """An optimal path of one stock is monotone: it goes to a singular stock, or mines all that pays."""
    r, allee, discount = d.real(2, 4), d.real(0.15, 0.35), d.log(0.03, 0.6)
    c, top = d.real(0.1 * allee, 0.8 * allee), d.real(1, 2.5)
    model = Model({"x": d.real(0.8 * allee, d.pick(1.5 * allee, 1.1))}, {"x": f"{r}*x*(x - {allee})*(1 - x)"})
    model = replace(model, efforts={"E": (0.0, top)}, catch={"x": "E*x"}, discount=discount)
    model.price, model.cost = {"x": "1"}, {"E": f"{c}"}

    def solve() -> Optimum:
        x = np.polynomial.Polynomial([0, 1])
        rent = (x - c) * r * (x - allee) * (1 - x)
        roots = map(complex, (x * rent.deriv() - discount * (x - c)).roots())
        levels = [c, *(z.real for z in roots if z.imag == 0 and allee < z.real < 1)]
        values = [attained(under_threshold(model, repr(level), top)) for level in levels]
        return replace(max(values, key=lambda found: found.value), exact=True)

    return Case(model, solve=solve)


def restocking(d: Draw, verb: str) -> Case:
    """Doing nothing is a local optimum. The rival restocks at full rate, up to the best level."""
    r, allee = d.real(0.8, 2), d.real(0.15, 0.35)
    top = d.real(0.6, 2) * r * allee**2
    start = 0.0 if d.chance(0.6, "start at zero") else d.real(0.1 * allee, 0.7 * allee)
    model = Model({"x": start}, {"x": f"{r}*x*(x - {allee})*(1 - x) + E"}, {"E": (0.0, round(top, 3))})
    model.discount, model.step = d.real(0.03, 0.1), 4.0
    model.profit = f"x - {d.real(0.3, 2.5) / model.discount:.3g}*E"

    def solve() -> Optimum:
        def rival(level: float) -> Model:
            rule = under_threshold(model, repr(float(level)), 0.0, model.efforts["E"][1])
            return replace(rule, drifts_until=22 / model.discount)

        search = {"bounds": (allee + 0.005, 0.98), "options": {"xatol": 1e-4}}
        level = minimize_scalar(lambda level: -measure(rival(level), False).npv, **search).x
        return max(attained(rival(level)), attained(rival(-1.0)), key=lambda found: found.value)

    return Case(model, solve=solve)


def floor(d: Draw, verb: str) -> Case:
    """Gompertz growth is linear in log x, so the lowest path that keeps a floor is a running maximum."""
    model, r, c = _schaefer(d)
    discount, top, start = model.discount, model.efforts["E"][1] + r, d.real(0.6, 1)
    model.stocks, model.growth, model.efforts = {"x": start}, {"x": f"-{r}*x*log(x)"}, {"E": (0.0, top)}
    level = brentq(lambda x: -r * (x * math.log(x) + x - c) - discount * (x - c), c, 1)
    impossible = d.chance(0.2, "floor out of reach")
    at = d.log(5, 400) if impossible else d.real(4, 14)
    peak = d.real(1.05, 1.3) if impossible else d.real(level + 0.05, 0.9)
    lasting = d.chance(0.25, "rising floor")
    width, base = d.log(0.004, 0.8), d.real(0.05, 0.2)
    form = shape(d, model, STEPS if lasting else BUMPS, at, width, LONG_TAILED + JUMPING)
    model.constraints = [("x", f"{base} + {peak - base:.4g}*{form}")]
    height = function("t", model.constraints[0][1], vector=True)

    def value(points: int) -> float:
        end = at + 12 * width + 10
        near = at + width * np.linspace(-4, 4, points + 1)
        t = np.union1d(np.linspace(0, end, 2 * points), near[near > 0])
        stretch = np.exp(r * t)
        # z = exp(rt) log x stays constant without fishing, and so does z + drag at full effort.
        drag = top / r * (stretch - 1)
        needed = np.maximum.accumulate((stretch * np.log(height(t)))[::-1])[::-1]
        if needed[0] > math.log(start):
            raise Unjudged("the floor is barely out of reach")
        lowest = np.maximum.accumulate(needed + drag) - drag
        approach = np.clip(stretch * math.log(level), math.log(start) - drag, math.log(start))
        x = np.exp(np.maximum(lowest, approach) / stretch)

        def asset(x: Array | float) -> Array:
            return np.asarray(x - c * np.log(x))

        gain = np.exp(-discount * t) * (-r * (x - c) * np.log(x) - discount * asset(x))
        return float(asset(start) + np.trapezoid(gain, t) + gain[-1] / discount)

    def solve() -> Optimum:
        if impossible:
            return Optimum(outcome="infeasible")
        fine = value(200_000)
        return Optimum(fine, abs(fine - value(100_000)), long_run={"x": max(level, float(height(1e4)))})

    return Case(model, solve=solve)
