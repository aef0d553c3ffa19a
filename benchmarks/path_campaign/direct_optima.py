"""Problems for `optimize` with no closed form. The direct method gives a value that can be attained."""

import math
from dataclasses import replace

from .expressions import substitute
from .ingredients import Draw, add_event, fishery, season
from .model import Case, Model, Optimum
from .rivals import direct


def _case(model: Model) -> Case:
    return Case(model, solve=lambda: direct(model))


def mixed_fishery(d: Draw, verb: str) -> Case:
    model = fishery(d)
    horizon = model.horizon = d.real(5, 16)
    model.rule, model.terminal = {}, d.pick("", f"{d.real(0.2, 0.8)}*x")
    if d.chance(0.65):
        add_event(d, model, d.real(0.2 * horizon, 0.9 * horizon), d.log(0.005, 0.5))
    elif d.chance(0.6):
        model.growth["x"] += f" - {d.real(0.1, 0.3)}*{season(d, model, 4.0, 60)}*x"
    k, kink = d.real(0.03, 0.3), d.real(0.2, 0.7)
    costs = {"abs cost": f"{k}*abs(E - {kink})", "max cost": f"{k}*max(0, E - {kink})"}
    extra = d.option({"linear cost": "", "quadratic cost": f"{k}*E^2", **costs})
    if extra:
        model.profit, model.price, model.cost = f"{model.whole_profit} - {extra}", {}, {}
    return _case(model)


def saturating_catch(d: Draw, verb: str) -> Case:
    model = fishery(d, depensation=False)
    model.rule, model.discount = {}, d.real(0.12, 0.3)
    model.catch["x"] = f"E*x/({d.real(0.3, 1)}*E + {d.real(0.5, 1.5)}*x)"
    model.cost["E"] = f"{d.real(0.1, 0.3)}"
    model.horizon = d.real(4, 15) if d.chance(0.5, "finite horizon") else None
    model.step = 0.5
    return _case(model)


def cohort(d: Draw, verb: str) -> Case:
    """Beverton and Holt's year class, whose fish grow by von Bertalanffy's law from no weight at all."""
    model = Model({"x": 1.0}, {"x": f"-{d.real(0.05, 0.25)}*x"}, {"E": (0.0, d.real(0.5, 3))}, {"x": "E*x"})
    model.price = {"x": f"{d.real(3, 8)}*(1 - exp(-{d.real(0.2, 0.6)}*t))^3"}
    model.cost = {"E": f"{d.pick(0, d.real(0.02, 0.2))}"}
    model.discount, model.horizon = d.real(0.02, 0.15), d.real(10, 25)
    return _case(model)


def capital(d: Draw, verb: str) -> Case:
    """Clark, Clarke and Munro's fleet, which can be bought but not sold."""
    r, c, price, wear = d.real(0.5, 1.2), d.real(0.05, 0.15), d.real(0.2, 0.6), d.real(0.1, 0.3)
    discount, most = d.real(0.12, 0.25), d.real(0.3, 1)
    model = Model(
        stocks={"x": d.pick(1.0, d.real(0.2, 1)), "K": d.pick(0.0, d.real(0.1, 1))},
        growth={"x": f"{r}*x*(1 - x)", "K": f"I - {wear}*K"},
        efforts={"E": (0.0, math.ceil(1 + most / wear)), "I": (0.0, most)},
        catch={"x": "E*x"},
        price={"x": "1"},
        cost={"E": f"{c}", "I": f"{price}"},
        discount=discount,
        constraints=[("K", "E")],
    )
    full = c + price * (discount + wear)
    b = 1 + full - discount / r
    stock = (b + math.sqrt(b * b + 8 * full * discount / r)) / 4
    # The rival chooses the share of the fleet that fishes, which keeps the constraint by itself.
    rival = replace(model, efforts={"E": (0.0, 1.0), "I": (0.0, most)}, catch={"x": "E*K*x"}, constraints=[])
    rival.profit = substitute(model.whole_profit, {"E": "(E*K)"})

    def solve() -> Optimum:
        # While the whole fleet fishes, bounded investment is a singular control of second order. As in
        # Fuller's problem, the path may then reach the steady state through infinitely many switches.
        return replace(direct(rival), may_chatter=True, long_run={"x": stock, "K": r * (1 - stock)})

    return Case(model, solve=solve)


