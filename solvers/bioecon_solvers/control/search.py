"""The best of the local optima of one form of a problem, found from several starts."""

from collections.abc import Sequence

from bioecon_solvers.control.approximate import as_it_stands
from bioecon_solvers.control.direct.basins import destination
from bioecon_solvers.control.direct.coarse import CoarseSolution, NotSolved
from bioecon_solvers.control.direct.multistart import Multistart
from bioecon_solvers.control.direct.scaling import scaled
from bioecon_solvers.control.finishing import finished
from bioecon_solvers.control.horizon.terminal import size_of
from bioecon_solvers.control.horizon.turnpike import Turnpike
from bioecon_solvers.control.model.forms import Form
from bioecon_solvers.control.options import OPTIONS
from bioecon_solvers.control.structure.detection import refined
from bioecon_solvers.control.trace import Stage, attempt
from bioecon_solvers.control.verify.optimum import Optimum, best_of
from bioecon_solvers.control.verify.rivals import Rival, Simulator, challenged, rivals_of
from bioecon_solvers.control.verify.tightness import as_posed
from bioecon_solvers.stationary import SteadyState


class Search:
    """Keeps what it has found, in case time runs out. `states` are the steady states, if they are known."""

    def __init__(self, form: Form, states: Sequence[SteadyState] | None) -> None:
        self.form = form
        self.case, self.states = scaled(form, states)
        self.multistart = Multistart(self.case, [Turnpike(self.case, state) for state in self.states])
        self.optima: list[Optimum] = []
        self.rivals: list[Rival] = []
        self.unrivalled = False

    def best(self, simulator: Simulator) -> Optimum:
        """The pipeline: coarse solutions from several starts, the best made exact, and then challenged."""
        self.rivals = rivals_of(self.case)
        first, *others = self.multistart.solutions()
        self._finish(first)
        for coarse in others[: OPTIONS.search.most_contenders]:
            self._finish(self._contender(coarse))
        if not self.optima:
            raise self.multistart.failure()
        best, winner = challenged(best_of(self.optima), self.rivals, simulator)
        if winner:
            end, course = OPTIONS.horizon.visible / (self.case.discount or 1.0), winner.course(self.case)
            start = (course, destination(course, self.multistart.turnpikes))
            for coarse in self.multistart.from_starts([start], end, Stage.RIVAL_START):
                self._finish(coarse)
            best = challenged(best_of(self.optima), self.rivals, simulator)[0]
        leads = ((first.value - other.value) / size_of(first.value) for other in others)
        self.optima = [best]
        self.unrivalled = not winner and all(lead > OPTIONS.search.clear_lead for lead in leads)
        return best

    def _contender(self, coarse: CoarseSolution) -> CoarseSolution | None:
        """The solution on a finer mesh, unless it trails the best by more than its mesh can explain."""
        best = max((optimum.standing for optimum in self.optima), default=coarse.value)
        if coarse.value < best - OPTIONS.search.contending * size_of(best):
            return None
        with attempt(Stage.CONTENDER, NotSolved) as step:
            step.outcome = str(finer := refined(coarse, everywhere=False))
            hoped = finer.value + OPTIONS.search.error_margin * abs(finer.value - coarse.value)
            return finer if hoped > best - OPTIONS.search.mesh_error * size_of(best) else None
        return coarse

    def _finish(self, coarse: CoarseSolution | None) -> None:
        try:
            self.optima += [as_posed(finished(coarse, self.multistart.found), self.form)] if coarse else []
        except NotSolved as failure:
            self.multistart.failures.append(str(failure))

    def so_far(self) -> list[Optimum]:
        """What has been found, be it only a coarse solution."""
        coarse = max(self.multistart.found, key=lambda coarse: coarse.value, default=None)
        return [*self.optima, *([as_posed(as_it_stands(coarse), self.form)] if coarse else [])]
