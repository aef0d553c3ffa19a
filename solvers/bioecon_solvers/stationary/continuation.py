"""Samples the roots of a few instances, and follows them into the others."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from bioecon_solvers.core.symbolic import TINY, Array
from bioecon_solvers.core.system import Instance, Scales, own_scales
from bioecon_solvers.stationary.conditions import Conditions, constants, sizes
from bioecon_solvers.stationary.multistart import RootSearch
from bioecon_solvers.stationary.options import OPTIONS
from bioecon_solvers.stationary.roots import Roots, open_active_set, solve
from bioecon_solvers.stationary.states import SteadyState, judged, multistart_states, ranked

# The active set and the verdict of each admissible steady state of an instance.
Signature = tuple[tuple[bytes, int], ...]


@dataclass
class SearchCache:
    """The full searches made so far. Passed to several calls, it spares them a search near any of these."""

    places: list[Array] = field(default_factory=list)
    scales: list[Scales] = field(default_factory=list)
    pools: list[Roots] = field(default_factory=list)
    signatures: set[Signature] = field(default_factory=set)


def sampled(
    conditions: Conditions, instances: Sequence[Instance], cache: SearchCache
) -> list[list[SteadyState]]:
    """For each instance, the admissible roots and those of the open active set, best first."""
    known = np.array([constants(instance) for instance in instances])
    anchors, places, distances = anchors_of(conditions, known, cache.places, OPTIONS.continuation.same_roots)
    scales = [own_scales(conditions.system, instances[case]) for case in anchors]
    pools = [
        RootSearch(conditions, instances[c], s).everywhere() for c, s in zip(anchors, scales, strict=True)
    ]
    cache.places += places
    cache.scales += scales
    cache.pools += pools
    if len(anchors) == len(instances):
        found = [judged(conditions, instances[anchors[a]], scales[a], pools[a]) for a in np.argsort(anchors)]
    else:
        found = _followed(conditions, instances, known, cache, distances)
    cache.signatures.update(_signature(found[case]) for case in anchors)
    for case, instance in enumerate(instances):
        # Following misses a root born since the anchor, which leaves a signature that no full search gave.
        if _signature(found[case]) not in cache.signatures:
            found[case] = multistart_states(conditions, instance, own_scales(conditions.system, instance))
            cache.signatures.add(_signature(found[case]))
    return found


def _signature(states: list[SteadyState]) -> Signature:
    return tuple(sorted((s.active_set.tobytes(), s.verdict) for s in states if s.verdict.admissible))


def anchors_of(
    conditions: Conditions, known: Array, places: list[Array], near: float
) -> tuple[list[int], list[Array], Array]:
    """Cases enough for all to be `near` one of them or of the places; their places, and all distances."""
    values = np.clip(known[:, conditions.system.used_constants], -1e300, 1e300)

    def distance(place: Array) -> Array:
        gaps: Array = np.abs(values - place) / (np.abs(values) + np.abs(place) + TINY)
        return 2 * gaps.max(axis=1)

    anchors = [] if places else sorted({0, len(known) - 1})
    distances = [distance(place) for place in (*places, *values[anchors])]
    while (nearest := np.min(distances, axis=0)).max() > near:
        anchors.append(int(nearest.argmax()))
        distances.append(distance(values[anchors[-1]]))
    return anchors, list(values[anchors]), np.array(distances)


def _followed(
    conditions: Conditions, instances: Sequence[Instance], known: Array, cache: SearchCache, distances: Array
) -> list[list[SteadyState]]:
    """Follow into each case the roots of its nearest anchor, and of the nearest whose roots differ in kind.

    Roots that break one inequality are followed too, since that is where the next branch comes from.
    """
    active_sets = [open_active_set(conditions, instances[case]) for case in distances.argmin(axis=1)]
    pools = [
        p[(p.violations <= 1) | (p.active_sets == f).all(axis=1)]
        for p, f in zip(cache.pools, active_sets, strict=True)
    ]
    kinds = np.unique([pool.active_sets.tobytes().hex() for pool in pools], return_inverse=True)[1]
    nearest = distances.argmin(axis=0)
    others = np.where(kinds[:, None] == kinds[nearest], np.inf, distances)
    seconds, far = enumerate(others.argmin(axis=0)), OPTIONS.continuation.other_branch
    pairs = [*enumerate(nearest), *((c, a) for c, a in seconds if others[a, c] < far)]
    counts = [len(pools[anchor].active_sets) for _, anchor in pairs]
    case, source = np.repeat(np.array(pairs), counts, axis=0).T
    seeds = Roots.joined([pools[anchor] for _, anchor in pairs])
    size = np.array([sizes(scale) for scale in cache.scales])[source]
    roots, converged = solve(conditions, seeds.active_sets, seeds.unknowns, known[case], size)
    listed = seeds.admissible | (seeds.active_sets == np.array(active_sets)[source]).all(axis=1)
    found = ranked(conditions, instances, roots[converged], case[converged], size[converged])
    for lost in set(case[listed & ~converged & (source == nearest[case])].tolist()):
        found[lost] = multistart_states(conditions, instances[lost], cache.scales[nearest[lost]])
    return found
