"""Exhausts every active set for the roots of many instances, and says for which instances that succeeded."""

from collections.abc import Sequence

import numpy as np

from bioecon_solvers.core.extinction import VANISHING
from bioecon_solvers.core.symbolic import Array, Mask, Rows
from bioecon_solvers.core.system import Instance
from bioecon_solvers.exhaustive import CaseTree, alike, work_for
from bioecon_solvers.stationary.active_sets import (
    ActiveSetSystem,
    SignPattern,
    active_set_systems,
    formulas_of,
    open_systems,
)
from bioecon_solvers.stationary.conditions import FREE, ActiveSets, Conditions, constants
from bioecon_solvers.stationary.options import OPTIONS
from bioecon_solvers.stationary.roots import Roots, choices_of, solve
from bioecon_solvers.stationary.states import verified

_PROOF = OPTIONS.proof


class Proof:
    """Collects roots. `size` has a row of `sizes` for each instance.

    `proven` tells for each case whether it has no others: among all, and among those whose reward is not 0.
    """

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
        self.groups: dict[SignPattern, Rows] = {}
        for members in alike(marks):
            first = members[0]
            choices = choices_of(conditions, instances[first])
            positive = tuple((low[first] >= 0).tolist())
            self.groups[SignPattern(choices, positive, tuple(signs[first].tolist()))] = members
        self.proven = np.ones((len(known), 2), dtype=bool)
        self.roots: list[Roots] = []
        self.cases: list[Rows] = []

    def within_bounds(self) -> None:
        """The roots on all active sets, and some that break an inequality."""
        for pattern, members in self.groups.items():
            systems, self.proven[members] = self.conditions.compiled(active_set_systems, pattern)
            self.proven &= self._collect(systems, members, bounded=True)

    def beyond_bounds(self) -> None:
        """The roots of the open active set, whatever they need; with negative states as a last resort."""
        for pattern, members in self.groups.items():
            for negative in (False, True):
                if len(members):
                    systems = self.conditions.compiled(open_systems, pattern, negative)
                    self._collect(systems, members, bounded=False, signed=negative)
                    members = np.setdiff1d(members, self.cases[-1])

    def _collect(
        self, systems: list[ActiveSetSystem], members: Rows, bounded: bool, signed: bool = False
    ) -> Mask:
        """Add the roots of these systems. Returns `proven` for them alone."""
        n, m, k, cases = self.n, self.m, self.k, CaseTree(self.constants[members])
        low, high = self.low[members].min(axis=0), self.high[members].max(axis=0)
        if not bounded:
            low, high = np.full(n + m, -np.inf), np.full(n + m, np.inf)
        proven = np.ones((len(self.known), 2), dtype=bool)
        parts = [(np.zeros((0, n + m + k), np.int8), members[:0], np.zeros((0, n + m)), np.zeros(0, bool))]
        work = work_for(n) * (1.0 if bounded else _PROOF.work_beyond_bounds)
        for system in systems:
            found = system.search.roots(cases, low, high, work)
            proven[members] &= found.exhausted[:, None] | [False, not system.pays]
            case, values = members[found.case], found.values
            values[:, system.mirrored] *= -1
            orders = np.abs(np.log10(np.abs(values[:, :n]) / self.size[case, :n] + VANISHING))
            kept = bounded | ~((orders > _PROOF.orders_shown) & (values[:, :n] != 0)).any(axis=1)
            kept &= found.certified | (np.bincount(case, ~found.certified)[case] <= _PROOF.most_uncertified)
            parts.append(
                (np.tile(system.active_set, (kept.sum(), 1)), case[kept], values[kept], found.certified[kept])
            )
        active_sets, case, values, certified = map(np.concatenate, zip(*parts, strict=True))
        roots, converged, settled = self._completed(active_sets, case, values, signed)
        proven[case[certified & ~settled]] = False
        self.roots.append(roots[converged])
        self.cases.append(case[converged])
        return proven

    def _completed(
        self, active_sets: ActiveSets, case: Rows, values: Array, signed: bool
    ) -> tuple[Roots, Mask, Mask]:
        """Roots of the whole conditions, from their states and controls.

        The first mask tells which converged, and the second of which it is known whether they are roots.
        """
        n, m, k = self.n, self.m, self.k
        size, free = self.size[case], active_sets[:, : n + m] == FREE
        span = np.minimum((self.high - self.low)[case] / 2, _PROOF.large_control * size[:, : n + m])
        values = (
            np.where(np.isfinite(values), values, np.fmax(self.low[case], -span) + span) / size[:, : n + m]
        )
        in_logs = free & (self.low[case] >= 0) & (np.arange(n + m) < n) & (not signed)
        values[in_logs] = np.log(values[in_logs])
        # The conditions are linear in the multipliers, so any start serves at which they are not singular.
        starts = np.tile(0.5 + 0.3 * np.cos(1.0 + np.arange(2 * n + m + k)), (len(case), 1))
        starts[:, : n + m][free] = values[free]
        roots, converged = solve(self.conditions, active_sets, starts, self.known[case], size, signed)
        stayed = np.isclose(roots.unknowns[:, : n + m], values, _PROOF.same_root, _PROOF.same_root) | ~free
        # A point whose multipliers run off has none that are finite, and so is no root.
        runaway = (np.abs(roots.unknowns) > _PROOF.infinite_multiplier).any(axis=1)
        true = converged.copy()
        admissible = converged & roots.admissible
        true[admissible] = verified(self.conditions, roots[admissible], size[admissible])
        return roots, converged, (true | runaway) & stayed.all(axis=1)
