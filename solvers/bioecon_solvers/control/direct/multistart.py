"""Rough solutions from several starts, each on a horizon long enough to show how it ends."""

from collections.abc import Iterable

import numpy as np

from bioecon_solvers.control.direct.basins import other_basins
from bioecon_solvers.control.direct.coarse import (
    RUNAWAY,
    UNDEFINED,
    CoarseSolution,
    NotSolved,
    cycles,
    fading,
    held,
    is_infeasible,
    lengthened,
    solve_coarse,
)
from bioecon_solvers.control.direct.collocation import node_times
from bioecon_solvers.control.direct.fuller import second_order_controls
from bioecon_solvers.control.direct.guesses import Course, steered
from bioecon_solvers.control.horizon.terminal import AtHorizon, AtRest, Repeating, size_of
from bioecon_solvers.control.horizon.turnpike import Turnpike, late_states
from bioecon_solvers.control.model.mesh import first_cells
from bioecon_solvers.control.model.scaled import Case
from bioecon_solvers.control.model.trajectory import Guess, Trajectory
from bioecon_solvers.control.options import OPTIONS
from bioecon_solvers.control.trace import Stage, attempt
from bioecon_solvers.core.failure import SolverFailure
from bioecon_solvers.stationary import Verdict

_MULTISTART = OPTIONS.multistart
Start = tuple[Course, Turnpike | None]


