"""Which mode a path takes from a point, decided by the vector fields and never by a rounding error."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import casadi as ca
import numpy as np

from bioecon_solvers.core.failure import SolverFailure
from bioecon_solvers.core.symbolic import Array, Call
from bioecon_solvers.hybrid.options import OPTIONS
from bioecon_solvers.hybrid.switching.corners import holds, unique
from bioecon_solvers.hybrid.switching.modes import (
    ABOVE,
    BELOW,
    SLIDE,
    Mode,
    Sides,
    mode_of,
    noise_of,
    sensitivity,
    slides,
)
from bioecon_solvers.hybrid.system import HybridSystem

# Surfaces that coincide at a point, each with whether it faces the way the first does.
Group = list[tuple[int, bool]]


@dataclass(frozen=True, slots=True)
class ModeChoice:
    """A mode, the sides of all surfaces, and the guards that rest at zero without leaving it."""

    mode: Mode
    sides: Sides
    resting: tuple[int, ...] = ()


def _margins(system: HybridSystem) -> Call:
    sizes = sensitivity(system, system.margins) + noise_of(system, system.margins) / OPTIONS.zero
    return Call(system.frame, [system.margins, sizes])


def written_sides(system: HybridSystem, frame: Array, empty: list[int]) -> tuple[list[int], list[int]]:
    """The side of each surface as the conditions are written, and the surfaces that the point lies on."""

    margins, sizes = (part.tolist() for part in system.compiled(_margins)(frame))
    n = len(system.names)
    sides, touched = [BELOW if i in empty else ABOVE for i in range(n)], list(empty)
    for j in range(n, len(margins)):
        on = abs(margins[j]) <= OPTIONS.zero * sizes[j] < np.inf or margins[j] == 0
        sides.append(int(not system.surfaces[j].strict if on else margins[j] > 0))
        if on and sizes[j] > 0:
            touched.append(j)
    return sides, touched


def _normals(system: HybridSystem) -> Call:
    slopes = ca.jacobian(system.margins, ca.vertcat(system.x, system.t))
    # Where a margin only touches zero, its normal is rounding error.
    clear = OPTIONS.zero * sensitivity(system, system.margins) > OPTIONS.modes.lift * noise_of(
        system, system.margins
    )
    return Call(system.frame, [ca.diag(clear) @ slopes @ ca.diag(system.ranges)])


def coinciding(system: HybridSystem, frame: Array, touched: list[int]) -> list[Group]:
    """The touched surfaces, grouped by their normals."""
    if len(touched) < 2:
        return [[(j, True)] for j in touched]

    normals = system.compiled(_normals)(frame)[0].reshape(len(system.surfaces), -1)
    units = {j: normals[j] / (np.linalg.norm(normals[j]) or 1.0) for j in touched}
    groups: list[Group] = []
    for j in touched:
        for group in groups:
            cosine = float(units[j] @ units[group[0][0]])
            if abs(cosine) > 1 - OPTIONS.modes.parallel:
                group.append((j, cosine > 0))
                break
        else:
            groups.append([(j, True)])
    return groups


def placed(sides: Sequence[int], groups: Sequence[Group], codes: tuple[int, ...]) -> Sides:
    """The sides, with each group BELOW, ABOVE or on a SLIDE."""
    result, slide = list(sides), SLIDE
    for group, code in zip(groups, codes, strict=True):
        for j, same in group:
            result[j] = (slide if same else -slide) if code == SLIDE else (code if same else 1 - code)
        slide += code == SLIDE
    return tuple(result)


def choose(system: HybridSystem, frame: Array, empty: list[int], before: Sides | None) -> ModeChoice:
    """The mode that can be followed from here. `before` has the sides of a path that flows in."""
    sides, touched = written_sides(system, frame, empty)
    if before:
        touched = sorted({*touched, *(j for j in range(len(system.names), len(sides)) if slides(before[j]))})
    if not touched:
        return ModeChoice(mode_of(system, tuple(sides)), tuple(sides))
    groups = coinciding(system, frame, touched)
    first = [group[0][0] for group in groups]
    usual = tuple(min(abs((before or sides)[j]), SLIDE) for j in first)
    usual = tuple(
        BELOW if j in empty and code == ABOVE else code for j, code in zip(first, usual, strict=True)
    )
    while len(empty) > OPTIONS.modes.few_empty and (fed := _fed(system, placed(sides, groups, usual), frame)):
        usual = tuple(ABOVE if j in fed else code for j, code in zip(first, usual, strict=True))
        if not fed & set(first):
            break
    found: list[ModeChoice] = []
    last_round = len(groups)
    for changes, codes in itertools.islice(_candidates(system, groups, usual), OPTIONS.modes.most_candidates):
        if changes > last_round:
            break
        if choice := _viable(system, placed(sides, groups, codes), frame, empty):
            # A path that is put here, instead of arriving, might as well leave on the other side.
            last_round = min(last_round, changes + (before is None))
            found.append(choice)
    return _single(system, found, frame, first)


def _candidates(
    system: HybridSystem, groups: list[Group], usual: tuple[int, ...]
) -> Iterator[tuple[int, tuple[int, ...]]]:
    """Every way to place the groups, those nearest to the usual one first."""
    others = []
    for group, code in zip(groups, usual, strict=True):
        kinds = {system.surfaces[j].kind for j, _ in group}
        options = (SLIDE, BELOW, ABOVE) if "switch" in kinds else (BELOW, ABOVE)
        others.append([c for c in ((BELOW, SLIDE, ABOVE) if "floor" in kinds else options) if c != code])
    for changes in range(len(groups) + 1):
        for changed in itertools.combinations(range(len(groups)), changes):
            options_by_group = [others[k] if k in changed else [usual[k]] for k in range(len(groups))]
            yield from ((changes, codes) for codes in itertools.product(*options_by_group))


def _guards_leaving(mode: Mode, frame: Array) -> tuple[list[int], list[int]]:
    """The first guards found to fall below zero, and else those that rest there to the highest order."""
    resting = list(range(len(mode.owners)))
    for order in range(OPTIONS.modes.highest_order + 1):
        if not resting:
            break
        values, sizes, noise = (part.tolist() for part in mode.guard_rates(order, frame))
        zero = [k for k in resting if _is_zero(values[k], sizes[k], noise[k], order, float(frame[-1]))]
        if falling := [k for k in resting if k not in zero and values[k] < 0]:
            return falling, []
        resting = zero
    return [], resting


def _fed(system: HybridSystem, sides: Sides, frame: Array) -> set[int]:
    """The empty states into which something is about to flow."""
    mode = mode_of(system, sides)
    return {j for k in _guards_leaving(mode, frame)[0] if (j := mode.owners[k]) in mode.empty}


def _viable(system: HybridSystem, sides: Sides, frame: Array, empty: list[int]) -> ModeChoice | None:
    """The choice, if the first derivative of each guard that is not zero is positive."""
    mode = mode_of(system, sides)
    flow = mode.motion(frame).flow
    ranges, timescale = mode.ranges(frame), frame[-1]
    if not np.isfinite(flow).all() or any(flow[i] * timescale < -OPTIONS.zero * ranges[i] for i in empty):
        return None
    falling, resting = _guards_leaving(mode, frame)
    if falling or (len(mode.leaders) > 1 and not holds(mode, frame)):
        return None
    return ModeChoice(mode, sides, tuple(resting))


def _is_zero(rate: float, size: float, noise: float, order: int, timescale: float) -> bool:
    """Whether a guard's derivative is nil, or turns before it lifts the guard out of its rounding error."""
    if not 0 < size < np.inf:
        return rate == 0
    lasts = min(abs(rate) / size, 1.0) * timescale
    return abs(rate) <= OPTIONS.zero * size or (
        order > 0 and abs(rate) * lasts**order <= OPTIONS.modes.lift * noise
    )


