"""Boxes that shrink as a level rises from 0 to 1, and the highest level whose box meets a region."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bioecon_solvers.core.symbolic import Array
from bioecon_solvers.ranges.archive import Archive, Box, Reading, Steps


@dataclass(frozen=True)
class FuzzyBox:
    """Each face moves in a straight line from the support, at level 0, to the core, at level 1."""

    support: Box
    core: Box

    def at(self, level: float) -> Box:
        def between(outer: Array, inner: Array) -> Array:
            moved = outer + level * (inner - outer)
            return inner if level == 1 else np.clip(moved, np.minimum(outer, inner), np.maximum(outer, inner))

        return Box(between(self.support.low, self.core.low), between(self.support.high, self.core.high))

    def level_of(self, points: Array) -> Array:
        """The highest level whose box holds each point."""
        gaps = np.concatenate([points - self.support.low, self.support.high - points], axis=-1)
        widths = np.concatenate([self.core.low - self.support.low, self.support.high - self.core.high])
        shares = np.divide(gaps, widths, out=np.ones_like(gaps), where=widths > 0)
        return np.asarray(shares.min(axis=-1, initial=1.0).clip(0, 1))


def highest_level(
    archive: Archive, fuzzy: FuzzyBox, start: Array, inside: Callable[[Reading], bool], precision: float
) -> Steps[tuple[float, Array]]:
    """The highest level found whose box has a point `inside`, and that point. `start` is one.

    It bisects along a line to the core, and turns to another line while a corner or a face of the next box
    still lies inside.
    """
    point, level = start, float(fuzzy.level_of(start))
    position = fuzzy.at(level).position(point)
    while level < 1:
        beyond = trial = 1.0
        while beyond - level > precision:
            yield [candidate := fuzzy.at(trial).point(position)]
            if inside(archive[candidate]):
                point, level = candidate, trial
            else:
                beyond = trial
            trial = (level + beyond) / 2
        trial = min(level + 2 * precision, 1.0)
        box, axes = fuzzy.at(trial), np.arange(len(point))
        turns = [position.round(), *(np.where(axes == i, end, position) for i in axes for end in (0.0, 1.0))]
        if level < 1:
            yield [box.point(turn) for turn in turns]
            if not (better := [turn for turn in turns if inside(archive[box.point(turn)])]):
                break
            position = better[0]
            point, level = box.point(position), trial
    return level, point
