"""The time derivatives of the switching functions, which give the singular control and its conditions."""

from dataclasses import dataclass

import casadi as ca
import numpy as np

from bioecon_solvers.control.model.scaled import Case, ScaledModel
from bioecon_solvers.control.model.trajectory import Sample
from bioecon_solvers.core.symbolic import Array, Batch


def _derivatives(model: ScaledModel) -> Batch:
    costate, multiplier = ca.SX.sym("costate", model.n), ca.SX.sym("multiplier", model.constraint_count)
    v_rate, v_curve = ca.SX.sym("v_rate", model.m), ca.SX.sym("v_curve", model.m)
    multiplier_rate = ca.SX.sym("multiplier_rate", model.constraint_count)
    hamiltonian = model.reward + ca.dot(costate, model.flow) + ca.dot(multiplier, model.constraints)
    adjoint = model.discount * costate - ca.gradient(hamiltonian, model.z)
    moving = ca.vertcat(model.t, model.z, costate, model.v, v_rate, multiplier)
    rates = ca.vertcat(1, model.flow, adjoint, v_rate, v_curve, multiplier_rate)
    switching = ca.gradient(hamiltonian, model.v)
    first = ca.jtimes(switching, moving, rates)
    second = ca.jtimes(first, moving, rates)
    matrices = [ca.jacobian(order, model.v) for order in (switching, first, second)]
    inputs = [*model.point, costate, multiplier, v_rate, v_curve, multiplier_rate]
    return Batch(inputs, [first, second, *matrices], (2, 3, 4))


@dataclass(frozen=True)
class Switching:
    """Time derivatives of the switching functions at some points, and their Jacobians in the controls.

    At a maximum, on the free controls, `legendre` is negative semidefinite; on the singular ones
    `goh` is zero and `kelley` is positive semidefinite.
    """

    rate: Array
    acceleration: Array
    legendre: Array
    goh: Array
    kelley: Array


def switching(case: Case, sample: Sample, *rates: Array) -> Switching:
    """`rates` are dv/dt, d²v/dt² and d(multiplier)/dt; zero if not given."""
    still = (np.zeros(case.model.m), np.zeros(case.model.m), np.zeros(case.model.constraint_count))
    point = (
        sample.z,
        sample.v,
        sample.t[:, None],
        sample.clock[:, None],
        case.q,
        sample.costate,
        sample.multiplier,
    )
    return Switching(*case.model.compiled(_derivatives)(*point, *(rates or still)))
