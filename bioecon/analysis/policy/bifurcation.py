"""How the long run changes over the range of one parameter."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from bioecon.analysis.policy import maps, wording
from bioecon.analysis.policy.equilibria import points_of, rates_at
from bioecon.analysis.policy.maps import Range
from bioecon.analysis.policy.orbits import COLUMNS, Fate, fate_of
from bioecon.errors import InputError
from bioecon.model.problem import Problem
from bioecon.model.reader import is_number
from bioecon.runner.answer import Analysis, Answer, Cell, Table, one_at_a_time
from bioecon.systems.control import state_columns
from bioecon.systems.hybrid import setting_of
from bioecon_solvers.core.failure import SolverFailure
from bioecon_solvers.hybrid import HybridSetting, Orbit, branches, end_of

_MOST_POINTS = {1: 100_000, 2: 1_000}
_USUAL_POINTS = {1: 201, 2: 31}
# Two bifurcations are one within this share of the range, and that share of the stocks.
_SAME_VALUE, _SAME_POINT = 1e-6, 1e-4
# A branch that stops within this share of an end of the range only runs out of it.
_AT_END = 1e-9
_HALVINGS = 24


@dataclass(frozen=True)
class _Sweep:
    """The problem along a range. A position runs from 0 to 1."""

    base: Problem
    policy: str | None
    over: Range

    def problem(self, position: float) -> Problem:
        return self.base.set({self.over.key: self.over.value(position)})

    def setting(self, position: float) -> HybridSetting:
        return setting_of(self.problem(position), self.policy)


def _of_equilibria(sweep: _Sweep) -> Answer:
    problem, name = sweep.base, sweep.over.name
    rows: list[list[Cell]] = []
    changes: list[list[Any]] = []
    middle = sweep.problem(0.5)
    found = branches(points_of([middle], sweep.policy)[0].system, sweep.setting)
    for number, branch in enumerate((b for b in found if any(s.equilibrium.kind for s in b)), 1):
        for station in branch:
            one, value = station.equilibrium, sweep.over.value(station.position)
            if not (one.kind or station.change):
                continue
            cells = [*one.point.x.tolist(), *rates_at(middle, sweep.policy, one).tolist()]
            rows.append([value, number, one.kind or "boundary", one.stable, *cells, wording.region(one.mode)])
            # Two branches meet at most bifurcations, and each reports it.
            seen = (c for c in changes if abs(c[0] - value) < _SAME_VALUE * sweep.over.width)
            near = _SAME_POINT * (np.abs(one.point.x) + one.point.scales)
            twin = next((c for c in seen if (np.abs(c[2 : 2 + len(near)] - one.point.x) < near).all()), None)
            if twin and station.change == "pitchfork":
                twin[1] = station.change
            if station.change and not twin and _AT_END < station.position < 1 - _AT_END:
                frequency = min(one.eigenvalues.tolist(), key=lambda v: abs(v.real), default=0j).imag
                period = 2 * math.pi / abs(frequency) if station.change == "hopf" else None
                changes.append([value, station.change, *cells, period])
    columns = state_columns(problem)
    tables = {
        "bifurcations": Table([name, "kind", *columns, "period"], sorted(changes, key=lambda row: row[0])),
        "branches": Table([name, "branch", "kind", "stable", *columns, "region"], rows),
    }
    return Answer(tables, () if rows else ("No equilibrium was found in the range.",))


def _change(sweep: _Sweep, left: tuple[float, Fate], right: tuple[float, Fate]) -> list[Cell]:
    """The place between two samples at which the simpler of their orbits ends."""
    simpler, other = sorted((left, right), key=lambda pair: (pair[1].order or math.inf, -sum(pair[1].absent)))
    orbit, labels = simpler[1].attractor, [left[1].label, right[1].label]
    if isinstance(orbit, Orbit) and (end := end_of(orbit, sweep.setting, simpler[0], other[0])):
        return [sweep.over.value(end[0]), end[1], *labels]
    low, high = left[0], right[0]
    for _ in range(_HALVINGS):
        fate = _fate(sweep, middle := (low + high) / 2)
        low, high = (middle, high) if isinstance(fate, Fate) and fate.label == labels[0] else (low, middle)
    return [sweep.over.value((low + high) / 2), "change of attractor", *labels]


def _fate(sweep: _Sweep, position: float) -> Fate | str:
    try:
        return fate_of(sweep.problem(position), sweep.policy)
    except SolverFailure as failure:
        return str(failure)


def _of_orbits(sweep: _Sweep, points: int) -> Answer:
    name, stocks = sweep.over.name, sweep.base.stocks
    samples = [(position, _fate(sweep, position)) for position in np.linspace(0, 1, points).tolist()]
    failed = [(position, fate) for position, fate in samples if isinstance(fate, str)]
    if len(failed) == points:
        raise SolverFailure(failed[0][1])
    fates = [(position, fate) for position, fate in samples if isinstance(fate, Fate)]
    rows = [
        [sweep.over.value(position), *fate.cells(), *point[2:]]
        for position, fate in fates
        for point in fate.points()
    ]
    changes = [
        _change(sweep, left, right) for left, right in pairwise(fates) if left[1].label != right[1].label
    ]
    tables = {
        "bifurcations": Table([name, "kind", "before", "after"], changes),
        "branches": Table([name, *COLUMNS, *stocks], rows),
    }
    warnings = [
        f"{len(failed)} values are left out. At {name} = {sweep.over.value(p):.6g}: {why}"
        for p, why in failed[:1]
    ]
    return Answer(tables, tuple(warnings))


def _over_one(policy: str | None, over: Range, points: int, problem: Problem) -> Answer:
    sweep = _Sweep(problem, policy, over)
    return (
        _of_equilibria(sweep)
        if maps.has_equilibria(sweep.problem(0.5), policy)
        else _of_orbits(sweep, points)
    )


def _range(problem: Problem, name: str, ends: Any) -> Range:
    pair = list(ends) if isinstance(ends, list | tuple | np.ndarray) else []
    if len(pair) != 2 or not all(map(is_number, pair)) or not -math.inf < pair[0] < pair[1] < math.inf:
        raise InputError(f"over: {name}: needs two finite numbers, the lower one first, not {ends!r:.60}.")
    over = Range(name, f"stocks.{name}.initial" if name in problem.stocks else name, *map(float, pair))
    for end in (over.low, over.high):
        problem.set({over.key: end})
    return over


def bifurcation(
    problem: Problem, policy: str | None, over: Mapping[str, Any], points: int | None
) -> Analysis:
    if not isinstance(problem, Problem):
        raise InputError(f"bifurcate takes a Problem. Read one with bioecon.load({problem!r:.60}).")
    if not isinstance(over, Mapping) or len(over) not in (1, 2):
        raise InputError("over: give the range of one parameter or of two, as in --over S=0:1.")
    ranges = [_range(problem, name, ends) for name, ends in over.items()]
    count, most = _USUAL_POINTS[len(over)] if points is None else points, _MOST_POINTS[len(over)]
    if not isinstance(count, int | np.integer) or not 2 <= count <= most:
        raise InputError(f"points: must be a whole number from 2 to {most:,}, not {points!r:.60}.")
    starts = [one.name for one in ranges if one.name in problem.stocks]
    if len(starts) == len(ranges):
        return one_at_a_time("bifurcate", ("basins",), partial(maps.basins, policy, ranges, count))
    if starts:
        raise InputError(
            f"over: {starts[0]}: is a stock. Give stocks for basins, or parameters for regimes, not both."
        )
    if len(ranges) == 2:
        return one_at_a_time("bifurcate", ("regimes",), partial(maps.regimes, policy, ranges, count))
    return one_at_a_time(
        "bifurcate", ("bifurcations", "branches"), partial(_over_one, policy, ranges[0], count)
    )
