"""Problems for `simulate`, `orbit` and `compare` in which nothing switches on a stock."""

import math

from .ingredients import BUMPS, LONG_TAILED, STEPS, Draw, add_event, fishery, season, shape
from .model import Case, Model, Surface


def _rest(d: Draw, model: Model) -> None:
    """Often start where nothing moves, since that is where a solver takes its longest steps."""
    start = d.named("free start", "start at rest", "start at rest", "start at zero")
    if start == "start at zero":
        model.stocks["x"] = 0.0
    elif start == "start at rest":
        level, r = d.pick(0.5, 0.75, 1.0), d.pick(0.5, 1.0, 1.5)
        model.stocks["x"], model.rule["E"] = level, f"{r * (1 - level)}"
        model.growth["x"], model.catch["x"] = f"{r}*x*(1 - x)", "E*x"


def events(d: Draw, verb: str) -> Case:
    model = fishery(d)
    _rest(d, model)
    until = d.log(5, 300 if verb == "simulate" else 30)
    model.discount = float(f"{d.real(0.5, 3) / until:.3g}")
    times = [d.real(0.2 * until, 0.95 * until) for _ in range(d.pick(1, 1, 2, 3))]
    if d.chance(0.15, "event at the last time"):
        times[0] = until
    for at in times:
        add_event(d, model, at, d.log(0.002, 0.7))
    if model.stocks["x"] == 0:
        arrival = shape(d, model, BUMPS, d.real(0.1 * until, 0.6 * until), d.log(0.01, 0.3), LONG_TAILED)
        # A tail that is tiny but positive would seed the growth, and make the answer ill-conditioned.
        model.growth["x"] = f"{d.real(1, 5)}*{arrival} - {d.log(0.005, 0.1)}*x"
    if verb == "compare":
        model.horizon, model.terminal = until, d.pick("", f"{d.real(0.2, 1)}*x")
    return Case(model, until)


def late_change(d: Draw, verb: str) -> Case:
    model = fishery(d)
    model.discount = d.real(0.1, 0.4)
    at, width = d.log(15 / model.discount, 500), d.log(0.02, 3)
    kind = d.named("lasting loss", "lasting gain", "late die-off", "bad years")
    if kind == "late die-off":
        change = f"- {d.real(0.2, 0.8) / width:.3g}*{shape(d, model, BUMPS, at, width, LONG_TAILED)}*x"
    elif kind == "bad years":
        first, last = (shape(d, model, STEPS, t, width, LONG_TAILED) for t in (at, at + d.pick(10, 30)))
        change = f"- {d.real(0.05, 0.3)}*{first}*(1 - {last})*x"
    else:
        sign = "-" if kind == "lasting loss" else "+"
        change = f"{sign} {d.real(0.05, 0.4)}*{shape(d, model, STEPS, at, width, LONG_TAILED)}*x^2"
        change = change if sign == "-" else change.removesuffix("^2")
    model.growth["x"] += f" {change}"
    return Case(model, round(at + d.real(1, 40)))


def seasons(d: Draw, verb: str) -> Case:
    model = fishery(d, depensation=False)
    period = model.period = d.pick(1.0, 1.0, 2.0, 4.0)
    death = d.real(0.3, 0.7)
    if d.chance(0.65, "birth season"):
        births = f"{d.real(2.2 * death, 3.5 * death)}*{season(d, model, period)}"
        model.growth["x"] = d.pick(f"{births}*x*exp(-x) - {death}*x", f"{births}*x - {death}*x*(1 + x)")
    else:
        model.growth["x"] += f" - {d.real(0.05, 0.2)}*{season(d, model, period)}*x"
    if d.chance(0.45, "several periods"):
        free = verb == "simulate" and d.chance(0.5)
        ratio = d.real(0.3, 3.3) if free else d.pick(0.25, 0.5, 1.5, 2, 3)
        factor = season(d, model, round(period * ratio, 6), 30)
        model.period = period * {1.5: 3, 2: 2, 3: 3}.get(ratio, 1)
        if verb != "orbit" and d.chance(0.5):
            model.price["x"] = factor
        else:
            model.growth["x"] += f" - {d.real(0.03, 0.15)}*{factor}*x"
    until = period * d.pick(3, 5, 8, d.real(3, 12))
    if verb != "orbit" and d.chance(0.3, "trend and season"):
        model.growth["x"] += f" - {d.real(0.1, 0.6) / until:.3g}*t*x"
        model.price["x"] += f"*exp({d.real(0.005, 0.03)}*t)"
        model.horizon = until
    return Case(model, until)


def flat_start(d: Draw, verb: str) -> Case:
    """Rates that vanish to high order at the start, and empty stocks that fill."""
    power = d.pick(2, 3, 5, 6, 8, 12, 20, 25, 1.5, 2.5, 4.5)
    until, a = d.real(1, 1.4), d.real(0.3, 2)
    kind = d.named("ageing", "empty with inflow", "empty chain", "flat onset", "power of a new stock")
    stocks, growth, knots = {"x": 1.0}, {"x": f"-{a}*t^{power}*x"}, []
    if kind == "ageing":
        until = float(f"{(d.real(0.5, 6) * (power + 1) / a) ** (1 / (power + 1)):.3g}")
    elif kind == "empty with inflow":
        inflow = d.pick(f"t^{power}", f"sin(t)^{power}", f"(1 - exp(-3*t))^{power}")
        stocks, growth = {"x": 0.0}, {"x": f"{a}*{inflow} - {d.real(0.1, 1)}*x"}
    elif kind == "empty chain":
        names = [*(f"s{k}" for k in range(d.pick(2, 4, 5, 7))), "x"]
        stocks, until = dict.fromkeys(names, 0.0), d.real(3, 10)
        growth = {name: f"{a}*({last} - {name})" for last, name in zip(["1", *names], names, strict=False)}
    elif kind == "flat onset":
        knots = [d.log(1, 60)]
        stocks["x"], until = d.pick(0.0, 1.0), round(knots[0] + until, 3)
        growth["x"] = f"{a}*max(0, t - {knots[0]})^{power}"
    else:
        stocks = {"x": 0.0, "y": 0.0}
        growth = {"x": f"{a}*max(y, 0)^{power}" if power % 1 else f"{a}*y^{power}", "y": "1 - 0.1*y"}
    model = Model(stocks, growth, {"E": (0.0, 1.0)}, {"x": "E*x"}, {"x": "1"}, knots=knots, discount=0.05)
    model.rule = {"E": d.pick("0", f"{d.real(0.05, 0.5)}")}
    return Case(model, until)


