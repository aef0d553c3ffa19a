"""`bioecon reproduce`."""

import argparse
from pathlib import Path

import bioecon
from bioecon.cli.options import Commands, Options, check_output, command, deliver
from bioecon.output.destinations import FIGURE_SUFFIXES, TABLE_SUFFIXES, TEXT_SUFFIXES
from bioecon.streams import tell

_TABLES = ("reproduce", "disagreements")


def register(commands: Commands) -> None:
    parser = command(commands, "reproduce", "the four papers' results, printed against computed", _run)
    parser.add_argument("papers", nargs="*", metavar="PAPER", help="only these, such as guo-2023")
    parser.add_argument("--table", metavar="NAME", help=f"which table to give: {', '.join(_TABLES)}")
    parser.add_argument("--format", choices=tuple(TEXT_SUFFIXES.values()), help="how to print it")
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="also write the tables and the papers' kinds of figure there; a name such as all.csv gets the "
        "table",
    )
    parser.add_argument(
        "--plot", type=Path, metavar="FILE", help=f"draw the tally to {', '.join(FIGURE_SUFFIXES)}"
    )
    parser.set_defaults(tables=_TABLES)


def _run(options: Options) -> int:
    folder = options.out if options.out and options.out.suffix.lower() not in TABLE_SUFFIXES else None
    if folder:
        options = argparse.Namespace(**vars(options) | {"out": None})
    check_output(options)
    status = deliver(
        bioecon.reproduce(options.papers, folder, execution=bioecon.Execution(progress=True)), options
    )
    if folder:
        tell(f"Wrote {folder / 'papers.html'}, with its tables and figures.")
    return status
