"""The columns that imprecise parameters add to `compare`."""

import math
from dataclasses import dataclass, replace

import numpy as np

from bioecon.analysis.uncertainty.cuts import Cuts, level_of
from bioecon.analysis.uncertainty.exposure import Safety, ValueRange
from bioecon.analysis.uncertainty.optimum import optimum_subject
from bioecon.analysis.uncertainty.outcomes import floors_of
from bioecon.analysis.uncertainty.subjects import Probe
from bioecon.errors import InputError
from bioecon.model.problem import Problem
from bioecon.systems.hybrid import Rule
from bioecon_solvers.ranges import Extreme, Ranges, Stop

COLUMNS = ("worst", "best", "breach_possibility")
_FORESIGHT = "its worst and best values assume that the true parameters become known"


@dataclass(frozen=True)
class Risks:
    cells: tuple[float, ...] = (math.nan,) * len(COLUMNS)
    notes: tuple[str, ...] = ()


def risks_of_rule(problem: Problem, rule: Rule, chosen: dict[str, float]) -> Risks:
    """`chosen` holds the tuned parameters."""
    try:
        cuts = Cuts(problem.set(chosen), chosen)
    except InputError as error:
        return Risks(notes=(f"no worst case: {error}",))
    values, possibility = ValueRange(cuts, rule, level_of(problem)), math.nan
    probes = [values.probe]
    if not np.isnan(floors_of(problem)).all():
        safety = Safety(cuts, rule, strict=False)
        possibility, probes = round(safety.possibility(), 4), [*probes, safety.probe]
    return Risks(
        (values.worst.value, values.best.value, possibility), _doubts(probes, values.worst, values.best)
    )


def risks_of_optimum(problem: Problem) -> Risks:
    try:
        cuts = Cuts(problem)
    except InputError:
        return Risks()
    probe, box = Probe(cuts, optimum_subject(cuts.definite)), cuts.fuzzy.at(level_of(problem))
    ranges = Ranges(probe.archive, [(0, -1), (0, 1)], replace(probe.subject.settings, scan=4))
    ranges.search([box])
    worst, best = (ranges.extreme(box, (0, sign)) for sign in (-1, 1))
    return Risks((worst.value, best.value, math.nan), (_FORESIGHT, *_doubts([probe], worst, best)))


def _doubts(probes: list[Probe], *ends: Extreme) -> tuple[str, ...]:
    failures = [f"part of the cut has no result and is left out, {p.cause()}" for p in probes if p.failure]
    rough = any(end.stop is Stop.UNFINISHED for end in ends)
    return (*failures[:1], *(["its worst and best values are only the best found"] if rough else []))
