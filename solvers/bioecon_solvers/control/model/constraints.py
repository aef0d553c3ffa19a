"""How the controls reach each path constraint: directly, or through its time derivatives."""

import numpy as np

from bioecon_solvers.control.model.scaled import Case, ScaledModel
from bioecon_solvers.control.model.trajectory import Sample
from bioecon_solvers.control.options import OPTIONS
from bioecon_solvers.core.symbolic import Array, Batch, Mask

# The order of a constraint that no control moves.
UNREACHABLE = 3


def reach(case: Case, sample: Sample) -> Array:
    """The gradients in v of the constraints and two derivatives, by point, order, constraint and control."""
    return np.stack(
        case.model.reach(sample.z, sample.v, sample.t[:, None], sample.clock[:, None], case.q), axis=1
    )


def _rates(model: ScaledModel) -> Batch:
    return Batch(model.point, [model.constraint_rates])


def constraint_rates(case: Case, sample: Sample) -> Array:
    return case.model.compiled(_rates)(sample.z, sample.v, sample.t[:, None], sample.clock[:, None], case.q)[
        0
    ]


def first_row(rows: Array, allowed: Mask) -> tuple[int, Array]:
    """The lowest order at which an allowed control moves a constraint, and that gradient."""
    for order, row in enumerate(np.nan_to_num(rows) * allowed):
        if np.abs(row).max(initial=0.0) > OPTIONS.rounding.strict:
            return order, row
    return UNREACHABLE, np.zeros(rows.shape[1])
