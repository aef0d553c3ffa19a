"""`bioecon report`."""

import textwrap
from pathlib import Path

from bioecon.cli.options import Commands, Options, add_problem, command, grid_from, problem_from
from bioecon.execution import Execution
from bioecon.streams import show, tell


def register(commands: Commands) -> None:
    parser = command(commands, "report", "the whole study for a manager: web page, PDF and workbook", _run)
    add_problem(parser)
    parser.add_argument(
        "--grid",
        action="append",
        default=[],
        metavar="NAME=VALUES",
        help="tabulate the optimal efforts for these values, in place of the file's [report] grid; "
        "repeatable",
    )
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="the folder to write to")


def _run(options: Options) -> int:
    from bioecon.verbs.report import report

    problem, grid = problem_from(options), grid_from(options)
    result = report(problem, options.out, grid=grid, execution=Execution(progress=True))
    for topic, text in result["advice"].itertuples(index=False):
        if text not in result.warnings:
            show([textwrap.fill(f"{topic}. {text}", 100, break_on_hyphens=False), "\n"])
    tell(*(f"warning: {warning}" for warning in result.warnings))
    tell(f"Wrote {options.out / 'report.html'}, with the PDF, the workbook, tables and figures.")
    return 1 if result.failures else 0
