"""Random numbers, shapes in time, and the one-stock fishery that many families start from."""

import math
import random
from typing import TypeVar

from .model import Model

T = TypeVar("T")

# Each has height 1 and a width near 1 in u.
BUMPS = {
    "gaussian": "exp(-{u}^2)",
    "sech": "(1 - tanh({u})^2)",
    "flat-top": "exp(-{u}^4)",
    "tanh box": "0.5*(tanh(3*({u} + 1)) - tanh(3*({u} - 1)))",
    "tent": "max(0, 1 - abs({u}))",
    "cap": "max(0, 1 - {u}^2)^2",
    "cusp": "exp(-2*abs({u}))",
    "box": "where(abs({u}) < 1, 1, 0)",
    "lorentzian": "1/(1 + {u}^2)",
    "rational": "1/(1 + {u}^8)",
}
STEPS = {
    "tanh step": "0.5*(1 + tanh({u}))",
    "logistic step": "1/(1 + exp(-2*{u}))",
    "ramp": "min(1, max(0, {u}))",
    "jump": "where({u} < 0, 0, 1)",
    "algebraic step": "0.5*(1 + {u}/sqrt(1 + {u}^2))",
}
LONG_TAILED = ("lorentzian", "rational", "algebraic step")
JUMPING = ("box", "jump")
KNOTS = (0, 0.5, 1, 1.5, 2, 3, 4, 6, 9, 14, 24, 48)  # widths from the middle


class Draw:
    """One seed's random choices, and the names of the ingredients that they brought in."""

    def __init__(self, seed: int) -> None:
        # Only `random()` is used: it alone is promised to be the same in every Python.
        self._random = random.Random(f"paths {seed}").random
        self.tags: list[str] = []

    def real(self, low: float, high: float) -> float:
        return float(f"{low + (high - low) * self._random():.3g}")

    def log(self, low: float, high: float) -> float:
        return float(f"{low * (high / low) ** self._random():.3g}")

    def chance(self, share: float, tag: str = "") -> bool:
        happens = self._random() < share
        if happens and tag:
            self.tags.append(tag)
        return happens

    def pick(self, *options: T) -> T:
        return options[int(self._random() * len(options))]

    def named(self, *options: str) -> str:
        self.tags.append(self.pick(*options))
        return self.tags[-1]

    def option(self, options: dict[str, T]) -> T:
        return options[self.named(*options)]


def shape(
    d: Draw, model: Model, shapes: dict[str, str], at: float, width: float, avoid: tuple[str, ...] = ()
) -> str:
    """A bump or step in time. The model learns the knots that resolve it."""
    model.knots += [at + sign * k * width for k in KNOTS for sign in (-1, 1)]
    text = d.option({name: text for name, text in shapes.items() if name not in avoid})
    return "(" + text.format(u=f"((t - {at})/{width})") + ")"


def season(d: Draw, model: Model, period: float, sharpest: float = 300) -> str:
    """A periodic factor that is never negative, with a mean near 1."""
    angle = f"2*pi*t/{period}" + d.pick("", f" - {d.real(0.5, 6)}", " - pi")
    kind = d.named("sine season", "exp-cos season", "exp-cos season", "power season", "clipped season")
    if kind == "sine season":
        model.step = min(model.step, period / 3)
        return f"(1 + {d.real(0.2, 0.95)}*sin({angle}))"
    if kind == "clipped season":
        model.step = min(model.step, period / 8)
        return f"(3.14*max(0, sin({angle})))"
    k = round(d.log(3, sharpest))
    model.step = min(model.step, period / 3, 0.7 * period / math.sqrt(k))
    height = f"{math.sqrt(2 * math.pi * k):.3g}"
    if kind == "power season":
        return f"({height}*(0.5 + 0.5*cos({angle}))^{2 * k})"
    return f"({height}*exp({k}*(cos({angle}) - 1)))"


def fishery(d: Draw, depensation: bool = True) -> Model:
    """One stock with a capacity of 1, under a constant or smoothly varying effort."""
    r = d.real(0.5, 1.5)
    laws = {
        "logistic": f"{r}*x*(1 - x)",
        "theta-logistic": f"{r}*x*(1 - x^{d.pick(2, 3)})",
        "Beverton-Holt": f"{r}*x*(3/(1 + 2*x) - 1)",
        "Ricker": f"{r}*x*(exp(1 - x) - 1)",
    }
    if depensation:
        laws["depensation"] = f"{4 * r:.3g}*x*(x - {d.real(0.05, 0.25)})*(1 - x)"
    e = d.real(0.1 * r, 0.45 * r)
    rule = d.pick(f"{e}", f"{e}", f"{e}*x", f"{e}*min(1, max(0, (x - 0.2)/{d.real(0.3, 0.7)}))")
    saturates = d.chance(0.2, "Michaelis-Menten")
    return Model(
        stocks={"x": d.real(0.35, 1.2)},
        growth={"x": d.option(laws)},
        efforts={"E": (0.0, d.real(1.6 * r, 3 * r))},
        catch={"x": f"E*x/({d.real(0.5, 1)}*E + {d.real(0.8, 1.5)}*x + 0.3)" if saturates else "E*x"},
        price={"x": "1"},
        cost={"E": f"{d.real(0.02, 0.25)}"},
        discount=d.real(0.04, 0.3),
        rule={"E": rule},
    )


def add_event(d: Draw, model: Model, at: float, width: float, avoid: tuple[str, ...] = ()) -> None:
    """Something brief, or a lasting change, in the growth or price of x."""
    kind = d.named("die-off", "die-off", "inflow", "price spike", "new mortality", "new price")
    form = shape(d, model, STEPS if kind.startswith("new") else BUMPS, at, width, avoid)
    if kind == "die-off":
        model.growth["x"] += f" - {d.real(0.2, 1) / width:.3g}*{form}*x"
    elif kind == "inflow":
        model.growth["x"] += f" + {d.real(0.1, 0.5) / width:.3g}*{form}"
    elif kind == "new mortality":
        model.growth["x"] += f" - {d.real(0.05, 0.25)}*{form}*x"
    else:
        rise = d.real(0.3, 1) / (min(1.0, 5 * width) if kind == "price spike" else 1)
        model.price["x"] = f"({model.price['x']})*(1 + {rise:.3g}*{form})"
