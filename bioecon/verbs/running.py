"""The path that every verb takes from its arguments to a Result."""

import importlib
import inspect
import os
from collections.abc import Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

import bioecon
from bioecon.errors import InputError
from bioecon.execution import Execution
from bioecon.guards import guarded
from bioecon.model.problem import Problem
from bioecon.runner.cases import Grid, gather

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

    from bioecon.output.result import Drawing
    from bioecon.runner.answer import Analysis
    from bioecon.runner.study import Findings
else:
    DataFrame = Any

Source: TypeAlias = DataFrame | str | os.PathLike[str]
CaseList: TypeAlias = Iterable[Mapping[str, Any]] | Source


def figure(module: str) -> "Drawing":
    """`draw` of that module in output/figures, imported only if a figure is asked for."""
    return partial(_draw, module)


def _draw(module: str, problem: Problem, findings: "Findings") -> "Figure":
    return importlib.import_module(f"bioecon.output.figures.{module}").draw(problem, findings)


def check_problem(verb: str, problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"{verb} takes a Problem. Read one with bioecon.load({problem!r:.60}).")


@guarded(exclusive=False)
def run(
    analysis: "Analysis",
    draw: "Drawing",
    problem: Problem,
    grid: Grid | None,
    cases: CaseList | None,
    execution: Execution | None,
    **options: Any,
) -> "bioecon.Result":
    """`options` must hold each of the verb's own arguments, since they identify a checkpoint."""
    check_problem(analysis.name, problem)
    with guarded():
        from pandas import DataFrame

        from bioecon.io.case_files import read_cases
        from bioecon.runner.study import study

        listed = read_cases(cases, problem) if isinstance(cases, str | os.PathLike | DataFrame) else cases
    parameters = inspect.signature(getattr(bioecon, analysis.name)).parameters
    defaults = {name: parameters[name].default for name in options}
    findings = study(analysis, problem, gather(grid, listed), execution or Execution(), options, defaults)
    return bioecon.Result(problem, findings, draw)
