"""A printed result beside the computed one, and the rule by which they agree."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from bioecon.analysis.policy.equilibria import equilibria_under
from bioecon.analysis.steady.optima import STEADY
from bioecon.io.problem_files import bundled, load
from bioecon.model.problem import Problem
from bioecon.runner.answer import Analysis
from bioecon.runner.study import answer

Row = dict[str, Any]
NONE = "none"


@dataclass(frozen=True)
class Claim:
    """`printed` is words, or a Decimal that keeps the paper's digits. `why` is told if they disagree."""

    source: str
    quantity: str
    printed: Decimal | str
    computed: float | str
    why: str = ""
    remark: str = ""

    @property
    def gap(self) -> int | None:
        """By how many units of the last printed digit the rounded result differs, where both are numbers."""
        if isinstance(self.printed, str) or isinstance(self.computed, str):
            return None
        unit = 10.0 ** int(self.printed.as_tuple().exponent)
        return abs(round((self.computed - float(self.printed)) / unit))

    @property
    def agrees(self) -> bool:
        if isinstance(self.printed, str) or self.gap is None:
            return self.printed == self.computed
        # One unit in the last of three or more digits is within any paper's rounding.
        return self.gap <= (1 if len(self.printed.as_tuple().digits) >= 3 else 0)

    @property
    def note(self) -> str:
        own = self.why if not self.agrees else "Differs by one in the last digit." if self.gap else ""
        return f"{own} {self.remark}".strip()


def rows_of(analysis: Analysis, problem: Problem, table: str | None = None) -> list[Row]:
    name = table or analysis.tables[0]
    return answer(analysis, problem, name).tables[name].records()


def coexisting(problem: Problem, policy: str | None) -> list[Row]:
    """The equilibria, real or virtual, at which every stock is present."""
    return [
        row for row in rows_of(equilibria_under(policy), problem) if all(row[s] > 0 for s in problem.stocks)
    ]


def nearest_root(problem: Problem, printed: str) -> Row | None:
    """Of the steady states that `steady` lists, the one whose stocks lie nearest to the printed ones."""
    x, y = map(float, printed.split()[:2])
    return min(
        rows_of(STEADY, problem), key=lambda row: math.hypot(row["x"] / x - 1, row["y"] / y - 1), default=None
    )


def load_bundled(name: str) -> Problem:
    """The bundled problem, even where the user has a file of that name."""
    return load(bundled()[name])


def stability(row: Row | None) -> str:
    return NONE if row is None else "stable" if row["stable"] else "not stable"


def point(
    source: str,
    case: str,
    names: Sequence[str],
    printed: str | None,
    found: Mapping[str, Any] | None,
    why: str = "",
) -> Iterator[Claim]:
    """A claim for each coordinate of a printed point; or one, where the paper says that there is none."""
    if printed is None:
        yield Claim(source, f"{case}: ({', '.join(names)})", NONE, NONE if found is None else "exists", why)
        return
    for name, digits in zip(names, printed.split(), strict=True):
        yield Claim(source, f"{case}: {name}", Decimal(digits), NONE if found is None else found[name], why)
