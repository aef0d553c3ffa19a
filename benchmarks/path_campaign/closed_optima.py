"""Problems for `optimize` whose value has a closed form, or follows from one backward integration."""

import math
from collections.abc import Callable
from dataclasses import replace

from scipy.optimize import brentq

from .expressions import function, substitute
from .flow import Flow
from .ingredients import BUMPS, STEPS, Draw, season, shape
from .model import Case, Model, Optimum


def _backward(
    model: Model, ends: dict[str, float], rates: dict[str, str], value: str
) -> Callable[[], Optimum]:
    """Integrate the coefficients of the value function from the horizon back to the start."""
    end = model.horizon or 25 / model.discount
    growth = {name: substitute(text, {"t": f"({end} - t)"}) for name, text in rates.items()}
    reverse = Model(ends, growth, knots=[end - t for t in model.knots], step=model.step)

    def at_start(fine: bool) -> float:
        flow = Flow(reverse, fine)
        flow.run(end)
        return float(function([*ends, "x"], value)(*flow.stocks, model.stocks["x"]))

    def solve() -> Optimum:
        fine = at_start(True)
        return Optimum(fine, abs(fine - at_start(False)))

    return solve


def _forcing(d: Draw, model: Model, horizon: float) -> str:
    """A term that is never negative and adds up to about 1."""
    kind = d.named("brief event", "brief event", "lasting change", "season", "late surge", "no forcing")
    at, width = d.real(0.2 * horizon, 0.95 * horizon), d.log(0.004, 0.4)
    if kind == "brief event":
        at = horizon if d.chance(0.1, "event at the last time") else at
        return f"{d.real(0.3, 1) / width:.3g}*{shape(d, model, BUMPS, at, width)}"
    if kind == "lasting change":
        return f"{d.real(0.2, 0.6)}*{shape(d, model, STEPS, at, width)}"
    if kind == "season":
        return f"{d.real(0.1, 0.4)}*{season(d, model, d.pick(1.0, 2.0))}"
    return f"(t/{horizon})^{d.pick(5, 8, 20)}" if kind == "late surge" else "0"


def linear_damage(d: Draw, verb: str) -> Case:
    """A pollution stock with linear damage. Its shadow price L does not depend on the emissions E."""
    horizon, top, b = d.real(3, 15), d.real(1, 2), d.real(0.6, 2)
    model = Model({"x": d.pick(0.0, d.real(0.2, 2))}, {}, {"E": (0.0, top)}, horizon=horizon)
    model.discount = d.pick(0.0, d.real(0.02, 0.2))
    terms = {"decay": f"{d.real(0.1, 0.6)}", "damage": f"{d.real(0.2, 0.8)}", "spill": "0"}
    terms[d.pick(*terms)] += f" + {_forcing(d, model, horizon)}"
    decay, damage, spill = (f"({text})" for text in terms.values())
    kink, k = d.real(0.2, 0.8), d.real(0.2, 0.8)
    # Each benefit comes with the emissions among which the best must lie.
    benefit, candidates = d.option(
        {
            "quadratic benefit": (f"{b}*E - {k}*E^2", [f"min({top}, max(0, ({b} + L)/(2*{k})))"]),
            "abs cost": (f"{b}*E - {k}*abs(E - {kink})", [f"{kink}"]),
            "max cost": (f"{b}*E - {2 * k}*max(0, E - {kink})", [f"{kink}"]),
            "min benefit": (f"{b}*min(E, {kink})", [f"{kink}"]),
            "convex benefit": (f"{k}*E^2", []),
            "linear benefit": (f"{b}*E", []),
        }
    )
    scrap = d.pick(0.0, d.real(0.2, 2))
    model.growth, model.profit = {"x": f"E + {spill} - {decay}*x"}, f"{benefit} - {damage}*x"
    model.terminal = f"-{scrap}*x" if scrap else ""
    best = ", ".join(substitute(f"{benefit} + L*E", {"E": f"({e})"}) for e in ["0", f"{top}", *candidates])
    rates = {
        "L": f"-{damage} - ({decay} + {model.discount})*L",
        "W": f"max({best}) + L*{spill} - {model.discount}*W",
    }
    return Case(model, solve=_backward(model, {"L": -scrap, "W": 0.0}, rates, "L*x + W"))


def linear_quadratic(d: Draw, verb: str) -> Case:
    """Riccati's equations, for the value -(P x^2 + 2 H x + W). The bounds on E are far from binding."""
    a, q, k = d.real(-1, 0.5), d.real(0.5, 3), d.real(0.3, 2)
    model = Model({"x": d.pick(0.0, d.real(-1, 2))}, {}, {"E": (-60.0, 60.0)}, signed=("x",))
    target, push, scrap, discount = f"{d.real(0.3, 1.5)}", "0", 0.0, d.real(0.1, 0.3)
    if not d.chance(0.2, "infinite horizon"):
        model.horizon, scrap, discount = d.log(1, 20), d.pick(0.0, d.real(0.2, 2)), d.pick(0.0, discount)
        push = f"({_forcing(d, model, model.horizon)})"
    model.discount, model.terminal = discount, f"-{scrap}*x^2" if scrap else ""
    model.growth, model.profit = {"x": f"{a}*x + E + {push}"}, f"-{q}*(x - {target})^2 - {k}*E^2"
    rates = {
        "P": f"{q} + (2*{a} - {discount})*P - P^2/{k}",
        "H": f"-{q}*{target} + ({a} - {discount} - P/{k})*H + P*{push}",
        "W": f"{q}*{target}^2 - H^2/{k} + 2*H*{push} - {discount}*W",
    }
    return Case(
        model, solve=_backward(model, {"P": scrap, "H": 0.0, "W": 0.0}, rates, "-(P*x^2 + 2*H*x + W)")
    )


def depletion(d: Draw, verb: str) -> Case:
    """Hotelling's rule: marginal profit rises at the rate of discount."""
    stock, discount = d.real(0.5, 5), d.log(0.03, 0.3)
    model = Model({"x": stock}, {"x": "0"}, catch={"x": "E"}, discount=discount)
    kind, left = d.named("isoelastic demand", "isoelastic demand", "linear demand", "fixed price"), 0.0
    if kind == "isoelastic demand":
        power = d.pick(0.3, 0.5, 0.7)
        fall = discount / (1 - power)
        if d.chance(0.5, "finite horizon"):
            model.horizon = d.real(0.5 / fall, 5 / fall)
            if d.chance(0.5, "final reserve"):
                left = d.real(0.1 * stock, 0.5 * stock)
                model.final = [("x", f"{left}")]
        span = -math.expm1(-fall * (model.horizon or math.inf)) / fall
        first = (stock - left) / span
        model.profit, top, value = f"E^{power}", d.real(1.5, 10) * first, first**power * span
    elif kind == "linear demand":
        b = d.real(0.5, 3)
        end = brentq(lambda t: (t + math.expm1(-discount * t) / discount) / b - stock, 1e-9, 1e4)
        model.profit, top = f"E - {b / 2}*E^2", d.real(1.1, 3) / b
        value = math.expm1(-discount * end) ** 2 / (2 * b * discount)
    else:
        top = d.real(0.1, 1)
        model.profit, value = "E", -top * math.expm1(-discount * stock / top) / discount
    model = replace(model, efforts={"E": (0.0, float(f"{top:.3g}"))})
    return Case(model, solve=lambda: Optimum(value, long_run={"x": left}))
