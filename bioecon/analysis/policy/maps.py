"""Maps of the long run: regimes over two parameters, and basins over the starts."""

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from bioecon.analysis.policy import wording
from bioecon.analysis.policy.equilibria import CHUNK, points_of
from bioecon.analysis.policy.orbits import Fate, fate_of
from bioecon.model.problem import Problem
from bioecon.runner.answer import Answer, Cell, Table
from bioecon.systems.hybrid import system_of
from bioecon_solvers.core.failure import SolverFailure
from bioecon_solvers.core.symbolic import Array
from bioecon_solvers.hybrid import Equilibrium, equilibria

_FAILED = "failed"
# Two attractors are one within this share of their stocks, and that share of the stocks' scales.
_SAME_POINT, _SAME_ZERO = 1e-5, 1e-8


@dataclass(frozen=True)
class Range:
    """`name` heads the column, and `key` is what is set."""

    name: str
    key: str
    low: float
    high: float

    @property
    def width(self) -> float:
        return self.high - self.low

    def value(self, position: float) -> float:
        return min(max(float(f"{self.low + position * self.width:.15g}"), self.low), self.high)


def has_equilibria(problem: Problem, policy: str | None) -> bool:
    """Whether neither pulses nor time drive the stocks."""
    system = system_of(problem, policy, accounts=False)
    return system.pulse is None and system.autonomous


def _cells(
    problem: Problem, ranges: Sequence[Range], count: int
) -> Iterator[tuple[tuple[float, ...], Problem]]:
    axes = ([one.value(k / (count - 1)) for k in range(count)] for one in ranges)
    for values in itertools.product(*axes):
        yield values, problem.set({one.key: value for one, value in zip(ranges, values, strict=True)})


def _fates(
    problem: Problem, policy: str | None, ranges: Sequence[Range], count: int, warnings: list[str]
) -> Iterator[tuple[tuple[float, ...], Fate | None]]:
    for values, case in _cells(problem, ranges, count):
        try:
            yield values, fate_of(case, policy)
        except SolverFailure as failure:
            warnings[:] = warnings or [f"Some cells failed. The first is {values}: {failure}"]
            yield values, None


def _regime(found: list[Equilibrium]) -> list[Cell]:
    labels = []
    for one in found:
        if one.stable and one.kind != "virtual":
            region = wording.region(one.mode) if one.kind == "regular" else ""
            lacking = wording.lacking(one.mode.system.names, list(one.absent))
            labels.append(one.kind + lacking + (f" ({region})" if region else ""))
    counts = Counter(one.kind for one in found)
    regime = " + ".join(sorted(labels)) or "no stable equilibrium"
    return [regime, len(labels), counts["regular"], counts["virtual"], counts["pseudo"]]


def regimes(policy: str | None, ranges: Sequence[Range], count: int, problem: Problem) -> Answer:
    """The stable equilibria in each cell; under pulses or seasons, what the start settles on."""
    names, warnings = [one.name for one in ranges], list[str]()
    rows: list[list[Cell]] = []
    if not has_equilibria(problem, policy):
        for values, fate in _fates(problem, policy, ranges, count, warnings):
            rows.append(
                [*values, *([fate.label, *fate.cells()[1:4]] if fate else [_FAILED, None, None, None])]
            )
        return Answer(
            {"regimes": Table([*names, "regime", "order", "period", "multiplier"], rows)}, tuple(warnings)
        )
    cells = _cells(problem, ranges, count)
    while chunk := list(itertools.islice(cells, CHUNK)):
        found = equilibria(points_of([case for _, case in chunk], policy))
        rows += [[*values, *_regime(own.found)] for (values, _), own in zip(chunk, found, strict=True)]
    return Answer({"regimes": Table([*names, "regime", "stable", "regular", "virtual", "pseudo"], rows)})


def basins(policy: str | None, ranges: Sequence[Range], count: int, problem: Problem) -> Answer:
    """The attractor of each start. They are numbered as met, and told apart by one of their points."""
    known: list[tuple[str, Array]] = []
    rows: list[list[Cell]] = []
    stocks, warnings = problem.stocks, list[str]()
    for values, fate in _fates(problem, policy, ranges, count, warnings):
        if fate is None or fate.attractor is None:
            rows.append([*values, None, fate.label if fate else _FAILED, *[None] * len(stocks)])
            continue
        x = np.array(fate.points()[0][2:], dtype=float)
        near = _SAME_POINT * np.abs(x) + _SAME_ZERO * fate.run.point.scales
        same = (
            k for k, (label, y) in enumerate(known) if label == fate.label and (np.abs(x - y) <= near).all()
        )
        if (number := next(same, len(known))) == len(known):
            known.append((fate.label, x))
        rows.append([*values, number + 1, fate.label, *known[number][1].tolist()])
    columns = [*(one.name for one in ranges), "attractor", "regime", *(f"final.{name}" for name in stocks)]
    return Answer({"basins": Table(columns, rows)}, tuple(warnings))
