"""The four problems as a careful user would pose them to a general solver.

They are scaled by hand. An infinite horizon is cut soon after the last switch and ends at the optimal steady
state, which is given. bioecon has to find all of that for itself.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Posed:
    """`rates(x, u, factor)` gives the flow and the profit. `factor` varies a parameter along a grid."""

    rates: Callable[[Any, Any, Any], tuple[list[Any], Any]]
    start: tuple[float, ...]
    floor: tuple[float, ...]
    most: tuple[float, ...]
    horizon: float
    known: float
    discount: float = 0.0
    end: tuple[float, ...] | None = None
    lasting_profit: float = 0.0
    money: float = 1.0

    def value(self, earned: float) -> float:
        tail = (
            self.lasting_profit * math.exp(-self.discount * self.horizon) / self.discount if self.end else 0.0
        )
        return self.money * (earned + tail)


def _lotka_volterra(x: Any, u: Any, factor: Any) -> tuple[list[Any], Any]:
    flow = [x[0] * (factor - x[1] - 0.4 * u[0]), x[1] * (x[0] - 1 - 0.2 * u[0])]
    return flow, -((x[0] - 1) ** 2) - (x[1] - 1) ** 2


def _halibut(x: Any, u: Any, factor: Any) -> tuple[list[Any], Any]:
    return [0.71 * factor * x[0] * (1 - x[0] / 0.805) - 0.2 * u[0]], (1 - 0.175 / x[0]) * u[0]


def _whale(x: Any, u: Any, factor: Any) -> tuple[list[Any], Any]:
    return [x[0] * (0.08 * factor * (1 - x[0] / 4) - 0.13 * u[0])], (2.5 * x[0] - 1) * u[0]


def _wang(x: Any, u: Any, factor: Any) -> tuple[list[Any], Any]:
    prey = x[0] * (1.8 * factor - 0.185 * x[0] - 2.25 * x[1] - 0.95 * u[0])
    predator = x[1] * (0.18 * x[0] - 0.015 - 0.01 * x[1] - 0.85 * u[1])
    return [prey, predator], (28.5 * x[0] - 25) * u[0] + (21.25 * x[1] - 15) * u[1]


_WHALES = 1.32683625187
_WHALE_PROFIT = (2.5 * _WHALES - 1) * 0.08 * (1 - _WHALES / 4) / 0.13
PROBLEMS = {
    "lotka-volterra-fishing": Posed(_lotka_volterra, (0.5, 0.7), (0, 0), (1,), 12, -1.344081),
    "pacific-halibut": Posed(_halibut, (0.7,), (0.01,), (1,), 10, 106.905998, money=20),
    "fin-whale": Posed(_whale, (0.7,), (0,), (1,), 15, 407_785_534, 0.05, (_WHALES,), _WHALE_PROFIT, 3.64e7),
    "wang-2017": Posed(
        _wang, (0.930977, 0.719942), (0, 0.1), (5, 5), 3, 68_550.324, 0.001, (4.447556, 0.1), 68.685263
    ),
}
