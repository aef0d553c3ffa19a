"""The optimal path of each instance: the best of the local optima found from several starts."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from bioecon_solvers.control.endings import AtRest, Repeating, size_of
from bioecon_solvers.control.exact import FAR_FROM_REST, LONGEST_HORIZON, exact, moved
from bioecon_solvers.control.finishing import finish
from bioecon_solvers.control.model import HIGHEST_CONTROL, Case
from bioecon_solvers.control.optimum import Optimum
from bioecon_solvers.control.screening import (
    Draft,
    NotSolved,
    Screening,
    cycles,
    drafted,
    followed_on,
    lengthened,
    refined,
    repeated,
)
from bioecon_solvers.control.targets import Target, resting_places
from bioecon_solvers.control.timing import breaks, seasons
from bioecon_solvers.control.walls import BadPlan
from bioecon_solvers.failure import SolverFailure, Unbounded
from bioecon_solvers.stationary.conditions import constants
from bioecon_solvers.stationary.states import SteadyState
from bioecon_solvers.system import Instance, System, scales_of

# A draft this far below the best, relatively, cannot owe that to its mesh.
_CONTENDING = 0.03
_CLEAR_LEAD = 0.3
_NEIGHBOURLY = 0.2


@dataclass(frozen=True)
class Memory:
    """What a full search leaves for its neighbours. `kinds` are the faces of its optimal steady states."""

    instance: Instance
    kinds: frozenset[bytes]
    optimum: Optimum


def optimal_path(
    system: System,
    instance: Instance,
    states: Sequence[SteadyState] | None = None,
    memory: Memory | None = None,
) -> tuple[Optimum, Memory | None]:
    """The optimum, and a memory to pass with the next instance. `states` are its steady states, if known."""
    with np.errstate(all="ignore"):
        case, states = _prepared(system, instance, states)
        kinds = frozenset(state.face.tobytes() for state in states if state.rank <= 1)
        if memory and memory.kinds == kinds and (optimum := _continued(memory, instance, states)):
            return _bounded(optimum), replace(memory, optimum=optimum)
        screening = Screening(case, [Target(case, state) for state in states])
        drafts = screening.drafts()
        values = np.array([draft.value for draft in drafts])
        lags = (values[0] - values) / size_of(values[0])
        optima = [finished(drafts[0])]
        for draft in drafts[1:4]:
            if contender := _contending(draft, max(map(_standing, optima))):
                optima.append(finished(contender))
        best = _bounded(_at_rest_if_still(screening, max(optima, key=_standing)))
    unrivalled = best.verified and not isinstance(best.ending, Repeating) and (lags[1:] > _CLEAR_LEAD).all()
    return best, Memory(instance, kinds, best) if unrivalled else None


def _contending(draft: Draft, best: float) -> Draft | None:
    """The draft on a finer mesh, unless it trails by more than its mesh can explain."""
    if draft.value < best - _CONTENDING * size_of(best):
        return None
    try:
        finer = refined(draft, everywhere=False)
    except NotSolved:
        return draft
    return finer if finer.value + 3 * abs(finer.value - draft.value) > best - 1e-4 * size_of(best) else None


def _at_rest_if_still(screening: Screening, optimum: Optimum) -> Optimum:
    """A draft may have cycled only because of its mesh. Its exact path then ends at a steady state."""
    case, path = optimum.case, optimum.path
    if isinstance(optimum.ending, Repeating) and case.system.autonomous and not cycles(case, path):
        with suppress(BadPlan):
            if target := screening.rival(path, 1.0):
                return exact(AtRest(case, target), optimum.plan, path)
    return optimum


def _standing(optimum: Optimum) -> float:
    """The value, less what its own replay leaves in doubt. Between equals, the verified one wins."""
    doubt = 0.0 if optimum.verified else 1e-6 + 3 * sum(min(check.value, 1.0) for check in optimum.checks[:3])
    return optimum.value - doubt * size_of(optimum.value)


def _prepared(
    system: System, instance: Instance, states: Sequence[SteadyState] | None
) -> tuple[Case, Sequence[SteadyState]]:
    scales = scales_of(system, instance)
    case = Case(system, instance, replace(scales, reward=scales.reward or 1.0))
    if instance.discount * instance.horizon > 500 and np.isfinite(instance.horizon):
        raise SolverFailure("the horizon lies where the discount factor is 0 in any computer. Leave it out.")
    if np.isfinite(instance.horizon) and (case.horizon < 25 or not system.autonomous):
        return _with_salvage_scale(case) if not scales.reward else case, []
    if states is None:
        season = seasons(case).common / scales.rate
        instants = (
            season * (np.arange(12) + 0.5) / 12
            if np.isfinite(season)
            else np.array([11 / (instance.discount or 1)])
        )
        states = resting_places(system, instance, case.scales, instants)
    # The path may spend most of its time far above where it starts.
    largest = np.abs([instance.start, *(state.x for state in states[:1] if state.rank <= 1)]).max(axis=0)
    largest = np.where(largest > 1e-12 * scales.x, largest, 0.0)
    wider = scales_of(system, instance, largest)
    # On a singular arc the optimum may move much faster than the unfished states do.
    quickest = max(
        (np.abs(state.modes).max(initial=0.0) / 2 for state in states[:1] if state.rank == 0), default=0.0
    )
    rate = np.clip(max(scales.rate, quickest), wider.rate, 10 * wider.rate)
    wider = replace(wider, rate=float(rate), reward=wider.reward or 1.0)
    return Case(system, instance, wider), states


def _with_salvage_scale(case: Case) -> Case:
    """Where all the value lies at the horizon, that sets the scale."""
    z, end = np.where(case.in_logs, [[0.0], [-0.5]], [[1.0], [0.6]]), [0.0]
    size = np.abs(case.model.ends(z, end, end, case.q, np.zeros(3 * case.model.n))[0]).max()
    return Case(case.system, case.instance, replace(case.scales, reward=float(size) or 1.0))


def finished(draft: Draft) -> Optimum:
    """Finish a draft. A repeating one first gets a horizon that settles its value, and a tail to match."""
    if isinstance(ending := draft.ending, Repeating):
        with suppress(NotSolved):
            draft = lengthened(draft, 3e-7 if np.isfinite(ending.season) else 1e-5, drift=3e-8)
            matched = Repeating.like(ending.case, ending.season, draft.path)
            draft = drafted(matched, draft.path.edges, repeated(matched, draft.path))
    optimum = finish(draft)
    if not optimum.verified and isinstance(ending, AtRest) and ending.gap(draft.path) > FAR_FROM_REST:
        with suppress(NotSolved):
            return max(optimum, finish(followed_on(draft, LONGEST_HORIZON)), key=_standing)
    return optimum


def _continued(memory: Memory, instance: Instance, states: Sequence[SteadyState]) -> Optimum | None:
    """The last optimum followed into a nearby instance, if it passes every check there."""
    old, ending = memory.optimum.case, memory.optimum.ending
    before, now = (np.clip(np.r_[constants(i), i.start], -1e300, 1e300) for i in (memory.instance, instance))
    used = np.r_[old.system.used_constants, len(now) - len(instance.start) : len(now)]
    if (np.abs(now - before) > _NEIGHBOURLY * np.abs(before))[
        used
    ].any() or instance.horizon != old.instance.horizon:
        return None
    case, end = Case(old.system, instance, old.scales), memory.optimum.path.end
    if case.model is not old.model or not np.array_equal(breaks(case, end), breaks(old, end)):
        return None
    target = None
    if isinstance(ending, AtRest):
        same = [Target(case, s) for s in states if s.rank <= 1 and (s.face == ending.target.state.face).all()]
        if len(same) != 1 or not old.system.autonomous:
            return None
        target = same[0]
    try:
        optimum = moved(memory.optimum, case, target)
    except BadPlan:
        return None
    return optimum if optimum.verified else None


def _bounded(optimum: Optimum) -> Optimum:
    instance, v = optimum.case.instance, optimum.path.up_to(optimum.window).v
    unlimited = np.isinf(instance.u_high) & (v.max(axis=(0, 1)) > 0.99 * HIGHEST_CONTROL)
    if (unlimited | (np.isinf(instance.u_low) & (v.min(axis=(0, 1)) < -0.99 * HIGHEST_CONTROL))).any():
        raise Unbounded(
            "the best effort is infinite, since nothing limits it. Give every effort a finite max and min."
        )
    return optimum
