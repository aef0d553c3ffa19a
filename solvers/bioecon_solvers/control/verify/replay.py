"""Runs a solution's controls through CVODES, which shares nothing with collocation but the equations."""

from dataclasses import dataclass
from itertools import pairwise

import casadi as ca
import numpy as np

from bioecon_solvers.control.model.basis import radau
from bioecon_solvers.control.model.resolution import plain_edges
from bioecon_solvers.control.model.scaled import Case, ScaledModel
from bioecon_solvers.control.model.trajectory import Trajectory
from bioecon_solvers.control.options import OPTIONS


@dataclass(frozen=True)
class Replay:
    """How much more the controls earn than collocation says, and how far the states stray."""

    surplus: float
    stray: float


def _stepper(model: ScaledModel, order: int, stiff: bool) -> ca.Function:
    """Integrates across a part of an element, from the state carried over or from a fresh one."""
    progress, first, share, start, width = ca.vertsplit(ca.SX.sym("element", 5))
    fraction = first + share * progress
    coefficients = ca.SX.sym("coefficients", model.m, order)
    v = coefficients @ ca.vertcat(*((2 * fraction - 1) ** power for power in range(order)))
    point = ca.Function("point", model.point, [model.flow, model.reward])
    flow, reward = point(model.z, v, start + fraction * width, start + width / 2, model.q)
    earned = ca.SX.sym("earned")
    given = ca.vertcat(first, share, start, width, ca.vec(coefficients), model.q)
    rates = share * ca.vertcat(width * flow, ca.exp(-model.discount * fraction * width) * reward)
    equations = {"t": progress, "x": ca.vertcat(model.z, earned), "p": given, "ode": rates}
    options = {
        "abstol": OPTIONS.verification.replay_tolerance,
        "reltol": OPTIONS.verification.replay_tolerance,
        "max_num_steps": OPTIONS.verification.replay_steps,
        "disable_internal_warnings": True,
    }
    return ca.integrator(
        "replay",
        "cvodes",
        equations,
        0.0,
        1.0,
        options | {"show_eval_warnings": False, "linear_multistep_method": "bdf" if stiff else "adams"},
    )


def replay(case: Case, path: Trajectory) -> Replay:
    n, order = case.model.n, path.order
    coefficients = (radau(order).to_powers @ path.v).reshape(len(path.widths), -1)
    constants = np.tile(case.q, (len(path.widths), 1))
    given = np.column_stack([constants[:, :2], path.edges[:-1], path.widths, coefficients, constants])
    fine = plain_edges(case, path.edges, path.at)
    bounds = np.searchsorted(fine, path.edges)
    slopes = np.nan_to_num(path.each(np.array([0.5])).local(case).by_z[:, :n])
    exponents = path.widths[:, None] * np.linalg.eigvals(slopes).real
    growth = exponents.max(axis=1)
    buffer, run = case.model.compiled(
        _stepper, order, bool(exponents.min() < -OPTIONS.verification.stiff)
    ).buffer()
    state, arrival = np.r_[case.z_start, 0.0], np.empty(n + 1)
    buffer.set_arg(0, state.data)
    buffer.set_res(0, arrival.data)
    earned = stray = grown = 0.0
    for element, row in enumerate(np.ascontiguousarray(given)):
        grown = max(grown + growth[element], 0.0)
        if grown > np.log(OPTIONS.verification.most_growth):
            state[:n], grown = path.z[element, 0], growth[element]
        buffer.set_arg(2, row.data)
        for low, high in pairwise(fine[bounds[element] : bounds[element + 1] + 1]):
            row[:2] = (low - row[2]) / row[3], (high - low) / row[3]
            try:
                run()
            except RuntimeError:
                return Replay(np.inf, np.inf)
            earned += arrival[n] * path.widths[element] * np.exp(-case.discount * path.edges[element])
            state[:n] = arrival[:n]
        replayed, planned = case.relative(arrival[:n]), case.relative(path.z[element, -1])
        stray = max(
            stray, np.nan_to_num(np.abs(replayed - planned) / (1 + np.abs(planned)), nan=np.inf).max()
        )
    return Replay(earned - path.earned(case, path.end), stray)
