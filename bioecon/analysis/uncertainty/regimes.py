"""Regimes in words, and the level of α at which each one appears."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bioecon.model.problem import Problem
from bioecon_solvers.core.symbolic import Array
from bioecon_solvers.ranges import Archive, FuzzyBox, Reading, Steps, highest_level


class Statement(NamedTuple):
    """A fact about a point. `subject` is the bare name if it is about a stock or an effort."""

    subject: str
    predicate: str
    # Whether it casts doubt on the result there.
    doubtful: bool = False

    def __str__(self) -> str:
        return f"{self.subject} {self.predicate}".strip()

    def denied(self) -> "Statement":
        opposite = _OPPOSITES.get(self.predicate)
        return Statement(self.subject, opposite) if opposite else Statement("", f"no longer: {self}")


Regime = tuple[Statement, ...]
NO_RESULT: Regime = (Statement("", "there is no result"),)
_OPPOSITES = {
    "dies out": "survives",
    "is closed": "is open",
    "is at its min": "is above its min",
    "is at its max": "is below its max",
    "falls below its limit": "stays above its limit",
    "is unstable": "is stable",
    "binds": "is slack",
}
_AT_BOUND = 1e-9
_MOST_REGIMES = 16


def stock_words(problem: Problem, levels: Sequence[float] | Array) -> list[Statement]:
    words = []
    for (name, stock), level in zip(problem.stocks.items(), levels, strict=True):
        if stock.min >= 0 and level <= _AT_BOUND * abs(stock.initial):
            words.append(Statement(name, "dies out" if stock.initial else "is absent"))
        elif _is_at(level, stock.min) or _is_at(level, stock.max):
            words.append(Statement(name, f"is at its {'min' if _is_at(level, stock.min) else 'max'}"))
    return words


def effort_words(problem: Problem, levels: Sequence[float] | Array) -> list[Statement]:
    words = []
    for (name, effort), level in zip(problem.efforts.items(), levels, strict=True):
        if level == 0:
            words.append(Statement(name, "is closed"))
        elif _is_at(level, effort.min) or _is_at(level, effort.max):
            words.append(Statement(name, f"is at its {'min' if _is_at(level, effort.min) else 'max'}"))
    return words


def _is_at(level: float, bound: float) -> bool:
    return bool(np.isfinite(bound) and abs(level - bound) <= _AT_BOUND * abs(bound))


def statements(regime: Hashable) -> Regime:
    """A regime as it comes back from the search, which knows only that it can be hashed."""
    assert isinstance(regime, tuple)
    return regime


def described(regime: Regime) -> str:
    return ", ".join(map(str, regime))


def change(regime: Regime, usual: Regime) -> Regime:
    """What sets a regime apart from the usual one."""
    gained, lost = [w for w in regime if w not in usual], [w for w in usual if w not in regime]
    if NO_RESULT in (regime, usual):
        return regime if gained else ()
    return (*gained, *(statement.denied() for statement in lost))


@dataclass(frozen=True)
class Appearance:
    """The α-cuts up to `level` hold this regime, and `point` lies in it."""

    regime: Regime
    level: float
    point: Array


def appearances(archive: Archive, fuzzy: FuzzyBox, centre: Array, precision: float) -> list[Appearance]:
    """Every regime that the archive has met, from the core outwards. The first is that of the centre."""

    def located(regime: Regime, start: Array) -> Steps[Appearance]:
        def inside(reading: Reading) -> bool:
            return reading.regime == regime

        return Appearance(regime, *(yield from highest_level(archive, fuzzy, start, inside, precision)))

    usual = statements(archive[centre].regime)
    found = {usual: Appearance(usual, 1.0, centre)}
    # The way to one regime may lead through another, or through a deeper part of a known one.
    for _ in range(4):
        levels, starts = fuzzy.level_of(archive.points), dict[Regime, Array]()
        for row in np.argsort(-levels, kind="stable"):
            regime = statements(archive.readings[row].regime)
            if regime not in found or levels[row] > found[regime].level + precision:
                starts.setdefault(regime, archive.points[row])
        searches = [located(regime, start) for regime, start in list(starts.items())[:_MOST_REGIMES]]
        found |= {one.regime: one for one in archive.run(searches)}
    return sorted(found.values(), key=lambda one: -one.level)
