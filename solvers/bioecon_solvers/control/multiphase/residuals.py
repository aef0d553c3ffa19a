"""A solution sampled between its collocation nodes, where nothing was imposed on it."""

from functools import cached_property

import numpy as np

from bioecon_solvers.control.model.basis import gauss, radau
from bioecon_solvers.control.model.scaled import Case
from bioecon_solvers.control.model.trajectory import Trajectory
from bioecon_solvers.control.options import OPTIONS
from bioecon_solvers.control.structure.arcs import ArcSequence
from bioecon_solvers.core.symbolic import Array
from bioecon_solvers.stationary import FREE, HIGH, LOW

QUADRATURE = gauss(7)
FRACTIONS = np.r_[0.0, QUADRATURE.nodes, 1.0]


class Evaluation:
    """Both ends and the Gauss points of each element that starts before `until`."""

    def __init__(self, case: Case, trajectory: Trajectory, sequence: ArcSequence, until: float) -> None:
        self.case, self.sequence, self.whole = case, sequence, trajectory
        self.path = trajectory.up_to(until)
        self.sample = sample = self.path.each(FRACTIONS)
        self.local = sample.local(case)
        self.by_z, self.switching, terms = self.local.slopes(sample.costate, sample.multiplier)
        # Where a control's terms all but vanish, so does the cost of getting it wrong.
        self.leverage = (
            terms + OPTIONS.verification.least_leverage * np.nanmax(terms, axis=0) + OPTIONS.rounding.loose
        )
        self.phase = np.searchsorted(sequence.times, sample.clock).clip(1, len(sequence.phases)) - 1
        self.codes = np.array([phase.codes for phase in sequence.phases])[self.phase]

    def relative(self, errors: Array) -> Array:
        """Errors in the controls, as shares of their values."""
        return np.abs(errors) / (OPTIONS.scaling.small_control + np.abs(self.sample.v))

    @cached_property
    def wrong_sign(self) -> Array:
        """How hard each switching function pulls its control off the bound, relative to its terms."""
        side = (self.codes == LOW).astype(float) - (self.codes == HIGH)
        return side * (self.case.v_low < self.case.v_high) * self.switching / self.leverage

    @cached_property
    def free_slope(self) -> Array:
        """How far each free control's switching function is from zero, relative to its terms."""
        return np.abs(self.switching) / self.leverage * (self.codes == FREE)

    @cached_property
    def wrong_pull(self) -> Array:
        """How far each constraint's multiplier is below zero, relative to its usual size."""
        multiplier = self.sample.multiplier
        return -multiplier * ~self.case.model.equalities / (1 + np.abs(multiplier).max(axis=0))

    @cached_property
    def pull_error(self) -> Array:
        """The error that the mesh leaves in each constraint's multiplier, in the same measure."""
        multiplier = self.path.multiplier
        highest = np.abs(radau(self.path.order).to_legendre[-2:] @ multiplier).max(axis=1)
        return highest.repeat(len(FRACTIONS), axis=0) / (1 + np.abs(self.sample.multiplier).max(axis=0))

    @cached_property
    def final(self) -> Array:
        model, end = self.case.model, [self.whole.end]
        return model.ends(self.whole.z[-1, -1], end, end, self.case.q, np.zeros(3 * model.n))[1][0]
