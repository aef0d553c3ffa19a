"""The sections that follow the stocks through time."""

from collections.abc import Iterator
from functools import partial

from bioecon.analysis.advice import scope
from bioecon.analysis.advice.plan import Plan
from bioecon.analysis.advice.scope import Omitted
from bioecon.analysis.advice.study import Study
from bioecon.output.documents.blocks import Block, Column, Picture, Sheet, with_unit
from bioecon.output.figures import management as figures
from bioecon.output.management.words import Words, aside, left_out, text_column
from bioecon.systems.profit import has_profit

_KINDS = {
    "min": "minimum effort",
    "max": "maximum effort",
    "singular": "keep the stocks in their best balance",
    "boundary": "hold a stock or a constraint at its bound",
    "interior": "fish until more effort would not pay",
    "chattering": "alternate rapidly between the least and the greatest effort; the mean is shown",
}
_MOST_STAGES_PRINTED = 45


def _schedule(words: Words, plan: Plan) -> Sheet:
    columns = [
        text_column("effort", "Fleet"),
        words.time("start", "From"),
        words.time("end", "Until", "for good"),
        text_column("kind", "What to do"),
        Column("first", "Effort at first"),
        Column("last", "Effort at last"),
    ]
    rows = []
    for stage in plan.stages:
        effort = words.entries[stage.effort]
        fleet = with_unit(effort.label, effort.unit)
        kind = "closed" if stage.kind == "min" and stage.first == 0 else _KINDS[stage.kind]
        rows.append([fleet, stage.start, stage.end, kind, stage.first, stage.last])
    note = "Time is counted from today." + " The last stages repeat from then on." * plan.repeats
    return Sheet(
        "schedule", "The stages of the plan", columns, rows, note, printed=len(rows) <= _MOST_STAGES_PRINTED
    )


def path(study: Study, words: Words) -> Iterator[Block]:
    plan, state = study.plan, words.state(has_profit(study.problem))
    columns = [Column("t", "Time", words.time_units, "exact"), *state]
    keys = [column.key for column in columns]
    if isinstance(plan, Omitted):
        yield aside(f"There is no optimal path, because {plan.reason}.")
    if not study.projections:
        return
    name, title = (
        ("optimal_path", "under the optimal plan") if isinstance(plan, Plan) else ("path", "over time")
    )
    title = f"Stocks{' and efforts' * bool(study.problem.efforts)} {title}"
    note = (
        "The figure ends once little more changes."
        if study.projections[0].shown < study.projections[0].strategy["window"] and words.endless
        else ""
    )
    yield Picture(name, title, note, partial(figures.paths, study))
    if isinstance(plan, Plan):
        yield _schedule(words, plan)
        note = "Catch and profit are rates at that moment, not totals."
        yield Sheet(
            "calendar", "The plan at round times", columns, plan.calendar[keys].to_numpy().tolist(), note
        )
    projection = study.projections[0]
    yield Sheet(
        name,
        f"The whole path: {projection.strategy.name}",
        [words.time("t", "Time"), *columns[1:]],
        projection.path[keys].to_numpy().tolist(),
        printed=False,
    )


def phase_portrait(study: Study, words: Words) -> Iterator[Block]:
    names = [words.label(name) for name in study.problem.stocks]
    if not study.projections:
        yield left_out("no path could be followed")
        return
    if len(names) == 1:
        if scope.depends_on_time(study.problem):
            yield left_out("there is only one stock, and its growth changes with time")
            return
        title = "Growth and catch at each size of the stock"
        note = (
            "The stock grows while the catch is below the curve of its natural growth, and shrinks while "
            "it is above."
        )
    else:
        title = f"{names[1]} against {names[0]}"
        note = "Each path starts at today's stocks, and its arrow shows the direction of time."
        if len(names) > 2:
            note += " Only the first two stocks are shown."
        elif not scope.depends_on_time(study.problem):
            note += " On a stock's line of no growth it would, without fishing, neither rise nor fall."
    yield Picture("phase_portrait", title, note, partial(figures.phase_portrait, study))
