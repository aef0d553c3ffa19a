"""The sections that compare rules, and that weigh value against the stocks."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

from bioecon.analysis.advice.floors import Floor, weighed_stocks
from bioecon.analysis.advice.scope import Omitted
from bioecon.analysis.advice.study import Study
from bioecon.analysis.policy.strategies import Strategy
from bioecon.output.documents.blocks import Block, Column, Paragraph, Picture, Sheet
from bioecon.output.figures import management as figures
from bioecon.output.management.rules import description, remarks
from bioecon.output.management.words import Words, aside, left_out, listed, text_column
from bioecon.systems.profit import has_profit, has_value

_NO_VALUE = Omitted("the model gives no finite value to a way of fishing")


def value_columns(study: Study, words: Words) -> list[Column]:
    columns = [words.worth()] if has_value(study.problem) else []
    if study.optimal:
        relative = study.optimal["npv"] > 0
        columns.append(
            Column("share_lost", "Loss against the plan", style="share")
            if relative
            else words.worth("regret", "Loss against the plan")
        )
    if has_profit(study.problem):
        profit = words.profit()
        columns.append(Column(profit.key, f"Profit {words.lasting}", profit.unit))
    return columns


def values_of(study: Study, strategy: Strategy, columns: Sequence[Column]) -> list[float]:
    losses = {"regret": study.loss(strategy["npv"]), "share_lost": study.share_lost(strategy["npv"])}
    own = {key: value for key, value in losses.items() if key not in strategy.values}
    return [own.get(column.key, strategy[column.key]) for column in columns]


def remark_blocks(study: Study, words: Words, strategies: Sequence[Strategy]) -> Iterator[Block]:
    """A line for each remark, naming all to which it applies."""
    named: dict[str, list[str]] = {}
    for strategy in strategies:
        named.setdefault(remarks(study, words, strategy), []).append(strategy.name)
    named.pop("", None)
    return (Paragraph(f"{text}.", f"{'; '.join(names)}:", "remark") for text, names in named.items())


def _risks(study: Study, words: Words) -> Sheet:
    problem = study.problem
    limited = [name for name, stock in problem.stocks.items() if stock.limit is not None]
    columns = [
        *words.levels(problem.stocks, "Lowest stock", "lowest."),
        *words.levels(problem.stocks, f"Stock {words.lasting}"),
    ]
    columns += [
        Column(f"below.{name}", words.label(name), words.time_units, group="Time below limit")
        for name in limited
    ]
    rows = [
        [s.name, *(s[column.key] for column in columns), math.nan if s.pulsed else s["closed"]]
        for s in study.strategies
    ]
    columns = [text_column("rule"), *columns, Column("closed", "Time closed", style="share")]
    window = max(s["window"] for s in study.strategies if s.values)
    note = (
        f"Times are counted up to {words.moment(window)}. The fishery is closed while no fleet fishes; a "
        "pulse rule is closed between its pulses."
    )
    return Sheet(
        "rule_risks",
        "What each rule does to the stocks",
        columns,
        rows,
        note,
        stressed=[0] if study.optimal else [],
    )


def rules(study: Study, words: Words) -> Iterator[Block]:
    if len(study.strategies) < 2:
        yield left_out("the model states no harvest rule, and no best constant effort can be sought in it")
        return
    first = text_column("rule")
    rows = [[s.name, description(words, s), remarks(study, words, s)] for s in study.strategies]
    columns = [first, text_column("description", "What it asks"), text_column("remarks")]
    tuned = any(strategy.kind == "tuned" for strategy in study.strategies)
    note = (
        "A tuned rule has the settings, within the ranges that the model allows, that were found to be "
        "worth most." * tuned
    )
    count = 3 if any(row[2] for row in rows) else 2
    yield Sheet("rules", "The rules compared", columns[:count], [row[:count] for row in rows], note)
    columns = [*value_columns(study, words), *words.catches(f"Catch {words.lasting}")]
    yield Sheet(
        "rule_values",
        "What each rule earns and catches",
        [first, *columns],
        [[s.name, *values_of(study, s, columns)] for s in study.strategies],
        "Present value is all profit to come, with later profit counting for less at the discount rate."
        * (study.problem.discount > 0),
        stressed=[0] if study.optimal else [],
    )
    yield _risks(study, words)


def trade_off(study: Study, words: Words) -> Iterator[Block]:
    if not has_value(study.problem):
        yield left_out(_NO_VALUE)
    elif len(study.strategies) < 2:
        yield left_out("there is only one way of fishing to show")
    else:
        note = (
            "Higher is more valuable, and further right is safer for the stock. No rule's lowest level can "
            "exceed the stock of today."
        )
        yield Picture(
            "value_and_lowest_stock",
            "Present value against what is left of each stock",
            note,
            partial(figures.trade_off, study),
        )


def _floor_remarks(words: Words, floors: list[Floor]) -> Iterator[Block]:
    for floor in (floor for floor in floors if not floor.confirmed):
        cause = floor.failure.split(". ")[0].rstrip(".")
        text = f"no plan was found: {cause}." if cause else f"the plan's status is “{floor.status}”."
        yield Paragraph(
            text, f"{words.label(floor.stock)} at {words.level(floor.stock, floor.level)}:", "remark"
        )


def _floor_sheet(study: Study, words: Words, floors: list[Floor]) -> Sheet:
    table: dict[Column, Sequence[float | str | None]] = {
        text_column("stock"): [words.label(floor.stock) for floor in floors],
        Column("floor", "Floor", style="exact"): [floor.level for floor in floors],
        text_column("unit"): [words.entries[floor.stock].unit for floor in floors],
        words.time("closed_until", "Closed first until"): [floor.start or None for floor in floors],
    }
    values = [floor.npv for floor in floors]
    table[words.worth()] = values
    table[words.worth("cost", "Cost")] = [study.loss(value) for value in values]
    table[Column("share_lost", "Share of the plan's value", style="share")] = [
        study.share_lost(v) for v in values
    ]
    filled = {
        column: cells for column, cells in table.items() if any(c not in (None, "") and c == c for c in cells)
    }
    note = "Each row is a new optimal plan, in which that one stock may not fall below the floor."
    if any(floor.start for floor in floors):
        note += (
            " Where the floor lies above today's stock, all fishing is first closed until the stock has "
            "reached it. A cleverer way of rebuilding may exist, so those costs are upper bounds."
        )
    rows = list(zip(*filled.values(), strict=True))
    return Sheet("floor_costs", "What it costs to keep each stock higher", list(filled), rows, note, keys=2)


def floors(study: Study, words: Words) -> Iterator[Block]:
    if isinstance(study.floors, Omitted):
        yield left_out(study.floors)
        return
    if study.floors:
        yield _floor_sheet(study, words, study.floors)
        yield from _floor_remarks(words, study.floors)
    tried = {floor.stock for floor in study.floors}
    weighed = weighed_stocks(study.problem, study.advised)
    if len(weighed) < len(study.problem.stocks):
        yield aside(f"Only the {len(weighed)} stocks that fall most under the plan are considered.")
    if others := [words.label(name) for name in weighed if name not in tried]:
        yield aside(
            f"No higher floor is costed for {listed(others, 'or')}: the plan never takes it much below "
            "today's level, and no closure was found that would hold it higher than the plan does."
        )
