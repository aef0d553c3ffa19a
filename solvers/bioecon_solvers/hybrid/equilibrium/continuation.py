"""Branches of equilibria by pseudo-arclength continuation, and the points on them where something changes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.linalg import norm

from bioecon_solvers.core.symbolic import TINY, Array
from bioecon_solvers.hybrid.equilibrium.balance import Equilibrium, classify
from bioecon_solvers.hybrid.equilibrium.search import all_roots
from bioecon_solvers.hybrid.options import OPTIONS
from bioecon_solvers.hybrid.switching.point import Point, own_points
from bioecon_solvers.hybrid.system import HybridSetting, HybridSystem

# The numbers at each position from 0 to 1 along the range.
Family = Callable[[float], HybridSetting]
# The positions at which branches are sought: near both ends, and off round numbers.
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
        return float(self.z[-1] / OPTIONS.branch.stretch)

    @property
    def signature(self) -> tuple[object, ...]:
        return self.equilibrium.signs, bool(self.tangent[-1] > 0), self.equilibrium.unstable


class _Branch:
    def __init__(self, family: Family, seed: Equilibrium, like: Point) -> None:
        self.family, self.like = family, like
        self.mode, self.absent, self.balance = seed.mode, seed.absent, seed.balance
        self._given = np.append(self.balance.numbers(like), seed.absent)

    def _evaluate(self, z: Array) -> tuple[Array, Array, HybridSetting]:
        position = float(np.clip(z[-1] / OPTIONS.branch.stretch, 0, 1))
        shift = OPTIONS.branch.difference if position < 0.5 else -OPTIONS.branch.difference
        settings = [self.family(position), self.family(position + shift)]
        given = np.array([self._given, self._given])
        given[:, : len(settings[0].p)] = [setting.p for setting in settings]
        residuals, jacobians = self.balance.evaluate(z[:-1], given)
        slope = (residuals[1] - residuals[0]) / (shift * OPTIONS.branch.stretch)
        # Just past an end of the range, where a parameter may be invalid, the equations go on straight.
        residual = residuals[0] + slope * (z[-1] - position * OPTIONS.branch.stretch)
        return residual, np.column_stack([jacobians[0], slope]), settings[0]

    def correct(self, guess: Array, direction: Array) -> CurvePoint | None:
        """The point of the branch in the plane through the guess that lies across the direction."""
        z = guess
        for _ in range(OPTIONS.branch.corrections):
            residual, jacobian, setting = self._evaluate(z)
            matrix = np.vstack([jacobian, direction])
            right = np.column_stack([np.append(-residual, 0.0), np.eye(len(z))[-1]])
            try:
                step, tangent = np.linalg.solve(matrix, right).T
            except np.linalg.LinAlgError:
                return None
            z = z + step
            if not np.abs(step).max() < OPTIONS.branch.strayed:
                return None
            if np.abs(step).max() < OPTIONS.branch.converged * (1 + np.abs(z).max()):
                like = Point(self.like.system, setting, self.like.x, 0.0, like=self.like)
                return CurvePoint(z, tangent / norm(tangent), classify(self.mode, like, z[:-1], self.absent))
        return None

    def _inside(self, point: CurvePoint) -> bool:
        n, floored = len(self.absent), np.array(self.like.setting.floored)
        near = np.abs(point.z[:n]) < np.where(floored, OPTIONS.branch.farthest_log, OPTIONS.branch.farthest)
        return bool(near.all() and (np.abs(point.z[n:-1] - 0.5) < OPTIONS.branch.farthest_weight).all())

    def follow(self, start: CurvePoint) -> tuple[list[CurvePoint], bool]:
        """The points from the start to an end of the branch, and whether it closed on itself."""
        options = OPTIONS.branch
        points, step, n = [start], options.longest_step / 4, len(self.absent)
        while (
            len(points) < options.most_steps
            and step > options.shortest_step
            and self._inside(here := points[-1])
        ):
            guess, direction = here.z + step * here.tangent, here.tangent
            if last := not 0 < guess[-1] < options.stretch:
                end = float(np.clip(guess[-1], 0, options.stretch))
                guess = here.z + (end - here.z[-1]) / here.tangent[-1] * here.tangent
                direction = np.eye(len(guess))[-1] * np.sign(here.tangent[-1])
            ahead = self.correct(guess, direction)
            turned = ahead and ahead.tangent @ here.tangent < options.least_cosine
            if not ahead or turned or norm(ahead.z - guess) > options.most_correction * step:
                step /= 2
                continue
            points += [*self._changes(here, ahead), ahead]
            if last:
                break
            gap, towards = norm(start.z - ahead.z), (start.z - ahead.z) @ ahead.tangent
            if len(points) > options.least_loop and gap < step and towards > options.closing_cosine * gap:
                return [*points, *self._changes(ahead, start), start], True
            # Where a state is all but absent, or very large, little happens in a long step.
            beyond = max(np.abs(ahead.z[:n]).max() - options.remote, 0)
            flat = abs(ahead.tangent[-1]) < options.flat
            step = min(options.growth * step, options.longest_step * (1 + beyond * flat))
        return points, False

    def _changes(self, before: CurvePoint, end: CurvePoint) -> Iterator[CurvePoint]:
        """Every change of the signature between two points, by bisection."""
        for _ in range(OPTIONS.branch.most_changes):
            if before.signature == end.signature:
                return
            after = end
            while (gap := norm(after.z - before.z)) > OPTIONS.branch.bisection:
                middle = self.correct((before.z + after.z) / 2, before.tangent)
                if middle is None or norm(middle.z - before.z) > OPTIONS.branch.least_shrinking * gap:
                    break
                before, after = (middle, after) if middle.signature == before.signature else (before, middle)
            # Right at a singular point the tests flicker, so its kind is judged from a little way off.
            behind = self.correct(before.z - OPTIONS.branch.aside * before.tangent, before.tangent) or before
            beyond = self.correct(after.z + OPTIONS.branch.aside * after.tangent, after.tangent) or after
            real = max(before, after, key=lambda point: point.equilibrium.kind not in ("", "virtual"))
            yield replace(real, change=_name(behind, before, beyond))
            if (end.z - beyond.z) @ beyond.tangent < 0:
                return
            before = beyond


def _name(before: CurvePoint, at: CurvePoint, after: CurvePoint) -> str:
    """The kind of bifurcation at a point; empty on a branch that is not real."""
    one, other = before.equilibrium, after.equilibrium
    if one.signs != other.signs:
        return "boundary" if all(one.signs) or all(other.signs) else ""
    if not all(one.signs) or not one.kind:
        return ""
    if (before.tangent[-1] > 0) != (after.tangent[-1] > 0):
        return "fold" if one.unstable != other.unstable else "pitchfork"
    nearest = min(at.equilibrium.eigenvalues.tolist(), key=lambda value: abs(value.real), default=0j)
    nearest *= one.point.timescale
    if abs(nearest.real) > OPTIONS.branch.crossing or one.unstable == other.unstable:
        return ""
    return "hopf" if abs(nearest.imag) > OPTIONS.branch.hopf else "transcritical"


def _passes(points: list[CurvePoint], z: Array) -> bool:
    """Whether a branch goes through that point."""
    path = np.array([point.z for point in points])
    chords = np.diff(path, axis=0)
    along = np.clip(((z - path[:-1]) * chords).sum(axis=1) / ((chords**2).sum(axis=1) + TINY), 0, 1)
    misses = norm(path[:-1] + along[:, None] * chords - z, axis=1)
    return bool((misses < OPTIONS.branch.passes * norm(chords, axis=1) + OPTIONS.branch.passes_anyway).any())


def branches(system: HybridSystem, family: Family) -> list[list[CurvePoint]]:
    """Every branch that passes through an equilibrium found at one of 18 positions."""
    (like,) = own_points(system, [family(0.5)])
    points = [Point(system, family(position), like.x, 0.0, like=like) for position in _SEEDS.tolist()]
    found: list[list[CurvePoint]] = []
    with np.errstate(all="ignore"):
        for position, seeds in zip(_SEEDS, all_roots(points)[0], strict=True):
            for seed in seeds:
                z, face = np.append(seed.root, position * OPTIONS.branch.stretch), (seed.mode, seed.absent)
                near = np.abs(seed.root[len(seed.absent) :] - 0.5) < OPTIONS.branch.farthest_weight
                akin = (s for s in found if (s[0].equilibrium.mode, s[0].equilibrium.absent) == face)
                if near.all() and not any(_passes(s, z) for s in akin):
                    found += _whole(_Branch(family, seed, like), z)
    return found


def _whole(branch: _Branch, z: Array) -> list[list[CurvePoint]]:
    if (start := branch.correct(z, np.eye(len(z))[-1])) is None:
        return []
    forward, closed = branch.follow(start)
    backward = [] if closed else branch.follow(replace(start, tangent=-start.tangent))[0][:0:-1]
    return [backward + forward] if len(backward + forward) > 1 else []