def touching(d: Draw, verb: str) -> Case:
    """Conditions on time that are only touched, crossed with zero slope, or met at either end."""
    model = fishery(d)
    until = d.real(4, 15)
    at, period, a, b = d.real(1, until - 1), d.pick(1, 2, 3.5), d.real(0.05, 0.3), d.real(0.5, 0.9)
    wave = f"2*pi*t/{period}"
    plain, awkward = d.option(
        {
            "touched square": ("1 > 0", f"(t - {at})^{d.pick(2, 4, 6)} > 0"),
            "touched from below": ("1 < 0", f"-(t - {at})^{d.pick(2, 4)} >= 0"),
            "touched crest": ("1 > 0", d.pick(f"sin({wave}) < 1", f"cos({wave}) > -1", f"cos({wave}) < 1")),
            "flat crossing": (f"t > {at}", f"(t - {at})^{d.pick(3, 5, 7)} > 0"),
            "flat wave": (f"sin({wave}) > 0", f"sin({wave})^{d.pick(3, 5)} > 0"),
            "flat first crossing": ("1 > 0", f"t^{d.pick(2, 4, 5, 8)} > 0"),
            "switch at the last time": ("1 > 0", f"t < {until}"),
        }
    )
    model.knots = [at, *(k * period / 2 for k in range(1, math.ceil(2 * until / period)))]
    if d.chance(0.5):
        model.rule["E"] = f"where({plain}, {a}, {b})"
    else:
        model.growth["x"] += f" - where({plain}, {a}, {b})*x"
    return Case(model, until, disguise={f"where({plain},": f"where({awkward},"})


def stiff(d: Draw, verb: str) -> Case:
    model = fishery(d, depensation=False)
    fast, until = d.log(1e2, 1e5), d.real(5, 40)
    model.stiff, model.stocks["y"] = True, d.pick(0.0, d.real(0.2, 1))
    if d.named("fast migration", "fast food") == "fast migration":
        model.growth["x"] += f" + {fast}*(y - x)"
        model.growth["y"] = f"{d.real(0.3, 1)}*y*(1 - y) + {fast}*(x - y)"
    else:
        model.growth["x"] += f" + {d.real(0.1, 0.5)}*x*y"
        model.growth["y"] = f"{fast}*(1 - y - {d.real(0.5, 3)}*x*y)"
    if d.chance(0.6):
        add_event(d, model, d.real(0.3 * until, 0.9 * until), d.log(0.01, 0.5))
    return Case(model, until)


def epidemic(d: Draw, verb: str) -> Case:
    model = Model({"s": 1.0, "x": d.log(1e-9, 1e-2)}, {}, {"E": (0.0, 1.0)}, {"x": "E*x"}, {"x": "1"})
    until, turnover = d.real(15, 60), d.real(0.02, 0.1)
    contact = f"{d.real(1.5, 4)}" + (f"*{season(d, model, 4.0, 20)}" if d.chance(0.5) else "")
    model.growth = {"s": f"{turnover}*(1 - s) - {contact}*s*x", "x": f"{contact}*s*x - {d.real(0.4, 0.8)}*x"}
    if d.chance(0.5, "imported case"):
        compact = {name: BUMPS[name] for name in ("tent", "cap", "box")}
        arrival = shape(d, model, compact, d.real(2, until / 2), d.log(0.01, 0.3))
        model.stocks["x"] = 0.0
        model.growth["x"] += f" + {d.log(1e-4, 0.1)}*{arrival}"
    model.rule, model.discount = {"E": f"{d.real(0.05, 0.3)}"}, 0.03
    return Case(model, until)


def predator_cycle(d: Draw, verb: str) -> Case:
    """Rosenzweig and MacArthur's model, past its Hopf point or well short of it."""
    half, e = d.real(0.2, 0.4), d.real(0.05, 0.2)
    cycles = d.chance(0.8, "limit cycle")
    prey = (1 - half) / 2 * (d.real(0.5, 0.75) if cycles else d.real(1.4, 1.8))
    death = round(1.5 * prey / (half + prey) - e, 3)
    model = Model(
        stocks={"x": d.real(0.5, 1), "y": d.real(0.1, 0.4)},
        growth={"x": f"x*(1 - x) - x*y/({half} + x)", "y": f"1.5*x*y/({half} + x) - {death}*y"},
        efforts={"E": (0.0, 1.0)},
        catch={"y": "E*y"},
        price={"y": "1"},
        discount=0.05,
        rule={"E": f"{e}"},
        section=Surface({"x": 1}, f"{prey:.4g}") if cycles else None,
    )
    return Case(model, d.real(20, 100))
