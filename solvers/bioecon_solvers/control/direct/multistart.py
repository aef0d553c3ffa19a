"""Rough solutions from several starts, each on a horizon long enough to show how it ends."""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from bioecon_solvers.control.direct.basins import scouted
from bioecon_solvers.control.direct.coarse import (
    RUNAWAY,
    Draft,
    NotSolved,
    cycles,
    drafted,
    fading,
    held,
    is_infeasible,
    lengthened,
)
from bioecon_solvers.control.direct.collocation import VISIBLE_DISCOUNTING, node_times
from bioecon_solvers.control.direct.guesses import steered
from bioecon_solvers.control.horizon.terminal import (
    AtHorizon,
    AtRest,
    Repeating,
    size_of,
)
from bioecon_solvers.control.horizon.turnpike import Target, late_states
from bioecon_solvers.control.model.mesh import first_cells
from bioecon_solvers.control.model.scaled import Case
from bioecon_solvers.control.model.trajectory import Guess, Trajectory
from bioecon_solvers.control.structure.second_order import second_order_controls
from bioecon_solvers.core.failure import SolverFailure

# Fewer are tried in a large system, where each costs more.
_TARGETS_TIMES_STATES = 60
# In units of 1/discount, a horizon that holds nearly all that a target is worth.
_REPAYING = 4.0
# A horizon is this many times the time at which the equations settle, so that the path can settle too.
_CALM = 2.3


