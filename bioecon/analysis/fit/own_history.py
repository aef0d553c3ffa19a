"""The series of a user's own model: which column belongs to which stock or effort."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bioecon.analysis.fit.history import (
    History,
    NamedColumns,
    Observed,
    Series,
    note_unused,
    observed,
    on_years,
    span,
    total,
)
from bioecon.errors import InputError, suggestion
from bioecon.io.headings import role_of, words_of
from bioecon.io.records import Field, Records
from bioecon.model.problem import Problem
from bioecon.model.queries import formulas_of, structure_of
from bioecon_solvers.core.symbolic import Array

Assigned = dict[tuple[str, str], list[Field]]


def labels_of(problem: Problem) -> dict[str, str]:
    """The label of each stock and effort. Either it or the name may head a column."""
    labels = {name: stock.label for name, stock in problem.stocks.items()}
    return labels | {name: effort.label for name, effort in problem.efforts.items()}


def of_problem(records: Records, choice: NamedColumns, problem: Problem) -> History:
    """Recorded efforts drive a stock if they are all there, and its catch is then one more observation.

    Otherwise its recorded catch is taken from it.
    """
    assigned = _assigned(records, choice, problem)
    driving = [c for (role, _), columns in assigned.items() if role in ("catch", "effort") for c in columns]
    observations = [
        c for (role, _), columns in assigned.items() if role in ("index", "stock") for c in columns
    ]
    if not assigned:
        raise InputError(
            f"{records.origin}: no column belongs to the model. Head one with a stock's name "
            f"({', '.join(problem.stocks):.100}), or give --index STOCK=COLUMN."
        )
    years = span(driving or observations)
    if not driving:
        years = range(years.start, max(years.stop - 1, years.start + 1))
    efforts = {name: total(assigned["effort", name], years) for role, name in assigned if role == "effort"}
    catches: dict[str, Array] = {}
    series: list[Series] = []
    for stock in problem.stocks:
        for kind in (Observed.STOCK, Observed.INDEX):
            series += observed(assigned.get((kind, stock), []), years, stock, kind)
        landed, fleets = assigned.get(("catch", stock)), fleets_of(problem, stock)
        if landed and fleets and fleets <= efforts.keys():
            series += _catch_series(landed, years, stock, [efforts[name] for name in fleets])
        elif landed:
            catches[stock] = total(landed, years)
        elif idle := sorted(fleets - efforts.keys()):
            records.sheets[0].note(f"has no catch of {stock} and no {', '.join(idle)}: taken to be 0.")
    if not series:
        raise InputError(f"{records.origin}: has nothing to fit. Name an index with --index STOCK=COLUMN.")
    if len({each.name for each in series}) < len(series):
        series = [replace(each, name=f"{each.name}.{each.stock}.{each.kind}") for each in series]
    note_unused(records, [*driving, *observations])
    return History(records.origin, years, catches, efforts, series)


def fleets_of(problem: Problem, stock: str) -> frozenset[str]:
    """The efforts in a stock's catch."""
    formula = formulas_of(problem).get(f"catch.{stock}")
    return structure_of(problem).depends_on(formula.names() if formula else ()).intersection(problem.efforts)


def _catch_series(columns: Sequence[Field], years: range, stock: str, efforts: list[Array]) -> list[Series]:
    values = np.sum([on_years(column, years) for column in columns], axis=0)
    for year, caught, spent in zip(years, values, np.sum(efforts, axis=0), strict=True):
        if caught > 0 and spent == 0:
            raise columns[0].refusal(year, f"is {caught:g}, but there was no effort. Correct one of them.")
        if caught == 0 and spent > 0:
            columns[0].sheet.note(f"{year} has effort but no catch of {stock}. That catch was left out.")
    values = np.append(np.where(values > 0, values, np.nan), np.nan)
    name = " + ".join(column.name for column in columns)
    series = Series(name, values, stock, Observed.CATCH, columns[0].unit)
    return [series] if series.seen else []


def _assigned(records: Records, choice: NamedColumns, problem: Problem) -> Assigned:
    """The columns by role and by the stock or effort that they belong to."""
    assigned: Assigned = {}
    for role, entries in vars(choice).items():
        owners = list(problem.efforts if role == "effort" else problem.stocks)
        for entry in entries:
            owner, equals, heading = (part.strip() for part in entry.partition("="))
            if not equals and len(owners) == 1:
                owner, heading = owners[0], entry
            elif not equals or owner not in owners:
                hint = suggestion(owner, owners)
                raise InputError(
                    f"--{role} {entry}: write it as NAME=COLUMN, with a name of the model. {hint}"
                )
            assigned.setdefault((role, owner), []).append(records.named(f"--{role}", heading))
    taken, settled = [column for columns in assigned.values() for column in columns], set(assigned)
    for column in records.columns:
        key = _meaning(column, problem) if column not in taken and column.numeric else None
        if key and key not in settled:
            assigned.setdefault(key, []).append(column)
            if key[0] in ("catch", "effort") and len(assigned[key]) > 1:
                raise InputError(
                    f"{records.origin}: several columns give the {key[0]} of {key[1]}. Name one with "
                    f"--{key[0]} {key[1]}=COLUMN, or repeat that option to add them up."
                )
    return assigned


def _meaning(column: Field, problem: Problem) -> tuple[str, str] | None:
    everyone = labels_of(problem)
    alike = [n for n, label in everyone.items() if column.name.casefold() in (n.casefold(), label.casefold())]
    if column.name in everyone or len(alike) == 1:
        name = column.name if column.name in everyone else alike[0]
        return "stock" if name in problem.stocks else "effort", name
    for name, label in everyone.items():
        for own in (words_of(name), words_of(label)):
            rest = [word for word in words_of(column.heading) if word not in own]
            role = role_of(" ".join(rest)) if own and set(own) <= set(words_of(column.heading)) else ""
            if role in (("catch", "index") if name in problem.stocks else ("effort",)):
                return role, name
    owners = list(problem.efforts if column.role == "effort" else problem.stocks)
    return (
        (column.role, owners[0]) if column.role in ("catch", "index", "effort") and len(owners) == 1 else None
    )
