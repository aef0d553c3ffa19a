"""Ways of fishing, all measured alike, for `compare` and the report: the optimum, rules, constant efforts."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from bioecon.analysis.policy import metrics, tuning
from bioecon.analysis.policy.metrics import Measures
from bioecon.analysis.policy.remarks import Breach, Remark
from bioecon.model.problem import Problem
from bioecon.model.queries import structure_of
from bioecon.runner.answer import Answer
from bioecon.systems.hybrid import Rule
from bioecon_solvers.core.failure import SolverFailure

# Values closer than this share are equal within the optimizer's accuracy.
TIE = 1e-6


@dataclass(frozen=True)
class Strategy:
    """`values` holds `npv` and `metrics.columns_of`. Where they are lacking, `failure` says why.

    Its `breaches`, its being `pulsed` and its `releases` are the ways in which it can beat the optimum.
    """

    name: str
    kind: Literal["optimal", "rule", "tuned", "constant", "idle"]
    rule: Rule = None
    settings: Mapping[str, float] = field(default_factory=dict)
    pulsed: bool = False
    releases: bool = False
    # Its efforts were cut back to their bounds, or are another strategy's raised or lowered.
    capped: bool = False
    shifted: bool = False
    values: Mapping[str, float] = field(default_factory=dict)
    breaches: tuple[Breach, ...] = ()
    notes: tuple[Remark, ...] = ()
    failure: str = ""

    def __getitem__(self, column: str) -> float:
        return self.values.get(column, math.nan)

    def beats(self, value: float) -> bool:
        return self["npv"] > value + TIE * abs(value)


def _filled(problem: Problem, strategy: Strategy, measures: Measures) -> Strategy:
    values = measures.by_column(problem)
    return replace(strategy, values=values, breaches=measures.breaches, notes=measures.notes)


def measured(problem: Problem, strategy: Strategy, choose: Callable[[], Strategy] | None = None) -> Strategy:
    """The strategy with its results. `choose` first settles its rule or its settings by a search."""
    try:
        strategy = choose() if choose else strategy
        followed = metrics.measurable(problem.set(strategy.settings))
        return _filled(followed, strategy, metrics.measure_rule(followed, strategy.rule))
    except SolverFailure as failure:
        return replace(strategy, failure=str(failure))


def optimal(problem: Problem, name: str, found: Answer) -> Strategy:
    """`found` is the answer of `optimize`."""
    return _filled(problem, Strategy(name, "optimal"), metrics.measure_optimum(problem, found))


def idle(problem: Problem, name: str) -> Strategy:
    return measured(problem, Strategy(name, "idle"))


def own_rule(problem: Problem, name: str, policy: str, tune: bool) -> Strategy:
    """One of the problem's policies, as written or at its best."""
    structure = structure_of(problem)
    harvest = structure.harvests[policy]
    releases = bool(structure.section(harvest.release))
    rule = Strategy(name, "tuned" if tune else "rule", policy, pulsed=harvest.pulsed, releases=releases)
    if not tune:
        return measured(problem, rule)
    return measured(problem, rule, lambda: replace(rule, settings=tuning.tuned(problem, policy)))


def best_constant(problem: Problem, name: str, others: Sequence[Strategy]) -> Strategy:
    """The search also starts from the mean efforts of the `others`."""
    hints = [np.nan_to_num([other[effort] for effort in problem.efforts]) for other in others if other.values]
    blank = Strategy(name, "constant")
    return measured(problem, blank, lambda: replace(blank, rule=tuning.best_constant(problem, hints)))
