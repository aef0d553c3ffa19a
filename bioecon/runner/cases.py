"""The cases of a study: a grid of values, crossed with a list of named settings."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from bioecon import limits
from bioecon.errors import InputError
from bioecon.model.problem import Problem
from bioecon.model.reader import is_number

Grid = Mapping[str, Iterable[Any]]
Setting = dict[str, Any]


@dataclass(frozen=True)
class CaseSet:
    """Every listed case with every grid point. The last name of the grid varies fastest."""

    listed: tuple[Setting, ...]
    grid: dict[str, tuple[Any, ...]]

    @property
    def names(self) -> tuple[str, ...]:
        return (*dict.fromkeys(name for case in self.listed for name in case), *self.grid)

    def __len__(self) -> int:
        return len(self.listed) * math.prod(len(values) for values in self.grid.values())

    def __iter__(self) -> Iterator[Setting]:
        for case, *point in itertools.product(self.listed, *self.grid.values()):
            yield case | dict(zip(self.grid, point, strict=True))

    def __getitem__(self, number: int) -> Setting:
        return next(itertools.islice(self, number, None))

    def prepared(self, problem: Problem) -> Problem:
        """The problem to set each case on.

        Setting an imprecise parameter to a number parses the problem again. Where every case gives numbers to
        the same names, that is done once, here.
        """
        values = itertools.chain(*self.grid.values(), (v for case in self.listed for v in case.values()))
        alike = len({tuple(case) for case in self.listed}) == 1
        return problem.set(self[0]) if alike and all(map(is_number, values)) else problem


def gather(grid: Grid | None, listed: Iterable[Mapping[str, Any]] | None) -> CaseSet:
    """The cases that the arguments describe; with neither, one case that changes nothing."""
    axes = {}
    for name, values in (grid or {}).items():
        if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
            raise InputError(f"grid: {name}: needs a list of values, such as [0, 0.5, 1].")
        axes[name] = tuple(value.item() if hasattr(value, "item") else value for value in values)
    rows = ({},) if listed is None else tuple(dict(case) for case in listed)
    cases = CaseSet(rows, axes)
    for name in axes.keys() & set().union(*rows):
        raise InputError(f"grid: {name}: is also a column of the cases. Give it in one place only.")
    count = len(rows) * math.prod(map(len, axes.values()))
    if not 0 < count <= limits.CASES:
        raise InputError(f"the study has {count:,} cases, but must have from 1 to {limits.CASES:,}.")
    return cases
