"""Which control holds the path on each constraint."""

from dataclasses import dataclass

import numpy as np

from bioecon_solvers.control.model.constraints import first_row
from bioecon_solvers.control.model.scaled import Case
from bioecon_solvers.control.options import OPTIONS
from bioecon_solvers.control.structure.arcs import ArcsFailed, Phase
from bioecon_solvers.core.symbolic import Array
from bioecon_solvers.stationary import FREE, HIGH, LOW


@dataclass(frozen=True)
class Hold:
    """`control` holds a constraint.

    It first appears in the constraint's `order`-th derivative, with gradient `row`.
    """

    control: int
    order: int
    row: Array

    @property
    def away(self) -> int:
        """The bound at which the control leads away from the constraint."""
        return HIGH if self.row[self.control] > 0 else LOW


def holds(case: Case, phase: Phase, gradients: Array) -> dict[int, Hold]:
    """A free control for each constraint of the phase, given `reach` at one of its points."""
    found: dict[int, Hold] = {}
    eliminated: list[tuple[int, Array]] = []
    # A constraint is best held by a control that has no optimum of its own, and least of all moves a state.
    fitness = np.where(case.linear, OPTIONS.detection.preference, 1.0) * np.where(
        case.model.idle, OPTIONS.detection.preference, 1.0
    )
    for constraint in sorted(phase.constraints):
        order, row = first_row(gradients[:, constraint], np.equal(phase.codes, FREE))
        rest = row
        for control, pivot in eliminated:
            rest = rest - pivot * rest[control] / pivot[control]
        if not np.abs(rest).max(initial=0.0) > OPTIONS.rounding.loose * np.abs(row).max(initial=0.0):
            raise ArcsFailed("no free control can hold a constraint")
        eliminated.append((int(np.abs(rest * fitness).argmax()), rest))
        found[constraint] = Hold(eliminated[-1][0], order, row)
    return found
