"""Meshes: graded at first, then split where the solution asks for it."""

from itertools import pairwise

import numpy as np

from bioecon_solvers.control.model.basis import radau
from bioecon_solvers.control.model.resolution import at_start, resolved
from bioecon_solvers.control.model.scaled import Case
from bioecon_solvers.control.model.trajectory import Trajectory
from bioecon_solvers.control.options import OPTIONS
from bioecon_solvers.core.failure import SolverFailure
from bioecon_solvers.core.symbolic import Array, Rows


def graded(start: float, end: float, first: float, growth: float, widest: float, both_ends: bool) -> Array:
    """Edges whose spacing grows from `first`, at `start` or at both ends, by `growth` a cell."""
    span, widths, covered = (end - start) / (2 if both_ends else 1), [], 0.0
    if span / widest > OPTIONS.mesh.most_cells:
        raise SolverFailure(
            f"the horizon needs more than {OPTIONS.mesh.most_cells:,} mesh cells, "
            "since it spans so many seasons. "
            "Shorten it, or average the seasons out of the model."
        )
    while covered < span * (1 - OPTIONS.rounding.loose):
        widths.append(min(first + growth * covered, widest))
        covered += widths[-1]
    steps = np.cumsum([0.0, *widths, *(widths[::-1] if both_ends else [])])
    edges: Array = start + (end - start) * steps / steps[-1]
    edges[-1] = end
    return edges


def including(edges: Array, times: Array) -> Array:
    """The mesh with edges at `times`, less those that would leave a sliver beside one."""
    times = np.unique(np.r_[edges[0], times, edges[-1]])
    room = np.minimum(np.diff(edges)[1:], np.diff(edges)[:-1])
    after = np.searchsorted(times, edges[1:-1]).clip(1, len(times) - 1)
    distance = np.minimum(times[after] - edges[1:-1], edges[1:-1] - times[after - 1])
    return np.union1d(times, edges[1:-1][distance > OPTIONS.mesh.sliver * room])


def split(edges: Array, parts: Rows) -> Array:
    """The mesh with each cell cut into its number of equal parts."""
    cell = np.repeat(np.arange(len(parts)), parts)
    within = np.arange(len(cell)) - np.repeat(np.cumsum(parts) - parts, parts)
    return np.r_[edges[cell] + np.diff(edges)[cell] * within / parts[cell], edges[-1]]


def rounded_up(edges: Array) -> Array:
    """A mesh with a round number of cells, so that one compiled program serves many meshes."""
    count = len(edges) - 1
    missing = -count % (1 << max(count.bit_length() - 3, 2))
    parts = np.ones(count, np.intp)
    # Of cells that are equally wide but for rounding, the earliest are split.
    widths = np.diff(edges)
    parts[np.argsort(-np.round(widths / widths.max(), 6), kind="stable")[:missing]] = 2
    return split(edges, parts)


def first_cells(case: Case, end: float) -> Array:
    """The mesh on which the search starts."""
    widest = min(
        end / OPTIONS.mesh.fewest_finite if np.isfinite(case.horizon) else end / OPTIONS.mesh.fewest_infinite,
        case.timing.shortest / OPTIONS.mesh.cells_a_season,
    )
    widest = min(widest, OPTIONS.mesh.widest_cell / case.discount) if case.discount else widest
    edges = graded(
        0.0,
        end,
        min(OPTIONS.mesh.first_cell / np.clip(case.v_high.max(), 1.3, OPTIONS.scaling.quickening), widest),
        OPTIONS.mesh.cell_growth,
        widest,
        both_ends=end == case.horizon,
    )
    if np.isfinite(season := case.season) and np.isinf(case.horizon):
        # On cells that repeat with the seasons, a rough solution repeats exactly once it has settled.
        step = season / np.ceil(season / widest - OPTIONS.rounding.loose)
        even = np.linspace(0, end, max(round(end / step), 1) + 1)
        edges = np.r_[
            edges[edges < even[min(OPTIONS.mesh.graded_cells, len(even) - 1)] - 0.5 * step],
            even[min(OPTIONS.mesh.graded_cells, len(even) - 1) :],
        ]
    return rounded_up(
        resolved(case, including(edges, case.breaks(end)), at_start(case), OPTIONS.mesh.cell_fit)
    )


def first_elements(case: Case, junctions: Array) -> Array:
    """The mesh of high-order elements between junctions, which include both ends."""
    widest = min(case.timing.shortest / 3, 1 / case.discount if case.discount else np.inf)
    open_end = np.inf if np.isfinite(case.horizon) else junctions[-1]
    parts = [
        graded(
            a,
            b,
            OPTIONS.mesh.first_element,
            OPTIONS.mesh.element_growth,
            widest,
            b - a > OPTIONS.mesh.long_phase and b != open_end,
        )
        for a, b in pairwise(junctions)
    ]
    return np.unique(np.concatenate(parts))


def roughness(trajectory: Trajectory, case: Case) -> Array:
    """For each element, the highest Legendre term of its states. A vanishing state counts little."""
    highest = np.abs(radau(trajectory.order, True).to_legendre[-1] @ trajectory.z)
    size = np.where(case.in_logs, 1.0, 1 + np.abs(trajectory.z).max(axis=1))
    matters = np.minimum(OPTIONS.scaling.vanishing * case.units(trajectory.z.max(axis=1)), 1.0).clip(
        OPTIONS.mesh.least_weight
    )
    return (highest * matters / size).max(axis=1)
