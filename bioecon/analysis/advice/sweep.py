"""The optimal efforts, or else the value of each rule, at every combination of the indices."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from bioecon.analysis.advice.scope import Omitted
from bioecon.analysis.optimal.paths import OPTIMIZE
from bioecon.analysis.policy import metrics
from bioecon.analysis.policy.valuation import npv_of
from bioecon.errors import BioeconError, InputError
from bioecon.model.problem import Problem
from bioecon.model.queries import as_written, cause_of, is_fuzzy, structure_of
from bioecon.runner.answer import Outcome
from bioecon.runner.cases import CaseSet, Grid, Setting, gather
from bioecon_solvers.core.failure import SolverFailure

_DEFAULT_LEVELS = (0.0, 0.5, 1.0)
_MOST_DEFAULT_INDICES = 3
# A page can hold no more, and `optimize --grid` serves larger studies.
MOST_CASES = 1000


@dataclass(frozen=True)
class Case:
    """`values` holds the optimum's long-run values and `opens.EFFORT`, or else `npv.POLICY`."""

    setting: Setting
    values: dict[str, Any] = field(default_factory=dict)
    status: str = ""
    failure: str = ""


@dataclass(frozen=True)
class Sweep:
    grid: dict[str, tuple[Any, ...]]
    cases: list[Case]
    optimized: bool


def _checked(problem: Problem, grid: Grid) -> CaseSet:
    cases = gather({name: list(dict.fromkeys(v)) for name, v in gather(grid, None).grid.items()}, None)
    if len(cases) > MOST_CASES:
        raise InputError(
            f"grid: has {len(cases):,} cases, but a report holds at most {MOST_CASES:,}. Use optimize --grid."
        )
    for setting in cases:
        problem.set(setting)
    return cases


def cases_of(problem: Problem, grid: Grid | None) -> CaseSet | Omitted:
    """The caller's grid, else the problem's, else the ends and middle of each index."""
    if asked := grid or as_written(problem, "report", "grid"):
        return _checked(problem, asked)
    structure = structure_of(problem)
    used = {name for number in structure.imprecise.values() for name in number.names()}
    used |= {name for formula in structure.formulas.values() for name in formula.names()}
    if is_fuzzy(problem):
        used.add("alpha")
    names = [name for name in as_written(problem, "indices", default=()) if name in used]
    names.sort(key=lambda name: name == "alpha")
    if not names:
        return Omitted("the model has no index of imprecision, and no grid of values was asked for")
    if len(names) <= _MOST_DEFAULT_INDICES:
        try:
            return _checked(problem, dict.fromkeys(names, _DEFAULT_LEVELS))
        except InputError:
            pass
    return Omitted("no grid of index values was asked for; give one under [report] or with --grid")


def _optimum(problem: Problem, setting: Setting, outcome: Outcome) -> Case:
    if isinstance(outcome, BioeconError):
        return Case(setting, status="failed", failure=cause_of(problem, outcome))
    (summary,) = outcome.tables["optimum"].records()
    measures = metrics.measure_optimum(problem, summary, outcome.tables["path"])
    values = dict(zip(metrics.columns_of(problem), measures.cells(problem), strict=True))
    for name, effort in problem.efforts.items():
        arcs = (arc for arc in outcome.tables["arcs"].records() if arc["effort"] == name)
        starts = (arc["start"] for arc in arcs if arc["kind"] != "min" or effort.min != 0)
        values[f"opens.{name}"] = next(starts, math.inf)
    return Case(setting, values | {"npv": summary["npv"]}, summary["status"])


def _optima(problem: Problem, settings: list[Setting]) -> Iterator[Case]:
    for first in range(0, len(settings), OPTIMIZE.chunk):
        chunk = settings[first : first + OPTIMIZE.chunk]
        problems = [problem.set(setting) for setting in chunk]
        yield from map(_optimum, problems, chunk, OPTIMIZE.solve(problems, OPTIMIZE.tables))


def _rule_values(problem: Problem, setting: Setting) -> Case:
    values, failures = {}, []
    for policy in problem.policies:
        try:
            values[f"npv.{policy}"] = npv_of(problem.set(setting), policy)
        except (SolverFailure, BioeconError) as failure:
            failures.append(f"{policy}: {failure}")
    return Case(setting, values, "failed" if failures else "", "; ".join(failures))


def sweep_of(problem: Problem, cases: CaseSet, optimized: bool, advance: Callable[[int], None]) -> Sweep:
    settings, solved = list(cases), []
    for case in _optima(problem, settings) if optimized else (_rule_values(problem, s) for s in settings):
        solved.append(case)
        advance(1)
    return Sweep(cases.grid, solved, optimized)
