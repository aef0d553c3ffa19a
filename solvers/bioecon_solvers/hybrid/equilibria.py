"""The equilibria of every mode, on every face on which some states are 0, by Newton's method from many starts."""

import functools
import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from bioecon_solvers import roots
from bioecon_solvers.hybrid.balance import Equilibrium, balance_of, classify, verdict
from bioecon_solvers.hybrid.choice import attracts
from bioecon_solvers.hybrid.modes import BELOW, Mode
from bioecon_solvers.hybrid.point import Point
from bioecon_solvers.hybrid.regions import all_modes, with_collapsed
from bioecon_solvers.hybrid.rest import spectrum
from bioecon_solvers.symbolic import Array

# With more states than this, only the faces with at most two of them absent, or one present, are searched.
EVERY_FACE_UP_TO = 10
_KINDS = ("regular", "pseudo", "boundary", "virtual")


@functools.cache
def _starts(floored: tuple[bool, ...], collapsed: tuple[int, ...], slides: int) -> tuple[Array, Array]:
    """Starts on every face, and which states are absent in each."""
    n, optional = len(floored), [i for i, can in enumerate(floored) if can and i not in collapsed]
    most = len(optional)
    counts = range(most + 1) if most <= EVERY_FACE_UP_TO else (0, 1, 2, most - 1, most)
    faces = [[*collapsed, *face] for count in counts for face in itertools.combinations(optional, count)]
    random, starts, absent = np.random.default_rng(0), [], []
    for face in faces:
        free = n - len(face)
        count = 1 if not free else 32 if free == 1 else 64 if len(faces) <= 32 or not face else 10
        # Half of the starts are near the present sizes, and the others spread over ten orders of magnitude.
        even = np.column_stack([random.permutation(np.linspace(-1, 1, count)) for _ in range(n)])
        spread = 2.5 * even + 9 * even**5
        block = np.where(floored, spread, np.sinh(spread))
        block[:, face] = 0.0
        starts.append(np.hstack([block, np.full((count, slides), 0.5)]))
        absent.append(np.tile(np.isin(np.arange(n), face), (count, 1)))
    return np.vstack(starts), np.vstack(absent).astype(float)


def _roots(mode: Mode, points: Sequence[Point]) -> Iterator[list[Equilibrium]]:
    """The roots in one mode for each point's numbers. All share which states are floored."""
    balance, floored, n = balance_of(mode), points[0].setting.floored, len(points[0].x)
    starts, absent = _starts(floored, tuple(mode.empty), len(mode.leaders))
    numbers = np.array([balance.numbers(point) for point in points])
    given = np.hstack([numbers.repeat(len(starts), axis=0), np.tile(absent, (len(points), 1))])
    logarithmic = np.append(floored, np.zeros(len(mode.leaders), dtype=bool))
    ends, found = roots.newton(
        lambda z, rows: balance.evaluate(z, given[rows]), np.tile(starts, (len(points), 1)), logarithmic, 70
    )
    for point, own, good in zip(
        points, np.split(ends, len(points)), np.split(found, len(points)), strict=True
    ):
        candidates = np.hstack([own, absent])[good & (np.abs(own[:, :n]) * floored < 30).all(axis=1)]
        keys = np.delete(candidates, np.s_[n : own.shape[1]], axis=1)
        yield [
            classify(mode, point, row[:-n], tuple((row[-n:] > 0).tolist()))
            for row in candidates[roots.distinct(keys)]
        ]


def _drained(mode: Mode, point: Point) -> list[int]:
    """The states that would still be falling at 0, as under a quota."""
    drained = []
    for i in np.flatnonzero(point.setting.floored).tolist():
        x = np.where(point.x != 0, point.x, point.yardsticks)
        x[i] = 0.0
        flow = mode.motion(point.moved(x, 0.0).frame())[0]
        drained += [i] if flow[i] * point.pace < -1e-12 * point.yardsticks[i] else []
    return drained


def all_roots(points: Sequence[Point]) -> list[list[Equilibrium]]:
    """For each point's numbers, every root that is found in any mode, also those of no kind."""
    work: dict[tuple[Mode, tuple[bool, ...]], list[int]] = defaultdict(list)
    for index, point in enumerate(points):
        modes = all_modes(point)
        drained = sorted({i for mode in modes if not mode.leaders for i in _drained(mode, point)})
        for mode in modes:
            for count in range(len(drained) + 1 if len(drained) <= 4 else 2):
                for collapsed in itertools.combinations(drained, count):
                    work[with_collapsed(mode, collapsed), point.setting.floored].append(index)
    found: list[list[Equilibrium]] = [[] for _ in points]
    for (mode, _), indices in work.items():
        for index, own in zip(indices, _roots(mode, [points[i] for i in indices]), strict=True):
            found[index] += own
    return found


def _same(one: Equilibrium, other: Equilibrium) -> bool:
    a, b = one.point, other.point
    return bool((np.abs(a.x - b.x) <= 1e-6 * np.abs(a.x) + 1e-9 * a.yardsticks).all())


def _boundary_verdict(found: Equilibrium, slides: list[Mode]) -> bool | None:
    """An equilibrium on a surface needs both its own side and the slide next to it to lead back to it."""
    point, n = found.point, len(found.absent)
    frame, verdicts = point.frame(), [found.stable]
    for mode in slides:
        held, normals, steps, _ = mode.slide(frame)
        ranges = frame[-n - 1 : -1]
        values, sizes = mode.guard_rates(0, frame)
        beside = all(
            values[k] >= -1e-7 * sizes[k] for k, j in enumerate(mode.owners) if j not in mode.leaders
        )
        if beside and abs(held[0]) <= 1e-7 * (np.abs(normals) @ ranges):
            if abs(normals @ steps[:n]) * point.pace < 1e-7 * (np.abs(normals) @ ranges):
                return None if found.stable else found.stable
            verdicts.append(attracts(mode, frame) and verdict(spectrum(mode, frame, ranges), point.pace))
    if False in verdicts[1:]:
        return False
    # An unstable direction may point into the other side, and in three dimensions stable parts can add up badly.
    return True if all(verdicts) and n <= 2 else None


def equilibria(points: Sequence[Point]) -> list[list[Equilibrium]]:
    """For each point's numbers, the distinct equilibria: by kind, the stable and the fullest first."""
    results = []
    for point, found in zip(points, all_roots(points), strict=True):
        slides = [mode for mode in all_modes(point) if len(mode.leaders) == 1]
        kept: list[Equilibrium] = []
        # The fewest states present first, since a root with a trace of one more is that same equilibrium.
        for one in sorted(
            found,
            key=lambda e: (e.kind != "boundary", BELOW in e.mode.sides[: len(e.absent)], -sum(e.absent)),
        ):
            twins = (
                k
                for k, e in enumerate(kept)
                if _same(e, one) and (e.mode is one.mode or "virtual" not in (e.kind, one.kind))
            )
            if one.kind and (twin := next(twins, None)) is None:
                kept.append(
                    replace(one, stable=_boundary_verdict(one, slides)) if one.kind == "boundary" else one
                )
            elif (
                one.kind == "regular"
                and twin is not None
                and kept[twin].stable != one.stable
                and not one.mode.empty
            ):
                kept[twin] = replace(kept[twin], stable=None)
        results.append(
            sorted(
                kept, key=lambda e: (_KINDS.index(e.kind), not e.stable, sum(e.absent), *e.point.x.round(12))
            )
        )
    return results
