"""The user's labels and units, in sentences and at the head of columns."""

import math
from collections.abc import Iterable

from bioecon.analysis.advice.scope import Omitted
from bioecon.model.problem import Effort, Problem, Stock
from bioecon.model.queries import formulas_of
from bioecon.output.documents.blocks import Column, Paragraph
from bioecon.output.documents.numerals import spoken

_MOST_NAMED = 6
# The units whose plural is known. Any other is left as the user wrote it.
_TIME_UNITS = ("year", "season", "quarter", "month", "week", "day", "hour", "decade", "generation")

SAMPLED = "The steady levels were sought by trial and without proof, so a better one may have been missed."


def listed(items: Iterable[str], last: str = "and") -> str:
    """As in "a, b and c". A long list ends by saying how many more there are."""
    words = list(items)
    if len(words) > _MOST_NAMED + 1:
        words[_MOST_NAMED:] = [f"{len(words) - _MOST_NAMED} more"]
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def aside(text: str) -> Paragraph:
    return Paragraph(text, kind="aside")


def text_column(key: str, heading: str = "") -> Column:
    return Column(key, heading or key.capitalize(), style="text")


def left_out(omitted: Omitted | str) -> Paragraph:
    omitted = Omitted(omitted) if isinstance(omitted, str) else omitted
    return Paragraph(f"Left out because {omitted.reason}.", kind="warning" if omitted.failed else "aside")


def index_name(name: str) -> str:
    return "α" if name == "alpha" else name


def index_value(value: object) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)


class Words:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.entries: dict[str, Stock | Effort] = {**problem.stocks, **problem.efforts}
        self.endless = math.isinf(problem.horizon)
        self.per_time = f"per {problem.time_unit or 'unit of time'}"
        self.time_units = problem.time_unit + "s" * (problem.time_unit in _TIME_UNITS)
        self.lasting = "in the long run" if self.endless else "on average"

    def label(self, name: str) -> str:
        return self.entries[name].label

    def fleet(self, name: str) -> str:
        """A bare symbol needs a word that says what it is."""
        return f"Effort {name}" if self.label(name) == name else self.label(name)

    def stock(self, name: str) -> str:
        return f"Stock {name}" if self.label(name) == name else self.label(name)

    def level(self, name: str, value: float) -> str:
        return f"{spoken(value)} {self.entries[name].unit}".strip()

    def money(self, value: float) -> str:
        return f"{spoken(value)} {self.problem.currency}".strip()

    def moment(self, time: float) -> str:
        if self.problem.time_unit in _TIME_UNITS:
            return f"{self.span(time)} from now"
        return f"time {spoken(time)} {self.time_units}".strip()

    def opening(self, time: float) -> str:
        """From today until this time."""
        known = self.problem.time_unit in _TIME_UNITS
        return f"for the first {self.span(time)}" if known else f"until {self.moment(time)}"

    def span(self, time: float) -> str:
        return f"{spoken(time)} {self.problem.time_unit if time == 1 else self.time_units}".strip()

    def rate_unit(self, unit: str) -> str:
        return f"{unit} {self.per_time}".strip() if unit or self.problem.time_unit else ""

    def time(self, key: str, heading: str, infinite: str = "never") -> Column:
        return Column(key, heading, self.time_units, infinite=infinite)

    def worth(self, key: str = "npv", heading: str = "Present value", group: str = "") -> Column:
        return Column(key, heading, self.problem.currency, group=group)

    def profit(self, group: str = "") -> Column:
        return Column("profit", "Profit", self.rate_unit(self.problem.currency), group=group)

    def levels(self, names: Iterable[str], group: str, prefix: str = "") -> list[Column]:
        """A column for each of these stocks or efforts, under one heading."""
        return [
            Column(prefix + name, self.label(name), self.entries[name].unit, group=group) for name in names
        ]

    def catches(self, group: str = "Catch") -> list[Column]:
        fished = (name for name in self.problem.stocks if f"catch.{name}" in formulas_of(self.problem))
        return [
            Column(f"catch.{name}", self.label(name), self.rate_unit(self.entries[name].unit), group=group)
            for name in fished
        ]

    def state(self, profit: bool, catches: bool = True) -> list[Column]:
        """Efforts, stocks, and perhaps catches and profit."""
        levels = [*self.levels(self.problem.efforts, "Effort"), *self.levels(self.problem.stocks, "Stock")]
        return [*levels, *(self.catches() if catches else []), *([self.profit()] if profit else [])]
