"""All the steady states of many instances: by proof where that succeeds, and else by sampling too."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bioecon_solvers.core.symbolic import Array
from bioecon_solvers.core.system import Instance, own_scales
from bioecon_solvers.exhaustive import SCOPE
from bioecon_solvers.stationary.conditions import Conditions, constants, sizes
from bioecon_solvers.stationary.continuation import SearchCache, anchors_of, sampled
from bioecon_solvers.stationary.options import OPTIONS
from bioecon_solvers.stationary.proof import Proof
from bioecon_solvers.stationary.roots import Roots
from bioecon_solvers.stationary.second_order import Verdict
from bioecon_solvers.stationary.states import SteadyState, each_once, ranked, standing


@dataclass(frozen=True)
class Enumeration:
    """Steady states, best first. If `proven`, no admissible root has other states or reward."""

    states: list[SteadyState]
    proven: bool
    # The same for the roots whose reward is not 0. Those that earn nothing often form a curve.
    proven_paying: bool

    @property
    def greatest(self) -> SteadyState | None:
        """The sustainable state that earns most."""
        return max((s for s in self.states if s.verdict.sustainable), key=lambda s: s.reward, default=None)

    @property
    def greatest_proven(self) -> bool:
        """Whether no root earns more than that."""
        return self.proven or (self.proven_paying and self.greatest is not None and self.greatest.reward > 0)

    @property
    def complete(self) -> bool:
        """Whether the controls are all there too."""
        return self.proven and not any(state.shared for state in self.states)


def steady_states(
    conditions: Conditions,
    instances: Sequence[Instance],
    cache: SearchCache | None = None,
    inadmissible: bool = False,
) -> list[Enumeration]:
    """For each instance, the roots that satisfy their inequalities.

    With `inadmissible`, those of the open active set are listed whatever they break.
    """
    known = np.array([constants(instance) for instance in instances])
    anchors, _, distances = anchors_of(conditions, known, [], OPTIONS.continuation.same_scales)
    size = np.array([sizes(own_scales(conditions.system, instances[case])) for case in anchors])
    size = size[distances.argmin(axis=0)]
    found = _searched(conditions, instances, size, cache or SearchCache(), inadmissible)
    # Without discounting, it can pay to hold a state at the brink of absence. That is a limit of roots.
    if cases := [k for k, own in enumerate(found) if _may_pay_to_suppress(conditions, instances[k], own)]:
        discounts = OPTIONS.limits.vanishing_discount * size[:, -2]
        nearly = [replace(instances[k], discount=discounts[k]) for k in cases]
        limits = _searched(conditions, nearly, size[cases], SearchCache(), inadmissible=False)
        for k, near in zip(cases, limits, strict=True):
            least = OPTIONS.limits.brink * size[k, : conditions.system.sizes[0]]
            brink = [s for s in near.states if s.verdict.sustainable and ((s.x > 0) & (s.x < least)).any()]
            new = [
                replace(s, x=np.where((s.x > 0) & (s.x < least), 0.0, s.x), limit=True)
                for s in brink
                if not any(np.allclose(s.x, o.x, OPTIONS.limits.same_state, 0) for o in found[k].states)
            ]
            found[k] = replace(found[k], states=sorted(found[k].states + new, key=standing))
    return found


def _may_pay_to_suppress(conditions: Conditions, instance: Instance, found: Enumeration) -> bool:
    if instance.discount or conditions.myopic:
        return False
    lasting = found.greatest.reward if found.greatest else -np.inf
    return any(state.verdict is Verdict.INVADED and state.reward > lasting for state in found.states)


def _searched(
    conditions: Conditions, instances: Sequence[Instance], size: Array, cache: SearchCache, inadmissible: bool
) -> list[Enumeration]:
    found: list[list[SteadyState]] = [[] for _ in instances]
    proven = np.zeros((len(instances), 2), dtype=bool)
    if conditions.system.sizes[0] <= SCOPE.most_states:
        proof = Proof(conditions, instances, size)
        proof.within_bounds()
        if inadmissible:
            proof.beyond_bounds()
        roots, case = Roots.joined(proof.roots), np.concatenate(proof.cases)
        found, proven = ranked(conditions, instances, roots, case, size[case]), proof.proven
    if rest := np.flatnonzero(~proven[:, 0]).tolist():
        for k, more in zip(rest, sampled(conditions, [instances[k] for k in rest], cache), strict=True):
            found[k] = each_once(found[k] + more)
    return [
        Enumeration([state for state in states if inadmissible or state.verdict.admissible], *complete)
        for states, complete in zip(found, proven.tolist(), strict=True)
    ]
