"""The optimal path of each instance: restate it, search, challenge the result, and look beyond its end."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from bioecon_solvers.control.approximate import held_constant
from bioecon_solvers.control.direct.coarse import OUTGROWN
from bioecon_solvers.control.direct.scaling import in_scales, scaled
from bioecon_solvers.control.horizon.turnpike import frozen, late_states
from bioecon_solvers.control.long_run import with_long_run
from bioecon_solvers.control.model.forms import Form, detrended, without_clocks
from bioecon_solvers.control.model.relaxations import relaxed, with_slacks
from bioecon_solvers.control.options import OPTIONS
from bioecon_solvers.control.search import Search
from bioecon_solvers.control.trace import Stage, attempt
from bioecon_solvers.control.verify.optimum import Optimum, best_of
from bioecon_solvers.control.verify.rivals import Simulator
from bioecon_solvers.control.verify.tightness import as_posed
from bioecon_solvers.control.warm_start import WarmStart
from bioecon_solvers.core import deadline
from bioecon_solvers.core.failure import SolverFailure, Unbounded, Unlimited
from bioecon_solvers.core.system import Instance, System
from bioecon_solvers.stationary import SteadyState


def optimal_path(
    system: System,
    instance: Instance,
    simulator: Simulator,
    states: Sequence[SteadyState] | None = None,
    warm_start: WarmStart | None = None,
    stop: float = math.inf,
) -> tuple[Optimum, WarmStart | None]:
    """The optimum, and a warm start to pass with the next instance. `states` are its steady states, if known.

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
            with attempt(Stage.TIME_LIMIT):
                found = [optimum for search in searches for optimum in search.so_far()]
                best = best_of(found) if found else as_posed(held_constant(scaled(base, [])[0]), base)
            return replace(best, stopped=True), None


def _best_of_forms(
    base: Form,
    simulator: Simulator,
    states: Sequence[SteadyState] | None,
    warm_start: WarmStart | None,
    searches: list[Search],
) -> tuple[Optimum, WarmStart | None]:
    """The first verified optimum of any form, or else the best. Each search joins the list as it starts."""
    optima, failures = [], []
    for form, stage in _forms(base):
        tentative = stage is Stage.RELAXED_FLOW
        search = Search(form, states if form.is_plain else None)
        searches += [] if tentative else [search]
        if warm_start and form.is_plain and (optimum := warm_start.continued(search, simulator)):
            return optimum, replace(warm_start, optimum=optimum)
        try:
            with attempt(stage) as step:
                step.outcome = str(optimum := search.best(simulator))
        except SolverFailure as failure:
            if isinstance(failure, Unbounded) and not tentative:
                raise
            failures.append(failure)
            continue
        if optimum.verified:
            return optimum, WarmStart.after(search, optimum)
        optima += [optimum] if optimum.is_feasible or not tentative else []
    if not optima:
        raise failures[0]
    return best_of(optima), None


def _forms(base: Form) -> Iterator[tuple[Form, Stage]]:
    """First the form that the reward is known to need, then the plain one, then one that the flow may need.

    That last is tentative: it may allow what the problem does not.
    """
    if (first := relaxed(with_slacks(base, in_flow=False), in_flow=False)) is not base:
        yield first, Stage.RESTATED_FORM
    yield base, Stage.PLAIN_FORM
    last = relaxed(with_slacks(base, in_flow=True), in_flow=True)
    if last.system not in (first.system, base.system):
        yield last, Stage.RELAXED_FLOW


def _without_trend(form: Form) -> Form:
    """A trend that outgrows the discount is unbounded if it can earn, and else stays in the reward."""
    level = detrended(form)
    if level is form or level.instance.discount > OPTIONS.rounding.strict * form.instance.discount:
        return level
    instance = replace(level.instance, discount=OPTIONS.forms.trace_discount * form.instance.discount)
    case = in_scales(level.system, instance)
    # What outgrows the discount may start far below the rest, so it is measured in its own scales.
    case = in_scales(*frozen(case, OPTIONS.forms.late * case.scales.rate / level.trend))
    lasting = [state.reward for state in late_states(case, 0.0) if state.verdict.admissible]
    if max(lasting, default=0.0) > OPTIONS.rounding.loose * case.scales.reward:
        raise Unbounded(OUTGROWN)
    return form


def _bounded(optimum: Optimum) -> Optimum:
    instance, v = optimum.case.instance, optimum.path.up_to(optimum.window).v
    far = OPTIONS.scaling.near_infinite * OPTIONS.scaling.highest_control
    if (np.isinf(instance.u_high) & (v > far) | np.isinf(instance.u_low) & (v < -far)).any():
        raise Unlimited(
            "the best effort is infinite, since nothing limits it. Give every effort a finite max and min."
        )
    return optimum
