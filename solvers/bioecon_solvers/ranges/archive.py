"""Every point at which a costly function has been read, and the means for many searches to share batches."""

from collections.abc import Callable, Generator, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

import numpy as np

from bioecon_solvers.core.symbolic import Array, Mask

T = TypeVar("T")
# A search yields the points that it needs next, and finds their readings in the archive when it resumes.
Steps: TypeAlias = Generator[Sequence[Array], None, T]


@dataclass(frozen=True, slots=True)
class Reading:
    """A function's values at a point, NaN where it has none. It is smooth while `regime` stays the same.

    `slopes` has a row for each value and a column for each coordinate, with NaN where none is known exactly.
    Where the values are those of the best root, `proven` tells whether all roots are known.
    """

    values: Array
    regime: Hashable = None
    slopes: Array | None = None
    proven: bool = False


@dataclass(frozen=True)
class Box:
    low: Array
    high: Array

    @property
    def free(self) -> Mask:
        return self.high > self.low

    def point(self, position: Array) -> Array:
        """The point at these shares of the way from low to high."""
        return np.clip(self.low * (1 - position) + self.high * position, self.low, self.high)

    def position(self, point: Array) -> Array:
        width = np.where(self.free, self.high - self.low, 1.0)
        return np.where(self.free, np.clip((point - self.low) / width, 0, 1), 0.5)

    def holds(self, points: Array) -> Mask:
        return np.asarray(((points >= self.low) & (points <= self.high)).all(axis=-1))


class Archive:
    """Reads each point once. `read` takes a batch of points, one a row."""

    def __init__(self, read: Callable[[Array], Iterable[Reading]]) -> None:
        self._read = read
        self._index: dict[bytes, int] = {}
        self.readings: list[Reading] = []
        self.points, self.values = np.empty((0, 0)), np.empty((0, 0))

    def __len__(self) -> int:
        return len(self.readings)

    def __getitem__(self, point: Array) -> Reading:
        return self.readings[self._index[point.tobytes()]]

    def lacks(self, points: Iterable[Array]) -> bool:
        return any(point.tobytes() not in self._index for point in points)

    def add(self, points: Iterable[Array]) -> None:
        fresh = {key: point for point in points if (key := point.tobytes()) not in self._index}
        if not fresh:
            return
        batch = np.array(list(fresh.values()))
        readings = list(self._read(batch))
        values = np.array([reading.values for reading in readings])
        self.points = np.vstack([self.points, batch]) if self.readings else batch
        self.values = np.vstack([self.values, values]) if self.readings else values
        self._index |= {key: len(self) + k for k, key in enumerate(fresh)}
        self.readings += readings

    def run(self, searches: Sequence[Steps[T]]) -> list[T]:
        """Advance the searches side by side, so that each round's points are read in one batch."""
        results: dict[int, T] = {}
        while len(results) < len(searches):
            wanted: list[Array] = []
            for k, search in enumerate(searches):
                try:
                    while k not in results and not self.lacks(points := next(search)):
                        pass
                    wanted += points if k not in results else []
                except StopIteration as stop:
                    results[k] = stop.value
            self.add(wanted)
        return [results[k] for k in range(len(searches))]
