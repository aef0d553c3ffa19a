"""The best of the local optima of one form of a problem, found from several starts."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from bioecon_solvers.control.approximate import as_it_stands
from bioecon_solvers.control.direct.basins import destination
from bioecon_solvers.control.direct.coarse import (
    LONGEST_HORIZON,
    CoarseSolution,
    NotSolved,
    cycles,
    distorted_from,
    fading,
    head_of,
    held,
    lengthened,
    refined,
    repeated,
    solve_coarse,
)
from bioecon_solvers.control.direct.collocation import VISIBLE_DISCOUNTING
from bioecon_solvers.control.direct.guesses import Course, steered
from bioecon_solvers.control.direct.multistart import Multistart, explained, followed_on
from bioecon_solvers.control.exact import FAR_FROM_REST, exact
from bioecon_solvers.control.finishing import finish
from bioecon_solvers.control.horizon.terminal import AtHorizon, AtRest, Fading, Repeating, size_of
from bioecon_solvers.control.horizon.turnpike import Turnpike, late_states
from bioecon_solvers.control.model.constraints import ArcsFailed
from bioecon_solvers.control.model.forms import Form
from bioecon_solvers.control.model.mesh import first_cells
from bioecon_solvers.control.model.scaled import Case
from bioecon_solvers.control.verify.optimum import Optimum
from bioecon_solvers.control.verify.readout import value_of
from bioecon_solvers.control.verify.rivals import Rival, Simulator, challenged, rivals_of
from bioecon_solvers.control.verify.tightness import as_posed
from bioecon_solvers.core.failure import SolverFailure
from bioecon_solvers.core.system import own_sizes, scales_of
from bioecon_solvers.stationary import SteadyState, Verdict

# A coarse solution this far below the best, relatively, cannot owe that to its mesh.
_CONTENDING = 0.03
_CLEAR_LEAD = 0.3
_OUTGROWN = 5.0


class Search:
    """Keeps what it has found, in case time runs out. `states` are the steady states, if they are known."""

    def __init__(self, form: Form, states: Sequence[SteadyState] | None) -> None:
        self.form = form
        self.case, self.states = _prepared(form, states)
        self.multistart = Multistart(self.case, [Turnpike(self.case, state) for state in self.states])
        self.optima: list[Optimum] = []
        self.rivals: list[Rival] = []
        self.unrivalled = False

    def best(self, simulator: Simulator) -> Optimum:
        """The best optimum, checked against simple rivals. One that wins becomes a start."""
        self.rivals, multistart = rivals_of(self.case), self.multistart
        solutions = multistart.solutions(map(self._start, self.rivals))
        self._finish(solutions[0])
        for coarse in solutions[1:4]:
            if contender := _contending(
                coarse, max(map(_scaled_standing, self.optima), default=coarse.value)
            ):
                self._finish(contender)
        if not self.optima:
            raise SolverFailure(explained(multistart.failures))
        best, winner = challenged(max(self.optima, key=standing), self.rivals, simulator)
        if winner:
            for coarse in multistart.from_starts(
                [self._start(winner)], VISIBLE_DISCOUNTING / (self.case.discount or 1.0)
            ):
                self._finish(coarse)
            best = challenged(max(self.optima, key=standing), self.rivals, simulator)[0]
        lags = (solutions[0].value - np.array([coarse.value for coarse in solutions[1:]])) / size_of(
            solutions[0].value
        )
        self.unrivalled = not winner and bool((lags > _CLEAR_LEAD).all())
        self.optima = [best]
        return best

    def _start(self, rival: Rival) -> tuple[Course, Turnpike | None]:
        course = rival.course(self.case)
        return course, destination(course, self.multistart.turnpikes)

    def _finish(self, coarse: CoarseSolution) -> None:
        try:
            self.optima.append(as_posed(_at_rest_if_still(self.multistart, finished(coarse)), self.form))
        except NotSolved as failure:
            self.multistart.failures.append(str(failure))

    def so_far(self) -> Optimum | None:
        """The best that has been found, be it only a coarse solution."""
        coarse = max(self.multistart.found, key=lambda coarse: coarse.value, default=None)
        rough = [as_posed(as_it_stands(coarse), self.form)] if coarse else []
        return max([*self.optima, *rough], key=standing, default=None)

    def constant(self) -> Optimum:
        """The path of the most promising constant controls, for when nothing else is ready."""
        case = self.case
        end = min(case.horizon, VISIBLE_DISCOUNTING / (case.discount or 1e-300))
        terminal = AtHorizon(case) if end == case.horizon else Fading(case, np.zeros(2 * case.model.n))
        for rival in (rival for rival in rivals_of(case) if not rival.after):
            fixed = Case(
                case.system, replace(case.instance, u_low=rival.later, u_high=rival.later), case.scales
            )
            with suppress(NotSolved):
                coarse = solve_coarse(
                    replace(terminal, case=fixed), first_cells(case, end), steered(fixed, fixed.rest)
                )
                path = replace(coarse.path, v=np.broadcast_to(rival.course(case).later, coarse.path.v.shape))
                cells = replace(coarse.cells, trajectory=path, pushes=0 * coarse.cells.pushes)
                return as_posed(as_it_stands(CoarseSolution(cells, terminal)), self.form)
        raise SolverFailure("the time limit passed before any feasible path was found. Raise --time-limit.")


def _contending(coarse: CoarseSolution, best: float) -> CoarseSolution | None:
    """The coarse solution on a finer mesh, unless it trails by more than its mesh can explain."""
    if coarse.value < best - _CONTENDING * size_of(best):
        return None
    try:
        finer = refined(coarse, everywhere=False)
    except NotSolved:
        return coarse
    return finer if finer.value + 3 * abs(finer.value - coarse.value) > best - 1e-4 * size_of(best) else None


def _at_rest_if_still(multistart: Multistart, optimum: Optimum) -> Optimum:
    """A solution may have cycled only because of its mesh. Its exact path then rests, or else fades."""
    case, path = optimum.case, optimum.path
    if isinstance(optimum.terminal, Repeating) and case.system.autonomous and not cycles(case, path):
        with suppress(ArcsFailed):
            if turnpike := multistart.rival(path, 1.0):
                return exact(AtRest(case, turnpike), optimum.sequence, path)
        if not optimum.terminal.returns(path):
            with suppress(NotSolved):
                return finish(fading(case, held(path), None))
    return optimum


def standing(optimum: Optimum) -> float:
    """In the user's units, so that forms can be compared."""
    return value_of(replace(optimum, value=_scaled_standing(optimum)))


