"""The verb `report`."""

import os
from pathlib import Path

from bioecon.analysis.advice.study import announce, study_of
from bioecon.errors import InputError
from bioecon.execution import Execution
from bioecon.guards import guarded
from bioecon.io.text import check_folder
from bioecon.model.problem import Problem
from bioecon.output.documents import folder
from bioecon.output.documents.blocks import Paragraph, Sheet
from bioecon.output.documents.bundle import files_of, first_picture
from bioecon.output.management.contents import document_of
from bioecon.output.result import Result
from bioecon.runner.cases import Grid, gather
from bioecon.runner.study import Findings


@guarded(exclusive=False)
def report(
    problem: Problem,
    out: str | os.PathLike[str] | None = None,
    *,
    grid: Grid | None = None,
    execution: Execution | None = None,
) -> Result:
    """The whole study of a problem, written for a manager as a web page, a PDF and a workbook.

    Parameters
    ----------
    problem
        Any problem. A section that does not apply to it is left out, with the reason.
    out
        The folder to write to. An earlier report in it is replaced, and other files are left alone.
        Without it, nothing is written.
    grid
        The values to tabulate the optimal efforts for, in place of the problem's own `report.grid`.
    execution
        Whether to show progress.

    Returns
    -------
    Result
        Every table of the report, with `advice` first. Its figure is the optimal path.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"report takes a Problem. Read one with bioecon.load({problem!r:.60}).")
    if out is not None:
        check_folder(Path(out))
    # The caller's iterators may wait for other threads, so they are read before this one takes its turn.
    return _report(problem, out, grid and gather(grid, None).grid, bool(execution and execution.progress))


@guarded()
def _report(problem: Problem, out: str | os.PathLike[str] | None, grid: Grid | None, shown: bool) -> Result:
    study = study_of(problem, grid, shown)
    document = document_of(study)
    warnings = [block.text for block in document.all(Paragraph) if block.kind == "warning"]
    if out is not None:
        announce("figures and files", shown)
        warnings += folder.publish(Path(out), files_of(document, "report", shown), "report")
    tables = {sheet.name: sheet.frame() for sheet in document.all(Sheet)}
    findings = Findings(tables, warnings=tuple(warnings), failures=study.failures, detail=document)
    return Result(problem, findings, first_picture)
