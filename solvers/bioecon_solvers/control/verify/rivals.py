"""Simple policies that an optimum must beat: constant controls, and one switch.

Hundreds are ranked by crude steps. The best few are valued by a simulator, which shares with the collocation
neither its mesh, nor its scaling, nor the form of the problem.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from bioecon_solvers.control.direct.guesses import Course, crudely_valued, steered
from bioecon_solvers.control.horizon.terminal import size_of
from bioecon_solvers.control.model.scaled import Case
from bioecon_solvers.control.options import OPTIONS
from bioecon_solvers.control.trace import Stage, attempt
from bioecon_solvers.control.verify.checks import Check, Criterion
from bioecon_solvers.control.verify.optimum import Optimum
from bioecon_solvers.control.verify.readout import value_of
from bioecon_solvers.core.symbolic import Array


@dataclass(frozen=True)
class Rival:
    """Controls held at `first`, and from the time `after` on at `later`, in the user's units."""

    first: Array
    later: Array
    after: float

    def course(self, case: Case) -> Course:
        """Controls that the rival lacks start from their scale."""
        first, later = (
            case.scaled_controls(np.r_[u, case.scales.u[len(u) :]]).clip(case.v_low, case.v_high)
            for u in (self.first, self.later)
        )
        return steered(case, first, later, self.after * case.scales.rate)


class Simulator(Protocol):
    def value(self, rival: Rival, to_beat: float) -> float:
        """What the rival is worth, or −∞ if it cannot be followed, or beats that only by breaking a limit."""

    def breach(self, x: Array, t: float, u: Array) -> tuple[float, str]:
        """When these controls, held from that state on, first break a limit, and which.

        If they break none, the words are empty, and the time is as far as that is known.
        """


def rivals_of(case: Case) -> list[Rival]:
    """The most promising constant, and the most promising switches, each between other controls."""
    low, high = (
        np.maximum(case.v_low, case.rest - OPTIONS.rivals.heaviest),
        np.minimum(case.v_high, case.rest + OPTIONS.rivals.heaviest),
    )
    m, random = case.model.m, np.random.default_rng(1)
    shifts = [
        sign * level
        for level in OPTIONS.rivals.levels
        for sign in ((1, -1) if (low < case.rest).any() else (1,))
    ]
    levels = np.vstack([low, high, case.rest, *((case.rest + shift).clip(low, high) for shift in shifts)])
    mixtures = levels[random.integers(len(levels), size=(16 * min(m - 1, 4), m)), np.arange(m)]
    constants = np.unique(np.vstack([levels, mixtures]), axis=0)
    corners = np.unique(np.vstack([levels[:3], np.where(np.eye(m), high, case.rest)]), axis=0)
    pairs = list(itertools.permutations(corners, 2))
    pairs = [pairs[k] for k in random.permutation(len(pairs))[: OPTIONS.rivals.most_pairs]]
    end = min(case.horizon, OPTIONS.horizon.repaying / case.discount if case.discount else np.inf)
    early = np.geomspace(min(0.2, end / 50), 0.9 * end, OPTIONS.rivals.switch_times)
    afters = np.r_[early, end - early[: OPTIONS.rivals.switch_times // 2]] if end == case.horizon else early
    groups = [[steered(case, v) for v in constants]]
    groups += [[steered(case, first, later, after) for after in afters] for first, later in pairs]
    values = np.split(crudely_valued(list(itertools.chain(*groups)))[1], np.cumsum(list(map(len, groups))))
    best = [(worth.max(), group[worth.argmax()]) for group, worth in zip(groups, values, strict=False)]
    chosen = [best[0], *sorted(best[1:], key=lambda entry: -entry[0])][: OPTIONS.rivals.valued]
    instance = case.instance

    def in_units(v: Array) -> Array:
        return np.where(v <= case.v_low, instance.u_low, case.controls(v)).clip(
            instance.u_low, instance.u_high
        )

    return [
        Rival(in_units(course.first), in_units(course.later), course.after / case.scales.rate)
        for worth, course in sorted(chosen, key=lambda entry: -entry[0])
        if worth > -np.inf
    ]


def challenged(
    optimum: Optimum, rivals: Sequence[Rival], simulator: Simulator
) -> tuple[Optimum, Rival | None]:
    """The optimum with the check of how far the best rival leads it, and that rival if it wins."""
    value, size = value_of(optimum), optimum.case.worth(size_of(optimum.value))
    with attempt(Stage.RIVALS) as step:
        leads = [(simulator.value(rival, value) - value) / size for rival in rivals]
        check = Check(Criterion.RIVALS, max([0.0, *leads]))
        step.outcome = (
            f"none of {len(rivals)} is better" if check.passed else f"one is {check.value:.2g} better"
        )
    winner = None if check.passed else rivals[int(np.argmax(leads))]
    return replace(optimum, checks=optimum.checks.including(check)), winner
