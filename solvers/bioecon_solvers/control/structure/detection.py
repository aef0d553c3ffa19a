"""Reads the arcs off a solution on cells."""

from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from bioecon_solvers.control.direct.coarse import CoarseSolution, NotSolved, solve_coarse
from bioecon_solvers.control.direct.collocation import Cells
from bioecon_solvers.control.model.basis import radau
from bioecon_solvers.control.model.constraints import constraint_rates, first_row, reach
from bioecon_solvers.control.model.mesh import including, rounded_up, split
from bioecon_solvers.control.model.scaled import Case
from bioecon_solvers.control.options import OPTIONS
from bioecon_solvers.control.structure.arcs import ArcSequence, Phase
from bioecon_solvers.core.symbolic import TINY, Array, Mask, Rows
from bioecon_solvers.stationary import FREE, HIGH, LOW


@dataclass
class _Event:
    """At `time`, a control takes a code, or a constraint begins or ceases to hold, or is touched."""

    time: float
    kind: str
    item: int
    code: int = 0


def runs_of(labels: Rows | Mask) -> list[tuple[int, int, int]]:
    """(label, first, one past the last) for each run of equal labels."""
    runs, first = [], 0
    for label, group in groupby(labels.tolist()):
        runs.append((label, first, first := first + len(list(group))))
    return runs


