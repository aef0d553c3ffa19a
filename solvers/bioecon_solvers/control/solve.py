"""The optimal path of each instance: restate it, search, challenge the result, and look beyond its end."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bioecon_solvers.control.direct.coarse import OUTGROWN
from bioecon_solvers.control.exact import moved
from bioecon_solvers.control.horizon.terminal import AtRest, Fading, Repeating
from bioecon_solvers.control.horizon.turnpike import Turnpike, frozen, late_states
from bioecon_solvers.control.long_run import with_long_run
from bioecon_solvers.control.model.constraints import ArcsFailed
from bioecon_solvers.control.model.forms import Form, detrended, without_clocks
from bioecon_solvers.control.model.relaxations import relaxed, with_slacks
from bioecon_solvers.control.model.scaled import HIGHEST_CONTROL, Case
from bioecon_solvers.control.search import Search, standing
from bioecon_solvers.control.verify.optimum import Optimum
from bioecon_solvers.control.verify.rivals import Rival, Simulator, challenged
from bioecon_solvers.core import deadline
from bioecon_solvers.core.failure import SolverFailure, Unbounded, Unlimited
from bioecon_solvers.core.system import Instance, System, scales_of
from bioecon_solvers.stationary import SteadyState, constants

_NEIGHBOURLY = 0.2


@dataclass(frozen=True)
class WarmStart:
    """What a full search leaves for its neighbours.

    `kinds` are the active sets of its optimal steady states.
    """

    instance: Instance
    kinds: frozenset[bytes]
    optimum: Optimum
    rivals: Sequence[Rival]


def optimal_path(
    system: System,
    instance: Instance,
    simulator: Simulator,
    states: Sequence[SteadyState] | None = None,
    warm_start: WarmStart | None = None,
    stop: float = math.inf,
) -> tuple[Optimum, WarmStart | None]:
    """The optimum, and a memory to pass with the next instance. `states` are its steady states, if known.

    At the reading `stop` of `time.monotonic`, the best path so far is returned.
    """
    searches: list[Search] = []
    with np.errstate(all="ignore"):
        base = _without_trend(without_clocks(system, instance))
        try:
            with deadline.until(stop):
                optimum, warm_start = _best_of_forms(base, simulator, states, warm_start, searches)
                return with_long_run(_bounded(optimum), simulator), warm_start
        except deadline.OutOfTime:
            found = [best for search in searches if (best := search.so_far())]
            return replace(
                max(found, key=standing) if found else Search(base, []).constant(), stopped=True
            ), None


def _best_of_forms(
    base: Form,
    simulator: Simulator,
    states: Sequence[SteadyState] | None,
    warm_start: WarmStart | None,
    searches: list[Search],
) -> tuple[Optimum, WarmStart | None]:
    """The first verified optimum of any form, or else the best. Each search joins the list as it starts."""
    optima, failures = [], []
    for form, tentative in _forms(base):
        search = Search(form, states if form.is_plain else None)
        searches += [] if tentative else [search]
        kinds = frozenset(
            state.active_set.tobytes() for state in search.states if state.verdict.may_be_optimal
        )
        if warm_start and form.is_plain and warm_start.kinds == kinds:
            optimum = _continued(warm_start, form.instance, search.states)
            if optimum and (optimum := challenged(optimum, warm_start.rivals, simulator)[0]).verified:
                return optimum, replace(warm_start, optimum=optimum)
        try:
            optimum = search.best(simulator)
        except SolverFailure as failure:
            if isinstance(failure, Unbounded) and not tentative:
                raise
            failures.append(failure)
            continue
        optima += [optimum] if optimum.is_feasible or not tentative else []
        if optimum.verified:
            lasts = (
                form.is_plain and search.unrivalled and not isinstance(optimum.terminal, Repeating | Fading)
            )
            return optimum, WarmStart(form.instance, kinds, optimum, search.rivals) if lasts else None
    if not optima:
        raise failures[0]
    return max(optima, key=standing), None


def _forms(base: Form) -> Iterator[tuple[Form, bool]]:
    """First the form that the reward is known to need, then the plain one, then one that the flow may need.

    That last is tentative: it may allow what the problem does not.
    """
    yield (first := relaxed(with_slacks(base, in_flow=False), in_flow=False)), False
    if first is not base:
        yield base, False
    last = relaxed(with_slacks(base, in_flow=True), in_flow=True)
    if last.system not in (first.system, base.system):
        yield last, True


def _scaled(system: System, instance: Instance) -> Case:
    scales = scales_of(system, instance)
    return Case(system, instance, replace(scales, reward=scales.reward or 1.0))


def _without_trend(form: Form) -> Form:
    """A trend that outgrows the discount is unbounded if it can earn, and else stays in the reward."""
    level = detrended(form)
    if level is form or level.instance.discount > 1e-12 * form.instance.discount:
        return level
    instance = replace(level.instance, discount=1e-3 * form.instance.discount)
    case = _scaled(level.system, instance)
    # What outgrows the discount may start far below the rest, so it is measured in its own scales.
    case = _scaled(*frozen(case, 1e3 * case.scales.rate / level.trend))
    lasting = [state.reward for state in late_states(case, 0.0) if state.verdict.admissible]
    if max(lasting, default=0.0) > 1e-9 * case.scales.reward:
        raise Unbounded(OUTGROWN)
    return form


def _continued(warm_start: WarmStart, instance: Instance, states: Sequence[SteadyState]) -> Optimum | None:
    """The last optimum followed into a nearby instance, if it passes every check there."""
    old, terminal = warm_start.optimum.case, warm_start.optimum.terminal
    before, now = (
        np.clip(np.r_[constants(i), i.start], -1e300, 1e300) for i in (warm_start.instance, instance)
    )
    used = np.r_[old.system.used_constants, len(now) - len(instance.start) : len(now)]
    if (np.abs(now - before) > _NEIGHBOURLY * np.abs(before))[
        used
    ].any() or instance.horizon != old.instance.horizon:
        return None
    case, end = Case(old.system, instance, old.scales), warm_start.optimum.path.end
    if case.model is not old.model or not np.array_equal(case.breaks(end), old.breaks(end)):
        return None
    turnpike = None
    if isinstance(terminal, AtRest):
        same = [
            Turnpike(case, s)
            for s in states
            if s.verdict.may_be_optimal and (s.active_set == terminal.turnpike.state.active_set).all()
        ]
        if len(same) != 1 or not old.system.autonomous:
            return None
        turnpike = same[0]
    try:
        optimum = moved(warm_start.optimum, case, turnpike)
    except ArcsFailed:
        return None
    return optimum if optimum.verified else None


def _bounded(optimum: Optimum) -> Optimum:
    instance, v = optimum.case.instance, optimum.path.up_to(optimum.window).v
    unlimited = np.isinf(instance.u_high) & (v.max(axis=(0, 1)) > 0.99 * HIGHEST_CONTROL)
    if (unlimited | (np.isinf(instance.u_low) & (v.min(axis=(0, 1)) < -0.99 * HIGHEST_CONTROL))).any():
        raise Unlimited(
            "the best effort is infinite, since nothing limits it. Give every effort a finite max and min."
        )
    return optimum
