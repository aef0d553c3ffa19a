"""Guo, Tian, Sun and Song (2023), Math. Biosci. Eng. 20, 21049-21074. The printed values are theirs."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from itertools import product

from bioecon.analysis.policy.orbits import orbits
from bioecon.analysis.steady.bionomic import BIONOMIC
from bioecon.model.problem import Problem
from bioecon.papers.claims import (
    NONE,
    Claim,
    coexisting,
    load_bundled,
    nearest_root,
    point,
    rows_of,
    stability,
)

LEVELS = (0.1, 0.5, 0.9)
_STATE = ("x", "y", "E1", "E2")
# By (w1, w2), a cell for each α. The paper has no equilibrium in the cells that are not here.
_TABLE_1 = {
    (0.1, 0.1): ("31.78 12.81", "34.23 11.37", "36.61 9.89"),
    (0.1, 0.5): ("44.21 3.87", "46.86 2.15", "49.42 0.41"),
    (0.5, 0.1): ("31.78 11.87", "34.23 10.57", "36.61 9.22"),
    (0.5, 0.5): ("44.21 3.59", "46.86 2.00", "49.42 0.38"),
    (0.9, 0.1): ("31.78 10.93", "34.23 9.76", "36.61 8.54"),
    (0.9, 0.5): ("44.21 3.30", "46.86 1.85", "49.42 0.35"),
}
TABLE_2 = {0.001: "37.00 8.68", 1: "37.98 8.11", 10: "45.19 3.25", 25: None}
_TABLE_3 = {
    (0.1, 0.1): ("36 5 0.1712 0.2101", "36 5 0.1843 0.0894"),
    (0.5, 0.1): ("36 5 0.1452 0.2101", "36 5 0.1582 0.0894"),
    (0.9, 0.1): ("36 5 0.1192 0.2101", "36 5 0.1322 0.0894"),
}
_OPTIMUM = "42.00 8.51 0.12 0.38"
# By figure: the release, and the order of the orbit.
ORBITS = {9: (0.5, 1), 10: (1.2, 2), 11: (1, 3), 12: (0.7, 9)}
OTHER_THRESHOLD = 1.92
_NOT_STEADY = (
    "The printed point is not a steady state. This is the root of the paper's optimality conditions."
)
_NEGATIVE = "The root needs a negative effort on the prey, so no fleet can hold it."
_OTHER_ORDER = f"The printed order appears with yT = {OTHER_THRESHOLD}, not with the stated 2.3."


def published() -> Problem:
    return load_bundled("guo-2023").set(alpha_cut="published")


def lightly_fished() -> Problem:
    return published().set(w1=0.2, w2=0.2, e1=0.015, e2=0.001)


def pulsed(**changes: float) -> Problem:
    return published().set({"w1": 0.2, "w2": 0.2, **changes})


def _cells(table: Mapping[tuple[float, float], tuple[str, ...]]) -> Iterator[tuple[str, Problem, str | None]]:
    base = published()
    for w1, w2, alpha in product(LEVELS, repeat=3):
        printed = dict(zip(LEVELS, table.get((w1, w2), ()), strict=False)).get(alpha)
        yield f"w1={w1}, w2={w2}, α={alpha}", base.set(w1=w1, w2=w2, alpha=alpha), printed


def _tables() -> Iterator[Claim]:
    for case, problem, printed in _cells(_TABLE_1):
        yield from point("Table 1", case, _STATE[:2], printed, next(iter(coexisting(problem, None)), None))
    for g, printed in TABLE_2.items():
        found = next(iter(coexisting(lightly_fished().set(g=g), "constant")), None)
        yield from point("Table 2", f"g={g}", _STATE[:2], printed, found)
        if printed:
            yield Claim("Table 2", f"g={g}: stability", "stable", stability(found), remark="Checked locally.")
    for case, problem, printed in _cells(_TABLE_3):
        both = (row for row in rows_of(BIONOMIC, problem.set(s1=0.5)) if row["E1"] > 0 and row["E2"] > 0)
        yield from point("Table 3", case, _STATE, printed, next(both, None))


def _optimum() -> Iterator[Claim]:
    root = nearest_root(published(), _OPTIMUM)
    yield from point("Section 4.1", "optimum", _STATE, _OPTIMUM, root, _NOT_STEADY)
    yield Claim(
        "Section 4.1", "optimum: kind of point", "maximum", root["verdict"] if root else NONE, _NEGATIVE
    )


def _order(problem: Problem) -> float | str:
    (orbit,) = rows_of(orbits("pulse"), problem)
    return orbit["order"] if orbit["kind"] == "periodic" else str(orbit["kind"])


def _orbits() -> Iterator[Claim]:
    (orbit,) = rows_of(orbits("pulse"), pulsed(tau=0, pulse2=40))
    found = f"{orbit['kind']} without {orbit['absent'] or 'loss'}"
    yield Claim("Figure 8", "τ=0: orbit", "periodic without y", found)
    for figure, (tau, order) in ORBITS.items():
        yield Claim(
            f"Figure {figure}", f"τ={tau}: order", Decimal(order), _order(pulsed(tau=tau)), _OTHER_ORDER
        )
    for figure, (tau, order) in ORBITS.items():
        other = _order(pulsed(tau=tau, yT=OTHER_THRESHOLD))
        case, remark = f"τ={tau}, yT={OTHER_THRESHOLD}: order", "This yT is ours, not the paper's."
        yield Claim(f"Figure {figure}", case, Decimal(order), other, remark=remark)


def claims() -> Iterator[Claim]:
    yield from _tables()
    yield from _optimum()
    yield from _orbits()