class Detection:
    """What each cell says about each control and constraint.

    Unless the reading is `literal`, a control that has almost no effect keeps the code of the cell before.
    """

    def __init__(self, case: Case, cells: Cells, literal: bool = False) -> None:
        self.case, self.cells = case, cells
        self.path = path = cells.trajectory
        count, order = len(path.widths), path.order
        self.v = path.v[:, 0]
        sample = path.each(radau(order).nodes)
        local = sample.local(case)
        weight = path.widths * np.exp(-case.discount * (path.edges[:-1] + path.widths / 2))
        size = local.slopes(sample.costate, sample.multiplier)[2].reshape(count, order, -1).max(axis=1)
        leverage = weight[:, None] * size + TINY
        seen = leverage * np.exp(case.discount * cells.origins)[:, None]
        push, below, above = cells.pushes / leverage, self.v - case.v_low, case.v_high - self.v
        below, above = below / np.maximum(np.abs(case.v_low), 1), above / np.maximum(np.abs(case.v_high), 1)
        self.codes = np.where(
            below < np.maximum(push, OPTIONS.detection.at_bound).clip(max=OPTIONS.detection.off_bound),
            LOW,
            FREE,
        )
        self.codes[
            (above < np.maximum(-push, OPTIONS.detection.at_bound).clip(max=OPTIONS.detection.off_bound))
            & (above < below)
        ] = HIGH
        for cell in () if literal else range(1, count):
            still_pushed = np.where(self.codes[cell - 1] == LOW, push[cell] > 0, push[cell] < 0)
            idle = (
                seen[cell]
                < OPTIONS.detection.negligible * np.where(still_pushed, OPTIONS.detection.benefit_of_doubt, 1)
            ) & (self.codes[cell] == FREE)
            self.codes[cell, idle] = self.codes[cell - 1, idle]
        self.codes[:, case.v_low == case.v_high] = LOW
        margins = local.constraints.reshape(count, order, -1)
        shares = radau(order).weights * np.exp(-case.discount * path.widths[:, None] * radau(order).nodes)
        mean = np.einsum("cn,cnw->cw", shares / shares.sum(axis=1, keepdims=True), margins)
        slack = np.where(case.model.mixed, mean, margins[:, -1])
        self.met = (
            slack < np.maximum(path.multiplier[:, 0], OPTIONS.detection.met).clip(max=OPTIONS.detection.unmet)
        ) | case.model.equalities
        for constraint in np.flatnonzero(~case.model.mixed):
            # Constant controls make a path skip along a constraint that they reach through another state.
            for met, first, last in runs_of(self.met[:, constraint])[1:-1]:
                self.met[first:last, constraint] |= (
                    not met
                    and last - first < OPTIONS.detection.skip_cells
                    and slack[first:last, constraint].max() < OPTIONS.detection.unmet
                )
        self.breaks = case.breaks(path.end)
        self.starts_on_constraint = path.at(0.0).local(case).constraints[0] < OPTIONS.rounding.loose
        self.reach = reach(case, path.each(np.array([0.5])))

    def unsettled(self) -> Mask:
        """The cells beside a change of arc, or a leap of a control."""
        changes = (self.codes[1:] != self.codes[:-1]).any(axis=1) | (self.met[1:] != self.met[:-1]).any(
            axis=1
        )
        changes |= (
            np.abs(np.diff(self.v, axis=0)) > OPTIONS.detection.leap * (0.3 + np.abs(self.v[1:]))
        ).any(axis=1)
        return np.r_[changes, False] | np.r_[False, changes]

    def sequence(self) -> ArcSequence:
        case, path = self.case, self.path
        events = [event for control in range(case.model.m) for event in self._control_events(control)]
        final_constraints = set()
        for constraint in range(case.model.constraint_count):
            events += self._constraint_events(constraint, events)
            if self.met[-1, constraint] and not case.model.mixed[constraint]:
                final_constraints.add(constraint)
        end = np.array([path.end])
        final = case.model.ends(path.z[-1, -1], end, end, case.q, np.zeros(3 * case.model.n))[1][0]
        binding = (final < self.cells.final_multipliers.clip(OPTIONS.detection.binding)) | np.array(
            case.system.final_equalities, bool
        )
        sequence = ArcSequence(
            (), path.end, frozenset(np.flatnonzero(binding).tolist()), frozenset(final_constraints)
        )
        events += [_Event(float(time), "break", 0) for time in self.breaks]
        sequence = sequence.with_phases(_phases(events, case.model.m, path.end))
        middles = reach(case, path.at((sequence.times[1:] + sequence.times[:-1]) / 2))
        sequence = sequence.with_phases(map(self._holdable, sequence.phases, middles))
        sequence = sequence.without(
            [k for k in range(1, len(sequence.phases) - 1) if self._is_blur(sequence, k)], False
        )
        phases = [sequence.phases[0]]
        for phase, end in zip(sequence.phases[1:], sequence.times[2:], strict=True):
            for each in self._untouched(phases[-1], phase, end):
                phases.append(each if each.smooth else self._joined(phases[-1], each))
        return replace(sequence, phases=tuple(phases))

    def _cell_at(self, time: float) -> int:
        return int(np.searchsorted(self.path.edges, time, side="right").clip(1, len(self.v)) - 1)

    def _is_blur(self, sequence: ArcSequence, index: int) -> bool:
        """Controls that a constraint ties together switch at once.

        In that cell, each seems free for a while.
        """
        before, phase, after = sequence.phases[index - 1 : index + 2]
        tied = any(
            self.case.model.mixed[constraint]
            for constraint in before.constraints | phase.constraints | after.constraints
        )
        free = np.count_nonzero(np.equal(phase.codes, FREE) & self.case.linear)
        brief = after.start - phase.start < 1.01 * self.path.widths[self._cell_at(phase.start)]
        short = np.count_nonzero(np.equal(phase.codes, FREE)) < len(phase.constraints)
        return bool(tied and brief and (short or free > len(phase.constraints)) and self.case.model.m > 1)

    def _near(self, time: float) -> Rows:
        return np.clip(
            self._cell_at(time) + np.arange(-OPTIONS.detection.beside, OPTIONS.detection.beside + 2),
            0,
            len(self.v),
        )

    def _grazing(self, constraint: int, phase: Phase, time: float) -> float | None:
        """When, near that time, the phase's controls at their bounds are just what holds the constraint."""
        case, codes = self.case, np.array(phase.codes)
        edges = self.path.edges[self._near(time)]
        sample = self.path.at(np.linspace(edges[0], edges[-1], 200))
        v = np.select([codes == LOW, codes == HIGH], [case.v_low, case.v_high], sample.v)
        rates = constraint_rates(case, replace(sample, v=v))[:, constraint]
        turns = np.flatnonzero((rates[:-1] < 0) & (rates[1:] >= 0))
        if (
            not turns.size
            or first_row(self.reach[self._cell_at(time), :, constraint], (codes != FREE) & case.linear)[0]
            != 1
        ):
            return None
        return float(np.interp(0.0, rates[turns[0] :][:2], sample.t[turns[0] :][:2]))

    def _untouched(self, before: Phase, phase: Phase, end: float) -> list[Phase]:
        """A switch on a smooth, moving constraint is an arc along it, too short for the cells to show."""
        for constraint in () if phase.pinned or phase.codes == before.codes else phase.touches:
            entry, leaving = (self._grazing(constraint, side, phase.start) for side in (before, phase))
            if entry and leaving and before.start < entry < leaving < end:
                codes = tuple(a if a == b else FREE for a, b in zip(before.codes, phase.codes, strict=True))
                return [
                    Phase(entry, codes, phase.constraints | {constraint}, smooth=True),
                    Phase(leaving, *phase.mode, smooth=True),
                ]
        return [phase]

    def _joined(self, before: Phase, phase: Phase) -> Phase:
        """The phase, with whether the controls are continuous at its start, where theory allows both."""
        case, near = self.case, self._near(phase.start)
        if phase.pinned:
            return phase
        for constraint in (
            constraint
            for constraint in before.constraints ^ phase.constraints
            if not case.model.mixed[constraint]
        ):
            if self._grazing(constraint, phase if constraint in before.constraints else before, phase.start):
                return replace(phase, smooth=True)
        curved = ~case.linear & np.equal(before.codes, FREE) & np.equal(phase.codes, FREE)
        if (
            any(case.model.mixed[constraint] for constraint in before.constraints & phase.constraints)
            and not curved.any()
        ):
            v = self.v[near.clip(max=len(self.v) - 1)]
            drift = np.abs(v[1] - v[0]) + np.abs(v[-1] - v[-2])
            changing = np.not_equal(before.codes, phase.codes)
            leaps = np.abs(v[-2] - v[1]) > 2 * OPTIONS.detection.beside * drift + OPTIONS.detection.least_jump
            return replace(phase, smooth=False) if (leaps & changing).any() else phase
        return phase

    def _holdable(self, phase: Phase, gradients: Array) -> Phase:
        """The phase with a free control for each constraint.

        One that holds a constraint may also sit at its bound.
        """
        for constraint in sorted(phase.constraints):
            order, row = first_row(gradients[:, constraint], self.case.v_low < self.case.v_high)
            held_at = first_row(gradients[:, constraint], np.equal(phase.codes, FREE))[0]
            if order and held_at == 3 and self._rests_on(constraint, phase.start):
                phase = replace(phase, constraints=phase.constraints - {constraint})
            elif order < held_at == 3:
                phase = phase.with_code(int(np.abs(row).argmax()), FREE)
        return phase

    def _rests_on(self, constraint: int, time: float) -> bool:
        """Whether the path has lain on the constraint from the start.

        Controls at bounds then need no constraint.
        """
        return bool(
            self.starts_on_constraint[constraint] and self.met[: self._cell_at(time), constraint].all()
        )

    def _level(self, control: int, code: int) -> float:
        return float((self.case.v_low if code == LOW else self.case.v_high)[control])

    def _share(self, cell: int, control: int, code: int, otherwise: float, inside: bool = True) -> float:
        """How long the control was at a bound in this cell, if it spent the rest at `otherwise`."""
        gap = self._level(control, code) - otherwise
        share = (self.v[cell, control] - otherwise) / gap if gap else 0.0
        # No two controls may switch at the very same instant, which would join their junctions for good.
        least = OPTIONS.detection.stagger * (1 + control) / self.case.model.m
        return float(
            np.clip(share, least if inside else 0.0, OPTIONS.detection.most_share) * self.path.widths[cell]
        )

    def _control_events(self, control: int) -> list[_Event]:
        edges, events = self.path.edges, []
        # A break in the equations ends a run, and what lies beyond it says nothing about this side.
        stretch = np.searchsorted(self.breaks, edges[:-1] + self.path.widths / 2)
        labels = [None, *(runs := runs_of(3 * stretch + self.codes[:, control])), None]
        for index, (label, first, last) in enumerate(runs):
            code = label % 3
            before, after = (
                run[0] % 3 if run and run[0] // 3 == label // 3 else None
                for run in labels[index : index + 3 : 2]
            )
            if code != FREE or not self.case.linear[control]:
                events.append(_Event(edges[first], "control", control, code))
            elif last - first == 1 and not self._is_held(first, control):
                events += self._bang(first, control, before, after)
            else:
                events += self._singular(first, last, control, before, after)
        return events

    def _is_held(self, cell: int, control: int) -> bool:
        return bool((self.met[cell] & (self.reach[cell, 0, :, control] != 0)).any())

    def _bang(self, cell: int, control: int, before: int | None, after: int | None) -> list[_Event]:
        """A lone cell between bounds holds a switch, or a short visit to the other bound."""
        start, end = self.path.edges[cell : cell + 2]
        known = before or after or LOW
        other = LOW + HIGH - known
        visit = max(
            self._share(cell, control, other, self._level(control, known), False),
            OPTIONS.detection.least_visit * (end - start),
        )
        if before is None:
            return [
                _Event(start, "control", control, other),
                _Event(start + visit, "control", control, known),
            ]
        if after != before:
            return [_Event(end - visit, "control", control, other)]
        middle = (start + end - visit) / 2
        return [_Event(middle, "control", control, other), _Event(middle + visit, "control", control, known)]

    def _singular(
        self, first: int, last: int, control: int, before: int | None, after: int | None
    ) -> list[_Event]:
        """The first and last cells of a free run share their time with the neighbouring bounds."""
        v, edges = self.v[:, control], self.path.edges
        events, start = [], edges[first]
        inner = (
            (v[min(first + 1, last - 1)], v[max(last - 2, first)])
            if last - first > 2
            else (v[first:last].mean(),) * 2
        )
        if (
            before is None
            and not self._is_held(first, control)
            and abs(v[first] - inner[0])
            > OPTIONS.detection.end_leap * (OPTIONS.scaling.small_control + abs(inner[0]))
        ):
            before = HIGH if v[first] > inner[0] else LOW
            events.append(_Event(start, "control", control, before))
        if before is not None:
            start += self._share(first, control, before, inner[0]) * (1 if last - first > 2 else 0.5)
        events.append(_Event(start, "control", control, FREE))
        if (
            after is None
            and not self._is_held(last - 1, control)
            and abs(v[last - 1] - inner[1])
            > OPTIONS.detection.end_leap * (OPTIONS.scaling.small_control + abs(inner[1]))
        ):
            after = HIGH if v[last - 1] > inner[1] else LOW
        if after is not None:
            share = self._share(last - 1, control, after, inner[1]) * (1 if last - first > 2 else 0.5)
            events.append(_Event(edges[last] - share, "control", control, after))
        return events

    def _constraint_events(self, constraint: int, others: list[_Event]) -> list[_Event]:
        edges, widths, events = self.path.edges, self.path.widths, []
        mixed = self.case.model.mixed[constraint]
        for met, first, last in runs_of(self.met[:, constraint]):
            if not met:
                continue
            order, row = first_row(self.reach[first, :, constraint], self.case.v_low < self.case.v_high)
            switches = [e for e in others if e.kind == "control" and row[e.item] and e.time > 0]
            from_start = first == 0 and (mixed or self.starts_on_constraint[constraint])
            if not (mixed or from_start) and last - first <= (1 if order < 2 else 2):
                if last < len(widths):
                    time = edges[first + 1]
                    time = _snapped(time, switches, widths[first : first + 2].max()) if order == 1 else time
                    events.append(_Event(time, "touch", constraint))
                continue
            entry = 0.0 if from_start else edges[first] + (0.0 if mixed else 0.5) * widths[first]
            if entry:
                entry = _snapped(
                    entry,
                    switches,
                    OPTIONS.detection.same_junction * widths[max(first - 1, 0) : first + 1].max(),
                )
            events.append(_Event(entry, "constraint", constraint, 1))
            if last < len(widths):
                later = [event for event in switches if event.time > entry]
                leaving = _snapped(
                    edges[last], later, OPTIONS.detection.same_junction * widths[last - 1 : last + 1].max()
                )
                events.append(_Event(leaving, "constraint", constraint, 0))
        return events


