"""Faces: which stocks are extinct or on a floor, and which efforts are at a bound."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from .equations import Array, Equations

CONSTANT = "equilibria, constant"
VERBS = ("equilibria", CONSTANT, "bionomic", "steady")

# Stand-ins for 0 give limits without 0/0. An extinct stock is far below an idle effort, so it yields nothing.
EXTINCT, IDLE, NEARLY_EXTINCT = 1e-70, 1e-50, 1e-30


class Face:
    """Stocks are "free", "floor" or "extinct". Efforts are "free", "min", "max" or "given"."""

    def __init__(self, eq: Equations, verb: str, stocks: tuple[str, ...], efforts: tuple[str, ...]) -> None:
        self.eq, self.verb, self.stocks, self.efforts = eq, verb, stocks, efforts
        n, m = eq.n, eq.m
        self.living = [i for i in range(n) if stocks[i] != "extinct"]
        self.extinct = [i for i in range(n) if stocks[i] == "extinct"]
        self.free_stocks = [i for i in range(n) if stocks[i] == "free"]
        self.free_efforts = [n + k for k in range(m) if efforts[k] == "free"]
        self.shadows = [n + m + i for i in self.living] if verb == "steady" else []
        self.unknowns = self.free_stocks + self.free_efforts + self.shadows
        self.rows = self.living + self.free_efforts + [n + m + i for i in self.free_stocks if self.shadows]
        # The conditions that are inequalities here: sign * value must not be negative.
        self.signs = {n + k: 1 if e == "max" else -1 for k, e in enumerate(efforts) if e in ("min", "max")}
        self.signs |= {n + m + i: -1 for i in range(n) if stocks[i] == "floor"}
        if verb == "steady":
            self.conditions = eq.pontryagin
        else:
            self.conditions = eq.open_access if verb == "bionomic" else eq.balances

        self.fixed = np.zeros(2 * n + m)
        self.fixed[:n] = [eq.floor[i] if stocks[i] == "floor" else EXTINCT for i in range(n)]
        for k, state in enumerate(efforts):
            if state == "given":
                self.fixed[n + k] = eq.constant[k] if verb == CONSTANT else 0.0
            else:
                self.fixed[n + k] = eq.high[k] if state == "max" else max(eq.low[k], IDLE)

    def __str__(self) -> str:
        states = zip(self.eq.names, self.stocks + self.efforts, strict=False)
        return ", ".join(f"{name} {s}" for name, s in states if s not in ("free", "given")) or "interior"

    def place(self, points: Array) -> Array:
        """The points moved onto this face."""
        placed = np.tile(self.fixed, (len(points), 1))
        placed[:, self.unknowns] = points[:, self.unknowns]
        return placed

    def system(self, points: Array) -> tuple[Array, Array]:
        """The square system. Balances are taken per head, so that a vanishing stock is no root."""
        values, slopes = self.conditions(points)
        values, slopes = values[:, self.rows], slopes[:, self.rows][:, :, self.unknowns]
        for row, i in enumerate(self.living):
            values[:, row] /= points[:, i]
            if i in self.free_stocks:
                slopes[:, row, self.free_stocks.index(i)] -= values[:, row]
            slopes[:, row] /= points[:, i, None]
        return values, slopes


def faces(eq: Equations, verb: str) -> Iterator[Face]:
    """Every face that can hold an isolated root."""
    stock_states = [("free", "floor" if verb == "steady" and floor > 0 else "extinct") for floor in eq.floor]
    for stocks in product(*stock_states):
        effort_states: list[tuple[str, ...]] = []
        for targets, high in zip(eq.targets, eq.high, strict=True):
            if verb.startswith("equilibria"):
                effort_states.append(("given",))
            elif all(stocks[i] == "extinct" for i in targets):
                effort_states.append(("min",))
            else:
                effort_states.append(("min", "free", "max") if np.isfinite(high) else ("min", "free"))
        for efforts in product(*effort_states):
            if stocks.count("floor") <= efforts.count("free"):
                yield Face(eq, verb, stocks, efforts)
