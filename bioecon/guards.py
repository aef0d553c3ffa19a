"""What surrounds the work of every verb: threads take turns, and a lack of memory is told in plain words.

Compiled models keep their own buffers, and Pyomo and Matplotlib their own global state. So one lock serves
the whole process.
"""

import errno
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from bioecon.errors import SolveError
from bioecon.interrupts import interruptible

_turn = threading.RLock()
# How CasADi, the loader of libraries and Python's threads say that memory has run out.
_NO_MEMORY = ("std::bad_alloc", "failed to map segment", "can't start new thread")


def _renew_turn() -> None:
    """A thread that held the lock does not exist in a forked child, and would never give it back."""
    global _turn
    _turn = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_turn)


def _lacks_memory(error: Exception) -> bool:
    if isinstance(error, RuntimeError | ImportError):
        return any(words in str(error) for words in _NO_MEMORY)
    return isinstance(error, MemoryError) or (isinstance(error, OSError) and error.errno == errno.ENOMEM)


@contextmanager
def guarded(*, exclusive: bool = True) -> Iterator[None]:
    """An `interruptible` block, or decorated function, that raises SolveError if memory runs out.

    If `exclusive`, no other thread is in such a block meanwhile. It must then not wait for one that may
    need to be: a caller's own iterator, or a cluster, whose workers can be threads of this process.
    """
    try:
        with interruptible(), _turn if exclusive else nullcontext():
            yield
    except Exception as error:
        if not _lacks_memory(error):
            raise
        raise SolveError(
            "there is not enough memory. Allow the process more, or ask for less: "
            "fewer stocks, efforts, points, cases or jobs, or one table only."
        ) from None
