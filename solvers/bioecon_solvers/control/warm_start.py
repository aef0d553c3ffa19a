"""Continuation of an optimum into a nearby instance, which spares a grid the full search."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from bioecon_solvers.control.exact import moved
from bioecon_solvers.control.horizon.terminal import AtRest, Fading, Repeating
from bioecon_solvers.control.horizon.turnpike import Turnpike
from bioecon_solvers.control.model.scaled import Case
from bioecon_solvers.control.options import OPTIONS
from bioecon_solvers.control.search import Search
from bioecon_solvers.control.structure.arcs import ArcsFailed
from bioecon_solvers.control.trace import Stage, attempt
from bioecon_solvers.control.verify.optimum import Optimum
from bioecon_solvers.control.verify.rivals import Rival, Simulator, challenged
from bioecon_solvers.core.system import Instance
from bioecon_solvers.stationary import SteadyState, constants


@dataclass(frozen=True)
class WarmStart:
    """What the full search of `instance` leaves. `kinds` are the active sets of its optimal steady states."""

    instance: Instance
    kinds: frozenset[bytes]
    optimum: Optimum
    rivals: Sequence[Rival]

    @classmethod
    def after(cls, search: Search, optimum: Optimum) -> Self | None:
        """None where another local optimum came close, or where the path has no fixed end to follow."""
        lasts = (
            search.form.is_plain
            and search.unrivalled
            and not isinstance(optimum.terminal, Repeating | Fading)
        )
        return cls(search.form.instance, _kinds(search.states), optimum, search.rivals) if lasts else None

    def continued(self, search: Search, simulator: Simulator) -> Optimum | None:
        """The optimum followed into the instance of that search, if it passes every check there."""
        old, instance, end = self.optimum.case, search.form.instance, self.optimum.path.end
        if self.kinds != _kinds(search.states) or not self._is_near(instance):
            return None
        case, turnpike = Case(old.system, instance, old.scales), None
        if case.model is not old.model or not np.array_equal(case.breaks(end), old.breaks(end)):
            return None
        if isinstance(terminal := self.optimum.terminal, AtRest):
            same = [
                state
                for state in search.states
                if _kinds([state]) == {terminal.turnpike.state.active_set.tobytes()}
            ]
            if len(same) != 1 or not old.system.autonomous:
                return None
            turnpike = Turnpike(case, same[0])
        with attempt(Stage.WARM_START, ArcsFailed) as step:
            step.outcome = str(optimum := moved(self.optimum, case, turnpike))
            if optimum.verified and (optimum := challenged(optimum, self.rivals, simulator)[0]).verified:
                return optimum
        return None

    def _is_near(self, instance: Instance) -> bool:
        before, now = (
            np.clip(np.r_[constants(i), i.start], -1e300, 1e300) for i in (self.instance, instance)
        )
        used = np.r_[self.optimum.case.system.used_constants, len(now) - len(instance.start) : len(now)]
        far = np.abs(now - before) > OPTIONS.search.neighbourly * np.abs(before)
        return not far[used].any() and instance.horizon == self.instance.horizon


def _kinds(states: Sequence[SteadyState]) -> frozenset[bytes]:
    return frozenset(state.active_set.tobytes() for state in states if state.verdict.may_be_optimal)