def bear(d: Draw, verb: str) -> Case:
    """Bears leave a park and a forest, where they can be hunted, for a town."""
    r, park, forest = d.real(0.1, 0.4), d.real(0.3, 0.7), d.real(0.3, 0.7)
    growth = {
        "x": f"{r}*x*(1 - x) + {forest * r:.3g}*(1 - x)*y^2",
        "y": f"{r}*y*(1 - y) + {park * r:.3g}*(1 - y)*x^2",
        "z": f"{r}*({1 - park:.3g}*x^2 + {1 - forest:.3g}*y^2 + {forest}*x*y^2 + {park}*y*x^2)",
    }
    model = Model({"x": d.real(0.2, 0.8), "y": d.real(0.1, 0.6), "z": 0.0}, growth, horizon=d.real(6, 20))
    model.efforts, model.catch = {"E": (0.0, 1.0), "F": (0.0, 1.0)}, {"x": "E*x", "y": "F*y"}
    model.profit = f"-z - {d.log(2, 100)}*E^2 - {d.log(1, 10)}*F^2"
    return _case(model)


def bioreactor(d: Draw, verb: str) -> Case:
    """Fed bacteria break down a contaminant."""
    growth = {"x": f"{d.real(0.7, 1.5)}*E*x - {d.real(0.5, 1.5)}*x^2", "z": f"-{d.real(0.3, 1)}*x*z"}
    model = Model({"x": d.log(0.02, 0.8), "z": 1.0}, growth, {"E": (0.0, d.real(0.8, 2))})
    model.horizon, model.profit = d.real(2, 8), f"-{d.real(0.05, 0.4)}*E"
    model.terminal = d.pick("-log(z)", f"-{d.real(2, 6)}*z")
    return _case(model)


def vaccination(d: Draw, verb: str) -> Case:
    contact, turnover, onset = d.real(1.2, 3), d.real(0.01, 0.1), d.real(0.5, 1.5)
    growth = {
        "s": f"{turnover}*(1 - s) - {contact}*s*x - E*s",
        "y": f"{contact}*s*x - {onset}*y",
        "x": f"{onset}*y - {d.real(0.3, 0.7)}*x",
    }
    model = Model({"s": d.real(0.7, 1), "y": 0.0, "x": d.log(1e-3, 0.1)}, growth, {"E": (0.0, 0.9)})
    cost = d.option({"quadratic cost": f"{d.log(0.2, 5)}*E^2", "linear cost": f"{d.log(0.05, 0.5)}*E"})
    model.horizon, model.profit = d.real(8, 20), f"-{d.real(2, 6)}*x - {cost}"
    return _case(model)


def pest(d: Draw, verb: str) -> Case:
    """A spray kills the pest and some of its enemies; more enemies can be released."""
    growth = {
        "x": f"{d.real(0.6, 1.3)}*x*(1 - x) - x*y",
        "y": f"{d.real(0.5, 1)}*x*y - {d.real(0.2, 0.5)}*y + F",
    }
    model = Model({"x": d.real(0.2, 1), "y": d.pick(0.0, d.real(0.1, 0.5))}, growth, horizon=d.real(4, 14))
    model.efforts = {"E": (0.0, d.real(0.5, 2)), "F": (0.0, d.real(0.1, 0.5))}
    model.catch, model.discount = {"x": "E*x", "y": f"{d.real(0.1, 0.5)}*E*y"}, d.pick(0.0, 0.05)
    spray = d.option({"quadratic cost": f"{d.real(0.2, 1)}*E^2", "linear cost": f"{d.real(0.1, 0.5)}*E"})
    model.profit = f"-x^{d.pick(1, 2)} - {spray} - {d.real(0.3, 2)}*F^2"
    return _case(model)
