"""The derivatives of the optimal value, by the envelope theorem."""

import casadi as ca
import numpy as np

from bioecon_solvers.control.horizon.terminal import AtHorizon, AtRest
from bioecon_solvers.control.verify.optimum import Optimum
from bioecon_solvers.control.verify.readout import in_units
from bioecon_solvers.core.symbolic import Array, Batch
from bioecon_solvers.core.system import System
from bioecon_solvers.stationary import constants

_NODES = 8


def _integrands(system: System) -> Batch:
    costate = ca.SX.sym("costate", system.sizes[0])
    hamiltonian = system.reward + ca.dot(costate, system.flow)
    outputs = [ca.gradient(hamiltonian, system.p), system.reward]
    outputs += [ca.gradient(system.terminal, system.p), system.terminal]
    return Batch([system.x, system.u, costate, system.t, system.clock, system.p], outputs)


def _in_limits(system: System) -> list[bool]:
    """Which parameters move a constraint or a break. Their effect needs multipliers that may be impulses."""
    limits = ca.vertcat(0, system.margins, system.final_margins, system.forcing.margins.terms)
    return list(ca.which_depends(limits, system.p, 1, False))


def value_slopes(optimum: Optimum) -> Array:
    """dV by the entries of `constants`, the start and the horizon, in the user's units. NaN if unknown."""
    case, path, terminal = optimum.case, optimum.path, optimum.terminal
    system, instance, (n, m, _) = case.system, case.instance, case.system.sizes
    slopes = np.full(len(constants(given := optimum.form.given[1])) + len(given.start) + 1, np.nan)
    rests = isinstance(terminal, AtRest) and system.autonomous
    if not (optimum.verified and optimum.form.is_plain) or not (rests or isinstance(terminal, AtHorizon)):
        return slopes
    edges, discount = np.unique(path.edges.clip(0, optimum.window)), instance.discount
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    times = edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2
    rows = in_units(optimum, path.at(np.r_[0.0, times.ravel(), edges[-1]], side="left"))
    by_p, reward, terminal_by_p, salvage = system.compiled(_integrands)(
        rows.x, rows.u, rows.costate, rows.t[:, None], rows.clock[:, None], instance.p
    )
    # At rest, the last row lasts for ever.
    spans = np.r_[0.0, np.outer(np.diff(edges), weights / 2).ravel() / case.scales.rate, 0.0]
    waits, factors = rows.t.copy(), np.exp(-discount * rows.t)
    if rests:
        spans[-1], waits[-1] = 1 / discount, waits[-1] + 1 / discount
    by_parameter = (spans * factors) @ by_p + (0 if rests else factors[-1] * terminal_by_p[-1])
    by_discount = -(spans * factors * waits) @ reward[:, 0]
    by_discount -= 0 if rests else rows.t[-1] * factors[-1] * salvage[-1, 0]
    slopes[2 * (n + m) : -n - 2] = np.where(system.compiled(_in_limits), np.nan, by_parameter)
    slopes[-n - 2 : -1] = [by_discount, *rows.costate[0]]
    return slopes
