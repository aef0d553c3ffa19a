"""Rough simulations that look for outcomes which the usual starts miss.

To tip one state over a threshold can take a long spell of unusual control, which no local search will find.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bioecon_solvers.control.direct.guesses import Course, crude_span, crudely_valued, steered
from bioecon_solvers.control.horizon.terminal import size_of
from bioecon_solvers.control.horizon.turnpike import Turnpike
from bioecon_solvers.control.model.scaled import Case
from bioecon_solvers.control.options import OPTIONS
from bioecon_solvers.core.symbolic import Array

_MULTISTART = OPTIONS.multistart

# Which states have all but vanished, and the nearest turnpike at which just those have.
Outcome = tuple[bytes, Turnpike | None]


def _outcome(case: Case, turnpikes: Sequence[Turnpike], z: Array) -> Outcome:
    gone = case.in_logs & (case.relative(z) < _MULTISTART.vanished)
    alike = [
        turnpike
        for turnpike in turnpikes
        if (gone == case.in_logs & (turnpike.relative < _MULTISTART.vanished)).all()
    ]
    return gone.tobytes(), min(alike, key=lambda turnpike: float(turnpike.gaps(z)), default=None)


def _courses(case: Case, turnpikes: Sequence[Turnpike], end: float) -> list[Course]:
    """Each control is off, moderate or heavy for a while. Then comes a turnpike, or else mild control."""
    random, m = np.random.default_rng(0), case.model.m
    span = np.minimum(case.v_high - case.rest, OPTIONS.guesses.heavy)
    firsts = case.rest + span * random.choice([0, 0, OPTIONS.guesses.moderate, 1], (_MULTISTART.courses, m))
    afters = np.minimum(2 * 25 ** random.random(_MULTISTART.courses), OPTIONS.horizon.undistorted * end)
    aimed = [steered(case, case.rest, turnpike) for turnpike in turnpikes] or [
        steered(case, case.rest, case.rest + 0.5 * span * shares) for shares in random.random((16, m)) ** 2
    ]
    return [
        replace(aimed[trial % len(aimed)], first=first, after=after)
        for trial, (first, after) in enumerate(zip(firsts, afters, strict=True))
    ]


def destination(course: Course, turnpikes: Sequence[Turnpike]) -> Turnpike | None:
    """The turnpike nearest to where a course leads."""
    z = (
        crudely_valued([course], OPTIONS.horizon.window, strict=False)[0][0]
        if len(turnpikes) > 1
        else course.case.z_start
    )
    return _outcome(course.case, turnpikes, z)[1] or next(iter(turnpikes), None)


def other_basins(
    case: Case, turnpikes: Sequence[Turnpike], known: Sequence[Array]
) -> list[tuple[Course, Turnpike | None]]:
    """The most valuable courses to outcomes other than those of the `known` late states."""
    courses = _courses(case, turnpikes, crude_span(case, OPTIONS.horizon.window))
    z, values = crudely_valued(courses, OPTIONS.horizon.window, strict=False)
    seen = {_outcome(case, turnpikes, late) for late in known}
    starts: list[tuple[Course, Turnpike | None]] = []
    promising = values.max() - _MULTISTART.promising * size_of(values.max())
    for trial in np.argsort(-values):
        if len(starts) == _MULTISTART.most_basins or not values[trial] > promising:
            break
        if (outcome := _outcome(case, turnpikes, z[trial])) not in seen:
            seen.add(outcome)
            starts.append((courses[trial], outcome[1] or next(iter(turnpikes), None)))
    return starts
