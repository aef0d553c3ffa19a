"""Standard output and error, which may be missing, full, or a pipe whose reader has left."""

import logging
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from typing import TextIO

from bioecon.errors import InputError

_LAST_STANDARD_DESCRIPTOR = 2
_LOGGERS = (logging.getLogger("bioecon"), logging.getLogger("bioecon_solvers"))


def _write(stream: TextIO | None, texts: Iterable[str]) -> None:
    if stream is None or getattr(stream, "closed", False):
        return
    try:
        for text in texts:
            stream.write(text)
        stream.flush()
    except OSError:
        # What is left in its buffer would fail every later flush, Python's own at exit too.
        with suppress(OSError, AttributeError), Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        raise


def show(texts: Iterable[str]) -> None:
    """Print a result. If its reader leaves early, as `head` does, the rest is dropped and work goes on."""
    try:
        with suppress(BrokenPipeError):
            _write(sys.stdout, texts)
    except OSError as error:
        raise InputError(f"standard output: cannot be written: {error.strerror or error}.") from None


def tell(*lines: str) -> None:
    """Print progress, warnings or errors. No work fails because nobody can hear of it."""
    with suppress(OSError):
        _write(sys.stderr, (f"{line}\n" for line in lines))


class _Teller(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(self.format(record))


def is_verbose() -> bool:
    return any(isinstance(handler, _Teller) for handler in _LOGGERS[0].handlers)


@contextmanager
def verbose(wanted: bool, prefix: str = "") -> Iterator[None]:
    """A block in which the product and the engines tell what they do, if that is `wanted`."""
    with ExitStack() as stack:
        if wanted and not is_verbose():
            handler = _Teller()
            handler.setFormatter(logging.Formatter(f"{prefix}%(message)s"))
            for logger in _LOGGERS:
                stack.callback(logger.setLevel, logger.level)
                stack.callback(logger.removeHandler, handler)
                logger.setLevel(logging.INFO)
                logger.addHandler(handler)
        yield


def is_terminal() -> bool:
    """Whether standard error is one."""
    with suppress(AttributeError, ValueError):
        return sys.stderr.isatty()
    return False


@contextmanager
def present() -> Iterator[None]:
    """A block in which both streams exist and start empty, for libraries that take that for granted."""
    # A closed one would pass its number to the next file opened, and be missing in worker processes.
    while (number := os.open(os.devnull, os.O_RDWR)) <= _LAST_STANDARD_DESCRIPTOR:
        os.set_inheritable(number, True)
    os.close(number)
    with ExitStack() as stack:
        for stream, redirect in ((sys.stdout, redirect_stdout), (sys.stderr, redirect_stderr)):
            with suppress(OSError):
                _write(stream, ())
            if stream is None:
                nowhere = stack.enter_context(Path(os.devnull).open("w", encoding="utf-8"))
                stack.enter_context(redirect(nowhere))
        yield
