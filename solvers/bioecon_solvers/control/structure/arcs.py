"""The structure of a solution: which controls are at which bound, and which constraints hold, when."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Self

import numpy as np

from bioecon_solvers.control.options import OPTIONS
from bioecon_solvers.core.symbolic import Array
from bioecon_solvers.stationary import FREE, HIGH, LOW

# A further code for a control: it has the arc sequence's `steady` value.
STEADY = -1


@dataclass(frozen=True)
class Phase:
    """From `start` on, each control is FREE, LOW or HIGH, and `constraints` hold with equality.

    A `pinned` start is a break in the equations, and cannot move. `touches` are constraints met only at the
    start.
    `smooth` says whether the controls are continuous there, if the kinds of arc leave that open.
    """

    start: float
    codes: tuple[int, ...]
    constraints: frozenset[int] = frozenset()
    pinned: bool = False
    touches: frozenset[int] = frozenset()
    smooth: bool | None = None

    @property
    def mode(self) -> tuple[tuple[int, ...], frozenset[int]]:
        return self.codes, self.constraints

    def with_code(self, control: int, code: int) -> Self:
        return replace(self, codes=(*self.codes[:control], code, *self.codes[control + 1 :]))


@dataclass(frozen=True)
class ArcSequence:
    """Phases up to `end`. There, the `final` constraints and the `final_constraints` hold with equality.

    A `cautious` arc sequence gives its singular controls a low degree, and so needs a finer mesh.
    """

    phases: tuple[Phase, ...]
    end: float
    final: frozenset[int] = frozenset()
    final_constraints: frozenset[int] = frozenset()
    cautious: bool = False
    steady: tuple[float, ...] = ()

    @property
    def times(self) -> Array:
        return np.array([*(phase.start for phase in self.phases), self.end])

    @property
    def signature(self) -> object:
        """Equal for arc sequences that differ only in their times."""
        return (
            tuple((*phase.mode, phase.touches) for phase in self.phases),
            self.final,
            self.final_constraints,
        )

    def with_phases(self, phases: Iterable[Phase]) -> Self:
        """The arc sequence with these phases, less the junctions at which nothing happens."""
        kept: list[Phase] = []
        for phase in phases:
            if not kept:
                kept.append(replace(phase, start=0.0, pinned=True, touches=frozenset()))
            elif phase.pinned or phase.touches or phase.mode != kept[-1].mode:
                kept.append(replace(phase, touches=phase.touches - phase.constraints - kept[-1].constraints))
        return replace(
            self, phases=tuple(kept), final_constraints=self.final_constraints - kept[-1].constraints
        )

    def at(self, times: Array) -> Self:
        """The same arc sequence with its junctions at other times."""
        return replace(
            self, phases=tuple(replace(p, start=float(t)) for p, t in zip(self.phases, times, strict=False))
        )

    def cut(self, time: float, pinned: bool = False) -> tuple[Phase, ...]:
        """The phases, with a junction at `time`."""
        if time >= self.end or any(phase.start == time for phase in self.phases):
            return tuple(replace(p, pinned=True) if pinned and p.start == time else p for p in self.phases)
        before = [phase for phase in self.phases if phase.start < time]
        return (*before, Phase(time, *before[-1].mode, pinned), *self.phases[len(before) :])

    def painted(self, start: float, end: float, change: Callable[[Phase], Phase]) -> Self:
        """The arc sequence with `change` applied between two times."""
        phases = replace(self, phases=self.cut(start)).cut(end)
        return self.with_phases(change(phase) if start <= phase.start < end else phase for phase in phases)

    def separated(self) -> Self:
        """The arc sequence with a junction of its own for each control that switches. Free arcs give way."""
        sequence, times = self, self.times
        for index, (before, phase) in enumerate(pairwise(self.phases), 1):
            changing = [j for j, (a, b) in enumerate(zip(before.codes, phase.codes, strict=True)) if a != b]
            if phase.pinned or phase.touches or phase.constraints != before.constraints:
                continue
            changing = [
                j for _, j in sorted((FREE in (before.codes[j], phase.codes[j]), j) for j in changing)
            ]
            for place, control in enumerate(changing[1:], 1):
                early = before.codes[control] == FREE
                other = times[index] + OPTIONS.repairs.separation * place / len(changing) * (
                    times[index + (-1 if early else 1)] - times[index]
                )
                change = partial(
                    Phase.with_code, control=control, code=(phase if early else before).codes[control]
                )
                sequence = sequence.painted(min(times[index], other), max(times[index], other), change)
        return sequence

    def without(self, vanished: Iterable[int], may_swap: bool) -> Self:
        """The arc sequence once these phases have shrunk to nothing.

        Switches of different controls change places.
        """
        phases, times = list(self.phases), self.times
        for index in sorted(vanished, reverse=True):
            phase = phases[index]
            if index + 1 < len(phases):
                before, after = phases[index - 1], phases[index + 1]
                if (
                    may_swap
                    and not phase.pinned
                    and not after.pinned
                    and (other := _swapped(before, phase, after))
                ):
                    phases[index] = other
                    continue
                start = times[index] if phase.pinned else after.start
                brief = phase.touches | after.touches | (phase.constraints - after.constraints)
                phases[index + 1] = replace(
                    after, start=start, pinned=phase.pinned or after.pinned, touches=brief
                )
            del phases[index]
        reached = self.phases[-1].constraints if len(self.phases) - 1 in vanished else frozenset()
        return replace(self, final_constraints=self.final_constraints | reached).with_phases(phases)

    def reordered(self, times: Array) -> Self | None:
        """The sequence with its junctions at times that are out of order; None if that would undo an arc."""
        order = np.argsort(times, kind="stable")
        if order[0] != 0 or order[-1] != len(times) - 1:
            return None
        phases = [self.phases[0]]
        for index in order[1:-1]:
            before, phase, last = self.phases[index - 1], self.phases[index], phases[-1]
            triples, toggled = (
                list(zip(before.codes, phase.codes, last.codes, strict=True)),
                before.constraints ^ phase.constraints,
            )
            if any(old != new and old != now for old, new, now in triples) or toggled & (
                before.constraints ^ last.constraints
            ):
                return None
            codes = tuple(new if new != old else now for old, new, now in triples)
            phases.append(
                replace(phase, start=float(times[index]), codes=codes, constraints=last.constraints ^ toggled)
            )
        return replace(self, phases=tuple(phases))

    def with_detour(self, index: int, which: int) -> Self | None:
        """Where two coupled controls can turn free in neither order, one visits its other bound first."""
        if not 0 < index < len(self.phases) - 1 or self.phases[index].pinned or self.phases[index + 1].pinned:
            return None
        before, phase, after = self.phases[index - 1 : index + 2]
        changing = [j for j, (a, b) in enumerate(zip(before.codes, after.codes, strict=True)) if a != b]
        entering = all(after.codes[j] == FREE for j in changing)
        if len(changing) != 2 or not (entering or all(before.codes[j] == FREE for j in changing)):
            return None
        control, bound = changing[which], before if entering else after
        visit = bound.with_code(control, LOW + HIGH - bound.codes[control])
        sequence = [visit, visit.with_code(changing[1 - which], FREE)]
        room = min(
            OPTIONS.repairs.detour_share * min(np.diff(self.times)[[index - 1, index + 1]]),
            OPTIONS.repairs.longest_detour,
        )
        inserted = [
            Phase(phase.start + (k - 1) * room, *p.mode)
            for k, p in enumerate(sequence[:: 1 if entering else -1])
        ]
        later = (replace(after, start=phase.start + room), *self.phases[index + 2 :])
        return self.with_phases([*self.phases[:index], *inserted, *later])


def _swapped(before: Phase, phase: Phase, after: Phase) -> Phase | None:
    """The phase between the same two switches in the other order, if they are independent."""
    triples = list(zip(before.codes, phase.codes, after.codes, strict=True))
    if any(a != b != c for a, b, c in triples) or (before.constraints ^ phase.constraints) & (
        phase.constraints ^ after.constraints
    ):
        return None
    if phase.touches or after.touches:
        return None
    codes = tuple(c if a == b else a for a, b, c in triples)
    constraints = before.constraints ^ phase.constraints ^ after.constraints
    return (
        replace(phase, codes=codes, constraints=constraints)
        if codes.count(FREE) >= len(constraints)
        else None
    )


class ArcsFailed(Exception):
    """The arc sequence cannot be solved. The caller tries another."""
