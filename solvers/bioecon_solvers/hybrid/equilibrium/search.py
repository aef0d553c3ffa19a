"""The equilibria of every mode, with every set of states absent, by proof or else from many starts."""

import functools
import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import casadi as ca
import numpy as np

from bioecon_solvers.core import roots
from bioecon_solvers.core.intervals import Enclosure
from bioecon_solvers.core.symbolic import Array, Mask, stack
from bioecon_solvers.exhaustive import SCOPE
from bioecon_solvers.hybrid.equilibrium.balance import Balance, Equilibrium, classify, opposed, verdict
from bioecon_solvers.hybrid.equilibrium.proof import exhausted
from bioecon_solvers.hybrid.equilibrium.rest import spectrum
from bioecon_solvers.hybrid.options import OPTIONS
from bioecon_solvers.hybrid.switching.corners import attracts
from bioecon_solvers.hybrid.switching.modes import BELOW, Mode
from bioecon_solvers.hybrid.switching.point import Point
from bioecon_solvers.hybrid.switching.regions import all_modes, with_collapsed

_KINDS = ("regular", "pseudo", "boundary", "virtual")


@dataclass(frozen=True)
class Equilibria:
    """The stable first, the virtual last, then by kind. If `proven`, there are no others."""

    found: list[Equilibrium]
    proven: bool
    # Whether every set of absent states was searched.
    every_face: bool


@functools.cache
def _starts(floored: tuple[bool, ...], collapsed: tuple[int, ...], slides: int) -> Array:
    """Starts on every face. Each row ends with the marks of its absent states."""
    n, optional = len(floored), [i for i, can in enumerate(floored) if can and i not in collapsed]
    most = len(optional)
    counts = range(most + 1) if most <= OPTIONS.roots.every_face_up_to else (0, 1, 2, most - 1, most)
    faces = [[*collapsed, *face] for count in counts for face in itertools.combinations(optional, count)]
    random, starts, absent = np.random.default_rng(0), [], []
    for face in faces:
        free = n - len(face)
        spared = face and len(faces) > OPTIONS.roots.few_faces
        usual = OPTIONS.roots.fewer_starts if spared else OPTIONS.roots.starts
        count = 1 if not free else OPTIONS.roots.line_starts if free == 1 else usual
        # Half of the starts are near the present sizes, and the others spread over 18 orders of magnitude.
        even = np.column_stack([random.permutation(np.linspace(-1, 1, count)) for _ in range(n)])
        spread = 2.5 * even + 6 * even**3 + 12 * even**9
        block = np.where(floored, spread, np.sinh(spread))
        block[:, face] = 0.0
        starts.append(np.hstack([block, np.full((count, slides), 0.5)]))
        absent.append(np.tile(np.isin(np.arange(n), face), (count, 1)))
    return np.hstack([np.vstack(starts), np.vstack(absent)])


def _newton(balance: Balance, floored: tuple[bool, ...], numbers: Array, starts: Array) -> tuple[Array, Mask]:
    """Where each start ends, and whether at a root. Rows end with the marks of the absent states."""
    n = len(floored)
    given = np.hstack([numbers, starts[:, -n:]])
    logarithmic = np.append(floored, np.zeros(len(balance.mode.leaders), dtype=bool))
    ends, found = roots.newton(
        lambda z, rows: balance.evaluate(z, given[rows]),
        starts[:, :-n],
        logarithmic,
        OPTIONS.roots.iterations,
    )
    return np.hstack([ends, starts[:, -n:]]), found


def _distinct(found: Array, mode: Mode) -> Array:
    """Weights tell roots apart only where switches interact. Elsewhere, two sets of them are a continuum."""
    n = len(mode.system.names)
    return found[roots.distinct(found if mode.interacting else np.hstack([found[:, :n], found[:, -n:]]))]


def _solved(balance: Balance, floored: tuple[bool, ...], numbers: Array, starts: list[Array]) -> list[Array]:
    """The distinct roots that each case's starts lead to."""
    n, counts = len(floored), [len(own) for own in starts]
    ends, found = _newton(balance, floored, numbers.repeat(counts, axis=0), np.vstack(starts))
    found &= (np.abs(ends[:, :n]) * floored < OPTIONS.roots.farthest).all(axis=1)
    cuts = np.cumsum(counts)[:-1]
    return [
        _distinct(own[good], balance.mode)
        for own, good in zip(np.split(ends, cuts), np.split(found, cuts), strict=True)
    ]


