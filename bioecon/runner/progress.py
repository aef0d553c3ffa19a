"""Progress on standard error: a bar on a terminal, an occasional line in a log, and what --verbose adds."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from bioecon.streams import is_terminal, tell

_SECONDS_BETWEEN_LINES = 5.0
_log = logging.getLogger("bioecon.runner")


@contextmanager
def logged(label: str) -> Iterator[None]:
    """A block, or a decorated function, whose start and end are logged."""
    _log.info("%s: started", label)
    begun, outcome = time.perf_counter(), "stopped"
    try:
        yield
        outcome = "finished"
    finally:
        _log.info("%s: %s after %.2f s", label, outcome, time.perf_counter() - begun)


@contextmanager
def progress(label: str, total: int, shown: bool, done: int = 0) -> Iterator[Callable[[int], None]]:
    """A function to call with the number of steps just finished."""
    if not shown or total < 2:
        yield lambda steps: None
    elif is_terminal():
        from rich.console import Console
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(label, total=total, completed=done)
            yield lambda steps: bar.advance(task, steps)
    else:
        printed = time.monotonic()

        def advance(steps: int) -> None:
            nonlocal done, printed
            done += steps
            if done == total or time.monotonic() - printed > _SECONDS_BETWEEN_LINES:
                tell(f"{label}: {done:,}/{total:,}")
                printed = time.monotonic()

        yield advance
