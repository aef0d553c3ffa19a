"""From a rough plan to an exact one: solve, mend the arcs, refine the mesh, and repeat."""

from collections import Counter

import numpy as np

from bioecon_solvers.control.basis import radau
from bioecon_solvers.control.mesh import first_elements, including, roughness, split
from bioecon_solvers.control.model import Case
from bioecon_solvers.control.newton import Solution, solve_plan
from bioecon_solvers.control.plan import Plan
from bioecon_solvers.control.repairs import Repairs
from bioecon_solvers.control.survey import Survey
from bioecon_solvers.control.trajectory import Trajectory
from bioecon_solvers.control.transcription import Guess, Transcription
from bioecon_solvers.control.walls import BadPlan
from bioecon_solvers.stationary.conditions import FREE
from bioecon_solvers.symbolic import Array

_ROUNDS = 40
_MOST_ELEMENTS = 2500


def _errors(case: Case, path: Trajectory, until: float) -> tuple[Array, Array]:
    """Each element's highest Legendre terms as multiples of what is allowed: of the states, and of everything."""
    highest = radau(path.order).to_legendre
    controls = np.abs(highest[-2:] @ path.v).max(axis=1) / (0.1 + np.abs(path.v).max(axis=1))
    discounted = (
        path.costate * np.exp(-case.discount * path.widths[:, None] * radau(path.order).nodes)[..., None]
    )
    costates = np.abs(highest[-1] @ discounted) / costate_size(path)
    states = roughness(path, case) / 2e-6
    everything = np.max([states, controls.max(axis=1) / 5e-5, costates.max(axis=1) / 5e-6], axis=0)
    inside = path.edges[:-1] < until
    return states * inside, np.where(inside, everything, states / 1e3)


def costate_size(path: Trajectory) -> Array:
    """For each element and state, the size against which an error in the costate is measured."""
    size = np.abs(path.costate).max(axis=1)
    return size + 1e-2 * size.max(axis=0) + 1e-4 * size.max() + 1e-12  # type: ignore[no-any-return]


def sharpen(
    case: Case,
    plan: Plan,
    guess: Guess,
    tail: Array,
    until: float,
    edges: Array | None = None,
    care: float = 1.0,
) -> Solution:
    """The solution whose arcs and mesh are right up to `until`. Raises BadPlan if none is found from here.

    `edges` is a mesh that suited the guess, which is then taken to be close. `care` tightens the mesh.
    """
    settled = edges is not None
    mesh = first_elements(case, plan.times) if edges is None else edges
    tried = Counter([plan.signature])
    solution = None
    for _ in range(_ROUNDS):
        latest = solve_plan(Transcription(case, plan, _fitted(mesh, plan), guess, tail), settled)
        path, plan = latest.trajectory, latest.plan
        guess, mesh, settled = path.at, path.edges, True
        if latest.vanished:
            plan = plan.without(latest.vanished, may_swap=tried[plan.signature] < 2)
            tried[plan.signature] += 1
            if tried[plan.signature] > 4:
                break
            continue
        solution = latest
        states, errors = (care * error for error in _errors(case, path, until))
        slack = 1e-6 * np.clip(10 * states.max(), 2.0, 1e4) if errors.max() > 1 else 2e-6
        mended = Repairs(Survey(case, path, plan, until), latest, slack).mended()
        if mended.signature != plan.signature and tried[mended.signature] < 2:
            tried[mended.signature] += 1
            plan = mended
            mesh = split(mesh, _parts(states))
            continue
        parts = np.where(path.widths > 1e-7, _parts(errors), 1)
        if parts.max() == 1 or parts.sum() > _MOST_ELEMENTS:
            return latest
        mesh = split(mesh, parts)
    if solution is None:
        raise BadPlan("its arcs do not settle")
    return solution


def _fitted(mesh: Array, plan: Plan) -> Array:
    """The mesh with an edge at each junction. A free arc gets an element for each of its two junctions."""
    edges = including(mesh, plan.times)
    first = np.searchsorted(edges, plan.times)
    parts = np.ones(len(edges) - 1, np.intp)
    parts[first[:-1][(np.diff(first) == 1) & [FREE in phase.codes for phase in plan.phases]]] = 2
    return split(edges, parts)


def _parts(errors: Array) -> np.ndarray:
    return np.where(errors > 1, np.ceil((2 * errors) ** (1 / 5)).clip(2, 4), 1).astype(np.intp)
