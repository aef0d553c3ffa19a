"""Which control holds the path on each constraint."""

from dataclasses import dataclass

import numpy as np

from bioecon_solvers.control.model.scaled import Case, ScaledModel
from bioecon_solvers.control.model.trajectory import Sample
from bioecon_solvers.control.structure.arcs import Phase
from bioecon_solvers.core.symbolic import Array, Batch, Mask
from bioecon_solvers.stationary import FREE


class ArcsFailed(Exception):
    """The arc sequence cannot be solved. The caller tries another."""


@dataclass(frozen=True)
class Hold:
    """`control` holds a constraint.

    It first appears in the constraint's `order`-th derivative, with gradient `row`.
    """

    control: int
    order: int
    row: Array


def reach(case: Case, sample: Sample) -> Array:
    """The gradients in v of each constraint and its first two derivatives, as (points, order,
    constraint, control).
    """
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
    """The lowest order at which an allowed control moves a constraint, and that gradient.

    Order 3 means never.
    """
    for order, row in enumerate(np.nan_to_num(rows) * allowed):
        if np.abs(row).max(initial=0.0) > 1e-12:
            return order, row
    return 3, np.zeros(rows.shape[1])


def holds(case: Case, phase: Phase, gradients: Array) -> dict[int, Hold]:
    """A free control for each constraint of the phase, given `reach` at one of its points."""
    found: dict[int, Hold] = {}
    eliminated: list[tuple[int, Array]] = []
    # A constraint is best held by a control that has no optimum of its own, and least of all moves a state.
    fitness = np.where(case.linear, 1e3, 1.0) * np.where(case.model.idle, 1e3, 1.0)
    for constraint in sorted(phase.constraints):
        order, row = first_row(gradients[:, constraint], np.equal(phase.codes, FREE))
        rest = row
        for control, pivot in eliminated:
            rest = rest - pivot * rest[control] / pivot[control]
        if not np.abs(rest).max(initial=0.0) > 1e-9 * np.abs(row).max(initial=0.0):
            raise ArcsFailed("no free control can hold a constraint")
        eliminated.append((int(np.abs(rest * fitness).argmax()), rest))
        found[constraint] = Hold(eliminated[-1][0], order, row)
    return found
