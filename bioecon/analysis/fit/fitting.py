"""A model fitted: its best values, their intervals, and the proof that its steps are short enough."""

import enum
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from bioecon.analysis.fit.model import YEARLY, Model
from bioecon_solvers.core.failure import SolverFailure
from bioecon_solvers.core.symbolic import Array
from bioecon_solvers.estimation import Points, Profiles, TooSharp, profile

Builder = Callable[[int], Model]
Wanted = Callable[[Model], Sequence[str]]

_FEWEST_STEPS, _MOST_STEPS = 4, 64
_IMPOSSIBLE_SHORTFALL = 0.05
# An interval whose ends differ by more than this factor says next to nothing.
_WIDEST = 100.0


class Unidentified(enum.Enum):
    """Why the data do not identify a quantity."""

    NO_LOWER_LIMIT, NO_UPPER_LIMIT, NO_LIMITS, AT_END_OF_RANGE, UNCONSTRAINED = range(5)


@dataclass(frozen=True)
class Estimate:
    """One row of the results. `value` is NaN where the best fit runs off to 0 or infinity.

    `limits` are the assumptions that cut the interval short. If `unsettled`, it may be too narrow.
    """

    name: str
    value: float
    low: float
    high: float
    fault: Unidentified | None
    limits: tuple[str, ...]
    unsettled: bool

    @property
    def identified(self) -> bool:
        return self.fault is None


@dataclass(frozen=True)
class Fitted:
    model: Model
    level: float
    profiles: Profiles
    estimates: dict[str, Estimate]

    @property
    def best(self) -> Points:
        return self.profiles.best


def fitted(build: Callable[[int, bool], Model], yearly: bool, level: float, wanted: Wanted) -> Fitted:
    """Fit the model `build(steps a year, multiple shooting)`, and profile the `wanted` quantities."""
    try:
        return _fitted(lambda steps: build(steps, False), yearly, level, wanted)
    except TooSharp:
        return _fitted(lambda steps: build(steps, True), yearly, level, wanted)


def _fitted(build: Builder, yearly: bool, level: float, wanted: Wanted) -> Fitted:
    if yearly:
        model = build(YEARLY)
        minima = model.likelihood.search(model.starts(), model.box)
    else:
        model, minima = _converged(cache(build))
    names = wanted(model)
    profiles = profile(model.likelihood, minima, model.box, level, [model.position(name) for name in names])
    if model.paths(profiles.best.unknowns)[2] > _IMPOSSIBLE_SHORTFALL:
        raise SolverFailure(
            "at every value tried, the catches take more than the stock holds. Check their unit, or "
            "estimate the stock's size and its first-year value too."
        )
    model.likelihood.refuses_sharpness = False
    estimates = {name: _estimate(model, profiles, row, name) for row, name in enumerate(names)}
    return Fitted(model, level, profiles, estimates)


def _converged(build: Builder) -> tuple[Model, Points]:
    """Double the steps until that no longer changes the fit."""
    steps = _stable_steps(build)
    while True:
        model, finer = build(steps), build(2 * steps)
        minima = model.likelihood.search(model.starts(), model.box)
        best = minima.best()
        noise = np.exp(min(best.deviance[0] / model.likelihood.observations / 2, 0))
        last = steps >= _MOST_STEPS
        allowed = max(0.05 * noise, 1e-3) if last else max(0.002 * noise, 1e-5)
        error = _change(model, best.unknowns, finer, best.unknowns)
        if error > allowed:
            # Near a collapse the path hangs on the parameters' last digits, but the fit does not.
            again = finer.likelihood.descend(best.unknowns, finer.box).unknowns
            moved = float(np.abs(again - best.unknowns).max())
            error = min(error, max(moved, _change(model, best.unknowns, finer, again)) / 10)
        if error <= allowed:
            return model, minima
        if last:
            raise SolverFailure(
                f"the fit still changes with {_MOST_STEPS} steps a year: the model is stiff, chaotic or "
                "switches abruptly. Smooth it, or fix its fastest rates."
            )
        steps *= 2


def _stable_steps(build: Builder) -> int:
    """A search with unstable steps would be driven away from the very values that need short ones."""
    start = build(_FEWEST_STEPS).starts(1)
    if build(_FEWEST_STEPS).paths(start)[2] > 0:
        return _FEWEST_STEPS
    counts = (_FEWEST_STEPS * factor for factor in (1, 2, 4, 8))
    return next((n for n in counts if _change(build(n), start, build(2 * n), start) < 0.01), _FEWEST_STEPS)


def _change(model: Model, unknowns: Array, other: Model, others: Array) -> float:
    """The largest relative difference between two fitted paths."""
    before, after = model.paths(unknowns)[1], other.paths(others)[1]
    with np.errstate(all="ignore"):
        changes = np.where(before == after, 0, np.abs(after / before - 1))
    return float(np.nan_to_num(changes, nan=np.inf).max())


def _estimate(model: Model, profiles: Profiles, row: int, name: str) -> Estimate:
    ends = profiles.intervals[row]
    low, high = sorted(model.natural(name, end) for end in ends)
    value = model.natural(name, profiles.best.quantities[0, model.position(name)])
    touched = [u for u, on in zip(model.unknowns, profiles.limited[row].any(axis=0), strict=True) if on]
    limits = tuple(unknown.limit for unknown in touched)
    no_lower, no_upper = np.isinf(ends) if model.quantities[name].sign >= 0 else np.isinf(ends)[::-1]
    fault = None
    if no_lower:
        fault = Unidentified.NO_LIMITS if no_upper else Unidentified.NO_LOWER_LIMIT
    elif no_upper:
        fault = Unidentified.NO_UPPER_LIMIT
    elif any(unknown.name == name for unknown in touched):
        fault = Unidentified.AT_END_OF_RANGE
    elif profiles.adrift[row] or (model.quantities[name].sign and ends[1] - ends[0] > np.log(_WIDEST)):
        fault = Unidentified.UNCONSTRAINED
    if profiles.adrift[row] or fault is Unidentified.NO_LIMITS:
        value = np.nan
    return Estimate(name, value, low + 0.0, high + 0.0, fault, limits, bool(profiles.unsettled[row].any()))
