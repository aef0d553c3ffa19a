"""A policy's best parameters against a short list of cases: the greatest least value that is safe in all."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache

import numpy as np

from bioecon.analysis.policy.inspection import SLACK, can_be_broken
from bioecon.analysis.policy.tuning import WORST_VIOLATION, penalty
from bioecon.analysis.policy.valuation import npv_of
from bioecon.analysis.uncertainty.exposure import safety_of
from bioecon.analysis.uncertainty.outcomes import floors_of
from bioecon.errors import InputError
from bioecon.model.problem import Problem
from bioecon_solvers.core.failure import SolverFailure
from bioecon_solvers.core.symbolic import Array
from bioecon_solvers.ranges import maximize

Choice = tuple[float, ...]
# A choice this far below the best so far, relatively, is not worth trying in the remaining cases.
_HOPELESS = 0.1
# SLSQP needs finite constraints, also where a case fails.
_WIDEST_GAP = 1e6


class Maximin:
    """`cases` may grow between calls of `solve`. No choice is simulated twice in one case."""

    def __init__(self, policy: str, ranges: Mapping[str, tuple[float, float]]) -> None:
        self.policy, self.names = policy, tuple(ranges)
        self.low, self.high = np.array(list(ranges.values())).T
        self.cases: list[Problem] = []
        self._best = -math.inf
        self._value, self._margins = cache(self._simulated_value), cache(self._simulated_margins)

    def _problem(self, choice: Choice, case: int) -> Problem:
        return self.cases[case].set(dict(zip(self.names, choice, strict=True)))

    def _simulated_value(self, choice: Choice, case: int) -> float:
        with suppress(SolverFailure, InputError):
            return npv_of(self._problem(choice, case), self.policy)
        return -math.inf

    def _simulated_margins(self, choice: Choice, case: int) -> Array:
        """Stricter than the final check, so that rounding cannot undo it."""
        count = len(self.cases[case].stocks)
        with suppress(SolverFailure, InputError):
            margins = safety_of(self.policy, self._problem(choice, case), SLACK / 10).values[: count + 1]
            margins[:count] -= 0.9 * SLACK
            return np.where(np.isnan(margins), 0.0, margins)
        return np.full(count + 1, -WORST_VIOLATION)

    def _score(self, point: Array) -> float:
        """Exact for any choice that may be the best; for the others, a bound from the latest cases."""
        choice, value, latest_first = tuple(point.tolist()), math.inf, range(len(self.cases))[::-1]
        for case in latest_first:
            value = min(value, self._value(choice, case))
            if value < self._best - _HOPELESS * abs(self._best) or value == -math.inf:
                return value
        if value <= self._best and not self._guarded:
            return value
        shortfall = 0.0
        for case in latest_first:
            shortfall = max(shortfall, -self._margins(choice, case).min())
            if shortfall and self._best > -math.inf:
                break
        self._best = self._best if shortfall else max(self._best, value)
        return penalty(shortfall) if shortfall else value

    @property
    def _guarded(self) -> bool:
        return can_be_broken(self.cases[0]) or not np.isnan(floors_of(self.cases[0])).all()

    def solve(self, hints: Sequence[Array]) -> tuple[Array, float]:
        """The best choice and its least value; if none is safe, the nearest to it and -inf."""
        self._best = -math.inf
        point, _ = maximize(self._score, self.low, self.high, hints)
        if math.isfinite(value := self._best) and len(self.names) > 1:
            self._score(polished := self._polished(point))
            point = polished if self._best > value else point
        return point, self._best

    def _polished(self, start: Array) -> Array:
        """A simplex stalls where two cases tie or a limit binds, which is just where the answer lies."""
        from scipy.optimize import minimize

        width, size = self.high - self.low, abs(self._best) or 1.0

        def placed(unknowns: Array) -> Array:
            return np.asarray(np.clip(start + width * unknowns[1:], self.low, self.high))

        def slacks(unknowns: Array) -> Array:
            choice, cases = tuple(placed(unknowns).tolist()), range(len(self.cases))
            values = np.array([self._value(choice, case) for case in cases])
            floored = ~np.isnan(floors_of(self.cases[0]))
            margins = [self._margins(choice, case)[:-1][floored] - SLACK for case in cases if floored.any()]
            gaps: Array = np.concatenate([(values - self._best) / size - unknowns[0], *margins])
            return gaps.clip(-_WIDEST_GAP, _WIDEST_GAP)

        reach = np.where(width > 0, width, 1.0)
        bounds = [(None, None), *zip((self.low - start) / reach, (self.high - start) / reach, strict=True)]
        found = minimize(
            lambda unknowns: -unknowns[0],
            np.zeros(len(start) + 1),
            method="SLSQP",
            bounds=bounds,
            constraints={"type": "ineq", "fun": slacks},
            options={"maxiter": 25, "ftol": 1e-10, "eps": 1e-6},
        )
        return placed(found.x) if np.isfinite(found.x).all() else start