class Screening:
    """Starts from each optimal steady state, from no control and heavy control, and where scouts point."""

    def __init__(self, case: Case, targets: list[Target]) -> None:
        self.case, self.targets = case, [target for target in targets if target.reachable]
        del self.targets[max(_TARGETS_TIMES_STATES // case.model.n, 3) :]
        # Optimal paths leave this steady state, but may well circle it.
        self.centre = next(
            (target for target in targets if target.state.rank == 2 and not target.fading.any()), None
        )
        self.season = case.season
        self.failures: list[str] = []
        self.record = -np.inf
        self.found: list[Draft] = []

    def drafts(self, spare: Iterable[tuple[Guess, Target | None]] = ()) -> list[Draft]:
        """The local optima found, best first. The `spare` starts serve if all others fail."""
        case = self.case
        heavy = np.minimum(case.v_high, case.rest + 1.5)
        moderate = np.minimum((case.rest + heavy) / 2, case.rest + 0.3)
        aimed: list[tuple[Guess, Target | None]] = [(steered(case, moderate, t), t) for t in self.targets]
        found = self.from_starts(aimed or [(steered(case, moderate, self.centre), None)])
        # One autonomous state moves monotonically to a steady state, so there the targets are all the starts.
        monotone = case.model.n == 1 and case.system.autonomous and np.isinf(case.horizon)
        if not (found and self.targets and monotone):
            best = max(found, key=lambda draft: draft.value, default=None)
            target, end = next(iter(self.targets), None), None
            if best and isinstance(best.ending, AtRest):
                target, end = best.ending.target, best.path.end
            found += self.from_starts(
                [(steered(case, v, target, 3.0), target) for v in (case.rest, heavy)], end
            )
        if case.model.n > 1:
            late = [draft.path.at(0.7 * draft.path.end).z[0] for draft in found]
            for course, target in scouted(case, self.targets, late):
                end = _span(target) + 2 * course.after if target else None
                found += self.from_starts([(course, target)], end)
        if not (found := found or self.from_starts(spare)):
            raise SolverFailure(explained(self.failures))
        return _distinct(sorted(found, key=lambda draft: -draft.value))

    def from_starts(
        self, starts: Iterable[tuple[Guess, Target | None]], end: float | None = None
    ) -> list[Draft]:
        case, found = self.case, []
        for guess, target in starts:
            try:
                if np.isfinite(case.horizon):
                    found.append(drafted(AtHorizon(case), first_cells(case, case.horizon), guess))
                elif np.isinf(self.season) and case.rhythm.period:
                    found.append(fading(case, guess, target))
                elif target and np.isinf(self.season):
                    found.append(self._aimed(target, guess, end))
                    self.record = max(self.record, found[-1].value)
                else:
                    found.append(self._repeating(guess, target))
                self.found.append(found[-1])
            except NotSolved as failure:
                self.failures.append(str(failure))
        return found

    def _aimed(self, target: Target, guess: Guess, end: float | None) -> Draft:
        """A horizon too short to repay the way to a target lets the path give up, so that is tried again."""
        draft, long = self._towards(target, guess, end), _REPAYING / self.case.discount
        if isinstance(draft.ending, AtRest) and draft.ending.target is not target and draft.path.end < long:
            arrives = target.gaps(guess(node_times(first_cells(self.case, long))).z[-1]) < 0.1
            with suppress(NotSolved):
                return (
                    max(draft, self._towards(target, guess, long), key=lambda d: d.value)
                    if arrives
                    else draft
                )
        return draft

    def _towards(self, target: Target, guess: Guess, end: float | None, may_cycle: bool = True) -> Draft:
        """Lengthen the horizon until the path rests somewhere, or cycles, or is discounted away."""
        case = self.case
        longest = VISIBLE_DISCOUNTING / case.discount
        end = min(max(end or 0, _span(target) * (not end) + _CALM * case.rhythm.settles), longest)
        changes = 0
        while True:
            ending = AtRest(case, target)
            draft = drafted(ending, first_cells(case, end), guess)
            path, gap = draft.path, ending.gap(draft.path)
            # A mesh rings about a singular arc of second order, and never quite comes to rest.
            if (
                gap < 0.01
                or (gap < 0.2 and self._beaten(draft))
                or (gap < 0.5 and second_order_controls(ending, path).any())
            ):
                return draft
            if may_cycle and case.is_steady_by(0.2 * end) and cycles(case, path):
                return self._repeating(path.at, None, end)
            rival = self.rival(path, gap) if changes < 3 and case.is_steady_by(0.45 * end) else None
            if rival and self._beaten(strayed := Draft(draft.cells, AtRest(case, rival))):
                return strayed
            if rival:
                target, changes = rival, changes + 1
            elif end >= longest:
                return draft
            else:
                end = min(3 * end, longest)
            guess = target.approach(path, 0.6 * path.end)

    def _beaten(self, draft: Draft) -> bool:
        """Is it too far behind an earlier draft to be worth a longer horizon?"""
        return draft.value < self.record - 0.08 * size_of(draft.value)

    def rival(self, path: Trajectory, gap: float) -> Target | None:
        """A steady state to which the path is much closer than to the one that it was aimed at."""
        case = self.case
        late = path.at(path.end * np.array([0.45, 0.55, 0.65]))

        def nearest(targets: list[Target]) -> Target | None:
            close = [target for target in targets if target.gaps(late.z).max() < min(0.3 * gap, 0.2)]
            return min(close, key=lambda target: target.gaps(late.z).max(), default=None)

        if known := nearest(self.targets):
            return known
        states = late_states(case, late.t[-1], late)
        fresh = nearest([target for state in states if (target := Target(case, state)).reachable])
        self.targets += [fresh] if fresh else []
        return fresh

    def _repeating(self, guess: Guess, target: Target | None, end: float | None = None) -> Draft:
        case, season, n = self.case, self.season, self.case.model.n
        end = min(end or min(80.0, 12 * season), VISIBLE_DISCOUNTING / case.discount)
        end = (
            max(end, 2 * (case.rhythm.settles + season))
            if np.isfinite(season) and case.rhythm.settles
            else end
        )
        target = target or self.centre
        ending = Repeating(case, season, target.tail()[: 2 * n] if target else np.zeros(2 * n))
        draft = lengthened(drafted(ending, first_cells(case, ending.whole_seasons(end)), guess), 1e-3)
        if np.isinf(season) and not (case.is_steady_by(0.2 * draft.path.end) and cycles(case, draft.path)):
            if rival := self.rival(draft.path, 1.0):
                return self._towards(rival, draft.path.at, draft.path.end, False)
            return fading(case, held(draft.path), None)
        return draft


def _span(target: Target) -> float:
    """A first horizon for the way to a target."""
    return 10 + 6 / target.pace


def followed_on(draft: Draft, discounting: float) -> Draft:
    """A draft that is still far from rest, carried on to `discounting`/discount and aimed where it goes."""
    case, path = draft.ending.case, draft.path
    longer = drafted(draft.ending, edges := first_cells(case, discounting / case.discount), held(path))
    rival = Screening(case, []).rival(longer.path, 1.0)
    return drafted(AtRest(case, rival), edges, longer.path.at) if rival else longer


def _distinct(drafts: list[Draft]) -> list[Draft]:
    kept: list[Draft] = []
    for draft in drafts:
        if not any(_alike(draft, other) for other in kept):
            kept.append(draft)
    return kept


def _alike(one: Draft, other: Draft) -> bool:
    case = one.ending.case
    times = one.path.edges[one.path.edges <= one.ending.window(min(one.path.end, other.path.end))]
    first, second = (case.relative(draft.path.at(times).z) for draft in (one, other))
    return bool((np.abs(first - second) < 0.02 * (0.2 + np.abs(first))).all())


def explained(statuses: list[str]) -> str:
    if any(map(is_infeasible, statuses)):
        return (
            "no efforts within their bounds keep the stocks within theirs and meet the constraints: "
            "the problem is infeasible. Relax a bound or a constraint, or allow more effort or more time."
        )
    if RUNAWAY in statuses:
        return "a stock grows over 1e10-fold, too far to follow. Limit its growth or give it a max."
    if any("Invalid_Number" in status for status in statuses):
        return (
            "the equations have no finite value or slope somewhere on the way, like a logarithm at 0. "
            "Give the effort or the stock concerned a small positive min."
        )
    return (
        f"IPOPT did not converge from any start ({', '.join(sorted(set(statuses)))}). "
        "Check the model with simulate, tighten the effort bounds, or shorten the horizon."
    )
