"""Interval, triangular and trapezoidal numbers."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from bioecon.model.expressions import Node

POINT_COUNTS = {"interval": 2, "triangular": 3, "trapezoidal": 4}
# A computed position may miss its ends by this much.
_ROUNDING = 1e-12


@dataclass(frozen=True, slots=True)
class Imprecise:
    """An imprecise parameter as written: its defining points and its position between the ends."""

    shape: str
    points: tuple[Node, ...]
    at: Node
    geometric: bool

    def names(self) -> set[str]:
        return self.at.names().union(*(point.names() for point in self.points))

    def check(self, points: Sequence[float], at: float) -> None:
        """Raise ValueError, with the cause, unless these values make a number of this kind."""
        if any(a > b for a, b in pairwise(points)):
            raise ValueError(
                f"the ends of the {self.shape} number are out of order: {list(points)}. Sort them."
            )
        if self.geometric and points[0] * points[1] <= 0 and points[0] != points[1]:
            raise ValueError('an interval that reaches 0 has no geometric scale. Add scale = "linear".')
        if not -_ROUNDING <= at <= 1 + _ROUNDING:
            raise ValueError(f"'at' is {at:g}, but must lie in [0, 1].")

    def between(self, low: float, high: float, at: float) -> float:
        """The value at position `at` between the ends of a cut."""
        if self.geometric and low != high and at < 1:
            return float(low * (high / low) ** at)
        return low * (1 - at) + high * at


def cut(points: Sequence[float], alpha: float, published: bool) -> tuple[float, float]:
    """The α-cut of the number with these defining points. An interval is its own cut."""
    if len(points) == 2:
        return points[0], points[1]
    low = points[0] * (1 - alpha) + points[1] * alpha
    if published:
        return low, points[-1] + alpha * (points[-1] - points[-2])
    return low, points[-1] * (1 - alpha) + points[-2] * alpha
