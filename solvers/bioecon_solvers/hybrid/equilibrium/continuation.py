"""Branches of equilibria by pseudo-arclength continuation, and the points on them where something changes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from bioecon_solvers.core.symbolic import Array
from bioecon_solvers.hybrid.equilibrium.balance import Equilibrium, classify
from bioecon_solvers.hybrid.equilibrium.search import all_roots
from bioecon_solvers.hybrid.switching.point import Point, own_points
from bioecon_solvers.hybrid.system import HybridSetting, HybridSystem

# The numbers at each position from 0 to 1 along the range.
Family = Callable[[float], HybridSetting]
# The position is stretched by this, so that a step moves it less than it moves the logarithm of a state.
_STRETCH = 12.0
_LONGEST_STEP, _SHORTEST_STEP, _MOST_STEPS = 0.08, 1e-9, 3000
_FARTHEST_LOG, _FARTHEST_WEIGHT = 22.0, 1.5
_ASIDE = 1e-4
_SEEDS = np.concatenate([[1e-4], (np.arange(16) + 0.4142) / 16, [1 - 1e-4]])


@dataclass(frozen=True)
class CurvePoint:
    """A point of a branch. `change` names any bifurcation there. `z` ends with the stretched position."""

    z: Array
    tangent: Array
    equilibrium: Equilibrium
    change: str = ""

    @property
    def position(self) -> float:
        return float(self.z[-1] / _STRETCH)

    @property
    def signature(self) -> tuple[object, ...]:
        return self.equilibrium.signs, bool(self.tangent[-1] > 0), self.equilibrium.unstable


class _Branch:
    def __init__(self, family: Family, seed: Equilibrium, like: Point) -> None:
        self.family, self.like = family, like
        self.mode, self.absent, self.balance = seed.mode, seed.absent, seed.balance
        self._given = np.append(self.balance.numbers(like), seed.absent)

    def _evaluate(self, z: Array) -> tuple[Array, Array, HybridSetting]:
        position = float(np.clip(z[-1] / _STRETCH, 0, 1))
        shift = 1e-7 if position < 0.5 else -1e-7
        settings = [self.family(position), self.family(position + shift)]
        given = np.array([self._given, self._given])
        given[:, : len(settings[0].p)] = [setting.p for setting in settings]
        residuals, jacobians = self.balance.evaluate(z[:-1], given)
        slope = (residuals[1] - residuals[0]) / (shift * _STRETCH)
        # Just past an end of the range, where a parameter may be invalid, the equations go on straight.
        residual = residuals[0] + slope * (z[-1] - position * _STRETCH)
        return residual, np.column_stack([jacobians[0], slope]), settings[0]

    def correct(self, guess: Array, direction: Array) -> CurvePoint | None:
        """The point of the branch in the plane through the guess that lies across the direction."""
        z = guess
        for _ in range(8):
            residual, jacobian, setting = self._evaluate(z)
            matrix = np.vstack([jacobian, direction])
            right = np.column_stack([np.append(-residual, 0.0), np.eye(len(z))[-1]])
            try:
                step, tangent = np.linalg.solve(matrix, right).T
            except np.linalg.LinAlgError:
                return None
            z = z + step
            if not np.abs(step).max() < 1:
                return None
            if np.abs(step).max() < 1e-10 * (1 + np.abs(z).max()):
                like = Point(self.like.system, setting, self.like.x, 0.0, like=self.like)
                return CurvePoint(
                    z, tangent / np.linalg.norm(tangent), classify(self.mode, like, z[:-1], self.absent)
                )
        return None

    def _inside(self, station: CurvePoint) -> bool:
        n, floored = len(self.absent), np.array(self.like.setting.floored)
        near = np.abs(station.z[:n]) < np.where(floored, _FARTHEST_LOG, 1e8)
        return bool(near.all() and (np.abs(station.z[n:-1] - 0.5) < _FARTHEST_WEIGHT).all())

    def follow(self, start: CurvePoint) -> tuple[list[CurvePoint], bool]:
        """The stations from the start to an end of the branch, and whether it closed on itself."""
        stations, step, n = [start], _LONGEST_STEP / 4, len(self.absent)
        while len(stations) < _MOST_STEPS and step > _SHORTEST_STEP and self._inside(here := stations[-1]):
            guess, direction = here.z + step * here.tangent, here.tangent
            if last := not 0 < guess[-1] < _STRETCH:
                end = float(np.clip(guess[-1], 0, _STRETCH))
                guess = here.z + (end - here.z[-1]) / here.tangent[-1] * here.tangent
                direction = np.eye(len(guess))[-1] * np.sign(here.tangent[-1])
            ahead = self.correct(guess, direction)
            if (
                ahead is None
                or ahead.tangent @ here.tangent < 0.99
                or np.linalg.norm(ahead.z - guess) > 0.2 * step
            ):
                step /= 2
                continue
            stations += [*self._changes(here, ahead), ahead]
            if last:
                break
            closing = start.z - ahead.z
            if (
                len(stations) > 8
                and np.linalg.norm(closing) < step
                and closing @ ahead.tangent > 0.9 * np.linalg.norm(closing)
            ):
                return [*stations, *self._changes(ahead, start), start], True
            # Where a state is all but absent, or very large, little happens in a long step.
            step = min(
                1.5 * step,
                _LONGEST_STEP * (1 + max(np.abs(ahead.z[:n]).max() - 4, 0) * (abs(ahead.tangent[-1]) < 0.1)),
            )
        return stations, False

    def _changes(self, before: CurvePoint, end: CurvePoint) -> Iterator[CurvePoint]:
        """Every change of the signature between two stations, by bisection."""
        for _ in range(6):
            if before.signature == end.signature:
                return
            after = end
            while np.linalg.norm(after.z - before.z) > 1e-12:
                middle = self.correct((before.z + after.z) / 2, before.tangent)
                if middle is None or np.linalg.norm(middle.z - before.z) > 0.9 * np.linalg.norm(
                    after.z - before.z
                ):
                    break
                before, after = (middle, after) if middle.signature == before.signature else (before, middle)
            # Right at a singular point the tests flicker, so its kind is judged from a little way off.
            behind = self.correct(before.z - _ASIDE * before.tangent, before.tangent) or before
            beyond = self.correct(after.z + _ASIDE * after.tangent, after.tangent) or after
            real = max(before, after, key=lambda station: station.equilibrium.kind not in ("", "virtual"))
            yield CurvePoint(real.z, real.tangent, real.equilibrium, _name(behind, before, beyond))
            if (end.z - beyond.z) @ beyond.tangent < 0:
                return
            before = beyond


def _name(before: CurvePoint, at: CurvePoint, after: CurvePoint) -> str:
    """The kind of bifurcation at a station; empty on a branch that is not real."""
    one, other = before.equilibrium, after.equilibrium
    if one.signs != other.signs:
        return "boundary" if all(one.signs) or all(other.signs) else ""
    if not all(one.signs) or not one.kind:
        return ""
    if before.signature[1] != after.signature[1]:
        return "fold" if one.unstable != other.unstable else "pitchfork"
    nearest = (
        min(at.equilibrium.eigenvalues.tolist(), key=lambda value: abs(value.real), default=0j)
        * one.point.timescale
    )
    if abs(nearest.real) > 1e-3 or one.unstable == other.unstable:
        return ""
    return "hopf" if abs(nearest.imag) > 1e-5 else "transcritical"


def _passes(stations: list[CurvePoint], z: Array) -> bool:
    """Whether a branch goes through that point."""
    path = np.array([station.z for station in stations])
    chords = np.diff(path, axis=0)
    along = np.clip(((z - path[:-1]) * chords).sum(axis=1) / ((chords**2).sum(axis=1) + 1e-300), 0, 1)
    misses = np.linalg.norm(path[:-1] + along[:, None] * chords - z, axis=1)
    return bool((misses < 0.03 * np.linalg.norm(chords, axis=1) + 1e-7).any())


def branches(system: HybridSystem, family: Family) -> list[list[CurvePoint]]:
    """Every branch that passes through an equilibrium found at one of 18 positions."""
    (like,) = own_points(system, [family(0.5)])
    points = [Point(system, family(position), like.x, 0.0, like=like) for position in _SEEDS.tolist()]
    found: list[list[CurvePoint]] = []
    with np.errstate(all="ignore"):
        for position, seeds in zip(_SEEDS, all_roots(points)[0], strict=True):
            for seed in seeds:
                z, weights = np.append(seed.root, position * _STRETCH), seed.root[len(seed.absent) :]
                akin = (
                    s
                    for s in found
                    if (s[0].equilibrium.mode, s[0].equilibrium.absent) == (seed.mode, seed.absent)
                )
                if (np.abs(weights - 0.5) < _FARTHEST_WEIGHT).all() and not any(_passes(s, z) for s in akin):
                    found += _whole(_Branch(family, seed, like), z)
    return found


def _whole(branch: _Branch, z: Array) -> list[list[CurvePoint]]:
    if (start := branch.correct(z, np.eye(len(z))[-1])) is None:
        return []
    forward, closed = branch.follow(start)
    backward = (
        [] if closed else branch.follow(CurvePoint(start.z, -start.tangent, start.equilibrium))[0][:0:-1]
    )
    return [backward + forward] if len(backward + forward) > 1 else []
