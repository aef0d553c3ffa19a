"""All the modes of a system: each region between its surfaces, and each slide along them."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from bioecon_solvers.core.failure import SolverFailure
from bioecon_solvers.core.symbolic import Batch, uses
from bioecon_solvers.hybrid.options import OPTIONS
from bioecon_solvers.hybrid.switching.choice import Group, placed
from bioecon_solvers.hybrid.switching.modes import (
    ABOVE,
    BELOW,
    IGNORED,
    SLIDE,
    Mode,
    Sides,
    mode_of,
    relevant_sides,
)
from bioecon_solvers.hybrid.switching.point import Point
from bioecon_solvers.hybrid.system import HybridSystem


def _margins(system: HybridSystem) -> tuple[Batch, list[bool]]:
    """The margins, and whether each depends on the states."""
    moves = [uses(surface.margin, system.x) for surface in system.surfaces]
    return Batch([system.x, system.t, system.p], [system.margins]), moves


def _groups(point: Point) -> tuple[list[Group], dict[int, int]]:
    """The surfaces, with those whose margins are proportional together, and the sides of constant ones."""
    system, n = point.system, len(point.x)
    margins, moves = system.compiled(_margins)
    probes = point.scales * np.exp(np.sin(np.outer(np.arange(1, 6), np.arange(n) + 1.7)))
    values = margins(probes, [0.0], point.setting.p)[0].T
    groups: list[Group] = []
    fixed = {}
    for j in range(n, len(values)):
        if not moves[j]:
            fixed[j] = int(values[j, 0] > 0 or (values[j, 0] == 0 and not system.surfaces[j].strict))
            continue
        for group in groups:
            with np.errstate(all="ignore"):
                ratios = values[j] / values[group[0][0]]
            if np.ptp(ratios) <= OPTIONS.modes.proportional * abs(ratios[0]):
                group.append((j, bool(ratios[0] > 0)))
                break
        else:
            groups.append([(j, True)])
    return groups, fixed


def all_modes(point: Point) -> list[Mode]:
    """The modes in which no state is held at 0, for the numbers of that point."""
    groups, fixed = _groups(point)
    sides = [ABOVE if j < len(point.x) else fixed.get(j, BELOW) for j in range(len(point.system.surfaces))]
    return point.system.compiled(_modes, tuple(map(tuple, groups)), tuple(sides))


def _modes(system: HybridSystem, groups: Sequence[Group], sides: Sides) -> list[Mode]:
    def extended(codes: tuple[int, ...]) -> Iterator[Mode]:
        full = placed(sides, groups, codes + (BELOW,) * (len(groups) - len(codes)))
        if len(codes) == len(groups):
            yield mode_of(system, full)
            return
        relevant = relevant_sides(system, full)
        kinds = {system.surfaces[j].kind for j, _ in groups[len(codes)] if relevant[j] != IGNORED}
        can_slide = "switch" in kinds and codes.count(SLIDE) < len(system.names)
        for code in (BELOW, ABOVE, SLIDE)[: 1 + bool(kinds) + can_slide]:
            yield from extended((*codes, code))

    modes = list(islice(extended(()), OPTIONS.modes.most_modes + 1))
    if len(modes) > OPTIONS.modes.most_modes:
        raise SolverFailure(
            f"the switches make more than {OPTIONS.modes.most_modes} regions and slides, "
            "too many to search for equilibria. Use simulate or orbit, or fewer where, min, max and abs."
        )
    return sorted(dict.fromkeys(modes), key=lambda mode: len(mode.leaders))


def with_collapsed(mode: Mode, collapsed: tuple[int, ...]) -> list[Mode]:
    """The mode with those states held at 0; and, if something flows into them, with all that taken."""
    sides = [BELOW if j in collapsed or code == IGNORED else code for j, code in enumerate(mode.sides)]
    held = mode_of(mode.system, tuple(sides))
    fed = [i for i in collapsed if held.owners.count(i) == 2]
    for k, i in enumerate(fed):
        sides[i] = SLIDE + len(mode.leaders) + k
    return [held, mode_of(mode.system, tuple(sides))] if fed else [held]
