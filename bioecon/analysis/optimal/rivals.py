"""The simulator in the optimizer's service: it values simple rivals, and follows a path beyond its end."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from bioecon.analysis.policy.inspection import Inspector
from bioecon.analysis.policy.remarks import Breach
from bioecon.analysis.policy.valuation import breaches_of, finish, inspect_attractor, settled
from bioecon.model.problem import Problem
from bioecon.systems.hybrid import setting_of, system_of
from bioecon_solvers.control import Rival
from bioecon_solvers.core.failure import SolverFailure
from bioecon_solvers.core.symbolic import Array
from bioecon_solvers.hybrid import PathPiece, Point, Run, drifted

# A few runs do not repay heyoka's compiling.
_BACKEND = "scipy"
# A rival must keep the limits to rounding, and the optimum's own continuation only as well as it does.
_RIVAL_SLACK, _OWN_SLACK = 1e-9, 1e-5
_HALVINGS = 20


class RivalSimulator:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def _run(
        self, u: Array, observer: Callable[[PathPiece], None] | None, at: tuple[Array, float] | None = None
    ) -> Run:
        system, setting = system_of(self.problem, None), setting_of(self.problem, tuple(u.tolist()))
        setting = replace(setting, backend=_BACKEND)
        start = Point(system, setting, setting.start, 0.0)
        return Run(system, setting, resume=at and start.moved(*at), observer=observer)

    def _value(self, rival: Rival, inspector: Inspector | None) -> float:
        problem, m = self.problem, len(self.problem.efforts)
        early = self._run(rival.first[:m], inspector)
        early.advance(rival.after)
        run = self._run(rival.later[:m], inspector, (early.point.x, early.t))
        run.totals += early.totals
        value, attractor = finish(problem, run)
        if inspector and math.isinf(problem.horizon):
            inspect_attractor(run, settled(run, attractor), inspector)
        # The simulator holds a stock at 0 for nothing, which the optimum may not.
        broken = (
            early.collapses or run.collapses or (inspector and breaches_of(problem, None, run, inspector))
        )
        return -math.inf if broken else value

    def value(self, rival: Rival, to_beat: float) -> float:
        """A path is watched for breaches only if it wins, since watching costs more than valuing."""
        with suppress(SolverFailure):
            value = self._value(rival, None)
            return (
                self._value(rival, Inspector(self.problem, False, _RIVAL_SLACK)) if value > to_beat else value
            )
        return -math.inf

    def breach(self, x: Array, t: float, u: Array) -> tuple[float, str]:
        found: list[tuple[float, str]] = []

        def broken(piece: PathPiece) -> list[Breach]:
            (inspector := Inspector(self.problem, False, _OWN_SLACK))(piece)
            return inspector.breaches()

        def watch(piece: PathPiece) -> None:
            if found or not (breaches := broken(piece)):
                return
            low, high = piece.knots[[0, -1]].tolist()
            for _ in range(_HALVINGS):
                middle = (low + high) / 2
                now = broken(replace(piece, knots=np.append(piece.knots[piece.knots < middle], [middle] * 2)))
                low, high, breaches = (low, middle, now) if now else (middle, high, breaches)
            found.append((high, breaches[0].at_onset()))
            raise SolverFailure(str(breaches[0]))

        looked = math.inf
        with suppress(SolverFailure):
            run = self._run(u, watch, (x, t))
            if not (attractor := settled(run, None)) and not found:
                looked = drifted(run)
            elif attractor:
                inspect_attractor(run, attractor, inspector := Inspector(self.problem, False, _OWN_SLACK))
                found += [(run.t, str(breach)) for breach in inspector.breaches()]
        return next(iter(found), (looked, ""))
