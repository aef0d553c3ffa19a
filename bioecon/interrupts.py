"""Makes sure that Ctrl-C is not lost.

CasADi clears a KeyboardInterrupt that arrives while it converts arguments, and elsewhere turns it into an
error that looks like a failed solve. The work would then go on, perhaps to a wrong verdict.
"""

import _thread
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

_SECONDS_TO_REPEAT = 0.1


class _Latch:
    """A signal handler that remembers the interrupt, and repeats it until it is released."""

    def __init__(self) -> None:
        self.pressed = self.released = False
        self._over = threading.Event()
        self._repeater = threading.Thread(target=self._repeat, daemon=True)

    def __call__(self, number: int, frame: FrameType | None) -> None:
        first, self.pressed = not self.pressed, True
        if self.released:
            return
        if first:
            self._repeater.start()
        if first or not _cleaning_up():
            raise KeyboardInterrupt

    def _repeat(self) -> None:
        while not self._over.wait(_SECONDS_TO_REPEAT):
            _thread.interrupt_main()

    def stop_repeating(self) -> None:
        self._over.set()
        if self._repeater.is_alive():
            self._repeater.join()


def _cleaning_up() -> bool:
    """Whether an interrupt is already on its way out. A second would cut short the restoring of files."""
    error = sys.exception()
    while error is not None and not isinstance(error, KeyboardInterrupt | GeneratorExit):
        error = error.__context__
    return error is not None


@contextmanager
def interruptible() -> Iterator[None]:
    """A block, or a decorated function, that ends in KeyboardInterrupt if Ctrl-C is pressed during it.

    A program's own handler of the signal is left in charge.
    """
    outer = signal.getsignal(signal.SIGINT)
    ours = outer is signal.default_int_handler or isinstance(outer, _Latch)
    if not ours or threading.current_thread() is not threading.main_thread():
        yield
        return
    latch = outer if isinstance(outer, _Latch) else _Latch()
    try:
        signal.signal(signal.SIGINT, latch)
        yield
    except Exception:
        if not latch.pressed:
            raise
    finally:
        if latch is not outer:
            # Set before any call, at which the handler could raise and leave itself installed.
            latch.released = True
            latch.stop_repeating()
            signal.signal(signal.SIGINT, outer)
    if latch.pressed:
        raise KeyboardInterrupt
