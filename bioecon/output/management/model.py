"""The sections that state the model: its equations and its parameters."""

import math
from collections.abc import Iterator
from typing import Any

from bioecon.analysis.advice.study import Study
from bioecon.model.expressions import Node
from bioecon.model.imprecise import cut
from bioecon.model.problem import Problem
from bioecon.model.queries import (
    as_written,
    constants_of,
    defining_points,
    formulas_of,
    has_opposites,
    imprecise_of,
    policy_label,
    structure_of,
    text_of,
)
from bioecon.output.documents.blocks import Block, Column, Formula, Sheet
from bioecon.output.management.equations import Typesetter, can_be_set, symbol
from bioecon.output.management.words import Words, aside, index_name, index_value, text_column
from bioecon.systems.profit import has_profit, has_value, written_profit

# Typesetting takes long beyond this, and nobody reads such a formula in any form.
_MOST_TERMS = 400


def _formula(problem: Problem, label: str, left: tuple[str, str], node: Node, plain: str) -> Formula:
    """`left` is the left-hand side, in TeX and as plain text."""
    text = f"{left[1]} = {plain}" if left[1] else plain
    if sum(1 for _ in node.walk()) > _MOST_TERMS or not all(map(can_be_set, [left[1], *node.names()])):
        return Formula(label, [], text)
    first, *rest = Typesetter(constants_of(problem)).pieces(node)
    return Formula(label, [f"{left[0]} = {first}" if left[0] else first, *rest], text)


def _entry(problem: Problem, label: str, key: str, left: tuple[str, str] = ("", "")) -> Formula:
    return _formula(problem, label, left, formulas_of(problem)[key], text_of(problem, key))


def _named(name: str) -> tuple[str, str]:
    return symbol(name), name


def _word(word: str, of: str = "") -> tuple[str, str]:
    return rf"\mathrm{{{word}}}" + (f"_{{{symbol(of)}}}" if of else ""), f"{word} of {of}" if of else word


def _dynamics(problem: Problem, words: Words) -> Iterator[Formula]:
    formulas = formulas_of(problem)
    for name in problem.stocks:
        growth, plain = formulas[f"growth.{name}"], text_of(problem, f"growth.{name}")
        terms = growth.args if growth.op == "+" else (growth,)
        if catch := formulas.get(f"catch.{name}"):
            terms += (Node("neg", (catch,)),)
            plain += f" - ({text_of(problem, f'catch.{name}')})"
        left = rf"\dfrac{{\mathrm{{d}}{symbol(name)}}}{{\mathrm{{d}}t}}", f"d{name}/dt"
        yield _formula(problem, f"Change in {words.label(name)}", left, Node("+", terms), plain)
    for name in structure_of(problem).definitions:
        yield _entry(problem, "Definition", f"definitions.{name}", _named(name))
    for name in structure_of(problem).section("catch"):
        yield _entry(problem, f"Catch of {words.label(name)}", f"catch.{name}", _word("catch", name))


def _economics(problem: Problem, words: Words) -> Iterator[Formula]:
    formulas, finite = formulas_of(problem), math.isfinite(problem.horizon)
    if has_profit(problem):
        yield _formula(problem, "Profit", _word("profit"), *written_profit(problem))
    if terminal := finite and "economics.terminal_value" in formulas:
        yield _entry(problem, "Value left at the end", "economics.terminal_value", _word("remainder"))
    if has_value(problem):
        setter, end = Typesetter({}), f"{problem.horizon:.10g}"
        rate, top = (
            setter.tex(Node("number", number=v)) for v in (problem.discount, problem.horizon if finite else 0)
        )
        weight = rf"\mathrm{{e}}^{{-{rate}\,t}}\," * (problem.discount > 0)
        top = top if finite else r"\infty"
        pieces = [rf"\mathrm{{value}} = \int_0^{{{top}}} {weight}\mathrm{{profit}}\ \mathrm{{d}}t"]
        pieces += [rf"{{}}+ \mathrm{{e}}^{{-{rate}\times {top}}}\,\mathrm{{remainder}}"] * terminal
        plain = f"value = integral from 0 to {end} of exp(-{problem.discount:.10g}*t)*profit"
        yield Formula("Present value", pieces, plain + " + discounted remainder" * terminal)
    for name in structure_of(problem).section("economics.release_cost"):
        yield _entry(
            problem, f"Cost per unit of {words.label(name)} released", f"economics.release_cost.{name}"
        )
    for section, when in (("constraints", "At all times"), ("final", "At the end")):
        for name in structure_of(problem).section(section):
            yield _entry(problem, f"{when}: {name}", f"{section}.{name}")


