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
from bioecon_solvers.control import Status
from bioecon_solvers.core.failure import SolverFailure

_DEFAULT_LEVELS = (0.0, 0.5, 1.0)
_MOST_DEFAULT_INDICES = 3
# A page can hold no more, and `optimize --grid` serves larger studies.
MOST_CASES = 1000


@dataclass(frozen=True)
class Variant:
    """`values` holds the optimum's long-run values and `opens.EFFORT`, or else `npv.POLICY`."""

    setting: Setting
    values: dict[str, Any] = field(default_factory=dict)
    status: Status | None = None
    failure: str = ""

    @property
    def failed(self) -> bool:
        """Whether a result is lacking, or failed a check."""
        return bool(self.failure or (self.status and self.status.failed))

    def __getitem__(self, column: str) -> float:
        """NaN where there is no value to trust."""
        return math.nan if self.status and self.failed else float(self.values.get(column, math.nan))


@dataclass(frozen=True)
class Sweep:
    grid: dict[str, tuple[Any, ...]]
    cases: list[Variant]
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


def _optimum(problem: Problem, setting: Setting, outcome: Outcome) -> Variant:
    if isinstance(outcome, BioeconError):
        return Variant(setting, failure=cause_of(problem, outcome))
    values = metrics.measure_optimum(problem, outcome).by_column(problem)
    for name, effort in problem.efforts.items():
        arcs = (arc for arc in outcome.tables["arcs"].records() if arc["effort"] == name)
        starts = (arc["start"] for arc in arcs if arc["kind"] != "min" or effort.min != 0)
        values[f"opens.{name}"] = next(starts, math.inf)
    return Variant(setting, values, outcome.detail.status)


def _optima(problem: Problem, settings: list[Setting]) -> Iterator[Variant]:
    for first in range(0, len(settings), OPTIMIZE.chunk):
        chunk = settings[first : first + OPTIMIZE.chunk]
        problems = [problem.set(setting) for setting in chunk]
        yield from map(_optimum, problems, chunk, OPTIMIZE.solve(problems, OPTIMIZE.tables))


def _rule_values(problem: Problem, setting: Setting) -> Variant:
    values, failures = {}, []
    for policy in problem.policies:
        try:
            values[f"npv.{policy}"] = npv_of(problem.set(setting), policy)
        except (SolverFailure, BioeconError) as failure:
            failures.append(f"{policy}: {failure}")
    return Variant(setting, values, failure="; ".join(failures))


def sweep_of(problem: Problem, cases: CaseSet, optimized: bool, advance: Callable[[int], None]) -> Sweep:
    settings, solved = list(cases), []
    for case in _optima(problem, settings) if optimized else (_rule_values(problem, s) for s in settings):
        solved.append(case)
        advance(1)
    return Sweep(cases.grid, solved, optimized)
