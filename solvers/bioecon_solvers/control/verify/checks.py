"""The evidence that a path is optimal. Each check is a scaled error, which must stay below its tolerance."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from bioecon_solvers.control.horizon.terminal import size_of
from bioecon_solvers.control.model.resolution import closest_approaches
from bioecon_solvers.control.multiphase.newton import Solution
from bioecon_solvers.control.multiphase.residuals import FRACTIONS, QUADRATURE, Evaluation
from bioecon_solvers.control.multiphase.singular import free_arc_errors
from bioecon_solvers.control.multiphase.switching_times import costate_size
from bioecon_solvers.control.options import OPTIONS
from bioecon_solvers.control.verify.replay import replay
from bioecon_solvers.core.symbolic import Array


class Criterion(StrEnum):
    """What a check is of. Its tolerance is the field of that name in `OPTIONS.checks`."""

    REPLAYED_VALUE = "replayed value"
    REPLAYED_STATES = "replayed states"
    CONSTRAINTS = "bounds and constraints"
    ADJOINT = "adjoint equations"
    SWITCHING_SIGNS = "switching signs"
    MULTIPLIER_SIGNS = "multiplier signs"
    HAMILTONIAN = "Hamiltonian maximum"
    SINGULAR_FORMULA = "singular formula"
    LEGENDRE_CLEBSCH = "Legendre-Clebsch"
    STEADY_STATE = "steady state"
    LONGER_HORIZON = "longer horizon"
    RIVALS = "simple rivals"


_FEASIBILITY = (Criterion.REPLAYED_VALUE, Criterion.REPLAYED_STATES, Criterion.CONSTRAINTS)


@dataclass(frozen=True)
class Check:
    name: Criterion
    value: float

    @property
    def tolerance(self) -> float:
        return getattr(OPTIONS.checks, self.name.name.lower())

    @property
    def passed(self) -> bool:
        return bool(self.value <= self.tolerance)


class Checks(tuple[Check, ...]):
    @property
    def passed(self) -> bool:
        return all(check.passed for check in self)

    @property
    def of_feasibility(self) -> "Checks":
        """Those that show the path to be possible, and worth what is claimed."""
        return Checks(check for check in self if check.name in _FEASIBILITY)

    @property
    def of_arcs(self) -> "Checks":
        """Those that other arcs or a finer mesh could mend."""
        return Checks(check for check in self if check.name is not Criterion.LONGER_HORIZON)

    def including(self, fresh: Check) -> "Checks":
        """These, with `fresh` in place of any check of its name."""
        return Checks(({check.name: check for check in self} | {fresh.name: fresh}).values())


def _worst(*errors: Array) -> float:
    """The largest error, or 0. One that is not a number fails."""
    return max(float(np.nan_to_num(error, nan=np.inf).max(initial=0.0)) for error in errors) + 0.0


def feasibility(evaluation: Evaluation, value: float) -> list[Check]:
    """The checks that the path is possible, and worth what is claimed."""
    case, v, constraints = (
        evaluation.case,
        evaluation.sample.v,
        closest_approaches(evaluation.case, evaluation.path)[1],
    )
    again = replay(case, evaluation.path)
    final = np.where(case.system.final_equalities, np.abs(evaluation.final), -evaluation.final)
    breaches = np.where(case.model.equalities, np.abs(constraints), -constraints)
    # A free control is a polynomial that meets its bound only as closely as it is known.
    beyond = 1 / OPTIONS.verification.control_leeway * np.maximum(case.v_low - v, v - case.v_high)
    return [
        Check(Criterion.REPLAYED_VALUE, abs(again.surplus) / size_of(value)),
        Check(Criterion.REPLAYED_STATES, again.stray),
        Check(Criterion.CONSTRAINTS, _worst(breaches, final, beyond)),
    ]


def optimality(evaluation: Evaluation, solution: Solution) -> list[Check]:
    """The checks of Pontryagin's conditions."""
    equalities = evaluation.case.system.final_equalities
    pulls = [
        -multiplier
        for (kind, index, item), multiplier in solution.point_multipliers.items()
        if kind == "constraint"
        or (kind == "final" and not equalities[item])
        or (kind == "entry" and item in solution.sequence.phases[index].touches)
    ]
    pulls += [-jump for jump in solution.jumps(evaluation).values()]
    formula, curvature = free_arc_errors(evaluation, solution.holds)
    return [
        Check(Criterion.ADJOINT, _adjoint_error(evaluation, solution)),
        Check(Criterion.SWITCHING_SIGNS, _worst(evaluation.wrong_sign, evaluation.free_slope)),
        Check(Criterion.MULTIPLIER_SIGNS, _worst(evaluation.wrong_pull, np.array(pulls))),
        Check(Criterion.HAMILTONIAN, hamiltonian_shortfall(evaluation)),
        Check(Criterion.SINGULAR_FORMULA, _worst(evaluation.relative(formula))),
        Check(Criterion.LEGENDRE_CLEBSCH, _worst(curvature)),
    ]