def _policies(problem: Problem, words: Words) -> Iterator[Formula]:
    structure = structure_of(problem)
    for policy, harvest in structure.harvests.items():
        label = f"Rule “{policy_label(problem, policy)}”"
        for key, phrase in ((harvest.trigger, "pulse when"), (harvest.period, "time between pulses")):
            if key:
                yield _entry(problem, f"{label}: {phrase}", key)
        for name in structure.section(harvest.effort):
            yield _entry(problem, label, f"{harvest.effort}.{name}", _named(name))
        for name in structure.section(harvest.release):
            yield _entry(problem, label, f"{harvest.release}.{name}", _word("release", name))


def _variables(problem: Problem) -> Sheet:
    rows: list[list[Any]] = [
        [n, s.label, s.unit, s.initial, s.min, s.max, s.limit] for n, s in problem.stocks.items()
    ]
    rows += [[n, e.label, e.unit, None, e.min, e.max, None] for n, e in problem.efforts.items()]
    columns = [text_column(key) for key in ("symbol", "meaning", "unit")]
    headings = {"initial": "Today", "min": "Minimum", "max": "Maximum", "limit": "Limit"}
    columns += [Column(key, heading, style="exact", infinite="none") for key, heading in headings.items()]
    kept = [k for k in range(len(columns)) if any(row[k] not in (None, "") for row in rows)]
    note = "The optimal plan must keep within the minimum and maximum." + " A limit is only watched." * (
        6 in kept
    )
    return Sheet(
        "variables",
        "Stocks and efforts",
        [columns[k] for k in kept],
        [[row[k] for k in kept] for row in rows],
        note,
    )


def equations(study: Study, words: Words) -> Iterator[Block]:
    problem = study.problem
    yield _variables(problem)
    yield from _dynamics(problem, words)
    yield from _economics(problem, words)
    yield from _policies(problem, words)
    if has_opposites(problem):
        yield aside("A bar over a parameter takes it at the opposite position in its range.")


def _imprecise(problem: Problem) -> Sheet:
    rows = []
    for name, number in imprecise_of(problem).items():
        points = defining_points(problem)[name]
        low, high = cut(points, problem.indices.get("alpha", 1.0), problem.alpha_cut == "published")
        given = f"{number.shape} ({', '.join(f'{point:.6g}' for point in points)})"
        position = str(as_written(problem, "parameters", name, "at", default=0.5))
        rows.append([name, given, low, high, position, problem.parameters[name]])
    columns = [text_column("parameter"), text_column("given", "Given as")]
    columns += [Column("low", "Low end", style="exact"), Column("high", "High end", style="exact")]
    columns += [text_column("at", "Position"), Column("value", "Value used", style="exact")]
    note = "The position runs from 0 at the low end to 1 at the high end."
    if problem.indices:
        note += (
            " Here "
            f"{', '.join(f'{index_name(name)} = {index_value(v)}' for name, v in problem.indices.items())}."
        )
    return Sheet("imprecise_parameters", "Parameters that are known only roughly", columns, rows, note)


def parameters(study: Study, words: Words) -> Iterator[Block]:
    problem, structure = study.problem, structure_of(study.problem)
    if structure.imprecise:
        yield _imprecise(problem)
    values = dict(problem.parameters) | ({} if structure.imprecise else dict(problem.indices))
    rows: list[list[Any]] = [
        [name, value, text_of(problem, f"parameters.{name}") if name in structure.named else ""]
        for name, value in values.items()
        if name not in structure.imprecise
    ]
    rows += [[f"discount rate {words.per_time}", problem.discount, ""]] * has_value(problem)
    columns = [text_column("parameter"), Column("value", "Value", style="exact")]
    columns += [text_column("formula")] * any(row[2] for row in rows)
    if rows:
        yield Sheet("parameters", "Parameters with one value", columns, [row[: len(columns)] for row in rows])
    elif not structure.imprecise:
        yield aside("The model has no named parameters: its numbers stand in the equations.")
