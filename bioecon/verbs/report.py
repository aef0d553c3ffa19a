"""The verb `report`."""

import os
import textwrap
from pathlib import Path

import bioecon
from bioecon.cli.options import Commands, Options, add_problem, command, grid_from, problem_from
from bioecon.execution import Execution
from bioecon.guards import guarded
from bioecon.io.text import check_folder
from bioecon.model.problem import Problem
from bioecon.runner.cases import Grid, gather
from bioecon.runner.progress import logged
from bioecon.streams import show, tell
from bioecon.verbs.running import check_problem


@guarded(exclusive=False)
@logged("report")
def report(
    problem: Problem,
    out: str | os.PathLike[str] | None = None,
    *,
    grid: Grid | None = None,
    execution: Execution | None = None,
) -> "bioecon.Result":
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

    Examples
    --------
    >>> import bioecon
    >>> result = bioecon.report(bioecon.load("fin-whale"))
    >>> list(result["advice"].columns)
    ['topic', 'text']
    """
    check_problem("report", problem)
    if out is not None:
        check_folder(Path(out))
    # The caller's iterators may wait for other threads, so they are read before this one takes its turn.
    return _report(problem, out, grid and gather(grid, None).grid, bool(execution and execution.progress))


@guarded()
def _report(
    problem: Problem, out: str | os.PathLike[str] | None, grid: Grid | None, shown: bool
) -> "bioecon.Result":
    from bioecon.analysis.advice.study import announce, study_of
    from bioecon.output.documents import folder
    from bioecon.output.documents.blocks import Paragraph, Sheet
    from bioecon.output.documents.bundle import files_of, first_picture
    from bioecon.output.management.contents import document_of
    from bioecon.runner.study import Findings

    study = study_of(problem, grid, shown)
    document = document_of(study)
    warnings = [block.text for block in document.all(Paragraph) if block.kind == "warning"]
    if out is not None:
        announce("figures and files", shown)
        warnings += folder.publish(Path(out), files_of(document, "report", shown), "report")
    tables = {sheet.name: sheet.frame() for sheet in document.all(Sheet)}
    findings = Findings(tables, warnings=tuple(warnings), failures=study.failures, detail=document)
    return bioecon.Result(problem, findings, first_picture)


def register(commands: Commands) -> None:
    parser = command(commands, "report", "the whole study for a manager: web page, PDF and workbook", _run)
    add_problem(parser)
    meaning = (
        "tabulate the optimal efforts for these values, in place of the file's [report] grid; repeatable"
    )
    parser.add_argument("--grid", action="append", default=[], metavar="NAME=VALUES", help=meaning)
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="the folder to write to")


def _run(options: Options) -> int:
    problem, grid = problem_from(options), grid_from(options)
    result = report(problem, options.out, grid=grid, execution=Execution(progress=True))
    for topic, text in result["advice"].itertuples(index=False):
        if text not in result.warnings:
            show([textwrap.fill(f"{topic}. {text}", 100, break_on_hyphens=False), "\n"])
    tell(*(f"warning: {warning}" for warning in result.warnings))
    tell(f"Wrote {options.out / 'report.html'}, with the PDF, the workbook, tables and figures.")
    return 1 if result.failures else 0
