"""A model's conditions and their Jacobians, derived with SymPy and divided by the model's units.

A point is (stocks, efforts, shadow prices). Its conditions come in the same order: each stock's balance, each
fleet's gain (average rent, or dH/dE), and for `steady` each stock's dH/dx - discount * shadow price.
"""

from functools import cached_property

import numpy as np
import sympy
from numpy.typing import NDArray

from .model import Model

Array = NDArray[np.float64]


class Conditions:
    """Expressions compiled for many points at once, one point a row."""

    def __init__(self, rows: list[sympy.Expr], variables: list[sympy.Symbol]) -> None:
        self.shape = (len(rows), len(variables))
        slopes = [row.diff(variable) for row in rows for variable in variables]
        self._compiled = sympy.lambdify(variables, rows + slopes, "numpy", cse=True, docstring_limit=0)

    def __call__(self, points: Array) -> tuple[Array, Array]:
        """The values and the Jacobians."""
        count, width = self.shape
        out = np.empty((count * (1 + width), len(points)))
        for k, entry in enumerate(self._compiled(*np.ascontiguousarray(points.T[:width]))):
            out[k] = entry
        return out[:count].T, out[count:].T.reshape(len(points), count, width)


class Equations:
    def __init__(self, model: Model) -> None:
        self.model = model
        stocks, fleets = model.stocks, model.fleets
        self.n, self.m = len(stocks), len(fleets)
        self.profit_unit = model.money_unit * model.rate_unit
        self.names = (
            [s.name for s in stocks] + [f.name for f in fleets] + [f"shadow.{s.name}" for s in stocks]
        )
        self.units = np.array(
            [s.unit for s in stocks] + [f.unit for f in fleets] + [model.money_unit / s.unit for s in stocks]
        )
        self.floor = np.array([s.floor / s.unit for s in stocks])
        self.low = np.array([f.low / f.unit for f in fleets])
        self.high = np.array([f.high / f.unit for f in fleets])
        self.constant = np.array([f.constant / f.unit for f in fleets])
        self.targets = [{i for i, s in enumerate(stocks) if s.name in f.catch} for f in fleets]

        self._variables = list(sympy.symbols(f"z:{2 * self.n + self.m}"))
        self._state = self._variables[: self.n + self.m]
        self._meaning = {name: sympy.Float(value) for name, value in model.values.items()}
        for name, unit, variable in zip(self.names, self.units, self._state, strict=False):
            self._meaning[name] = float(unit) * variable
        self._balances = [
            self._parse(f"{s.growth} - ({model.catch(s) or 0})") / (s.unit * model.rate_unit) for s in stocks
        ]
        self._rents = []
        for fleet, effort in zip(fleets, self._state[self.n :], strict=True):
            sales = [self._parse(f"({s.price})*{fleet.catch.get(s.name, 0)}") / effort for s in stocks]
            self._rents.append((sum(sales) - self._parse(fleet.cost) * fleet.unit) / self.profit_unit)
        self._profit = sum(r * e for r, e in zip(self._rents, self._state[self.n :], strict=True))

    def _parse(self, text: str) -> sympy.Expr:
        return sympy.parse_expr(text.replace("^", "**"), dict(self._meaning))

    @cached_property
    def balances(self) -> Conditions:
        return Conditions(self._balances, self._state)

    @cached_property
    def open_access(self) -> Conditions:
        return Conditions(self._balances + self._rents, self._state)

    @cached_property
    def pontryagin(self) -> Conditions:
        stocks, efforts, shadows = self._state[: self.n], self._state[self.n :], self._variables[-self.n :]
        hamiltonian = self._profit + sum(s * f for s, f in zip(shadows, self._balances, strict=True))
        discount = self.model.discount / self.model.rate_unit
        gains = [hamiltonian.diff(effort) for effort in efforts]
        costates = [hamiltonian.diff(x) - discount * s for x, s in zip(stocks, shadows, strict=True)]
        return Conditions(self._balances + gains + costates, self._variables)

    @cached_property
    def profit(self) -> Conditions:
        return Conditions([self._profit], self._state)
