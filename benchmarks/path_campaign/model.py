"""What a seed gives. Everything here is in natural units, in which stocks, rates and prices are near 1."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


class Unjudged(Exception):
    """The reference cannot vouch for an answer."""


@dataclass
class Surface:
    """Where a weighted sum of stocks equals a level, which may move smoothly in time."""

    weights: dict[str, float]
    level: str

    @property
    def index(self) -> str:
        return " + ".join(name if w == 1 else f"{w}*{name}" for name, w in self.weights.items())

    @property
    def above(self) -> str:
        return f"{self.index} > {self.level}"


@dataclass
class Model:
    stocks: dict[str, float]  # the start
    growth: dict[str, str]
    efforts: dict[str, tuple[float, float]] = field(default_factory=dict)
    catch: dict[str, str] = field(default_factory=dict)
    price: dict[str, str] = field(default_factory=dict)
    cost: dict[str, str] = field(default_factory=dict)
    profit: str = ""  # in place of price and cost
    discount: float = 0.0
    horizon: float | None = None
    terminal: str = ""
    signed: tuple[str, ...] = ()  # stocks that may be negative
    constraints: list[tuple[str, str]] = field(default_factory=list)  # left >= right, always
    final: list[tuple[str, str]] = field(default_factory=list)  # the same, at the horizon

    rule: dict[str, str] = field(default_factory=dict)  # effort rates, or the efforts of a pulse
    every: float | None = None
    trigger: Surface | None = None
    release: dict[str, float] = field(default_factory=dict)
    release_cost: dict[str, float] = field(default_factory=dict)

    # What only the generator knows. The product is told none of it.
    switch: Surface | None = None  # its `above` is the one condition on stocks in the expressions
    section: Surface | None = None  # crossed upward once in each turn of a limit cycle
    knots: list[float] = field(default_factory=list)  # times that no step may straddle
    step: float = 1.0  # a step that resolves whatever the knots do not
    period: float | None = None  # common to all seasons and calendar pulses
    drifts_until: float | None = None  # with a trend: the time after which nothing is worth anything
    stiff: bool = False

    @property
    def pulsed(self) -> bool:
        return self.every is not None or self.trigger is not None

    @property
    def whole_profit(self) -> str:
        income = [f"({price})*({self.catch[name]})" for name, price in self.price.items()]
        outlay = [f"-({cost})*{name}" for name, cost in self.cost.items()]
        return self.profit or " + ".join(income + outlay) or "0"


@dataclass
class Optimum:
    """What is known of an optimal control problem."""

    value: float = 0.0
    error: float = 0.0
    exact: bool = True  # else the value is only attainable
    outcome: str = "optimal"  # or chatters, infeasible, unbounded
    may_chatter: bool = False  # `chatters` is then as true as `optimal`
    long_run: dict[str, float] = field(default_factory=dict)


@dataclass
class Case:
    model: Model
    until: float = 0.0  # for simulate
    solve: Callable[[], Optimum] | None = None  # for optimize
    # The product is shown each value in place of its key: the same thing, written awkwardly.
    disguise: dict[str, str] = field(default_factory=dict)
    binary_units: bool = False  # where rounding in a change of units would change the answer
