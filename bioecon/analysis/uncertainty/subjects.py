"""What a band can be made of: the first row of a verb as a function of the parameters."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from bioecon.analysis.uncertainty.cuts import Cuts
from bioecon.analysis.uncertainty.regimes import NO_RESULT
from bioecon.errors import BioeconError
from bioecon.model.problem import Problem
from bioecon.model.queries import cause_of
from bioecon_solvers.core.failure import SolverFailure
from bioecon_solvers.core.symbolic import Array
from bioecon_solvers.ranges import Archive, Reading, SearchSettings

# A reading, or why there is none.
Found = Reading | Exception
_BATCH = 512


@dataclass(frozen=True)
class Subject:
    """`read(problems, moves)` gives all `columns` for each problem. `moves` is as `Cuts.moves` gives it.

    `usual` counts the leading columns that get a band unless others are chosen.
    """

    columns: tuple[str, ...]
    usual: int
    read: Callable[[list[Problem], Array], Sequence[Found]]
    settings: SearchSettings


class Probe:
    """Reads a subject at points of the cuts into `archive`, and keeps the first failure."""

    def __init__(self, cuts: Cuts, subject: Subject) -> None:
        self.cuts, self.subject = cuts, subject
        self.archive = Archive(self._read)
        self.failure: tuple[Array, Exception] | None = None

    def cause(self) -> str:
        """The first failure, with its place."""
        assert self.failure
        point, error = self.failure
        text = cause_of(self.cuts.definite, error)
        return f"at {self.cuts.describe(point)}: {text}" if len(point) else text

    def _read(self, points: Array) -> Iterator[Reading]:
        for first in range(0, len(points), _BATCH):
            batch = points[first : first + _BATCH]
            for point, found in zip(batch, self._found(batch), strict=True):
                if isinstance(found, Exception):
                    self.failure = self.failure or (point, found)
                    found = Reading(np.full(len(self.subject.columns), np.nan), NO_RESULT)
                yield found

    def _found(self, points: Array) -> Sequence[Found]:
        try:
            problems = [self.cuts.problem_at(point) for point in points]
            return self.subject.read(problems, self.cuts.moves(points, problems))
        except (SolverFailure, BioeconError) as error:
            return [error] if len(points) == 1 else [self._found(point[None])[0] for point in points]


def chained(slopes: Array, moves: Array) -> Array:
    """`slopes @ moves`, where an unknown slope by a number that does not move does no harm."""
    known = np.isfinite(slopes)
    return np.where(~known @ (moves != 0), np.nan, np.where(known, slopes, 0.0) @ moves)
