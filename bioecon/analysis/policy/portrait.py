"""What a phase portrait shows: nullclines, switching lines, sliding segments, equilibria and paths."""

import math
from dataclasses import dataclass, field

import numpy as np

from bioecon.analysis.policy.equilibria import between_pulses, points_of
from bioecon.analysis.policy.orbits import fate_of
from bioecon.model.problem import Problem
from bioecon.systems.hybrid import setting_of, system_of
from bioecon_solvers.core.failure import SolverFailure
from bioecon_solvers.core.symbolic import Array, Batch
from bioecon_solvers.hybrid import (
    Equilibrium,
    Event,
    Mode,
    Orbit,
    PathPiece,
    Point,
    Recorder,
    Run,
    Segment,
    all_modes,
    equilibria,
    segments,
)

_CELLS = 240
_MOST_PULSES = 60
# A share of an axis that no picture shows.
_UNSEEN = 1e-6


@dataclass(frozen=True)
class Track:
    """A path, closely sampled. It has two rows at the time of a pulse."""

    t: Array
    x: Array
    events: list[Event]


@dataclass
class Portrait:
    """`flows` has the flow of each region on the grid of `axes`, NaN outside it.

    Lines are the zeros of `switches` and `triggers`.
    """

    axes: list[Array]
    flows: list[Array] = field(default_factory=list)
    switches: list[Array] = field(default_factory=list)
    triggers: list[Array] = field(default_factory=list)
    segments: list[Segment] = field(default_factory=list)
    equilibria: list[Equilibrium] = field(default_factory=list)


def track(
    problem: Problem, policy: str | None, until: float | None = None, start: Point | None = None
) -> Track:
    """The path from the start, for a time in which most of it happens unless `until` is given."""
    recorder, system = Recorder(), system_of(problem, policy, accounts=False)
    run = Run(system, setting_of(problem, policy), resume=start, log=True, observer=recorder)
    try:
        if until is None:
            run.advance(run.t + 150 * run.point.timescale, _MOST_PULSES)
        else:
            run.advance(run.t + until)
    except SolverFailure:
        # A picture is still worth having up to the point where the path fails.
        recorder(PathPiece.still(run.t, run.point.x, np.zeros(0), np.zeros(0)))
    rows = recorder.rows
    return Track(rows[:, 0], rows[:, 1:], run.events or [])


def settled_track(problem: Problem, policy: str | None) -> tuple[Track, bool]:
    """Two periods of the start's orbit, or else the path from the start; and whether it is an orbit."""
    orbit = fate_of(problem, policy).attractor
    if isinstance(orbit, Orbit):
        found = track(problem, policy, 2 * orbit.period, orbit.base)
        found.x[:, orbit.absent] = 0.0
        return found, True
    return track(problem, policy), False


def _field(mode: Mode) -> Batch:
    return Batch([mode.system.x, mode.system.t, mode.system.p], [mode.flow, mode.guards])


def _flow_on(mode: Mode, grid: Array, p: Array) -> Array:
    flow, guards = mode.compiled(_field)(grid, [0.0], p)
    return np.where((guards >= 0).all(axis=1, keepdims=True), flow, np.nan)


def _window(shown: Array, start: Point) -> list[Array]:
    low, high = shown.min(axis=0), shown.max(axis=0)
    margin = 0.15 * np.where(
        high - low > _UNSEEN * np.abs(high), high - low, np.maximum(np.abs(high), start.scales)
    )
    low = np.where(start.setting.floored, np.maximum(low - margin, _UNSEEN * margin), low - margin)
    return [np.linspace(a, b, _CELLS) for a, b in zip(low, high + margin, strict=True)]


def portrait(problem: Problem, policy: str | None, around: Array, whole: bool = False) -> Portrait:
    """The portrait around these states; with `whole`, around the equilibria and tangent points too.

    With more than two stocks it holds only the equilibria, and with time in the equations nothing.
    """
    system, setting, rule = (
        system_of(problem, policy, accounts=False),
        setting_of(problem, policy),
        between_pulses(problem, policy),
    )
    if not system.autonomous:
        return Portrait(_window(around, Point(system, setting, setting.start, 0.0)))
    start, n = points_of([problem], rule)[0], around.shape[1]
    found, slides = equilibria([start])[0].found, segments(start) if n <= 2 else []
    if whole:
        around = np.vstack([around, *(one.point.x for one in found if one.kind != "virtual")])
        extra = [*(one.point.x for one in found), *(end.x for slide in slides for end in slide.ends)]
        around = np.vstack(
            [around, *(x for x in extra if (np.abs(x) <= 3 * np.abs(around).max(axis=0)).all())]
        )
    result = Portrait(_window(around, start), segments=slides, equilibria=found)
    if n <= 2:
        grid = np.stack(np.meshgrid(*result.axes), axis=-1)
        shape, points = grid.shape[:-1], grid.reshape(math.prod(grid.shape[:-1]), n)
        modes = [mode for mode in all_modes(start) if not mode.leaders]
        result.flows = [_flow_on(mode, points, start.setting.p).reshape(*shape, n) for mode in modes]
        margins = Batch([system.x, system.t, system.p], [system.margins])(points, [0.0], setting.p)[0]
        for surface, values in zip(system.surfaces, margins.T, strict=True):
            if surface.kind in ("switch", "trigger"):
                (result.switches if surface.kind == "switch" else result.triggers).append(
                    values.reshape(shape)
                )
    return result