def place(system: HybridSystem, frame: Array) -> str:
    """A point in words."""
    states = ", ".join(f"{name} = {value:.6g}" for name, value in zip(system.names[:6], frame, strict=False))
    return f"t = {frame[len(system.names)]:.6g} ({states})"


def _single(system: HybridSystem, found: list[ModeChoice], frame: Array, touched: list[int]) -> ModeChoice:
    switches = [j for j in touched if system.surfaces[j].kind != "floor"]
    for j in switches:
        leaving = [c for c in found if j in c.mode.owners and c.mode.owners.index(j) not in c.resting]
        if {BELOW, ABOVE} <= {choice.sides[j] for choice in leaving}:
            raise SolverFailure(
                f"at {place(system, frame)} the path is on a repelling switching surface: it can leave on "
                "either side, so there is no unique solution. Start slightly off the surface."
            )
    if found and unique(found[0].mode, frame):
        return found[0]
    if len(touched) > 1 and (found or len(switches) > 1):
        raise SolverFailure(
            f"at {place(system, frame)} the path would slide along two switching surfaces at once, and "
            "Filippov's rule gives no unique motion there. Move one threshold, or make one switch gradual."
        )
    raise undefined(system, frame)


class Undefined(SolverFailure):
    """The equations have no value where the path is."""


def undefined(system: HybridSystem, frame: Array) -> Undefined:
    return Undefined(
        f"at {place(system, frame)} the equations blow up or have no value. "
        "Look for a division by zero, or the logarithm or root of a negative number."
    )
