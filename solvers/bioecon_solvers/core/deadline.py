"""A limit on the time that a solve may take. Every engine looks at it as it evaluates its equations."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_deadline = ContextVar("deadline", default=math.inf)


class OutOfTime(BaseException):
    """Like an interrupt, it passes every handler that would try another way."""


@contextmanager
def until(moment: float) -> Iterator[None]:
    """A block in which work raises OutOfTime after that reading of `time.monotonic`."""
    token = _deadline.set(moment)
    try:
        yield
    finally:
        _deadline.reset(token)


def is_past() -> bool:
    return time.monotonic() > _deadline.get()


def check() -> None:
    if is_past():
        raise OutOfTime
