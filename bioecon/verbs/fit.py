"""The verb `fit`."""

import argparse
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import bioecon
from bioecon.cli.options import (
    Commands,
    Options,
    add_output,
    arguments_for,
    check_output,
    command,
    deliver,
    problem_from,
)
from bioecon.errors import InputError
from bioecon.guards import guarded
from bioecon.model.problem import Problem
from bioecon.runner.progress import logged
from bioecon.verbs.running import Source, figure


@guarded()
@logged("fit")
def fit(
    data: Source | Sequence[Source],
    *,
    model: Literal["schaefer", "fox", "pella-tomlinson"] | None = None,
    shape: float | None = None,
    initial: Literal["free", "K"] | None = None,
    dynamics: Literal["yearly", "continuous"] | None = None,
    level: float = 0.95,
    year: str | None = None,
    catch: str | Sequence[str] = (),
    index: str | Sequence[str] = (),
    effort: str | Sequence[str] = (),
    sheet: str | Sequence[str] = (),
    decimal_mark: Literal[".", ","] | None = None,
    problem: Problem | None = None,
    estimate: str | Sequence[str] = (),
    price: float | None = None,
    cost: float | None = None,
    discount: float | None = None,
    write: str | os.PathLike[str] | None = None,
) -> "bioecon.Result":
    """Fit a production model, or your own model, to yearly catches and abundance indices.

    Parameters
    ----------
    data
        A file, a DataFrame or the name of a bundled series, or a list of them. They are joined by year.
    model
        The production model: "schaefer" (the default), "fox" or "pella-tomlinson".
    shape
        Fixes the Pella-Tomlinson shape p, which is 1 in Schaefer's model. By default it is estimated.
    initial
        The first year's biomass: "free" (the default) or "K".
    dynamics
        "yearly" is the difference equation, the default for a production model. "continuous" is the
        differential equation, the default for `problem`.
    level
        The confidence level of the intervals.
    year, catch, index, effort
        The headings of those columns, where they are not recognized. Several catches are added up.
        With a `problem` of several stocks or efforts, each is written "NAME=COLUMN".
    sheet
        The sheets of a workbook to read.
    decimal_mark
        Says how to read a number such as 1,234 where the file does not show it.
    problem, estimate
        Your own model, and the names of its parameters to fit. A stock's name stands for its first value.
    price, cost, discount
        The price per unit of catch, the cost per unit of effort and the yearly discount rate.
    write
        Save the fitted problem to this .toml file. An existing file is kept under another name.

    Returns
    -------
    Result
        The tables `estimates`, `series`, `stocks` and `errors`. Its `problem` is the fitted problem, which
        starts at the present stock and always holds the differential equation's fit. That of a production
        model has fuzzy parameters only if `write`, `price`, `cost` or `discount` is given.

    Examples
    --------
    >>> import bioecon
    >>> estimates = bioecon.fit("simulated-stock", model="schaefer").table.set_index("parameter")
    >>> estimates.loc["MSY", ["low", "estimate", "high"]].map(round).tolist()
    [1012, 1045, 1077]
    """
    from bioecon.analysis.fit.request import DataLayout, Method, fit_to
    from bioecon.analysis.fit.stock_file import Economics

    layout = DataLayout(year, catch, index, effort, sheet, decimal_mark)
    method = Method(model, shape, initial, dynamics, level, problem, estimate)
    fitted, findings = fit_to(data, layout, method, Economics(price, cost, discount), write)
    return bioecon.Result(fitted, findings, figure("fit"))


def register(commands: Commands) -> None:
    parser = command(commands, "fit", "fit a model to yearly catches and abundance indices", _run)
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
    add("--level", type=float, help="of the intervals; default: 0.95")
    add("--problem", metavar="FILE", help="fit your own model instead")
    add("--estimate", action="append", metavar="NAMES", help="its unknowns, such as r,K,x")
    add("--set", action="append", default=[], metavar="NAME=VALUE", help="change it first; repeatable")


def _add_columns(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the data", "With --problem, a COLUMN may be NAME=COLUMN.").add_argument
    add("--year", metavar="COLUMN", help="the heading of the years")
    for name, meaning in (
        ("catch", "the catch; repeat it to add columns up"),
        ("index", "an abundance index; repeatable"),
        ("effort", "the effort, which can stand in for an index"),
    ):
        add(f"--{name}", action="append", metavar="COLUMN", help=f"the heading of {meaning}")
    add("--sheet", action="append", metavar="NAME", help="a sheet of the workbook; repeatable")
    add("--decimal-mark", choices=(".", ","), metavar="MARK", help="'.' or ',', where 1,234 may be either")


def _run(options: Options) -> int:
    check_output(options)
    if options.set and not options.problem:
        raise InputError("--set changes your own model. Give that with --problem.")
    arguments = arguments_for(fit, options)
    arguments["problem"] = problem_from(options) if options.problem else None
    return deliver(fit(**arguments), options)