def _continued(
    balance: Balance, floored: tuple[bool, ...], numbers: Array, found: list[Array]
) -> list[Array]:
    """Each case's roots, and starts beyond the folds of curves on which one state is out of balance."""
    n, size, curves = len(floored), balance.unknowns.numel(), []
    for case, own in enumerate(found):
        rows, states = np.nonzero(own[:, -n:] == 0)
        chosen = np.random.default_rng(0).permutation(len(rows))[: roots.affordable_curves(size)]
        curves.append((own[rows[chosen]], states[chosen], np.full(len(chosen), case)))
    known, freed, cases = map(np.concatenate, zip(*curves, strict=True))
    given = np.hstack([numbers[cases], known[:, -n:]])
    logarithmic = np.tile(np.append(floored, np.zeros(size - n, dtype=bool)), (len(known), 1))
    starts, sources = roots.beyond_folds(
        lambda z, rows: balance.evaluate(z, given[rows]), known[:, :-n], freed, logarithmic
    )
    starts = np.hstack([starts, known[sources, -n:]])
    return [np.vstack([own, starts[cases[sources] == case]]) for case, own in enumerate(found)]


def _sampled(balance: Balance, floored: tuple[bool, ...], numbers: Array) -> list[Array]:
    mode = balance.mode
    starts = _starts(floored, tuple(mode.empty), len(mode.leaders))
    found = _solved(balance, floored, numbers, [starts] * len(numbers))
    if any(map(len, found)):
        found = _solved(balance, floored, numbers, _continued(balance, floored, numbers, found))
    return found


def _exhausted(balance: Balance, points: Sequence[Point], numbers: Array) -> tuple[list[Array], Mask]:
    floored, n = points[0].setting.floored, len(points[0].x)
    if n > SCOPE.most_states:
        return [np.zeros((0, balance.unknowns.numel() + n))] * len(points), np.zeros(len(points), dtype=bool)
    found = exhausted(balance.mode, floored, np.array([point.setting.p for point in points]))
    relative = np.nan_to_num(found.values[:, :n]) / np.array([point.scales for point in points])[found.case]
    z = np.log(relative, out=relative.copy(), where=np.array(floored) & ~found.absent)
    starts = np.hstack([z, np.nan_to_num(found.values[:, n:], nan=0.5), found.absent])
    ends, good = _newton(balance, floored, numbers[found.case], starts)
    stayed = good & np.isclose(ends[:, :n], z, OPTIONS.roots.polished, OPTIONS.roots.polished).all(axis=1)
    found.proven[found.case[found.certified & ~stayed]] = False
    return [ends[stayed & (found.case == case)] for case in range(len(points))], found.proven


def _roots(mode: Mode, points: Sequence[Point]) -> Iterator[tuple[list[Equilibrium], bool]]:
    """The roots in one mode for each point's numbers, and whether they are all."""
    balance, n = mode.compiled(Balance), len(points[0].x)
    numbers = np.array([balance.numbers(point) for point in points])
    found, proven = _exhausted(balance, points, numbers)
    if (rest := np.flatnonzero(~proven)).size:
        for case, more in zip(rest, _sampled(balance, points[0].setting.floored, numbers[rest]), strict=True):
            found[case] = np.vstack([found[case], more])
    for point, own, complete in zip(points, found, proven.tolist(), strict=True):
        rows = _distinct(own, mode)
        yield [classify(mode, point, row[:-n], tuple((row[-n:] > 0).tolist())) for row in rows], complete


def _flow_bounds(mode: Mode) -> Enclosure:
    system = mode.system
    return Enclosure(stack([system.x, system.p]), ca.substitute(mode.flow, system.t, ca.SX(0)))


def _drained(mode: Mode, points: Sequence[Point]) -> Mask:
    """For each point's numbers, the states that at 0 might still be falling, as under a quota."""
    floored, n = np.array(points[0].setting.floored), len(points[0].x)

    own = np.tile(np.eye(n, dtype=bool), len(points))
    p = np.repeat([point.setting.p for point in points], n, axis=0).T
    ends = (np.where(floored, SCOPE.smallest, -SCOPE.largest)[:, None], SCOPE.largest)
    low, high = (np.vstack([np.where(own, OPTIONS.roots.nothing, end), p]) for end in ends)
    flows = mode.compiled(_flow_bounds)(low, high)
    return floored & ~(flows.low.T[own.T] > -(SCOPE.smallest**2)).reshape(-1, n)


def all_roots(points: Sequence[Point]) -> tuple[list[list[Equilibrium]], list[bool]]:
    """For each point's numbers, the roots in every mode, also those of no kind; and whether they are all."""
    sharing: dict[Mode, list[int]] = defaultdict(list)
    for index, point in enumerate(points):
        for mode in all_modes(point):
            sharing[mode].append(index)
    falling = np.zeros((len(points), len(points[0].x)), dtype=bool)
    for mode, indices in sharing.items():
        if not mode.leaders:
            falling[indices] |= _drained(mode, [points[i] for i in indices])
    work: dict[Mode, list[int]] = defaultdict(list)
    for mode, indices in sharing.items():
        for index in indices:
            drained = np.flatnonzero(falling[index]).tolist()
            for count in range(len(drained) + 1 if len(drained) <= OPTIONS.roots.most_drained else 2):
                for collapsed in itertools.combinations(drained, count):
                    for variant in with_collapsed(mode, collapsed):
                        work[variant].append(index)
    found: list[list[Equilibrium]] = [[] for _ in points]
    proven = [True] * len(points)
    for mode, indices in work.items():
        for index, (own, complete) in zip(indices, _roots(mode, [points[i] for i in indices]), strict=True):
            found[index] += own
            proven[index] &= complete
    return found, proven


