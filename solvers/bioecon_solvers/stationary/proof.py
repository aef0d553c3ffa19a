"""Exhausts every active set for the roots of many instances, and says for which instances that succeeded."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bioecon_solvers.core.extinction import VANISHING
from bioecon_solvers.core.symbolic import Array, Mask, Rows
from bioecon_solvers.core.system import Instance
from bioecon_solvers.exhaustive import CaseTree, alike, work_for
from bioecon_solvers.stationary.active_sets import (
    ActiveSetSystem,
    Pattern,
    active_set_systems,
    formulas_of,
    open_systems,
)
from bioecon_solvers.stationary.conditions import FREE, ActiveSets, Conditions, constants
from bioecon_solvers.stationary.search import Roots, choices_of, solve
from bioecon_solvers.stationary.states import AMPLE, sound

# Roots beyond the bounds are listed for interest only, and get this share of the work.
_BEYOND_BOUNDS = 0.1
# Beyond the bounds, a root is listed only if its states are within so many orders of their sizes.
_ORDERS_SHOWN = 12
_SAME_ROOT = 1e-5
_MOST_UNCERTIFIED = 8
_INFINITE_MULTIPLIER = 1e14


@dataclass(frozen=True)
class Haul:
    """Roots with the number of each one's case, and for each case whether it has no others.

    `proven` has two columns: for all roots, and for those whose reward is not 0.
    """

    roots: Roots
    case: Rows
    proven: Mask


class Proof:
    """`size` has a row of `sizes` for each instance."""

    def __init__(self, conditions: Conditions, instances: Sequence[Instance], size: Array) -> None:
        self.conditions, self.size = conditions, size
        self.known = known = np.array([constants(instance) for instance in instances])
        self.n, self.m, self.k = n, m, _ = conditions.system.sizes
        self.low, self.high = low, high = known[:, : n + m], known[:, n + m : 2 * (n + m)]
        finite = np.hstack([np.where(np.isinf(ends), 0.0, ends) for ends in (low, high)])
        self.constants, signs = conditions.compiled(formulas_of).constants(
            np.hstack([finite, known[:, 2 * (n + m) :]])
        )
        marks = np.hstack([signs, np.isinf(low), np.isinf(high), low == high])
        self.groups: dict[Pattern, Rows] = {}
        for members in alike(marks):
            first = members[0]
            choices = choices_of(conditions, instances[first])
            self.groups[Pattern(choices, tuple((low[first] >= 0).tolist()), tuple(signs[first].tolist()))] = (
                members
            )

    def within_bounds(self) -> Haul:
        """The roots on all active sets, and some that break an inequality."""
        proven, hauls = np.ones((len(self.known), 2), dtype=bool), []
        for pattern, members in self.groups.items():
            systems, complete = self.conditions.compiled(active_set_systems, pattern)
            proven[members] = complete
            hauls.append(self._haul(systems, members, bounded=True))
        return _joined(hauls, proven)

    def beyond_bounds(self) -> Haul:
        """The roots of the open active set, whatever they need; with negative states only if it has
        no others.
        """
        hauls = []
        for pattern, members in self.groups.items():
            for negative in (False, True):
                if len(members):
                    systems = self.conditions.compiled(open_systems, pattern, negative)
                    hauls.append(self._haul(systems, members, bounded=False, signed=negative))
                    members = np.setdiff1d(members, hauls[-1].case)
        return _joined(hauls, np.zeros((len(self.known), 2), dtype=bool))

    def _haul(
        self, systems: list[ActiveSetSystem], members: Rows, bounded: bool, signed: bool = False
    ) -> Haul:
        n, m, k, cases = self.n, self.m, self.k, CaseTree(self.constants[members])
        low, high = self.low[members].min(axis=0), self.high[members].max(axis=0)
        if not bounded:
            low, high = np.full(n + m, -np.inf), np.full(n + m, np.inf)
        proven = np.ones((len(self.known), 2), dtype=bool)
        parts = [(np.zeros((0, n + m + k), np.int8), members[:0], np.zeros((0, n + m)), np.zeros(0, bool))]
        for system in systems:
            found = system.search.roots(cases, low, high, work_for(n) * (1.0 if bounded else _BEYOND_BOUNDS))
            proven[members] &= found.exhausted[:, None] | [False, not system.pays]
            case, values = members[found.case], found.values
            values[:, system.mirrored] *= -1
            orders = np.abs(np.log10(np.abs(values[:, :n]) / self.size[case, :n] + VANISHING))
            kept = bounded | ~((orders > _ORDERS_SHOWN) & (values[:, :n] != 0)).any(axis=1)
            # Many roots that are not certified lie on a curve, for which sampling finds one to stand.
            kept &= found.certified | (np.bincount(case, ~found.certified)[case] <= _MOST_UNCERTIFIED)
            parts.append(
                (np.tile(system.active_set, (kept.sum(), 1)), case[kept], values[kept], found.certified[kept])
            )
        active_sets, case, values, certified = map(np.concatenate, zip(*parts, strict=True))
        roots, converged, settled = self._completed(active_sets, case, values, signed)
        proven[case[certified & ~settled]] = False
        return Haul(roots[converged], case[converged], proven)

    def _completed(
        self, active_sets: ActiveSets, case: Rows, values: Array, signed: bool
    ) -> tuple[Roots, Mask, Mask]:
        """Roots of the whole conditions, from their states and controls.

        The first mask tells which converged, and the second of which it is known whether they are roots.
        """
        n, m, k = self.n, self.m, self.k
        size, free = self.size[case], active_sets[:, : n + m] == FREE
        span = np.minimum((self.high - self.low)[case] / 2, AMPLE * size[:, : n + m])
        values = (
            np.where(np.isfinite(values), values, np.fmax(self.low[case], -span) + span) / size[:, : n + m]
        )
        in_logs = free & (self.low[case] >= 0) & (np.arange(n + m) < n) & (not signed)
        values[in_logs] = np.log(values[in_logs])
        # The conditions are linear in the multipliers, so any start serves at which they are not singular.
        starts = np.tile(0.5 + 0.3 * np.cos(1.0 + np.arange(2 * n + m + k)), (len(case), 1))
        starts[:, : n + m][free] = values[free]
        roots, converged = solve(self.conditions, active_sets, starts, self.known[case], size, signed)
        stayed = np.isclose(roots.unknowns[:, : n + m], values, rtol=_SAME_ROOT, atol=_SAME_ROOT) | ~free
        # A point whose multipliers run off has none that are finite, and so is no root.
        runaway = (np.abs(roots.unknowns) > _INFINITE_MULTIPLIER).any(axis=1)
        true = converged.copy()
        admissible = converged & (roots.violations == 0)
        true[admissible] = sound(self.conditions, roots[admissible], size[admissible])
        return roots, converged, (true | runaway) & stayed.all(axis=1)


def _joined(hauls: list[Haul], proven: Mask) -> Haul:
    roots, case = Roots.joined([haul.roots for haul in hauls]), np.concatenate([haul.case for haul in hauls])
    return Haul(roots, case, np.all([proven, *(haul.proven for haul in hauls)], axis=0))
