"""Problems for `simulate`, `orbit` and `compare` with thresholds, pulses or a collapse."""

from .ingredients import BUMPS, LONG_TAILED, Draw, add_event, fishery, season, shape
from .model import Case, Model, Surface


def _pest(d: Draw) -> Model:
    """A pest and its enemy. Spraying kills both."""
    eaten = d.option({"Lotka-Volterra": "x*y", "Holling II": f"x*y/(1 + {d.real(0.1, 0.6)}*x)"})
    return Model(
        stocks={"x": d.real(0.1, 0.7), "y": d.real(0.1, 0.6)},
        growth={
            "x": f"{d.real(0.8, 1.5)}*x*(1 - x) - {eaten}",
            "y": f"{d.real(0.6, 1.1)}*{eaten} - {d.real(0.35, 0.6)}*y",
        },
        efforts={"E": (0.0, 3.0)},
        catch={"x": "E*x", "y": f"{d.real(0.05, 0.4)}*E*y"},
        price={"x": "1"},
        cost={"E": f"{d.real(0.02, 0.15)}"},
        discount=d.real(0.05, 0.3),
    )


def threshold(d: Draw, verb: str) -> Case:
    two = d.chance(0.5)
    model = _pest(d) if two else fishery(d)
    level, until = d.real(0.35, 0.8), d.real(8, 40)
    surface = model.switch = Surface({"x": 1}, f"{level}")
    case = Case(model, until)
    if d.chance(0.3, "start on the surface"):
        model.stocks["x"], case.binary_units = level, True
    elif two and d.chance(0.4, "weighted threshold"):
        surface.weights["y"] = d.real(0.1, 0.5)
    if d.chance(0.25, "moving threshold"):
        model.period = d.pick(2.0, 4.0)
        surface.level = f"{level} + {d.real(0.02, 0.2)}*sin(2*pi*t/{model.period})"
    model.step = 0.4
    high = d.real(0.2, 1) * model.efforts["E"][1]
    model.rule = {"E": f"where({surface.above}, {high:.3g}, {d.pick(0, 0, 0.05)})"}
    if d.chance(0.2, "flat threshold"):
        case.disguise = {surface.above: f"({surface.index} - ({surface.level}))^3 > 0"}
    if d.chance(0.45):
        add_event(d, model, d.real(0.4 * until, 0.9 * until), d.log(0.01, 0.5), LONG_TAILED)
    return case


def triggered_pulses(d: Draw, verb: str) -> Case:
    two = verb == "orbit" or d.chance(0.6)
    model = _pest(d) if two else fishery(d, depensation=False)
    level, until = d.real(0.25, 0.5) if two else d.real(0.5, 0.9), d.real(8, 40)
    model.catch["x"], model.trigger, model.step = "E*x", Surface({"x": 1}, f"{level}"), 0.4
    model.rule = {"E": f"{d.real(0.3, 0.7)}"}
    if two and d.chance(0.7, "release"):
        model.release, model.release_cost = {"y": d.real(0.03, 0.3)}, {"y": d.real(0.05, 0.3)}
    on_surface = d.chance(0.3, "start on the surface")
    model.stocks["x"] = level if on_surface else d.real(0.3 * level, 1.3 * level)
    if verb == "simulate" and d.chance(0.4):
        add_event(d, model, d.real(0.3 * until, 0.9 * until), d.log(0.01, 0.5))
    return Case(model, until, binary_units=on_surface)


def calendar_pulses(d: Draw, verb: str) -> Case:
    two = d.chance(0.6)
    model = _pest(d) if two else fishery(d, depensation=False)
    every = model.every = model.period = d.pick(0.7, 1.1, 1.0, 2.0, d.real(0.8, 4))
    model.catch["x"], model.rule = "E*x", {"E": f"{d.real(0.1, min(0.7, 0.35 * every))}"}
    if two:
        model.release, model.release_cost = {"y": d.log(0.05, 1.5)}, {"y": d.real(0.02, 0.1)}
        if d.chance(0.3, "start at zero"):
            model.stocks["y"] = 0.0
    if d.chance(0.35, "pulses and seasons"):
        model.period = round(every * d.pick(1, 2, 3), 6)
        model.growth["x"] += f" - {d.real(0.05, 0.2)}*{season(d, model, model.period, 100)}*x"
    count = d.pick(3, 6, 7, 12, 23)
    until = round(every * (count if d.chance(0.6, "pulse at the last time") else count + 0.37), 6)
    if verb == "simulate" and d.chance(0.3):
        add_event(d, model, d.real(0.3 * until, 0.9 * until), d.log(0.005, 0.3))
    if verb == "compare" and d.chance(0.3, "finite horizon"):
        model.horizon = until
    return Case(model, until)


def quota(d: Draw, verb: str) -> Case:
    """A quota that empties the stock, and then takes only what flows in."""
    r, until = d.real(0.5, 1.5), d.real(12, 40)
    take = d.real(0.35 * r, 0.8 * r)
    model = Model({"x": d.real(0.3, 1)}, {"x": f"{r}*x*(1 - x)"}, {"E": (0.0, 2.0)}, {"x": "E"}, {"x": "1"})
    if d.chance(0.4, "steady inflow"):
        model.growth["x"] += f" + {d.real(0.01, 0.08) * r:.3g}"
    if d.chance(0.7, "inflow after collapse"):
        width = d.log(0.01, 0.5)
        arrival = shape(d, model, BUMPS, d.real(0.6 * until, 0.9 * until), width)
        model.growth["x"] += f" + {d.real(0.2, 0.6) / width:.3g}*{arrival}"
    # The rule for a collapse is a slide along x = 0, with no fishing below it.
    model.switch, model.discount, model.step = Surface({"x": 1}, "0"), 0.05, 0.4
    model.rule = {"E": f"where({model.switch.above}, {take}, 0)"}
    return Case(model, until, disguise={model.rule["E"]: f"{take}"})
