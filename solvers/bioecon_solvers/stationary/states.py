"""The steady states of many instances, judged and ranked. Neighbouring instances share one search."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from bioecon_solvers.roots import Mask, Rows
from bioecon_solvers.stationary.conditions import ABSENT, FREE, Conditions, Faces, constants, sizes
from bioecon_solvers.stationary.search import TOLERANCE, Roots, Search, open_face, solve
from bioecon_solvers.stationary.second_order import Finding, Judgement, invasion, judge
from bioecon_solvers.symbolic import Array
from bioecon_solvers.system import VANISHING, Instance, Scales, System, linearize, scales_of

# The face and the rank of each admissible steady state of an instance.
Pattern = tuple[tuple[bytes, int], ...]
_NEIGHBOURLY = 0.1
_RANKS = {
    Finding.MAXIMUM: 0,
    Finding.FLAT: 1,
    Finding.NEUTRAL: 1,
    Finding.INVADED: 3,
    Finding.INADMISSIBLE: 4,
}
_NO_MODES = np.empty(0, complex)


@dataclass(frozen=True, slots=True)
class SteadyState:
    """One root in the user's units. `singular` marks a root of the open face."""

    x: Array
    u: Array
    costate: Array
    reward: float
    face: Faces
    wish: Faces
    singular: bool
    finding: Finding
    invaders: tuple[int, ...]
    modes: np.ndarray
    period: float
    unknowns: Array
    setting: Array

    @property
    def rank(self) -> int:
        """0 maximum, 1 undecided, 2 saddle, 3 an absent state returns, 4 inadmissible."""
        return _RANKS.get(self.finding, 2)


def _standing(state: SteadyState) -> tuple[int, float]:
    """Best first: by reward among the states that are not ruled out, and then the others."""
    return max(state.rank, 1), -state.reward


@dataclass
class Atlas:
    """The full searches made so far. Passed to several calls, it spares them a search near any of these."""

    places: list[Array] = field(default_factory=list)
    scales: list[Scales] = field(default_factory=list)
    pools: list[Roots] = field(default_factory=list)
    patterns: set[Pattern] = field(default_factory=set)


def steady_states(
    conditions: Conditions, instances: Sequence[Instance], atlas: Atlas | None = None
) -> list[list[SteadyState]]:
    """For each instance, the roots that satisfy their inequalities and those of the open face, best first."""
    known = np.array([constants(instance) for instance in instances])
    atlas = atlas or Atlas()
    anchors, places, distances = _anchors(conditions, instances, known, atlas.places)
    scales = [scales_of(conditions.system, instances[case]) for case in anchors]
    pools = [Search(conditions, instances[c], s).everywhere() for c, s in zip(anchors, scales, strict=True)]
    atlas.places += places
    atlas.scales += scales
    atlas.pools += pools
    if len(anchors) == len(instances):
        found = [
            judged(conditions, instances[c], s, p) for c, s, p in zip(anchors, scales, pools, strict=True)
        ]
        found = [found[anchors.index(case)] for case in range(len(instances))]
    else:
        found = _followed(conditions, instances, known, atlas.pools, atlas.scales, distances)
    atlas.patterns.update(_pattern(found[case]) for case in anchors)
    for case, instance in enumerate(instances):
        # Following misses a root born since the anchor, which leaves a pattern that no full search gave.
        if _pattern(found[case]) not in atlas.patterns:
            scale = scales_of(conditions.system, instance)
            found[case] = judged(
                conditions, instance, scale, Search(conditions, instance, scale).everywhere()
            )
            atlas.patterns.add(_pattern(found[case]))
    return [_with_limits(conditions, i, states) for i, states in zip(instances, found, strict=True)]


def _pattern(states: list[SteadyState]) -> Pattern:
    return tuple(sorted((state.face.tobytes(), state.rank) for state in states if state.rank < 4))


def _anchors(
    conditions: Conditions, instances: Sequence[Instance], known: Array, places: list[Array]
) -> tuple[list[int], list[Array], Array]:
    """The cases that need a full search for all to be near one, their places, and each case's distances."""
    used = conditions.system.used_constants
    values = np.hstack(
        [np.clip(known[:, used], -1e300, 1e300), [instance.start > 0 for instance in instances]]
    )

    def distance(place: Array) -> Array:
        gaps: Array = np.abs(values - place) / (np.abs(values) + np.abs(place) + 1e-300)
        return 2 * gaps.max(axis=1)

    anchors = [] if places else sorted({0, len(instances) - 1})
    distances = [distance(place) for place in (*places, *values[anchors])]
    while (nearest := np.min(distances, axis=0)).max() > _NEIGHBOURLY:
        anchors.append(int(nearest.argmax()))
        distances.append(distance(values[anchors[-1]]))
    return anchors, list(values[anchors]), np.array(distances)


