"""The sections on reference points and on scenarios, which measure the stocks against MSY."""

from collections.abc import Iterator
from functools import partial

from bioecon.analysis.advice.references import References
from bioecon.analysis.advice.scope import Omitted
from bioecon.analysis.advice.study import Study
from bioecon.model.queries import structure_of
from bioecon.output.documents.blocks import Block, Column, Paragraph, Picture, Sheet
from bioecon.output.figures import management as figures
from bioecon.output.management.comparison import remark_blocks, value_columns, values_of
from bioecon.output.management.words import SAMPLED, Words, aside, left_out, listed, text_column
from bioecon.systems.profit import has_profit

_POINTS = {
    "MSY": "Maximum sustainable yield (MSY) is the largest catch that can be taken for ever.",
    "MEY": "Maximum economic yield (MEY) is the largest profit that can be earned for ever.",
    "open access": "Open access is where an unregulated fishery ends up: effort grows until it no longer "
    "pays, or until the fleet has no more to give.",
}
_SEVERAL_STOCKS = (
    "Where stocks eat one another, compete or are caught together, they cannot all give their largest catch "
    "at once. The row MSY is the largest total catch, with a unit of every stock counted alike; it may "
    "sacrifice a stock to get more of another."
)
_OWN = (
    "Each stock is measured against its own MSY, in the next table: its largest lasting catch if every fleet "
    "were managed for it alone. Those catches cannot be added up."
)
_JOINT = "With so many stocks, each is measured against its part in that total, in the next table."


def _points(study: Study, words: Words, references: References) -> Iterator[Block]:
    points = {name[0].upper() + name[1:]: row for name, row in references.points.items()}
    if study.unfished and study.unfished.values:
        points = {"No fishing": dict(study.unfished.values)} | points
    note = (
        "MSY and MEY keep within the model's bounds on effort and stocks; open access keeps only those on "
        "effort."
    )
    if optimal := study.optimal if words.endless else None:
        points["Optimal long run"] = dict(optimal.values)
        note += " The optimal long run differs from MEY because it counts early profit for more than late."
    wanted = _POINTS if has_profit(study.problem) else ["MSY"]
    if missing := [name for name in wanted if name not in references.points]:
        note += f" No steady level was found for {listed(missing, 'or')}."
    note += "" if references.proven else f" {SAMPLED}"
    columns = words.state(has_profit(study.problem))
    rows = [[name, *(row[column.key] for column in columns)] for name, row in points.items()]
    yield Paragraph(" ".join(_POINTS[name] for name in wanted))
    yield Sheet(
        "reference_points",
        "Levels at which the fishery can stay",
        [text_column("point"), *columns],
        rows,
        note,
        stressed=[len(rows) - 1] if optimal else [],
    )


def _by_stock(study: Study, words: Words, own: bool) -> Iterator[Block]:
    problem, rows = study.problem, []
    for name, found in study.yardsticks.items():
        stock = problem.stocks[name]
        rows.append(
            [stock.label, stock.unit, found.catch, found.stock, found.mortality, stock.initial / found.stock]
        )
    columns = [
        text_column("stock"),
        text_column("unit"),
        Column("msy", "MSY", words.rate_unit("")),
        Column("bmsy", "Bmsy"),
        Column("fmsy", "Fmsy", words.rate_unit("")),
        Column("b_over_bmsy", "B/Bmsy now", style="ratio"),
    ]
    if not any(row[1] for row in rows):
        columns, rows = [columns[0], *columns[2:]], [[row[0], *row[2:]] for row in rows]
    note = (
        "B is the size of a stock, and F its catch as a share of that size. Bmsy and Fmsy are their values "
        "at MSY"
    )
    note += ", whatever floors, quotas and effort limits the model sets." if own else "."
    if lacking := [
        words.label(n) for n in structure_of(problem).section("catch") if n not in study.yardsticks
    ]:
        note += f" None was found for {listed(lacking, 'or')}."
    note += "" if all(found.proven for found in study.yardsticks.values()) else f" {SAMPLED}"
    title = "Each stock's own MSY" if own else "Each stock's part in the total MSY"
    if rows:
        yield Sheet(
            "msy_by_stock",
            title if len(problem.stocks) > 1 else "The stock against its MSY",
            columns,
            rows,
            note,
        )


