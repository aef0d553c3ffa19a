"""Turn the campaign's own expressions into Python functions, without the product's parser."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from .model import Model

SCALAR: dict[str, Any] = {
    **{name: getattr(math, name) for name in ("log", "sqrt", "sin", "cos", "tanh", "pi")},
    "exp": lambda x: math.exp(min(x, 700.0)),  # the far side of a logistic step must not overflow
    "where": lambda condition, a, b: a if condition else b,
}
VECTOR: dict[str, Any] = {
    **{name: getattr(np, name) for name in ("log", "sqrt", "sin", "cos", "tanh", "pi", "exp", "where")},
    "min": np.minimum,
    "max": np.maximum,
}


def substitute(text: str, names: Mapping[str, str]) -> str:
    return re.sub(r"\b[A-Za-z_]\w*", lambda found: names.get(found[0], found[0]), text)


@lru_cache(maxsize=256)
def _define(source: str, vector: bool) -> Callable[..., Any]:
    space = dict(VECTOR if vector else SCALAR)
    exec(source.replace("^", "**"), space)
    return space["f"]


def function(arguments: Iterable[str], text: str, vector: bool = False) -> Callable[..., Any]:
    return _define(f"def f({', '.join(arguments)}): return {text}", vector)


def balances(model: Model) -> list[str]:
    return [f"({model.growth[name]}) - ({model.catch.get(name, '0')})" for name in model.stocks]


def controlled(model: Model, vector: bool = False) -> Callable[..., Any]:
    """(t, stocks..., efforts...) -> the rates of the stocks, then of the npv."""
    rates = [*balances(model), f"exp(-{model.discount}*t)*({model.whole_profit})"]
    return function(["t", *model.stocks, *model.efforts], f"[{', '.join(rates)}]", vector)


def total_names(model: Model) -> list[str]:
    return ["npv", "profit", *(f"catch.{name}" for name in model.catch), *model.efforts, *model.stocks]


def ruled(model: Model, pulse: bool = False) -> Callable[..., list[float]]:
    """(t, side, stocks...) -> the rates of the stocks and of `total_names`; or their jumps at a pulse."""
    rule = model.rule if pulse == model.pulsed else {}
    profit, changes, held = model.whole_profit, balances(model), list(model.stocks)
    if pulse:
        profit += "".join(f" - {model.release[name]}*{cost}" for name, cost in model.release_cost.items())
        changes = [f"{model.release.get(name, 0)} - ({model.catch.get(name, '0')})" for name in model.stocks]
        held = ["0"] * len(held)
    results = [*changes, f"exp(-{model.discount}*t)*gain", "gain", *model.catch.values(), *model.efforts]
    lines = [
        f"def f(t, side, {', '.join(model.stocks)}):",
        *(f"    {name} = {rule.get(name, '0.0')}" for name in model.efforts),
        f"    gain = {profit}",
        f"    return [{', '.join(results + held)}]",
    ]
    source = "\n".join(lines)
    return _define(source.replace(model.switch.above, "side > 0") if model.switch else source, False)
