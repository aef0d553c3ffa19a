"""What the start settles on under a rule: a periodic orbit, an equilibrium, or neither."""

import cmath
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from bioecon.analysis.policy import wording
from bioecon.analysis.policy.remarks import remarks, sentence
from bioecon.model.problem import Problem
from bioecon.runner.answer import Analysis, Answer, Cell, Outcome, Table, attempt
from bioecon.systems.hybrid import setting_of, system_of
from bioecon_solvers.hybrid import Attractor, Orbit, RestPoint, Run, Watch, settle

COLUMNS = ("kind", "order", "period", "multiplier", "angle", "stable", "absent")
_IRREGULAR_POINTS = 100
# Below these, a multiplier is real, and is 0.
_REAL, _NIL = 1e-9, 1e-13


@dataclass(frozen=True)
class Fate:
    """A run that has been followed until it settled, or until it was plain that it would not."""

    run: Run
    attractor: Attractor | None

    @property
    def order(self) -> int | None:
        """Pulses in a period; under a rule without pulses, seasonal cycles in a period, or else 1."""
        if not isinstance(self.attractor, Orbit):
            return None
        if self.run.system.pulse:
            return len(self.attractor.pulses)
        season = self.run.system.timing(self.run.setting).period
        return round(self.attractor.period / season) if season else 1

    @property
    def absent(self) -> list[bool]:
        floored, attractor = self.run.setting.floored, self.attractor
        if isinstance(attractor, Orbit):
            return [i in attractor.absent for i in range(len(floored))]
        x = self.run.point.x if attractor is None else attractor.x
        return [can and value == 0 for can, value in zip(floored, x.tolist(), strict=True)]

    @property
    def kind(self) -> str:
        if not isinstance(self.attractor, Orbit):
            return "equilibrium" if self.attractor else "irregular"
        # Seasons still give an empty system a multiplier, but nothing in it moves.
        lifeless = all(gone or i in self.run.point.clocks for i, gone in enumerate(self.absent))
        return "equilibrium" if lifeless and not self.attractor.pulses else "periodic"

    @property
    def label(self) -> str:
        return (self.kind if self.order is None else f"order {self.order}") + wording.lacking(
            self.run.system.names, self.absent
        )

    def cells(self) -> list[Cell]:
        """A complex multiplier is given by its modulus and its angle."""
        attractor = self.attractor
        absent = ", ".join(
            name for name, gone in zip(self.run.system.names, self.absent, strict=True) if gone
        )
        if not isinstance(attractor, Orbit):
            return [self.kind, None, None, None, None, attractor.stable if attractor else None, absent]
        value = complex(attractor.multipliers[0])
        multiplier, angle = (
            (abs(value), abs(cmath.phase(value))) if abs(value.imag) > _REAL else (value.real, None)
        )
        multiplier = multiplier if abs(multiplier) > _NIL else 0.0
        return [self.kind, self.order, float(attractor.period), multiplier, angle, attractor.stable, absent]

    def points(self) -> list[list[Cell]]:
        """Rows of what the point is, the time since the first, and the stocks."""
        attractor, run = self.attractor, self.run
        if isinstance(attractor, RestPoint):
            return [["equilibrium", None, *attractor.x.tolist()]]
        if attractor and attractor.pulses:
            pulses, period = attractor.pulses, attractor.period
            states = np.where(self.absent, 0.0, [pulse.x for pulse in pulses])
            # The cycle starts at the same pulse whatever the start was.
            first = min(range(len(pulses)), key=lambda k: states[k].astype("f4").tolist())
            turn = [(k + first) % len(pulses) for k in range(len(pulses))]
            return [["pulse", (pulses[k].t - pulses[first].t) % period, *states[k].tolist()] for k in turn]
        if attractor is None and run.pulses:
            later = Run(run.system, run.setting, resume=run.point, log=True)
            later.advance(2 * run.t, _IRREGULAR_POINTS)
            if events := [event for event in later.events or () if event.kind == "pulse"]:
                return [["pulse", event.t - events[0].t, *event.x] for event in events]
        watch = Watch(lambda x, t, rates: np.hstack([x, -x]), np.full(2 * len(run.point.x), np.nan))
        later = Run(
            run.system, run.setting, resume=attractor.base if attractor else run.point, observer=watch
        )
        later.advance(later.t + (attractor.period if attractor else 200 * run.point.timescale))
        lowest, highest = np.where(self.absent, 0.0, watch.lowest.reshape(2, -1) * [[1], [-1]]).tolist()
        return [["lowest", None, *lowest], ["highest", None, *highest]]


def fate_of(problem: Problem, policy: str | None) -> Fate:
    run = Run(system_of(problem, policy, accounts=False), setting_of(problem, policy))
    return Fate(run, settle(run))


def _warnings(problem: Problem, fate: Fate) -> list[str]:
    run, notes = fate.run, []
    if fate.attractor is None and math.isinf(run.system.timing(run.setting).period):
        return ["The equations drift in time, or have no common period, so nothing repeats. Use simulate."]
    if fate.attractor is None:
        notes.append(
            "the path settles on nothing periodic: it is chaotic, quasi-periodic, or very slow to converge"
        )
    elif isinstance(fate.attractor, RestPoint):
        notes.append("the path settles on an equilibrium, not on a periodic orbit")
    if run.pulses and fate.attractor and not fate.order:
        notes.append("the pulses stop: in the long run their trigger is never reached")
    return [sentence(note) for note in (*notes, *remarks(problem, run))]


def _orbit(problem: Problem, policy: str | None, wanted: Sequence[str]) -> Answer:
    fate = fate_of(problem, policy)
    tables = {"orbit": Table(COLUMNS, [fate.cells()])}
    if "points" in wanted:
        tables["points"] = Table(("kind", "t", *problem.stocks), fate.points())
    return Answer(tables, tuple(_warnings(problem, fate)), policy)


def _solve(policy: str | None, problems: Sequence[Problem], wanted: tuple[str, ...]) -> Iterator[Outcome]:
    return (attempt(problem, partial(_orbit, problem, policy, wanted)) for problem in problems)


def orbits(policy: str | None = None) -> Analysis:
    return Analysis("orbit", ("orbit", "points"), partial(_solve, policy), 64)
