"""A rough solution on cells: solving it, refining it, and giving it a horizon that suits how it ends."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bioecon_solvers.control.direct.collocation import Cells, node_times, solve_cells
from bioecon_solvers.control.horizon.terminal import Fading, Repeating, Spliced, TerminalCondition, size_of
from bioecon_solvers.control.horizon.turnpike import Turnpike
from bioecon_solvers.control.model.mesh import first_cells, roughness, rounded_up, split
from bioecon_solvers.control.model.resolution import breaches, resolved
from bioecon_solvers.control.model.scaled import Case
from bioecon_solvers.control.model.trajectory import Guess, Trajectory
from bioecon_solvers.control.options import OPTIONS
from bioecon_solvers.control.trace import Stage, attempt
from bioecon_solvers.core.failure import Unbounded
from bioecon_solvers.core.symbolic import Array

_HORIZON = OPTIONS.horizon
RUNAWAY, UNDEFINED = "a stock runs away", "IPOPT: invalid number detected"
OUTGROWN = "profit grows as fast as it is discounted. Raise the discount rate or set a horizon."


@dataclass(frozen=True)
class CoarseSolution:
    cells: Cells
    terminal: TerminalCondition

    @property
    def path(self) -> Trajectory:
        return self.cells.trajectory

    @cached_property
    def value(self) -> float:
        return self.terminal.value(self.path)

    def __str__(self) -> str:
        worth = self.terminal.case.worth(self.value)
        return f"value {worth:.7g} on {len(self.path.widths)} cells"


class NotSolved(Exception):
    """IPOPT failed from this start. The argument is its status."""


def is_infeasible(status: str) -> bool:
    return "infeasible" in status


def solve_coarse(
    terminal: TerminalCondition, edges: Array, guess: Guess, smoothness: float = OPTIONS.coarse.smoothness
) -> CoarseSolution:
    """A solution on cells, which are split until the states are no rougher than `smoothness`."""
    case, coarse = terminal.case, None
    for _ in range(OPTIONS.coarse.rounds):
        cells = solve_cells(
            case, edges, guess(node_times(edges)), terminal.valuation(OPTIONS.coarse.stiffness)
        )
        _refuse_runaway(case, path := cells.trajectory)
        if cells.status and coarse and not is_infeasible(cells.status):
            break
        if cells.status:
            raise NotSolved(cells.status)
        coarse = CoarseSolution(cells, terminal)
        excess = roughness(path, case) * np.exp(-case.discount * edges[:-1] / 4) / smoothness
        excess = np.maximum(excess, breaches(case, path) / (OPTIONS.coarse.breach * smoothness))
        parts = np.where(excess < 1, 1, np.ceil(np.cbrt(2 * excess)).clip(1, OPTIONS.mesh.most_parts))
        finer = resolved(case, split(edges, parts.astype(np.intp)), path.at, OPTIONS.mesh.cell_fit)
        if len(finer) == len(edges) or len(edges) > OPTIONS.mesh.most_cells / 4:
            break
        edges, guess = rounded_up(finer), path.at
    assert coarse
    return coarse


def _refuse_runaway(case: Case, path: Trajectory) -> None:
    far = OPTIONS.scaling.highest_log - OPTIONS.coarse.runaway
    huge = (path.z > np.where(case.in_logs, far, np.exp(far))).any(axis=(1, 2))
    if not huge.any():
        return
    # Only a profit that has outgrown the discount by then is unbounded.
    earned = [path.earned(case, share * path.edges[huge.argmax() + 1]) for share in (0.5, 1.0)]
    if np.isinf(case.horizon) and earned[1] > 3 * abs(earned[0]):
        raise Unbounded(
            "a stock grows without bound, and the profit with it. Limit its growth or give it a max."
        )
    raise NotSolved(RUNAWAY)


def held(path: Trajectory) -> Guess:
    """The guess that follows a path for as long as its end does not show, and then stands still."""
    return lambda times: replace(
        path.at(np.minimum(times, _HORIZON.undistorted * path.end)), t=times, clock=times
    )


def fading(case: Case, guess: Guess, turnpike: Turnpike | None) -> CoarseSolution:
    """A solution that reaches as far as anything can be felt, and further while its value is in doubt."""
    terminal = Fading(
        case, turnpike.valuation()[: 2 * case.model.n] if turnpike else np.zeros(2 * case.model.n)
    )
    end = max(
        _HORIZON.visible, min(case.timing.settles * case.discount, _HORIZON.felt) / terminal.window(1.0)
    )
    longest = min(_HORIZON.longest, _HORIZON.most_seasons * case.timing.shortest * case.discount)
    while True:
        coarse = solve_coarse(terminal, first_cells(case, (end := min(end, longest)) / case.discount), guess)
        if end >= _HORIZON.longest and terminal.grows(coarse.path):
            raise Unbounded(OUTGROWN)
        crowded = len(coarse.path.widths) > OPTIONS.mesh.most_cells / 3
        if (
            crowded
            or end >= longest
            or terminal.doubt(coarse.path) < _HORIZON.settled_value * size_of(coarse.value)
        ):
            return _until_spent(coarse)
        end, guess = _HORIZON.lengthening * end, held(coarse.path)


def _until_spent(coarse: CoarseSolution) -> CoarseSolution:
    """The coarse solution cut short if its earnings fade far sooner than money does.

    Later, all would be rounding.
    """
    case, path = coarse.terminal.case, coarse.path
    if not case.system.autonomous:
        return coarse
    left = np.abs(coarse.value - np.array([path.earned(case, time) for time in path.edges]))
    last = np.flatnonzero(np.r_[True, left[1:] > _HORIZON.nearly_spent * left[0]])[-1]
    end = _HORIZON.spent * path.edges[min(last + 1, len(left) - 1)]
    if end > _HORIZON.window * path.end or left[path.edges >= end].max() > _HORIZON.nearly_spent**2 * left[0]:
        return coarse
    shorter = solve_coarse(coarse.terminal, rounded_up(np.linspace(0, end, 21)), path.at)
    return _until_spent(shorter)


def distorted_from(coarse: CoarseSolution) -> float:
    """When a fading solution begins to show where it was cut off: an earlier cut then gives another path."""
    case, path = coarse.terminal.case, coarse.path
    if type(coarse.terminal) is not Fading:
        return np.inf
    edges = path.edges[path.edges < _HORIZON.earlier_end * path.end]
    other = solve_cells(case, edges, path.at(node_times(edges)), coarse.terminal.valuation())
    if other.status:
        return np.inf
    apart = np.abs(other.trajectory.z[:, -1] - path.z[: len(edges) - 1, -1]).max(axis=1) > _HORIZON.same_path
    return float(max(edges[np.r_[apart, True].argmax()], _HORIZON.transient * path.end))


def head_of(coarse: CoarseSolution) -> CoarseSolution:
    """The early part of a solution that drifts through many seasons. The rest weighs too little to refine."""
    case, path = coarse.terminal.case, coarse.path
    end = max(_HORIZON.head / (case.discount or 1.0), _HORIZON.fewest_seasons * case.timing.shortest)
    if (
        not isinstance(coarse.terminal, Fading)
        or not max(end, _HORIZON.many_seasons * case.timing.shortest) < _HORIZON.repeating_window * path.end
    ):
        return coarse
    # It ends where the controls are pressed hardest to their bounds, so that the cut brings no new arc.
    first, last = np.searchsorted(path.edges, [end, end + case.timing.shortest])
    pressure = np.abs(coarse.cells.pushes).sum(axis=1) / path.widths
    edges = path.edges[
        : first + int(np.minimum(pressure[first - 1 : last], pressure[first : last + 1]).argmax()) + 1
    ]
    with attempt(Stage.HEAD, NotSolved):
        return solve_coarse(Spliced.onto(coarse.terminal, path, edges[-1]), rounded_up(edges), path.at)
    return coarse


def lengthened(coarse: CoarseSolution, tolerance: float, drift: float = np.inf) -> CoarseSolution:
    """A repeating solution, on a horizon long enough for its pattern to settle its value to `tolerance`."""
    while isinstance(coarse.terminal, Repeating):
        case, season, path = coarse.terminal.case, coarse.terminal.season, coarse.path
        end = coarse.terminal.whole_seasons(
            min(_HORIZON.pattern_lengthening * path.end, _HORIZON.visible / case.discount)
        )
        crowded = len(path.widths) > OPTIONS.mesh.most_cells / (
            3 if np.isfinite(season) else OPTIONS.coarse.cheap_share
        )
        settled = coarse.terminal.doubt(path) < tolerance * size_of(coarse.value)
        # The states settle later than the value does. They are waited for while that is cheap.
        if np.isfinite(season) and len(path.widths) < OPTIONS.mesh.most_cells / OPTIONS.coarse.cheap_share:
            settled &= coarse.terminal.drift(path) < drift
        if settled or crowded or end <= path.end * (1 + OPTIONS.rounding.loose):
            break
        terminal = Repeating.like(case, season, path)
        coarse = solve_coarse(terminal, first_cells(case, end), repeated(terminal, path))
    return coarse


def repeated(terminal: Repeating, path: Trajectory) -> Guess:
    """The guess that follows a path through its window, and then repeats the last period."""
    cut = terminal.window(path.end)
    period = terminal.period(path, cut)
    return lambda times: replace(
        path.at(np.where(times > cut, cut - (cut - times) % period, times)), t=times, clock=times
    )


def cycles(case: Case, path: Trajectory) -> bool:
    """Do the states swing to and fro without dying down?"""
    states = case.relative(path.at(np.linspace(_HORIZON.transient, _HORIZON.window, 600) * path.end).z)
    widest = states[:, np.ptp(states, axis=0).argmax()]
    early, late = np.ptp(widest[:300]), np.ptp(widest[300:])
    crossings = np.count_nonzero(np.diff(widest > (widest.max() + widest.min()) / 2))
    cells = np.ptp(np.searchsorted(path.edges, np.array([_HORIZON.transient, _HORIZON.window]) * path.end))
    # A single autonomous state cannot cycle, and a swing with each cell belongs to the mesh.
    if cells < 3 * crossings and late < OPTIONS.coarse.mesh_swing:
        return False
    return bool(
        case.model.n > 1
        and crossings >= OPTIONS.coarse.cycle_crossings
        and late > max(OPTIONS.coarse.undamped * early, OPTIONS.coarse.least_cycle)
    )
