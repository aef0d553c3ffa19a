"""The options that the commands share, and what is done with them."""

import argparse
import inspect
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bioecon.cli.values import assignments, axis, value_of
from bioecon.errors import InputError, suggestion
from bioecon.execution import Execution
from bioecon.io.problem_files import load
from bioecon.io.text import check_file
from bioecon.model.problem import Problem
from bioecon.output.destinations import FIGURE_SUFFIXES, TABLE_SUFFIXES, TEXT_SUFFIXES, suffix_of
from bioecon.streams import show, tell

if TYPE_CHECKING:
    from bioecon.output.result import Result

    Commands = argparse._SubParsersAction[argparse.ArgumentParser]  # noqa: SLF001 (it has no public name)
else:
    Commands = Any

Options = argparse.Namespace


def command(
    commands: Commands, name: str, summary: str, run: Callable[[Options], int]
) -> argparse.ArgumentParser:
    parser = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
    parser.set_defaults(run=run)
    return parser


def add_problem(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("problem", metavar="PROBLEM", help="a problem file, or the name of a bundled problem")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="set a parameter, an index or a dotted path such as stocks.y.min; repeatable",
    )
    parser.add_argument("--alpha-cut", choices=("standard", "published"), help="how fuzzy numbers are cut")


def _add_study(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--grid",
        action="append",
        default=[],
        metavar="NAME=VALUES",
        help="run every combination of values, given as 0,0.2,1 or start:stop:count; repeatable",
    )
    parser.add_argument("--cases", type=Path, metavar="FILE", help="run each row of a CSV or Excel file")
    parser.add_argument(
        "--jobs", type=int, default=1, metavar="N", help="share the cases among N processes; -1 for all cores"
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="share the cases among a Dask cluster")
    parser.add_argument(
        "--checkpoint",
        type=Path,
        metavar="FILE",
        help="keep finished cases here, and resume from it; --out keeps one of its own until it is written",
    )


def add_table(parser: argparse.ArgumentParser, tables: tuple[str, ...]) -> None:
    parser.set_defaults(tables=tables)
    parser.add_argument("--table", metavar="NAME", help=f"which table to give: {', '.join(tables)}")
    parser.add_argument("--format", choices=tuple(TEXT_SUFFIXES.values()), help="how to print it")


def add_output(parser: argparse.ArgumentParser, tables: tuple[str, ...]) -> None:
    add_table(parser, tables)
    parser.add_argument("--out", type=Path, metavar="FILE", help=f"write it to {', '.join(TABLE_SUFFIXES)}")
    parser.add_argument("--plot", type=Path, metavar="FILE", help=f"draw to {', '.join(FIGURE_SUFFIXES)}")


def add_policy(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--policy", metavar="NAME", help="the policy to follow; by default no fishing")


def study_command(
    commands: Commands,
    verb: Callable[..., "Result"],
    summary: str,
    tables: tuple[str, ...],
    converted: Callable[[Options], Mapping[str, object]] = lambda options: {},
) -> argparse.ArgumentParser:
    """The command of a verb that takes cases.

    An option that is added to it reaches the argument of its name, unless `converted` gives that one.
    """

    def run(options: Options) -> int:
        check_output(options)
        prepared = {"problem": problem_from(options), "grid": grid_from(options), **converted(options)}
        result = verb(**arguments_for(verb, options) | prepared, execution=_execution_from(options))
        status = deliver(result, options)
        if passing := _passing_checkpoint(options):
            passing.unlink(missing_ok=True)
        return status

    parser = command(commands, verb.__name__, summary, run)
    add_problem(parser)
    _add_study(parser)
    add_output(parser, tables)
    return parser


def arguments_for(verb: Callable[..., object], options: Options) -> dict[str, Any]:
    """The options that were given, under the verb's names. So defaults are stated in its signature alone."""
    values = {name: getattr(options, name, None) for name in inspect.signature(verb).parameters}
    return {name: value for name, value in values.items() if value is not None}


def problem_from(options: Options) -> Problem:
    changes = {name: value_of(text) for name, text in assignments("--set", options.set).items()}
    if options.alpha_cut:
        changes["alpha_cut"] = options.alpha_cut
    return load(options.problem).set(changes)


def grid_from(options: Options) -> dict[str, list[Any]]:
    axes = assignments("--grid", options.grid)
    for name in axes.keys() & assignments("--set", options.set).keys():
        raise InputError(f"--grid {name}: is also given to --set. Give it in one place only.")
    return {name: axis(name, text) for name, text in axes.items()}


def _execution_from(options: Options) -> Execution:
    every = options.plot or (options.out and options.out.suffix.lower() == ".xlsx" and not options.table)
    return Execution(
        progress=True,
        tables=None if every else (options.table or options.tables[0],),
        jobs=options.jobs,
        scheduler=options.scheduler,
        checkpoint=options.checkpoint or _passing_checkpoint(options),
    )


def _passing_checkpoint(options: Options) -> Path | None:
    """Where a study that is bound for a file keeps its cases until that file is written."""
    if options.checkpoint or not (options.out and (options.grid or options.cases)):
        return None
    return Path(f"{options.out}.checkpoint")


def check_output(options: Options) -> None:
    """Refuse a destination that cannot work, before any time is spent."""
    if options.table and options.table not in options.tables:
        raise InputError(
            f"--table {options.table}: no such table. {suggestion(options.table, options.tables)}"
        )
    outputs = [path for path in (options.out, options.plot) if path]
    for path in outputs:
        check_file(path)
    if checkpoint := getattr(options, "checkpoint", None):
        if not (options.grid or options.cases):
            raise InputError("--checkpoint: keeps the cases of --grid or --cases, and there are none.")
        if os.path.realpath(checkpoint) in map(os.path.realpath, outputs):
            raise InputError(f"--checkpoint {checkpoint}: that file is an output. Choose another name.")
    if options.plot:
        suffix_of(options.plot, FIGURE_SUFFIXES)
    if options.out:
        suffix = suffix_of(options.out, TABLE_SUFFIXES)
        if options.format not in (None, TEXT_SUFFIXES.get(suffix)):
            raise InputError(
                f"--format {options.format} contradicts --out {options.out}. Leave out --format."
            )
        given = [getattr(options, name, None) or [] for name in ("problem", "cases", "data")]
        inputs = [path for entry in given for path in (entry if isinstance(entry, list) else [entry])]
        if os.path.realpath(options.out) in map(os.path.realpath, inputs):
            raise InputError(f"--out {options.out}: that file is an input. Choose another name.")


def deliver(result: "Result", options: Options) -> int:
    """Print or write the table, draw the figure, and return the exit status."""
    from bioecon.output.formats import pieces

    if options.out:
        result.save(options.out, options.table)
    else:
        show(pieces(options.format or "table", result[options.table or options.tables[0]]))
    tell(*(f"warning: {warning}" for warning in result.warnings))
    if options.plot:
        result.plot(options.plot)
    return 1 if result.failures else 0
