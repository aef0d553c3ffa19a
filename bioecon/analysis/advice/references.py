"""Reference points, and each stock's own Bmsy and Fmsy."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from bioecon.analysis.steady.optima import STEADY
from bioecon.analysis.steady.shared import cells
from bioecon.model.problem import Problem, from_document
from bioecon.model.queries import formulas_of, origin_of
from bioecon.runner.answer import SEARCH, searched
from bioecon.runner.study import answer
from bioecon.systems.control import instance_of, state_columns, system_of
from bioecon.systems.profit import has_profit
from bioecon_solvers.stationary import Conditions, steady_states

# A fleet too small to reach MSY does not make the stock's MSY any smaller.
_FLEET_GROWTH = (1, 10, 100)
# With more stocks, a search for each one's own MSY is slow, and may miss it.
_MOST_OWN = 6
# An effort is at its cap within this share, and a larger fleet adds nothing within that share.
_AT_CAP, _SAME_CATCH = 1e-9, 1e-7


@dataclass(frozen=True)
class Yardstick:
    """A stock's level and catch where that catch is the greatest that can last, if `proven` to be."""

    stock: float
    catch: float
    proven: bool

    @property
    def mortality(self) -> float:
        return self.catch / self.stock


@dataclass(frozen=True)
class References:
    """`points` holds the columns of `steady` by the point's name, and `candidates` the rows of `steady`.

    The `yardsticks` are each stock's `own` MSY, or else its part in the MSY of all together.
    `proven` tells whether the points and the candidates were chosen from all steady states.
    """

    points: dict[str, dict[str, Any]]
    candidates: list[dict[str, Any]]
    yardsticks: dict[str, Yardstick]
    own: bool
    proven: bool


def _paid_for_catch(problem: Problem, limited: bool) -> Problem:
    """The problem with a price of 1 on every catch and no costs; unless `limited`, with no floors either."""
    document = problem.to_dict() | {"economics": {"price": dict.fromkeys(problem.stocks, 1.0)}}
    document.pop("final", None)
    if not limited:
        document.pop("constraints", None)
        for name, stock in problem.stocks.items():
            document["stocks"][name] = {"initial": stock.initial, "min": 0.0 if stock.min >= 0 else -math.inf}
    return from_document(document, origin_of(problem))


def _own_msy(problem: Problem, stock: str) -> Yardstick | None:
    prices = {f"economics.price.{name}": float(name == stock) for name in problem.stocks}
    earlier: Yardstick | None = None
    for growth in _FLEET_GROWTH:
        bounds = {f"efforts.{name}.max": e.max * growth for name, e in problem.efforts.items() if e.max > 0}
        bounds |= {f"efforts.{name}.min": min(e.min, 0.0) for name, e in problem.efforts.items()}
        case = problem.set(prices | bounds)
        (enumeration,) = steady_states(system_of(case, "report").compiled(Conditions), [instance_of(case)])
        if (best := enumeration.greatest) is None:
            return None
        row = dict(zip(state_columns(case), cells(case, [best])[0], strict=True))
        if not (row[stock] > 0 and row[f"catch.{stock}"] > 0):
            return None
        found = Yardstick(row[stock], row[f"catch.{stock}"], enumeration.greatest_proven)
        at_cap = np.isclose(
            best.u, [effort.max for effort in case.efforts.values()], rtol=_AT_CAP, atol=0
        ).any()
        if not at_cap or (earlier and math.isclose(found.catch, earlier.catch, rel_tol=_SAME_CATCH)):
            return found
        earlier = found
    return None


def yardsticks_of(problem: Problem) -> dict[str, Yardstick]:
    """For each fished stock that has one, its MSY with every fleet set to serve that catch alone."""
    free = _paid_for_catch(problem, limited=False)
    fished = (name for name in problem.stocks if f"catch.{name}" in formulas_of(problem))
    return {name: found for name in fished if (found := _own_msy(free, name))}


def _shares_of_msy(problem: Problem, msy: dict[str, Any] | None) -> dict[str, Yardstick]:
    parts = (
        {name: Yardstick(msy[name], msy[f"catch.{name}"], False) for name in problem.stocks} if msy else {}
    )
    return {name: part for name, part in parts.items() if part.stock > 0 and part.catch > 0}


def references_of(problem: Problem) -> References:
    priced = has_profit(problem)
    found = answer(STEADY, problem if priced else _paid_for_catch(problem, limited=True))
    rows = {row.pop("point"): row for row in found.tables["reference"].records()}
    points = {name: row for name, row in rows.items() if None not in row.values()}
    if not priced:
        points = {name: row | {"profit": math.nan} for name, row in points.items() if name == "MSY"}
    own = len(problem.stocks) <= _MOST_OWN
    yardsticks = yardsticks_of(problem) if own else _shares_of_msy(problem, points.get("MSY"))
    candidates = found.tables["steady"].records() if priced else []
    told = [*rows.values(), *candidates] if priced else [rows["MSY"]]
    return References(points, candidates, yardsticks, own, all(row[SEARCH] == searched(True) for row in told))
