"""Runs an analysis over cases, and joins the answers into one set of pandas tables."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from bioecon.analysis.answer import Analysis, Answer, Outcome, clash
from bioecon.analysis.cases import Cases, Setting
from bioecon.analysis.progress import progress
from bioecon.errors import BioeconError, InputError, suggestion
from bioecon.execution import Execution
from bioecon.model.problem import Problem

PUBLISHED_CUT = (
    "Made with the published α-cut, whose upper end lies outside each fuzzy number's support. "
    "Use the standard cut for advice."
)
_MOST_WARNINGS = 20


@dataclass(frozen=True)
class Findings:
    """The tables of a whole study. `varied` names the columns that tell its cases apart."""

    tables: dict[str, pd.DataFrame]
    varied: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    failures: int = 0
    detail: Any = None


def uses_published_cut(problem: Problem) -> bool:
    numbers = problem._structure.imprecise.values()
    return problem.alpha_cut == "published" and any(number.shape != "interval" for number in numbers)


def answer(analysis: Analysis, problem: Problem, *wanted: str) -> Answer:
    """The answer for one problem. Raises the error where there is none."""
    (outcome,) = analysis.solve([problem], wanted or analysis.tables)
    if isinstance(outcome, BioeconError):
        raise outcome
    return outcome


def study(analysis: Analysis, problem: Problem, cases: Cases, execution: Execution) -> Findings:
    """Solve every case. A failed case keeps its row, with the cause in the column `error`."""
    wanted = tuple(execution.tables or analysis.tables)
    for name in wanted:
        if name not in analysis.tables:
            raise InputError(f"{analysis.name} has no table '{name}'. {suggestion(name, analysis.tables)}")
    # A wrong value is refused before any time is spent on the others.
    for setting in cases:
        problem.set(setting)
    joined = _Joined(problem, cases.names, wanted)
    with progress(analysis.name, len(cases), execution.progress) as advance:
        for setting, outcome in zip(cases, _outcomes(analysis, problem, cases, wanted), strict=True):
            joined.add(setting, outcome)
            advance(1)
    return joined.findings()


def _outcomes(
    analysis: Analysis, problem: Problem, cases: Cases, wanted: tuple[str, ...]
) -> Iterator[Outcome]:
    settings = iter(cases)
    while chunk := list(itertools.islice(settings, analysis.chunk)):
        yield from analysis.solve([problem.set(setting) for setting in chunk], wanted)


class _Joined:
    """The rows of all cases so far."""

    def __init__(self, problem: Problem, varied: tuple[str, ...], wanted: tuple[str, ...]) -> None:
        self.problem = problem
        self.varied = varied
        self.rows: dict[str, list[dict[str, Any]]] = {name: [] for name in wanted}
        self.columns: dict[str, dict[str, None]] = {name: dict.fromkeys(varied) for name in wanted}
        self.marks = {"alpha_cut": "published"} if uses_published_cut(problem) else {}
        if "alpha_cut" in varied:
            self.marks = {}
        self.warnings: dict[str, list[str]] = {}
        self.first_error: BioeconError | None = None
        self.count = self.failures = self.refusals = 0
        self.detail: Any = None

    def add(self, setting: Setting, outcome: Outcome) -> None:
        self.count += 1
        if isinstance(outcome, BioeconError):
            self.first_error = self.first_error or outcome
            self.failures += 1
            self.refusals += isinstance(outcome, InputError)
            for rows in self.rows.values():
                rows.append(setting | {"error": str(outcome)})
            return
        reserved = [*self.varied, *self.marks, *(["error"] if self.varied else [])]
        for name, rows in self.rows.items():
            table = outcome.tables[name]
            if error := clash(self.problem, [*reserved, *table.columns], name):
                raise error
            self.columns[name] |= dict.fromkeys(table.columns)
            rows += [setting | record for record in table.records()]
        for warning in outcome.warnings:
            self.warnings.setdefault(warning, []).append(", ".join(f"{k}={v}" for k, v in setting.items()))
        self.detail = None if self.varied else outcome.detail

    def findings(self) -> Findings:
        if self.first_error and (not self.varied or self.refusals == self.count):
            raise self.first_error
        tables = {}
        for name, rows in self.rows.items():
            frame = pd.DataFrame(rows, columns=[*self.columns[name], *(["error"] if self.failures else [])])
            if self.failures and "status" in frame:
                frame.loc[frame["error"].notna(), "status"] = "failed"
            tables[name] = frame.assign(**self.marks)
        return Findings(tables, self.varied, self._warnings(), self.failures, self.detail)

    def _warnings(self) -> tuple[str, ...]:
        lines = [PUBLISHED_CUT] if self.marks else []
        for warning, where in itertools.islice(self.warnings.items(), _MOST_WARNINGS):
            more = f" and {len(where) - 1:,} more cases" if len(where) > 1 else ""
            lines.append(f"{warning} (At {where[0]}{more}.)" if self.varied else warning)
        if len(self.warnings) > _MOST_WARNINGS:
            lines.append(f"{len(self.warnings) - _MOST_WARNINGS:,} more warnings are not shown.")
        if self.failures:
            lines.append(f"{self.failures:,} of {self.count:,} cases failed. The column 'error' says why.")
        return tuple(lines)
