"""The section that tabulates results by the indices of imprecision."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from bioecon.analysis.advice.scope import Omitted
from bioecon.analysis.advice.study import Study
from bioecon.analysis.advice.sweep import Sweep, Variant
from bioecon.model.queries import policy_label
from bioecon.output.documents.blocks import Block, Column, Paragraph, Sheet
from bioecon.output.management.words import (
    Words,
    aside,
    index_name,
    index_value,
    left_out,
    listed,
    text_column,
)


def _keys(names: Sequence[str]) -> list[Column]:
    return [Column(name, index_name(name), style="exact") for name in names]


def _status(case: Variant) -> str:
    return "failed" if case.failure else str(case.status or "")


def _pivot(sweep: Sweep, name: str, title: str, columns: Sequence[Column], note: str = "") -> Sheet:
    """The last index runs across the page, and the others down it."""
    *down, across = sweep.grid
    width = len(sweep.grid[across])
    heads = [
        replace(column, key=f"{column.key} at {across}={text}", group=f"{index_name(across)} = {text}")
        for text in map(index_value, sweep.grid[across])
        for column in columns
    ]
    rows = []
    for first in range(0, len(sweep.cases), width):
        cases = sweep.cases[first : first + width]
        cells = [case[column.key] for case in cases for column in columns]
        rows.append([*(cases[0].setting[index] for index in down), *cells])
    return Sheet(name, title, [*_keys(down), *heads], rows, note, keys=len(down))


def _long(sweep: Sweep, title: str, columns: Sequence[Column], note: str) -> Sheet:
    """A row for each case. It is printed only where there is nothing to pivot."""
    printed, names = len(sweep.grid) == 1, list(sweep.grid)
    extra = [text_column("status")] * (sweep.optimized or any(c.failure for c in sweep.cases))
    rows = [
        [*case.setting.values(), *(case[c.key] for c in columns), *[_status(case)] * len(extra)]
        for case in sweep.cases
    ]
    name = "optimal_efforts" if sweep.optimized else "rule_values_by_case"
    return Sheet(name, title, [*_keys(names), *columns, *extra], rows, note, len(names), printed=printed)


def _optima(study: Study, words: Words, sweep: Sweep) -> Iterator[Block]:
    problem = study.problem
    efforts = words.levels(problem.efforts, f"Effort {words.lasting}")
    stocks = words.levels(problem.stocks, f"Stock {words.lasting}")
    opens = [
        replace(words.time(f"opens.{name}", words.label(name)), group="Fishing starts at")
        for name in problem.efforts
        if any(0 < case.values.get(f"opens.{name}", 0) < math.inf for case in sweep.cases)
    ]
    note = "Each case is a separate optimal plan from today's stocks."
    yield _long(sweep, "Optimal efforts in every case", [*efforts, *stocks, *opens, words.worth()], note)
    if len(sweep.grid) > 1:
        yield _pivot(sweep, "efforts_by_index", f"Optimal efforts {words.lasting}", efforts, note)
        if opens:
            yield _pivot(sweep, "opening_by_index", "The time at which fishing starts", opens)
        yield _pivot(sweep, "stocks_by_index", f"Stocks {words.lasting} under those efforts", stocks)
        yield _pivot(sweep, "value_by_index", "Present value of the optimal plan", [words.worth()])


def _rule_values(study: Study, words: Words, sweep: Sweep) -> Iterator[Block]:
    columns = [
        words.worth(f"npv.{name}", policy_label(study.problem, name), "Present value")
        for name in study.problem.policies
    ]
    yield aside("There is no optimal plan to tabulate, so the value of each rule is given instead.")
    yield _long(sweep, "Present value of each rule in every case", columns, "")
    if len(sweep.grid) > 1:
        yield _pivot(sweep, "rule_values_by_index", "Present value of each rule", columns)


def _introduction(study: Study, sweep: Sweep) -> str:
    problem = study.problem
    indices = [name for name in sweep.grid if name in problem.indices]
    noun = "combinations" if len(sweep.grid) > 1 else "values"
    text = f"The study is repeated for {len(sweep.cases):,} {noun} of {listed(map(index_name, sweep.grid))}."
    if set(indices) - {"alpha"}:
        text += " An index runs from 0 to 1, and places imprecisely known parameters within their ranges."
    if "alpha" in indices:
        text += " The level α sets how wide the ranges are: widest at 0"
        text += (
            "." if problem.alpha_cut == "published" else ", and narrowed to the most plausible values at 1."
        )
    known = {**problem.parameters, **problem.indices}
    if present := [
        f"{index_name(name)} = {index_value(known[name])}" for name in sweep.grid if name in known
    ]:
        text += f" The rest of this report uses {listed(present)}."
    return text + " These cases are examples: the section on uncertainty gives the extremes."


def by_index(study: Study, words: Words) -> Iterator[Block]:
    sweep = study.sweep
    if isinstance(sweep, Omitted):
        yield left_out(sweep)
        return
    yield Paragraph(_introduction(study, sweep))
    yield from (_optima if sweep.optimized else _rule_values)(study, words, sweep)
    if doubtful := [
        case for case in sweep.cases if case.failure or (case.status and not case.status.optimal)
    ]:
        columns = [*_keys(list(sweep.grid)), text_column("status")]
        rows = [
            [*case.setting.values(), f"failed: {case.failure}" if case.failure else str(case.status)]
            for case in doubtful
        ]
        yield Sheet(
            "unconfirmed_cases",
            "Cases without a confirmed, settled result",
            columns,
            rows,
            keys=len(sweep.grid),
        )
    elif sweep.optimized:
        yield aside("Every one of these plans passed all of its checks.")
