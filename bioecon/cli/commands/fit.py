"""`bioecon fit`."""

import argparse
from pathlib import Path

import bioecon
from bioecon.cli.options import Commands, Options, add_output, check_output, command, deliver, problem_from
from bioecon.errors import InputError

_PASSED = (
    *("model", "shape", "initial", "dynamics", "level", "year", "catch", "index", "effort", "sheet"),
    *("decimal_mark", "estimate", "price", "cost", "discount", "write"),
)


def register(commands: Commands) -> None:
    parser = command(commands, "fit", "fit a model to yearly catches and abundance indices", run)
    parser.add_argument(
        "data", nargs="+", metavar="DATA", help="text or Excel files, joined by year; or simulated-stock"
    )
    _add_model(parser)
    _add_columns(parser)
    written = parser.add_argument_group("the problem file")
    written.add_argument("--write", type=Path, metavar="FILE", help="save the fitted problem as .toml")
    written.add_argument("--price", type=float, help="per unit of catch")
    written.add_argument("--cost", type=float, help="per unit of effort")
    written.add_argument("--discount", type=float, help="per year, such as 0.05")
    add_output(parser, ("estimates", "series", "stocks", "errors"))
    parser.set_defaults(alpha_cut=None)


def _add_model(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the model").add_argument
    add("--model", type=str.lower, choices=("schaefer", "fox", "pella-tomlinson"), help="default: schaefer")
    add("--shape", type=float, metavar="P", help="fix the Pella-Tomlinson shape; 1 is Schaefer's")
    add("--initial", choices=("free", "K"), help="the first year's biomass; default: free")
    add("--dynamics", choices=("yearly", "continuous"), help="default: yearly, but continuous with --problem")
    add("--level", type=float, default=0.95, help="of the intervals; default: 0.95")
    add("--problem", metavar="FILE", help="fit your own model instead")
    add("--estimate", action="append", default=[], metavar="NAMES", help="its unknowns, such as r,K,x")
    add("--set", action="append", default=[], metavar="NAME=VALUE", help="change it first; repeatable")


def _add_columns(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the data", "With --problem, a COLUMN may be NAME=COLUMN.").add_argument
    add("--year", metavar="COLUMN", help="the heading of the years")
    for name, meaning in (
        ("catch", "the catch; repeat it to add columns up"),
        ("index", "an abundance index; repeatable"),
        ("effort", "the effort, which can stand in for an index"),
    ):
        add(f"--{name}", action="append", default=[], metavar="COLUMN", help=f"the heading of {meaning}")
    add("--sheet", action="append", default=[], metavar="NAME", help="a sheet of the workbook; repeatable")
    add("--decimal-mark", choices=(".", ","), metavar="MARK", help="'.' or ',', where 1,234 may be either")


def run(options: Options) -> int:
    check_output(options)
    if options.set and not options.problem:
        raise InputError("--set changes your own model. Give that with --problem.")
    problem = problem_from(options) if options.problem else None
    passed = {name: getattr(options, name) for name in _PASSED}
    return deliver(bioecon.fit(options.data, problem=problem, **passed), options)
