"""What fixes the time of each junction.

At a switch between bounds, the objective does. Where a free arc begins or ends, the objective is nearly flat
in the time, since the free control can imitate its neighbour. A condition on the control replaces it there.
"""

from dataclasses import dataclass

from bioecon_solvers.control.structure.arcs import Phase
from bioecon_solvers.control.structure.holds import Hold
from bioecon_solvers.core.symbolic import Mask
from bioecon_solvers.stationary import FREE, HIGH, LOW

Side = tuple[Phase, dict[int, Hold]]


@dataclass(frozen=True)
class Continuous:
    """The control does not jump."""

    control: int


@dataclass(frozen=True)
class Smooth:
    """The control does not ring on its singular side. It would, in proportion to the error in the time."""

    control: int
    after: bool


@dataclass(frozen=True)
class Level:
    """The control's switching function has no slope. Beside a constraint, Smooth stands in for this.

    With a `derivative` of 0 it is zero itself, where a control passes between a bound and a constraint on it.
    """

    control: int
    derivative: int = 1


def singular_controls(side: Side, linear: Mask) -> list[int]:
    phase, holds = side
    holding = {hold.control for hold in holds.values()}
    return [j for j, code in enumerate(phase.codes) if code == FREE and linear[j] and j not in holding]


def _role(side: Side, control: int) -> tuple[int, int]:
    """What sets a control, its code or a constraint; and whether from below (-1) or above (1)."""
    phase, holds = side
    for constraint, hold in holds.items():
        if hold.control == control:
            return -1 - constraint, 0 if hold.order else (1 if hold.row[control] < 0 else -1)
    return phase.codes[control], {LOW: -1, HIGH: 1}.get(phase.codes[control], 0)


def rule(before: Side, after: Side, linear: Mask, stuck: Mask) -> Continuous | Smooth | Level | None:
    """The condition that fixes the junction between two phases; None if the objective does.

    The `stuck` controls are at the same bound on both sides, whatever holds them.
    """
    for constraint, hold in before[1].items():
        # A constraint's holder has reached its bound, and a control that acts through a state takes over.
        if constraint in after[1] and after[1][constraint].order > hold.order:
            return Continuous(hold.control)
    early, late = (set(singular_controls(side, linear)) for side in (before, after))
    if len(early) != len(late):
        entering = len(late) > len(early)
        control = min(late - early if entering else early - late)
        return (
            Smooth(control, entering)
            if before[0].constraints or (entering and after[0].constraints)
            else Level(control)
        )
    if after[0].smooth is False:
        return None
    found = None
    for control, is_linear in enumerate(linear):
        (role, limit), (next_role, next_limit) = _role(before, control), _role(after, control)
        if role == next_role:
            continue
        if stuck[control] and limit * next_limit < 0:
            return Level(control, 0)
        meets = limit * next_limit == 0 and (not is_linear or after[0].smooth)
        if not (limit == next_limit != 0 or meets):
            return None
        found = Continuous(control)
    return found