def _snapped(time: float, switches: list[_Event], reach: float) -> float:
    """The time of the nearest switch, if one is within reach: the two are then the same junction."""
    nearest = min((event.time for event in switches), key=lambda other: abs(other - time), default=np.inf)
    return nearest if abs(nearest - time) <= reach else time


def _phases(events: list[_Event], controls: int, end: float) -> list[Phase]:
    phases = [Phase(0.0, (LOW,) * controls)]
    for event in sorted(events, key=lambda event: event.time):
        if event.time >= end:
            break
        if event.time - phases[-1].start > 1e-13 * end:
            phases.append(Phase(float(event.time), *phases[-1].mode))
        phase = phases[-1]
        if event.kind == "control":
            phases[-1] = phase.with_code(event.item, event.code)
        elif event.kind == "constraint":
            phases[-1] = replace(
                phase,
                constraints=(phase.constraints - {event.item}) | ({event.item} if event.code else set()),
            )
        elif event.kind == "touch":
            phases[-1] = replace(phase, touches=phase.touches | {event.item})
        else:
            phases[-1] = replace(phase, pinned=True)
    return phases


def switch_count(values: Array, low: Array, high: Array) -> int:
    """How many times the controls turn back by a good part of their range."""
    steps = np.diff(values, axis=0) / np.minimum(high - low, 1 + np.abs(values).max(axis=0)).clip(TINY)
    signs = [np.sign(column[np.abs(column) > OPTIONS.detection.turn]) for column in steps.T]
    return sum(int((column[1:] != column[:-1]).sum()) for column in signs)


def refined(coarse: CoarseSolution, everywhere: bool) -> CoarseSolution:
    """The solution on a mesh with edges at its switches, and finer cells around them or `everywhere`."""
    case, path = coarse.terminal.case, coarse.path
    detection = Detection(case, coarse.cells)
    parts = np.where(detection.unsettled(), 3, 2 if everywhere else 1)
    if parts.sum() > OPTIONS.mesh.most_cells:
        raise NotSolved("the mesh is at its limit")
    edges = including(split(path.edges, parts), case.breaks(path.end))
    return solve_coarse(
        coarse.terminal, rounded_up(edges), path.at, smoothness=OPTIONS.coarse.refined_smoothness
    )