def _followed(
    conditions: Conditions,
    instances: Sequence[Instance],
    known: Array,
    pools: list[Roots],
    scales: list[Scales],
    distances: Array,
) -> list[list[SteadyState]]:
    """Follow into each case the roots of its nearest anchor, and of the nearest whose roots differ in kind.

    Roots that break one inequality are followed too, since that is where the next branch comes from.
    """
    faces = [open_face(conditions, instances[case]) for case in distances.argmin(axis=1)]
    pools = [p[(p.violations <= 1) | (p.faces == f).all(axis=1)] for p, f in zip(pools, faces, strict=True)]
    kinds = np.unique([pool.faces.tobytes().hex() for pool in pools], return_inverse=True)[1]
    nearest = distances.argmin(axis=0)
    others = np.where(kinds[:, None] == kinds[nearest], np.inf, distances)
    pairs = [*enumerate(nearest), *((c, a) for c, a in enumerate(others.argmin(axis=0)) if others[a, c] < 1)]
    counts = [len(pools[anchor].faces) for _, anchor in pairs]
    case, source = np.repeat(np.array(pairs), counts, axis=0).T
    seeds = Roots.joined([pools[anchor] for _, anchor in pairs])
    size = np.array([sizes(scale) for scale in scales])[source]
    roots, converged = solve(conditions, seeds.faces, seeds.unknowns, known[case], size)
    listed = (seeds.violations == 0) | (seeds.faces == np.array(faces)[source]).all(axis=1)
    found = _ranked(conditions, instances, roots[converged], case[converged], size[converged])
    for lost in set(case[listed & ~converged & (source == nearest[case])].tolist()):
        scale = scales[nearest[lost]]
        found[lost] = judged(
            conditions, instances[lost], scale, Search(conditions, instances[lost], scale).everywhere()
        )
    return found


def _with_limits(conditions: Conditions, instance: Instance, states: list[SteadyState]) -> list[SteadyState]:
    """Without discounting, it can pay to hold a state at the brink of absence. That is a limit of roots."""
    lasting = max((state.reward for state in states if state.rank < 3), default=-np.inf)
    if instance.discount or conditions.myopic or all(s.rank != 3 or s.reward <= lasting for s in states):
        return states
    scales = scales_of(conditions.system, instance)
    nearly = replace(instance, discount=1e-8 * scales.rate)
    limits = judged(conditions, nearly, scales, Search(conditions, nearly, scales).everywhere())
    brink = [s for s in limits if s.rank < 3 and ((s.x > 0) & (s.x < 1e-5 * scales.x)).any()]
    return sorted(states + brink, key=_standing)


def judged(conditions: Conditions, instance: Instance, scales: Scales, roots: Roots) -> list[SteadyState]:
    """The steady states among the roots of one instance, best first."""
    count = len(roots.faces)
    return _ranked(
        conditions, [instance], roots, np.zeros(count, np.intp), np.tile(sizes(scales), (count, 1))
    )[0]


def _ranked(
    conditions: Conditions, instances: Sequence[Instance], roots: Roots, case: Rows, size: Array
) -> list[list[SteadyState]]:
    n, m, _ = conditions.system.sizes
    opened = np.array([open_face(conditions, instance) for instance in instances])[case]
    singular = (roots.faces == opened).all(axis=1)
    listed = (roots.violations == 0) | (singular & (not conditions.myopic))
    roots = roots[listed]
    case, size, singular, opened = case[listed], size[listed], singular[listed], opened[listed]
    points = conditions.points(roots.unknowns, roots.settings)
    present = np.array([instance.start != 0 for instance in instances])[case]
    # A control whose bounds meet has no other setting to prefer.
    push = np.where(opened != FREE, np.inf, points.push)
    judgements = _judgements(conditions, roots, push, size, present)
    for row in _worth_sparing(conditions, roots, judgements, present & (points.costate > 0), size):
        judgements[row] = replace(judgements[row], finding=Finding.REMNANT)
    x = np.where((roots.faces[:, :n] == ABSENT) | (np.abs(points.x) < 1e-25 * size[:, :n]), 0.0, points.x)
    u = np.where(np.abs(points.u) < 1e-14 * size[:, n : n + m], 0.0, points.u)
    reward = np.where(np.abs(points.reward) < 1e-14 * size[:, -1], 0.0, points.reward)
    costate = np.where(
        np.abs(points.costate * size[:, :n] * size[:, -2:-1]) < 1e-14 * size[:, -1:], 0.0, points.costate
    )
    marks = np.column_stack([x, reward])
    found: list[list[tuple[SteadyState, Array]]] = [[] for _ in instances]
    for row, judgement in enumerate(judgements):
        rate = size[row, -2]
        state = SteadyState(
            *(x[row], u[row], costate[row], float(reward[row])),
            *(roots.faces[row], roots.wishes[row], bool(singular[row])),
            *(judgement.finding, judgement.invaders, judgement.modes * rate),
            2 * np.pi / (judgement.frequency * rate) if judgement.frequency else np.inf,
            *(roots.unknowns[row], roots.settings[row]),
        )
        if np.isfinite(state.reward):
            found[case[row]].append((state, marks[row]))
    return [_each_once(states) for states in found]


