"""The extension principle: the lowest and highest value of each result over each α-cut."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from bioecon.analysis.uncertainty.cuts import NOTHING_IMPRECISE, Cuts, checked_level
from bioecon.analysis.uncertainty.regimes import (
    NO_RESULT,
    Appearance,
    Regime,
    Statement,
    appearances,
    change,
    described,
    statements,
)
from bioecon.analysis.uncertainty.subjects import Probe, Subject
from bioecon.errors import InputError, SolveError, suggestion
from bioecon.model.problem import Problem
from bioecon.model.queries import origin_of
from bioecon.runner.answer import ESTIMATE, SEARCH, Analysis, Answer, Cell, Table, one_at_a_time, searched
from bioecon.systems.hybrid import check_policy, is_impulsive
from bioecon_solvers.ranges import Box, Extreme, Ranges, Stop

VERBS = ("equilibria", "bionomic", "steady", "optimize", "compare")
MOST_LEVELS = 1001
BEST_FOUND = "best found"
_PLACES = {
    Stop.CORNER: "corner",
    Stop.STATIONARY: "turning point",
    Stop.FLAT: "flat",
    Stop.EDGE: "kink or jump",
    Stop.UNFINISHED: BEST_FOUND,
}
_UNFINISHED = (
    "The search for some bounds of {} ended before it could confirm them, so those bands may be too narrow. "
    "They are marked 'best found'."
)
_NOT_NESTED = "The published α-cuts do not lie inside one another, so these bands are not nested either."
# The level at which a regime appears is not sought more closely than this.
_FINEST_LEVEL = 1e-5


@dataclass(frozen=True)
class Question:
    """Bands of `quantities` in the first row of the verb `of`, at these rising `levels` of α."""

    of: str
    policy: str | None
    levels: tuple[float, ...]
    quantities: tuple[str, ...]


def banding(
    of: str, policy: str | None = None, levels: int | Iterable[float] = 11, quantities: Iterable[str] = ()
) -> Analysis:
    if of not in VERBS:
        raise InputError(f"bands: there are no bands of '{of}'. {suggestion(str(of), VERBS)}")
    if policy is not None and of not in ("equilibria", "compare"):
        raise InputError(f"bands: {of} follows no policy. For a policy's value, use bands of compare.")
    if policy is None and of == "compare":
        raise InputError("bands: name the policy whose row of compare is meant, with --policy.")
    chosen = (quantities,) if isinstance(quantities, str) else tuple(dict.fromkeys(quantities))
    question = Question(of, policy, _levels(levels), chosen)
    return one_at_a_time("bands", ("bands", "regimes", "tornado"), partial(_answer, question))


def _levels(given: int | Iterable[float]) -> tuple[float, ...]:
    if isinstance(given, int | np.integer) and 2 <= given <= MOST_LEVELS:
        return tuple(k / (int(given) - 1) for k in range(given))
    listed = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else []
    if not 0 < len(listed) <= MOST_LEVELS:
        raise InputError(f"levels: give a count from 2 to {MOST_LEVELS:,}, or a list such as 0,0.5,1.")
    return tuple(sorted({checked_level(level) for level in listed}))


def _subject(problem: Problem, question: Question) -> Subject:
    # Each subject brings an engine of its own, which is slow to import.
    check_policy(problem, question.policy)
    if question.of == "equilibria":
        from bioecon.analysis.uncertainty.balances import balance_subject

        return balance_subject(problem, question.policy)
    if question.of == "compare":
        from bioecon.analysis.uncertainty.outcomes import rule_subject

        return rule_subject(problem, question.policy, question.quantities)
    if question.of == "optimize":
        from bioecon.analysis.uncertainty.optimum import optimum_subject

        return optimum_subject(problem)
    from bioecon.analysis.uncertainty.resting import resting_subject

    return resting_subject(problem, question.of)


class _Bands:
    """One search, and the tables that tell of it."""

    def __init__(self, problem: Problem, question: Question) -> None:
        self.cuts = cuts = Cuts(problem)
        subject = _subject(cuts.definite, question)
        for name in question.quantities:
            if name not in subject.columns:
                hint = suggestion(str(name), subject.columns)
                raise InputError(f"bands: {question.of} has no quantity '{name}'. {hint}")
        names = question.quantities or subject.columns[: subject.usual]
        self.quantities = {name: subject.columns.index(name) for name in names}
        self.probe = Probe(cuts, subject)
        goals = [(index, sign) for index in self.quantities.values() for sign in (-1, 1)]
        self.ranges = Ranges(self.probe.archive, goals, subject.settings)
        self.boxes = {level: cuts.fuzzy.at(level) for level in question.levels}
        self.widest, axes = self.boxes[question.levels[0]], np.arange(len(cuts.names))
        self.lines = {
            name: Box(*(np.where(axes == k, end, cuts.centre) for end in (self.widest.low, self.widest.high)))
            for k, name in enumerate(cuts.names)
        }

    def search(self) -> list[Appearance]:
        """Find every bound, and return the regimes met."""
        archive, cuts, ranges = self.probe.archive, self.cuts, self.ranges
        archive.add([cuts.centre])
        if self.probe.failure and isinstance(self.probe.failure[1], InputError):
            raise self.probe.failure[1]
        ranges.search([*self.boxes.values(), *self.lines.values()])
        if all(reading.regime == NO_RESULT for reading in archive.readings):
            raise SolveError(
                f"{origin_of(cuts.definite)}: no point of the cuts has a result; {self.probe.cause()}"
            )
        precision = max(30 * ranges.settings.precision, _FINEST_LEVEL)
        regimes = appearances(archive, cuts.fuzzy, cuts.centre, precision)
        ranges.settle()
        return regimes

    def _ends(self, box: Box, quantity: str) -> list[Extreme]:
        return [self.ranges.extreme(box, (self.quantities[quantity], sign)) for sign in (-1, 1)]

    def _method(self, end: Extreme, box: Box) -> str:
        if np.isnan(end.value):
            return "no value"
        words = [_PLACES[end.stop] if box.free.any() else "single point"]
        if box.free.any() and end.stop is not Stop.UNFINISHED:
            words.append("by exact slopes" if end.exact else "by differences")
        doubts = _doubts(statements(self.probe.archive[end.point].regime))
        return ", ".join([*words, *(f"where {doubt}" for doubt in doubts)])

    def unfinished(self) -> list[str]:
        """The quantities with a bound that is only the best found, once for each such bound."""
        boxes = (box for box in self.boxes.values() if box.free.any())
        ends = ((name, end) for box in boxes for name in self.quantities for end in self._ends(box, name))
        return [name for name, end in ends if end.stop is Stop.UNFINISHED and not np.isnan(end.value)]

    def bands(self) -> Table:
        archive, rows = self.probe.archive, list[list[Cell]]()
        for level, box in self.boxes.items():
            inside = box.holds(archive.points)
            readings = [archive.readings[row] for row in np.flatnonzero(inside)]
            regimes = len({reading.regime for reading in readings})
            # Every bound is attained, so the true band can only be wider.
            claims = [searched(all(r.proven for r in readings)), "inner" if box.free.any() else "exact"]
            for name, index in self.quantities.items():
                ends, complete = self._ends(box, name), not np.isnan(archive.values[inside, index]).any()
                places = [value for end in ends for value in self.cuts.values(end.point).tolist()]
                methods = [self._method(end, box) for end in ends]
                rows.append(
                    [level, name, *(end.value for end in ends), *places, *methods, regimes, complete, *claims]
                )
        where = [f"{end}.{name}" for end in ("low", "high") for name in self.cuts.names]
        evidence = ("low_by", "high_by", "regimes", "complete", SEARCH, ESTIMATE)
        return Table(("alpha", "quantity", "low", "high", *where, *evidence), rows)

    def regimes(self, found: Sequence[Appearance]) -> Table:
        rows: list[list[Cell]] = []
        for one in found:
            what = described(change(one.regime, found[0].regime))
            whole = described(one.regime) or "no stock or effort is at a bound"
            rows.append([one.level, what, whole, *self.cuts.values(one.point).tolist()])
        return Table(("alpha", "change", "regime", *(f"at.{name}" for name in self.cuts.names)), rows)

    def tornado(self) -> Table:
        """Each parameter alone across the widest cut, with the others at the centre of the core."""
        rows: list[list[Cell]] = []
        for quantity, index in self.quantities.items():
            centre, bars = float(self.probe.archive[self.cuts.centre].values[index]), list[list[Any]]()
            for k, (name, line) in enumerate(self.lines.items()):
                low, high = ends = self._ends(line, quantity)
                places = [float(self.cuts.values(end.point)[k]) for end in ends]
                bars.append([quantity, name, low.value, high.value, high.value - low.value, centre, *places])
            rows += sorted(bars, key=lambda bar: -np.nan_to_num(bar[4]))
        return Table(("quantity", "parameter", "low", "high", "swing", "centre", "low_at", "high_at"), rows)


def _doubts(regime: Regime) -> list[Statement]:
    return [statement for statement in regime if statement.doubtful]


def _warnings(work: _Bands, found: Sequence[Appearance]) -> list[str]:
    warnings = [] if work.cuts.names else [NOTHING_IMPRECISE]
    for one in found:
        if one.regime == NO_RESULT:
            warnings.append(
                f"Part of each cut up to α = {one.level:.3g} has no result, and the bands leave it out; "
                + work.probe.cause()
            )
        elif one is not found[0]:
            what = described(change(one.regime, found[0].regime))
            warnings.append(f"The cuts up to α = {one.level:.3g} hold another regime: {what}.")
    if doubts := _doubts(found[0].regime):
        warnings.append(f"At the most possible parameters {doubts[0]}.")
    rough = work.unfinished()
    return warnings + ([_UNFINISHED.format(", ".join(dict.fromkeys(rough)))] if rough else [])


def _answer(question: Question, problem: Problem) -> Answer:
    """Its detail is the column `change` of the regimes, as statements."""
    work = _Bands(problem, question)
    found = work.search()
    tables = {"bands": work.bands(), "regimes": work.regimes(found), "tornado": work.tornado()}
    warnings = _warnings(work, found)
    if not work.cuts.fuzzy.support.holds(work.cuts.fuzzy.core.high):
        warnings.append(_NOT_NESTED)
    if question.of == "equilibria" and is_impulsive(problem, question.policy):
        warnings.append("These are the equilibria between pulses.")
    return Answer(tables, tuple(warnings), [change(one.regime, found[0].regime) for one in found])
