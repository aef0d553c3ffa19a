"""The ways of fishing that a report offers, the best simple one, and the harm that each does."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bioecon.analysis.advice.plan import Plan
from bioecon.analysis.advice.references import References
from bioecon.analysis.advice.scope import Omitted
from bioecon.analysis.policy import strategies, tuning
from bioecon.analysis.policy.strategies import TIE, Strategy
from bioecon.errors import SolveError
from bioecon.model.problem import Problem
from bioecon.model.queries import origin_of, policy_label
from bioecon.systems.profit import has_profit, has_value
from bioecon_solvers.core.extinction import COLLAPSED

_OPTIMAL, _BEST_CONSTANT = "Optimal plan", "Best constant effort"
_HELD = {"MSY": "MSY effort", "MEY": "MEY effort", "open access": "Open-access effort"}
# The share by which two scenarios raise and lower the best efforts.
_SHIFT = 0.25
# The simulator gives an empty stock a trace to grow from.
_TRACE = 1e-40
# A stock that is held on its limit may miss it by this share.
_ON_LIMIT = 1e-6
# An effort is within its bounds if it misses them by less than this share.
_ON_BOUND = 1e-9


def _reported(problem: Problem, strategy: Strategy) -> Strategy:
    """The strategy without traces, and without a value where the problem defines none."""
    values = {column: 0.0 if abs(value) < _TRACE else value for column, value in strategy.values.items()}
    if values and not has_value(problem):
        values["npv"] = math.nan
    return replace(strategy, values=values)


def no_fishing(problem: Problem) -> Strategy:
    return _reported(problem, strategies.idle(problem, "No fishing"))


def compared(problem: Problem, plan: Plan | Omitted) -> list[Strategy]:
    """The optimal plan, each policy as written and at its best, the best constant efforts, and no fishing."""
    found = [strategies.optimal(problem, _OPTIMAL, plan.found)] if isinstance(plan, Plan) else []
    for policy in problem.policies:
        label = policy_label(problem, policy)
        found.append(strategies.own_rule(problem, label, policy, tune=False))
        if has_value(problem) and tuning.ranges_of(problem, policy):
            found.append(strategies.own_rule(problem, f"{label} (tuned)", policy, tune=True))
    if problem.efforts and has_value(problem):
        found.append(
            strategies.best_constant(problem, _BEST_CONSTANT, [s for s in found if s.kind != "tuned"])
        )
    found = [*(_reported(problem, strategy) for strategy in found), no_fishing(problem)]
    if all(strategy.failure for strategy in found):
        raise SolveError(f"{origin_of(problem)}: {found[-1].failure}")
    return found


def _held(problem: Problem, name: str, efforts: Sequence[float], shifted: bool = False) -> Strategy:
    """These efforts from the start, each cut back to its fleet's bounds."""
    low, high = np.array([(effort.min, effort.max) for effort in problem.efforts.values()]).T
    allowed = np.clip(efforts, low, high)
    capped = not np.allclose(allowed, efforts, rtol=_ON_BOUND, atol=0)
    held = Strategy(name, "constant", tuple(allowed.tolist()), capped=capped, shifted=shifted)
    return _reported(problem, strategies.measured(problem, held))


def scenarios(problem: Problem, compared: list[Strategy], references: References | Omitted) -> list[Strategy]:
    """No fishing, the optimal plan, and constant efforts at the reference points and around the plan's."""
    found, points = [compared[-1]], references.points if isinstance(references, References) else {}
    for point, row in points.items():
        found.append(_held(problem, _HELD[point], [row[name] for name in problem.efforts]))
    # Without an optimal plan, the best constant effort stands in for it.
    best = next((s for s in compared if s.kind in ("optimal", "constant")), None)
    if best is None or best.failure:
        return found
    name, shifts = best.name, {f" −{_SHIFT:.0%}": 1 - _SHIFT, "": 1.0, f" +{_SHIFT:.0%}": 1 + _SHIFT}
    if best.kind == "optimal":
        found.append(best)
        name = f"Optimal {'long-run' if math.isinf(problem.horizon) else 'mean'} effort"
    efforts = np.array(best.rule if isinstance(best.rule, tuple) else [best[n] for n in problem.efforts])
    return found + [_held(problem, name + word, (k * efforts).tolist(), k != 1) for word, k in shifts.items()]


def as_policy(problem: Problem, strategy: Strategy) -> tuple[Problem, str]:
    """A problem in which the rule is a policy, and its name there, for the analyses that take only those."""
    if isinstance(strategy.rule, str):
        return problem.set(strategy.settings), strategy.rule
    efforts = dict(zip(problem.efforts, strategy.rule or (), strict=False))
    return problem.set({"policies.held": {"effort": efforts}}), "held"


def best_rule(problem: Problem, offered: Sequence[Strategy]) -> Strategy | None:
    """The most valuable simple rule that keeps every bound; by lasting profit where values are infinite."""
    if not (has_value(problem) or has_profit(problem)):
        return None
    column = "npv" if has_value(problem) else "profit"
    fit = [s for s in offered if s.kind != "optimal" and not s.breaches and math.isfinite(s[column])]
    if not fit:
        return None
    top = max(strategy[column] for strategy in fit)
    # Among equals the simplest is named: not fishing at all, then a rule as it was written.
    equals = [strategy for strategy in fit if strategy[column] >= top - TIE * abs(top)]
    return min(equals, key=lambda strategy: ("idle", "rule", "constant", "tuned").index(strategy.kind))


def dying(problem: Problem, strategy: Strategy) -> list[str]:
    """The stocks that die out and stay out."""
    alive = ((name, stock) for name, stock in problem.stocks.items() if stock.min >= 0 and stock.initial > 0)
    column = "{}" if math.isinf(problem.horizon) else "lowest.{}"
    return [name for name, stock in alive if strategy[column.format(name)] <= COLLAPSED * stock.initial]


def under_limit(problem: Problem, strategy: Strategy) -> list[str]:
    """The stocks that spend time below their limit."""
    limits = ((name, stock.limit) for name, stock in problem.stocks.items() if stock.limit is not None)
    return [name for name, limit in limits if strategy[f"lowest.{name}"] < limit - _ON_LIMIT * abs(limit)]


def is_below(level: float, limit: float) -> bool:
    return level < limit * (1 - _ON_LIMIT)
