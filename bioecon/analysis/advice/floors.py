"""What it costs to keep a stock at a higher floor."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from bioecon.analysis.advice.choices import is_below
from bioecon.analysis.advice.plan import Plan, frame_of, round_step
from bioecon.analysis.optimal.paths import OPTIMIZE
from bioecon.analysis.policy.simulation import simulation
from bioecon.analysis.policy.strategies import Strategy
from bioecon.errors import BioeconError
from bioecon.model.problem import Problem, Stock
from bioecon.model.queries import cause_of
from bioecon.runner.study import answer
from bioecon.systems.control import system_of
from bioecon_solvers.control import Status

_MOST_STOCKS = 9
_MOST_LEVELS = 4
# Levels closer to the plan's own than this share of the stock tell a manager nothing.
_NEGLIGIBLE = 0.02
# A stock counts as rebuilt if that happens within this share of the time studied.
_EARLY = 0.7


@dataclass(frozen=True)
class Floor:
    """The best plan found that keeps `stock` at `level` or more from `start` on, with no fishing before.

    Where none was found, `npv` is NaN and `failure` says why. So it is where the plan failed a check.
    """

    stock: str
    level: float
    start: float = 0.0
    npv: float = math.nan
    status: Status | None = None
    failure: str = ""

    @property
    def confirmed(self) -> bool:
        return self.status is not None and self.status.optimal


def _unfished(problem: Problem, until: float, table: str) -> tuple[pd.DataFrame, tuple[str, ...]]:
    found = answer(simulation(None, until, 4001), problem, table)
    return frame_of(found.tables[table]), found.warnings


def _levels(low: float, high: float, count: int) -> list[float]:
    """Up to `count` round levels strictly between the two."""
    step = round_step(high - low, 5 * count)
    even = np.linspace(low, high, count + 2)[1:-1]
    return [float(f"{level:.12g}") for level in np.unique(np.round(even / step) * step) if low < level < high]


def _recovery(problem: Problem, unfished: pd.DataFrame, stock: str, level: float) -> float | None:
    """The time from which the unfished stock stays at the level or above, if that comes early enough."""
    times, below = unfished["t"].to_numpy(), np.flatnonzero(unfished[stock].to_numpy() < level)
    if not below.size:
        return 0.0
    if times[below[-1]] > _EARLY * times[-1]:
        return None

    def gap(time: float) -> float:
        now = _unfished(problem, time, "totals")[0][stock][0] if time > 0 else problem.stocks[stock].initial
        return float(now - level)

    return float(brentq(gap, times[below[-1]], times[below[-1] + 1], rtol=1e-12))


def _wanted_levels(stock: Stock, lowest: float, final: float, unfished: pd.Series, count: int) -> list[float]:
    """Levels through the plan's dip, if it has one, and beyond its recovery, if it has one."""
    spans = []
    if lowest < stock.initial * (1 - _NEGLIGIBLE):
        safe = unfished.min()
        spans.append((lowest, safe if safe > lowest + _NEGLIGIBLE * stock.initial else stock.initial))
    if final >= stock.initial * (1 - _NEGLIGIBLE):
        spans.append((final, min(unfished.iloc[int(_EARLY * len(unfished)) :].min(), stock.max)))
    spans = [(low, high) for low, high in spans if high - low > _NEGLIGIBLE * abs(high)]
    levels = {level for span in spans for level in _levels(*span, max(count // len(spans), 1))}
    if stock.limit is not None and is_below(lowest if stock.limit <= stock.initial else final, stock.limit):
        levels.add(stock.limit)
    return sorted(levels)


def weighed_stocks(problem: Problem, optimal: Strategy) -> list[str]:
    """Each floor is a whole optimization, so of many stocks only those that fall most get one."""
    stocks = problem.stocks
    by_fall = sorted(stocks, key=lambda name: optimal[f"lowest.{name}"] / (stocks[name].initial or math.inf))
    return [name for name in stocks if name in by_fall[:_MOST_STOCKS]]


def floors_to_try(problem: Problem, plan: Plan, optimal: Strategy) -> Iterator[Floor]:
    """Levels between what the optimal plan leaves of each stock and what can be kept without fishing."""
    unfished, _ = _unfished(problem, optimal["window"], "path")
    # A closure can come first only where it is allowed, and what follows does not depend on the date.
    may_close = system_of(problem, "report").autonomous and all(e.min <= 0 for e in problem.efforts.values())
    count = max(1, min(_MOST_LEVELS, _MOST_STOCKS // len(problem.stocks)))
    for name in weighed_stocks(problem, optimal):
        stock = problem.stocks[name]
        lowest, final = optimal[f"lowest.{name}"], plan.summary[name]
        for level in _wanted_levels(stock, lowest, final, unfished[name], count) if stock.min >= 0 else ():
            if level <= stock.initial:
                yield Floor(name, level)
            elif may_close and (start := _recovery(problem, unfished, name, level)):
                yield Floor(name, level, start)


def costed(problem: Problem, floor: Floor) -> Floor:
    changes, earned = {f"stocks.{floor.stock}.min": floor.level}, 0.0
    try:
        if floor.start:
            totals, warnings = _unfished(problem, floor.start, "totals")
            if warnings:
                return replace(floor, failure=f"while the fishery is closed, {warnings[0]}")
            changes |= {f"stocks.{name}.initial": float(totals[name][0]) for name in problem.stocks}
            changes[f"stocks.{floor.stock}.initial"] = floor.level
            changes["economics.horizon"] = problem.horizon - floor.start
            earned = float(totals["npv"][0])
        found = answer(OPTIMIZE, problem.set(changes), "optimum")
    except BioeconError as error:
        return replace(floor, failure=cause_of(problem, error))
    (best,), status = found.tables["optimum"].records(), found.detail.status
    value = earned + math.exp(-problem.discount * floor.start) * best["npv"]
    return replace(floor, npv=math.nan if status.failed else value, status=status)
