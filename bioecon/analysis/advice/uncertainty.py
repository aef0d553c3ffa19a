"""How far the imprecise parameters can move the advice: what is possible, and what is probable."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import pandas as pd

from bioecon.analysis.advice.choices import as_policy
from bioecon.analysis.advice.plan import Plan, frame_of
from bioecon.analysis.advice.references import References
from bioecon.analysis.advice.scope import Omitted, attempted
from bioecon.analysis.policy.strategies import Strategy
from bioecon.analysis.uncertainty.bands import BEST_FOUND, banding
from bioecon.analysis.uncertainty.ensemble import sampling
from bioecon.analysis.uncertainty.outcomes import floors_of
from bioecon.analysis.uncertainty.regimes import Regime
from bioecon.analysis.uncertainty.risks import risks_of_rule
from bioecon.model.problem import Problem
from bioecon.model.queries import as_written, imprecise_of
from bioecon.runner.answer import SEARCH, searched
from bioecon.runner.study import answer
from bioecon.systems.profit import has_profit, has_value

RUNS, SEED = 200, 0
_LEVELS = 5
# Beyond these, bands of the long run would take longer than all the rest of the report.
_MOST_STOCKS, _MOST_PARAMETERS = 4, 8
# The plan ends at a steady level if it comes within this share of today's stocks.
_SAME_LEVEL = 1e-4
# A band narrower than this share is rounding error.
_STILL = 1e-9


@dataclass(frozen=True)
class Band:
    """The tables of `bands`, and the `changes` that set each regime apart from the first."""

    bands: pd.DataFrame
    regimes: pd.DataFrame
    tornado: pd.DataFrame
    changes: list[Regime]

    @property
    def rough(self) -> bool:
        """Whether some bound is only the best found, or part of a cut has no result."""
        unfinished = (self.bands[["low_by", "high_by"]] == BEST_FOUND).any(axis=None)
        return bool(unfinished or not self.bands["complete"].all())

    @property
    def proven(self) -> bool:
        """Whether all steady states were known at every point that was tried."""
        return bool((self.bands[SEARCH] == searched(True)).all())

    def widest(self, quantity: str) -> tuple[float, float]:
        rows = self.bands[self.bands["quantity"] == quantity]
        return float(rows["low"].min()), float(rows["high"].max())

    def moves(self, quantity: str) -> bool:
        low, high = self.widest(quantity)
        return high - low > _STILL * abs(high)


@dataclass(frozen=True)
class Exposure:
    """One rule across the cut, and its shares of safe runs by horizon where the stocks have limits."""

    strategy: Strategy
    worst: float
    best: float
    breach_possibility: float
    notes: tuple[str, ...]
    shares: pd.DataFrame | Omitted


@dataclass(frozen=True)
class Uncertainty:
    """The `exposures` span the widest cut."""

    long_run: Band | Omitted
    exposures: list[Exposure]

    def exposure_of(self, strategy: Strategy | None) -> Exposure | None:
        return next((one for one in self.exposures if one.strategy is strategy), None)


def _band(problem: Problem) -> Band:
    found = answer(banding("steady", None, _LEVELS, [*problem.efforts, *problem.stocks, "profit"]), problem)
    bands, regimes, tornado = (frame_of(found.tables[name]) for name in ("bands", "regimes", "tornado"))
    return Band(bands, regimes, tornado, found.detail)


def _long_run(problem: Problem, plan: Plan | Omitted, references: References | Omitted) -> Band | Omitted:
    if isinstance(references, Omitted):
        return references
    if math.isfinite(problem.horizon):
        return Omitted("the plan has an end date, and so no long run")
    best = references.candidates[0] if references.candidates else None
    sizes = {name: _SAME_LEVEL * (abs(stock.initial) or 1.0) for name, stock in problem.stocks.items()}
    if best is None or (
        isinstance(plan, Plan) and any(abs(plan.summary[n] - best[n]) > size for n, size in sizes.items())
    ):
        return Omitted("the plan does not end at the model's best steady level")
    if len(problem.stocks) > _MOST_STOCKS or len(imprecise_of(problem)) > _MOST_PARAMETERS:
        return Omitted("it takes long for a model of this size; the command “bioecon bands” gives it")
    return attempted(problem, partial(_band, problem))


def _shares(problem: Problem, strategy: Strategy) -> pd.DataFrame:
    changed, policy = as_policy(problem, strategy)
    return frame_of(answer(sampling([policy], RUNS, SEED), changed, "ensemble").tables["ensemble"])


def _exposure(problem: Problem, strategy: Strategy) -> Exposure:
    widest = problem.set(alpha=0.0) if "alpha" in as_written(problem, "indices", default=()) else problem
    risks = risks_of_rule(widest, strategy.rule, dict(strategy.settings))
    shares: pd.DataFrame | Omitted = Omitted("no stock has a limit or a floor to stay above")
    if not all(map(math.isnan, floors_of(problem))):
        shares = attempted(problem, partial(_shares, problem, strategy))
    worst, best, possibility = risks.cells
    return Exposure(strategy, worst, best, possibility, risks.notes, shares)


def uncertainty_of(
    problem: Problem,
    plan: Plan | Omitted,
    references: References | Omitted,
    rules: Sequence[Strategy],
    advance: Callable[[int], None],
) -> Uncertainty | Omitted:
    """`advance` is called once for each rule and once more."""
    if not imprecise_of(problem):
        return Omitted("the model gives every parameter as one exact number, which the real ones hardly are")
    if not (has_profit(problem) or has_value(problem)):
        return Omitted(
            "the model gives no prices or costs; the command “bioecon bands” gives the stocks' ranges"
        )
    long_run, exposures = _long_run(problem, plan, references), []
    advance(1)
    for rule in rules if has_value(problem) else ():
        found = attempted(problem, partial(_exposure, problem, rule))
        if isinstance(found, Omitted):
            found = Exposure(rule, math.nan, math.nan, math.nan, (found.reason,), found)
        exposures.append(found)
        advance(1)
    return Uncertainty(long_run, exposures)