def _same(one: Equilibrium, other: Equilibrium) -> bool:
    a, b = one.point, other.point
    rounding = np.where(a.setting.floored, 0.0, OPTIONS.roots.same_at_zero * a.scales)
    return bool((np.abs(a.x - b.x) <= OPTIONS.roots.same * np.abs(a.x) + rounding).all())


def _boundary_verdict(found: Equilibrium, slides: list[Mode]) -> bool | None:
    """An equilibrium on a surface needs both its own side and the slide next to it to lead back to it."""
    point, n = found.point, len(found.absent)
    if np.isnan(found.eigenvalues).any():
        return found.stable
    frame, verdicts = point.frame(), [found.stable]
    for mode in slides:
        held, normals, _, _ = mode.slide(frame)
        ranges = mode.ranges(frame)
        values, sizes, _ = mode.guard_rates(0, frame)
        others = [k for k, j in enumerate(mode.owners) if j not in mode.leaders]
        beside = (values >= -OPTIONS.roots.on_slide * sizes)[others].all()
        if beside and abs(held[0]) <= OPTIONS.roots.on_slide * (np.abs(normals[0]) @ ranges):
            if not all(opposed(mode, point)):
                return None if found.stable else found.stable
            verdicts.append(attracts(mode, frame) and verdict(spectrum(mode, frame, ranges), point.timescale))
    if False in verdicts[1:]:
        return False
    # An unstable direction may point into the other side, and in 3-D stable parts can add up badly.
    return True if all(verdicts) and n <= 2 else None


def _merged(twin: Equilibrium, one: Equilibrium) -> Equilibrium:
    """An equilibrium on a kink is a root on both sides of it, and has a Jacobian only if they agree."""
    if one.kind == twin.kind == "pseudo" and one.stable is False and len(one.eigenvalues) == 1:
        # Two slides end here, and paths leave along this one.
        return one
    if one.kind != "regular" or one.mode.empty or one.mode is twin.mode:
        return twin
    neutral = OPTIONS.roots.neutral / one.point.timescale
    smooth = np.allclose(twin.eigenvalues, one.eigenvalues, OPTIONS.roots.same_spectrum, neutral)
    eigenvalues = twin.eigenvalues if smooth else np.full_like(twin.eigenvalues, complex(np.nan, np.nan))
    return replace(twin, stable=twin.stable if twin.stable == one.stable else None, eigenvalues=eigenvalues)


def _at_fold(one: Equilibrium) -> Equilibrium:
    """A double root has only half its digits. An eigenvalue that changes sign within them is 0."""
    point, small = one.point, np.abs(one.eigenvalues) * one.point.timescale < OPTIONS.roots.near_fold
    if not small.any():
        return one
    balance = one.balance
    given = np.append(balance.numbers(point), one.absent)
    jacobian = balance.evaluate(one.root, given)[1][0]
    if not np.isfinite(jacobian).all():
        return one
    shift = OPTIONS.roots.double_root * np.linalg.svd(jacobian)[2][-1]
    beside = np.linalg.det(balance.evaluate(one.root + np.outer([-1, 1], shift), given)[1])
    if beside.prod() > 0:
        return one
    eigenvalues = np.where(np.arange(small.size) == np.abs(one.eigenvalues).argmin(), 0.0, one.eigenvalues)
    return replace(one, eigenvalues=eigenvalues, stable=verdict(eigenvalues, point.timescale))


def _listed(point: Point, found: list[Equilibrium]) -> list[Equilibrium]:
    slides = [mode for mode in all_modes(point) if len(mode.leaders) == 1]
    kept: list[Equilibrium] = []
    # Of two roots at one place, the first is kept: one on a boundary, and one without a collapsed state.
    real = [_at_fold(one) for one in found if one.kind]
    for one in sorted(real, key=lambda e: (e.kind != "boundary", BELOW in e.mode.sides[: len(e.absent)])):
        for k, twin in enumerate(kept):
            if _same(twin, one) and (twin.mode is one.mode or "virtual" not in (twin.kind, one.kind)):
                kept[k] = _merged(twin, one)
                break
        else:
            stable = _boundary_verdict(one, slides) if one.kind == "boundary" else one.stable
            kept.append(replace(one, stable=stable))
    return sorted(
        kept,
        key=lambda e: (e.kind == "virtual", not e.stable, _KINDS.index(e.kind), sum(e.absent), *e.point.x),
    )


def equilibria(points: Sequence[Point]) -> list[Equilibria]:
    """For each point's numbers, the distinct equilibria. The points only lend their sizes."""
    most = OPTIONS.roots.every_face_up_to
    return [
        Equilibria(_listed(point, found), proven, sum(point.setting.floored) <= most)
        for point, found, proven in zip(points, *all_roots(points), strict=True)
    ]
