"""The path that every verb takes from its arguments to a Result."""

import importlib
import os
from collections.abc import Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd

from bioecon.errors import InputError
from bioecon.execution import Execution
from bioecon.guards import guarded
from bioecon.io.case_files import read_cases
from bioecon.model.problem import Problem
from bioecon.output.result import Drawing, Result
from bioecon.runner.answer import Analysis
from bioecon.runner.cases import Grid, gather
from bioecon.runner.study import Findings, study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CaseList: TypeAlias = Iterable[Mapping[str, Any]] | pd.DataFrame | str | os.PathLike[str]


def figure(module: str) -> Drawing:
    """`draw` of that module in output/figures, imported only if a figure is asked for."""
    return partial(_draw, module)


def _draw(module: str, problem: Problem, findings: Findings) -> "Figure":
    draw: Drawing = importlib.import_module(f"bioecon.output.figures.{module}").draw
    return draw(problem, findings)


@guarded(exclusive=False)
def run(
    analysis: Analysis,
    draw: Drawing,
    problem: Problem,
    grid: Grid | None,
    cases: CaseList | None,
    execution: Execution | None,
    **options: Any,
) -> Result:
    """`options` must hold each of the verb's own arguments, since they identify a checkpoint."""
    if not isinstance(problem, Problem):
        raise InputError(f"{analysis.name} takes a Problem. Read one with bioecon.load({problem!r:.60}).")
    findings = study(
        analysis, problem, gather(grid, _listed(cases, problem)), execution or Execution(), **options
    )
    return Result(problem, findings, draw)


@guarded()
def _listed(cases: CaseList | None, problem: Problem) -> Iterable[Mapping[str, Any]] | None:
    return read_cases(cases, problem) if isinstance(cases, str | os.PathLike | pd.DataFrame) else cases
