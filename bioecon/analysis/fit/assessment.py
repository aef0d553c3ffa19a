"""From a history to the answer of `fit`, and to the problem that it writes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from bioecon.analysis.fit import stock_file
from bioecon.analysis.fit.fitting import Fitted, fitted
from bioecon.analysis.fit.history import History, Observed
from bioecon.analysis.fit.own_file import fitted_document
from bioecon.analysis.fit.own_model import definite, own_model, with_catch_rates
from bioecon.analysis.fit.production import FLEET, ProductionForm, production_model
from bioecon.analysis.fit.ridge import peak_of, ridge_of
from bioecon.analysis.fit.stock_file import Economics
from bioecon.analysis.fit.tables import Detail, cautions, listed, tables_of
from bioecon.model.problem import Problem
from bioecon.model.queries import structure_of
from bioecon.runner.answer import Answer

_LOW_START, _HIGH_START = 0.05, 1.5


@dataclass(frozen=True)
class Assessment:
    """The answer; then the problem, with the comments of its file and what to tell those who will use it."""

    answer: Answer
    document: dict[str, Any]
    comments: Mapping[str, str]
    problem_warnings: tuple[str, ...]


def assess_stock(
    history: History,
    form: ProductionForm,
    yearly: bool,
    level: float,
    economics: Economics | None,
    title: str,
) -> Assessment:
    """Without `economics` nobody has asked for the problem, and the slow search for its box is spared."""
    build = partial(production_model, history, form)
    fit = fitted(build, yearly, level, lambda model: [name for name in model.quantities if name != FLEET])
    continuous, shape = _for_the_file(fit, form, yearly)
    ridge = ridge_of(continuous) if economics else peak_of(continuous)
    limits = list(stock_file.box_cautions(continuous, ridge))
    if form.shape is None:
        limits.append(
            f"The shape is fixed at p = {shape:.4g}, and the fuzzy numbers leave out its uncertainty."
        )
    document = stock_file.document_of(continuous, ridge, shape, economics or Economics(), title)
    document["source"] = " ".join([document["source"], *limits])
    values = ", ".join(f"{name} {ridge.peak[name]:.5g}" for name in ("r", "K", "MSY"))
    which = f"The problem holds the fit of the differential equation ({values}), which the optimizer solves."
    which += " The table shows the yearly model; --dynamics continuous shows the other." * yearly
    told = [which, *limits, *stock_file.economic_cautions(continuous, ridge, economics)] if economics else []
    lines = {
        name: fit.estimates[name].value for name in ("K", "Bmsy", "MSY") if fit.estimates[name].identified
    }
    warnings = [*cautions(fit, _remedy(form)), *_start_cautions(fit)]
    caption = f"{title}, as a {'yearly difference' if yearly else 'differential'} equation"
    return Assessment(
        _answer(fit, ["B"], warnings, lines, caption), document, stock_file.COMMENTS, tuple(told)
    )


def _for_the_file(fit: Fitted, form: ProductionForm, yearly: bool) -> tuple[Fitted, float]:
    """The differential equation's fit with a fixed shape, and that shape."""

    def continuous(chosen: ProductionForm, wanted: list[str]) -> Fitted:
        return fitted(
            partial(production_model, fit.model.history, chosen), False, fit.level, lambda _: wanted
        )

    if form.shape is not None:
        return continuous(form, ["K", "MSY"]) if yearly else fit, form.shape
    free = continuous(form, ["p"]) if yearly else fit
    shape = stock_file.short(np.exp(free.best.quantities[0, free.model.position("p")]))
    return continuous(replace(form, shape=shape), ["K", "MSY"]), shape


def assess_problem(
    history: History, problem: Problem, estimate: Sequence[str], yearly: bool, level: float
) -> Assessment:
    problem, keys = definite(problem, estimate)
    build = partial(own_model, with_catch_rates(history, problem, keys), problem, keys)
    fit = fitted(build, yearly, level, lambda model: list(model.quantities))
    continuous = fitted(build, False, level, lambda model: keys) if yearly else fit
    document, told = fitted_document(continuous, problem, keys)
    if yearly:
        told.insert(0, "The problem holds the fit of the differential equation, not the yearly one shown.")
    warnings = [*cautions(fit, "Estimate fewer parameters, or add data."), *_assumptions(fit, problem, keys)]
    answer = _answer(fit, list(problem.stocks), warnings, {}, problem.title)
    comments = {"parameters": "Each fuzzy NAME_error is an independent error of the fit, in standard errors."}
    return Assessment(answer, document, comments, tuple(told))


def _answer(
    fit: Fitted, names: list[str], warnings: list[str], lines: dict[str, float], caption: str
) -> Answer:
    stocks, series, _ = fit.model.paths(fit.best.unknowns)
    if any(np.isnan(estimate.value) for estimate in fit.estimates.values()):
        caption += "\nNot identifiable: very different stocks fit as well as this one"
    detail = Detail(fit.model.history, dict(zip(names, stocks, strict=True)), series, lines, caption)
    return Answer(tables_of(fit, names), tuple(warnings), detail)


def _remedy(form: ProductionForm) -> str:
    remedies = ["--shape or a simpler --model"] * (form.shape is None)
    remedies += ["--initial K if the stock was unfished at first"] * (not form.starts_at_capacity)
    return f"It may help to use {', or '.join([*remedies, 'an index that both falls and recovers'])}."


def _start_cautions(fit: Fitted) -> Iterator[str]:
    start = fit.estimates["B0"].value / fit.estimates["K"].value
    if start < _LOW_START or start > _HIGH_START:
        yield (
            f"The best fit starts at {start:.2g} times K, which is hard to believe. If the stock was "
            "nearly unfished in the first year, use --initial K."
        )


def _assumptions(fit: Fitted, problem: Problem, keys: Sequence[str]) -> Iterator[str]:
    """What was assumed in setting the model against the columns."""
    history = fit.model.history
    for series in history.series:
        if series.kind is Observed.RATE:
            yield f"'{series.name}' was taken to be the catch of {series.stock} per unit of effort."
    if absolute := [f"'{series.name}'" for series in history.series if series.kind is Observed.STOCK]:
        yield f"Taken as the stock itself, in its unit: {listed(absolute)}. For an index, give --index."
    starts = {name: f"stocks.{name}.initial" for name in problem.stocks}
    if held := [
        name for name, key in starts.items() if key not in keys and key in structure_of(problem).numbers
    ]:
        yield (
            f"The start of {listed(held)} in {history.years[0]} is the file's `initial`. "
            "To estimate it, add the stock's name to --estimate."
        )
    if problem.time_unit.casefold().rstrip("s") not in ("", "year", "yr", "y", "a"):
        yield f"One row of the data was taken to be one unit of the model's time ({problem.time_unit})."
