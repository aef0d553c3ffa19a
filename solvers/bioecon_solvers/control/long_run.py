"""What follows the computed path. Discounting ends its value, but neither its constraints nor its motion."""

from dataclasses import replace
from enum import Enum, auto

import casadi as ca
import numpy as np

from bioecon_solvers.control.direct.coarse import is_infeasible
from bioecon_solvers.control.direct.guesses import steered
from bioecon_solvers.control.direct.multistart import Multistart
from bioecon_solvers.control.exact import rest_check
from bioecon_solvers.control.horizon.terminal import AtHorizon, AtRest, Repeating
from bioecon_solvers.control.horizon.turnpike import Turnpike, frozen, late_states
from bioecon_solvers.control.model.scaled import Case
from bioecon_solvers.control.options import OPTIONS
from bioecon_solvers.control.trace import Stage, attempt
from bioecon_solvers.control.verify.optimum import Optimum
from bioecon_solvers.control.verify.readout import PathRows, form_rows, in_units, rest_rows
from bioecon_solvers.control.verify.rivals import Simulator
from bioecon_solvers.core.failure import SolverFailure
from bioecon_solvers.core.symbolic import Array
from bioecon_solvers.core.system import System
from bioecon_solvers.stationary import SteadyState


def with_long_run(optimum: Optimum, simulator: Simulator) -> Optimum:
    """The optimum with the steady state at which it ends. Raises if no path keeps the limits for ever."""
    case, terminal = optimum.case, optimum.terminal
    if isinstance(terminal, AtHorizon | Repeating):
        return optimum
    if isinstance(terminal, AtRest) and case.is_steady_by(optimum.window):
        optimum = replace(optimum, rest=terminal.turnpike.state)
        if terminal.gap(optimum.path) < OPTIONS.horizon.arrived:
            return optimum
    elif isinstance(terminal, AtRest) or not case.is_steady_by(optimum.window):
        optimum = replace(optimum, rest=_rest_after_change(optimum))
    with attempt(Stage.LONG_RUN) as step:
        until = _feasible_until(optimum, simulator)
        step.outcome = f"feasible until t = {until:.6g}"
    return replace(optimum, feasible_until=until)


def with_rest(optimum: Optimum, state: SteadyState) -> Optimum:
    """The optimum, with its end checked against its steady state as another solver gives it."""
    terminal = AtRest(optimum.case, Turnpike(optimum.case, state))
    checks = optimum.checks.including(rest_check(terminal, optimum.path))
    return replace(optimum, terminal=terminal, rest=state, checks=checks)


def _rest_after_change(optimum: Optimum) -> SteadyState | None:
    """Where the optimum goes from the end of its path, once the equations have settled."""
    case = optimum.case
    if case.timing.period:
        return None
    states = [state for state in late_states(case, case.timing.settles) if Turnpike(case, state).reachable]
    if len(states) < 2:
        return next(iter(states), None)
    system, instance = frozen(case, case.timing.settles)
    x = form_rows(optimum, optimum.path.at(optimum.window)).x[0].clip(instance.x_low, instance.x_high)
    later = Case(system, replace(instance, start=x), case.scales)
    with attempt(Stage.LONG_RUN, SolverFailure):
        terminal = Multistart(later, [Turnpike(later, state) for state in states]).solutions()[0].terminal
        return terminal.turnpike.state if isinstance(terminal, AtRest) else None
    return None


def _aimless(system: System) -> System:
    return replace(system, reward=ca.SX(0))


def _feasible_until(optimum: Optimum, simulator: Simulator) -> float:
    """Until when some way is known to keep the limits: the last controls or a bound held, or else IPOPT's."""
    case, given = optimum.case, optimum.form.given[1]
    if not case.model.constraint_count:
        return np.inf
    last = in_units(optimum, optimum.path.at(optimum.window))
    breaches = []
    for u in (last.u[0].clip(given.u_low, given.u_high), given.u_low, given.u_high):
        if np.isfinite(u).all():
            breaches.append(simulator.breach(last.x[0], float(last.t[0]), u))
            if not breaches[-1][1] and breaches[-1][0] == np.inf:
                return np.inf
    time, what = max(breaches)
    if not what:
        return time
    instance = replace(case.instance, discount=0.0, horizon=OPTIONS.horizon.feasibility_span * time)
    far = Case(case.system.compiled(_aimless), instance, case.scales)
    multistart = Multistart(far, [])
    starts = (steered(far, v) for v in (optimum.path.at(optimum.window).v[0], far.rest))
    with attempt(Stage.LONG_RUN, SolverFailure):
        if any(multistart.from_starts([(start, None)]) for start in starts):
            return instance.horizon
    if multistart.failures and all(map(is_infeasible, multistart.failures)):
        raise SolverFailure(
            f"the problem is infeasible in the long run: at t = {time:.3g}, {what}, and no efforts within "
            "their bounds prevent a breach. Relax a bound or a constraint, or set a horizon."
        )
    return time


class Doubt(Enum):
    """Why the long-run values are not simply those at which the path ends."""

    FAR_FROM_REST = auto()
    UNSETTLED = auto()
    TRENDING = auto()


def doubt_of(optimum: Optimum) -> Doubt | None:
    case, terminal, path, end = optimum.case, optimum.terminal, optimum.path, optimum.window
    if (
        isinstance(terminal, AtRest)
        and case.is_steady_by(end)
        and terminal.gap(path) > OPTIONS.horizon.far_from_rest
    ):
        return Doubt.FAR_FROM_REST
    if optimum.rest is not None or isinstance(terminal, AtHorizon | Repeating):
        return Doubt.TRENDING if optimum.form.trend else None
    late = OPTIONS.horizon.late_share * end
    season = case.timing.season if 0 < case.timing.season < late else late
    sample = path.at(end - np.array([late // season * season, 0.0]))
    rewards = sample.local(case).reward / (1 + np.abs(path.at(0.0).local(case).reward))
    before, last = np.column_stack([case.relative(sample.z), rewards])
    moving = (np.abs(last - before) > OPTIONS.horizon.still_moving * (1 + np.abs(last))).any()
    return Doubt.UNSETTLED if moving or case.timing.settles > end else None


def long_run_rows(optimum: Optimum) -> tuple[PathRows, Array | None] | None:
    """The steady state, or the last period with the weights of its mean. None where the last row serves."""
    if rest := rest_rows(optimum):
        return rest, None
    terminal, path, end = optimum.terminal, optimum.path, optimum.window
    period = terminal.period(path, end) if isinstance(terminal, Repeating) else optimum.case.timing.season
    if isinstance(terminal, AtHorizon) or not 0 < period < end:
        return None
    edges = np.unique(path.edges.clip(end - period, end))
    nodes, weights = np.polynomial.legendre.leggauss(5)
    times = edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2
    return in_units(optimum, path.at(times.ravel())), np.outer(np.diff(edges), weights).ravel()
