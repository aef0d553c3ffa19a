"""The equilibria of every mode, with every set of states absent, by Newton's method from many starts."""

import functools
import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from bioecon_solvers import roots
from bioecon_solvers.hybrid.balance import Balance, Equilibrium, balance_of, classify, opposed, verdict
from bioecon_solvers.hybrid.choice import attracts
from bioecon_solvers.hybrid.modes import BELOW, Mode
from bioecon_solvers.hybrid.point import Point
from bioecon_solvers.hybrid.regions import all_modes, with_collapsed
from bioecon_solvers.hybrid.rest import spectrum
from bioecon_solvers.symbolic import Array

# With more states than this, only the faces with at most two of them absent, or one present, are searched.
EVERY_FACE_UP_TO = 10
_SHIFTS = np.array([0.05, -0.05, 0.4, -0.4, 1.5, -1.5, 4.0, -4.0])
_KINDS = ("regular", "pseudo", "boundary", "virtual")


@functools.cache
def _starts(floored: tuple[bool, ...], collapsed: tuple[int, ...], slides: int) -> Array:
    """Starts on every face. Each row ends with the marks of its absent states."""
    n, optional = len(floored), [i for i, can in enumerate(floored) if can and i not in collapsed]
    most = len(optional)
    counts = range(most + 1) if most <= EVERY_FACE_UP_TO else (0, 1, 2, most - 1, most)
    faces = [[*collapsed, *face] for count in counts for face in itertools.combinations(optional, count)]
    random, starts, absent = np.random.default_rng(0), [], []
    for face in faces:
        free = n - len(face)
        count = 1 if not free else 32 if free == 1 else 64 if len(faces) <= 32 or not face else 10
        # Half of the starts are near the present sizes, and the others spread over 18 orders of magnitude.
        even = np.column_stack([random.permutation(np.linspace(-1, 1, count)) for _ in range(n)])
        spread = 2.5 * even + 6 * even**3 + 12 * even**9
        block = np.where(floored, spread, np.sinh(spread))
        block[:, face] = 0.0
        starts.append(np.hstack([block, np.full((count, slides), 0.5)]))
        absent.append(np.tile(np.isin(np.arange(n), face), (count, 1)))
    return np.hstack([np.vstack(starts), np.vstack(absent)])


def _solved(balance: Balance, floored: tuple[bool, ...], numbers: Array, starts: list[Array]) -> list[Array]:
    """The distinct roots that each case's starts lead to. Rows end with the marks of the absent states."""
    n, counts, joined = len(floored), [len(own) for own in starts], np.vstack(starts)
    given = np.hstack([numbers.repeat(counts, axis=0), joined[:, -n:]])
    logarithmic = np.append(floored, np.zeros(len(balance.mode.leaders), dtype=bool))
    ends, found = roots.newton(
        lambda z, rows: balance.evaluate(z, given[rows]), joined[:, :-n], logarithmic, 70
    )
    found &= (np.abs(ends[:, :n]) * floored < 30).all(axis=1)
    cuts = np.cumsum(counts)[:-1]
    parts = zip(np.split(np.hstack([ends, joined[:, -n:]]), cuts), np.split(found, cuts), strict=True)
    kept = [own[good] for own, good in parts]
    return [own[roots.distinct(np.hstack([own[:, :n], own[:, -n:]]))] for own in kept]


def _around(found: Array, n: int) -> Array:
    """The roots, and starts at several distances from each: other roots tend to be of a similar size."""
    shifts = np.zeros((len(_SHIFTS), found.shape[1]))
    shifts[:, :n] = _SHIFTS[:, None] * np.cos(np.outer(np.arange(len(_SHIFTS)) // 2, np.arange(n)))
    present = np.ones_like(found)
    present[:, :n] -= found[:, -n:]
    return np.vstack([found, *(found + shift * present for shift in shifts)])


def _roots(mode: Mode, points: Sequence[Point]) -> Iterator[list[Equilibrium]]:
    """The roots in one mode for each point's numbers. All share which states are floored."""
    balance, floored, n = balance_of(mode), points[0].setting.floored, len(points[0].x)
    numbers = np.array([balance.numbers(point) for point in points])
    found = _solved(
        balance, floored, numbers, [_starts(floored, tuple(mode.empty), len(mode.leaders))] * len(points)
    )
    if any(map(len, found)):
        found = _solved(balance, floored, numbers, [_around(own, n) for own in found])
    for point, own in zip(points, found, strict=True):
        yield [classify(mode, point, row[:-n], tuple((row[-n:] > 0).tolist())) for row in own]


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
                    for variant in with_collapsed(mode, collapsed):
                        work[variant, point.setting.floored].append(index)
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
        held, normals, _, _ = mode.slide(frame)
        ranges = frame[-n - 1 : -1]
        values, sizes = mode.guard_rates(0, frame)
        beside = all(
            values[k] >= -1e-7 * sizes[k] for k, j in enumerate(mode.owners) if j not in mode.leaders
        )
        if beside and abs(held[0]) <= 1e-7 * (np.abs(normals) @ ranges):
            if not all(opposed(mode, point)):
                return None if found.stable else found.stable
            verdicts.append(attracts(mode, frame) and verdict(spectrum(mode, frame, ranges), point.pace))
    if False in verdicts[1:]:
        return False
    # An unstable direction may point into the other side, and in 3-D stable parts can add up badly.
    return True if all(verdicts) and n <= 2 else None


def equilibria(points: Sequence[Point]) -> list[list[Equilibrium]]:
    """For each point's numbers, the distinct equilibria: the stable first, the virtual last, then by kind."""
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
                kept,
                key=lambda e: (
                    e.kind == "virtual",
                    not e.stable,
                    _KINDS.index(e.kind),
                    sum(e.absent),
                    *e.point.x.round(12),
                ),
            )
        )
    return results
