"""Ways of fishing, all measured alike: the optimal plan, the problem's rules, and constant efforts."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from bioecon.analysis.advice.plan import Plan
from bioecon.analysis.advice.scope import measurable
from bioecon.analysis.policy import metrics, tuning
from bioecon.analysis.policy.metrics import Measures
from bioecon.model.problem import Problem
from bioecon.model.queries import as_written
from bioecon.systems.hybrid import Rule, is_impulsive
from bioecon.systems.profit import has_profit, has_value
from bioecon_solvers.core.failure import SolverFailure

OPTIMAL, NO_FISHING, BEST_CONSTANT = "Optimal plan", "No fishing", "Best constant effort"
# Values closer than this share are equal within the optimizer's accuracy.
TIE = 1e-6
_TRACE = 1e-40


@dataclass(frozen=True)
class Strategy:
    """`kind` is optimal, rule, tuned, constant or idle. `values` holds `npv` and the columns of `compare`.

    Where the strategy could not be followed, `values` is empty and `failure` says why.
    """

    name: str
    kind: str
    rule: Rule = None
    settings: Mapping[str, float] = field(default_factory=dict)
    pulsed: bool = False
    capped: bool = False
    values: Mapping[str, float] = field(default_factory=dict)
    breaches: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    failure: str = ""

    def __getitem__(self, column: str) -> float:
        return self.values.get(column, math.nan)


def _filled(problem: Problem, strategy: Strategy, measures: Measures) -> Strategy:
    followed = measurable(problem)
    values = dict(zip(metrics.columns_of(followed), measures.cells(followed), strict=True))
    # The simulator gives an empty stock a trace to grow from.
    values = {column: 0.0 if abs(value) < _TRACE else value for column, value in values.items()}
    values["npv"] = measures.npv if has_value(problem) else math.nan
    return replace(strategy, values=values, breaches=measures.breaches, notes=measures.notes)


def measured(problem: Problem, strategy: Strategy, choose: Callable[[], Strategy] | None = None) -> Strategy:
    """The strategy with its results. `choose` first settles its rule or its settings by a search."""
    try:
        strategy = choose() if choose else strategy
        changed = problem.set(strategy.settings)
        return _filled(changed, strategy, metrics.measure_rule(measurable(changed), strategy.rule))
    except SolverFailure as failure:
        return replace(strategy, failure=str(failure))


def optimal(problem: Problem, plan: Plan) -> Strategy:
    measures = metrics.measure_optimum(problem, plan.summary, plan.found.tables["path"])
    return _filled(problem, Strategy(OPTIMAL, "optimal"), measures)


def idle(problem: Problem) -> Strategy:
    return measured(problem, Strategy(NO_FISHING, "idle"))


def held(problem: Problem, name: str, efforts: Sequence[float]) -> Strategy:
    """These efforts from the start, each cut back to its fleet's bounds."""
    low, high = np.array([(effort.min, effort.max) for effort in problem.efforts.values()]).T
    allowed = np.clip(efforts, low, high)
    capped = not np.allclose(allowed, efforts, rtol=1e-9, atol=0)
    return measured(problem, Strategy(name, "constant", tuple(allowed.tolist()), capped=capped))


def _tuned(problem: Problem, written: Strategy) -> Strategy:
    return replace(written, settings=tuning.tuned(problem, str(written.rule)))


def own_rules(problem: Problem) -> Iterator[Strategy]:
    """Each of the problem's policies as written, and then at its best where it has ranges to tune."""
    for policy in problem.policies:
        label = as_written(problem, "policies", policy, "label") or policy
        written = Strategy(label, "rule", policy, pulsed=is_impulsive(problem, policy))
        yield measured(problem, written)
        if has_value(problem) and tuning.ranges_of(problem, policy):
            adjusted = replace(written, name=f"{label} (tuned)", kind="tuned")
            yield measured(problem, adjusted, partial(_tuned, problem, adjusted))


def best_constant(problem: Problem, others: Sequence[Strategy]) -> Strategy:
    hints = [np.nan_to_num([other[name] for name in problem.efforts]) for other in others if other.values]
    blank = Strategy(BEST_CONSTANT, "constant")
    return measured(problem, blank, lambda: replace(blank, rule=tuning.best_constant(problem, hints)))


def as_policy(problem: Problem, strategy: Strategy) -> tuple[Problem, str]:
    """A problem in which the rule is a policy, and its name there, for the analyses that take only those."""
    if isinstance(strategy.rule, str):
        return problem.set(strategy.settings), strategy.rule
    efforts = dict(zip(problem.efforts, strategy.rule or (), strict=False))
    return problem.set({"policies.held": {"effort": efforts}}), "held"


def beats(strategy: Strategy, value: float) -> bool:
    return strategy["npv"] > value + TIE * abs(value)


def best_rule(problem: Problem, strategies: Sequence[Strategy]) -> Strategy | None:
    """The most valuable simple rule that keeps every bound; by lasting profit where values are infinite."""
    if not (has_value(problem) or has_profit(problem)):
        return None
    column = "npv" if has_value(problem) else "profit"
    fit = [s for s in strategies if s.kind != "optimal" and not s.breaches and math.isfinite(s[column])]
    if not fit:
        return None
    top = max(strategy[column] for strategy in fit)
    # Among equals the simplest is named: not fishing at all, then a rule as it was written.
    equals = [strategy for strategy in fit if strategy[column] >= top - TIE * abs(top)]
    return min(equals, key=lambda strategy: ("idle", "rule", "constant", "tuned").index(strategy.kind))
