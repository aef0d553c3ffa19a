"""The value of a rule, and the lowest stocks on its way: what tuning, bands and ensembles ask for."""

import math
from dataclasses import dataclass

import numpy as np

from bioecon.analysis.policy.inspection import SLACK, Inspector
from bioecon.analysis.policy.remarks import Breach
from bioecon.model.graph import Graph, Lowering, graph_of, vector_of
from bioecon.model.problem import Problem
from bioecon.model.queries import refusal_of
from bioecon.systems.hybrid import Rule, is_impulsive, setting_of, system_of
from bioecon_solvers.core.compiling import compiled
from bioecon_solvers.core.failure import SolverFailure
from bioecon_solvers.core.symbolic import Array, Batch
from bioecon_solvers.hybrid import Attractor, Orbit, PathPiece, RestPoint, Run, settle, worth

# The share of the search for an orbit that is spent on the long run of one rule among many.
_PATIENCE = 0.3


@dataclass(frozen=True)
class Valuation:
    """`lowest` holds each stock's lowest value ever, and `breaches` all that it breaks.

    Where the path does not settle, they hold only up to the time `looked`.
    """

    npv: float
    lowest: Array
    breaches: list[Breach]
    looked: float = math.inf

    @property
    def violation(self) -> float:
        return sum(breach.size for breach in self.breaches)


def require_finite_value(problem: Problem) -> None:
    if math.isinf(problem.horizon) and problem.discount == 0:
        cause = "without a discount or a horizon, the value of a policy is infinite. Give one of them."
        raise refusal_of(problem, "economics.discount", cause)


def _terminal(graph: Graph) -> Batch:
    return Batch([graph.x, graph.t, graph.p], [Lowering(graph).entry("economics.terminal_value")])


def _terminal_value(problem: Problem, x: Array) -> float:
    (value,) = compiled(graph_of(problem), _terminal)(x, [problem.horizon], vector_of(problem))
    return float(value[0, 0]) * math.exp(-problem.discount * problem.horizon)


def finish(problem: Problem, run: Run) -> tuple[float, Attractor | None]:
    """Take a run to the horizon, and return its value; on an infinite horizon, its attractor too."""
    require_finite_value(problem)
    if math.isinf(problem.horizon):
        value, attractor = worth(run)
    else:
        run.advance(problem.horizon)
        value, attractor = float(run.totals[0]) + _terminal_value(problem, run.point.x), None
    if math.isnan(value):
        raise SolverFailure(
            "the profit or the terminal value is undefined on this path. Check their formulas."
        )
    return value, attractor


def settled(run: Run, attractor: Attractor | None) -> Attractor | None:
    """The attractor, also where it lies too far ahead to matter for the value."""
    try:
        repeats = run.system.timing(run.setting, rates=True).period < math.inf
        return attractor or settle(run, patience=_PATIENCE, rates=repeats)
    except SolverFailure:
        # What fails that late, such as endless growth, has a value but no long run.
        return None


def inspect_attractor(run: Run, attractor: Attractor | None, inspector: Inspector) -> None:
    """Show the inspector the states that the path approaches but never quite reaches."""
    if isinstance(attractor, RestPoint):
        inspector(PathPiece.still(run.t, attractor.x, attractor.rates, run.totals))
    elif isinstance(attractor, Orbit):
        turn = Run(run.system, run.setting, resume=attractor.base, observer=inspector)
        turn.advance(turn.t + attractor.period)
        inspector.lowest[attractor.absent] = 0.0


def breaches_of(problem: Problem, rule: Rule, run: Run, inspector: Inspector) -> list[Breach]:
    final = inspector.final_breaches(run.point.x) if math.isfinite(problem.horizon) else []
    return inspector.breaches(not is_impulsive(problem, rule)) + final


def npv_of(problem: Problem, rule: Rule) -> float:
    """The value alone, which is the quickest to find. Raises SolverFailure if the path cannot be followed."""
    return finish(problem, Run(system_of(problem, rule), setting_of(problem, rule)))[0]


def valuation_of(problem: Problem, rule: Rule, slack: float = SLACK) -> Valuation:
    """The value, the lowest stocks and the breaches. Raises SolverFailure if the path cannot be followed."""
    inspector = Inspector(problem, timed=False, slack=slack)
    run = Run(system_of(problem, rule), setting_of(problem, rule), observer=inspector)
    value, attractor = finish(problem, run)
    looked = math.inf
    if math.isinf(problem.horizon):
        inspect_attractor(run, attractor := settled(run, attractor), inspector)
        looked = math.inf if attractor else run.t
    return Valuation(value, inspector.lowest_stocks, breaches_of(problem, rule, run, inspector), looked)


def lowest_by(problem: Problem, rule: Rule, times: Array) -> Array:
    """Each stock's lowest value up to each of the rising times, a row for each time."""
    inspector, rows = Inspector(problem, timed=False), []
    run = Run(system_of(problem, rule), setting_of(problem, rule), observer=inspector)
    for time in times:
        run.advance(float(time))
        rows.append(inspector.lowest_stocks.copy())
    return np.array(rows)
