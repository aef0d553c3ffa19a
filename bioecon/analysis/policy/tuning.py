"""The best values of a policy's parameters, and the best constant efforts."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from bioecon.analysis.policy.inspection import SLACK, can_be_broken
from bioecon.analysis.policy.valuation import npv_of, valuation_of
from bioecon.errors import InputError
from bioecon.model.problem import Problem
from bioecon.model.queries import constants_of, structure_of
from bioecon.systems.hybrid import Rule, setting_of, system_of
from bioecon_solvers.core.failure import SolverFailure
from bioecon_solvers.core.symbolic import Array
from bioecon_solvers.hybrid import Point
from bioecon_solvers.ranges import maximize

Trial = Callable[[Array], tuple[Problem, Rule]]
# Any rule that keeps the limits ranks above any that breaks them, and a small breach above a large one.
_RULED_OUT = -1e200
# Every breach is larger than the first, and none counts for more than the second.
_LEAST_VIOLATION, WORST_VIOLATION = 1e-10, 1e50
# An effort that changes the stocks by less than this in their own time scale has no effect.
_NO_EFFECT = 1e-12
# An unbounded effort is searched up to so many units of the search.
_REACH = 1e4


def penalty(violation: float) -> float:
    """What stands in for the value of a rule that breaks its limits by so much."""
    return _RULED_OUT * min(violation, WORST_VIOLATION)


def ranges_of(problem: Problem, policy: str) -> dict[str, tuple[float, float]]:
    """The range of each parameter that the policy may tune."""
    prefix, constants = f"policies.{policy}.tune.", constants_of(problem)
    keys = [key for key in structure_of(problem).tuned_keys if key.startswith(prefix)]
    return {key.removeprefix(prefix): (constants[f"{key}.low"], constants[f"{key}.high"]) for key in keys}


def _best(trial: Trial, low: Array, high: Array, hints: Sequence[Array]) -> Array:
    """The most valuable point that keeps the problem's limits, or if none does, the most valuable."""
    failures: list[Exception] = []

    def value(limited: bool, point: Array) -> float:
        try:
            problem, rule = trial(point)
            if not limited:
                return npv_of(problem, rule)
            found = valuation_of(problem, rule, SLACK / 10)
        except (SolverFailure, InputError) as failure:
            failures[:] = [failure]
            return -math.inf
        return penalty(found.violation) if found.breaches else found.npv

    def admissible(score: float) -> bool:
        return score > penalty(_LEAST_VIOLATION)

    # Watching a path costs more than valuing it, so it is done throughout only where limits may well bind.
    problem, _ = trial(hints[0])
    bound = can_be_broken(problem) or bool(structure_of(problem).section("final"))
    searches = {}
    for limited in (bound, not bound):
        point, score = searches[limited] = maximize(partial(value, limited), low, high, hints)
        if admissible(score) and (limited or admissible(value(True, point))):
            return point
    point, score = searches[False]
    if score == -math.inf and failures:
        raise SolverFailure(f"no value in the ranges could be simulated: {failures[0]}")
    return point


def tuned(problem: Problem, policy: str) -> dict[str, float]:
    """The best value of each parameter that the policy may tune."""
    ranges = ranges_of(problem, policy)
    if not ranges:
        return {}

    def trial(point: Array) -> tuple[Problem, Rule]:
        return problem.set(dict(zip(ranges, point.tolist(), strict=True))), policy

    low, high = np.array(list(ranges.values())).T
    present = np.array([problem.parameters[name] for name in ranges])
    return dict(zip(ranges, _best(trial, low, high, [present]).tolist(), strict=True))


def _telling_efforts(problem: Problem) -> Array:
    """For each fleet, an effort that changes some stock about as fast as it changes by itself."""
    system, setting = system_of(problem, None), setting_of(problem, None)
    point = Point(system, setting, setting.start, 0.0)
    frame, mode, n, m = point.frame(), point.written_mode(), len(point.x), len(problem.efforts)
    idle, sizes, efforts = mode.motion(frame)[0], frame[-n - 1 : -1], []
    for k, effort in enumerate(problem.efforts.values()):
        probe = frame.copy()
        probe[n + len(setting.p) - m + k] = size = effort.max if 0 < effort.max < math.inf else 1.0
        effect = np.abs((mode.motion(probe)[0] - idle) / sizes).max() * point.timescale
        efforts.append(size / effect if _NO_EFFECT < effect < math.inf else size)
    return np.array(efforts)


def best_constant(problem: Problem, hints: Sequence[Array] = ()) -> tuple[float, ...]:
    """The constant efforts, within their bounds, that are worth most."""
    low, high = np.array([(effort.min, effort.max) for effort in problem.efforts.values()]).T
    # The search is even in asinh, so that it sees small efforts however generous the bounds are.
    unit = 0.1 * _telling_efforts(problem)
    low, high = np.where(np.isinf(low), -_REACH * unit, low), np.where(np.isinf(high), _REACH * unit, high)
    ends = np.arcsinh(low / unit), np.arcsinh(high / unit)

    def efforts(point: Array) -> tuple[float, ...]:
        inside = np.clip(unit * np.sinh(point), low, high)
        return tuple(np.select([point <= ends[0], point >= ends[1]], [low, high], inside).tolist())

    starts = [np.arcsinh(np.clip(hint, low, high) / unit) for hint in (np.zeros(len(low)), *hints)]
    return efforts(_best(lambda point: (problem, efforts(point)), *ends, starts))
