"""The whole study behind a report. A part that does not apply, or fails, leaves its reason instead."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bioecon.analysis.advice import choices, floors, scope
from bioecon.analysis.advice.floors import Floor
from bioecon.analysis.advice.plan import Plan, frame_of, plan_of, settling_time
from bioecon.analysis.advice.references import References, Yardstick, references_of
from bioecon.analysis.advice.scope import Omitted, attempted
from bioecon.analysis.advice.sweep import Sweep, cases_of, sweep_of
from bioecon.analysis.advice.uncertainty import Uncertainty, uncertainty_of
from bioecon.analysis.policy.metrics import endless
from bioecon.analysis.policy.portrait import Portrait, portrait
from bioecon.analysis.policy.simulation import simulation
from bioecon.analysis.policy.strategies import TIE, Strategy
from bioecon.model.problem import Problem
from bioecon.runner.cases import CaseSet, Grid
from bioecon.runner.progress import progress
from bioecon.runner.study import answer
from bioecon.streams import tell
from bioecon.systems.profit import has_value
from bioecon_solvers.core.extinction import EXTINCT
from bioecon_solvers.core.symbolic import Array

_MOST_TURNS = 40
# A path that needs more than this share of its window to settle is taken to cycle.
_UNSETTLED = 0.9
# A stock keeps moving if it swings by this share of its mean after that share of its path.
_SWING, _LATE = 0.1, 0.8


@dataclass(frozen=True)
class Projection:
    """The path of one strategy, and how much of it is worth showing."""

    strategy: Strategy
    path: pd.DataFrame
    shown: float


@dataclass(frozen=True)
class Study:
    """`projections` are the paths of the leading strategies, and the first of them is the one advised."""

    problem: Problem
    plan: Plan | Omitted
    references: References | Omitted
    unfished: Strategy | None
    strategies: list[Strategy]
    best_rule: Strategy | None
    scenarios: list[Strategy]
    projections: list[Projection]
    portrait: Portrait | None
    floors: list[Floor] | Omitted
    sweep: Sweep | Omitted
    uncertainty: Uncertainty | Omitted

    @property
    def optimal(self) -> Strategy | None:
        return self.strategies[0] if isinstance(self.plan, Plan) else None

    @property
    def advised(self) -> Strategy:
        """The optimal plan, else the best rule, else what happens without fishing."""
        return self.optimal or self.best_rule or self.strategies[-1]

    @property
    def yardsticks(self) -> dict[str, Yardstick]:
        return self.references.yardsticks if isinstance(self.references, References) else {}

    @property
    def failures(self) -> int:
        """How many cases of the grid could not be solved."""
        return sum(bool(case.failure) for case in self.sweep.cases) if isinstance(self.sweep, Sweep) else 0

    @property
    def confirmed_floors(self) -> list[Floor]:
        """The higher floors whose plans are optimal."""
        return [f for f in self.floors if f.confirmed] if isinstance(self.floors, list) else []

    @property
    def is_outdone(self) -> bool:
        """Whether a scenario within the bounds, or a higher floor, is worth more than the optimal plan."""
        top = self.optimal["npv"] if self.optimal else math.nan
        scenario = any(s.beats(top) and not s.breaches for s in self.scenarios)
        return scenario or any(self.loss(floor.npv) < 0 for floor in self.confirmed_floors)

    def final_level(self, stock: str) -> float:
        """The stock under the advice, in the long run or at the horizon."""
        if math.isinf(self.problem.horizon):
            return self.advised[stock]
        paths = (projection.path for projection in self.projections if projection.strategy is self.advised)
        return next((float(path[stock].iloc[-1]) for path in paths), math.nan)

    def keeps_moving(self, stock: str) -> bool:
        if isinstance(self.plan, Plan):
            return self.plan.repeats
        tails = (
            c.path[stock][c.path["t"] > _LATE * c.shown]
            for c in self.projections
            if c.strategy is self.advised
        )
        return any(tail.max() - tail.min() > _SWING * abs(tail.mean()) for tail in tails)

    def loss(self, value: float) -> float:
        """How much less than the optimal plan this value is. A difference within the accuracy is 0."""
        top = self.optimal["npv"] if self.optimal else math.nan
        return 0.0 if abs(top - value) <= TIE * abs(top) else top - value

    def share_lost(self, value: float) -> float:
        """The same as a share, which has a meaning only where the optimal plan earns something."""
        top = self.optimal["npv"] if self.optimal else math.nan
        return self.loss(value) / top if top > 0 else math.nan

    def ratios(self, stock: str, level: ArrayLike, catch: ArrayLike) -> tuple[Array, Array]:
        """B/Bmsy and F/Fmsy. F is the catch as a share of the stock, which an extinct stock lacks."""
        yardstick = self.yardsticks[stock]
        biomass = np.asarray(level, dtype=float) / yardstick.stock
        return biomass, np.asarray(catch) / yardstick.catch / np.where(biomass > EXTINCT, biomass, np.nan)


def announce(step: str, shown: bool) -> None:
    if shown:
        tell(f"report: {step}")


def _cycles_shown(problem: Problem, path: pd.DataFrame) -> float:
    """The time by which an endless path has turned so often that more would only blur its figure."""
    steps = np.sign(np.diff(path[next(iter(problem.stocks))]))
    turns = path["t"].to_numpy()[1:-1][steps[1:] * steps[:-1] < 0]
    return float(turns[_MOST_TURNS]) if len(turns) > _MOST_TURNS and math.isinf(problem.horizon) else math.inf


def _projection(problem: Problem, strategy: Strategy, least: float) -> Projection:
    """The path until it has settled, and at least until the time `least`."""
    changed, policy = choices.as_policy(problem, strategy)

    def follow(until: float) -> pd.DataFrame:
        return frame_of(answer(simulation(policy, until), changed, "path").tables["path"])

    path = follow(strategy["window"])
    shown = settling_time(problem, path)
    if strategy.pulsed or shown > _UNSETTLED * strategy["window"]:
        shown = min(shown, _cycles_shown(problem, path))
    return Projection(strategy, follow(max(shown, least)), shown)


def _projections(
    problem: Problem, plan: Plan | Omitted, compared: list[Strategy], rule: Strategy | None
) -> list[Projection]:
    found = [Projection(compared[0], plan.path, plan.shown)] if isinstance(plan, Plan) else []
    others = [rule] if rule else compared[len(found) : -1][:3]
    for strategy in [*(other for other in others if other.kind != "idle"), compared[-1]]:
        projection = (
            None
            if strategy.failure
            else attempted(problem, partial(_projection, problem, strategy, found[0].shown if found else 0.0))
        )
        found += [projection] if isinstance(projection, Projection) else []
    return found


def _portrait(
    problem: Problem, projections: list[Projection], references: References | Omitted
) -> Portrait | None:
    """The unfished flow around the paths and the reference points, for one or two stocks."""
    names = list(problem.stocks)
    if len(names) > 2 or not projections:
        return None
    points = references.points.values() if isinstance(references, References) else ()
    around = [
        *(projection.path[names].to_numpy() for projection in projections),
        *([row[name] for name in names] for row in points),
    ]
    found = attempted(problem, lambda: portrait(problem, None, np.vstack(around), whole=len(names) == 1))
    return found if isinstance(found, Portrait) else None


def _floors(problem: Problem, plan: Plan, optimal: Strategy, shown: bool) -> list[Floor]:
    wanted, found = list(floors.floors_to_try(problem, plan, optimal)), []
    with progress("report: higher floors", len(wanted), shown) as advance:
        for floor in wanted:
            found.append(floors.costed(problem, floor))
            advance(1)
    return found


def _sweep(problem: Problem, plan: Plan | Omitted, cases: CaseSet | Omitted, shown: bool) -> Sweep | Omitted:
    if isinstance(cases, Omitted):
        return cases
    if isinstance(plan, Omitted) and not (problem.policies and has_value(problem)):
        return plan
    with progress("report: index combinations", len(cases), shown) as advance:
        return sweep_of(problem, cases, isinstance(plan, Plan), advance)


def _uncertainty(study: Study, shown: bool) -> Uncertainty | Omitted:
    rules = [s for s in study.strategies if s.kind != "optimal" and not s.failure]
    rules += [s for s in study.scenarios if s is study.best_rule and s.kind != "idle"]
    with progress("report: uncertainty", len(rules) + 1, shown) as advance:
        return uncertainty_of(study.problem, study.plan, study.references, rules, advance)


def study_of(problem: Problem, grid: Grid | None, shown: bool) -> Study:
    """Raises where the input is wrong, or where an optimum should exist and cannot be found."""
    cases = cases_of(problem, grid)
    announce("the optimal plan", shown)
    plan = scope.without_optimum(problem) or plan_of(problem)
    announce("reference points", shown)
    obstacle = scope.without_steady_levels(problem)
    references: References | Omitted = (
        obstacle if obstacle else attempted(problem, partial(references_of, problem))
    )
    announce("rules and scenarios", shown)
    compared = choices.compared(problem, plan)
    scenarios = choices.scenarios(problem, compared, references)
    rule = choices.best_rule(problem, [*compared, *scenarios])
    projections = _projections(problem, plan, compared, rule)
    study = Study(
        problem,
        plan,
        references,
        unfished=None if scope.depends_on_time(problem) else choices.no_fishing(endless(problem)),
        strategies=compared,
        best_rule=rule,
        scenarios=scenarios,
        projections=projections,
        portrait=_portrait(problem, projections, references),
        floors=plan
        if isinstance(plan, Omitted)
        else attempted(problem, partial(_floors, problem, plan, compared[0], shown)),
        sweep=_sweep(problem, plan, cases, shown),
        uncertainty=Omitted("it is still to be found"),
    )
    return replace(study, uncertainty=_uncertainty(study, shown))
