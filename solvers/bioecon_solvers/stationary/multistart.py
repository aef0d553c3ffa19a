"""Samples the roots of one instance, where no proof finds them all."""

import itertools
import math
from collections.abc import Callable

import numpy as np

from bioecon_solvers.core.roots import affordable_curves, beyond_folds, distinct, in_batches
from bioecon_solvers.core.symbolic import Array, Mask
from bioecon_solvers.core.system import Instance, Scales, stays_at_zero
from bioecon_solvers.stationary.conditions import (
    ABSENT,
    FREE,
    HIGH,
    LOW,
    ActiveSets,
    Conditions,
    constants,
    sizes,
)
from bioecon_solvers.stationary.options import OPTIONS
from bioecon_solvers.stationary.roots import Roots, choices_of, open_active_set, solve
from bioecon_solvers.stationary.seeds import sampled_active_sets, scattered, settled

_BUDGET = OPTIONS.multistart


class RootSearch:
    """Tries every active set where they are few. Otherwise it samples them, and moves on to neighbours."""

    def __init__(self, conditions: Conditions, instance: Instance, scales: Scales) -> None:
        self.conditions, self.instance, self.scales = conditions, instance, scales
        self.n, self.m, self.k = conditions.system.sizes
        self.known, self.size = constants(instance), sizes(scales)
        self.open = open_active_set(conditions, instance)
        self.random = np.random.default_rng(0)
        self.choices = choices_of(conditions, instance)

    def everywhere(self) -> Roots:
        """All roots found, also those that break an inequality."""
        complete = math.prod(map(len, self.choices)) <= _BUDGET.most_active_sets
        if complete:
            listed = np.array(list(itertools.product(*self.choices)), np.int8)
        else:
            listed = sampled_active_sets(self.choices, self.n, self.m, self.random)
        listed = self._marked(listed)
        active_sets = listed[self._is_solvable(listed)]
        fewest = _BUDGET.fewest_starts // (1 if self.n < _BUDGET.large_system else 2)
        each = min(max(_BUDGET.starts // max(len(active_sets), 1), fewest), _BUDGET.most_starts)
        opened = np.tile(self.open, (_BUDGET.most_starts, 1))
        active_sets = np.vstack([opened, np.repeat(active_sets, each, axis=0)])
        rounds = (1 if self.n < 3 else _BUDGET.rounds_if_listed) if complete else _BUDGET.rounds
        roots = self._walk(active_sets, self._starts(active_sets), rounds)
        roots = _thinned(Roots.joined([roots, self._continued(roots)]))
        for _ in range(_BUDGET.most_crossovers):
            admissible = roots.admissible.sum()
            roots = _thinned(Roots.joined([roots, self._crossed(roots)]))
            if roots.admissible.sum() <= admissible:
                break
        if self.conditions.myopic:
            return roots
        roots = _thinned(Roots.joined([roots, self._suppressed(roots)]))
        if (roots.active_sets == self.open).all(axis=1).any():
            return roots
        starts = self.random.uniform(-2, 2, (len(opened), 2 * self.n + self.m + self.k))
        signed, found = solve(self.conditions, opened, starts, self.known, self.size, signed=True)
        # At 0 itself a state is absent, which is another active set.
        apart = (np.abs(signed.unknowns[:, : self.n]) > _BUDGET.absent).all(axis=1)
        return Roots.joined([roots, _thinned(signed[found & apart])])

    def near(self, x: Array, u: Array, costate: Array) -> Roots:
        """The roots reached from a point that is nearly steady."""
        instance, scales, n, m = self.instance, self.scales, self.n, self.m
        value, size = np.concatenate([x, u]), self.size[: n + m]
        active_sets = np.tile(self.open, (len(_BUDGET.near_bound), 1))
        for active_set, slack in zip(active_sets, _BUDGET.near_bound, strict=True):
            active_set[: n + m][value > self.known[n + m : 2 * (n + m)] - slack * size] = HIGH
            active_set[: n + m][value < self.known[: n + m] + slack * size] = LOW
        in_logs = instance.x_low >= 0
        state = np.where(in_logs, np.log(np.maximum(x / scales.x, 1e-12)), x / scales.x)
        shadow = costate * np.where(in_logs, x, scales.x) * scales.rate / self.size[-1]
        start = np.concatenate([state, u / scales.u, np.zeros(self.k), shadow])
        active_sets = self._marked(active_sets)
        return self._walk(active_sets, np.tile(start, (len(active_sets), 1)), _BUDGET.rounds)

    def _crossed(self, roots: Roots) -> Roots:
        """Roots from starts that take each state and control from one of two known roots."""
        n, m, count = self.n, self.m, len(roots.active_sets)
        if n < 2 or count < 2:
            return roots
        chances = 1.0 / (1 + 3 * roots.violations)
        tries = min(count**2, 4 * affordable_curves(roots.unknowns.shape[1]))
        first, second = self.random.choice(count, (2, tries), p=chances / chances.sum())
        own = self.random.random((tries, n + m + self.k)) < 0.5
        # A control goes with the state on which it acts most.
        effects = self._of_flows(roots, lambda flow: np.abs(np.nan_to_num(flow[:, :, n:])))
        own[:, n : n + m] = own[:, np.median(effects, axis=0).argmax(axis=0)]
        active_sets = self._marked(np.where(own, roots.active_sets[first], roots.active_sets[second]))
        starts = np.where(np.hstack([own, own[:, :n]]), roots.unknowns[first], roots.unknowns[second])
        kept = self._is_solvable(active_sets)
        return (
            self._walk(active_sets[kept], starts[kept], _BUDGET.rounds_after_crossover)
            if kept.any()
            else roots
        )

    def _continued(self, roots: Roots) -> Roots:
        """Roots beyond a fold from those known, along curves on which one state is out of balance."""
        n, size = self.n, roots.unknowns.shape[1]
        rows, states = np.nonzero(roots.active_sets[:, :n] == FREE)
        order = np.lexsort((self.random.random(len(rows)), roots.violations[rows]))[: affordable_curves(size)]
        known = roots[rows[order]]
        starts, sources = beyond_folds(
            lambda points, which: self.conditions.equations(points, known.settings[which]),
            known.unknowns,
            size - n + states[order],
            self.conditions.logarithmic(known.settings),
        )
        return (
            self._walk(known.active_sets[sources], starts, _BUDGET.rounds_after_fold)
            if len(starts)
            else roots
        )

    def _growth(self, roots: Roots) -> Array:
        """Each state's own rate of growth, which for an absent one says whether it would come back."""
        return self._of_flows(roots, lambda flow: np.einsum("ijj->ij", flow[..., : self.n]).copy())

    def _of_flows(self, roots: Roots, keep: Callable[[Array], Array]) -> Array:
        """What `keep` takes from the Jacobian of the flow at each root."""
        entries, curvature = roots.unknowns.shape[1] ** 2, self.conditions.curvature
        kept = in_batches(lambda *rows: [keep(curvature(*rows)[0])], entries, roots.unknowns, roots.settings)
        return kept[0]

    def _suppressed(self, roots: Roots) -> Roots:
        """Roots at which a control keeps a state very small. They lie beside those at which it is absent."""
        n, m = self.n, self.m
        roots = roots[roots.admissible]
        returning = (roots.active_sets[:, :n] == ABSENT) & (self._growth(roots) > 0)
        active_sets, starts = [], []
        for row in np.flatnonzero(returning.sum(axis=1) == 1)[: _BUDGET.most_rare]:
            state = returning[row].argmax()
            for control in n + np.flatnonzero(self.open[n : n + m] == FREE):
                active_set, start = roots.active_sets[row].copy(), roots.unknowns[row].copy()
                start[control] = start[control] if active_set[control] == FREE else 0.3
                active_set[[state, control]], start[[state, state - n]] = (LOW, FREE), (0.0, -0.1)
                active_sets.append(active_set)
                starts.append(start)
        if not active_sets:
            return roots
        # First hold the state at a small floor, which settles everything else. Then let it go.
        floors = np.tile(self.known, (len(active_sets), 1))
        small = (np.array(active_sets)[:, :n] == LOW) & (self.instance.x_low == 0)
        floors[:, :n][small] = (_BUDGET.suppressed * self.scales.x * small)[small]
        held, found = solve(self.conditions, np.array(active_sets), np.array(starts), floors, self.size)
        held.active_sets[:, :n][small], held.unknowns[:, :n][small] = FREE, np.log(_BUDGET.suppressed)
        held = held[found]
        return self._walk(self._marked(held.active_sets), held.unknowns, 1) if found.any() else roots

    def _marked(self, active_sets: ActiveSets) -> ActiveSets:
        """The active sets, with ABSENT for the states held at 0 that would stay there anyway."""
        active_sets = active_sets.copy()
        states = active_sets[:, : self.n]
        zero = ((states == LOW) | (states == ABSENT)) & (self.instance.x_low == 0)
        system, instance, scales = self.conditions.system, self.instance, self.scales
        alone = stays_at_zero(system, instance, scales, np.eye(self.n, dtype=bool))
        together = stays_at_zero(system, instance, scales, zero)
        states[zero] = np.where(together[:, None] | alone, ABSENT, LOW)[zero]
        return active_sets

    def _is_solvable(self, active_sets: ActiveSets) -> Mask:
        """Which active sets have a free control for everything that they hold."""
        states, controls, constraints = np.split(active_sets, [self.n, self.n + self.m], axis=1)
        held = np.isin(states, (LOW, HIGH)).sum(axis=1) + (constraints != FREE).sum(axis=1)
        return held <= (controls == FREE).sum(axis=1)

    def _starts(self, active_sets: ActiveSets) -> Array:
        """Half scattered, half settled."""
        conditions = self.conditions
        rest = np.clip(0.0, self.instance.u_low, self.instance.u_high) / self.scales.u
        starts = scattered(len(active_sets), conditions.system.sizes, rest, self.random)
        if self.n > 1:
            settings = conditions.settings(active_sets[::2], self.known, self.size)
            (starts[::2],) = in_batches(
                lambda on, given, drawn: [settled(conditions, on, given, drawn, rest)],
                starts.shape[1] ** 2,
                active_sets[::2],
                settings,
                starts[::2],
            )
        return starts

    def _walk(self, active_sets: ActiveSets, starts: Array, rounds: int) -> Roots:
        parts, visits = [], set[bytes]()
        for remaining in reversed(range(rounds)):
            ends, found = solve(self.conditions, active_sets, starts, self.known, self.size)
            parts.append(_thinned(ends[found]))
            if not remaining:
                break
            active_sets, starts = self._neighbours(parts[-1], ends[~found], visits)
            if not len(active_sets):
                break
        return _thinned(Roots.joined(parts))

    def _neighbours(self, roots: Roots, lost: Roots, visits: set[bytes]) -> tuple[ActiveSets, Array]:
        """Active sets that mend a violation, revive an absent state, or give up a vanishing one."""
        n, required = self.n, roots.required_sets.copy()
        required[:, :n][(required[:, :n] == ABSENT) & (self._growth(roots) > 0)] = FREE
        moves: list[tuple[ActiveSets, ActiveSets, Array]] = []
        for row in np.argsort((required != roots.active_sets).sum(axis=1), kind="stable"):
            active_set, start = roots.active_sets[row], roots.unknowns[row]
            moves.append((active_set, required[row], start))
            broken = self.random.permutation(np.flatnonzero(active_set != required[row]))
            for item in broken[: _BUDGET.single_moves]:
                mended = np.where(np.arange(len(active_set)) == item, required[row], active_set)
                moves.append((active_set, mended, start))
        vanishing = self.conditions.logarithmic(lost.settings)[:, :n] & (
            lost.unknowns[:, :n] < _BUDGET.vanishing
        )
        rows = np.flatnonzero(vanishing.any(axis=1))[: _BUDGET.most_rare]
        for row, fresh in zip(rows, self._starts(lost.active_sets[rows]), strict=True):
            active_set = lost.active_sets[row].copy()
            active_set[:n][vanishing[row]] = LOW
            moves.insert(min(len(moves), 40), (lost.active_sets[row], active_set, fresh))
        return self._unvisited(moves, visits)

    def _unvisited(
        self, moves: list[tuple[ActiveSets, ActiveSets, Array]], visits: set[bytes]
    ) -> tuple[ActiveSets, Array]:
        active_sets: list[ActiveSets] = []
        starts = []
        for old, new, start in moves:
            # An active set may hold several roots, so it is worth a visit from each region.
            region = np.round(np.where(old == FREE, start[: len(old)], 0.0)[: self.n].clip(-4, 4)) + 0.0
            key = new.tobytes() + region.tobytes()
            if (old == new).all() or key in visits or len(active_sets) >= _BUDGET.most_moves:
                continue
            visits.add(key)
            active_sets.append(new)
            restart = np.where(np.arange(len(new)) < self.n, -1.0, 0.05)
            starts.append(np.r_[np.where(old == new, start[: len(new)], restart), start[len(new) :]])
        return self._marked(np.array(active_sets, np.int8).reshape(-1, len(self.open))), np.array(starts)


def _thinned(roots: Roots) -> Roots:
    """Each root once, and only a few of a continuum."""
    _, groups = np.unique(roots.active_sets, axis=0, return_inverse=True)
    kept = [np.empty(0, np.intp)]
    for group in range(groups.max(initial=-1) + 1):
        rows = np.flatnonzero(groups == group)
        rows = rows[distinct(roots.unknowns[rows])]
        kept.append(rows[: 1 if len(rows) > _BUDGET.most_roots else None])
    return roots[np.concatenate(kept)]
