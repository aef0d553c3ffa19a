"""Keeps a mesh from straddling a brief event, in the growth, the reward or a constraint."""

import casadi as ca
import numpy as np

from bioecon_solvers.control.model.basis import gauss
from bioecon_solvers.control.model.scaled import Case
from bioecon_solvers.control.model.trajectory import Guess, Sample, Trajectory
from bioecon_solvers.control.options import OPTIONS
from bioecon_solvers.core.abruptness import SHARES, abruptness, plain_stretches
from bioecon_solvers.core.symbolic import Array, Batch, Rows, stack
from bioecon_solvers.core.system import System

_ZOOM = np.linspace(0, 1, 13)


def _abruptness(system: System) -> Batch | None:
    variables = stack([system.x, system.t])
    samples = ca.SX.sym("samples", variables.numel(), len(SHARES))
    measure = abruptness(stack([system.flow, system.reward, system.margins]), variables, samples)
    return (
        None if measure.is_zero() else Batch([ca.vec(samples), system.u, system.clock, system.p], [measure])
    )


def plain_edges(case: Case, edges: Array, path: Guess) -> Array:
    """The edges, with more between them until samples show all that the equations do on this path."""
    if (batch := case.system.compiled(_abruptness)) is None:
        return edges

    def measure(times: Array) -> Array:
        sample, rate = path(times.ravel()), case.scales.rate
        points = np.column_stack([case.relative(sample.z) * case.scales.x, times.ravel() / rate])
        u, middle = case.controls(sample.v[len(SHARES) // 2 :: len(SHARES)]), times.mean(axis=1)[:, None]
        return batch(points.reshape(len(times), -1), u, middle / rate, case.instance.p)[0][:, 0]

    return plain_stretches(edges, measure)


def at_start(case: Case) -> Guess:
    """The path that stays at the start, under some control. It meets every event that time alone brings."""
    v = np.minimum(case.rest + OPTIONS.guesses.moderate, case.v_high)

    def still(times: Array) -> Sample:
        z, controls = (np.tile(row, (len(times), 1)) for row in (case.z_start + 0.1 * (case.z_start == 0), v))
        return Sample(times, times, z, controls, z, z[:, :0])

    return still


def resolved(case: Case, edges: Array, path: Guess, accuracy: tuple[int, float, float]) -> Array:
    """The mesh, halved wherever a polynomial does not follow the equations along this path."""
    if len(fine := plain_edges(case, edges, path)) == len(edges):
        return edges
    count, floor, share = accuracy
    probes = (fine[:-1, None] + np.diff(fine)[:, None] * gauss(3).nodes).ravel()
    for _ in range(OPTIONS.mesh.most_halvings):
        suspect = np.flatnonzero(np.diff(np.searchsorted(probes, edges)) > 3)
        cell = np.searchsorted(edges, probes) - 1
        probes, cell = probes[inside := np.isin(cell, suspect)], np.searchsorted(suspect, cell[inside])
        if not probes.size:
            break
        start, width = edges[suspect], np.diff(edges)[suspect]
        middle = start + width / 2
        # The controls stand still, so that only the equations are judged.
        v = path(middle).v

        def values(times: Array, cells: Rows, v: Array = v, middle: Array = middle) -> Array:
            local = case.local(path(times).z, v[cells], times, middle[cells])
            return np.nan_to_num(np.column_stack([local.flow, local.reward, local.constraints]))

        found, misses = values(probes, cell), []
        for basis in (gauss(count), gauss(2)):
            nodes = (start[:, None] + width[:, None] * basis.nodes).ravel()
            known = values(nodes, np.arange(len(suspect)).repeat(len(basis.nodes)))
            weights = basis.at((probes - start[cell]) / width[cell])[:, None]
            fitted = (weights @ known.reshape(len(suspect), len(basis.nodes), -1)[cell])[:, 0]
            misses.append(
                np.maximum.reduceat(np.abs(found - fitted), np.searchsorted(cell, np.arange(len(v))))
            )
        size = 1 + np.maximum.reduceat(np.abs(found), np.searchsorted(cell, np.arange(len(v))))
        rough = (misses[0] > np.maximum(floor * size, share * misses[1])).any(axis=1)
        edges, probes = np.union1d(edges, middle[rough]), probes[rough[cell]]
    return edges


def closest_approaches(case: Case, path: Trajectory) -> tuple[Array, Array]:
    """Times and the constraints there: all over the path, and wherever one comes closest to a breach."""
    if not case.model.constraint_count:
        return np.zeros(1), np.zeros((1, 0))
    fine, times, found = plain_edges(case, path.edges, path.at), [], []
    elements = np.searchsorted(path.edges, fine[:-1], side="right") - 1
    low, high = ((end - path.edges[elements]) / path.widths[elements] for end in (fine[:-1], fine[1:]))
    for _ in range(OPTIONS.verification.zooms):
        shares = low[:, None] + (high - low)[:, None] * _ZOOM
        sample = path.within(elements.repeat(len(_ZOOM)), shares.ravel())
        times.append(sample.t)
        found.append(sample.local(case).constraints)
        constraints = found[-1].reshape(*shares.shape, -1)
        # Only a constraint that comes nearer than it varies can be broken between these samples.
        rows, which = np.nonzero(
            (constraints.min(axis=1) < np.ptp(constraints, axis=1))
            & (np.ptp(constraints, axis=1) > OPTIONS.verification.still)
        )
        nearest = constraints[rows, :, which].argmin(axis=1)
        low, high = (shares[rows, (nearest + side).clip(0, len(_ZOOM) - 1)] for side in (-1, 1))
        if not (elements := elements[rows]).size:
            break
    return np.concatenate(times), np.vstack(found)


def breaches(case: Case, path: Trajectory) -> Array:
    """For each cell, how far the states and a moving constraint overlap between its ends."""
    depths, moving = np.zeros(len(path.widths)), (case.model.timed | case.model.driven) & ~case.model.mixed
    if moving.any():
        times, constraints = closest_approaches(case, path)
        cells = np.searchsorted(path.edges[1:-1], times)
        np.maximum.at(depths, cells, np.nan_to_num(-constraints[:, moving]).max(axis=1))
    return depths