class Multistart:
    """Starts from each optimal steady state, from no control and heavy control, and towards other basins."""

    def __init__(self, case: Case, turnpikes: list[Turnpike]) -> None:
        self.case, self.turnpikes = case, [turnpike for turnpike in turnpikes if turnpike.reachable]
        del self.turnpikes[max(_MULTISTART.turnpikes_times_states // case.model.n, 3) :]
        # Optimal paths leave this steady state, but may well circle it.
        saddles = [turnpike for turnpike in turnpikes if turnpike.state.verdict is Verdict.SADDLE]
        self.centre = next((saddle for saddle in saddles if not saddle.fading.any()), None)
        self.season = case.season
        self.failures: list[str] = []
        self.record = -np.inf
        self.found: list[CoarseSolution] = []

    def solutions(self) -> list[CoarseSolution]:
        """The local optima found, best first."""
        case = self.case
        heavy = np.minimum(case.v_high, case.rest + OPTIONS.guesses.heavy)
        moderate = np.minimum((case.rest + heavy) / 2, case.rest + OPTIONS.guesses.moderate)
        aimed: list[Start] = [(steered(case, moderate, t), t) for t in self.turnpikes]
        found = self.from_starts(aimed or [(steered(case, moderate, self.centre), None)])
        # One autonomous state moves monotonically to a steady state, so the turnpikes are starts enough.
        monotone = case.model.n == 1 and case.system.autonomous and np.isinf(case.horizon)
        if not (found and self.turnpikes and monotone):
            best = max(found, key=lambda coarse: coarse.value, default=None)
            turnpike, end = next(iter(self.turnpikes), None), None
            if best and isinstance(best.terminal, AtRest):
                turnpike, end = best.terminal.turnpike, best.path.end
            found += self.from_starts(
                [(steered(case, v, turnpike, 3.0), turnpike) for v in (case.rest, heavy)], end
            )
        if case.model.n > 1:
            late = [
                coarse.path.at(OPTIONS.horizon.repeating_window * coarse.path.end).z[0] for coarse in found
            ]
            for course, turnpike in other_basins(case, self.turnpikes, late):
                end = _span(turnpike) + 2 * course.after if turnpike else None
                found += self.from_starts([(course, turnpike)], end)
        if not found:
            raise self.failure()
        return _distinct(sorted(found, key=lambda coarse: -coarse.value))

    def failure(self) -> SolverFailure:
        """Why no start led anywhere, and what to do."""
        model = self.case.model
        if any(map(is_infeasible, self.failures)) and (model.constraint_count or model.final.numel()):
            return SolverFailure(
                "no efforts within their bounds keep the stocks within theirs and meet the constraints: "
                "the problem is infeasible. Relax a bound or a constraint, or allow more effort or more time."
            )
        if RUNAWAY in self.failures:
            return SolverFailure(
                "a stock grows over 1e10-fold, too far to follow. Limit its growth or give it a max."
            )
        if UNDEFINED in self.failures:
            return SolverFailure(
                "the equations have no finite value or slope at the start or on the way, like a logarithm at "
                "0. Check them at the initial stocks, or give the effort or stock concerned a positive min."
            )
        return SolverFailure(
            "IPOPT did not converge from any start. Check with simulate that the stocks stay finite, "
            "tighten the effort bounds, or shorten the horizon."
        )

    def from_starts(
        self, starts: Iterable[Start], end: float | None = None, stage: Stage = Stage.START
    ) -> list[CoarseSolution]:
        known = len(self.found)
        for guess, turnpike in starts:
            try:
                with attempt(stage) as step:
                    self.found.append(self._from_start(guess, turnpike, end))
                    step.outcome = f"{self.found[-1]}, from {guess}"
            except NotSolved as failure:
                self.failures.append(str(failure))
        return self.found[known:]

    def _from_start(self, guess: Guess, turnpike: Turnpike | None, end: float | None) -> CoarseSolution:
        case = self.case
        if np.isfinite(case.horizon):
            return solve_coarse(AtHorizon(case), first_cells(case, case.horizon), guess)
        if np.isinf(self.season) and case.timing.period:
            return fading(case, guess, turnpike)
        if not turnpike or np.isfinite(self.season):
            return self._repeating(guess, turnpike)
        coarse = self._aimed(turnpike, guess, end)
        self.record = max(self.record, coarse.value)
        return coarse

    def _aimed(self, turnpike: Turnpike, guess: Guess, end: float | None) -> CoarseSolution:
        """A path gives up on a turnpike that its horizon is too short to repay, so a longer is tried."""
        coarse, long = self._towards(turnpike, guess, end), OPTIONS.horizon.repaying / self.case.discount
        strayed = isinstance(coarse.terminal, AtRest) and coarse.terminal.turnpike is not turnpike
        if not (strayed and coarse.path.end < long):
            return coarse
        if (
            turnpike.gaps(guess(node_times(first_cells(self.case, long))).z[-1])
            < OPTIONS.horizon.far_from_rest
        ):
            with attempt(Stage.LONGER_START, NotSolved) as step:
                longer = self._towards(turnpike, guess, long)
                step.outcome = f"{longer}, against {coarse}"
                return max(coarse, longer, key=lambda solution: solution.value)
        return coarse

    def _towards(
        self, turnpike: Turnpike, guess: Guess, end: float | None, may_cycle: bool = True
    ) -> CoarseSolution:
        """Lengthen the horizon until the path rests somewhere, or cycles, or is discounted away."""
        case = self.case
        longest = OPTIONS.horizon.visible / case.discount
        end = min(
            max(end or 0, _span(turnpike) * (not end) + _MULTISTART.calm * case.timing.settles), longest
        )
        changes = 0
        while True:
            terminal = AtRest(case, turnpike)
            coarse = solve_coarse(terminal, first_cells(case, end), guess)
            path, gap = coarse.path, terminal.gap(coarse.path)
            # A mesh rings about a singular arc of second order, and never quite comes to rest.
            if (
                gap < _MULTISTART.at_rest
                or (gap < _MULTISTART.near_rest and self._beaten(coarse))
                or (gap < _MULTISTART.ringing_rest and second_order_controls(terminal, path).any())
            ):
                return coarse
            if may_cycle and case.is_steady_by(OPTIONS.horizon.transient * end) and cycles(case, path):
                return self._repeating(path.at, None, end)
            nearer = (
                self.nearer_turnpike(path, gap)
                if changes < _MULTISTART.most_changes and case.is_steady_by(_MULTISTART.midway * end)
                else None
            )
            if nearer and self._beaten(strayed := CoarseSolution(coarse.cells, AtRest(case, nearer))):
                return strayed
            if nearer:
                turnpike, changes = nearer, changes + 1
            elif end >= longest:
                return coarse
            else:
                end = min(3 * end, longest)
            guess = turnpike.approach(path, OPTIONS.horizon.undistorted * path.end)

    def _beaten(self, coarse: CoarseSolution) -> bool:
        """Is it too far behind an earlier coarse solution to be worth a longer horizon?"""
        return coarse.value < self.record - _MULTISTART.beaten * size_of(coarse.value)

    def nearer_turnpike(self, path: Trajectory, gap: float) -> Turnpike | None:
        """A steady state to which the path is much closer than to the one that it was aimed at."""
        case = self.case
        late = path.at(path.end * np.array([_MULTISTART.midway, 0.55, 0.65]))

        def nearest(turnpikes: list[Turnpike]) -> Turnpike | None:
            close = [
                turnpike
                for turnpike in turnpikes
                if turnpike.gaps(late.z).max() < min(_MULTISTART.much_nearer * gap, _MULTISTART.near_rest)
            ]
            return min(close, key=lambda turnpike: turnpike.gaps(late.z).max(), default=None)

        if known := nearest(self.turnpikes):
            return known
        states = late_states(case, late.t[-1], late)
        fresh = nearest([turnpike for state in states if (turnpike := Turnpike(case, state)).reachable])
        self.turnpikes += [fresh] if fresh else []
        return fresh

    def _repeating(self, guess: Guess, turnpike: Turnpike | None, end: float | None = None) -> CoarseSolution:
        case, season, n = self.case, self.season, self.case.model.n
        end = min(
            end or min(_MULTISTART.pattern_span, _MULTISTART.pattern_seasons * season),
            OPTIONS.horizon.visible / case.discount,
        )
        end = (
            max(end, 2 * (case.timing.settles + season))
            if np.isfinite(season) and case.timing.settles
            else end
        )
        turnpike = turnpike or self.centre
        terminal = Repeating(case, season, turnpike.valuation()[: 2 * n] if turnpike else np.zeros(2 * n))
        coarse = lengthened(
            solve_coarse(terminal, first_cells(case, terminal.whole_seasons(end)), guess),
            _MULTISTART.rough_value,
        )
        if np.isinf(season) and not (
            case.is_steady_by(OPTIONS.horizon.transient * coarse.path.end) and cycles(case, coarse.path)
        ):
            if nearer := self.nearer_turnpike(coarse.path, 1.0):
                return self._towards(nearer, coarse.path.at, coarse.path.end, False)
            return fading(case, held(coarse.path), None)
        return coarse


def _span(turnpike: Turnpike) -> float:
    """A first horizon for the way to a turnpike."""
    return _MULTISTART.first_span + _MULTISTART.first_decays / turnpike.pace


def followed_on(coarse: CoarseSolution, discounting: float) -> CoarseSolution:
    """A solution far from rest, carried on to `discounting`/discount and aimed where it goes."""
    case, path = coarse.terminal.case, coarse.path
    longer = solve_coarse(
        coarse.terminal, edges := first_cells(case, discounting / case.discount), held(path)
    )
    nearer = Multistart(case, []).nearer_turnpike(longer.path, 1.0)
    return solve_coarse(AtRest(case, nearer), edges, longer.path.at) if nearer else longer


def _distinct(solutions: list[CoarseSolution]) -> list[CoarseSolution]:
    kept: list[CoarseSolution] = []
    for coarse in solutions:
        if not any(_alike(coarse, other) for other in kept):
            kept.append(coarse)
    return kept


def _alike(one: CoarseSolution, other: CoarseSolution) -> bool:
    case = one.terminal.case
    times = one.path.edges[one.path.edges <= one.terminal.window(min(one.path.end, other.path.end))]
    first, second = (case.relative(coarse.path.at(times).z) for coarse in (one, other))
    return bool((np.abs(first - second) < _MULTISTART.same_path * (0.2 + np.abs(first))).all())
