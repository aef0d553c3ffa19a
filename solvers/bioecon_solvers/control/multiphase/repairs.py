"""Changes an arc sequence where its solution breaks an inequality of the maximum principle."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from bioecon_solvers.control.model.constraints import first_row, reach
from bioecon_solvers.control.model.switching import switching
from bioecon_solvers.control.multiphase.newton import Solution
from bioecon_solvers.control.multiphase.residuals import Evaluation
from bioecon_solvers.control.options import OPTIONS
from bioecon_solvers.control.structure.arcs import ArcSequence, Phase
from bioecon_solvers.control.structure.detection import runs_of
from bioecon_solvers.control.structure.holds import Hold
from bioecon_solvers.control.structure.junctions import singular_controls
from bioecon_solvers.core.symbolic import Array, Mask
from bioecon_solvers.stationary import FREE, HIGH, LOW

_REPAIRS = OPTIONS.repairs
Stroke = tuple[float, float, Callable[[Phase], Phase]]


class Repairs:
    """What is wrong with a solution by more than `slack`, up to the end of the evaluation."""

    def __init__(self, evaluation: Evaluation, solution: Solution, excess: Array, slack: float) -> None:
        # The singular formula does not ring, as the control itself may where the arc sequence is wrong.
        self.v = evaluation.sample.v - np.nan_to_num(excess)
        self.evaluation, self.solution, self.slack = evaluation, solution, slack
        self.case, self.sequence, self.t = evaluation.case, solution.sequence, evaluation.sample.t
        self.pulls = (evaluation.wrong_pull - 3 * evaluation.pull_error) / _REPAIRS.constraint_weight
        jumps = solution.jumps(evaluation)
        self.wrong_jumps = [key for key in jumps if -jumps[key] > _REPAIRS.constraint_weight * slack]

    def mended(self) -> ArcSequence:
        if (sequence := self._without_idle_holds()) is not self.sequence:
            return sequence
        sequence = self._with_point_conditions()
        strokes = [*self._bounds(), *self._constraints(), *self._wrong_jumps(), *self._signs()]
        for start, end, change in strokes or self._leaps():
            sequence = sequence.painted(start, end, change)
        return (
            sequence.without(self._slivers(), may_swap=False)
            if sequence.signature == self.sequence.signature
            else sequence.separated()
        )

    def _slivers(self) -> list[int]:
        """The arcs that are too short to be told from the error of the mesh."""
        sequence, path = self.sequence, self.solution.trajectory
        times, codes = sequence.times, np.array([phase.codes for phase in sequence.phases])
        changes = np.pad(codes[1:] != codes[:-1], ((1, 1), (0, 0)), constant_values=len(codes) > 1)
        jumps = np.abs(path.at(times, "left").v - path.at(times, "right").v)
        sweeps = np.abs(path.at(times[1:], "left").v - path.at(times[:-1], "right").v)
        impulses = np.diff(times)[:, None] * np.maximum(np.minimum(jumps[1:], jumps[:-1]) + sweeps, 1.0)
        impulses[[0, -1]] = (
            _REPAIRS.end_weight * np.diff(times)[[0, -1], None] * np.maximum(jumps[[1, -2]], 1.0)
        )
        return np.flatnonzero(
            (changes[1:] & changes[:-1] & (impulses < _REPAIRS.least_impulse)).any(axis=1)
        ).tolist()[:1]

    def _stretches(self, excess: Array) -> Iterator[tuple[float, float, int]]:
        """Start, end and worst point of each stretch on which `excess` is positive and somewhere large."""
        for positive, first, last in runs_of(excess > _REPAIRS.fringe * self.slack):
            worst = first + int(excess[first:last].argmax())
            if positive and excess[worst] > self.slack:
                start = (self.t[max(first - 1, 0)] + self.t[first]) / 2
                end = (self.t[last - 1] + self.t[last]) / 2 if last < len(self.t) else self.sequence.end
                yield self._snapped(start), self._snapped(end), worst

    def _snapped(self, time: float) -> float:
        nearest = self.sequence.times[np.abs(self.sequence.times - time).argmin()]
        return float(nearest if abs(nearest - time) < 1e-11 * self.sequence.end else time)

    def _bounds(self) -> Iterator[Stroke]:
        v = self.v
        for code, excess in ((LOW, self.case.v_low - v), (HIGH, v - self.case.v_high)):
            for control in range(v.shape[1]):
                for start, end, worst in self._stretches(
                    excess[:, control] / OPTIONS.verification.control_leeway
                ):
                    holds = self.solution.holds[self.evaluation.phase[worst]]
                    dropped = frozenset(
                        constraint for constraint, hold in holds.items() if hold.control == control
                    )
                    yield start, end, partial(_changed, control, code, leaving=dropped)

    def _signs(self) -> Iterator[Stroke]:
        for control in range(self.case.model.m):
            for start, end, worst in self._stretches(self.evaluation.wrong_sign[:, control]):
                code = self.evaluation.codes[worst, control]
                holds = self.solution.holds[self.evaluation.phase[worst]]
                if not self.case.linear[control] or self._is_tied(control, holds, worst):
                    # Beside a junction, a constraint's holder has the wrong sign only on a rough mesh.
                    if not (
                        self.case.linear[control] and np.isin([start, end], self.sequence.times[1:-1]).any()
                    ):
                        yield start, end, partial(_changed, control, FREE)
                    continue
                peak, other = self.t[worst], LOW + HIGH - code
                at_edge = np.isclose(
                    peak, [start, end], rtol=OPTIONS.rounding.strict, atol=OPTIONS.rounding.strict
                ).any()
                singular = not at_edge and self._singular_is_admissible(worst, control)
                share = _REPAIRS.singular_share if singular else _REPAIRS.bang_share
                change = partial(_changed, control, FREE if singular else other)
                yield peak - share * (peak - start), peak + share * (end - peak), change

    def _is_tied(self, control: int, constraints: Iterable[int], point: int) -> bool:
        """Whether the control is a slack on one of these constraints, with no other bound to go to."""
        direct = reach(self.case, self.solution.trajectory.at(self.t[point]))[
            0, 0, list(constraints), control
        ]
        return bool(self.case.model.idle[control] and direct.any())

    def _singular_is_admissible(self, point: int, control: int) -> bool:
        sample = self.solution.trajectory.at(self.t[point])
        derivatives = switching(self.case, sample)
        kelley = derivatives.kelley[0, control, control]
        if kelley <= 0:
            return False
        value = sample.v[0, control] - derivatives.acceleration[0, control] / kelley
        return bool(self.case.v_low[control] < value < self.case.v_high[control])

    def _constraints(self) -> Iterator[Stroke]:
        evaluation = self.evaluation
        for constraint in range(self.case.model.constraint_count):
            for start, end, worst in self._stretches(
                -_REPAIRS.constraint_weight * evaluation.local.constraints[:, constraint]
            ):
                yield from self._meeting(constraint, start, end, worst)
            for start, end, worst in self._stretches(self.pulls[:, constraint]):
                hold = self.solution.holds[evaluation.phase[worst]][constraint]
                free = not self._is_idle(hold)[worst] and not (self.case.linear[hold.control] and hold.order)
                code = FREE if free else hold.away
                yield start, end, partial(_changed, hold.control, code, leaving={constraint})

    def _is_idle(self, hold: Hold) -> Mask:
        """Where the holder is at the bound that leads away from its constraint, and so cannot leave it."""
        bound = (self.case.v_high if hold.away == HIGH else self.case.v_low)[hold.control]
        return np.abs(self.evaluation.sample.v[:, hold.control] - bound) <= OPTIONS.detection.at_bound

    def _without_idle_holds(self) -> ArcSequence:
        """Where a bound holds a constraint by itself, as in a spent mine, the multiplier may be put off.

        So the constraint is dropped from the start of such an arc, up to where it last pulls the wrong way.
        """
        sequence, times, seen = self.sequence, self.sequence.times, self.evaluation.phase
        for constraint in range(self.case.model.constraint_count):
            holds = [each.get(constraint) for each in self.solution.holds[: seen[-1] + 1]]
            idle = [bool(h and h.order and self._is_idle(h)[seen == k].all()) for k, h in enumerate(holds)]
            wrong = [min(end, self.t[-1]) for _, end, _ in self._stretches(self.pulls[:, constraint])]
            wrong += [times[junction] for junction, item in self.wrong_jumps if item == constraint]
            for is_idle, first, last in runs_of(np.array(idle)):
                end = max((time for time in wrong if times[first] < time <= times[last]), default=None)
                if is_idle and end and (hold := holds[first]):
                    change = partial(_changed, hold.control, hold.away, leaving={constraint})
                    sequence = replace(sequence, phases=sequence.cut(end, pinned=True))
                    sequence = sequence.painted(times[first], end, change)
                    if end == sequence.end:
                        sequence = replace(
                            sequence, final_constraints=sequence.final_constraints | {constraint}
                        )
        return sequence

    def _wrong_jumps(self) -> Iterator[Stroke]:
        """The path leaves the constraint shortly before such a jump, and comes back shortly after it."""
        times, holds = self.sequence.times, [*self.solution.holds, {}]
        for junction, constraint in self.wrong_jumps:
            for phase, other in ((junction - 1, junction - 1), (junction, junction + 1)):
                if hold := holds[phase].get(constraint):
                    bound = hold.away if other < junction else LOW + HIGH - hold.away
                    code = bound if self.case.linear[hold.control] else FREE
                    span = _REPAIRS.bang_share * np.clip(times[other] - times[junction], -1.0, 1.0)
                    start, end = sorted((times[junction], times[junction] + span))
                    yield start, end, partial(_changed, hold.control, code, leaving={constraint})

    def _meeting(self, constraint: int, start: float, end: float, worst: int) -> Iterator[Stroke]:
        peak, codes = float(self.t[worst]), self.evaluation.codes[worst]
        gradients = reach(self.case, self.solution.trajectory.at(peak))[0, :, constraint]
        order, row = first_row(gradients, self.case.v_low < self.case.v_high)
        if order == 2 and end < self.sequence.end:
            yield (
                peak,
                peak + OPTIONS.rounding.loose,
                lambda phase: replace(phase, touches=phase.touches | {constraint}),
            )
            return
        # A free control is the cheapest to give up; else one that can still move away from the constraint.
        usable = np.abs(row) * np.where(codes == FREE, 1e6, (codes == LOW) == (row > 0))
        if usable.max() > 0 and (order == 0 or peak < self.sequence.end):
            yield start, end, partial(_changed, int(usable.argmax()), FREE, entering={constraint})

    def _leaps(self) -> Iterator[Stroke]:
        """A singular arc cannot start or stop at a fixed time without a short arc at a bound."""
        case, phases, times = self.case, self.sequence.phases, self.sequence.times
        for index, phase in enumerate(phases):
            singular = singular_controls((phase, self.solution.holds[index]), case.linear)
            ends = [(times[index], "right", 1.0)] if phase.pinned else []
            if index + 1 == len(phases) or phases[index + 1].pinned:
                ends.append((times[index + 1], "left", -1.0))
            for time, side, direction in ends if singular else []:
                if time > self.t[-1] * (1 + OPTIONS.rounding.loose):
                    continue
                sample = self.solution.trajectory.at(time, side)
                derivatives = switching(case, sample)
                kelley = derivatives.kelley[0][np.ix_(singular, singular)]
                impulses = -direction * np.linalg.pinv(kelley) @ derivatives.rate[0, singular]
                for control, impulse in zip(singular, impulses, strict=True):
                    code, level = (HIGH, case.v_high) if impulse > 0 else (LOW, case.v_low)
                    if abs(impulse) > self.slack:
                        room = (times[index + 1] - times[index]) / 3
                        length = min(
                            abs(impulse)
                            / (abs(level[control] - sample.v[0, control]) + OPTIONS.scaling.small_control),
                            room,
                        )
                        start, end = sorted((time, time + direction * length))
                        yield start, end, partial(_changed, control, code)

    def _with_point_conditions(self) -> ArcSequence:
        sequence, case, path = self.sequence, self.case, self.solution.trajectory
        phases, final, final_constraints = (
            list(sequence.phases),
            set(sequence.final),
            set(sequence.final_constraints),
        )
        for (kind, index, item), multiplier in self.solution.point_multipliers.items():
            if multiplier > -self.slack:
                continue
            if kind == "entry":
                phases[index] = replace(phases[index], touches=phases[index].touches - {item})
            elif kind == "constraint":
                final_constraints.discard(item)
            elif kind == "final" and not case.system.final_equalities[item]:
                final.discard(item)
        if np.isfinite(case.horizon):
            final |= set(
                np.flatnonzero(self.evaluation.final < -self.slack / _REPAIRS.constraint_weight).tolist()
            )
            constraints = path.at(path.end).local(case).constraints[0]
            final_constraints |= set(
                np.flatnonzero(
                    (constraints < -self.slack / _REPAIRS.constraint_weight) & ~case.model.mixed
                ).tolist()
            )
        return replace(
            sequence, final=frozenset(final), final_constraints=frozenset(final_constraints)
        ).with_phases(phases)


def _changed(
    control: int,
    code: int,
    phase: Phase,
    entering: frozenset[int] | set[int] = frozenset(),
    leaving: frozenset[int] | set[int] = frozenset(),
) -> Phase:
    return replace(phase.with_code(control, code), constraints=(phase.constraints | entering) - leaving)
