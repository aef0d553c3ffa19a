"""From what a user asks of `fit` to its findings: the checks, the data, the fit and the written file."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from bioecon.analysis.fit.assessment import assess_problem, assess_stock
from bioecon.analysis.fit.history import NamedColumns, of_one_stock
from bioecon.analysis.fit.own_history import labels_of, of_problem
from bioecon.analysis.fit.production import SHAPES, ProductionForm
from bioecon.analysis.fit.stock_file import Economics
from bioecon.errors import InputError, SolveError, suggestion
from bioecon.io.records import read_records
from bioecon.io.text import check_file
from bioecon.io.writing import commented_toml, write_keeping
from bioecon.model.problem import Problem, from_document
from bioecon.model.queries import origin_of
from bioecon.model.reader import is_number
from bioecon.runner.study import Findings
from bioecon_solvers.core.failure import SolverFailure

Names: TypeAlias = str | Sequence[str]


@dataclass(frozen=True)
class DataLayout:
    """How to read the data. The fields are the arguments of `bioecon.fit`, as yet unchecked."""

    year: str | None
    catch: Names
    index: Names
    effort: Names
    sheet: Names
    decimal_mark: str | None


@dataclass(frozen=True)
class Method:
    """What to fit to them, likewise."""

    model: str | None
    shape: float | None
    initial: str | None
    dynamics: str | None
    level: float
    problem: Problem | None
    estimate: Names


def fit_to(
    data: Any, layout: DataLayout, method: Method, economics: Economics, write: str | os.PathLike[str] | None
) -> tuple[Problem, Findings]:
    """The fitted problem, which is also written, and the tables."""
    problem, model, shape, initial = method.problem, method.model, method.shape, method.initial
    sources = list(data) if isinstance(data, list | tuple) else [data]
    _check_choices(dynamics=method.dynamics, initial=initial, model=model, decimal_mark=layout.decimal_mark)
    _check_numbers(level=method.level, shape=shape, **vars(economics))
    for_production = {"model": model, "shape": shape, "initial": initial, **vars(economics)}
    _check_mode(problem, method.estimate, for_production)
    _check_destination(write, [*sources, *([origin_of(problem)] if problem else [])])
    choice = NamedColumns(_names(layout.catch), _names(layout.index), _names(layout.effort))
    expected = [name.rpartition("=")[2] for names in vars(choice).values() for name in names]
    expected += [name for pair in labels_of(problem).items() for name in pair] if problem else []
    records = read_records(sources, layout.year, expected, _names(layout.sheet), layout.decimal_mark)
    try:
        if problem:
            names = [name for entry in _names(method.estimate) for name in entry.replace(",", " ").split()]
            history = of_problem(records, choice, problem)
            found = assess_problem(history, problem, names, method.dynamics == "yearly", method.level)
            found = found if write is not None else replace(found, problem_warnings=())
        else:
            form, title = _form(model, shape, initial, sources)
            history = of_one_stock(records, choice)
            wanted = economics if write is not None or economics != Economics() else None
            found = assess_stock(history, form, method.dynamics != "continuous", method.level, wanted, title)
    except SolverFailure as failure:
        raise SolveError(f"{records.origin}: {failure}") from None
    fitted = from_document(found.document, str(write or "fitted problem"))
    warnings = [*records.notes, *found.answer.warnings, *found.problem_warnings]
    if write is not None and (
        kept := write_keeping(Path(write), commented_toml(found.document, found.comments))
    ):
        warnings.append(f"{write} was there already. The earlier file is kept as {kept}.")
    tables = {
        name: pd.DataFrame(table.rows, columns=table.columns) for name, table in found.answer.tables.items()
    }
    return fitted, Findings(tables, warnings=tuple(warnings), detail=found.answer.detail)


def _names(given: Names) -> list[str]:
    names = [given] if isinstance(given, str) else given
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
        raise InputError(f"{given!r:.60}: give a name, or a list of names.")
    return list(names)


def _form(
    model: str | None, shape: float | None, initial: str | None, sources: list[Any]
) -> tuple[ProductionForm, str]:
    """The production model, and the title of its fit."""
    name = model or ("schaefer" if shape is None else "pella-tomlinson")
    if shape is not None and SHAPES[name] is not None:
        raise InputError(
            f"--shape belongs to the pella-tomlinson model. Leave out --shape or --model {name}."
        )
    files = [Path(source).name for source in sources if isinstance(source, str | os.PathLike)]
    title = f"{name.title()} model fitted to {' and '.join(files) or 'the data'}"
    return ProductionForm(SHAPES[name] if shape is None else float(shape), initial == "K"), title


def _check_choices(**given: str | None) -> None:
    valid = {"dynamics": ["yearly", "continuous"], "initial": ["free", "K"], "model": list(SHAPES)}
    valid["decimal_mark"] = [".", ","]
    for name, value in given.items():
        if value is not None and value not in valid[name]:
            raise InputError(f"{name}: {value!r:.60} is not known. {suggestion(str(value), valid[name])}")


def _check_numbers(**given: float | None) -> None:
    for name, value in given.items():
        low, high = {"level": (0.5, 0.999), "shape": (0.001, 20), "discount": (0, 1)}.get(name, (0, math.inf))
        if (value is not None or name == "level") and not (
            value is not None and is_number(value) and low <= value <= min(high, 1e100)
        ):
            hint = " Write 5% as 0.05, and 95% as 0.95." if name in ("level", "discount") else ""
            raise InputError(f"--{name} {value!r:.60}: must be a number from {low:g} to {high:g}.{hint}")


def _check_mode(problem: Problem | None, estimate: Names, for_production: dict[str, Any]) -> None:
    if problem is None:
        if estimate:
            raise InputError("--estimate names parameters of your own model. Give that with --problem.")
        return
    if not isinstance(problem, Problem):
        raise InputError(f"problem: takes a Problem. Read one with bioecon.load({problem!r:.60}).")
    for name in (name for name, value in for_production.items() if value is not None):
        raise InputError(f"--{name} is for the production models. With --problem, use --set or --estimate.")


def _check_destination(write: str | os.PathLike[str] | None, inputs: list[Any]) -> None:
    if write is None:
        return
    if Path(write).suffix.lower() != ".toml":
        raise InputError(f"--write {write}: a problem file's name ends in .toml.")
    check_file(Path(write))
    paths = [os.path.realpath(source) for source in inputs if isinstance(source, str | os.PathLike)]
    if os.path.realpath(write) in paths:
        raise InputError(f"--write {write}: that file is an input. Choose another name.")