def reference_points(study: Study, words: Words) -> Iterator[Block]:
    if isinstance(study.references, Omitted):
        yield left_out(study.references)
        return
    yield from _points(study, words, study.references)
    if len(study.problem.stocks) > 1:
        yield Paragraph(
            f"{_SEVERAL_STOCKS} {_OWN if study.references.own else _JOINT}",
            "What MSY means with several stocks.",
        )
    yield from _by_stock(study, words, study.references.own)


def _ratio_sheet(study: Study, words: Words) -> Sheet:
    columns = [
        Column(f"{key}.{name}", heading, style="ratio", group=words.label(name))
        for name in study.yardsticks
        for key, heading in (("b_over_bmsy", "B/Bmsy"), ("f_over_fmsy", "F/Fmsy"))
    ]
    rows = [
        [
            s.name,
            *(float(r) for name in study.yardsticks for r in study.ratios(name, s[name], s[f"catch.{name}"])),
        ]
        for s in study.scenarios
    ]
    note = (
        "B/Bmsy below 1 means that the stock is smaller than at its MSY, and F/Fmsy above 1 that it is "
        "fished harder. A stock that has died out has no F."
    )
    stressed = [k for k, s in enumerate(study.scenarios) if s.kind == "optimal"]
    columns.insert(0, text_column("scenario"))
    return Sheet(
        "scenario_status", f"The stocks against MSY {words.lasting}", columns, rows, note, stressed=stressed
    )


def scenarios(study: Study, words: Words) -> Iterator[Block]:
    if len(study.scenarios) < 2:
        yield left_out(
            study.references
            if isinstance(study.references, Omitted)
            else Omitted("no reference point was found")
        )
        return
    problem = study.problem
    yield Paragraph(
        "Apart from an optimal plan, each scenario sets its efforts today and never changes them. It "
        "starts from today's stocks, so it need not reach the reference point whose effort it uses."
    )
    columns = [*value_columns(study, words), *words.levels(problem.efforts, f"Effort {words.lasting}")]
    columns += [
        *words.levels(problem.stocks, f"Stock {words.lasting}"),
        *words.catches(f"Catch {words.lasting}"),
    ]
    rows = [[scenario.name, *values_of(study, scenario, columns)] for scenario in study.scenarios]
    stressed = [k for k, scenario in enumerate(study.scenarios) if scenario.kind == "optimal"]
    columns.insert(0, text_column("scenario"))
    yield Sheet("scenarios", "What each scenario earns and leaves", columns, rows, stressed=stressed)
    if study.yardsticks:
        yield _ratio_sheet(study, words)
    else:
        yield aside(f"B/Bmsy and F/Fmsy are left out because {_no_yardstick(study).reason}.")
    yield from remark_blocks(study, words, study.scenarios)


def _no_yardstick(study: Study) -> Omitted:
    if isinstance(study.references, Omitted):
        return study.references
    return Omitted("no stock was found to have a largest lasting catch to measure against")


def kobe(study: Study, words: Words) -> Iterator[Block]:
    if not study.yardsticks:
        yield left_out(_no_yardstick(study))
        return
    note = (
        "To the left of the upright line a stock is below the size that gives its MSY; above the level "
        f"line it is fished harder than that. Markers show where each scenario is {words.lasting}. One "
        "beyond the scale is drawn on its edge. A stock that dies out has no marker."
    )
    yield Picture("kobe", "Stock size and fishing pressure against MSY", note, partial(figures.kobe, study))
