"""What a solve tried, how each attempt ended, and how long it took. Each is also logged as it ends."""

import logging
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from enum import StrEnum

from bioecon_solvers.core.deadline import OutOfTime

_log = logging.getLogger("bioecon_solvers.control")
_steps: ContextVar[list["Step"] | None] = ContextVar("steps", default=None)


class Stage(StrEnum):
    STEADY_STATES = "steady states"
    WARM_START = "warm start"
    PLAIN_FORM = "problem as given"
    RESTATED_FORM = "restated problem"
    RELAXED_FLOW = "relaxed dynamics"
    START = "coarse solution"
    LONGER_START = "coarse solution, longer horizon"
    RIVAL_START = "coarse solution from a rival"
    CONTENDER = "second local optimum"
    PATTERN = "repeating pattern"
    HEAD = "first seasons only"
    FINER_MESH = "finer mesh"
    SWITCHING_TIMES = "switching times"
    LOW_DEGREE = "switching times, low degree"
    ARC_REPAIR = "arc repair"
    NEAR_MISS = "tighter mesh"
    MATCHED_VALUE = "matched terminal value"
    LONGER_HORIZON = "longer horizon"
    APPROXIMATION = "approximation"
    LONGER_APPROACH = "longer approach"
    RIVALS = "simple rivals"
    LONG_RUN = "long run"
    TIME_LIMIT = "best so far"


@dataclass
class Step:
    """`seconds` leaves out the steps within this one, which come before it in a trace."""

    stage: Stage
    outcome: str = "done"
    failed: bool = False
    seconds: float = 0.0


@contextmanager
def recording() -> Iterator[list[Step]]:
    """The list that gains each step that ends within the block."""
    steps: list[Step] = []
    token = _steps.set(steps)
    try:
        yield steps
    finally:
        _steps.reset(token)


@contextmanager
def attempt(stage: Stage, *tolerated: type[Exception]) -> Iterator[Step]:
    """Record the block, which may set the step's outcome. A `tolerated` failure ends only the block."""
    steps = [] if (recorded := _steps.get()) is None else recorded
    step, first, began = Step(stage), len(steps), time.perf_counter()
    try:
        yield step
    except (Exception, OutOfTime) as failure:
        step.outcome, step.failed = f"failed: {str(failure) or 'the time limit passed'}", True
        if not isinstance(failure, tolerated):
            raise
    finally:
        step.seconds = time.perf_counter() - began - sum(inner.seconds for inner in steps[first:])
        steps.append(step)
        _log.info("%s: %s (%.3f s)", stage, step.outcome, step.seconds)


def note(stage: Stage, outcome: str) -> None:
    """Record a decision that takes no time."""
    with attempt(stage) as step:
        step.outcome = outcome


def tried(steps: Sequence[Step], cause: str) -> str:
    """A sentence on the steps that led to a failure, less those that only passed its `cause` on."""
    counts = Counter(
        f"{step.stage} ({step.outcome})" if step.failed else str(step.stage)
        for step in steps
        if cause not in step.outcome
    )
    parts = [what if count == 1 else f"{what} {count} times" for what, count in counts.items()]
    return f" Tried: {'; '.join(parts)}." if parts else ""