def _scaled_standing(optimum: Optimum) -> float:
    """The value, less what its own replay leaves in doubt. Between equals, the verified one wins."""
    doubt = 0.0 if optimum.verified else 1e-6 + 3 * sum(min(check.value, 1.0) for check in optimum.checks[:3])
    return optimum.value - doubt * size_of(optimum.value)


def _prepared(form: Form, states: Sequence[SteadyState] | None) -> tuple[Case, Sequence[SteadyState]]:
    system, instance, sizes = form.system, form.instance, form.instance.start
    if not sizes.all():
        # A start at 0 says nothing of a state's size.
        sizes = np.where(sizes, sizes, np.delete(own_sizes(*form.given), form.clocks))
    scales = scales_of(system, instance, sizes)
    case = Case(system, instance, replace(scales, reward=scales.reward or 1.0))
    if instance.discount * instance.horizon > 500 and np.isfinite(instance.horizon):
        raise SolverFailure("the horizon lies where the discount factor is 0 in any computer. Leave it out.")
    if np.isfinite(instance.horizon) and (case.horizon < 25 or not system.autonomous):
        case = _at_full_size(case)
        return _with_salvage_scale(case) if not scales.reward else case, []
    if states is None:
        states = late_states(case, min(case.timing.settles, VISIBLE_DISCOUNTING / (case.discount or 1.0)))
    # The path may spend most of its time far above where it starts.
    largest = np.abs(
        [instance.start, *(state.x for state in states[:1] if state.verdict.may_be_optimal)]
    ).max(axis=0)
    largest = np.where(largest > 1e-12 * scales.x, largest, scales.x)
    wider = scales_of(system, instance, largest)
    # On a singular arc the optimum may move much faster than the unfished states do.
    quickest = max(
        (
            np.abs(state.modes).max(initial=0.0) / 2
            for state in states[:1]
            if state.verdict is Verdict.MAXIMUM
        ),
        default=0.0,
    )
    rate = np.clip(max(scales.rate, quickest), wider.rate, 10 * wider.rate)
    wider = replace(wider, rate=float(rate), reward=wider.reward or 1.0)
    return Case(system, instance, wider), states


def _at_full_size(case: Case) -> Case:
    """The case in the sizes to which states grow that start small, and have no logarithm to follow them."""
    course = steered(case, np.minimum((case.rest + case.v_high) / 2, case.rest + 0.3))
    reached = np.abs(course(case.horizon * np.linspace(0.01, 1, 100) ** 2).z).max(axis=0)
    if not (grown := ~case.in_logs & (reached > _OUTGROWN)).any():
        return case
    scales = scales_of(case.system, case.instance, case.scales.x * np.where(grown, reached, 1.0))
    return Case(case.system, case.instance, replace(scales, reward=scales.reward or 1.0))


def _with_salvage_scale(case: Case) -> Case:
    """Where all the value lies at the horizon, that sets the scale."""
    z, end = np.where(case.in_logs, [[0.0], [-0.5]], [[1.0], [0.6]]), [0.0]
    size = np.abs(case.model.ends(z, end, end, case.q, np.zeros(3 * case.model.n))[0]).max()
    return Case(case.system, case.instance, replace(case.scales, reward=float(size) or 1.0))


def finished(coarse: CoarseSolution) -> Optimum:
    """Finish a coarse solution.

    A repeating one first gets a horizon that settles its value, and a terminal value to match.
    """
    if isinstance(terminal := coarse.terminal, Repeating):
        with suppress(NotSolved):
            coarse = lengthened(coarse, 3e-7 if np.isfinite(terminal.season) else 1e-5, drift=3e-8)
            matched = Repeating.like(terminal.case, terminal.season, coarse.path)
            coarse = solve_coarse(matched, coarse.path.edges, repeated(matched, coarse.path))
    with suppress(NotSolved):
        coarse = head_of(coarse)
    optimum = replace(finish(coarse), distorted=distorted_from(coarse))
    if not optimum.verified and isinstance(terminal, AtRest) and terminal.gap(coarse.path) > FAR_FROM_REST:
        with suppress(NotSolved):
            return max(optimum, finish(followed_on(coarse, LONGEST_HORIZON)), key=standing)
    return optimum
