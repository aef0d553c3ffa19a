"""How far a path's free arcs are from the singular formula and the second-order conditions."""

from collections.abc import Iterator

import numpy as np

from bioecon_solvers.control.model.constraints import reach
from bioecon_solvers.control.model.switching import switching
from bioecon_solvers.control.multiphase.residuals import FRACTIONS, Evaluation
from bioecon_solvers.control.options import OPTIONS
from bioecon_solvers.control.structure.holds import Hold
from bioecon_solvers.core.symbolic import Array, Mask, Rows
from bioecon_solvers.stationary import FREE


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
        size = np.abs(kelley).max(axis=(1, 2)) + OPTIONS.rounding.loose * leverage[points]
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
    """For each phase, its points and the ways in which its free controls can move along its constraints."""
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
