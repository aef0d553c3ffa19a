"""What one rule is exposed to across an α-cut: its worst and best values, and its nearness to a limit."""

from dataclasses import replace
from functools import partial

import numpy as np

from bioecon.analysis.policy.inspection import SLACK
from bioecon.analysis.policy.valuation import valuation_of
from bioecon.analysis.uncertainty.cuts import Cuts
from bioecon.analysis.uncertainty.outcomes import SETTINGS, each_with, floors_of, margins_of, value_alone
from bioecon.analysis.uncertainty.subjects import Probe, Subject
from bioecon.model.problem import Problem
from bioecon.systems.hybrid import Rule
from bioecon_solvers.core.symbolic import Array
from bioecon_solvers.ranges import Extreme, Ranges, Reading, highest_level

_LEVEL_PRECISION = 1e-4


class ValueRange:
    """The rule's value across the cuts. `signs` has -1 to seek the worst and 1 the best."""

    def __init__(self, cuts: Cuts, rule: Rule, level: float, signs: tuple[int, ...] = (-1, 1)) -> None:
        self.probe = Probe(cuts, Subject(("npv",), 1, each_with(partial(value_alone, rule)), SETTINGS))
        ranges, box = (
            Ranges(self.probe.archive, [(0, sign) for sign in signs], SETTINGS),
            cuts.fuzzy.at(level),
        )
        ranges.search([box])
        self.worst, self.best = (ranges.extreme(box, (0, sign)) for sign in (-1, 1))


def safety_of(rule: Rule, problem: Problem, slack: float = SLACK) -> Reading:
    """Each stock's margin above its floor, less the size of all breaches, and then each lowest stock."""
    found = valuation_of(problem, rule, slack)
    return Reading(np.r_[margins_of(problem, found.lowest), -found.violation, found.lowest], ())


class Safety:
    """How close the rule takes the stocks to their floors. With `strict`, every other bound counts too."""

    def __init__(self, cuts: Cuts, rule: Rule, strict: bool) -> None:
        self.cuts, count = cuts, len(cuts.definite.stocks)
        floored = np.flatnonzero(~np.isnan(floors_of(cuts.definite))).tolist()
        self.watched = floored + ([count] if strict else [])
        # A watched path costs several times as much as a valued one.
        settings = replace(SETTINGS, scan=SETTINGS.scan // 4 if floored else SETTINGS.scan // 16)
        subject = Subject(("",) * (2 * count + 1), 0, each_with(partial(safety_of, rule)), settings)
        self.probe = Probe(cuts, subject)
        self._ranges = Ranges(self.probe.archive, [(index, -1) for index in self.watched], settings)

    def closest(self, level: float) -> list[Extreme]:
        """The least of each watched margin over the cut. A negative one is a breach."""
        box = self.cuts.fuzzy.at(level)
        self._ranges.search([box])
        return [self._ranges.extreme(box, (index, -1)) for index in self.watched]

    def lowest_stocks(self, level: float) -> Array:
        """Each stock's lowest value over the cut."""
        count, box = len(self.cuts.definite.stocks), self.cuts.fuzzy.at(level)
        goals = [(count + 1 + stock, -1) for stock in range(count)]
        ranges = Ranges(self.probe.archive, goals, self.probe.subject.settings)
        ranges.search([box])
        return np.array([ranges.extreme(box, goal).value for goal in goals])

    def possibility(self) -> float:
        """The highest α whose cut holds a breach; 0 if not even the widest does."""

        def breached(reading: Reading) -> bool:
            return bool((reading.values[self.watched] < 0).any())

        level, trial = 0.0, 0.0
        while level < 1 and (starts := [e.point for e in self.closest(trial) if e.value < 0]):
            archive, fuzzy = self.probe.archive, self.cuts.fuzzy
            searches = [highest_level(archive, fuzzy, start, breached, _LEVEL_PRECISION) for start in starts]
            level = max(trial, *(found for found, _ in archive.run(searches)))
            trial = min(level + 5 * _LEVEL_PRECISION, 1.0)
        return level
