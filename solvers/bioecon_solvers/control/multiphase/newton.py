"""Newton's method on the optimality conditions of a transcription.

With no barrier, it is as accurate at a discount factor of 1e-15 as at 1, and it converges to rounding error.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from bioecon_solvers.control.model.trajectory import Trajectory
from bioecon_solvers.control.multiphase.residuals import Evaluation
from bioecon_solvers.control.multiphase.transcription import KKTPoint, PointMultipliers, Transcription
from bioecon_solvers.control.options import OPTIONS
from bioecon_solvers.control.structure.arcs import ArcSequence, ArcsFailed
from bioecon_solvers.control.structure.holds import Hold
from bioecon_solvers.core.symbolic import Array, Rows

_NEWTON = OPTIONS.newton


@dataclass(frozen=True)
class Solution:
    """A stationary point of a sequence; or where its phases `vanished` or its junctions were `reordered`."""

    sequence: ArcSequence
    trajectory: Trajectory
    holds: list[dict[int, Hold]]
    point_multipliers: PointMultipliers
    vanished: tuple[int, ...] = ()
    reordered: ArcSequence | None = None

    def jumps(self, evaluation: Evaluation) -> dict[tuple[int, int], float]:
        """By junction and constraint, the costate's jump where a phase on the constraint begins or ends.

        It does so where the equations jump, and at the horizon. If negative, it pays to leave the constraint.
        """
        times, case = self.sequence.times, evaluation.case
        sizes = 1 + np.abs(evaluation.sample.multiplier).max(axis=0)
        return {
            (junction, item): jump / sizes[item]
            for (kind, junction, item), jump in self.point_multipliers.items()
            if kind in ("entry", "exit")
            and (hold := self.holds[junction - (kind == "exit")].get(item))
            and hold.order == 1
            and times[junction] <= evaluation.path.end
            and not case.model.equalities[item]
        }


def _regularized(program: Transcription) -> Rows:
    """The columns of the junction times that the objective fixes."""
    return program.time_columns[~program.ruled[program.time_columns]]


class _Matrix:
    """The KKT matrix in current values, with a unit regularization of each of those times."""

    def __init__(self, program: Transcription) -> None:
        total = program.size + program.rows
        self.left = np.r_[1 / program.unknown_weight, np.ones(program.rows)][:, None]
        self.right = np.r_[np.ones(program.size), program.dual_weight][:, None]
        # The trace on the diagonal lets a constraint be redundant, or a control be without effect.
        self.diagonal = np.r_[
            np.full(program.size, -_NEWTON.diagonal), np.full(program.rows, _NEWTON.diagonal)
        ]
        self.diagonal[program.size : program.size + program.points * program.case.model.n] = 0.0
        self.regularization = np.zeros(total)
        self.regularization[_regularized(program)] = -1.0
        rows, columns = program.pattern
        self.factors = self.left[rows, 0] * self.right[columns, 0]
        keys, self.places = np.unique(
            np.r_[columns, :total] * total + np.r_[rows, :total], return_inverse=True
        )
        starts = np.searchsorted(keys, np.arange(total + 1) * total)
        self.matrix = sparse.csc_array((np.ones(len(keys)), keys % total, starts), shape=(total, total))

    def solve(self, point: KKTPoint, sides: Array, regularized: bool = True) -> Array:
        diagonal = self.diagonal + regularized * self.regularization
        self.matrix.data = np.bincount(self.places, np.concatenate([point.values * self.factors, diagonal]))
        try:
            solved: Array = self.right * splu(self.matrix).solve(self.left * sides)
        except RuntimeError:
            solved = np.full_like(sides, np.nan)
        if not np.isfinite(solved).all():
            raise ArcsFailed("its optimality conditions are singular")
        return solved


def _step(
    program: Transcription, matrix: _Matrix, point: KKTPoint, trust: Array | None
) -> tuple[Array, bool]:
    """A step that climbs in the junction times and moves none beyond `trust`; and whether it is Newton's own.

    The response of the times to a force gives the objective's curvature in them. The regularization is
    then cancelled by a force, in full where that curvature is that of a maximum. Without `trust` it stays.
    """
    columns = _regularized(program)
    count = len(columns)
    if count > _NEWTON.many_junctions and trust is not None:
        # The curvature costs a solve for each junction, and a short step seldom needs it.
        plain = matrix.solve(point, -point.residual[:, None], regularized=False)[:, 0]
        if (np.abs(plain[columns]) <= trust / 2).all():
            return plain, True
    root = np.sqrt(program.unknown_weight[columns])
    sides = np.zeros((program.size + program.rows, 1 + count))
    sides[:, 0] = -point.residual
    sides[columns, 1 + np.arange(count)] = -root
    solved = matrix.solve(point, sides)
    if not count:
        return solved[:, 0], True
    response = root[:, None] * solved[columns, 1:]
    give, directions = np.linalg.eigh((response + response.T) / 2)
    regularized = directions.T @ (root * solved[columns, 0])
    # A direction that does not give is fixed by a constraint.
    rigid = np.abs(give) < _NEWTON.rigid
    give = np.where(rigid, _NEWTON.rigid, give)
    for stiffness in (
        (_NEWTON.stiffest,) if trust is None else (0.0, *np.geomspace(_NEWTON.softest, _NEWTON.stiffest, 21))
    ):
        gain = np.sign(give) / (np.abs(1 - give) + stiffness * np.abs(give) * ~rigid + 1e-15)
        if trust is None or (np.abs(directions @ (regularized * gain * ~rigid)) <= trust * root).all():
            break
    force = directions @ (regularized * (gain - 1) / give)
    if stiffness == 0 and give[0] > 0 and give[-1] < 1:
        force = np.linalg.solve(np.eye(count) - response, root * solved[columns, 0])
    return solved[:, 0] + solved[:, 1:] @ force, stiffness == 0


def solve_sequence(program: Transcription, settled: bool, may_reorder: bool) -> Solution:
    """Iterate from the program's guess. Unless that is `settled`, the times wait one step."""
    w, duals, size = program.start.copy(), program.duals.copy(), program.size
    w[program.pointed] = np.abs(w[program.pointed])
    states = program.points * program.case.model.n
    widths = np.diff(program.edges)
    beside = program.first_element[program.moving]
    trust = _NEWTON.trust * np.maximum(np.maximum(widths[beside - 1], widths[beside]), _NEWTON.least_width)
    ruled = program.ruled[program.time_columns]
    matters = np.minimum(OPTIONS.scaling.vanishing * program.case.units(program.guess.z), 1.0).ravel()
    matrix = _Matrix(program)
    squeezed, crushed = np.zeros((2, len(program.sequence.phases)), int)
    step, previous = np.zeros(size + program.rows), np.inf
    for iteration in range(_NEWTON.iterations):
        point = program.linearize(w, duals)
        if not np.isfinite(point.residual.sum() + point.values.sum()):
            if not step.any():
                break
            step /= 2
            w, duals = w - step[:size], duals - step[size:]
            continue
        step, exact = _step(program, matrix, point, trust[~ruled] if settled or iteration else None)
        length = max(
            np.abs(step[:states] * matters.clip(_NEWTON.least_weight)).max(),
            np.abs(step[states:size] / (1 + np.abs(w[states:]))).max(initial=0),
        )
        if length > _NEWTON.divergence:
            break
        excess = max(
            np.abs(step[:states] * matters).max() / _NEWTON.longest_state_step,
            (np.abs(step[program.time_columns]) / trust).max(initial=1.0),
        )
        lengths, wanted = np.diff(program.times(w)), program.times(w + step[:size] / excess)
        shrink = lengths - np.diff(program.times(w + step[:size]))
        crossing = may_reorder and (settled or iteration > 0) and (np.diff(wanted) <= 0).any()
        if crossing and (reordered := program.sequence.reordered(wanted)):
            return replace(_solution(program, w, duals), reordered=reordered)
        # A phase that is not needed shrinks past 0, or by a fixed share a step, as at a multiple root.
        squeezed = np.where(
            shrink > _NEWTON.squeeze * lengths, squeezed + 1 + (shrink > _NEWTON.crush * lengths), 0
        )
        # Or its junction has no root at all, and it bounces off a length of 0 again and again.
        crushed += shrink > _NEWTON.crush * lengths * excess
        if (needless := (squeezed >= _NEWTON.most_squeezes) | (crushed >= _NEWTON.most_crushes)).any():
            return _solution(program, w, duals, tuple(np.flatnonzero(needless).tolist()))
        excess = max(excess, (shrink / (_NEWTON.crush * lengths)).max())
        step /= excess
        # Near 0 the slope of such a power is so steep that a step would leap across. It falls by a factor.
        falling = [k for k in program.pointed if w[k] > 0 > step[k]]
        step[falling] = w[falling] * np.expm1(np.maximum(step[falling] / w[falling], -_NEWTON.steepest_fall))
        w, duals = w + step[:size], duals + step[size:]
        # Convergence is quadratic, so a short step leaves a far shorter one. Rounding can stall it sooner.
        if exact and excess == 1 and (length < _NEWTON.converged or previous / 2 < length < _NEWTON.stalled):
            return _solution(program, w, duals)
        previous = length if exact else np.inf
    raise ArcsFailed("Newton's method did not converge")


def _solution(program: Transcription, w: Array, duals: Array, vanished: tuple[int, ...] = ()) -> Solution:
    path, multipliers = program.unpack(w, duals)
    return Solution(program.sequence.at(program.times(w)), path, program.holds, multipliers, vanished)
