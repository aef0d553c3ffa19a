"""Write a case as a problem file in other units. The references never see those units."""

import json
from dataclasses import dataclass
from typing import Any

from .expressions import substitute
from .model import Case

POLICY = "rule"
CLOCK = "age"


@dataclass
class Units:
    """How many of the file's units make one natural unit."""

    time: float
    money: float
    sizes: dict[str, float]  # of stocks and efforts
    clock: bool  # time is written as a further stock


def tidy(number: float) -> float:
    """Drop the rounding of a product of short decimals, as someone typing it would."""
    short = float(f"{number:.10g}")
    return short if abs(short - number) <= 1e-15 * abs(number) else number


def sections(case: Case, units: Units) -> dict[str, dict[str, Any]]:
    model, size, time, money = case.model, units.sizes, units.time, units.money
    names = {name: f"({name}/{unit!r})" for name, unit in size.items() if unit != 1}
    now = CLOCK if units.clock else "t"
    names["t"] = now if time == 1 else f"({now}/{time!r})"

    def write(text: str, factor: float = 1.0) -> str:
        for plain, awkward in case.disguise.items():
            text = text.replace(plain, awkward)
        text = substitute(text, names)
        return text if factor == 1 else f"{tidy(factor)!r}*({text})"

    def relations(label: str, pairs: list[tuple[str, str]]) -> dict[str, str]:
        # Each is stated in the units of its left side, which is a stock.
        return {f"{label}{k}": f"{name} >= {write(low, size[name])}" for k, (name, low) in enumerate(pairs)}

    stocks: dict[str, Any] = {name: {"initial": tidy(x * size[name])} for name, x in model.stocks.items()}
    for name in model.signed:
        stocks[name]["min"] = float("-inf")
    growth = {name: write(text, size[name] / time) for name, text in model.growth.items()}
    if units.clock:
        stocks[CLOCK], growth[CLOCK] = {"initial": 0.0}, "1"
    economics = {
        "discount": tidy(model.discount / time),
        "horizon": model.horizon and tidy(model.horizon * time),
        "profit": model.profit and write(model.profit, money / time),
        "price": {name: write(text, money / size[name]) for name, text in model.price.items()},
        "cost": {name: write(text, money / time / size[name]) for name, text in model.cost.items()},
        "terminal_value": model.terminal and write(model.terminal, money),
        "release_cost": {name: tidy(c * money / size[name]) for name, c in model.release_cost.items()},
    }
    lasting = time if model.pulsed else 1.0  # the effort of a pulse is a rate times a time
    policy = {
        "effort": {name: write(text, size[name] * lasting) for name, text in model.rule.items()},
        "every": model.every and tidy(model.every * time),
        "when": model.trigger and write(f"{model.trigger.index} >= {model.trigger.level}"),
        "release": {name: tidy(amount * size[name]) for name, amount in model.release.items()},
    }
    return {
        "stocks": stocks,
        "efforts": {
            name: {"min": tidy(low * size[name]), "max": tidy(high * size[name])}
            for name, (low, high) in model.efforts.items()
        },
        "growth": growth,
        "catch": {name: write(text, size[name] / time) for name, text in model.catch.items()},
        "economics": {key: value for key, value in economics.items() if value},
        "constraints": relations("floor", model.constraints),
        "final": relations("reserve", model.final),
        f"policies.{POLICY}": {key: value for key, value in policy.items() if value},
    }


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_value(item)}" for key, item in value.items()) + " }"
    return json.dumps(value) if isinstance(value, str) else repr(float(value))


def toml(case: Case, units: Units) -> str:
    lines = ["format = 1"]
    for heading, entries in sections(case, units).items():
        if entries:
            lines += ["", f"[{heading}]", *(f"{key} = {_value(value)}" for key, value in entries.items())]
    return "\n".join(lines) + "\n"