def _each_once(states: list[tuple[SteadyState, Array]]) -> list[SteadyState]:
    """Best first. Roots with the same states and reward differ only in a control that does nothing."""
    kept: list[tuple[SteadyState, list[float]]] = []
    for state, mark in sorted(
        states, key=lambda entry: (entry[0].rank, not entry[0].singular, np.abs(entry[0].u).sum())
    ):
        numbers = mark.tolist()
        if not any(
            all(
                abs(a - b) <= 100 * TOLERANCE * max(abs(a), abs(b))
                for a, b in zip(numbers, other, strict=True)
            )
            for _, other in kept
        ):
            kept.append((state, numbers))
    return sorted((state for state, _ in kept), key=_standing)


def _judgements(
    conditions: Conditions, roots: Roots, push: Array, size: Array, present: np.ndarray
) -> list[Judgement]:
    judgements = [Judgement(Finding.INADMISSIBLE, _NO_MODES)] * len(roots.faces)
    admissible = np.flatnonzero(roots.violations == 0)
    faces, groups = np.unique(roots.faces[admissible], axis=0, return_inverse=True)
    for group, face in enumerate(faces):
        rows = admissible[groups == group]
        flow, margins, hessian = conditions.curvature(roots.unknowns[rows], roots.settings[rows])
        if conditions.myopic:
            backs = [tuple(np.flatnonzero(mask).tolist()) for mask in invasion(face, flow)[1]]
            made = [Judgement(Finding.INVADED if b else Finding.MAXIMUM, _NO_MODES, b) for b in backs]
        else:
            discount = roots.settings[rows, -1] / size[rows, -2]
            made = judge(face, flow, margins, hessian, push[rows], discount, present[rows])
        for row, judgement in zip(rows, made, strict=True):
            judgements[row] = judgement
    return judgements


def _worth_sparing(
    conditions: Conditions, roots: Roots, judgements: list[Judgement], valued: Mask, size: Array
) -> Rows:
    """The supposed optima at which a valued absent state, if left alone, would outgrow the discount."""
    remnants = valued & (roots.faces[:, : valued.shape[1]] == ABSENT)
    rows = np.flatnonzero(
        remnants.any(axis=1) & np.array([_RANKS.get(j.finding, 2) < 2 for j in judgements], bool)
    )
    if not len(rows):
        return rows
    growth = conditions.growth_at_bounds(roots.unknowns[rows], roots.settings[rows], roots.faces[rows])
    discount = roots.settings[rows, -1:] / size[rows, -2:-1]
    return rows[(remnants[rows] & (growth > discount + TOLERANCE)).any(axis=1)]


def with_least_control(system: System, instance: Instance, state: SteadyState) -> SteadyState:
    """The state, with each control that acts only on absent states lowered to what just keeps them away."""
    absent, u = state.face[: len(state.x)] == ABSENT, state.u.copy()
    if not absent.any():
        return state
    x = np.where(absent, VANISHING * scales_of(system, instance).x, state.x)
    for control in np.flatnonzero(u > instance.u_low):
        lowered = np.where(np.arange(len(u)) == control, instance.u_low, u)
        now, least = linearize(system, x, np.array([u, lowered]), 0.0, instance.p)[0][:, : len(x)] / x
        if np.allclose(now[~absent], least[~absent], rtol=0, atol=1e-12 * np.abs(now - least).max()):
            returning = absent & (least > 0) & (least > now)
            share = (least[returning] / (least - now)[returning]).max(initial=0.0)
            u[control] = lowered[control] + min(share, 1.0) * (u - lowered)[control]
    return replace(state, u=u)
