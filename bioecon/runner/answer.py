"""What an analysis returns for one problem: plain tables, cheap enough to make 100,000 times."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from bioecon.errors import BioeconError, InputError, SolveError
from bioecon.model.problem import Problem
from bioecon.model.queries import origin_of, refusal_of, structure_of
from bioecon_solvers.core.failure import SolverFailure
from bioecon_solvers.core.symbolic import Array

Cell = float | int | bool | str | None
# Columns that give way to a user's name, and so lose their brackets only in the finished table.
SEARCH, ESTIMATE = "(search)", "(estimate)"
# What each says of a row that was stored without it.
UNSTATED = {SEARCH: "sampled", ESTIMATE: "inner"}


def searched(proven: bool) -> str:
    """Whether a list of roots is known to be complete."""
    return "proven" if proven else "sampled"


@dataclass(frozen=True, slots=True)
class Table:
    """Column names, and rows of as many cells. None or NaN is an empty cell. An array spares memory."""

    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]] | Array

    def records(self) -> list[dict[str, Any]]:
        return [dict(zip(self.columns, row, strict=True)) for row in self.rows]


@dataclass(frozen=True, slots=True)
class Answer:
    """Tables by name, warnings in plain words, and whatever else the verb's figure needs."""

    tables: Mapping[str, Table]
    warnings: tuple[str, ...] = ()
    detail: Any = None


Outcome = Answer | BioeconError


@dataclass(frozen=True)
class Analysis:
    """A question that can be put to many problems.

    `solve(problems, wanted)` yields an outcome for each problem, with at least the `wanted` tables. It gets
    `chunk` neighbouring cases at a time, and may share work among them but not between calls, so that results
    do not depend on how the chunks are spread over workers. It must be picklable.
    """

    name: str
    tables: tuple[str, ...]
    solve: Callable[[Sequence[Problem], tuple[str, ...]], Iterable[Outcome]]
    chunk: int = 1


def attempt(problem: Problem, solve: Callable[[], Answer]) -> Outcome:
    """The answer, or the error that stands in its place."""
    try:
        return solve()
    except SolverFailure as failure:
        return SolveError(f"{origin_of(problem)}: {failure}")
    except BioeconError as error:
        return error


def one_at_a_time(name: str, tables: tuple[str, ...], solve: Callable[[Problem], Answer]) -> Analysis:
    """The analysis whose cases share nothing but what has been compiled."""
    return Analysis(name, tables, partial(_each, solve))


def _each(
    solve: Callable[[Problem], Answer], problems: Sequence[Problem], wanted: tuple[str, ...]
) -> Iterator[Outcome]:
    return (attempt(problem, partial(solve, problem)) for problem in problems)


def clash(problem: Problem, columns: Sequence[str], table: str) -> InputError | None:
    """The error for a user's name that is also one of a table's own columns, if there is one."""
    for name, count in Counter(columns).items():
        if count > 1:
            sections = ("stocks", "efforts", "indices", "parameters")
            section = next((s for s in sections if name in getattr(structure_of(problem), s)), "grid")
            cause = f"the name clashes with the column '{name}' of the table '{table}'. Rename it"
            return refusal_of(problem, f"{section}.{name}", f"{cause}, for example to '{name}_1'.")
    return None
