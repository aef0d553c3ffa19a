"""A solution with its evidence."""

import math
from collections.abc import Iterable
from dataclasses import astuple, dataclass, fields

from bioecon_solvers.control.horizon.terminal import Repeating, TerminalCondition, size_of
from bioecon_solvers.control.model.forms import Form
from bioecon_solvers.control.model.scaled import Case
from bioecon_solvers.control.model.trajectory import Trajectory
from bioecon_solvers.control.options import OPTIONS
from bioecon_solvers.control.structure.arcs import ArcSequence
from bioecon_solvers.control.structure.holds import Hold
from bioecon_solvers.control.verify.checks import Checks
from bioecon_solvers.stationary import SteadyState


@dataclass(frozen=True)
class Status:
    """What stands between a result and `optimal`. `failed` names the checks that it failed."""

    stopped: bool
    chatters: bool
    cycles: bool
    approximate: bool
    failed: tuple[str, ...]

    @property
    def optimal(self) -> bool:
        return not any(astuple(self))

    def __str__(self) -> str:
        words = [field.name for field in fields(self) if getattr(self, field.name) is True]
        return "; ".join(words + [f"failed: {', '.join(self.failed)}"] * bool(self.failed)) or "optimal"


@dataclass(frozen=True)
class Optimum:
    """`holds` is None where the arcs were not identified, and the arc sequence is only read off a mesh."""

    path: Trajectory
    sequence: ArcSequence
    terminal: TerminalCondition
    value: float
    checks: Checks
    holds: list[dict[int, Hold]] | None
    chatters: bool = False
    stopped: bool = False
    posed: Form | None = None
    # The steady state at which the path ends, if there is one, and until when it is known to be feasible.
    rest: SteadyState | None = None
    feasible_until: float = math.inf
    # From this time on, the path shows where it was cut off.
    distorted: float = math.inf

    @property
    def case(self) -> Case:
        return self.terminal.case

    @property
    def form(self) -> Form:
        system, instance = self.case.system, self.case.instance
        return self.posed or Form((system, instance), system, instance)

    @property
    def own_rest(self) -> SteadyState | None:
        """The steady state at which the path ends, if it is a root of the given problem's own conditions."""
        state = self.rest
        return (
            state
            if state and self.case.system.autonomous and self.form.is_plain and not state.anchored
            else None
        )

    @property
    def window(self) -> float:
        return min(self.terminal.window(self.path.end), self.distorted)

    @property
    def is_feasible(self) -> bool:
        return self.checks.of_feasibility.passed

    @property
    def repeats(self) -> bool:
        """Whether the path ends in a cycle, or in a round of the seasons."""
        return isinstance(self.terminal, Repeating)

    @property
    def standing(self) -> float:
        """The value, less what its own replay leaves in doubt. Between equals, the verified one wins."""
        errors = sum(min(check.value, 1.0) for check in self.checks.of_feasibility)
        return self.value - (
            0.0 if self.verified else OPTIONS.search.tie + OPTIONS.search.error_margin * errors
        ) * size_of(self.value)

    def __str__(self) -> str:
        verdict = "passes its checks" if (status := self.status).optimal else status
        return f"value {self.case.worth(self.value):.7g}, {verdict}"

    @property
    def status(self) -> Status:
        terminal = self.terminal
        returns = (
            isinstance(terminal, Repeating) and math.isinf(terminal.season) and terminal.returns(self.path)
        )
        return Status(
            stopped=self.stopped,
            chatters=self.chatters,
            cycles=returns and not self.chatters,
            approximate=self.holds is None and bool(self.form.mixed or not self.chatters),
            failed=tuple(check.name.value for check in self.checks if not check.passed),
        )

    @property
    def verified(self) -> bool:
        return self.holds is not None and self.checks.passed


def best_of(optima: Iterable[Optimum]) -> Optimum:
    """They are compared in the user's units, since they may be of different forms."""
    return max(optima, key=lambda optimum: optimum.case.worth(optimum.standing))
