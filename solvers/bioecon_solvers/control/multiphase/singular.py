"""The analytic singular control, from the second time derivative of the switching functions."""

from collections.abc import Iterator
from dataclasses import dataclass

import casadi as ca
import numpy as np

from bioecon_solvers.control.model.constraints import Hold, reach
from bioecon_solvers.control.model.scaled import Case, ScaledModel
from bioecon_solvers.control.model.trajectory import Sample
from bioecon_solvers.control.multiphase.residuals import FRACTIONS, Evaluation
from bioecon_solvers.core.symbolic import Array, Batch, Mask, Rows
from bioecon_solvers.stationary import FREE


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


def free_arc_errors(evaluation: Evaluation, holds: list[dict[int, Hold]]) -> tuple[Array, Array]:
    """At each point: the controls' excess over the singular formula, and the second-order breach."""
    case, path, sample = evaluation.case, evaluation.path, evaluation.sample
    formula, curvature = np.zeros(sample.v.shape), np.zeros(len(sample.t))
    if not (evaluation.codes == FREE).any():
        return formula, curvature
    rates = [
        path.derivative(values, FRACTIONS, k)
        for values, k in ((path.v, 1), (path.v, 2), (path.multiplier, 1))
    ]
    derivatives, leverage = switching(case, sample, *rates), evaluation.leverage.max(axis=1)
    for points, directions in _free_directions(evaluation, holds, case.linear):
        kelley, goh = (_on(matrix[points], directions) for matrix in (derivatives.kelley, derivatives.goh))
        acceleration = directions.mT @ derivatives.acceleration[points, :, None]
        formula[points] = (directions @ np.linalg.pinv(kelley) @ acceleration)[..., 0]
        size = np.abs(kelley).max(axis=(1, 2)) + 1e-9 * leverage[points]
        lowest = np.linalg.eigvalsh((kelley + kelley.mT) / 2)[:, 0]
        curvature[points] = np.maximum(-lowest / size, np.abs(goh).max(axis=(1, 2)) / leverage[points])
    for points, directions in _free_directions(evaluation, holds, ~case.linear):
        highest = np.linalg.eigvalsh(_on(derivatives.legendre[points], directions))[:, -1]
        curvature[points] = np.maximum(curvature[points], highest / leverage[points])
    return formula, curvature


def _on(matrices: Array, directions: Array) -> Array:
    return directions.mT @ np.nan_to_num(matrices) @ directions


def _free_directions(
    evaluation: Evaluation, holds: list[dict[int, Hold]], among: Mask
) -> Iterator[tuple[Rows, Array]]:
    """For each phase, its points and the ways in which its free controls can move without leaving a
    constraint.
    """
    gradients = reach(evaluation.case, evaluation.sample) if any(holds) else None
    for index in np.unique(evaluation.phase):
        points = np.flatnonzero(evaluation.phase == index)
        basis = np.eye(len(among))[:, among & np.equal(evaluation.sequence.phases[index].codes, FREE)]
        directions = np.broadcast_to(basis, (len(points), *basis.shape))
        if gradients is not None and holds[index] and basis.size:
            rows = (
                np.stack(
                    [gradients[points, hold.order, constraint] for constraint, hold in holds[index].items()],
                    1,
                )
                @ basis
            )
            directions = basis @ np.linalg.svd(rows).Vh[:, np.linalg.matrix_rank(rows[len(rows) // 2]) :].mT
        if directions.size:
            yield points, directions
