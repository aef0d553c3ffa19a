"""Roots as steady states: checked against the model, judged and ranked."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import casadi as ca
import numpy as np

from bioecon_solvers.core.extinction import VANISHING
from bioecon_solvers.core.intervals import Enclosure
from bioecon_solvers.core.symbolic import Array, Mask, Rows
from bioecon_solvers.core.system import Instance, Scales, System, linearize, own_scales
from bioecon_solvers.stationary.conditions import ABSENT, FREE, ActiveSets, Conditions, sizes
from bioecon_solvers.stationary.extinction import fished_out
from bioecon_solvers.stationary.multistart import RootSearch
from bioecon_solvers.stationary.options import OPTIONS
from bioecon_solvers.stationary.roots import Roots, abundance, open_active_set
from bioecon_solvers.stationary.second_order import Finding, Judgement, Verdict, invasion, judge

_ROOTS = OPTIONS.roots
_NO_MODES = np.empty(0, complex)


@dataclass(frozen=True, slots=True)
class SteadyState:
    """One root in the user's units. `singular` marks a root of the open active set.

    A `limit` is what roots tend to as the discount vanishes, or under open access the end of a decline.
    Where controls are `shared`, more of one and less of another gives the same states and reward.
    An `anchored` one is the root of slightly other equations, which pick it from a curve of steady states.
    """

    x: Array
    u: Array
    costate: Array
    reward: float
    active_set: ActiveSets
    required_set: ActiveSets
    singular: bool
    finding: Finding
    invaders: tuple[int, ...]
    modes: np.ndarray
    period: float
    unknowns: Array
    setting: Array
    limit: bool = False
    shared: bool = False
    anchored: bool = False

    @property
    def verdict(self) -> Verdict:
        return self.finding.verdict

    @property
    def arbitrary(self) -> bool:
        """Whether a control without a ceiling was just given a large value, since any would serve."""
        controls = slice(len(self.x), len(self.x) + len(self.u))
        large = (self.unknowns[controls] > OPTIONS.proof.large_control / 2) & (
            self.active_set[controls] == FREE
        )
        return self.verdict.admissible and bool(large.any())


def standing(state: SteadyState) -> tuple[int, float]:
    """Best first: by reward among the states that are not ruled out, and then the others."""
    return max(state.verdict, Verdict.UNDECIDED), -state.reward


def multistart_states(
    conditions: Conditions, instance: Instance, scales: Scales, *near: Array
) -> list[SteadyState]:
    """The steady states that sampling finds, best first. `near` is the only start: x, u and costate."""
    search = RootSearch(conditions, instance, scales)
    return judged(conditions, instance, scales, search.near(*near) if near else search.everywhere())


def judged(conditions: Conditions, instance: Instance, scales: Scales, roots: Roots) -> list[SteadyState]:
    """The steady states among the roots of one instance, best first."""
    case = np.zeros(len(roots.active_sets), np.intp)
    return ranked(conditions, [instance], roots, case, sizes(scales)[None][case])[0]


def _equations(conditions: Conditions) -> Enclosure:
    system = conditions.system
    return Enclosure(conditions.slope_symbols, ca.vertcat(system.flow, system.margins, conditions.slope))


def verified(conditions: Conditions, roots: Roots, size: Array) -> Mask:
    """Which roots satisfy the model as it is written, apart from their active sets and scales.

    Over a small box about the root, each flow, active margin and free slope must be able to vanish.
    """
    n, m, _ = conditions.system.sizes
    points = conditions.points(roots.unknowns, roots.settings)
    worth = size[:, -1:] / np.hstack([size[:, :n] * size[:, -2:-1], size[:, n + m : -2]])
    values = np.hstack([points.x, points.u, points.costate, points.multiplier])
    reach = _ROOTS.accuracy * np.abs(values) + _ROOTS.accuracy_at_zero * np.hstack([size[:, : n + m], worth])
    in_logs = conditions.logarithmic(roots.settings)[:, :n]
    reach[:, :n] = np.where(in_logs, _ROOTS.accuracy * points.x, reach[:, :n])
    numbers = roots.settings[:, -conditions.system.p.numel() - 1 :]
    low, high = conditions.compiled(_equations)(
        *(np.hstack([values + sign * reach, numbers]).T for sign in (-1, 1))
    )
    held = roots.active_sets != FREE
    needed = np.hstack([np.ones((len(held), n), dtype=bool), held[:, n + m :], ~held[:, : n + m]])
    return np.asarray((((low <= 0) & (high >= 0)).T | ~needed).all(axis=1))


def ranked(
    conditions: Conditions, instances: Sequence[Instance], roots: Roots, case: Rows, size: Array
) -> list[list[SteadyState]]:
    n, m, _ = conditions.system.sizes
    opened = np.array([open_active_set(conditions, instance) for instance in instances])[case]
    singular = (roots.active_sets == opened).all(axis=1)
    limit = np.zeros(len(case), dtype=bool)
    if conditions.myopic:
        limit, unbounded = fished_out(conditions, roots, size)
        # Where a catch ignores the stock, any small stock is doomed. That is told only if all are.
        limit &= ~(unbounded & np.isin(case, case[roots.admissible]))
        roots = replace(roots, required_sets=np.where(limit[:, None], roots.active_sets, roots.required_sets))
    listed = roots.admissible | (singular & (not conditions.myopic))
    listed[listed] = verified(conditions, roots[listed], size[listed])
    roots = roots[listed]
    case, size, singular, opened, limit = (part[listed] for part in (case, size, singular, opened, limit))
    points = conditions.points(roots.unknowns, roots.settings)
    present = np.array([instance.start != 0 for instance in instances])[case]
    # A control whose bounds meet has no other setting to prefer.
    duals = np.where(opened != FREE, np.inf, points.duals)
    judgements = _judgements(conditions, roots, duals, size, present)
    for row in _worth_sparing(conditions, roots, judgements, present & (points.costate > 0), size):
        judgements[row] = replace(judgements[row], finding=Finding.REMNANT)
    for row in np.flatnonzero(limit):
        judgements[row] = Judgement(Finding.MAXIMUM, _NO_MODES)
    in_logs = conditions.logarithmic(roots.settings)[:, :n]
    x = np.where(~in_logs & (np.abs(points.x) < _ROOTS.zero_state * size[:, :n]), 0.0, points.x)
    rounding = _ROOTS.rounding * abundance(x, size)
    u = np.where(np.abs(points.u) < rounding * size[:, n : n + m], 0.0, points.u)
    reward = np.where(np.abs(points.reward) < rounding[:, 0] * size[:, -1], 0.0, points.reward)
    worth = np.abs(points.costate * size[:, :n] * size[:, -2:-1])
    costate = np.where(worth < _ROOTS.rounding * size[:, -1:], 0.0, points.costate)
    found: list[list[SteadyState]] = [[] for _ in instances]
    for row, judgement in enumerate(judgements):
        rate = size[row, -2]
        state = SteadyState(
            *(x[row], u[row], costate[row], float(reward[row])),
            *(roots.active_sets[row], roots.required_sets[row], bool(singular[row])),
            *(judgement.finding, judgement.invaders, judgement.modes * rate),
            2 * np.pi / (judgement.frequency * rate) if judgement.frequency else np.inf,
            *(roots.unknowns[row], roots.settings[row], bool(limit[row])),
        )
        if np.isfinite(state.reward):
            found[case[row]].append(state)
    return [each_once(states) for states in found]


def each_once(states: list[SteadyState]) -> list[SteadyState]:
    """Best first. Roots with the same states and reward differ only in controls that make no difference."""
    kept: dict[tuple[float, ...], SteadyState] = {}
    for state in sorted(states, key=lambda state: (state.verdict, not state.singular, np.abs(state.u).sum())):
        numbers = (*state.x.tolist(), state.reward)
        twins = (
            other
            for other in kept
            if all(math.isclose(a, b, rel_tol=_ROOTS.same_state) for a, b in zip(numbers, other, strict=True))
        )
        twin = kept.setdefault(key := next(twins, numbers), state)
        if twin is not state and state.verdict.admissible and twin.active_set[: len(twin.x)].min() < ABSENT:
            changes = np.where(
                np.isclose(state.u, twin.u, rtol=_ROOTS.accuracy, atol=0), 0.0, state.u - twin.u
            )
            kept[key] = replace(twin, shared=twin.shared or state.shared or changes.min() < 0 < changes.max())
    return sorted(kept.values(), key=standing)


def _judgements(
    conditions: Conditions, roots: Roots, duals: Array, size: Array, present: np.ndarray
) -> list[Judgement]:
    judgements = [Judgement(Finding.INADMISSIBLE, _NO_MODES)] * len(roots.active_sets)
    admissible = np.flatnonzero(roots.admissible)
    active_sets, groups = np.unique(roots.active_sets[admissible], axis=0, return_inverse=True)
    for group, active_set in enumerate(active_sets):
        rows = admissible[groups == group]
        flow, margins, hessian = conditions.curvature(roots.unknowns[rows], roots.settings[rows])
        if conditions.myopic:
            backs = [tuple(np.flatnonzero(mask).tolist()) for mask in invasion(active_set, flow)[1]]
            made = [Judgement(Finding.INVADED if b else Finding.MAXIMUM, _NO_MODES, b) for b in backs]
        else:
            discount = roots.settings[rows, -1] / size[rows, -2]
            made = judge(active_set, flow, margins, hessian, duals[rows], discount, present[rows])
        for row, judgement in zip(rows, made, strict=True):
            judgements[row] = judgement
    return judgements


def _worth_sparing(
    conditions: Conditions, roots: Roots, judgements: list[Judgement], valued: Mask, size: Array
) -> Rows:
    """The supposed optima at which a valued absent state, if left alone, would outgrow the discount."""
    remnants = valued & (roots.active_sets[:, : valued.shape[1]] == ABSENT)
    optimal = np.array([judgement.finding.verdict.may_be_optimal for judgement in judgements], bool)
    rows = np.flatnonzero(remnants.any(axis=1) & optimal)
    if not len(rows):
        return rows
    growth = conditions.growth_at_bounds(roots.unknowns[rows], roots.settings[rows], roots.active_sets[rows])
    discount = roots.settings[rows, -1:] / size[rows, -2:-1]
    return rows[(remnants[rows] & (growth > discount + _ROOTS.tolerance)).any(axis=1)]


def with_least_control(system: System, instance: Instance, state: SteadyState) -> SteadyState:
    """The state, with each control that acts only on absent states lowered to what just keeps them away."""
    absent, u = state.active_set[: len(state.x)] == ABSENT, state.u.copy()
    if not absent.any() or state.limit:
        return state
    x = np.where(state.x == 0, VANISHING * own_scales(system, instance).x, state.x)
    for control in np.flatnonzero(u > instance.u_low):
        lowered = np.where(np.arange(len(u)) == control, instance.u_low, u)
        now, least = linearize(system, x, np.array([u, lowered]), 0.0, instance.p)[0][:, : len(x)] / x
        if np.allclose(now[~absent], least[~absent], 0, _ROOTS.no_effect * np.abs(now - least).max()):
            returning = absent & (least > 0) & (least > now)
            share = (least[returning] / (least - now)[returning]).max(initial=0.0)
            u[control] = lowered[control] + min(share, 1.0) * (u - lowered)[control]
    return replace(state, u=u)