def _adjoint_error(evaluation: Evaluation, solution: Solution) -> float:
    """The adjoint equation across each element, up to the next one's costate unless that may jump."""
    path, count = evaluation.path, len(evaluation.path.widths)
    decay = np.exp(-path.discount * path.widths[:, None] * FRACTIONS)[..., None]
    costate = decay * evaluation.sample.costate.reshape(count, len(FRACTIONS), -1)
    pull = (decay * evaluation.by_z.reshape(costate.shape))[:, 1:-1]
    arrival = np.vstack([decay[:-1, -1] * costate[1:, 0], costate[-1:, -1]])
    times = solution.sequence.times
    leaving = [index + 1 for index, phase in enumerate(solution.sequence.phases) if phase.constraints]
    for index in [*leaving, *(index for _, index, _ in solution.point_multipliers)]:
        ends_here = np.isclose(path.edges[1:], times[index], rtol=OPTIONS.rounding.strict, atol=0)
        arrival[ends_here] = costate[ends_here, -1]
    residual = arrival - costate[:, 0] + path.widths[:, None] * (QUADRATURE.weights @ pull)
    return _worst(np.abs(residual) / (costate_size(path) * np.maximum(path.widths, 1.0)[:, None]))


def hamiltonian_shortfall(evaluation: Evaluation) -> float:
    """How much another admissible value of a nonlinear control would add to the Hamiltonian."""
    case, sample, local = evaluation.case, evaluation.sample, evaluation.local
    present = local.reward + (sample.costate * local.flow).sum(axis=1)
    size = np.abs(local.reward).max() + np.abs(sample.costate * local.flow).max() + OPTIONS.rounding.loose
    # On a constraint that the controls reach only through the states, other controls may not be admissible.
    unhindered = ~(np.abs(local.constraints[:, ~case.model.mixed]) < OPTIONS.detection.met).any(axis=1)
    shortfall = 0.0
    for control in np.flatnonzero(~case.linear):
        low = max(case.v_low[control], sample.v[:, control].min() - OPTIONS.verification.control_reach)
        high = min(case.v_high[control], sample.v[:, control].max() + OPTIONS.verification.control_reach)
        for level in (
            case.v_low[control],
            *np.linspace(low, high, OPTIONS.verification.control_levels),
            case.v_high[control],
        ):
            v = sample.v.copy()
            v[:, control] = level
            other = case.local(sample.z, v, sample.t, sample.clock)
            constraints = np.where(case.model.equalities, -np.abs(other.constraints), other.constraints)[
                :, case.model.mixed
            ]
            gain = other.reward + (sample.costate * other.flow).sum(axis=1) - present
            counted = (
                (constraints >= -OPTIONS.rounding.strict).all(axis=1)
                & np.isfinite(gain)
                & (unhindered | case.model.mixed.all())
            )
            shortfall = max(shortfall, gain[counted].max(initial=0.0) / size)
    return shortfall
